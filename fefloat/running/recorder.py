"""Writes a run into its result folder as it goes. Every rank makes the same calls."""

import math
import platform
import re
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fefloat import __version__, helper
from fefloat.errors import CaseError, RunError, Sketch
from fefloat.parallel import Comm, on_root, together
from fefloat.results import FORMAT
from fefloat.results.columns import rows
from fefloat.results.fields import FieldFiles
from fefloat.results.folder import ResultFolder, write_json
from fefloat.results.hulls import HullFiles
from fefloat.results.picture import draw_sketch
from fefloat.results.tables import Tables
from fefloat.running.checkpoint import checkpoint_files, write_checkpoint
from fefloat.simulation.stepper import Stepper

FAILURE = "failure.png"


@dataclass(frozen=True)
class Notes:
    """What the user is told before a run, and again in its summary."""

    warnings: list[str]
    repairs: dict[str, list[str]]
    about_mesh: list[str] = field(default_factory=list)
    """Warnings about the first mesh, which a resumed run no longer has."""

    def __str__(self) -> str:
        lines = [f"{name}: {repair}" for name, each in self.repairs.items() for repair in each]
        lines += [f"warning: {warning}" for warning in self.warnings]
        return "".join(f"{line}\n" for line in lines)


class Recorder:
    """`folder` is None off rank 0. `saved` is the checkpoint's record when the run is resumed."""

    def __init__(
        self,
        path: Path,
        folder: ResultFolder | None,
        saved: dict[str, Any],
        stepper: Stepper,
        notes: Notes,
        cpu_start: float,
    ) -> None:
        self._path, self._folder = path, folder
        self._stepper, self._notes = stepper, notes
        self._comm: Comm = stepper.comm
        self._fields = FieldFiles(path, self._comm.rank, self._comm.size, saved.get("fields"))
        self._volume_drift: float = saved.get("volume_drift", 0.0)
        self._cpu_before, self._cpu_start = saved.get("cpu_seconds", 0.0), cpu_start
        self._last = stepper.state
        with together(self._comm):
            if folder:
                first = rows(stepper.case, stepper.dofs, stepper.state)
                folder.begin(name for name, row in first if row)
                folder.ledger.remove(re.escape(FAILURE))
                self._tables = Tables(path, saved.get("lengths", {}), saved.get("units", {}))
                self._fields.index()
                self._hulls = HullFiles(folder.ledger, saved.get("hulls"))
                self._hulls.index()

    def record(self) -> None:
        """Write the present state's rows, and its fields if they are due."""
        stepper, state = self._stepper, self._stepper.state
        fields = None
        if self._fields_are_due():
            fields = stepper.tank.instruments.at_vertices() | stepper.rigging()
            hulls = stepper.tank.instruments.on_hulls()
            with together(self._comm):
                if self._folder:
                    self._folder.ledger.claim(*self._fields.next_names())
                    self._hulls.write(len(self._fields.written), state.time, state.bodies, hulls)
        with together(self._comm):
            if self._folder:
                self._tables.append(state.time, rows(stepper.case, stepper.dofs, state))
            if fields:
                self._fields.write(state.time, fields)
        if fields:
            on_root(self._comm, self._fields.index)
        self._last, self._volume_drift = state, max(self._volume_drift, abs(state.volume_drift))

    def checkpoint(self) -> None:
        """Save the run. If that fails, the checkpoint before stays whole."""
        folder, cpu_seconds = self._folder, self._cpu_seconds()
        files = checkpoint_files(self._comm.size)
        place = on_root(self._comm, lambda: folder and folder.new_checkpoint(files))
        assert place
        try:
            write_checkpoint(place, self._stepper.save())
            with together(self._comm):
                if folder:
                    record = {
                        "lengths": self._tables.sync(),
                        "units": self._tables.units,
                        "fields": self._fields.written,
                        "hulls": self._hulls.written,
                        "volume_drift": self._volume_drift,
                        "cpu_seconds": cpu_seconds,
                        "mesh_warnings": self._notes.about_mesh,
                    }
                    folder.commit_checkpoint(place, record)
        except OSError:
            if folder:
                folder.drop_other_checkpoints()
            raise

    def summarise(self, error: str | None = None, is_done: bool = False) -> None:
        """Write `summary.json` for the last state that was recorded."""
        state, notes, cpu_seconds = self._last, self._notes, self._cpu_seconds()
        is_done = is_done or state.time >= self._stepper.case.time.end
        megabytes = self._comm.allreduce(helper.peak_megabytes())
        with together(self._comm):
            if self._folder:
                summary = {
                    "format": FORMAT,
                    "finished": error is None and is_done,
                    "error": error,
                    "time": state.time,
                    "steps": state.steps,
                    "cells": state.cells,
                    "remeshes": state.remeshes,
                    "captured_from": state.captured_from,
                    "captured_for": state.captured_for,
                    "ranks": self._comm.size,
                    "cpu_seconds": round(cpu_seconds, 2),
                    "peak_megabytes": round(megabytes),
                    "volume_drift": self._volume_drift,
                    "energy_gain": state.energy.gain / (state.energy.in_play or 1),
                    "warnings": [
                        *notes.warnings,
                        *notes.about_mesh,
                        *self._stepper.warnings(state),
                    ],
                    "repairs": notes.repairs,
                    "versions": _versions(),
                    "units": self._tables.units,
                }
                write_json(self._path / "summary.json", summary)

    def draw(self, sketch: Sketch | None) -> Path | None:
        """Draw where the run has failed, and give the picture unless that fails too."""

        def drawn() -> Path | None:
            with suppress(CaseError, RunError, OSError):
                if self._folder and sketch:
                    self._folder.ledger.claim(FAILURE)
                    draw_sketch(sketch, self._path / FAILURE)
                    return self._path / FAILURE
            return None

        return on_root(self._comm, drawn)

    def close(self) -> None:
        """Close the files."""
        if self._folder:
            self._tables.close()

    def _fields_are_due(self) -> bool:
        case, now = self._stepper.case, self._stepper.state.time
        written = self._fields.written
        if not (interval := case.output.field_interval):
            return False
        if not written or now >= case.time.end:
            return True
        return math.floor(now / interval + 1e-9) > math.floor(written[-1][0] / interval + 1e-9)

    def _cpu_seconds(self) -> float:
        """Over all ranks, and over the runs that this one resumes."""
        return float(
            self._cpu_before + self._comm.allreduce(helper.cpu_seconds() - self._cpu_start)
        )


def _versions() -> dict[str, str]:
    libraries = ("dolfinx", "ufl", "ffcx", "petsc4py", "mpi4py", "gmsh", "numpy", "raschii")
    loaded = {name: str(getattr(sys.modules.get(name), "__version__", "")) for name in libraries}
    return {"fefloat": __version__, "python": platform.python_version(), **loaded}
