"""From a file's text to its columns of cells, and to the lines above them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, wraps
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from fefloat.arrays import Floats
from fefloat.errors import CaseError
from fefloat.text import read_text

NUMBER = re.compile(r"[+-]?(\d{1,40}([.,]\d*)?|[.,]\d+)([eEdD][+-]?\d{1,3})?", re.ASCII)
DATE = re.compile(r"\d{1,4}[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{1,4}")
CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AP]M|Z|UTC|[-+]\d\d:?\d\d)?", re.IGNORECASE)
_STAMP = re.compile(rf"({DATE.pattern}[T ]+)?{CLOCK.pattern}|{DATE.pattern}", re.IGNORECASE)
_ERROR = r"#(N/A|NV|N/D|#+(?=[,;\t]\s*[-+.\d]|$)|[A-ZÄÖÜ¡¿/0 ]{3,12}[!?])|Err:\d{3}"
"""What a spreadsheet puts into a cell that it cannot work out, or cannot show."""
MISSING = re.compile(rf"(?i:[-+]?(nan|inf)|n/?a|null|none|mm|missing|-*|\*+|\?)|{_ERROR}")
_COMMENT = re.compile(rf"""[ "]*(#+\s*$|(?!{_ERROR})([#%!]+|//))""")
_SAMPLE = 200
"""The lines from which the layout is told, and the most that may stand above or below the rows."""
_LONGEST_LINE = 100_000


def once_per_file[T](read: Callable[..., T]) -> Callable[..., T]:
    """Keep what a reader gives for a path and further arguments, until the file changes."""

    @lru_cache(4)
    def kept(_: object, *arguments: Any) -> T:
        return read(*arguments)

    @wraps(read)
    def reader(path: Path, *arguments: Any) -> T:
        try:
            facts = path.stat()
        except OSError as error:
            raise CaseError(f"cannot read {path}: {error.strerror}.") from None
        return kept((facts.st_ino, facts.st_size, facts.st_ctime_ns), path, *arguments)

    return reader


@dataclass(frozen=True)
class Table:
    """Every row has the same number of cells."""

    name: str
    head: list[str]
    """The lines above the rows, without their comment marks."""
    separator: str
    columns: list[tuple[str, ...]]
    lines: list[int]
    """Of each row."""
    remarks: list[str]

    def refuse(self, row: int, reason: str) -> NoReturn:
        """The file, for what a row holds."""
        raise CaseError(f"{self.name}, line {self.lines[row]}: {reason}.")

    def numbers(self, column: int, gaps: bool = False) -> Floats:
        """With `gaps`, a cell that stands for no value gives NaN."""
        cells = self.columns[column]
        self._check_marks(cells)
        try:
            values = np.array([cell.replace(",", ".").replace("_", "?") for cell in cells], float)
        except ValueError:
            values = np.array([_number(cell) for cell in cells])
        for row in np.flatnonzero(~(abs(values) < 1e30)).tolist():
            if not (gaps and (MISSING.fullmatch(cells[row]) or NUMBER.fullmatch(cells[row]))):
                self.refuse(row, f"{cells[row][:30]!r} is not a plain number. Mend that cell")
            values[row] = np.nan
        return values

    @cached_property
    def labels(self) -> list[list[str]]:
        """For each column, what the lines just above the rows say of it."""
        headers: list[list[str]] = []
        for line in self.head[:-5:-1]:
            if (cells := self._header(line)) and not any(
                map(_is_value, cells[1:2] * bool(headers))
            ):
                headers.insert(0, cells)
        return [[cells[n] for cells in headers if cells[n]] for n in range(len(self.columns))]

    def chosen(self, key: str, choice: int | str | None, among: list[int]) -> int:
        """One of some columns, by its number from 1 or its name. An only one needs no choice."""
        names = {n: " ".join(self.labels[n]) for n in among}
        if choice is None:
            found = among
        elif isinstance(choice, int):
            found = [n for n in among if n + 1 == choice]
        else:
            word = re.compile(rf"(?<!\w){re.escape(plain(choice))}(?!\w)", re.IGNORECASE)
            found = [n for n in among if word.search(names[n])]
        if len(found) == 1:
            return found[0]
        listed = ", ".join(f"{n + 1} {names[n][:20]!r}".removesuffix(" ''") for n in among[:12])
        asked = f"{key} is missing" if choice is None else f"{key} = {choice!r} names no one column"
        hint = " With decimal commas, part the cells by semicolons." * (self.separator == ",")
        raise CaseError(f"{asked} of {self.name}. Choose from: {listed or 'none'}.{hint}")

    def _header(self, line: str) -> list[str] | None:
        """The line's cells, if it has one for each column, however it parts them."""
        ways = [r"(?<=[\])])[\s,;|]+(?![\[(])", r"\s*\t\s*|\s{2,}(?![\[(])", r"\s+(?![\[(])"]
        splits = [re.split(way, line.strip(" \t,;|")) for way in (*ways, r"\s*[,;]\s*")]
        if self.separator != " ":
            splits.insert(0, _fitted(next(_split([line], self.separator)), len(self.columns)))
        found = next((cells for cells in splits if len(cells) == len(self.columns)), None)
        return found and [cell.strip(" \"'") for cell in found]

    def _check_marks(self, cells: tuple[str, ...]) -> None:
        text = "".join(cells)
        if "." in text and "," in text:
            point, comma = (next(n for n, cell in enumerate(cells) if m in cell) for m in ".,")
            self.refuse(
                max(point, comma),
                f"its column has a decimal point in line {self.lines[point]} and a comma in line "
                f"{self.lines[comma]}. Use one decimal mark, and no thousands separator",
            )


def plain(text: str) -> str:
    """With one spelling for each digit, space and minus sign."""
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")


@once_per_file
def read_table(path: Path) -> Table:
    """Cells are parted by tabs, semicolons, bars, commas or spaces."""
    texts = plain(read_text(path)).split("\n")
    if max(map(len, texts)) > _LONGEST_LINE:
        raise CaseError(
            f"{path.name} has a line of over {_LONGEST_LINE} characters. Is it a table?"
        )
    filled = [n for n, line in enumerate(texts) if line.strip(" \t,;|\"'")]
    used = [n for n in filled if not _COMMENT.match(texts[n])]
    sample = [texts[n] for n in used[len(used) // 2 :: 1 + len(used) // _SAMPLE]]
    separator = max("\t;| ,", key=lambda mark: sum(map(_is_row, _split(sample, mark))))
    widths = Counter(_width(cells) for cells in _split(sample, separator) if _is_row(cells))
    if not widths:
        raise CaseError(
            f"{path.name} holds no rows of two or more plain numbers. Is it the right file? Put "
            "units into the header, and use no thousands separator."
        )
    width = widths.most_common(1)[0][0]
    rows = list(_split((texts[n] for n in used), separator))
    first, last = _body(rows, width)

    kept, lines = rows[first:last], [n + 1 for n in used[first:last]]
    for at in (at for at, cells in enumerate(kept) if len(cells) != width):
        if len(cells := _fitted(kept[at], width)) != width or not _starts_a_row(cells):
            raise CaseError(
                f"{path.name}, line {lines[at]}: {texts[lines[at] - 1].strip()[:60]!r} has "
                f"{len(kept[at])} cells where {width} belong. Give every row the same columns, and "
                "with decimal commas part them by semicolons."
            )
        kept[at] = cells
    left_out = [at for at in range(first) if _is_row(rows[at])]
    if first and first - 1 not in left_out and _is_row(["0", *rows[first - 1][1:]]):
        left_out += [first - 1] * bool(
            re.search(r"\d$", rows[first - 1][0])
        )  # A spoilt first cell.
    remarks = [
        f"line {used[at] + 1} of {path.name}, {texts[used[at]].strip()[:40]!r}, is taken as no row."
        for at in (*left_out, *range(last, len(rows)))
    ]
    head = [
        _COMMENT.sub("", texts[n], 1) if _COMMENT.match(texts[n]) else texts[n]
        for n in filled[: filled.index(used[first])]
    ]
    head = [line for line in head[-_SAMPLE:] if re.search(r"\w", line)]
    return Table(path.name, head, separator, list(zip(*kept, strict=True)), lines, remarks[:3])


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    for line in lines:
        if '"' in line:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        else:
            cells = line.split(None if separator == " " else separator)
        cells = [cell.strip(" \t'") for cell in cells]
        if (
            ":" in line
            and len(cells) > 1
            and DATE.fullmatch(cells[0])
            and CLOCK.fullmatch(cells[1])
        ):
            cells[:2] = [" ".join(cells[:2])]
        yield cells


def _number(cell: str) -> float:
    is_number = NUMBER.fullmatch(cell)
    return float(cell.lower().replace(",", ".").replace("d", "e")) if is_number else np.nan


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or _STAMP.fullmatch(cell))


def _starts_a_row(cells: list[str]) -> bool:
    if set(cells) == {"-"}:  # The units of columns that have none.
        return False
    if cells and MISSING.fullmatch(cells[0]):
        return all(_is_value(cell) or MISSING.fullmatch(cell) for cell in cells[1:2])
    return bool(cells) and _is_value(cells[0])


def _is_row(cells: list[str]) -> bool:
    """Whether it starts with a value, and has another or the mark of a missing one."""
    first, second, *_ = [*filter(None, cells), "x", "x"]
    return _is_value(first) and bool(_is_value(second) or MISSING.fullmatch(second))


def _width(cells: list[str]) -> int:
    """Without empty cells, and without remarks at the end."""
    cells = list(filter(None, cells))
    while len(cells) > 2 and not (_is_value(cells[-1]) or MISSING.fullmatch(cells[-1])):
        cells.pop()
    return len(cells)


def _fitted(cells: list[str], width: int) -> list[str]:
    """Tabs may be repeated to line columns up, and a row may end in a remark or too early."""
    if len(cells) > width:
        filled = list(filter(None, cells))
        cells = filled if len(filled) >= width else cells
        if not any(map(_is_value, cells[width:])) and (_is_row(cells) or not any(cells[width:])):
            return cells[:width]
    return [*cells, ""] if len(cells) == 1 == width - 1 and _is_value(cells[0]) else cells


def _body(rows: list[list[str]], width: int) -> tuple[int, int]:
    """Where the rows start and end. Numbers above a header belong to the title."""

    def is_full(cells: list[str]) -> bool:
        cells = _fitted(cells, width)
        return len(cells) == width and _starts_a_row(cells) and _is_row(["0", *cells[1:]])

    def is_header(cells: list[str]) -> bool:
        return not (_starts_a_row(cells) or any(map(_is_value, cells)))

    first = 0
    for first, cells in enumerate(islice(rows, _SAMPLE)):
        if is_full(cells) and not any(
            map(is_header, rows[first + 1 : min(first + 3, len(rows) - 3)])
        ):
            break
    ends = range(len(rows), max(first, len(rows) - _SAMPLE), -1)
    return first, next((n for n in ends if _starts_a_row(rows[n - 1])), len(rows))
