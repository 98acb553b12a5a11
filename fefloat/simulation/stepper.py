"""One time step, from the bodies' prediction to the new state."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.mooring import Lines
from fefloat.bodies.system import BodyStep, States
from fefloat.clock import Step
from fefloat.coupling.added_mass import (
    AddedMass,
    AddedMassCalculator,
    LastAddedMass,
    impulse_calculator,
)
from fefloat.coupling.floatstepper import FloatStepper
from fefloat.coupling.members import StepWithMembers
from fefloat.coupling.relaxed import Relaxed
from fefloat.coupling.walls import wall_velocities
from fefloat.errors import RunError
from fefloat.flow.solver import Flow, Placements
from fefloat.flow.step import FlowStep
from fefloat.parallel import Comm, on_root, one_blas_thread, together
from fefloat.progress import phase
from fefloat.setup.advice import about_drift
from fefloat.setup.preparation import Setup
from fefloat.simulation.energy import Energy
from fefloat.simulation.state import State
from fefloat.simulation.stepping import is_landing, next_step
from fefloat.simulation.tank import Frame, Tank, placements_of

REMESH_QUALITY = 0.4
LEAST_QUALITY = 0.1
HALVINGS = 4


@dataclass(frozen=True)
class Progress:
    """What a run has counted so far."""

    start_water: float
    steps: int = 0
    remeshes: int = 0
    quality: float = 1.0
    energy: Energy = field(default_factory=Energy)


@dataclass(frozen=True)
class Saved:
    """All that a run needs to go on."""

    tank: Tank
    frames: list[Frame]
    """The newest first."""
    progress: Progress
    added_mass: LastAddedMass
    lines: dict[str, Any]
    """The mooring's state, on rank 0."""


class Stepper:
    """Advances a set-up from t = 0, or from where a run was `saved`."""

    def __init__(
        self,
        setup: Setup,
        calculator: AddedMassCalculator | None,
        comm: Comm,
        saved: Saved | None = None,
    ) -> None:
        self.case, self.comm, self._setup = setup.case, comm, setup
        self.dofs = setup.bodies.dofs
        coupling = setup.case.coupling
        self._added_mass = AddedMass(calculator or impulse_calculator, coupling.added_mass_every)
        is_relaxed = coupling.scheme != "floatstepper"
        self._coupler = Relaxed(coupling) if is_relaxed else FloatStepper(self._added_mass)
        self._tensions: dict[str, float] = {}

        begin = saved or _at_start(setup, comm)
        self.tank, self._progress = begin.tank, begin.progress
        self._frames, self._added_mass.last = deque(begin.frames, maxlen=2), begin.added_mass
        with together(comm):
            if setup.mooring and comm.rank == 0:
                self._lines = Lines(setup.mooring, self._frames[0].bodies, setup.basin)
        if not saved:
            self._try_first_step()
        elif self.case.mooring:
            self._tensions = on_root(comm, lambda: self._lines.load(saved.lines))
        self.state = self._observe()

    @property
    def flow(self) -> Flow:
        """On the present mesh."""
        return self.tank.flow

    @property
    def is_landing(self) -> bool:
        """Whether the next step is shortened to land on the end time."""
        return is_landing([frame.time for frame in self._frames], self._limit(), self.case.time.end)

    @one_blas_thread()
    def step(self) -> State:
        """Advance by one adaptive step. A run that cannot go on raises `RunError`."""
        self._advance()
        energy, coupler = self._progress.energy, self._coupler
        will_explain = isinstance(coupler, Relaxed) and coupler.is_swinging
        if energy.has_blown_up(self._progress.steps) and not will_explain:
            raise RunError(f"the run blew up: {energy.warnings()[0]}")
        self.state = self._observe()
        return self.state

    def warnings(self, state: State) -> list[str]:
        """About what the run has come to."""
        positions = {name: body.position for name, body in state.bodies.items()}
        return [*about_drift(self.case, self._setup.basin, positions), *state.energy.warnings()]

    def save(self) -> Saved:
        """The run as it stands. It shares the tank, so write it before the next step."""
        with together(self.comm):
            lines = self._lines.save() if self.case.mooring and self.comm.rank == 0 else {}
        return Saved(self.tank, list(self._frames), self._progress, self._added_mass.last, lines)

    def _advance(self) -> None:
        try:
            step, bodies, placements = self._move(self._limit())
        except RunError:  # A body that is thrown at a wall is no case of contact.
            for warning in self._progress.energy.warnings():
                raise RunError(f"the run blew up: {warning}") from None
            raise
        self.tank.check_clear(placements)
        flow = self._flow_step(bodies)
        if self.case.mooring:
            bodies.external, self._tensions = on_root(
                self.comm, lambda: self._lines.advance(step, bodies.predicted)
            )
        states = self._couple(flow, bodies)

        placements |= placements_of(self._setup, bodies.predicted, states)
        flow.finish()
        self.flow.commit(step.time, placements)
        water, surplus = self.flow.expected_water, step.backward(f.surplus for f in self._frames)
        surplus += self.flow.surface.surplus if self.flow.surface else 0.0
        self._frames.appendleft(Frame(step.time, states, placements, water, surplus))
        self._progress = replace(self._progress, steps=self._progress.steps + 1)
        self._account(flow, bodies.predicted, bodies.external)

    def _flow_step(self, bodies: BodyStep) -> FlowStep:
        if self._setup.strips:
            return StepWithMembers(self.flow, self.tank.instruments, bodies, self._setup.strips)
        return FlowStep(self.flow, bodies.step)

    def _account(self, flow: FlowStep, meshed: States, lines: Floats | float) -> None:
        """Enter the newest frame into the energy account, or open that."""
        frame, energy = self._frames[0], self._progress.energy
        held, powers = self.tank.energies(frame, meshed, lines)
        if isinstance(flow, StepWithMembers):
            velocities = wall_velocities(frame.bodies)
            powers["members"] = float(np.sum(flow.on_members(velocities) * velocities))
        if energy.held:
            energy = energy.after(frame.time, frame.time - self._frames[1].time, held, powers)
        else:
            energy = Energy.opened(held, powers, self.tank.least_energy(held))
        self._progress = replace(self._progress, energy=energy)

    @phase("finding the first loads")
    def _try_first_step(self) -> None:
        """A short trial step, which is not kept, gives the loads and the pressure at t = 0."""
        (frame,), instant = self._frames, 1e-3 * self._limit()
        bodies, _ = self._predict(Step(instant, instant))
        flow = self._flow_step(bodies)
        if self.case.mooring:
            bodies.external, self._tensions = on_root(
                self.comm, lambda: self._lines.start(frame.bodies)
            )
        relaxed = self._coupler if isinstance(self._coupler, Relaxed) and self.dofs else None
        trial = relaxed.start(flow, bodies) if relaxed else self._couple(flow, bodies)
        self.flow.rewind(frame.placements, frame.water)
        self._added_mass.last = self._added_mass.last._replace(age=0)
        states = [
            replace(state, accelerations=tried.accelerations, load=tried.load)
            for state, tried in zip(frame.bodies, trial, strict=True)
        ]
        self._frames[0] = replace(frame, bodies=states)
        self._account(flow, states, bodies.external)

    def _limit(self) -> float:
        """The longest step that the case, the flow and the bodies allow."""
        time, bodies, cells = self.case.time, self._frames[0].bodies, self._setup.sizes.bodies
        limits = [self.flow.pace.limit, time.max_step or math.inf]
        for body, cell in zip(bodies, cells, strict=True):
            # In air the flow may cross many cells in a step, but a body may not.
            cell /= self.case.mesh.refine
            limits.append((time.courant or 1) * cell / (math.hypot(*body.velocity) or 1e-300))
        if len(self._frames) == 1:
            accelerations = np.ravel([body.accelerations for body in bodies])
            fastest = abs(accelerations * self._setup.bodies.lengths).max(initial=1e-300)
            limits.append(math.sqrt(self.flow.pace.smallest_cell / fastest))
        return min(limits)

    def _predict(self, step: Step) -> tuple[BodyStep, Placements]:
        """Move the bodies, the paddles and the mesh."""
        bodies = BodyStep(self._setup.bodies, step, [frame.bodies for frame in self._frames])
        placements = placements_of(self._setup, bodies.predicted, bodies.predicted)
        if self.flow.paddles:
            placements |= self.flow.paddles.predict(step)
        self.flow.place(step.time, placements)
        return bodies, placements

    def _move(self, limit: float) -> tuple[Step, BodyStep, Placements]:
        """The next step. If it spoils the mesh it gets a new one, and then is halved."""
        can_remesh = self.case.mesh.remesh and self.case.body and not self.case.domain.file
        for attempt in range(2 + HALVINGS if can_remesh else 1):
            if attempt == 1:
                self.tank, frames = self.tank.remeshed(self._frames)
                self._frames = deque(frames, maxlen=2)
                self._progress = replace(self._progress, remeshes=self._progress.remeshes + 1)
            step = next_step([frame.time for frame in self._frames], limit, self.case.time.end)
            bodies, placements = self._predict(step := replace(step, number=self._progress.steps))
            quality = self.flow.motion.quality()
            if quality >= (REMESH_QUALITY if can_remesh else LEAST_QUALITY):
                self._progress = replace(self._progress, quality=quality)
                return step, bodies, placements
            limit = step.size / 2 if attempt else limit
        raise self.tank.distortion(placements, quality)

    def _couple(self, flow: FlowStep, bodies: BodyStep) -> States:
        if self.dofs:
            states = self._coupler.couple(flow, bodies)
        else:
            states = bodies.finish(np.zeros(0), flow.project(bodies.coasting))
        if not all(np.isfinite(state.coordinates + state.load).all() for state in states):
            raise RunError("the run diverged: a body's motion or load is no longer finite.")
        return states

    def _observe(self) -> State:
        case, system, progress, frames = self.case, self._setup.bodies, self._progress, self._frames
        elevations = self.tank.instruments.elevations([gauge.position for gauge in case.gauge])
        water = self.flow.surface.volume if self.flow.surface else 0.0
        return State(
            time=frames[0].time,
            steps=progress.steps,
            step_size=frames[0].time - frames[-1].time,
            bodies=dict(zip(system.names, frames[0].bodies, strict=True)),
            added_mass=self._added_mass.last.matrix,
            gauges={
                gauge.name: float(height)
                for gauge, height in zip(case.gauge, elevations, strict=True)
            },
            probes=self.tank.probes(frames[0]),
            restraints=system.readings(frames[0].time, frames[0].bodies),
            tensions=self._tensions,
            water_volume=(water - frames[0].surplus) * 2 ** len(self._setup.geometry.mirrors),
            volume_drift=(water - frames[0].water) / (progress.start_water or 1.0),
            mesh_quality=progress.quality,
            cells=self.flow.grid.cell_count,
            remeshes=progress.remeshes,
            energy=progress.energy,
        )


def _at_start(setup: Setup, comm: Comm) -> Saved:
    tank, frame = Tank.at_start(setup, comm)
    return Saved(tank, [frame], Progress(start_water=frame.water), LastAddedMass(), {})
