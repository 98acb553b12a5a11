"""A value over time: a wave record, a paddle's signal or the wind. It may have gaps."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.case.tables.cells import CLOCK, DATE, Table, once_per_file, read_table
from fefloat.case.tables.units import told, unit_of
from fefloat.errors import CaseError

BRIDGED = 0.2
"""The longest hole that a spline may bridge, as a share of the mean period."""
_OF_TIME = r"\b(time|zeit|t)\b"
_OF_LENGTH = r"elev|height|eta\b|η|level|surface|length|stroke|displac|position|value|gauge|wave"
LENGTH, SPEED = ("waves.column", "m", _OF_LENGTH), ("wind.column", "m/s", "wind|speed|veloc|value")
"""Kinds of value: the key that picks the column, its unit, and the words for it in a title."""
_NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768]
"""What loggers write for no value, with either sign."""


@dataclass(frozen=True)
class Record:
    """The rows that have a value, in SI units."""

    name: str
    times: Floats
    values: Floats
    lines: Ints
    remarks: list[str]

    @cached_property
    def gaps(self) -> Ints:
        """The rows after which comes a hole that is too long to bridge."""
        steps = np.diff(self.times)
        crossings = int(np.diff(self.values > self.values.mean()).sum())
        usual = float(np.median(steps))
        period = 2 * usual * len(steps) / max(crossings, 1)
        return np.flatnonzero(steps > max(1.9 * usual, BRIDGED * period))

    @property
    def longest(self) -> slice:
        """The most rows with no gap between them."""
        edges = np.array([0, *self.gaps + 1, len(self.times)])
        return slice(*edges[np.diff(edges).argmax() :][:2])

    def needed(self, end: float, margin: float = np.inf) -> slice:
        """The rows from 0 until `end`, and those within `margin` of them, as far as any gap."""
        times, gaps = self.times, self.gaps
        if times[0] > times[1] - times[0] or times[-1] < end * (1 - 1e-9):
            raise CaseError(
                f"{self.name} has values from {times[0]:g} to {times[-1]:g} s, and the run lasts "
                f"from 0 to time.end = {end:g} s. Extend the table or shorten the run."
            )
        for row in gaps[(times[gaps + 1] > 0) & (times[gaps] < end)][:1]:
            raise CaseError(
                f"{self.name} has a gap from {times[row]:g} to {times[row + 1]:g} s, after line "
                f"{self.lines[row]}, and the run lasts until time.end = {end:g} s. Fill the gap, "
                "or end the run before it."
            )
        first, last = np.searchsorted(times, (-margin, end + margin)) + np.array([-4, 4])
        first = max([first, 0, *gaps[times[gaps + 1] <= 0] + 1])
        last = min([last, len(times), *gaps[times[gaps] >= end] + 1])
        return slice(first, last)

    def spline(self, rows: slice) -> Any:
        """Through some rows."""
        from scipy.interpolate import CubicSpline

        if len(self.times[rows]) < 4:
            raise CaseError(f"{self.name} has too few rows without a gap. It needs at least 4.")
        return CubicSpline(self.times[rows], self.values[rows])


@once_per_file
def read_record(
    path: Path, choice: int | str | None = None, kind: tuple[str, str, str] = LENGTH
) -> Record:
    """The time, and the column that is chosen."""
    table, (key, base, words) = read_table(path), kind
    clock = _time_column(table)
    column = table.chosen(key, choice, list(range(clock + 1, len(table.columns))))
    times, remarks = _seconds(table, clock)
    for row in np.flatnonzero(np.diff(times) <= 1e-12 * abs(times).max())[:1] + 1:
        table.refuse(
            row,
            f"the time {times[row]:g} s is not after {times[row - 1]:g} s. Put the time first, "
            "with all its digits, and sort the rows by it",
        )
    unit, values = unit_of(table, column, (base,), words), table.numbers(column, gaps=True)
    has_value = ~(np.isnan(values) | stands_for_none(values))
    if has_value.sum() < 4:
        empty = np.flatnonzero(~has_value)
        if len(empty):
            table.refuse(empty[0], f"{table.columns[column][empty[0]]!r} is no value. Fill it in")
        raise CaseError(f"{path.name} has {len(values)} rows of numbers. It needs at least 4.")
    remarks += table.remarks + told(table, column, unit)
    if not has_value.all():
        remarks.append(
            f"{path.name} has no value in {np.sum(~has_value)} of its rows, the first in line "
            f"{table.lines[has_value.argmin()]}. Short holes are bridged."
        )
    values = values[has_value] * (unit.factor if unit else 1)
    return Record(path.name, times[has_value], values, np.array(table.lines)[has_value], remarks)


def stands_for_none(values: Floats) -> Flags:
    """Which values are a logger's mark for a missing one, and far beyond all others."""
    is_mark = np.isin(abs(values), _NINES) | (abs(values) > 1e9)
    largest = np.nanmax(abs(values[~is_mark]), initial=0)
    return is_mark & (abs(values) > 3 * largest)


def _time_column(table: Table) -> int:
    """The first, unless that only counts the rows and the second is called the time."""
    first, second = (" ".join(labels) for labels in table.labels[:2])
    is_named = [re.search(_OF_TIME, text.replace("_", " "), re.I) for text in (first, second)]
    return int(len(table.columns) > 2 and bool(is_named[1]) and not is_named[0])


def _seconds(table: Table, column: int) -> tuple[Floats, list[str]]:
    cells = table.columns[column]
    if not (DATE.match(cells[0]) or CLOCK.match(cells[0])):
        unit = unit_of(table, column, ("s",), _OF_TIME)
        return table.numbers(column) * (unit.factor if unit else 1), told(table, column, unit)
    times = min(_readings(cells), key=lambda t: (np.isnan(t).sum(), np.abs(np.diff(t)).sum()))
    for row in np.flatnonzero(np.isnan(times))[:1]:
        table.refuse(row, f"{cells[row][:40]!r} is no time. Write it as 2024-03-01T12:00:00.5")
    return times, [f"the times of {table.name} count from its first, {cells[0]}."]


def _readings(cells: tuple[str, ...]) -> list[Floats]:
    """The seconds since the first, with the day before the month and after it."""
    import pandas as pd

    texts = pd.Series(cells).str.replace(",", ".")
    if is_clock := not DATE.match(cells[0]):
        has_hours = texts.str.count(":") > 1
        texts = "2000-01-01 " + texts.where(has_hours, "00:" + texts)
    is_iso = re.match(r"\d{4}", texts[0])
    ways: list[dict[str, Any]] = [{"format": "mixed", "dayfirst": each} for each in (True, False)]
    with warnings.catch_warnings(action="ignore"):
        ways = [{"format": "ISO8601"}, ways[1]] if is_iso else ways
        found = []
        for way in ways:
            stamps = pd.to_datetime(texts, errors="coerce", utc=True, **way)
            found.append((stamps - stamps[0]).dt.total_seconds().to_numpy())
            if is_iso and not stamps.isna().any():
                break
    if is_clock:  # It starts again at midnight.
        return [each + 86400 * np.cumsum(np.diff(each, prepend=0) < -80000) for each in found]
    return found
