"""Convection between water and air, whose densities differ a thousandfold."""

from typing import override

import ufl
from ufl import dot

from fefloat.fem.assembly import Part
from fefloat.flow.convection import OPPOSITE, Convection
from fefloat.flow.fields import Expression

HEAVY = 0.25
"""From this share of the water's density on, a cell is held by the water beside it."""
IMPACT = 3.0
"""In units of √(g × cell): the push in one step from which a force on a surface is an impact."""


class TwoPhaseConvection(Convection):
    """With three corrections, each of which keeps a cell of mixed fluid from making energy."""

    @override
    def _lasting(self, push: Expression) -> Expression:
        """An impact is over by the next step."""
        return push * self._gentleness(push / IMPACT, self._grid.cell_size)

    @override
    def _stand_in(self, v: Expression) -> list[Part]:
        """The mean velocity takes the place of what is not `_passed`."""
        pulled = sum(self._pull(into) * (1 - self._passed(into)) * v(into) for into in OPPOSITE)
        return [dot(self._smooth("+"), pulled) * self._dS]

    @override
    def _passed(self, into: str) -> Expression:
        """The share of its velocity that lighter fluid passes on to a cell: that of the densities.

        A cell with a trace of water is many times heavier than air. If it took the air's whole
        velocity it would gain as many times the air's energy, and its pressure would drive the air
        faster still. An eddy that stays in such cells, as under a knife edge, would grow for ever.
        Only the gentle air over waves passes all its velocity to cells that are `HEAVY`.
        """
        fields, source = self._fields, OPPOSITE[into]
        gentle = self._gentleness(fields.u(source) - self._smooth("+"), self._grid.cell_size(into))
        heaviest = self._grid.constant(fields.model.fluid.density)
        held = ufl.min_value(1, fields.density(into) / (HEAVY * heaviest))
        return ufl.min_value(1, fields.density(source) / fields.density(into) + gentle * held)

    @override
    def _wetting(self) -> Expression:
        """The rate at which water that joins a cell brings it to the mean velocity around.

        Without it, the water that the level set moves into a jet of air would take the jet's speed.
        """
        fields = self._fields
        joined = ufl.max_value(fields.density / fields.density_before - 1, 0)
        gentle = self._gentleness(fields.u - self._smooth, self._grid.cell_size)
        return (1 - gentle) * joined / fields.h

    def _gentleness(self, gust: Expression, cell_size: Expression) -> Expression:
        """One for a velocity well below √(g × cell), as in waves, and zero for a jet's."""
        if not self._fields.gravity.value:  # Then nothing tells a jet from a drop's own flight.
            return 1.0
        calm = self._fields.gravity**self._grid.dim * cell_size
        return calm / (calm + dot(gust, gust) ** self._grid.dim + 1e-300)
