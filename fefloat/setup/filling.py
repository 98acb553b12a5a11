"""Filling a table with its defaults."""

from typing import Any

from fefloat.case.section import Section


def filled[T: Section](section: T, **defaults: Any) -> T:
    """With the keys set that are not given."""
    missing = {key: value for key, value in defaults.items() if getattr(section, key) is None}
    return section.replace(**missing)


def rounded(value: float) -> float:
    """Without the last digits, in which scaled twins differ by rounding."""
    return float(f"{value:.12g}")
