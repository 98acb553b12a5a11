"""The unit of a table's column: found wherever people write it, and converted by Pint."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from fefloat.case.tables.cells import Table
from fefloat.errors import CaseError

_SPELLINGS = {
    "m": "m meter meters metre metres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "dm": "dm",
    "km": "km",
    "ft": "ft foot feet",
    "inch": "in inch inches",
    "s": "s sec secs second seconds sek sekunden",
    "ms": "ms msec millisecond milliseconds",
    "minute": "min mins minute minutes",
    "hour": "h hr hrs hour hours",
    "day": "day days",
    "Hz": "hz hertz cps",
    "mHz": "mhz",
    "1": "cycle cycles",
    "radian": "rad rads radian radians",
    "degree": "deg degree degrees",
    "N": "n newton newtons",
    "kN": "kn",
    "MN": "mn",
    "lbf": "lbf lb lbs",
    "kip": "kip kips",
    "V": "v volt volts mv",
    "Pa": "pa kpa hpa bar mbar dbar psi",
}
"""In lower case. Outside brackets only these count, since Pint takes many a word for a unit."""
_KNOWN = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_NO_UNIT = re.compile(
    r"[-ftwxyzω]?|omega|eta|utc|gmt|local|measured|raw|filtered|model|elapsed|real|relative|"
    r"[a-z]{0,5} ?\d{2,}.*|(wg|wp|ch|no)\.? ?\d+|.*[=:,].*|\d(?! ?/).*",
    re.IGNORECASE,
)
"""What else stands in brackets: a function's argument, a gauge's name, a remark."""
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}")
_LONGEST = 40


class Unit(NamedTuple):
    """A column's. A radian counts as 1 / 2π of a cycle, so that rad/s converts to Hz."""

    written: str
    base: str
    """Which of the SI units that the column may have it converts to."""
    factor: float


def unit_of(table: Table, column: int, bases: Sequence[str], about: str) -> Unit | None:
    """From its label, or else from a title. `about` matches the words that a title uses for it."""
    labels, where = table.labels[column], f"{table.name}, column {column + 1},"
    stated = [text for label in labels for text in _in_brackets(label)]
    for written in (*stated, *(text for label in labels[::-1] for text in _unbracketed(label))):
        if unit := _converted(written, bases):
            return unit
    wrong = [text for text in stated if not _NO_UNIT.fullmatch(text) and not _is_a_phrase(text)]
    wrong += [text for label in labels for text in _unbracketed(label) if len(text) > 1]
    if wrong:
        raise CaseError(
            f"{where} has the unit {wrong[0][:_LONGEST]!r}, which does not convert to "
            f"{' or '.join(bases)}. Convert the column, or correct its header."
        )
    found = {unit.factor: unit for unit in _in_titles(table, bases, about)}
    if len(found) > 1:
        names = " or ".join(repr(unit.written) for unit in found.values())
        raise CaseError(f"{where} may be in {names}. Put its unit in brackets in its header.")
    return next(iter(found.values()), None)


def told(table: Table, column: int, unit: Unit | None) -> list[str]:
    """A remark, if the column is converted."""
    if not unit or unit.factor == 1:
        return []
    return [f"column {column + 1} of {table.name} is in {unit.written}, and was converted."]


def _in_brackets(text: str) -> Iterator[str]:
    for groups in _BRACKETS.findall(text[:500]):
        yield re.sub(r"^in\s+(?=\w)", "", "".join(groups).strip())


def _is_a_phrase(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]+( [^\W\d]+)+", text)) and not _is_known(text)


def _unbracketed(label: str) -> Iterator[str]:
    """The label's ends that are made of known units, as in `t/s`, `eta_ft` and `S in m2/Hz`."""
    label = label.strip()[-200:]
    if re.search(r"(?<![\w^*/.-])\d[\d.,]*\s*[^\W\d]", label):  # As in "gauge at 5 m".
        return
    for start in (0, *(mark.end() for mark in re.finditer(r"\bin\s+|[\s_/,:]+", label))):
        end = label[start:].replace("_per_", "/").replace("_", " ")
        if _is_known(end) and not re.match(r"in\s|[SHN](\W|$)", end):
            yield end
            return


def _in_titles(table: Table, bases: Sequence[str], about: str) -> Iterator[Unit]:
    for line in table.head:
        is_general = re.search(r"\b(units?|einheit\w*|all|dimensions)\b", line, re.IGNORECASE)
        for clause in re.split(r"[,;\t]|\band\b", line[:500]):
            if not (is_general or re.search(about, clause, re.IGNORECASE)):
                continue
            rest = line[line.index(clause) + len(clause) :]
            if re.search(r"[\])][\s:=,;]*[-+.]?\d", clause + rest[:4]):  # As in "depth (ft): 30".
                continue
            ends = _unbracketed(re.sub(r"\s*[=(].*\)$|\.$", "", clause.strip()).replace("=", ":"))
            for written in (*_in_brackets(clause), *ends, *re.findall(r"\bin (\S+)", clause)):
                if _is_known(written) and (unit := _converted(written, bases)):
                    yield unit


def _is_known(text: str) -> bool:
    words = re.findall(r"[^\W\d]+", _spelt_out(text))
    return bool(words) and all(word.lower() in _KNOWN for word in words)


def _spelt_out(text: str) -> str:
    text = re.sub(r"(?i)\b(?:sq\.?|square) ?([a-z]+)", r"\g<1>2", text.replace("°", "deg"))
    return re.sub(r"(?i)\s+per\s+", "/", re.sub(r"(?i) squared", "2", text))


def _converted(written: str, bases: Sequence[str]) -> Unit | None:
    if len(written) > _LONGEST or not (text := _for_pint(written)):
        return None
    if text in bases:
        return Unit(written, text, 1.0)
    try:
        quantity = _registry().Quantity(1.0, text)
    except Exception:  # Its parser raises errors of many kinds.
        return None
    powers = dict(quantity.unit_items())
    for base in bases:
        has_angle = {"degree", "radian"} & set(powers)
        if base == "rad" and has_angle and quantity.dimensionless:
            return Unit(written, base, float(quantity.m_as("radian")))
        if base != "rad" and "degree" not in powers and quantity.is_compatible_with(base):
            factor = float(quantity.m_as(base)) / math.tau ** powers.get("radian", 0)
            return Unit(written, base, factor) if 0 < factor < math.inf else None
    return None


def _for_pint(written: str) -> str | None:
    """As an expression with plain powers, or None if it holds what no unit does."""
    text = re.sub(
        r"(?<=[^\W\d])\s*(?:\^|\*\*)?\(?([-+]?\d)\)?", r"^\1", _spelt_out(written.strip())
    )
    text = re.sub(r"(?<=[\w)])(?:\s*[*·⋅.-]\s*|\s+)(?=[^\W\d]|\()|(?<=\d)(?=[^\W\d])", "*", text)
    if not re.fullmatch(r"(1 ?(?=/))?([^\W\d]|\^[-+]?\d(?![\d^])|\*(?!\*)|[/() ])+", text):
        return None
    return re.sub(r"[^\W\d]+", lambda word: _KNOWN.get(word[0].lower(), word[0]), text)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
