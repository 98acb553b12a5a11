"""One step of the flow: predict once, then project for any velocities of the bodies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import ufl

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.case import Case
from fefloat.clock import Step
from fefloat.flow.boundaries import Boundaries
from fefloat.flow.convection import Convection
from fefloat.flow.fields import Fields
from fefloat.flow.hulls import Hulls, WallLoad
from fefloat.flow.impulse import Impulse
from fefloat.flow.pace import Pace
from fefloat.flow.paddles import Paddles
from fefloat.flow.phases import OnePhase, TwoPhases
from fefloat.flow.projection import Projection
from fefloat.flow.viscosity import Viscosity
from fefloat.flow.zones import Zones
from fefloat.mesh.data import body_patch
from fefloat.mesh.geometry import Geometry
from fefloat.mesh.grid import Grid
from fefloat.mesh.motion import MeshMotion, Placement
from fefloat.parallel import total
from fefloat.waves.flume import Flume

type Placements = dict[str, Placement]
"""Where the moving walls are, by patch."""


@dataclass(frozen=True)
class Snapshot:
    """All that `Flow.project` changes."""

    arrays: list[Floats]


class _Projected(NamedTuple):
    """What the last projection of this step took and gave."""

    velocities: Floats
    diffused: Floats
    pressure: Floats


class Flow:
    """The fluid on one grid. Velocities and loads of the bodies are shaped (bodies, 6).

    `reference` says where the walls were when the grid was made. `free` lists the directions, as
    indices into the flattened velocities, for which the added mass is wanted.
    """

    def __init__(
        self,
        case: Case,
        geometry: Geometry,
        flume: Flume | None,
        grid: Grid,
        reference: Placements,
        free: list[int],
    ) -> None:
        self.case, self.geometry, self.grid = case, geometry, grid
        self.motion = MeshMotion(grid, reference)
        self.fields = fields = Fields(case, grid, self.motion.velocity)
        paddles, inflows = (list(flume.paddles), flume.inflows) if flume else ([], {})
        self.boundaries = sides = Boundaries.of(case, geometry, grid, paddles, inflows)
        self.phases = TwoPhases(case, fields, sides) if case.air else OnePhase(case, fields)
        self.surface = self.phases.level_set
        self.projection = Projection(fields, sides, case.solver)
        self.viscosity = Viscosity(case, fields, sides) if case.viscous else None
        self.pace = Pace(case, fields, self.surface)

        self._hulls = Hulls(
            grid, sides.bodies, [geometry.is_round(n) for n in range(len(case.body))]
        )
        self.impulse = Impulse(fields, self.projection, self._hulls, free, case.viscous)
        static = self.phases.static_pressure * ufl.FacetNormal(grid.mesh)
        degree = 15 if grid.dim == 2 else 8  # The static pressure has a kink at the waterline.
        self._static_load = WallLoad(grid, sides.bodies, len(sides.bodies) * [static], degree)
        self._copies = 2 ** len(geometry.mirrors)
        self._mirrored = self._copies * np.isin(DOF_NAMES, case.dofs)

        self._zones = Zones(flume, fields, self.surface) if flume and self.surface else None
        self.paddles = Paddles(flume, self.surface) if flume and self.surface else None
        foresight = case.ideal and (case.time.courant or 1) <= 0.6
        self.convection = Convection(fields, sides, self._zones, case.solver.tolerance, foresight)
        self._probed = fields.track(grid.pressure_space, "probe_pressure", is_guess=True)
        self._step: Step | None = None
        self._last: _Projected | None = None

    @property
    def expected_water(self) -> float:
        """The water at the start, and what has crossed the boundary since."""
        return self.surface.expected_volume if self.surface else 0.0

    def load(
        self, state: Mapping[str, Floats], water: float, velocities: Floats | None = None
    ) -> None:
        """Take a state, on the placed mesh.

        One from another mesh comes with the bodies' `velocities`, and is made to hold its water
        and to follow the walls.
        """
        for name, values in state.items():
            self.fields.tracks[name].now[:] = values
        if self.surface:
            self.surface.expected_volume = water
            if velocities is not None:
                self.surface.hold_volume()
        self.phases.update()
        if velocities is not None:
            self.make_solenoidal(velocities)

    def rewind(self, placements: Placements, water: float) -> None:
        """Return to t = 0 after a trial step, and keep only its pressure and added mass."""
        self.place(0.0, placements)
        tracks = self.fields.tracks.items()
        self.load({name: t.past[0] for name, t in tracks if not t.is_guess}, water)

    def make_solenoidal(self, velocities: Floats) -> None:
        """Project a velocity that no step has made: the first, or one from another mesh."""
        self._update_operators()
        imbalance = self.projection.imbalance(
            self.fields.velocity.now, self._hulls.flux(velocities)
        )
        impulse = self.projection.solve(imbalance, None, min(self.projection.tolerance, 1e-10))
        self.fields.velocity.now[:] += self.projection.acceleration(impulse)

    def place(self, time: float, placements: Placements) -> None:
        """Move the walls and the mesh, and set the inflows."""
        self.motion.move(placements)
        self._place_walls(placements)
        for inlet in self.boundaries.inlets:
            inlet.update(time)
        if self._zones:
            self._zones.update(time)

    def predict(self, step: Step) -> None:
        """Do all of a step that does not depend on the bodies' acceleration, on the placed mesh."""
        fields = self.fields
        self._step, self._last = step, None
        fields.h.value = step.h
        self.phases.advance(step, self.pace.surface_speed)
        self.phases.update()
        self._update_operators()
        self._static = self._static_load()

        self._carried = self.convection.carry(step)
        self._forcing = self.phases.acceleration()
        self._open_pressure = self.phases.open_pressure()
        if self._open_pressure is not None:
            self._forcing = self._forcing + self.projection.acceleration(self._open_pressure)
        if self.viscosity:
            self.viscosity.update(self.phases.water)

    def project(self, velocities: Floats, rough: bool = False) -> Floats:
        """Finish the predicted step with the bodies at these velocities, and give their loads.

        A `rough` step spares iterations. Only its loads in the free directions are accurate: it
        corrects them with the impulse problems, which `added_mass` then need not solve again.
        """
        step, projection, viscosity = self._step, self.projection, self.viscosity
        assert step, "predict comes first"
        velocity, pressure = self._projected
        diffused, guess = self._guesses(step, velocities)

        load, carried = self._static, self._carried
        if viscosity:
            for wall, speed in zip(self.boundaries.bodies, velocities, strict=True):
                wall.drive(speed)
            diffused = viscosity.diffuse(carried, diffused, projection.tolerance)
            load, carried = load + viscosity.shear(diffused), diffused - viscosity.push

        velocity[:] = carried + step.h * self._forcing
        source = projection.imbalance(velocity, self._hulls.flux(velocities)) / step.h
        pressure[:] = projection.solve(source, guess, projection.tolerance ** (0.5 if rough else 1))
        if rough:
            every_step = self.case.coupling.added_mass_every == 1
            load = load + self.impulse.missing_load(step, source, pressure, every_step)
        velocity += step.h * projection.acceleration(pressure)

        if self._last is None:
            self._probed.now[:] = pressure
        self._last = _Projected(velocities, diffused, pressure.copy())
        if self._open_pressure is not None:
            pressure += self._open_pressure
        return self._mirrored * total(self.grid.comm, load + self._hulls.load(pressure))

    def snapshot(self) -> Snapshot:
        """A copy of the state."""
        return Snapshot([array.copy() for array in self._projected])

    def restore(self, snapshot: Snapshot) -> None:
        """Return to a state, bit for bit."""
        for array, saved in zip(self._projected, snapshot.arrays, strict=True):
            array[:] = saved

    def added_mass(self) -> Floats:
        """The added mass of the free directions, on the present mesh."""
        return self._copies * self.impulse.added_mass(self._step)

    def added_damping(self) -> Floats | float:
        """What shear adds to the added mass in this step. `added_mass` comes first."""
        if not (self.viscosity and self._step):
            return 0.0
        return self._copies * self.impulse.added_damping(self.viscosity, self._step)

    def finish(self) -> None:
        """Accept the last projection as the step's result."""
        assert self._step and self._last, "project comes first"
        self.convection.finish(self._step, self._carried)
        if self.viscosity:
            flux = self._hulls.flux(self._last.velocities)
            imbalance = (
                self.projection.imbalance(self._last.diffused, flux) * ~self.projection.fixed
            )
            rotational = self.projection.acceleration(self.viscosity.rotational_pressure(imbalance))
            self.viscosity.finish(self._last.diffused, rotational)

    def commit(self, time: float, placements: Placements) -> None:
        """Add the present state to the history, with the placed walls at their final velocities."""
        self.motion.drive(placements)
        self._place_walls(placements)
        for track in self.fields.tracks.values():
            track.past.appendleft(track.now.copy())
        if self.surface:
            self.surface.commit(self._zones.water() if self._zones else 0.0)
        if self.paddles:
            self.paddles.commit(time, placements)
        self.pace.update()

    @property
    def _projected(self) -> list[Floats]:
        return [self.fields.velocity.now, self.fields.pressure.x.array]

    def _place_walls(self, placements: Placements) -> None:
        bodies = {body_patch(number): wall for number, wall in enumerate(self.boundaries.bodies)}
        for name, wall in (bodies | self.boundaries.paddles).items():
            wall.place(placements[name])

    def _update_operators(self) -> None:
        self._hulls.update()
        self.projection.solver.update()
        self.impulse.forget()

    def _guesses(self, step: Step, velocities: Floats) -> tuple[Floats, Floats]:
        """Where the viscous and the pressure solve start: the flow is linear in the velocities."""
        if self._last is None:
            return step.extrapolate(self.fields.velocity.past), step.extrapolate(self._probed.past)
        earlier, diffused, pressure = self._last
        change = velocities - earlier
        if self.viscosity:
            diffused = diffused + self.impulse.layer(change)
        return diffused, pressure + self.impulse.pressure(change) / step.h
