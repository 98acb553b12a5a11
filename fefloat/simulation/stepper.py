"""One time step, from the bodies' prediction to the new state."""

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
from fefloat.coupling.members import Members
from fefloat.coupling.ramp import RampForcing
from fefloat.coupling.relaxed import Relaxed
from fefloat.coupling.walls import wall_velocities
from fefloat.errors import BlowUpError, RunError
from fefloat.flow.action import Action, Effect, Result
from fefloat.flow.history import rewind
from fefloat.flow.solver import Flow, Placements
from fefloat.flow.step import FlowStep
from fefloat.parallel import Comm, on_root, one_blas_thread, together
from fefloat.progress import phase
from fefloat.setup.preparation import Setup
from fefloat.simulation.clearance import check_clear
from fefloat.simulation.course import Course, Progress
from fefloat.simulation.energy import Energy
from fefloat.simulation.health import Health
from fefloat.simulation.loads import LoadParts, parts_of
from fefloat.simulation.state import State
from fefloat.simulation.stepping import is_landing
from fefloat.simulation.tank import Frame, Tank, placements_of
from fefloat.simulation.trouble import located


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
    controls: dict[str, bytes] = field(default_factory=dict)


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
        self._ramp = RampForcing(setup.basin, setup.movers(), len(setup.case.body))
        self._tensions: dict[str, float] = {}
        self._health = Health()
        self._loads = len(setup.case.body) * [LoadParts(*np.zeros((4, 6)))]

        begin = saved or _at_start(setup, comm)
        self._course = Course(begin.tank, begin.frames, begin.progress)
        self._added_mass.last = begin.added_mass
        for name, control in begin.controls.items():
            setup.bodies.controls[name].load(control)
        with together(comm):
            if setup.mooring and comm.rank == 0:
                self._lines = Lines(setup.mooring, self._course.frames[0].bodies, setup.basin)
        if not saved:
            self._try_first_step()
        elif self._setup.mooring:
            self._tensions = on_root(comm, lambda: self._lines.load(saved.lines))
        self.state = self._observe()

    @property
    def tank(self) -> Tank:
        """The present mesh, with its flow."""
        return self._course.tank

    @property
    def flow(self) -> Flow:
        """On the present mesh."""
        return self.tank.flow

    @property
    def is_landing(self) -> bool:
        """Whether the next step is shortened to land on the end time."""
        times = [frame.time for frame in self._course.frames]
        return is_landing(times, self._course.limit(), self._setup.stepping.end)

    @property
    def _is_judged(self) -> bool:
        """A linearised surface does not keep a stream's energy, so a slow gain means nothing."""
        return self.flow.model.scheme.surface != "linearised"

    @one_blas_thread()
    def step(self) -> State:
        """Advance by one adaptive step. A run that cannot go on raises `RunError`."""
        try:
            self._course.progress.sizes.check(self.state.step_size)
            self._advance()
            energy, coupler = self._course.progress.energy, self._coupler
            will_explain = isinstance(coupler, Relaxed) and coupler.is_swinging
            is_fatal = self._is_judged and energy.has_blown_up(self._course.progress.steps)
            if is_fatal and not will_explain:
                raise BlowUpError(f"the run blew up: {energy.warnings()[0]}")
        except BlowUpError as error:
            raise located(error, self.tank) from None
        self.state = self._observe()
        return self.state

    def warnings(self, state: State) -> list[str]:
        """About what the run has come to."""
        basin, starts = self._setup.basin, self._setup.bodies.start
        drifts = [
            warning
            for (name, body), start in zip(state.bodies.items(), starts, strict=True)
            for warning in basin.about_drift(name, start.position, body.position)
        ]
        return [
            *drifts,
            *(state.energy.warnings() if self._is_judged else ()),
            *self._course.progress.lapses.warnings(state.steps),
        ]

    def rigging(self) -> dict[str, Floats]:
        """What pictures show besides the mesh. Only rank 0 has any rows.

        These are the ends of the mooring's segments, those of the Morison members with their
        diameters, each mirror plane's axis and place, and the still level.
        """
        members = [
            [*state.locate(np.array(end)), member.diameter]
            for body, state in zip(self.case.body, self.state.bodies.values(), strict=True)
            for member in body.member
            for end in member.ends * member.morison
        ]
        is_root = self.comm.rank == 0
        lines = self._lines.segments() if self._setup.mooring and is_root else np.zeros((0, 3))
        return {
            "lines": lines,
            "members": np.reshape(members * is_root, (-1, 4)),
            "mirrors": np.reshape([*self.flow.model.mirrors.items()] * is_root, (-1, 2)),
            "level": np.array([self.flow.model.level] * is_root, float),
        }

    def save(self) -> Saved:
        """The run as it stands. It shares the tank, so write it before the next step."""
        with together(self.comm):
            lines = self._lines.save() if self._setup.mooring and self.comm.rank == 0 else {}
        return Saved(
            self.tank,
            list(self._course.frames),
            self._course.progress,
            self._added_mass.last,
            lines,
            {name: control.save() for name, control in self._setup.bodies.controls.items()},
        )

    def _advance(self) -> None:
        try:
            step, bodies, placements = self._course.move()
        except RunError:  # A body that is thrown at a wall is no case of contact.
            for warning in self._course.progress.energy.warnings():
                raise BlowUpError(f"the run blew up: {warning}") from None
            raise
        check_clear(self.tank.setup, placements)
        self._setup.bodies.ask_controllers(step.time, bodies.predicted)
        flow, (lift, buoyancy) = self._flow_step(bodies, placements)
        if self._setup.mooring:
            bodies.external, self._tensions = on_root(
                self.comm, lambda: self._lines.advance(step, bodies.predicted)
            )
        result, states = self._couple(flow, bodies)
        self._part_loads(result, states, lift)

        if states and not flow.flow.motion.top:
            # A level set is carried explicitly, and needs the velocity that the mesh goes on with.
            pairs = zip(bodies.predicted, states, strict=True)
            moving = [replace(posed, velocities=ended.velocities) for posed, ended in pairs]
            placements |= placements_of(self._setup, moving)
            flow.flow.drive(placements)
        flow.commit(result)
        self._course.frames.appendleft(Frame(step.time, states, placements, flow.surface.water))
        progress, surface = self._course.progress, flow.surface
        correction = surface.correction / (progress.start_water or 1.0)
        self._health = Health(not surface.has_converged, flow.carried.held_cells, correction)
        lapses, sizes = progress.lapses.after(self._health), progress.sizes.after(step)
        self._course.progress = replace(
            progress, steps=progress.steps + 1, lapses=lapses, sizes=sizes
        )
        self._account(flow, bodies.predicted, bodies.external, buoyancy)

    def _flow_step(
        self, bodies: BodyStep, placements: Placements
    ) -> tuple[FlowStep, tuple[Floats, float]]:
        """With the loads that the mesh does not give. The buoyancy and its energy come second."""
        setup, (load, energy) = self._setup, self._course.buoyancy(placements)
        flow = FlowStep.predict(self.flow, bodies.step, wall_velocities(bodies.predicted))
        flow = flow.including(Action(Effect(load=load + self._ramp(bodies.step.time, placements))))
        if setup.strips:
            members = Members(setup.strips, bodies, self.tank.instruments, setup.flow.moves)
            flow = flow.including(members)
        return flow, (load, energy)

    def _part_loads(self, result: Result, states: States, lift: Floats) -> None:
        totals = np.reshape([state.load for state in states], (-1, 6))
        still = lift + self.flow.surface.still_load()
        self._loads = parts_of(result, totals, still, self._setup.flow.moves)

    def _account(
        self, flow: FlowStep, meshed: States, lines: Floats | float, buoyancy: float
    ) -> None:
        """Enter the newest frame into the energy account, or open that."""
        frame, energy = self._course.frames[0], self._course.progress.energy
        held, powers, stream = self.tank.energies(frame, meshed, lines, buoyancy)
        for action in flow.actions:
            powers |= action.powers(wall_velocities(frame.bodies))
        if energy.held:
            energy = energy.after(
                frame.time, frame.time - self._course.frames[1].time, held, powers, stream
            )
        else:
            energy = Energy.opened(held, powers, stream, self.tank.least_energy(held))
        self._course.progress = replace(self._course.progress, energy=energy)

    @phase("finding the first loads")
    def _try_first_step(self) -> None:
        """A short trial step, which is not kept, gives the loads and the pressure at t = 0."""
        (frame,), instant = self._course.frames, 1e-3 * self._course.limit()
        bodies, placements = self._course.predict(Step(instant, instant))
        flow, (lift, _) = self._flow_step(bodies, placements)
        if self._setup.mooring:
            bodies.external, self._tensions = on_root(
                self.comm, lambda: self._lines.start(frame.bodies)
            )
        relaxed = self._coupler if isinstance(self._coupler, Relaxed) and self.dofs else None
        result, trial = relaxed.start(flow, bodies) if relaxed else self._couple(flow, bodies)
        self._part_loads(result, trial, lift)
        rewind(self.flow, frame.moment)
        self.flow.fields.pressure.x.array[:] = result.whole_pressure
        self._added_mass.last = self._added_mass.last._replace(age=0)
        states = [
            replace(state, accelerations=tried.accelerations, load=tried.load)
            for state, tried in zip(frame.bodies, trial, strict=True)
        ]
        self._course.frames[0] = replace(frame, bodies=states)
        self._account(flow, states, bodies.external, self._course.buoyancy(frame.placements)[1])

    def _couple(self, flow: FlowStep, bodies: BodyStep) -> tuple[Result, States]:
        if self.dofs:
            result, states = self._coupler.couple(flow, bodies)
        else:
            result = flow.project(bodies.coasting)
            states = bodies.finish(np.zeros(0), result.load)
        if not all(np.isfinite(state.coordinates + state.load).all() for state in states):
            raise RunError("the run diverged: a body's motion or load is no longer finite.")
        return result, states

    def _observe(self) -> State:
        case, system, progress, frames = (
            self.case,
            self._setup.bodies,
            self._course.progress,
            self._course.frames,
        )
        elevations = self.tank.instruments.elevations([gauge.position for gauge in case.gauge])
        volume, water = self.flow.surface.volume, frames[0].water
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
            water_volume=(volume - water.surplus) * self.flow.model.copies,
            volume_drift=(volume - water.expected) / (progress.start_water or 1.0),
            mesh_quality=progress.quality,
            cells=self.flow.grid.cell_count,
            remeshes=progress.remeshes,
            energy=progress.energy,
            health=self._health,
            captured_from=progress.captured_from,
            captured_for=progress.captured_for,
            loads=dict(zip(system.names, self._loads, strict=True)),
        )


def _at_start(setup: Setup, comm: Comm) -> Saved:
    tank, frame = Tank.at_start(setup, comm)
    is_captured = tank.setup.flow.scheme.surface == "captured"
    progress = Progress(frame.water.expected, captured_from=0.0 if is_captured else None)
    return Saved(tank, [frame], progress, LastAddedMass(), {})
