"""What a basin's zones do to a fitted surface. Where they can, they reflect nothing.

They are then a perfectly matched layer, after Bérenger (1994). For what departs from the incident
wave, each horizontal axis is stretched by 1 + σ / (∂/∂t + α). A wave of any period and heading
enters such a zone without an echo, and fades there. The stretch is a further flux A in the water's
balance, and B through its top:

    div (u + A) = 0,     (∂/∂t + α + d_i) A_i = e_i (u − u_incident)_i,
                         (∂/∂t + α) B = (σ_x + σ_y) ∂(s − s_incident)/∂t,

with d = (σ_x, σ_y, 0) and e = (σ_y − σ_x, σ_x − σ_y, σ_x + σ_y). Both are implicit. Eddies and
slow changes do not feel them, so the zones also relax the flow, but weakly.
"""

from typing import override

import ufl
from dolfinx import fem
from ufl import dot, elem_mult, grad

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.fem.assembly import LinearForm
from fefloat.flow.fields import Carry, Expression, Fields
from fefloat.flow.zones import NoZones, Zones

STRETCH = 6.0
"""σ at the sides, per the waves' angular frequency."""
SHIFT = 0.1
"""α, per the same. It keeps a steady departure from growing."""
RELAXED = 0.2
"""The share of the basin's rate at which matched zones relax the flow."""


class PlainZones:
    """They only relax, at a `share` of the basin's rate. `height` is s."""

    def __init__(self, fields: Fields, height: fem.Function, share: float = 1.0) -> None:
        basin, u = fields.model.basin, fields.u
        self.relaxing = zones = (
            Zones(fields, share=share) if basin.rate else NoZones(fields.grid.dim)
        )
        self.power: Expression = fields.density * dot(zones.drive - zones.rate * u, u)
        """Per volume."""
        self.filling: Expression = fields.grid.constant()
        """The speed at which they raise the level."""
        self.drawing: Expression = 0.0
        """How much less that is, per rise of s."""
        if isinstance(zones, Zones) and basin.relaxes:
            self._target = zones.elevation - fields.grid.constant(fields.model.level)
            self.filling = zones.rate * (self._target - height) + zones.growth * self._target
            self.drawing = zones.rate

    def prepare(self, step: Step) -> Floats | float:
        """Take the history. Give the volume per time that it makes room for at each dof."""
        return 0.0

    def commit(self, step: Step) -> None:
        """Once the velocity and the heights are final."""


class MatchedZones(PlainZones):
    """B is written as (σ_x + σ_y) times the departure of s, less its slow part."""

    def __init__(self, fields: Fields, height: fem.Function) -> None:
        super().__init__(fields, height, RELAXED)
        grid, h, frequency, zones = (
            fields.grid,
            fields.h,
            fields.model.basin.frequency,
            self.relaxing,
        )
        assert isinstance(zones, Zones)
        self._shift, self._level = grid.constant(SHIFT * frequency), fields.model.level
        self._height, self._incident_height = height.x.array, zones.elevation.x.array
        rates = [grid.constant(STRETCH * frequency) * depth**2 for depth in zones.depths]
        both = sum(rates[1:], rates[0])
        gains = ufl.as_vector([*(both - 2 * rate for rate in rates), both])
        kept = ufl.as_vector([1 / (1 + h * (self._shift + rate)) for rate in (*rates, 0)])
        zones.stretch = ufl.Identity(grid.dim) + h * ufl.diag(elem_mult(gains, kept))

        self._flux = fields.track(grid.velocity_space, "zone_flux", Carry.SAMPLED)
        self._slow = fields.track(grid.pressure_space, "zone_level", Carry.SAMPLED)
        self._flux_before = self._flux.function.copy()

        def flux(departure: Expression) -> Expression:
            return elem_mult(kept, self._flux_before + h * elem_mult(gains, departure))

        q = ufl.TestFunction(grid.pressure_space)
        self._known = LinearForm(-dot(flux(-zones.velocity), grad(q)) * grid.dx)
        self._final = grid.pointwise(flux(fields.u - zones.velocity))
        self.drawing += both
        self.filling += both * (self._target + self._slow.function - height)
        self.power += dot(self._flux.function, grad(fields.pressure))

    @override
    def prepare(self, step: Step) -> Floats:
        self._flux_before.x.array[:] = step.backward(self._flux.past)
        self._slow.now[:] = step.extrapolate(self._slow.past)
        return self._known()

    @override
    def commit(self, step: Step) -> None:
        self._flux.now[:], share = self._final(), step.h * self._shift.value
        departure = self._height + self._level - self._incident_height
        self._slow.now[:] = (step.backward(self._slow.past) + share * departure) / (1 + share)


def zones_of(fields: Fields, height: fem.Function) -> PlainZones:
    """In a stream some waves run against their energy, and a matched layer would feed those."""
    is_matched = fields.model.basin.relaxes and not fields.model.scheme.in_stream
    return (MatchedZones if is_matched else PlainZones)(fields, height)
