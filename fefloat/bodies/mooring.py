"""Mooring lines through MoorDyn. One system serves all bodies, and runs on one rank."""

import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from fefloat.arrays import Floats, as_vector
from fefloat.bodies.state import BodyState
from fefloat.case import Case
from fefloat.case.moordyn import MooringFile
from fefloat.case.section import message
from fefloat.clock import Step
from fefloat.errors import CaseError, RunError

type Pull = tuple[Floats, dict[str, float]]
"""The lines' load on the bodies, shaped (bodies, 6), and each line's tension."""

_OPTIONS = {"depth": "WtrDpth", "density": "WtrDnsty", "gravity": "g"}


@dataclass(frozen=True)
class MooringPlan:
    """A checked MoorDyn file, and where its fairleads sit on the bodies."""

    source: Path
    text: str
    fairlead_is_first: list[bool]
    points: list[int]
    bodies: list[int]
    offsets: Floats
    """In body axes."""
    axes: Floats
    """From the tank's axes to MoorDyn's, in which z is up."""
    origin: Floats
    """MoorDyn's origin, at the still water level."""
    span: float
    warnings: list[str]
    file: MooringFile

    def layout(self, states: Sequence[BodyState]) -> list[tuple[str, float, Floats]]:
        """Each line's type and length, and its anchors and fairleads in the tank's axes."""
        places = {point: self.origin + at @ self.axes for point, at in self.file.anchors.items()}
        for point, body, offset in zip(self.points, self.bodies, self.offsets, strict=True):
            places[point] = states[body].locate(offset)
        return [
            (kind, length, np.reshape([places[end] for end in ends if end in places], (-1, 3)))
            for kind, length, ends in self.file.lines
        ]

    @classmethod
    def of(cls, case: Case, floor: float) -> Self:
        """Read the case's file. What it leaves out of depth, density and gravity is the case's."""
        assert case.mooring
        file, names = MooringFile(case.mooring.file), [body.name for body in case.body]
        holders = list(case.mooring.bodies or names)
        if len(holders) not in (1, file.holders):
            reason = (
                "needs one name, or one for each of the file's "
                f"{file.holders} coupled bodies and points"
            )
            raise CaseError(message("mooring.bodies", case.mooring.bodies, reason))
        axes = np.eye(3) if case.dim == 3 else np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
        origin = case.level * axes[2]
        bodies = [names.index(holders[lead.holder % len(holders)]) for lead in file.fairleads]
        offsets = [
            lead.place @ axes
            + (0 if lead.in_body_axes else origin - as_vector(case.body[body].position))
            for lead, body in zip(file.fairleads, bodies, strict=True)
        ]

        options, warnings = {"disableOutTime": 1.0}, []
        ours = {
            "depth": float(case.level - floor),
            "density": case.fluid.density,
            "gravity": case.gravity,
        }
        for name, value in ours.items():
            theirs = file.option(name)
            if theirs is None:
                options[_OPTIONS[name]] = value
            elif abs(theirs - value) > 1e-3 * value:
                warnings.append(
                    f"{file.path.name} has a {name} of {theirs:g} and the case has {value:g}. The "
                    f"lines use the file's. Remove its option {_OPTIONS[name]} to use the case's."
                )
        points, span = (
            [lead.point for lead in file.fairleads],
            case.mooring.span if case.dim == 2 else 1.0,
        )
        return cls(
            file.path,
            file.text(options),
            file.fairlead_is_first,
            points,
            bodies,
            np.array(offsets),
            axes,
            origin,
            span,
            warnings,
            file,
        )


class Lines:
    """The running MoorDyn system. It writes beside its input, so it has a folder of its own."""

    def __init__(self, plan: MooringPlan | None) -> None:
        self._plan: Any = plan
        self._system: Any = None
        self._places = np.zeros((0, 3))
        self.time = 0.0

    def start(self, states: Sequence[BodyState]) -> Pull:
        """Let the lines settle around the bodies at rest."""
        moordyn = self._create(states, settle=True)
        points = [moordyn.GetPoint(self._system, number) for number in self._plan.points]
        return self._pull(states, np.array([moordyn.GetPointForce(point) for point in points]))

    def advance(self, step: Step, states: Sequence[BodyState]) -> Pull:
        """Take the fairleads to where these bodies have them, once per step."""
        import moordyn

        places = self._fairleads(states)
        velocities = (places - self._places) / step.size
        with self._quiet("failed. A smaller dtM in the mooring file usually helps", RunError):
            # MoorDyn takes the position at the start of the step, and moves it on itself.
            forces = moordyn.Step(
                self._system, self._places.ravel(), velocities.ravel(), self.time, step.size
            )
            if not np.isfinite(forces).all():
                raise RuntimeError("its forces are not finite")
        self._places, self.time = places, step.time
        return self._pull(states, np.reshape(forces, (-1, 3)))

    def save(self) -> dict[str, Any]:
        """The lines' state, as arrays."""
        import moordyn

        moordyn.Save(self._system, str(self._folder / "state"))
        state = np.fromfile(self._folder / "state", np.uint8)
        return {"state": state, "places": self._places, "time": self.time}

    def load(self, saved: dict[str, Any], states: Sequence[BodyState]) -> dict[str, float]:
        """Go on from what `save` gave, and give the tensions."""
        moordyn = self._create(states, settle=False)
        saved["state"].tofile(self._folder / "state")
        self._places, self.time = saved["places"], float(saved["time"])
        with self._quiet("cannot read its checkpoint", RunError):
            moordyn.Load(self._system, str(self._folder / "state"))
        return self._pull(states, np.zeros_like(self._places))[1]

    def _create(self, states: Sequence[BodyState], settle: bool) -> Any:
        import moordyn

        self._folder = Path(tempfile.mkdtemp(prefix="fefloat-mooring-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        for neighbour in self._plan.source.parent.iterdir():  # Tables that the file refers to.
            if neighbour.is_file() and (
                neighbour.name in self._plan.text.split()
                or neighbour.name.startswith(("current_", "wave_"))
            ):
                shutil.copy(neighbour, self._folder)
        (self._folder / "lines.txt").write_text(self._plan.text, "utf-8")
        self._places = self._fairleads(states)
        with self._quiet(f"cannot start from mooring.file = {self._plan.source.name!r}", CaseError):
            self._system = moordyn.Create(str(self._folder / "lines.txt"))
            weakref.finalize(self, _close, self._system)
            start = moordyn.Init if settle else moordyn.Init_NoIC
            if code := start(self._system, self._places.ravel(), np.zeros(self._places.size)):
                raise RuntimeError(f"error code {code}")
        return moordyn

    def _fairleads(self, states: Sequence[BodyState]) -> Floats:
        plan = self._plan
        places = [
            states[body].locate(offset)
            for body, offset in zip(plan.bodies, plan.offsets, strict=True)
        ]
        return np.asarray((places - plan.origin) @ plan.axes.T)

    def _pull(self, states: Sequence[BodyState], forces: Floats) -> Pull:
        import moordyn

        plan, loads = self._plan, np.zeros((len(states), 6))
        for body, offset, force in zip(plan.bodies, plan.offsets, forces @ plan.axes, strict=True):
            loads[body] += force @ states[body].jacobian(states[body].locate(offset)) / plan.span
        tensions = {}
        for number, is_first in enumerate(plan.fairlead_is_first, 1):
            # The end node's force, unlike its segment's tension, includes half a segment's weight.
            line = moordyn.GetLine(self._system, number)
            force = moordyn.GetLineNodeForce(line, 0 if is_first else moordyn.GetLineN(line))
            tensions[f"line{number}"] = float(np.linalg.norm(force))
        return loads, tensions

    @contextmanager
    def _quiet(self, failure: str, kind: type[Exception]) -> Iterator[None]:
        """Keep MoorDyn's printing off the terminal, and quote it if the block fails."""
        log = self._folder / "log"
        try:
            with _redirected(log):
                yield
        except RuntimeError as error:
            said = [
                line.strip()
                for line in log.read_text(errors="replace").splitlines()
                if "ERR" in line
            ]
            raise kind(f"MoorDyn {failure} ({said[0] if said else error}).") from None


def _close(system: Any) -> None:
    import moordyn

    with _redirected(Path(os.devnull)):
        moordyn.Close(system)


@contextmanager
def _redirected(path: Path) -> Iterator[None]:
    """Send all that the process prints, C++ included, to a file."""
    sys.stdout.flush()
    sys.stderr.flush()
    kept = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with path.open("wb") as file:
            for stream in kept:
                os.dup2(file.fileno(), stream)
            yield
    finally:
        for stream, copy in kept.items():
            os.dup2(copy, stream)
            os.close(copy)
