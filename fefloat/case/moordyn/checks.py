"""What a MoorDyn file's rows have to hold. MoorDyn itself would read a faulty number as zero."""

import re

from fefloat.case.moordyn.tables import Row, Tables, is_number
from fefloat.errors import CaseError

COUPLED = ("coupled", "cpld", "vessel", "ves", "fairlead")
FIXED = ("fixed", "fix", "anchor")
FREE = ("free", "point", "connect", "con")
ON_THE_FLOOR = ("seabed", "ground", "depth")
"""Words for a point's z."""
TURBINE = re.compile(r"t(?:urb(?:ine)?)?([1-9]\d{0,2})", re.ASCII | re.IGNORECASE)
"""FAST.Farm's name for a floater. Its points are in that floater's own axes."""

_COLUMNS = {"LINE TYPES": 10, "ROD TYPES": 7, "BODIES": 14, "RODS": 10, "POINTS": 9, "LINES": 6}
_NUMERIC = {
    "LINE TYPES": (1, 2, 6, 7, 8, 9),
    "ROD TYPES": range(1, 7),
    "BODIES": (0, *range(2, 9), 11),
    "RODS": (0, *range(3, 10)),
    "POINTS": (0, 2, 3, 5, 6, 7, 8),
    "LINES": (0, 4, 5),
}
_UNSUPPORTED = {
    "EXTERNAL LOADS": "Put the load on a point as its mass or volume, or use a restraint",
    "CONTROL": "Lines keep their lengths, so remove the section",
}
_MOST_SEGMENTS = 10_000


def check_tables(tables: Tables) -> None:
    """Refuse what is faulty or unsupported, and give names and ends their one spelling."""
    for section, remedy in _UNSUPPORTED.items():
        for row in tables[section]:
            tables.refuse(row, f"is under {section}, which only OpenFAST reads. {remedy}")
    for section in ("LINE TYPES", "POINTS", "LINES"):
        if not tables[section]:
            raise CaseError(
                f"mooring.file = {tables.path.name!r} has no rows under {section}. A table has a "
                "heading with ---, a row of names, a row of units and then its rows."
            )
    for section in _COLUMNS:
        for place, row in enumerate(tables[section], 1):
            _check_columns(tables, section, place, row)
    for row in tables["LINE TYPES"]:
        if min(tables.number(row, 1), tables.number(row, 2)) <= 0:
            tables.refuse(row, "needs a positive diameter and mass")
    for row in tables["BODIES"]:
        _check_holder(tables, row, 1, (*COUPLED, *FIXED, "free"))
    bodies = [f"body{number}" for number in range(1, len(tables["BODIES"]) + 1)]
    for row in tables["POINTS"]:
        if not TURBINE.fullmatch(row.words[1]):
            _check_holder(tables, row, 1, (*COUPLED, *FIXED, *FREE, *bodies))
        _check_point(tables, row)
    for row in tables["LINES"]:
        _check_line(tables, row)


def point_number(tables: Tables, row: Row, word: str) -> int:
    """Of a point that a row refers to."""
    found = re.fullmatch(r"(?:p|point|c|con)?(\d{1,9})", word, re.ASCII | re.IGNORECASE)
    if not (found and 1 <= int(found[1]) <= len(tables["POINTS"])):
        tables.refuse(row, f"is attached to {word[:30]!r}, which is not a point of the file")
    return int(found[1])


def _check_columns(tables: Tables, section: str, place: int, row: Row) -> None:
    if len(row.words) < _COLUMNS[section]:
        tables.refuse(row, f"has {len(row.words)} columns, and {section} needs {_COLUMNS[section]}")
    for word in row.words:
        if re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", word):
            tables.refuse(row, f"has {word!r}. Write decimals with a point")
    numbers = [tables.number(row, column) for column in _NUMERIC[section]]
    if not section.endswith("TYPES") and numbers[0] != place:
        tables.refuse(row, f"has the number {row.words[0]} where {place} is due. Number from 1")
    if section in ("LINE TYPES", "POINTS"):  # Words after the last number are remarks.
        words = row.words
        rest = range(_COLUMNS[section], len(words))
        del words[next((at for at in rest if not is_number(words[at])), len(words)) :]


def _check_holder(tables: Tables, row: Row, column: int, allowed: tuple[str, ...]) -> None:
    if row.words[column].lower() not in allowed:
        kinds = "Fixed, Free, Coupled" + ", a body of the file" * ("con" in allowed)
        tables.refuse(row, f"has the attachment {row.words[column][:30]!r}. Use one of: {kinds}")


def _check_point(tables: Tables, row: Row) -> None:
    if len(row.words) not in (9, 12):
        tables.refuse(row, f"has {len(row.words)} columns, and POINTS needs 9, or 12 with a force")
    if not (row.words[4].lower() in ON_THE_FLOOR and row.words[1].lower() in FIXED):
        tables.number(row, 4)


def _check_line(tables: Tables, row: Row) -> None:
    words, types = row.words, {kind[0].lower(): kind[0] for _, kind in tables["LINE TYPES"]}
    if words[1].lower() not in types:
        known = ", ".join(types.values())
        tables.refuse(row, f"names the line type {words[1]!r}. The file has {known}")
    words[1] = types[words[1].lower()]
    for end in (2, 3):
        if not re.fullmatch(r"r(od)?\d{1,4}[ab]", words[end], re.IGNORECASE):
            words[end] = str(point_number(tables, row, words[end]))
    segments = float(words[5])
    if float(words[4]) <= 0 or not (1 <= segments <= _MOST_SEGMENTS and segments.is_integer()):
        tables.refuse(row, f"needs a positive length, and 1 to {_MOST_SEGMENTS} whole segments")
    words[5] = f"{segments:.0f}"
    if len(words) > 7 and is_number(words[7]) and float(words[7]):
        tables.refuse(row, "has a control channel, but lines keep their lengths. Set it to 0")
