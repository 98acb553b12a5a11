"""The panel meshes of potential-flow codes: WAMIT's `.gdf`, and Nemoh's `.mar` and `.dat`."""

import re

import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.skin import Skin, fanned

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)

type Panels = tuple[Skin, list[int]]
"""The triangles, and the axes along which the file's flags mirror them."""


def read_gdf(text: str) -> Panels:
    """A title, a length and gravity, two symmetry flags, the count, and four corners each."""
    rows = [row for _, row in _rows(text, skip=1)]
    if len(rows) < 4 or len(rows[1]) < 2:
        raise ValueError("lacks WAMIT's header: a title, ULEN and GRAV, ISX and ISY, and NPAN")
    count, values = int(rows[2][0]), np.concatenate(rows[3:])
    if len(values) != 12 * count:
        raise ValueError(
            f"has NPAN = {count}, and the corners of {len(values) / 12:g} panels. "
            "Export it again as a low-order mesh, with no patches of higher order"
        )
    skin = Skin(values.reshape(-1, 3), fanned(np.arange(4 * count).reshape(-1, 4)))
    return skin, [axis for axis in (0, 1) if rows[1][axis] > 0]


def read_nemoh(text: str) -> Panels:
    """The solver's lists of numbered points and of panels, or the input of Nemoh's mesher."""
    rows = _rows(text, skip=0)
    if len(rows) > 2 and len(rows[0][1]) == len(rows[1][1]) == 1:
        count = int(rows[0][1][0])
        points, panels, axes = _table(rows[2 : 2 + count], 3), rows[2 + count :], []
        numbers = np.arange(1.0, len(points) + 1)
    else:
        ends = [index for index, (_, row) in enumerate(rows) if index and row[0] == 0]
        if not ends or len(rows[0][1]) < 2:
            raise ValueError(
                "is no Nemoh mesh, which has a line of 2 and its symmetry flag, numbered points, "
                "a line of zeros, and panels"
            )
        table = _table(rows[1 : ends[0]], 4)
        numbers, points, axes = table[:, 0], table[:, 1:], [1] if rows[0][1][1] > 0 else []
        panels = rows[ends[0] + 1 : [*ends, None][1]]
    corners, order = _table(panels, 4), np.argsort(numbers)
    for row in np.flatnonzero(~np.isin(corners, numbers).all(axis=1))[:1]:
        raise ValueError(f"names a point in line {panels[row][0]} that it does not list")
    return Skin(points, fanned(order[np.searchsorted(numbers, corners, sorter=order)])), axes


def _rows(text: str, skip: int) -> list[tuple[int, list[float]]]:
    """Each line's number and the numbers that it starts with, as Fortran reads them."""
    lines = list(enumerate(text.replace("−", "-").split("\n"), 1))[skip:]
    has_decimal_commas = not any("." in line for _, line in lines[5:]) and any(
        re.search(r"\d,\d+[\s;]+[-+\d]", line) for _, line in lines
    )
    rows = []
    for number, line in lines:
        row = []
        for word in line.replace(",", "." if has_decimal_commas else " ").replace(";", " ").split():
            if not _NUMBER.fullmatch(word):
                break
            row.append(float(word.lower().replace("d", "e")))
        if not np.isfinite(row).all():
            raise ValueError(f"has a number in line {number} that is too large")
        if row:
            rows.append((number, row))
        elif rows and line.strip() and line.strip()[0] not in "#!%":
            raise ValueError(f"has {line.strip()[:30]!r} in line {number}, where numbers belong")
    return rows


def _table(rows: list[tuple[int, list[float]]], width: int) -> Floats:
    for number, row in rows:
        if len(row) < width:
            raise ValueError(f"has {len(row)} numbers in line {number}, where {width} belong")
    return np.reshape([row[:width] for _, row in rows], (-1, width))
