"""`hulls.pvd`: each hull's surface in its own axes, with its pressure and its shear."""

import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fefloat.bodies.state import BodyState
from fefloat.geometry.meshdata import HALVES
from fefloat.results.fields import write_index, write_piece
from fefloat.results.ledger import Ledger

if TYPE_CHECKING:
    from fefloat.flow.tractions import Loaded

INDEX = "hulls.pvd"


class HullFiles:
    """One file for each time and each body that the fluid touches."""

    def __init__(self, ledger: Ledger, written: list[Any] | None) -> None:
        self._ledger = ledger
        self.written = written or []
        """The time, the file, and the body's number and name, of each entry."""

    def write(
        self, number: int, time: float, bodies: Mapping[str, BodyState], hulls: list["Loaded"]
    ) -> None:
        """`number` is that of the fields of the same time."""
        for part, ((name, body), hull) in enumerate(zip(bodies.items(), hulls, strict=True)):
            if not len(facets := hull.facets):
                continue
            self._ledger.claim(file := f"hulls/{number:06d}-{part}.vtu")
            cells = facets if facets.shape[1] == 6 else facets[:, HALVES[3]].reshape(-1, 2)
            shape = {"points": (hull.points - body.position) @ body.rotation, "cells": cells}
            data = {"pressure": hull.pressure, "shear": hull.shear @ body.rotation}
            write_piece(self._ledger.folder / file, shape, data)
            self.written.append((time, file, part, name))
        self.index()

    def index(self) -> None:
        """List what has been written."""
        rows = [
            f'timestep="{time!r}" file="{file}" part="{part}" name="{escape(name)}"'
            for time, file, part, name in self.written
        ]
        if rows or INDEX in self._ledger.names:
            self._ledger.claim(INDEX)
            write_index(self._ledger.folder / INDEX, rows)


def hull_files(folder: Path, body: int) -> list[tuple[float, Path]]:
    """The times and the files of one body."""
    text = (folder / INDEX).read_text("utf-8") if (folder / INDEX).exists() else ""
    rows = re.findall(rf'timestep="(.*?)" file="([^"]*)" part="{body}"', text)
    return [(float(time), folder / file) for time, file in rows]
