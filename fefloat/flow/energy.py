"""The fluid's energy, and the power that crosses its boundary."""

from collections.abc import Iterator

import numpy as np
import ufl
from ufl import dot

from fefloat.fem.assembly import Part, Totals
from fefloat.flow.action import FlowEnergy
from fefloat.flow.fields import Expression
from fefloat.flow.solver import Flow
from fefloat.flow.walls.boundaries import Side


class EnergyMeter:
    """Integrates what the surface, the terms and the sides give, in one pass."""

    def __init__(self, flow: Flow) -> None:
        self._flow, grid, fields = flow, flow.grid, flow.fields
        into = FlowEnergy(*Totals.of(grid.mesh, len(FlowEnergy._fields)))
        self._n = ufl.FacetNormal(grid.mesh)
        self._kinetic = fields.density * dot(fields.u, fields.u) / 2
        self._pressure = fields.pressure + flow.surface.head
        current = grid.constant(np.append(flow.model.basin.incident.site.stream, 0))
        stream = fields.density * dot(current, fields.u - current / 2)
        self._form = Totals(
            (self._kinetic * into.kinetic + stream * into.stream) * grid.dx,
            *flow.surface.energy(into),
            *(part for term in flow.terms for part in term.energy(into)),
            *self._at_sides(into),
        )

    def __call__(self) -> FlowEnergy:
        """Of the whole tank, with its mirror images."""
        return FlowEnergy(*(self._flow.model.copies * self._form()).tolist())

    def _at_sides(self, into: FlowEnergy) -> Iterator[Part]:
        flow, sides, in_surface = (
            self._flow,
            self._flow.boundaries,
            self._flow.surface.energy_density,
        )
        ds = ufl.ds(flow.grid.mesh, degree=4)
        for paddle in sides.paddles.values():
            yield self._driven(paddle, in_surface) * into.paddles * ds, paddle.facets
        for inlet in sides.inlets:
            swept = (self._kinetic + in_surface) * dot(flow.fields.mesh_velocity, self._n)
            yield (self._driven(inlet, -self._kinetic) + swept) * into.sides * ds, inlet.facets
        if not sides.is_closed:
            leaving = (self._kinetic + self._pressure) * dot(flow.fields.u, self._n)
            yield -leaving * into.sides * ds, sides.open

    def _driven(self, side: Side, swept: Expression) -> Expression:
        """The work of pressure and shear at a side of given velocity, and what that sweeps in."""
        shears = (term.traction(side) for term in self._flow.terms)
        return dot(sum(shears, (swept - self._pressure) * self._n), side.velocity)
