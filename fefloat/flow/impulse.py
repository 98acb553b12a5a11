"""How the fluid answers an acceleration of the bodies: K P_j = N_j for each free direction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.flow.action import Response
from fefloat.flow.fields import Carry, Fields, Track
from fefloat.flow.projection import Projection
from fefloat.flow.surfaces.surface import Surface
from fefloat.flow.walls.hulls import Hulls
from fefloat.parallel import total


class _Solved(NamedTuple):
    """A row for each free direction."""

    pressures: Floats
    """P_j, ghosts included."""
    sources: Floats
    images: Floats
    """The owned entries of N_j, and of K P_j."""


class ImpulseProblems:
    """Their solutions are part of the flow's state, because each starts the next solve."""

    def __init__(self, fields: Fields, projection: Projection, hulls: Hulls) -> None:
        self.projection, self.hulls, self.copies = projection, hulls, fields.model.copies
        space = fields.grid.pressure_space
        self.tracks = [fields.track(space, f"impulse{j}", Carry.AFRESH) for j in hulls.free]

    def at(self, step: Step) -> "Impulses":
        """Those of the present mesh and density. They are solved when they are first needed."""
        return Impulses(self, step)

    def solve(self, step: Step) -> _Solved:
        """Inexactly: the added mass is variational, so its error is the square of theirs."""
        projection, mine = self.projection, self.projection.owned
        pressures = np.empty((len(self.tracks), len(projection.fixed)))
        sources, images = np.empty((2, len(self.tracks), mine.stop))
        for j, (track, unit) in enumerate(zip(self.tracks, self.hulls.units, strict=True)):
            source, guess = self.hulls.flux(unit), step.extrapolate(track.past)
            pressures[j], images[j] = self._column(source, guess, self._may_rest(step, j, track))
            sources[j] = source[mine]
        return _Solved(pressures, sources, images)

    def _column(self, source: Floats, guess: Floats, may_rest: bool) -> tuple[Floats, Floats]:
        projection, solver, mine = self.projection, self.projection.solver, self.projection.owned
        if may_rest:
            image = solver.multiply(guess)
            if solver.is_nearly_solved(source[mine], guess[mine], image, projection.inexact / 2):
                return guess, image
        pressure = projection.solve(source, guess, exact=False)
        return pressure, solver.multiply(pressure)

    def _may_rest(self, step: Step, column: int, track: Track) -> bool:
        """If the last step solved them too, they take turns to keep their extrapolation."""
        is_its_turn = step.number > 2 and (step.number + column) % 2 == 1
        return is_its_turn and self.projection.grid.comm.allreduce(
            bool((track.past[0] != track.past[1]).any())
        )


class Impulses:
    """The impulse problems of one step."""

    def __init__(self, problems: ImpulseProblems, step: Step) -> None:
        self._problems, self._step = problems, step
        self._solution: _Solved | None = None
        self._yielded: tuple[_Solved | None, Floats | float] = None, 0.0
        self._hulls, self._mine = problems.hulls, problems.projection.owned

    def added_mass(self) -> Floats:
        """A_ij = N_i · P_j."""
        pressures, sources, images = self._solved()
        work = pressures[:, self._mine] @ (sources - images / 2).T
        return self._whole(work + work.T)

    def yielded(self, surface: Surface) -> Floats | float:
        """The part of the newest added mass that a surface which stood at p = 0 would not give."""
        if self._yielded[0] is not self._solution or self._solution is None:
            share = surface.yielded(self._newest())
            self._yielded = (
                self._solution,
                share if isinstance(share, float) else self._whole(share),
            )
        return self._yielded[1]

    def missing_load(self, source: Floats, pressure: Floats) -> Floats:
        """The load that an inexact solution of K p = source leaves out, shaped (bodies, 6).

        K is symmetric, so that is P_j · (source − K p), and needs no further solve.
        """
        (pressures, _, images), mine = self._solved(), self._mine
        missing = self._whole(pressures[:, mine] @ source[mine] - images @ pressure[mine])
        return (self._hulls.units.T @ missing).T

    def resistance(self, responses: Sequence[Response], is_fresh: bool) -> Floats:
        """The load per acceleration, against it, of a term with these responses."""
        impulses = self._solved().pressures if is_fresh else self._last()
        loads = np.transpose([each.load.ravel()[self._hulls.free] for each in responses])
        gathered = [np.broadcast_to(r.gathered, len(impulses[0]))[self._mine] for r in responses]
        pressures = np.array([[impulse[self._mine] @ g for g in gathered] for impulse in impulses])
        return -self._step.h * loads - self._whole(pressures)

    def pressure(self, change: Floats) -> Floats | float:
        """A guess of the pressure that a change of the bodies' velocities sets up in this step."""
        speeds = -change.ravel()[self._hulls.free] / self._step.h
        return sum((x * impulse for x, impulse in zip(speeds, self._newest(), strict=True)), 0.0)

    def commit(self) -> None:
        """Write the tracks."""
        for track, impulse in zip(self._problems.tracks, self._newest(), strict=True):
            track.now[:] = impulse

    def _solved(self) -> _Solved:
        self._solution = self._solution or self._problems.solve(self._step)
        return self._solution

    def _last(self) -> list[Floats]:
        return [track.past[0] for track in self._problems.tracks]

    def _newest(self) -> Floats | list[Floats]:
        return self._solution.pressures if self._solution else self._last()

    def _whole(self, share: Floats) -> Floats:
        return self._problems.copies * total(self._problems.projection.grid.comm, share)
