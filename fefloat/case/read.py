"""Case files: read, overridden key by key, and written back."""

import re
import tomllib
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from fefloat.case.model import Case
from fefloat.case.sea import Sea, SeaBox
from fefloat.case.section import PYTHON_ONLY, Section, suggest
from fefloat.case.waves import Waves
from fefloat.errors import CaseError
from fefloat.text import read_text

_LARGEST_MEGABYTES = 10
_LATER = {(Sea, "speed"), (Waves, "delay")}
"""Left out at zero. A study knows its runs by their text, and release 0.2 had no such keys."""


def load_case(path: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case file.

    `overrides` replaces single keys, as in `{"time.end": 2, "body.box.mass": 10}`. A repeated
    table is picked by its name or its number from 0, and needs neither if there is only one.
    """
    path = Path(path)
    table = _parse(read_text(path, _LARGEST_MEGABYTES), path)
    for key, value in (overrides or {}).items():
        _override(table, key.split("."), value, key)
    return Case.from_table(table, path.parent)


def has_water(path: Path) -> bool:
    """Whether a case file has a sea or a tank."""
    keys = _parse(read_text(path, _LARGEST_MEGABYTES), path)
    return any(key.strip().lower() in ("sea", "domain") for key in keys)


def parse_override(assignment: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`. The value is TOML, or else a word."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise CaseError(f"--set {assignment!r} must have the form KEY=VALUE, as in time.end=2.")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        is_number = re.fullmatch(r"[-+]?(\.\d+|\d+\.)", text.strip())
        return key.strip(), float(text) if is_number else text.strip()


def with_overrides(case: Case, overrides: Mapping[str, Any]) -> Case:
    """A changed copy. The keys are those of `load_case`."""
    table = _plain(case, lambda leaf: leaf)
    for key, value in overrides.items():
        _override(table, key.split("."), value, key)
    return Case.from_table(table)


def case_text(case: Case, file_name: Callable[[Path], str] = str) -> str:
    """The case as TOML. `file_name` says how to refer to each file that it uses."""
    import tomli_w

    def written(leaf: Any) -> Any:
        return (
            file_name(leaf) if isinstance(leaf, Path) else PYTHON_ONLY if callable(leaf) else leaf
        )

    text = tomli_w.dumps(_plain(case, written))
    return re.sub(r"\[\n((?: +[^\[{\n]+,\n)+) *\]", _on_one_line, text)


def _plain(value: Any, convert: Callable[[Any], Any]) -> Any:
    """As dictionaries and lists, without the keys that are not given."""
    if isinstance(value, Section | dict):
        items = ((key, item) for key, item in dict(value).items() if _is_given(key, item))
        items = ((key, item) for key, item in items if item or (type(value), key) not in _LATER)
        return {key: _plain(item, convert) for key, item in items}
    return [_plain(item, convert) for item in value] if isinstance(value, tuple) else convert(value)


def _is_given(key: str, value: Any) -> bool:
    if value is None or isinstance(value, SeaBox) or (key == "end" and not value):
        return False
    return key == "free" or value not in ((), {})


def _on_one_line(array: re.Match[str]) -> str:
    return "[" + " ".join(line.strip() for line in array[1].split("\n")).rstrip(", ") + "]"


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        hints = {
            "[“”‘’]": "Use straight quotes",
            "[\xa0−]": "Retype its spaces and minus signs, which are typographic ones",
            r"=\s*-?\d+,\d": "Write decimals with a point",
            r"=.*\\": "Write paths with /",
            r"=\s*(True|False|TRUE|FALSE)": "Write true and false in lower case",
            r"=\s*[A-Za-z]": "Put words in quotes",
            r"[=,\[]\s*-?\.\d|\d\.(\D|$)": "Put a digit on both sides of a decimal point",
        }
        hint = next((f" {hint}." for sign, hint in hints.items() if re.search(sign, line)), "")
        raise CaseError(f"{path} is not valid TOML: {error}: {line[:80]!r}.{hint}") from None


def _override(table: Any, path: list[str], value: Any, key: str) -> None:
    part, *rest = path
    if isinstance(table, list) and table and all(isinstance(row, dict) for row in table):
        names = [str(row.get("name", number)) for number, row in enumerate(table)]
        numbers = [str(number) for number in range(len(table))]
        if rest and part in names + numbers:
            _override(table[(names + numbers).index(part) % len(table)], rest, value, key)
        elif len(table) == 1:
            _override(table[0], path, value, key)
        else:
            raise CaseError(f"cannot set {key}: name one of the tables. {suggest(part, names)}")
    elif isinstance(table, dict):
        part = next((name for name in table if name.lower() == part.lower()), part)
        if rest:
            _override(table.setdefault(part, {}), rest, value, key)
        else:
            table[part] = value
    else:
        raise CaseError(f"cannot set {key}: {part!r} is inside a value. Set the whole value.")
