"""A case in motion: one time step, from the bodies' prediction to the new state."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from fefloat.arrays import Floats
from fefloat.bodies.mooring import Lines
from fefloat.bodies.system import BodyStep, States
from fefloat.case import Case
from fefloat.checkpoint import Progress, read_checkpoint, write_checkpoint
from fefloat.clock import Step
from fefloat.coupling.added_mass import AddedMass, AddedMassCalculator, impulse_calculator
from fefloat.coupling.floatstepper import FloatStepper
from fefloat.coupling.relaxed import Relaxed
from fefloat.coupling.walls import body_placements
from fefloat.errors import RunError
from fefloat.flow.solver import Flow, Placements
from fefloat.parallel import Comm, on_root, one_blas_thread
from fefloat.preparation import Setup
from fefloat.state import State
from fefloat.stepping import is_landing, next_step
from fefloat.tank import Frame, Tank

if TYPE_CHECKING:
    import dolfinx

REMESH_QUALITY = 0.4
LEAST_QUALITY = 0.1


class Simulation:
    """A run that writes nothing. Iterating yields the `State` at t = 0 and after each step.

    `added_mass` replaces the built-in calculator. Under MPI, every rank of `comm` makes the same
    calls.
    """

    _progress: Progress
    _tensions: dict[str, float]

    def __init__(
        self,
        case: Case,
        *,
        added_mass: AddedMassCalculator | None = None,
        comm: Comm = MPI.COMM_WORLD,
    ) -> None:
        self._prepare(Setup.of(case, comm), added_mass, comm)
        self._start()

    @property
    def dofs(self) -> list[str]:
        """The free degrees of freedom, such as `"box.y"`."""
        return self._setup.bodies.dofs

    @property
    def mesh(self) -> "dolfinx.mesh.Mesh":
        """The moving mesh. It and the functions on it are replaced when the run remeshes."""
        return self._flow.grid.mesh

    @property
    def velocity(self) -> "dolfinx.fem.Function":
        """Discontinuous P1."""
        return self._flow.fields.velocity.function

    @property
    def pressure(self) -> "dolfinx.fem.Function":
        """Discontinuous P1, with the hydrostatic part. It is computed when you ask for it."""
        return self._tank.instruments.pressure()

    @property
    def water_fraction(self) -> "dolfinx.fem.Function":
        """Discontinuous P1: one in water and zero in air."""
        return self._tank.instruments.water_fraction()

    def __iter__(self) -> Iterator[State]:
        if self.state.steps == 0:
            yield self.state
        while self.state.time < self.case.time.end:
            yield self.step()

    @one_blas_thread()
    def step(self) -> State:
        """Advance by one adaptive step. A run that cannot go on raises `RunError`."""
        step = next_step([frame.time for frame in self._frames], self._limit(), self.case.time.end)
        step = replace(step, number=self._progress.steps)
        bodies, placements = self._predict(step)
        if self.case.mooring:
            bodies.external, self._tensions = on_root(
                self.comm, lambda: self._lines.advance(step, bodies.predicted)
            )
        states = self._couple(bodies)

        placements |= body_placements(self._setup.geometry, bodies.predicted, states)
        self._flow.finish()
        self._flow.commit(step.time, placements)
        self._frames.appendleft(Frame(step.time, states, placements, self._flow.expected_water))
        self._progress = replace(self._progress, steps=self._progress.steps + 1)
        return self._observe()

    @property
    def _flow(self) -> Flow:
        return self._tank.flow

    def _prepare(self, setup: Setup, calculator: AddedMassCalculator | None, comm: Comm) -> None:
        self.comm, self._setup = comm, setup
        self.case = setup.case
        """With every default filled in."""
        coupling = setup.case.coupling
        self._added_mass = AddedMass(calculator or impulse_calculator, coupling.added_mass_every)
        self._coupler = (
            FloatStepper(self._added_mass)
            if coupling.scheme == "floatstepper"
            else Relaxed(coupling)
        )
        self._lines = Lines(setup.mooring)
        self._tensions = {}

    def _start(self) -> None:
        """Set up t = 0. A short trial step, which is not kept, gives its loads and pressure."""
        self._tank, frame = Tank.at_start(self._setup, self.comm)
        self._frames = deque([frame], maxlen=2)
        self._progress = Progress(start_water=frame.water)

        instant = 1e-3 * self._limit()
        bodies, _ = self._predict(Step(instant, instant))
        if self.case.mooring:
            bodies.external, self._tensions = on_root(
                self.comm, lambda: self._lines.start(frame.bodies)
            )
        relaxed = self._coupler if isinstance(self._coupler, Relaxed) and self.dofs else None
        trial = relaxed.start(self._flow, bodies) if relaxed else self._couple(bodies)
        self._flow.rewind(frame.placements, frame.water)
        self._added_mass.age = 0
        states = [
            replace(state, accelerations=tried.accelerations, load=tried.load)
            for state, tried in zip(frame.bodies, trial, strict=True)
        ]
        self._frames[0] = replace(frame, bodies=states)
        self._observe()

    def _limit(self) -> float:
        """The longest step that the case, the flow and the bodies allow."""
        time, bodies, cells = self.case.time, self._frames[0].bodies, self._setup.sizes.bodies
        limits = [self._flow.pace.limit, time.max_step or math.inf]
        for body, cell in zip(bodies, cells, strict=True):
            # In air the flow may cross many cells in a step, but a body may not.
            cell /= self.case.mesh.refine
            limits.append((time.courant or 1) * cell / (math.hypot(*body.velocity) or 1e-300))
        if len(self._frames) == 1:
            accelerations = np.ravel([body.accelerations for body in bodies])
            fastest = abs(accelerations * self._setup.bodies.lengths).max(initial=1e-300)
            limits.append(math.sqrt(self._flow.pace.smallest_cell / fastest))
        return min(limits)

    def _predict(self, step: Step) -> tuple[BodyStep, Placements]:
        """Move the bodies, the paddles and the mesh, and predict the flow."""
        bodies = BodyStep(self._setup.bodies, step, [frame.bodies for frame in self._frames])
        placements = body_placements(self._setup.geometry, bodies.predicted, bodies.predicted)
        if self._flow.paddles:
            placements |= self._flow.paddles.predict(step)
        self._place(step.time, placements)
        self._flow.predict(step)
        return bodies, placements

    def _place(self, time: float, placements: Placements) -> None:
        """Move the mesh, or make a new one if that spoils it."""
        can_remesh = self.case.mesh.remesh and self.case.body and not self.case.domain.file
        self._flow.place(time, placements)
        quality = self._flow.motion.quality()
        if quality < REMESH_QUALITY and can_remesh:
            self._tank = self._tank.remeshed(self._frames)
            self._progress = replace(self._progress, remeshes=self._progress.remeshes + 1)
            self._flow.place(time, placements)
            quality = self._flow.motion.quality()
        if quality < (REMESH_QUALITY if can_remesh else LEAST_QUALITY):
            if not self.case.domain.file:
                self._tank.check_gaps(placements)
            remedy = "Give the bodies and paddles more room, or lower time.max_step"
            if self.case.domain.file or not self.case.mesh.remesh:
                remedy = "Let fefloat mesh the case, with mesh.remesh = true, or limit the motion"
            cause = "a wall has moved or turned further than it can follow"
            if quality > 0:
                cause = f"a cell is down to {quality:.0%} of its shape, and would soon invert"
            raise RunError(f"the mesh is too distorted to go on: {cause}. {remedy}.")
        self._progress = replace(self._progress, quality=quality)

    def _couple(self, bodies: BodyStep) -> States:
        if self.dofs:
            states = self._coupler.couple(self._flow, bodies)
        else:
            states = bodies.finish(np.zeros(0), self._flow.project(bodies.coasting))
        if not all(np.isfinite(state.coordinates + state.load).all() for state in states):
            raise RunError("the run diverged: a body's motion or load is no longer finite.")
        return states

    def _observe(self) -> State:
        case, system, progress, frames = self.case, self._setup.bodies, self._progress, self._frames
        elevations = self._tank.instruments.elevations([gauge.position for gauge in case.gauge])
        samples = self._tank.instruments.samples([probe.position for probe in case.probe])
        water = self._flow.surface.volume if self._flow.surface else 0.0
        self.state = State(
            time=frames[0].time,
            steps=progress.steps,
            step_size=frames[0].time - frames[-1].time,
            bodies=dict(zip(system.names, frames[0].bodies, strict=True)),
            added_mass=self._added_mass.matrix,
            gauges={
                gauge.name: float(height)
                for gauge, height in zip(case.gauge, elevations, strict=True)
            },
            probes={probe.name: sample for probe, sample in zip(case.probe, samples, strict=True)},
            restraints=system.readings(frames[0].time, frames[0].bodies),
            tensions=self._tensions,
            water_volume=water * 2 ** len(self._setup.geometry.mirrors),
            volume_drift=(water - frames[0].water) / (progress.start_water or 1.0),
            mesh_quality=progress.quality,
            cells=self._flow.grid.cell_count,
            remeshes=progress.remeshes,
        )
        """The present state."""
        return self.state


class Resumable(Simulation):
    """A simulation that can be saved to a folder, and start from one."""

    def __init__(
        self,
        setup: Setup,
        calculator: AddedMassCalculator | None,
        comm: Comm,
        checkpoint: Path | None,
    ) -> None:
        self._prepare(setup, calculator, comm)
        if checkpoint is None:
            self._start()
            return
        self._tank, frames, self._progress = read_checkpoint(
            checkpoint, setup, comm, self._added_mass
        )
        self._frames = deque(frames, maxlen=2)
        if self.case.mooring:
            self._tensions = on_root(comm, lambda: self._lines.load(checkpoint, frames[0].bodies))
        self._observe()

    @property
    def is_landing(self) -> bool:
        """Whether the next step is shortened to land on the end time."""
        return is_landing([frame.time for frame in self._frames], self._limit(), self.case.time.end)

    def save(self, folder: Path) -> None:
        """Write all that the run needs to go on."""
        write_checkpoint(folder, self._tank, self._frames, self._progress, self._added_mass)
        if self.case.mooring:
            on_root(self.comm, lambda: self._lines.save(folder))

    def vertex_fields(self) -> dict[str, Floats]:
        """This rank's cells, with the fields at their corners."""
        return self._tank.instruments.at_vertices()
