"""A mooring line's curves: its tension or its damping over its strain, or over that's rate."""

import re
from pathlib import Path

import numpy as np

from fefloat.arrays import Floats
from fefloat.case.tables.cells import read_table
from fefloat.case.tables.units import told, unit_of
from fefloat.errors import CaseError

_OF_FORCE = "tension|force|load"


def read_curve(path: Path) -> tuple[Floats, list[str]]:
    """Rows of two numbers in SI, and remarks on how they were read."""
    table = read_table(path)
    if len(table.columns) != 2:
        raise CaseError(f"{path.name} has {len(table.columns)} columns. A curve needs two.")
    if re.search(rf"\b({_OF_FORCE})", " ".join(table.labels[0]), re.IGNORECASE):
        raise CaseError(f"{path.name} has {table.labels[0][0]!r} first. Put the force second.")
    unit, remarks = unit_of(table, 1, ("N", "N*m", "N*s"), _OF_FORCE), table.remarks
    is_percent = any("%" in label or "percent" in label.lower() for label in table.labels[0])
    if is_percent:
        remarks = [*remarks, f"column 1 of {path.name} is in percent, and was converted."]
    factors = (0.01 if is_percent else 1.0, unit.factor if unit else 1.0)
    rows = np.column_stack([table.numbers(0), table.numbers(1)]) * factors
    return rows, remarks + told(table, 1, unit)
