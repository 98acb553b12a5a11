"""MoorDyn itself, behind a few calls. It writes beside its input, so it has a folder of its own."""

import ctypes
import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.mooring.plan import MooringPlan
from fefloat.case.moordyn.file import Loose

_RECORD = re.compile(r"(ERR|WRN) \S+:\d+ [\w:~]+\(\): (.*\.\.\.\n.*\n.*|.*)")
"""A message takes one line, or three if it quotes a row."""
_ORIGIN = re.compile(r"(Error|Warning)( in \S+)?:?(?=\s)|[^\s'\"]*/(?=\S+\.txt)")
"""Places in the scratch files, which the user never sees."""
_HEADER = 17
"""The bytes before the numbers of a saved state."""
_M_PERTURB = -6
"""glibc's option that fills new memory with the complement of a byte."""


class MoorDynError(ValueError):
    """With MoorDyn's own words."""


class System:
    """The lines, with their fairleads at `places`. They `settle`, or wait for a `load`.

    The `loose` ends are free, and have no mass.
    """

    def __init__(self, plan: MooringPlan, places: Floats, settle: bool, loose: Loose = ()) -> None:
        import moordyn

        self._api: Any = moordyn
        self._plan, self.warnings = plan, list[str]()
        self._folder = Path(tempfile.mkdtemp(prefix="fefloat-mooring-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        text = plan.file.text(plan.options, plan.lowered, self._folder, loose)
        for name, content in (plan.file.named.contents | {"lines.txt": text.encode()}).items():
            (self._folder / name).write_bytes(content)
        with self._quiet():
            with _clean_memory():
                self._handle = moordyn.Create(str(self._folder / "lines.txt"))
            weakref.finalize(self, _close, self._handle)
            start = moordyn.Init if settle else moordyn.Init_NoIC
            if code := start(self._handle, places.ravel(), np.zeros(places.size)):
                raise RuntimeError(f"error code {code}")
        self.warnings = self._said("WRN")
        for point, line in loose:
            self.release(plan.file.stand_in(point, line), line)

    def step(self, places: Floats, velocities: Floats, time: float, size: float) -> Floats:
        """The forces on the fairleads afterwards. `places` and `time` are those at the start."""
        with self._quiet():
            forces = self._api.Step(self._handle, places.ravel(), velocities.ravel(), time, size)
            if not np.isfinite(forces).all():
                raise RuntimeError("its forces are not finite")
        return np.reshape(forces, (-1, 3))

    def nodes(self) -> Floats:
        """The places at which it wants the water's motion."""
        self._api.ExternalWaveKinInit(self._handle)
        return np.reshape(self._api.ExternalWaveKinGetCoordinates(self._handle), (-1, 3))

    def shape(self, line: int) -> Floats:
        """The places of a line's nodes."""
        own = self._api.GetLine(self._handle, line)
        nodes = range(self._api.GetLineNumberNodes(own))
        return np.array([self._api.GetLineNodePos(own, node) for node in nodes])

    def stir(self, velocities: Floats, accelerations: Floats, time: float) -> None:
        """Give it that motion."""
        with self._quiet():
            self._api.ExternalWaveKinSet(
                self._handle, velocities.tolist(), accelerations.tolist(), time
            )

    def forces(self) -> Floats:
        """On the fairleads."""
        points = (self._point(lead.point) for lead in self._plan.file.fairleads)
        return np.array([self._api.GetPointForce(point) for point in points])

    def position(self, point: int) -> Floats:
        """Of a point."""
        return np.array(self._api.GetPointPos(self._point(point)))

    def tension(self, line: int, at_end_b: bool) -> float:
        """The end node's force, which unlike its segment's includes half a segment's weight."""
        handle = self._api.GetLine(self._handle, line)
        node = self._api.GetLineN(handle) if at_end_b else 0
        return float(np.linalg.norm(self._api.GetLineNodeForce(handle, node)))

    def release(self, point: int, line: int) -> None:
        """Take a line off a point. Its end gets a copy of that point, mass and all."""
        with self._quiet():
            self._api.BreakLine(
                self._handle, self._point(point), self._api.GetLine(self._handle, line)
            )

    def save(self) -> bytes:
        """All its state."""
        with self._quiet():
            self._api.Save(self._handle, str(self._folder / "state"))
        return (self._folder / "state").read_bytes()

    def load(self, state: bytes) -> None:
        """Go on from what `save` gave."""
        (self._folder / "state").write_bytes(_without_underflow(state))
        with self._quiet():
            self._api.Load(self._handle, str(self._folder / "state"))

    def _point(self, number: int) -> Any:
        return self._api.GetPoint(self._handle, number)

    def _said(self, level: str) -> list[str]:
        log = (self._folder / "log").read_text(errors="replace")
        texts = (text for kind, text in _RECORD.findall(log) if kind == level)
        said = (" ".join(_ORIGIN.sub("", text).split())[:300].strip(". ") for text in texts)
        return list(dict.fromkeys(filter(None, said)))

    @contextmanager
    def _quiet(self) -> Iterator[None]:
        """Keep MoorDyn's printing off the terminal, and quote it if the block fails."""
        try:
            with _redirected(self._folder / "log"):
                yield
        except RuntimeError as error:
            raise MoorDynError(next(iter(self._said("ERR")), str(error))) from None


@contextmanager
def _clean_memory() -> Iterator[None]:
    """MoorDyn saves a body's loads even if it never set them, and hangs on an infinite one."""
    library = ctypes.CDLL(None)
    library.mallopt(_M_PERTURB, 0xFF)
    try:
        yield
    finally:
        library.mallopt(_M_PERTURB, 0)


def _without_underflow(state: bytes) -> bytes:
    """MoorDyn saves a subnormal number as a huge or an infinite one."""
    words = np.frombuffer(state, "<u8", offset=_HEADER).copy()
    words[~(abs(words.view("<f8")) < 1e290)] = 0
    return state[:_HEADER] + words.tobytes()


def _close(handle: Any) -> None:
    import moordyn

    with _redirected(Path(os.devnull)):
        moordyn.Close(handle)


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
