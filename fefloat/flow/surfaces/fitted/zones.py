"""What a basin's zones do to a fitted surface. Where they can, they reflect nothing.

They are then a perfectly matched layer, after Bérenger (1994). For what departs from the incident
wave, each horizontal axis is stretched by γ = 1 + σ / (∂/∂t + α). A wave of any period and heading
enters such a zone without an echo, and fades there. The stretch is a further flux A in the water's
balance, and B through its top. With u′ and s′ the departures,

    div (u + A) = 0,     u′ + A = (γy / γx, γx / γy, γx γy) u′,     B = (γx γy − 1) ∂s′/∂t.

Both are implicit. Eddies and slow changes do not feel them, so a zone's far end also relaxes.
"""

from typing import override

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, elem_mult, grad

from fefloat.arrays import Floats, Ints
from fefloat.clock import Step
from fefloat.fem.assembly import LinearForm, Part
from fefloat.flow.fields import Carry, Expression, Fields
from fefloat.flow.zones import NoZones, Zones
from fefloat.geometry.meshdata import SURFACE

STRETCH = 5.0
"""σ at the sides, per the waves' angular frequency."""
SHIFT = 0.1
"""α, per the same. It keeps a steady departure from growing."""
RELAXED = 0.7
"""The share of a matched zone beyond which it relaxes too. Waves have faded by then."""


class _Targets(Zones):
    """The waves' velocity is the gradient of a quadratic, as the flow's own is.

    Any other part of it would be one that the flow cannot match, and would make waves.
    """

    def __init__(self, fields: Fields, start: float) -> None:
        grid, space = fields.grid, fields.grid.pressure_space
        self.potential, self.heights = fem.Function(space), fem.Function(space)
        super().__init__(fields, grad(self.potential), start)
        self._rows, self._on_top = grid.nodes_of(space), grid.dofs_on(space, grid.patches[SURFACE])
        self._margins = np.zeros(len(self._rows))
        widths = np.ptp(grid.x[grid.corners, : grid.dim - 1], axis=1).max(axis=1)
        np.maximum.at(self._margins, space.dofmap.list, 2 * widths[:, None])

    @override
    def _aim(self, time: float) -> None:
        incident, points = (
            self._basin.incident,
            self._grid.x.take(self._rows, 0)[:, : self._grid.dim],
        )
        waving = self._waving(points, self._margins, time)
        self.potential.x.array[:] = self.heights.x.array[:] = 0
        self.potential.x.array[waving] = incident.potential(points[waving], time)
        waving = waving[self._on_top[waving]]
        self.heights.x.array[waving] = incident.elevation(points[waving, :-1], time)


class PlainZones:
    """They only relax, from a `start` on. `height` is s."""

    def __init__(self, fields: Fields, height: fem.Function, start: float = 0.0) -> None:
        basin, u = fields.model.basin, fields.u
        self.relaxing = zones = _Targets(fields, start) if basin.rate else NoZones(fields.grid.dim)
        self._power, self._dx = (
            fields.density * dot(zones.drive - zones.rate * u, u),
            fields.grid.dx,
        )
        self.filling: Expression = fields.grid.constant()
        """The speed at which they raise the level."""
        self.drawing: Expression = 0.0
        """How much less that is, per rise of s."""
        if isinstance(zones, _Targets) and basin.relaxes:
            self.drawing = zones.rate + zones.calming
            self.filling = self.drawing * (zones.heights - height) + zones.growth * zones.heights

    def power(self, test: Expression) -> list[Part]:
        """What they put into the fluid below the top."""
        return [self._power * test * self._dx]

    def prepare(self, step: Step) -> Floats | float:
        """Take the history. Give the volume per time that it makes room for at each dof."""
        return 0.0

    def commit(self, step: Step) -> None:
        """Once the velocity and the heights are final."""


class MatchedZones(PlainZones):
    """Each division by ∂/∂t + α is a track. Those of the heights count only on the top.

    They hold many times the mesh's own error, which on a new mesh would be a source of waves.
    """

    def __init__(self, fields: Fields, height: fem.Function) -> None:
        super().__init__(fields, height, RELAXED)
        grid, h, u, zones = fields.grid, fields.h, fields.u, self.relaxing
        assert isinstance(zones, _Targets)
        frequency, up = fields.model.basin.passing, grid.dim - 1
        self._shift = shift = grid.constant(SHIFT * frequency)
        rates = [grid.constant(STRETCH * frequency) * depth**2 for depth in zones.depths]
        both, corner = sum(rates[1:], rates[0]), rates[0] * rates[-1] * (up - 1)
        span = h / (1 + h * shift)
        gains = ufl.as_vector([*(both - 2 * rate for rate in rates), both + span * corner])
        kept = ufl.as_vector([1 / (1 + h * (shift + rate)) for rate in (*rates, 0)])
        zones.stretch = ufl.Identity(grid.dim) + h * ufl.diag(elem_mult(gains, kept))

        spaces = {"flux": grid.velocity_space, "lift": grid.point_space}
        spaces |= dict.fromkeys(("level", "swell"), grid.pressure_space)
        self._tracks = [fields.track(spaces[name], f"zone_{name}", Carry.AFRESH) for name in spaces]
        flux, lift, level, swell = (track.function for track in self._tracks)
        self._before = flux_before, lift_before = flux.copy(), lift.copy()

        def new_flux(departure: Expression) -> Expression:
            lifted = span * corner * lift_before * ufl.unit_vector(up, grid.dim)
            return elem_mult(kept, flux_before + lifted + h * elem_mult(gains, departure))

        q = ufl.TestFunction(grid.pressure_space)
        self._cells = cells = _cells_in_reach(fields)
        self._known = LinearForm((-dot(new_flux(-zones.velocity), grad(q)) * grid.dx, cells))
        self._flux = grid.pointwise(new_flux(u - zones.velocity), cells=cells)
        lifted = span * (lift_before / h + (u - zones.velocity)[up])
        self._lift = grid.pointwise(lifted, cells=cells) if grid.dim == 3 else lambda: 0.0
        self._stretching = dot(flux, grad(fields.pressure))

        self._height, self._incident = height.x.array, zones.heights.x.array
        self.drawing += both + span * corner
        self.filling -= both * (height - zones.heights - shift * level) + corner * swell

    @override
    def power(self, test: Expression) -> list[Part]:
        return [*super().power(test), (self._stretching * test * self._dx, self._cells)]

    @override
    def prepare(self, step: Step) -> Floats:
        for before, track in zip(self._before, self._tracks, strict=False):
            before.x.array[:] = step.backward(track.past)
        self._follow_heights(step)
        return self._known()

    @override
    def commit(self, step: Step) -> None:
        flux, lift, *_ = self._tracks
        flux.now[:], lift.now[:] = self._flux(), self._lift()
        self._follow_heights(step)

    def _follow_heights(self, step: Step) -> None:
        (*_, level, swell), shift = self._tracks, self._shift.value
        departure = self._height - self._incident
        level.now[:] = (step.backward(level.past) + step.h * departure) / (1 + step.h * shift)
        quick = departure - shift * level.now
        swell.now[:] = (step.backward(swell.past) + step.h * quick) / (1 + step.h * shift)


def _cells_in_reach(fields: Fields) -> Ints:
    """All but the thin ones on the bodies in clear water, which no zone will meet."""
    grid, (low, high) = fields.grid, fields.model.basin.clear
    places = grid.x[grid.corners, : grid.dim - 1]
    is_clear = np.all((low < places) & (places < high), axis=(1, 2))
    return np.flatnonzero(~(grid.in_layers & is_clear))


def zones_of(fields: Fields, height: fem.Function) -> PlainZones:
    """A flume's return flow is a steady departure, which a matched zone does not hold in check.

    In a stream some waves run against their energy, and such a zone would feed them.
    """
    is_matched = fields.model.basin.passing and not fields.model.scheme.in_stream
    return (MatchedZones if is_matched else PlainZones)(fields, height)
