"""The mesh that a run is on, and its move to the next step, for which it may get another."""

import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from fefloat.bodies.system import BodyStep
from fefloat.clock import Step
from fefloat.coupling.buoyancy import Buoyancy
from fefloat.errors import CaseError, RunError
from fefloat.flow.history import rewind
from fefloat.flow.solver import Flow, Placements
from fefloat.simulation.clearance import distortion
from fefloat.simulation.energy import Energy
from fefloat.simulation.health import Lapses
from fefloat.simulation.stepping import StepSizes, next_step
from fefloat.simulation.tank import FITTED_QUALITY, Frame, Tank, placements_of

REMESH_QUALITY = 0.4
LEAST_QUALITY = 0.1
SHORTEST_USE = 8
"""In steps. If a mesh that follows the surface is spoilt sooner, the next would be too."""
HALVINGS = 4


@dataclass(frozen=True)
class Progress:
    """What a run has counted so far."""

    start_water: float
    steps: int = 0
    remeshes: int = 0
    quality: float = 1.0
    energy: Energy = field(default_factory=Energy)
    lapses: Lapses = field(default_factory=Lapses)
    sizes: StepSizes = field(default_factory=StepSizes)
    meshed_at: int = 0
    """The steps before the present mesh."""
    captured_from: float | None = None
    captured_for: str = ""
    """Why the run has handed over to the captured surface, if it has."""


class Course:
    """`frames` are the last two, with the newest first."""

    def __init__(self, tank: Tank, frames: list[Frame], progress: Progress) -> None:
        self.progress = progress
        self._use(tank, frames)

    @property
    def flow(self) -> Flow:
        """On the present mesh."""
        return self.tank.flow

    def limit(self) -> float:
        """The longest step that the case, the flow and the bodies allow."""
        stepping, bodies = self.setup.stepping, self.frames[0].bodies
        limits = [self.flow.longest_step, stepping.longest]
        for body, travel in zip(bodies, stepping.body_travel, strict=True):
            limits.append(travel / (math.hypot(*body.velocity) or 1e-300))
        if len(self.frames) == 1:
            accelerations = np.ravel([body.accelerations for body in bodies])
            fastest = abs(accelerations * self.setup.bodies.lengths).max(initial=1e-300)
            limits.append(math.sqrt(self.flow.crossings.smallest_cell / fastest))
        return min(limits)

    def predict(self, step: Step) -> tuple[BodyStep, Placements]:
        """Move the bodies, the paddles and the mesh."""
        bodies = BodyStep(self.setup.bodies, step, [frame.bodies for frame in self.frames])
        placements = placements_of(self.setup, bodies.predicted)
        placements |= self.flow.paddles.predict(step)
        self.flow.surface.foresee(step)
        self.flow.place(step.time, placements)
        return bodies, placements

    def move(self) -> tuple[Step, BodyStep, Placements]:
        """The next step. If it spoils the mesh it gets a new one, and then is halved."""
        if self.flow.motion.top and (moved := self._move_fitted(self.limit())):
            return moved
        limit, can_remesh = self.limit(), self.setup.stepping.can_remesh
        for attempt in range(2 + HALVINGS if can_remesh else 1):
            if attempt == 1:
                self._remesh()
            step, bodies, placements = self._try(limit)
            if self.progress.quality >= (REMESH_QUALITY if can_remesh else LEAST_QUALITY):
                return step, bodies, placements
            limit = step.size / 2 if attempt else limit
        raise distortion(self.setup, placements, self.progress.quality)

    def _move_fitted(self, limit: float) -> tuple[Step, BodyStep, Placements] | None:
        """The same for a mesh that follows the surface. If none can, the run is handed over."""
        moved, before = self._try(limit), (self.tank, list(self.frames))
        reason, progress = self.tank.breach(), self.progress
        if not reason and progress.quality >= FITTED_QUALITY:
            return moved
        is_worth_it = progress.steps - progress.meshed_at >= SHORTEST_USE or not progress.remeshes
        if not reason and self.setup.stepping.can_remesh and is_worth_it:
            try:
                self._remesh()
                moved = self._try(limit)
                is_alike = self.tank.waterlines == before[0].waterlines
                if is_alike and not self.tank.breach() and self.progress.quality >= FITTED_QUALITY:
                    return moved
            except RunError:  # The captured surface's mesh will tell of any contact.
                reason = "no new mesh could be made to follow it"
        self._use(*before)
        self.progress = progress
        self._hand_over(reason or "it moves further than a mesh can follow")
        return None

    def _try(self, limit: float) -> tuple[Step, BodyStep, Placements]:
        step = next_step([frame.time for frame in self.frames], limit, self.setup.stepping.end)
        bodies, placements = self.predict(step := replace(step, number=self.progress.steps))
        self.progress = replace(self.progress, quality=self.flow.motion.quality())
        return step, bodies, placements

    def _remesh(self) -> None:
        self._use(*self.tank.remeshed(self.frames))
        progress = self.progress
        self.progress = replace(progress, remeshes=progress.remeshes + 1, meshed_at=progress.steps)

    def _hand_over(self, reason: str) -> None:
        if self.setup.case.is_fitted:
            raise RunError(
                f'the mesh cannot follow the surface: {reason}. Remove surface.model = "fitted".'
            )
        # The next step may be far shorter, and must not make up for the last one's prediction.
        posed = [
            replace(frame, placements=frame.placements | placements_of(self.setup, frame.bodies))
            for frame in self.frames
        ]
        self._use(self.tank, posed)
        rewind(self.flow, self.frames[0].moment)
        before = self._held()
        try:
            self._use(*self.tank.handed_over(self.frames))
        except CaseError as error:
            raise RunError(f"the surface has to be captured, since {reason}. But {error}") from None
        held, progress = self._held(), self.progress
        changes = {key: held[key] - before[key] for key in held}
        energy = progress.energy.remeasured(changes, self.tank.least_energy(held))
        time = self.frames[0].time
        self.progress = replace(progress, energy=energy, captured_from=time, captured_for=reason)

    def _held(self) -> dict[str, float]:
        frame = self.frames[0]
        return self.tank.energies(frame, frame.bodies, 0.0, self.buoyancy(frame.placements)[1])[0]

    def _use(self, tank: Tank, frames: list[Frame]) -> None:
        self.tank, self.frames, self.setup = tank, deque(frames, maxlen=2), (setup := tank.setup)
        self.buoyancy = Buoyancy(setup.bodies.model.water, setup.geometry, setup.flow)
