"""Water and air, with one density per cell.

The water's share of the static pressure is Δρ g max(φ, 0) + σ κ H. The force that remains
is −H ∇(Δρ g ψ + σ κ), which is zero for a level surface and for a round drop.
"""

from collections.abc import Sequence
from typing import override

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.errors import CaseError
from fefloat.fem.assembly import LinearForm, Part
from fefloat.fem.dofs import owned
from fefloat.flow.action import Action, Effect, FlowEnergy
from fefloat.flow.convection import Convection, Joining
from fefloat.flow.fields import Expression, Fields
from fefloat.flow.surfaces.captured.convection import TwoPhaseConvection
from fefloat.flow.surfaces.captured.curvature import Curvature
from fefloat.flow.surfaces.captured.levelset import LevelSet
from fefloat.flow.surfaces.captured.limits import AIR_ALLOWANCE, LEAST_CELL, surface_rate
from fefloat.flow.surfaces.captured.smoothing import DEGREE, added_depth, added_moment, smooth_step
from fefloat.flow.surfaces.captured.spacing import Spacing
from fefloat.flow.surfaces.captured.zones import LinearZones
from fefloat.flow.surfaces.surface import Advance, Surface, Water
from fefloat.flow.walls.boundaries import Boundaries
from fefloat.parallel import total


class CapturedSurface(Surface):
    """The level set, and all that follows from it."""

    def __init__(self, fields: Fields, boundaries: Boundaries) -> None:
        super().__init__(fields, boundaries)
        grid, model = self.grid, self.model
        assert model.surface
        self._given, spacing = model.surface, Spacing.of(model.surface, grid)
        zones = LinearZones(fields, spacing) if model.basin.rate else None
        self.zones = zones or self.zones
        self.level_set = level_set = LevelSet(fields, boundaries, spacing, self.fraction, zones)
        self.heights, self.blur = level_set.elevation.now, level_set.width.x.array
        self.wet, self.ripple = level_set.step, spacing.least / 10
        self.deep = smooth_step(level_set.distance - 3 * level_set.width, level_set.width)
        heaviness = ufl.sqrt(4 * fields.density / grid.constant(model.fluid.density))
        self.courant_weight = ufl.max_value(1 / AIR_ALLOWANCE, ufl.min_value(1, heaviness))
        self.least_cell = LEAST_CELL * spacing.across

        self._denser = grid.constant(model.fluid.density - self._given.air.density)
        self._weight = weight = self._denser * fields.gravity
        self._elevation = elevation = level_set.elevation.function - grid.constant(model.level)
        slope, potential = ufl.grad(level_set.distance), weight * level_set.elevation.function
        self.static_pressure += weight * ufl.max_value(level_set.distance, 0)
        self.still_pressure += weight * ufl.max_value(level_set.outside, 0)
        if self._given.level is not None:
            now, still = (added_depth(d, level_set.width) for d in self._depths())
            self.smearing = weight * (now - still)
        self.head = weight * self.wet * elevation
        self.energy_density = -weight * level_set.delta * slope[grid.dim - 1] * elevation**2 / 2
        self._curvature = Curvature(level_set) if self._given.tension else None
        if self._curvature:
            tension = grid.constant(self._given.tension)
            potential += tension * self._curvature.function
            self.static_pressure += tension * self._curvature.function * self.wet
            self.energy_density += tension * level_set.delta * ufl.sqrt(dot(slope, slope))
        self._acceleration = grid.pointwise(-self.fraction * ufl.grad(potential) / fields.density)

        self._open = np.flatnonzero(grid.dofs_on(grid.pressure_space, boundaries.open))
        self._open_vertices = np.flatnonzero(grid.dofs_on(grid.linear_space, boundaries.open))
        self._open_pressure = fem.Function(grid.pressure_space)
        self._open_gradient = grid.pointwise(ufl.grad(self._open_pressure) / fields.density)
        face = level_set.delta * ufl.TestFunction(grid.linear_space) * ufl.ds(grid.mesh, degree=6)
        self._faces = {side: LinearForm((face, grid.patches[side])) for side in boundaries.paddles}

    @override
    def convection(self, terms: Sequence[Joining]) -> Convection:
        return TwoPhaseConvection(self.fields, self.boundaries, self.zones, terms)

    @override
    def start(self) -> Water:
        points = self.grid.vertices
        waves = self.model.basin.start_elevation(points)
        self.heights[:] = self._given.start(points) + points[:, -1] + waves
        if not (volume := self.measure()) > 0:
            raise CaseError("surface puts no water into the tank. Check its regions and its level.")
        return Water(volume)

    @override
    def adopt(self, old: Surface) -> None:
        if old.fields.motion.top:
            self.heights[:] = old.heights_at(self.grid.vertices[:, :-1])[0]

    @override
    def measure(self) -> float:
        self.level_set.update_width()
        return self.level_set.measure()

    @override
    def conform(self, water: Water) -> None:
        self.level_set.update_width()
        self.level_set.hold_volume(water.expected)

    @override
    def update(self) -> None:
        air, water = self._given.air.density, self.model.fluid.density
        self.water_in_cells = np.clip(self.level_set.update_fraction(), 0, 1)
        self.fields.density.x.array[:] = air + (water - air) * self.water_in_cells
        if self._curvature:
            self._curvature.update()

    @override
    def advance(self, step: Step) -> Advance:
        water, has_converged = self.level_set.advance(step)
        correction = self.level_set.hold_volume(water.expected)
        self.update()
        load = self.static_load()
        for gap in self.boundaries.gaps if self._given.level is not None else ():
            rises = self.grid.to_quadratic(self.heights) - self.model.level
            load += self._denser.value * self.model.gravity * gap.load(rises)
        effect = Effect(self._acceleration().copy(), load=load)
        if (pressure := self._on_open_sides()) is not None:
            self._open_pressure.x.array[:] = pressure
            acceleration = effect.acceleration - self._open_gradient()
            effect = effect._replace(acceleration=acceleration, pressure=pressure)
        return Advance(Action(effect), water, has_converged, correction)

    @override
    def remember(self, water: Water, crossings: Floats, step: Step | None) -> None:
        self.volume = self.level_set.remember(water, crossings, step)

    @override
    def rate(self, crossings: Floats) -> float:
        return surface_rate(self.model, self.level_set, crossings)

    @override
    def still_volume(self) -> float:
        return self.level_set.still_volume()

    @override
    def height_on(self, patch: str) -> float | None:
        mine = owned(self.grid.linear_space)
        weights = self._faces[patch]()[mine]
        height, weight = total(
            self.grid.comm, np.array([weights @ self.heights[mine], weights.sum()])
        )
        return height / weight if weight else None

    @override
    def energy(self, into: FlowEnergy) -> list[Part]:
        """With heights z from the still level, the water's weight holds ∫ Δρ g H z.

        Its quadrature would err in proportion to the elevation η, and drown small waves. Gauss's
        theorem turns it into ∫ ½ Δρ g η² n_z over the surface, and ∫ ½ Δρ g H z² n_z over the
        walls. What still water gives on the walls is left out: on a body that is its buoyancy's.
        """
        grid, level_set, u = self.grid, self.level_set, self.fields.u
        weight, elevation = self._weight, self._elevation
        drag = self.fields.density * dot(self.zones.drive - self.zones.rate * u, u)
        filled = level_set.filling * (self._denser * dot(u, u) / 2 + weight * elevation)
        inside: Expression = self.energy_density * into.surface + (drag + filled) * into.zones
        z = elevation - level_set.distance
        wet = self.wet * elevation**2 - ufl.max_value(level_set.distance, 0) * (z + elevation)
        at_walls = weight * (wet + ufl.max_value(level_set.outside, 0) * z) / 2
        if self._given.level is not None:
            now, still = (added_moment(d, level_set.width) for d in self._depths())
            lifted = elevation * added_depth(level_set.distance, level_set.width)
            at_walls += weight * (now - still - lifted)
        on_walls = at_walls * ufl.FacetNormal(grid.mesh)[grid.dim - 1] * into.surface
        return [inside * grid.dx(degree=DEGREE), on_walls * ufl.ds(grid.mesh, degree=DEGREE)]

    def _depths(self) -> tuple[Expression, Expression]:
        """Under the surface, and under the still level."""
        return self.level_set.distance, self.level_set.outside

    def _on_open_sides(self) -> Floats | None:
        """The dynamic pressure there, unless it is zero: beyond them lies still water, and air."""
        grid, level, heights = (
            self.grid,
            self._given.level,
            self.grid.vertices[self._open_vertices, -1],
        )
        inside = np.maximum(self.heights[self._open_vertices] - heights, 0)
        outside = 0 if level is None else np.maximum(level - heights, 0)
        if not grid.comm.allreduce(bool(np.any(outside != inside))):
            return None
        pressure = np.zeros(len(grid.vertices))
        pressure[self._open_vertices] = self._denser.value * self.model.gravity * (outside - inside)
        quadratic = grid.to_quadratic(pressure)
        on_open_sides = np.zeros_like(quadratic)
        on_open_sides[self._open] = quadratic[self._open]
        return on_open_sides
