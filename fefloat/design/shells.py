"""The shell elements of a structural mesh, with the numbers that its own solver knows them by."""

import io
import re
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.errors import CaseError
from fefloat.text import read_text

_CORNERS = {"triangle": [0, 1, 2, 2], "quad": [0, 1, 2, 3]}
_DECKS = {
    ".inp": "abaqus",
    ".bdf": "nastran",
    ".nas": "nastran",
    ".dat": "nastran",
    ".fem": "nastran",
}


@dataclass(frozen=True)
class Shells:
    """A triangle repeats its last corner."""

    points: Floats
    corners: Ints
    numbers: Ints
    others: int
    """The count of the mesh's elements that are no shells."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Any format of meshio's."""
        mesh, numbers = _read(path)
        kinds = [re.sub(r"\d+$", "", block.type) for block in mesh.cells]
        pairs = zip(mesh.cells, kinds, strict=True)
        corners = [block.data[:, _CORNERS[kind]] for block, kind in pairs if kind in _CORNERS]
        if not corners or mesh.points.shape[1] != 3 or not np.isfinite(mesh.points).all():
            raise CaseError(
                f"--mesh {path.name!r} has no triangles or quadrangles in 3D. Give shell elements, "
                "or skin the solid ones."
            )
        is_shell = np.repeat([kind in _CORNERS for kind in kinds], [len(b) for b in mesh.cells])
        if len(numbers) != len(is_shell):
            numbers = 1 + np.arange(len(is_shell))
        points = mesh.points.astype(float)
        return cls(points, np.concatenate(corners), numbers[is_shell], int((~is_shell).sum()))

    def triangles(self) -> tuple[Ints, Ints]:
        """Each quadrangle in two, and the element that each triangle is of."""
        halves = self.corners[:, [[0, 1, 2], [0, 2, 3]]]
        is_whole = halves[..., 1] != halves[..., 2]
        return halves[is_whole], np.nonzero(is_whole)[0]

    def samples(self) -> tuple[Floats, Floats]:
        """Gauss's 3 × 3 points on each, and the area vector that each stands for."""
        places, weights = np.polynomial.legendre.leggauss(3)
        u, v = (each.ravel()[:, None] for each in np.meshgrid(places, places))
        x, y = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])
        shapes = np.array([(1 + x * u) * (1 + y * v), x * (1 + y * v), (1 + x * u) * y]) / 4
        at, along, across = shapes[:, None] @ self.points[self.corners]
        return at, np.cross(along, across) * np.outer(weights, weights).reshape(-1, 1)


def _read(path: Path) -> tuple[Any, Ints]:
    import meshio

    try:
        data, suffix = path.read_bytes(), path.suffix.lower()
    except OSError as error:
        raise CaseError(f"--mesh {str(path)!r} cannot be read: {error.strerror}.") from None
    if kind := _DECKS.get(suffix):
        text = re.sub(r"(?m)^\*\*.*\n", "", read_text(path).upper())
        if re.search(
            r"(?m)^(\*INCLUDE|INCLUDE)|^\*INSTANCE[^*]*\*END INSTANCE\s*\*INSTANCE",
            text,
        ):
            raise CaseError(
                f"--mesh {path.name!r} includes other files, or has several instances. Export it "
                "as one flat deck."
            )
        has_start = kind == "abaqus" or "BEGIN BULK" in text
        data = (text if has_start else f"BEGIN BULK\n{text}\nENDDATA\n").encode("ascii", "replace")
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
    ):
        (clean := Path(folder, f"mesh{suffix}")).write_bytes(data)
        try:
            mesh = meshio.read(clean, kind)
        except (Exception, SystemExit) as error:  # Its readers fail in any way, and it then exits.
            reason = (
                ""
                if isinstance(error, SystemExit)
                else f" ({error})".replace(str(clean), path.name)
            )
            raise CaseError(
                f"--mesh {path.name!r} cannot be read{reason}. Give a deck of Abaqus or CalculiX "
                "(.inp) or of Nastran (.bdf), or a .msh, .vtu or .stl file."
            ) from None
    if kind == "abaqus":
        tables = re.findall(r"(?m)^\*ELEMENT\s*,.*\n([^*]*)", text)
        rows = re.findall(r"(?m)^\s*(\d+)\s*,", re.sub(r",\s*\n", ",", "\n".join(tables)))
        return mesh, np.array(rows, int)
    return mesh, np.concatenate([np.zeros(0, int), *getattr(mesh, "cells_id", ())]).astype(int)
