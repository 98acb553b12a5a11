"""The surface as one more moving wall, on a spring. The air is only its hydrostatic pressure.

With s the height of the top's nodes over the still level, and w their velocity,

    p = Δρ g s on the top,     ∫ u·∇q = ∫ (V·n) q on the walls + ∫ (w·n) q on the top.

A step foresees s, moves the mesh there, and lets the top yield to the pressure within the
projection. So its shortest waves set no step. With q = 1, the water is conserved.
"""

from collections import deque
from typing import override

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot

from fefloat.arrays import Flags, Floats
from fefloat.clock import Step
from fefloat.fem.assembly import BilinearForm, LinearForm, Part, Totals
from fefloat.fem.dofs import owned
from fefloat.flow.action import Action, Effect, FlowEnergy, Result
from fefloat.flow.fields import Carry, Expression, Fields, history
from fefloat.flow.surfaces.fitted.ceilings import Ceilings
from fefloat.flow.surfaces.fitted.heights import Heights
from fefloat.flow.surfaces.fitted.hydrostatics import WetHulls
from fefloat.flow.surfaces.fitted.smoothing import Smoothing
from fefloat.flow.surfaces.fitted.transport import Transport
from fefloat.flow.surfaces.fitted.zones import zones_of
from fefloat.flow.surfaces.surface import Advance, Surface, Water
from fefloat.flow.walls.boundaries import Boundaries
from fefloat.geometry.meshdata import SURFACE

THIRD_ORDER = 1 / 3
"""BDF2 errs in a rate by this share of what a straight line through the last two rates misses.
Taking that out halves the error in a wave's period, and is still stable at any step."""
BREAKING = 1.0
"""The slope of a facet. The highest steady wave has 0.58, and water climbs a hull more steeply."""
BORE = (0.02, 2.0)
"""A facet that rises by less than this share of the incident waves' length may have this slope.
Such bores run around a column in any high sea. They spill, and are too small to capture."""
_ROUNDS = 3
"""A height moves the nodes sideways too, so the heights at given places take a few rounds."""


class FittedSurface(Surface):
    """Its tracks are in the pressure's space, and count only on the top.

    If the mesh does not go all the way to the foreseen heights, they lie `beyond` it.
    """

    def __init__(
        self, fields: Fields, boundaries: Boundaries, beyond: fem.Function | None = None
    ) -> None:
        super().__init__(fields, boundaries)
        self._beyond = beyond
        grid, model, space = self.grid, self.model, self.grid.pressure_space
        assert model.surface and fields.motion.top
        self._given, self._top = model.surface, fields.motion.top
        self._height, self._rate, self._placed, self._placed_rate = self._tracks = [
            fields.track(space, name, Carry.DERIVED)
            for name in ("height", "height_rate", "placed_height", "placed_rate")
        ]
        self.shape = Heights(grid, self._top)
        self.ripple = self.shape.least_cell / 100
        self._ceilings = Ceilings(fields, margin=self.ripple)
        self._transport = Transport(fields, self._top.dofs)
        self._smoothing = Smoothing(fields, self._top.dofs, beyond)
        self._zones = zones_of(fields, self._height.function)
        self.zones = self._zones.relaxing
        self._weight = grid.constant((model.fluid.density - model.lightest.density) * model.gravity)
        self._draw()

        self._hulls = WetHulls(fields)
        depth = grid.constant(model.level) - grid.height
        self.static_pressure = self.still_pressure = fields.density * fields.gravity * depth
        self._pressure = fem.Function(space)
        self._gradient = grid.pointwise(ufl.grad(self._pressure) / fields.density)

        q, w, n = ufl.TestFunction(space), fields.mesh_velocity, ufl.FacetNormal(grid.mesh)
        self._up, self._ds = n[grid.dim - 1], ufl.ds(grid.mesh, degree=4)
        self._sharpening, self._unforeseen = grid.constant(), fem.Function(space)
        rising = dot(w, n) / self._up + self._unforeseen - self._zones.filling
        self._flux = LinearForm(self._in_plan(rising * q + self._smoothing.of_foreseen(q)))
        self._mass = BilinearForm(self._in_plan(ufl.TrialFunction(space) * q))
        self._mass.assemble()

        volume, gain = Totals.of(grid.mesh, 2)
        above = self._height.function - self._placed.function + (beyond or 0)
        self._account = Totals(
            volume * grid.dx(degree=grid.dim),
            self._in_plan(above * volume + self._zones.filling * gain),
            *((dot(w - i.velocity, n) * gain * self._ds, i.facets) for i in boundaries.inlets),
        )
        self._accounts: deque[Water] = history()
        self._gains: deque[float] = history()

    @override
    def compliance(self, p: Expression, q: Expression) -> list[Part]:
        h = self.fields.h
        rate = ((1 + self._sharpening) / h + self._zones.drawing) * p * q
        return [self._in_plan((rate + self._smoothing.of_change(p, q)) / (self._weight * h))]

    @override
    def yielded(self, impulses: Floats | list[Floats]) -> Floats | float:
        """To first order in the compliance, which is some hundredths of the added mass."""
        mine, h = owned(self.grid.pressure_space), self.fields.h.value
        images = np.transpose([self._mass.times(impulse) for impulse in impulses])
        work = np.array([impulse[mine] for impulse in impulses]) @ images
        return (1 + self._sharpening.value) / (self._weight.value * h**2) * work

    @override
    def start(self) -> Water:
        for _ in range(_ROUNDS):
            points = self.grid.x[self._top.rows, : self.grid.dim]
            for _ in range(12):
                points[:, -1] += self._given.start(points)
            heights = points[:, -1] + self.model.basin.start_elevation(points) - self.model.level
            self._take([heights, 0.0, heights, 0.0])
        return Water(self.measure())

    @override
    def adopt(self, old: Surface) -> None:
        assert isinstance(old, FittedSurface)
        tracks = np.column_stack([track.now for track in old._tracks])
        for _ in range(_ROUNDS):
            places = self.grid.x[self._top.rows, : self.grid.dim - 1]
            self._take(list(old.shape.of(tracks, places)[0].T))

    @override
    def foresee(self, step: Step) -> None:
        rates, last = self._rate.past, self._placed.past[0]
        self._placed_rate.now[:] = step.extrapolate(rates) if step.number > 1 else rates[0]
        rate = rates[0] if self.model.scheme.in_stream else self._placed_rate.now
        change = step.backward(self._height.past) + step.h * rate - last
        self._placed.now[:] = last + self._transport(change, step)
        self.shape.level_across_layers(self._placed.now, self._placed_rate.now)

    @override
    def shape_mesh(self) -> None:
        self._top.heights[:] = self.model.level + self._placed.now[self._top.dofs]
        self._top.rates[:] = self._placed_rate.now[self._top.dofs]

    @override
    def advance(self, step: Step) -> Advance:
        self._sharpening.value = THIRD_ORDER * (step.number > 1 and not self.model.scheme.in_stream)
        unforeseen = step.rate(self._placed.now, self._height.past) - self._meshed_rate(step)
        self._unforeseen.x.array[:] = (1 + self._sharpening.value) * unforeseen
        self._height.now[:] = self._placed.now
        self._pressure.x.array[:] = pressure = self._weight.value * self._placed.now
        self._smoothing.update()
        flux = self._zones.prepare(step) + self._flux()
        self._still = self._hulls.load()
        effect = self._completed(Effect(-self._gradient(), flux, pressure, self._still))
        expected = step.backward(each.expected for each in self._accounts)
        water = Water(expected + step.h * step.extrapolate(self._gains))
        return Advance(_Yielding(self, step, effect), water)

    def commit(self, step: Step, pressure: Floats) -> None:
        """Take the heights that the dynamic pressure has."""
        dofs = self._top.dofs
        self._height.now[dofs] = pressure[dofs] / self._weight.value
        self._rate.now[:] = step.rate(self._height.now, self._height.past)
        self._zones.commit(step)

    @override
    def remember(self, water: Water, crossings: Floats, step: Step | None) -> None:
        self.volume, gain = self._measured()
        self._accounts.appendleft(water)
        self._gains.appendleft(gain)
        self._transport.remember(crossings)

    @override
    def measure(self) -> float:
        return self._measured()[0]

    @override
    def is_breaking(self) -> bool:
        if (slope := self.shape.steepest()) <= BREAKING:
            return False
        incident = self.model.basin.incident
        rise = BORE[0] * incident.wavelength if incident.theory else 0.0
        return slope > BORE[1] or self.shape.steepest(rise) > BREAKING

    @override
    def slammed_body(self) -> int | None:
        return self._ceilings.wetted(self)

    @override
    def heights_at(self, places: Floats) -> tuple[Floats, Flags]:
        heights, is_covered = self.shape.of(self._height.now[:, None], places)
        return self.model.level + heights[:, 0], is_covered

    def heights_nearby(self) -> Floats:
        """Roughly above each dof of the pressure."""
        return self.model.level + self.shape.nearby(self._height.now)

    @override
    def height_on(self, patch: str) -> float | None:
        mean = self.shape.mean_on(patch, self._height.now)
        return None if mean is None else self.model.level + mean

    @override
    def still_load(self) -> Floats:
        return self._still

    @override
    def buoyancy_energy(self) -> float:
        return self._hulls.energy()

    @override
    def energy(self, into: FlowEnergy) -> list[Part]:
        """The water's weight holds ∫ ½ Δρ g s² over the top, and the rest over the hulls."""
        fields, height, u = self.fields, self._height.function, self.fields.u
        brought = self._zones.filling * (self._weight * height + fields.density * dot(u, u) / 2)
        parts = [self._in_plan(self._weight * height**2 / 2 * into.surface + brought * into.zones)]
        if self.model.basin.rate:
            parts += self._zones.power(into.zones)
        return parts

    def _draw(self) -> None:
        """Add to the zones' filling, before any form has it."""

    def _meshed_rate(self, step: Step) -> Floats:
        """That of the placed top's height. It brings `beyond` up to date."""
        return self._placed_rate.now

    def _completed(self, effect: Effect) -> Effect:
        return effect

    def _in_plan(self, integrand: Expression) -> Part:
        """Over the top, per area in plan."""
        return integrand * self._up * self._ds, self.grid.patches[SURFACE]

    def _take(self, values: list[Floats | float]) -> None:
        """Set the tracks on the top, and move the mesh to them."""
        for track, value in zip(self._tracks, values, strict=True):
            track.now[self._top.dofs] = value
        self.shape.level_across_layers(self._placed.now, self._placed_rate.now)
        self.shape_mesh()
        self.fields.motion.move(self.fields.motion.placements)

    def _measured(self) -> tuple[float, float]:
        """The water's volume, and what the sides and the zones add to it per time."""
        volume, gain = self._account()
        return float(volume), float(gain)


class _Yielding(Action):
    """The pressure of the foreseen heights is known. The projection adds what the top yields."""

    def __init__(self, surface: FittedSurface, step: Step, effect: Effect) -> None:
        super().__init__(effect)
        self._surface, self._step = surface, step

    @override
    def commit(self, result: Result) -> None:
        self._surface.commit(self._step, result.whole_pressure)
