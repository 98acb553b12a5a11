"""One run of a study, which goes on until its figures are steady."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from mpi4py import MPI

from fefloat.case import Case
from fefloat.case.read import case_text
from fefloat.errors import CaseError, InterruptError, RunError
from fefloat.results import FORMAT
from fefloat.results.folder import read_json, write_json
from fefloat.results.ledger import Ledger
from fefloat.results.load import Results, load_results
from fefloat.running.runner import run
from fefloat.setup.inputs import copies_of
from fefloat.setup.preparation import Setup
from fefloat.simulation.state import State

STEADY = 0.01
"""The change from one period to the next, twice running, below which a figure has settled."""
_RECORD = "figures.json"

type Keys = dict[str, Any]


class Figure(NamedTuple):
    """A number that a study is for."""

    value: float
    unit: str
    scale: float = 0.0
    """What its changes are measured against, where that is more than its own size."""
    change: float = 0.0
    """Over the run's last periods."""

    @property
    def is_steady(self) -> bool:
        """Whether it has settled."""
        return self.change <= STEADY * max(abs(self.value), self.scale)


class Row(NamedTuple):
    """Some figures, and what tells them from others of the same run."""

    keys: Keys
    figures: dict[str, Figure]
    extras: Mapping[str, float] = {}
    """What only other tools want."""


@dataclass(frozen=True)
class Outcome:
    """What a run gave."""

    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


@dataclass(frozen=True)
class Trial(ABC):
    """Its case's `time.end` is the longest that it may take."""

    case: Case
    keys: Keys
    """Those of the study's columns that it stands for."""
    refine: float | None = field(default=None, kw_only=True)
    """Of cells and steps alike, for one of a family of meshes."""
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    """What its plan has to tell the user."""

    @property
    def key_units(self) -> dict[str, str]:
        """Of those keys that have one."""
        return {}

    @abstractmethod
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        """The figures so far. It raises `ValueError` while the record is too short."""

    def patience(self, time: float, rows: list[Row]) -> float:
        """The time until it is worth measuring again."""
        return self.case.time.end

    @property
    def likely_end(self) -> float:
        """For the estimate of its cost."""
        return min(2 * self.patience(0.0, []), self.case.time.end)

    def doubts(self, results: Results) -> list[str]:
        """Reasons not to trust the figures of a finished run."""
        return []

    def refined(self, refine: float) -> Self:
        """The same on another mesh."""
        return replace(self, refine=refine)

    @cached_property
    def digest(self) -> str:
        """It changes with anything that the figures depend on."""
        copies = copies_of(self.case)

        def content(path: Path) -> str:
            own = copies.name(path)
            parts = (data for name, data in copies.contents.items() if name.startswith(own))
            return "".join(hashlib.sha256(data).hexdigest() for data in parts)

        text = json.dumps(
            [type(self).__name__, self.keys, self.refine, case_text(self.case, content)]
        )
        return hashlib.sha256(text.encode()).hexdigest()


def finished(trial: Trial, folder: Path) -> Outcome | None:
    """What an earlier run of the same trial has left."""
    if (
        not (folder / _RECORD).exists()
        or (record := read_json(folder / _RECORD))["trial"] != trial.digest
    ):
        return None
    rows = [
        Row(keys, {name: Figure(*figure) for name, figure in figures.items()}, extras)
        for keys, figures, extras in record["rows"]
    ]
    return Outcome(rows, record["warnings"])


def remember(trial: Trial, folder: Path, outcome: Outcome) -> None:
    """For `finished`. A failure is tried again."""
    if not outcome.error:
        Ledger(folder).claim(_RECORD)
        write_json(folder / _RECORD, {"format": FORMAT, "trial": trial.digest, **asdict(outcome)})


def carry_out(trial: Trial, folder: Path) -> Outcome:
    """Run it, from its checkpoint if it has one that fits."""
    try:
        case = _with_own_controllers(_on_its_mesh(trial))
        watch = _Watch(trial, Setup.of(case, MPI.COMM_SELF), folder)
        try:
            results = run(case, folder, resume=True, until=watch, comm=MPI.COMM_SELF)
        except CaseError:
            results = run(case, folder, overwrite=True, until=watch, comm=MPI.COMM_SELF)
        warnings = [*trial.notes, *results.summary["warnings"], *trial.doubts(results)]
        return Outcome(watch.last(results), warnings)
    except InterruptError:
        raise
    except (ValueError, RunError, OSError, MemoryError) as error:
        return Outcome(error=str(error) or "out of memory.")


def _with_own_controllers(case: Case) -> Case:
    """No run may inherit another's state."""
    controllers = deepcopy([each.controller for each in case.restraint])
    pairs = zip(case.restraint, controllers, strict=True)
    return case.replace(restraint=[each.replace(controller=own) for each, own in pairs])


def _on_its_mesh(trial: Trial) -> Case:
    if not trial.refine:
        return trial.case
    case = trial.case
    step = Setup.of(case, MPI.COMM_SELF).case.time.max_step or 0
    return case.replace(
        mesh=case.mesh.replace(refine=case.mesh.refine * trial.refine),
        time=case.time.replace(max_step=step / trial.refine),
    )


class _Watch:
    """Measures a run now and then, and says when it may end."""

    def __init__(self, trial: Trial, setup: Setup, folder: Path) -> None:
        self._trial, self._setup, self._folder = trial, setup, folder
        self._next, self._measured = trial.patience(0.0, []), list[list[Row]]()
        self._is_done = False

    def __call__(self, state: State) -> bool:
        if state.time >= self._next:
            self._catch_up(load_results(self._folder))
        return self._is_done

    def _catch_up(self, results: Results) -> None:
        """A resumed run is measured at the same times as an unbroken one."""
        for time in results.health["t"].tolist():
            if time < self._next or self._is_done:
                continue
            try:
                rows = self._trial.measure(results.until(time), self._setup)
            except ValueError:
                rows = []
            self._measured += [rows] if rows else []
            wait = self._trial.patience(time, rows)
            self._next = time + wait
            is_steady = len(self._measured) > 2 and _are_steady(self._with_changes())
            self._is_done = wait <= 0 or is_steady

    def last(self, results: Results) -> list[Row]:
        """With the change of each figure."""
        self._catch_up(results)
        if not (self._measured and self._is_done):
            self._measured.append(self._trial.measure(results, self._setup))
        return self._with_changes()

    def _with_changes(self) -> list[Row]:
        rows = []
        for history in zip(*self._measured[-3:], strict=True):
            changed = {}
            for name, figure in history[-1].figures.items():
                changes = [apart(figure, row.figures[name].value) for row in history]
                changed[name] = figure._replace(change=max(map(abs, changes)))
            rows.append(history[-1]._replace(figures=changed))
        return rows


def apart(figure: Figure, value: float) -> float:
    """From a figure to another value of it. Angles go the short way round."""
    difference = value - figure.value
    return (difference + 180) % 360 - 180 if figure.unit == "deg" else difference


def _are_steady(rows: list[Row]) -> bool:
    return all(figure.is_steady for row in rows for figure in row.figures.values())
