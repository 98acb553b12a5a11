"""The lines during a run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.mooring.plan import MooringPlan
from fefloat.bodies.mooring.system import MoorDynError, System
from fefloat.bodies.state import BodyState
from fefloat.case.moordyn import Failure
from fefloat.clock import Step
from fefloat.errors import CaseError, RunError
from fefloat.waves.basin import Basin

type Pull = tuple[Floats, dict[str, float]]
"""The lines' load on the bodies, shaped (bodies, 6), and each line's tension."""


class Lines:
    """Failures are made here, since MoorDyn's own test of their time is inverted."""

    def __init__(self, plan: MooringPlan, states: Sequence[BodyState], basin: Basin) -> None:
        self._basin = basin if plan.is_stirred else None
        self._plan, self._places, self.time = plan, plan.fairleads(states), 0.0
        self._loose: list[tuple[int, int]] = []
        """The point and the line of each failure so far."""
        self._start, self._path = plan.rest.places, list[Floats]()
        """For lines that remember: each step's time and size, and the fairleads' places."""
        with _failing("cannot start"):
            self.system = System(plan, self._places, settle=False)

    def start(self, states: Sequence[BodyState]) -> Pull:
        """With the lines at rest."""
        rest = self._plan.rest
        with _failing("cannot start"):
            self.system.load(rest.state)
        return self._plan.loads(states, rest.forces), rest.tensions

    def advance(self, step: Step, states: Sequence[BodyState]) -> Pull:
        """Take the fairleads to where these bodies have them, once per step."""
        forces = self._move(step.time, step.size, self._plan.fairleads(states))
        return self._plan.loads(states, forces), tensions(self._plan, self.system, self._loose)

    def segments(self) -> Floats:
        """Both ends of each, in the tank's axes."""
        plan = self._plan
        shapes = [self.system.shape(line) for line in range(1, len(plan.file.lines) + 1)]
        ends = np.concatenate([shape.repeat(2, axis=0)[1:-1] for shape in shapes])
        return np.asarray(plan.origin + (ends + np.array([0, 0, plan.lowered])) @ plan.axes)

    def save(self) -> dict[str, Any]:
        """The lines' state, as arrays."""
        return {
            "state": np.frombuffer(self.system.save(), np.uint8),
            "places": self._places,
            "time": self.time,
            "loose": np.array(self._loose, int),
            "lowered": self._plan.lowered,
            "path": np.array(self._path),
        }

    def load(self, saved: dict[str, Any]) -> dict[str, float]:
        """Go on from what `save` gave, and give the tensions."""
        if self._plan.file.has_memory and saved["time"]:
            return self._replay(saved.get("path", ()))
        self.time = float(saved["time"])
        with _failing("cannot read its checkpoint"):
            if saved.get("lowered", 0.0) != self._plan.lowered:  # Release 0.1 had them in the air.
                self.system = System(self._plan, self._places, settle=True)
                return tensions(self._plan, self.system)
            self._loose = list(map(tuple, np.reshape(saved.get("loose", ()), (-1, 2)).tolist()))
            self._places = saved["places"]
            if self._loose:
                self.system = System(self._plan, self._places, False, self._loose)
            self.system.load(saved["state"].tobytes())
        return tensions(self._plan, self.system, self._loose)

    def _move(self, time: float, size: float, places: Floats) -> Floats:
        """The forces on the fairleads, at the end of a step to these places."""
        with _failing("failed. A smaller dtM in the mooring file usually helps"):
            for failure in self._plan.file.failures:
                for line in failure.lines if self._is_due(failure, time) else ():
                    self._release(failure.point, line)
            if self._basin:
                self._stir(self._basin, time, size)
            forces = self.system.step(self._places, (places - self._places) / size, self.time, size)
        self._places, self.time = places, time
        if self._plan.file.has_memory:
            self._path.append(np.array([time, size, *places.ravel()]))
        return forces

    def _replay(self, path: Sequence[Floats]) -> dict[str, float]:
        """Lines that remember are taken along their whole path again."""
        if not len(path):
            raise CaseError(
                f"cannot resume: the checkpoint lacks the history of the Syrope lines in "
                f"{self._plan.file.path.name}, so their tensions would be wrong. Use --overwrite."
            )
        with _failing("cannot start"):
            self.system = System(self._plan, self._start, settle=False)
            self.system.load(self._plan.rest.state)
        self._places, self.time = self._start, 0.0
        for row in path:
            self._move(float(row[0]), float(row[1]), row[2:].reshape(-1, 3))
        return tensions(self._plan, self.system, self._loose)

    def _stir(self, basin: Basin, time: float, size: float) -> None:
        """The incident waves and the current, as they are in the middle of the step."""
        plan, dim = self._plan, len(basin.incident.site.current) + 1
        points = (plan.origin + self.system.nodes() @ plan.axes)[:, :dim]
        # Lines may reach below the case's floor. The waves go on fading there.
        below = np.maximum(basin.box[0, -1] - points[:, -1:], 0)
        points[:, -1:] += below
        fading = np.exp(-2 * np.pi * below / basin.incident.wavelength)
        current = basin.incident.current(points, time)
        before, after = (
            (current + fading * (basin.arrived(points, t) - current)) @ plan.axes.T[:dim]
            for t in (self.time, time)
        )
        self.system.stir((before + after) / 2, (after - before) / size, self.time)

    def _is_due(self, failure: Failure, time: float) -> bool:
        ends = (self._plan.file.lines[line - 1][2] for line in failure.lines)
        pulls = (
            self.system.tension(line, end_b == failure.point)
            for line, (_, end_b) in zip(failure.lines, ends, strict=True)
        )
        return time > failure.time or max(pulls) >= failure.tension

    def _release(self, point: int, line: int) -> None:
        if (point, line) not in self._loose:
            self.system.release(point, line)
            self._loose.append((point, line))
            state = self.system.save()
            self.system = System(self._plan, self._places, False, self._loose)
            self.system.load(state)


def tensions(
    plan: MooringPlan, system: System, loose: Sequence[tuple[int, int]] = ()
) -> dict[str, float]:
    """Of each line at its fairlead, or at its end B if it has none or two."""
    coupled, found = {lead.point for lead in plan.file.fairleads}, {}
    for line, (_, _, ends) in enumerate(plan.file.lines, 1):
        at_end_b = ends[1] in coupled or ends[0] not in coupled
        is_loose = (ends[at_end_b], line) in loose
        found[f"line{line}"] = 0.0 if is_loose else system.tension(line, at_end_b)
    return found


@contextmanager
def _failing(what: str) -> Iterator[None]:
    try:
        yield
    except MoorDynError as error:
        raise RunError(f"MoorDyn {what} ({error}).") from None
