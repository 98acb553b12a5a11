"""AQWA's `.dat`: nodes in fixed columns under COOR, and the panels of its structure under ELM1."""

import re

import numpy as np

from fefloat.geometry.readers.panels import Panels, Row, numbered

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
_PANEL = re.compile(r"[\s\d]*([QT])PPL[^(]*((?:\([^()]*\))+)")


def is_aqwa(text: str) -> bool:
    """Nemoh's files have the same ending."""
    return bool(re.search(r"(?im)^[ \t\d]*COOR\b", text))


def read_aqwa(text: str) -> Panels:
    """The panels that diffract and those that do not, with the water's level at z = 0."""
    nodes, panels, axes, level = dict[int, list[float]](), list[Row](), list[int](), 0.0
    deck, width = "", 4
    for number, line in enumerate(text.upper().split("\n"), 1):
        if line.startswith("*") or not line.strip():
            continue
        if found := re.match(r"[\s\d]*(COOR|ELM\d+|FINI|MATE)\b", line):
            if (deck := found[1]).startswith("ELM") and panels:
                raise ValueError(f"has a second structure in line {number}. Give each its own file")
        elif deck == "COOR" and "NOD5" in line:
            width = 5
        elif deck == "COOR" and re.match(r"( END)?[\s\d]{6}", line) and line[20:].strip():
            nodes |= _node(line, width, number)
        elif deck.startswith("ELM"):
            if panel := _PANEL.match(line.removeprefix(" END")):
                panels.append((number, _corners(panel, number)))
            axes += [axis for axis, card in enumerate(("SYMY", "SYMX")) if card in line]
            if height := re.search(r"ZLWL[^(]*\(([^)]*)", line):
                level = _numbers([height[1]], number)[0]
    if not (nodes and panels):
        raise ValueError("lacks AQWA's nodes under COOR, or its panels QPPL and TPPL")
    unit = re.search(r"(?i)unit system *:[^,\n]*, *([a-z]+)", text)
    if not (metres := _METRES.get(unit[1].lower() if unit else "m")):
        raise ValueError(f"has a unit of length other than {', '.join(_METRES)}. Export it in one")
    points = metres * (np.array(list(nodes.values())) - [0, 0, level])
    return numbered(np.array(list(nodes), float), points, panels), sorted(set(axes))


def _node(line: str, width: int, number: int) -> dict[int, list[float]]:
    if line[6 + width : 20].strip():
        raise ValueError(f"generates nodes in line {number}. Export it with each node listed")
    label, *place = _numbers([line[6 : 6 + width], line[20:30], line[30:40], line[40:50]], number)
    return {int(label): place}


def _corners(panel: re.Match[str], number: int) -> list[float]:
    count, *corners = _numbers(re.findall(r"\(([^()]*)\)", panel[2]), number)
    if count != 1 or len(corners) != (4 if panel[1] == "Q" else 3):
        raise ValueError(f"generates panels in line {number}. Export it with each panel listed")
    return [*corners, corners[-1]][:4]


def _numbers(fields: list[str], number: int) -> list[float]:
    """A blank field is zero."""
    try:
        values = [float(field.strip() or 0) for field in fields]
    except ValueError:
        values = [np.nan]
    if not all(abs(value) < 1e30 for value in values):
        raise ValueError(f"has no plain numbers in the columns of line {number}. Export it again")
    return values
