"""The panel meshes of potential-flow codes: those of WAMIT, Nemoh, HAMS and Hydrostar."""

import re

import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.skin import Skin, fanned

_NUMBER = re.compile(r"(?:(\d\d?)\*)?([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)", re.ASCII)
"""With Fortran's count of repeats, as in `2*0.0`."""

type Panels = tuple[Skin, list[int]]
"""The triangles, and the axes along which the file's flags mirror them."""
type Row = tuple[int, list[float]]
"""A line's number, and its numbers."""


def read_gdf(text: str) -> Panels:
    """A title, a length and gravity, two symmetry flags, the count, and four corners each."""
    rows = [row for _, row in _rows(text, skip=1)]
    if len(rows) < 4 or len(rows[1]) < 2:
        raise ValueError("lacks WAMIT's header: a title, ULEN and GRAV, ISX and ISY, and NPAN")
    count, corners, panel, unused = int(rows[2][0]), list[float](), list[float](), 0
    for row in rows[3:]:  # As in Fortran, the rest of a panel's last line is not read.
        if len(corners) >= 12 * count:
            unused += len(row)
            continue
        panel += row[:3] if len(row) == 4 and len(rows[3]) in (3, 4) else row
        while len(panel) >= 12:
            is_whole = len(panel) % 3 == 0  # Else it ends in a number of its own.
            corners += panel[:12]
            panel = panel[12:] if is_whole else []
    unused += len(panel)
    if count < 1 or len(corners) != 12 * count or unused >= 12:
        raise ValueError(
            f"has NPAN = {count}, and the corners of {(len(corners) + unused) / 12:g} panels. "
            "Export it again as a low-order mesh, with no patches of higher order"
        )
    skin = Skin(np.reshape(corners, (-1, 3)), fanned(np.arange(4 * count).reshape(-1, 4)))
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
    return numbered(numbers, points, panels), axes


def read_hams(text: str) -> Panels:
    """The counts of panels and points and two symmetry flags, the points, and then the panels."""
    rows = _rows(text, skip=1, has_headings=True)
    if not rows or len(rows[0][1]) < 4:
        raise ValueError("lacks HAMS' header: the counts of panels and nodes, and two symmetries")
    (count, nodes, *flags), rows = map(int, rows[0][1][:4]), rows[1:]
    if min(count, nodes) < 1 or len(rows) != count + nodes:
        raise ValueError(f"has {len(rows)} rows for its {nodes} nodes and {count} panels")
    table, panels = _table(rows[:nodes], 4), rows[nodes:]
    panels = [(line, _four(row[2 : 2 + int(row[1])] if row[1:] else [])) for line, row in panels]
    return numbered(table[:, 0], table[:, 1:], panels), [a for a in (0, 1) if flags[a] > 0]


def read_hydrostar(text: str) -> Panels:
    """Blocks of COORDINATES and of PANEL, whose TYPE 1 numbers its rows, and a SYMMETRY."""
    text = re.sub(r"(?im)^[ \t]*(?:#.*|ENDFILE[\s\S]*)", "", text).upper()
    for word, least in (("NBBODY", 2), ("NUMTANK", 1), ("NBTANK", 1)):
        if any(int(n) >= least for n in re.findall(rf"(?m)^[ \t]*{word}\W+(\d{{1,9}})", text)):
            raise ValueError(f"has {word}, for several bodies or tanks. Give a hull its own file")
    points, panels, kind = list[Row](), list[Row](), ""
    rows = dict(_rows(text, skip=0, has_headings=True))
    for number, line in enumerate(text.split("\n"), 1):
        if number not in rows:
            kind = line.strip() or kind
        elif kind.startswith("COORDINATES"):
            row = rows[number]
            points.append((number, row if len(row) > 3 else [len(points) + 1.0, *row]))
        elif kind.startswith("PANEL"):
            panels.append((number, _four(rows[number][bool(re.search(r"TYPE\W*1", kind)) :])))
    if not (points and panels):
        raise ValueError("lacks Hydrostar's blocks of COORDINATES and of PANEL")
    if hull := re.search(r"(?m)^[ \t]*NUMPANEL[ \t]+1[ \t]+(\d{1,9})[ \t]+(\d{1,9})", text):
        panels = panels[int(hull[1]) - 1 : int(hull[2])]  # Others are dry, or lie on the surface.
    symmetry = re.findall(r"(?m)^[ \t]*SYMMETRY(?:_BODY[ \t]+\d+)?\W+(\d)", text)
    table = _table(points, 4)
    axes = [1, 0][: int(symmetry[0]) if symmetry else 0]
    return numbered(table[:, 0], table[:, 1:], panels), axes


def numbered(numbers: Floats, points: Floats, panels: list[Row]) -> Skin:
    """From panels that each give four of the points' `numbers`."""
    corners, order = _table(panels, 4), np.argsort(numbers)
    for row in np.flatnonzero(~np.isin(corners, numbers).all(axis=1))[:1]:
        raise ValueError(f"names a point in line {panels[row][0]} that it does not list")
    return Skin(points, fanned(order[np.searchsorted(numbers, corners, sorter=order)]))


def _four(corners: list[float]) -> list[float]:
    """A triangle has its last corner twice."""
    return [*corners, corners[2]] if len(corners) == 3 else corners


def _rows(text: str, skip: int, has_headings: bool = False) -> list[Row]:
    """Each line's number and the numbers that it starts with, as Fortran reads them."""
    lines = list(enumerate(text.replace("−", "-").split("\n"), 1))[skip:]
    has_decimal_commas = not any("." in line for _, line in lines[5:]) and any(
        re.search(r"\d,\d+[\s;]+[-+\d]", line) for _, line in lines
    )
    rows = []
    for number, line in lines:
        row = list[float]()
        for word in line.replace(",", "." if has_decimal_commas else " ").replace(";", " ").split():
            if not (found := _NUMBER.fullmatch(word)):
                break
            row += int(found[1] or 1) * [float(found[2].lower().replace("d", "e"))]
        if not all(abs(x) < 1e30 for x in row):
            raise ValueError(f"has a number in line {number} that is too large")
        if row:
            rows.append((number, row))
        elif rows and not has_headings and line.strip() and line.strip()[0] not in "#!%":
            raise ValueError(f"has {line.strip()[:30]!r} in line {number}, where numbers belong")
    return rows


def _table(rows: list[Row], width: int) -> Floats:
    for number, row in rows:
        if len(row) < width:
            raise ValueError(f"has {len(row)} numbers in line {number}, where {width} belong")
    return np.reshape([row[:width] for _, row in rows], (-1, width))
