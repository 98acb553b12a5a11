"""A wave spectrum: in columns, or as a buoy writes it, with one dated spectrum per row."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fefloat.arrays import Floats
from fefloat.case.tables.cells import NUMBER, Table, once_per_file, read_table
from fefloat.case.tables.records import stands_for_none
from fefloat.case.tables.units import Unit, told, unit_of
from fefloat.errors import CaseError

_PER_HERTZ, _PER_SECOND = "m^2/Hz", "m^2/s"


@dataclass(frozen=True)
class Spectrum:
    """Rising frequencies in Hz, and densities in m²/Hz."""

    frequencies: Floats
    densities: Floats
    phases: Floats | None
    """The φ of cos(ω t + φ), if the table has them."""
    remarks: list[str]


@once_per_file
def read_spectrum(
    path: Path, choice: int | str | None = None, row: int | str | None = None
) -> Spectrum:
    """`choice` is `waves.column`, and `row` is `waves.row`."""
    table = read_table(path)
    if dated := _of_a_buoy(table, row):
        table = dated
    elif row is not None:
        raise CaseError(f"waves.row = {row!r} needs a spectrum per row. {path.name} has none such.")
    if len(table.lines) < 3:
        raise CaseError(
            f"{path.name} has {len(table.lines)} rows of numbers. A spectrum needs 3 or more, each "
            "with a frequency and a density."
        )
    phases, others = _phases(table), list(range(1, len(table.columns)))
    column = table.chosen("waves.column", choice, others[:1] if phases is not None else others)
    axis, given, densities = _axis(table), table.numbers(0), table.numbers(column)
    order = 1 if given[0] < given[-1] else -1
    is_wrong = (given < 0) | (densities < 0) | np.append(False, order * np.diff(given) <= 0)
    for at in np.flatnonzero(is_wrong | ((given == 0) & (axis.base == "s")))[:1]:
        numbers = f"{given[at]:g} and {densities[at]:g} are negative or out of order"
        table.refuse(at, f"{numbers}. Put the frequency first, and sort the rows by it")
    for at in np.flatnonzero(stands_for_none(densities))[:1]:
        table.refuse(at, f"{densities[at]:g} stands for no value. Fill it in, or take another row")

    frequencies = (given * axis.factor) ** (-1 if axis.base == "s" else 1)
    unit = _density(table, column, axis)
    densities = densities * unit.factor / (frequencies**2 if unit.base == _PER_SECOND else 1)
    remarks = table.remarks + told(table, 0, axis) + told(table, column, unit)
    remarks += [f"column 1 of {path.name} is taken as periods."] * (axis.base == "s")
    if phases is not None:
        remarks.append(f"column 3 of {path.name} is taken as the phases, in place of waves.seed.")
    rising = np.argsort(frequencies)
    phases = None if phases is None else phases[rising]
    return Spectrum(frequencies[rising], densities[rising], phases, remarks)


def _axis(table: Table) -> Unit:
    """A frequency, an angular one or a period. The name tells where the unit does not."""
    name = " ".join(table.labels[0]).replace("_", " ")
    unit = unit_of(table, 0, ("Hz", "s"), r"freq|omega|ω|period")
    is_angular = re.search(r"omega|ω|angular|circular|kreis|^w\b", name, re.IGNORECASE)
    if is_angular and (not unit or (unit.base == "Hz" and not _names_a_cycle(unit))):
        return Unit("rad/s", "Hz", 1 / (2 * np.pi))
    is_period = re.search(r"(?i:period)|^Tp?\b", name)
    return unit or (Unit("s", "s", 1.0) if is_period else Unit("Hz", "Hz", 1.0))


def _density(table: Table, column: int, axis: Unit) -> Unit:
    """A unit such as m² s, or none, is per the first column's own."""
    bases = (_PER_HERTZ, _PER_SECOND) if axis.base == "s" else (_PER_HERTZ,)
    unit = unit_of(table, column, bases, r"densit|spectr|energy|\bS\b")
    if axis.base == "s" and not unit:
        raise CaseError(
            f"{table.name} has periods, so its densities may be per hertz or per second. Head "
            f"column {column + 1} with [m2/Hz] or [m2/s]."
        )
    if unit and (axis.base == "s" or _names_a_cycle(unit) or "rad" not in axis.written.lower()):
        return unit
    if "rad" not in axis.written.lower():
        return Unit(_PER_HERTZ, _PER_HERTZ, 1.0)
    written = f"{unit.written if unit else 'm2 s'}/rad"
    return Unit(written, _PER_HERTZ, (unit.factor if unit else 1) * 2 * np.pi)


def _names_a_cycle(unit: Unit) -> bool:
    return bool(re.search("hz|hertz|rad|cycle|cps", unit.written, re.IGNORECASE))


def _phases(table: Table) -> Floats | None:
    """A third column that is called so, or that has no name and jumps all around a circle."""
    if len(table.columns) != 3:
        return None
    if re.search("phas|phi|φ|epsilon", name := " ".join(table.labels[2]), re.IGNORECASE):
        unit, values = unit_of(table, 2, ("rad",), "phas"), table.numbers(2)
        if not unit and abs(values).max() > 2.01 * np.pi:
            raise CaseError(
                f"{table.name} has phases beyond 2π. Head column 3 with [deg] or [rad]."
            )
        return values * (unit.factor if unit else 1)
    values = table.numbers(2, gaps=True)
    is_scattered = abs(values).max() < 2.01 * np.pi and abs(np.diff(values)).mean() > 1
    return values if is_scattered and not name else None


def _of_a_buoy(table: Table, choice: int | str | None) -> Table | None:
    """One row as a table of its own, if the header has names and then rising frequencies."""
    for line in table.head[::-1][:2]:
        words = re.split(r"[\s,;]+" if "." in line else r"[\s;]+", line.strip())
        count = next((n for n, word in enumerate(words[::-1]) if not NUMBER.fullmatch(word)), 0)
        if 4 < count < len(table.columns):
            break
    else:
        return None
    dates = [" ".join(cells) for cells in zip(*table.columns[:-count], strict=True)]
    if isinstance(choice, str):
        asked = [int(x) for x in re.findall(r"\d{1,9}", choice)]
        own = ([int(x) for x in re.findall(r"\d{1,9}", date)] for date in dates)
        rows = [n for n, date in enumerate(own) if date[: len(asked)] == asked[: len(date)]]
    else:
        rows = [n for n in range(len(dates)) if choice in (None, n + 1)]
    if len(rows) != 1:
        asked_for = "is missing" if choice is None else f"= {choice!r} names no one row"
        raise CaseError(
            f"waves.row {asked_for}: {table.name} has {len(dates)} spectra, from {dates[0]!r} to "
            f"{dates[-1]!r}. Give the number of one, from 1, or its date."
        )
    densities = tuple(cells[rows[0]] for cells in table.columns[-count:])
    head = [each for each in table.head if each != line and not re.match(r"\s*yr\b", each)]
    columns, lines = [tuple(words[-count:]), densities], count * [table.lines[rows[0]]]
    return replace(table, head=[*head, *4 * ["-"]], columns=columns, lines=lines)
