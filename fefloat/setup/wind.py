"""From a case's wind to its velocity over time."""

from collections.abc import Callable

import numpy as np

from fefloat.bodies.rotors import Breeze
from fefloat.case import Case, Wind
from fefloat.case.tables.records import SPEED, Record, read_record
from fefloat.waves.theory import direction


def wind_of(case: Case) -> Breeze:
    """A record is joined by straight lines, and has to last as long as the run."""
    wind = case.wind or Wind(speed=0.0)
    heading = np.append(direction(wind.heading_deg, 2), 0)
    speed = _recorded(_record(wind), case.time.end) if wind.record else lambda time: wind.speed or 0
    return lambda time: speed(time) * heading


def about_wind(case: Case) -> list[str]:
    """How its record was read."""
    return _record(case.wind).remarks if case.wind and case.wind.record else []


def _record(wind: Wind) -> Record:
    assert wind.record
    return read_record(wind.record, wind.column, SPEED)


def _recorded(record: Record, end: float) -> Callable[[float], float]:
    rows = record.needed(end)
    return lambda time: float(np.interp(time, record.times[rows], record.values[rows]))
