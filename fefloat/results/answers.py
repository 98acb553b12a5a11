"""What a report says first: periods, amplitudes, extremes, and the spectra of an irregular sea."""

from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.results.charts import chart
from fefloat.results.load import Results, Table

_HEADS = ("", "period [s]", "amplitude", "mean", "least", "most")
_LEAST_PERIODS = 8
"""Of an irregular sea, for a spectrum to mean anything."""


def hand_over(summary: dict[str, Any]) -> str:
    """What there is to say of a run that has changed its kind of surface."""
    if not (reason := summary.get("captured_for")):
        return ""
    return f"From t = {summary['captured_from']:.4g} s the surface is captured, since {reason}."


def answers(results: Results) -> Iterator[str]:
    """As pieces of HTML."""
    rows = [_row(label, table, column) for label, table, column in _series(results)]
    if rows:
        yield (
            f'<h2>Results</h2><div class="wide"><table><tr><th>{"<th>".join(_HEADS)}{"".join(rows)}'
            "</table></div><p><small>Periods, amplitudes and means are those of the whole swings "
            "in the run's second half, and the extremes those of all of it.</small></p>"
        )
    waves = results.case.get("waves", {})
    is_random = waves.get("theory") == "jonswap" or "record" in waves or "spectrum" in waves
    if rows and is_random and results.health["t"][-1] > _LEAST_PERIODS * waves["period"]:
        charts = (_spectrum(*series, waves["period"]) for series in _series(results))
        yield f'<h2>Spectra</h2><div class="charts">{"".join(charts)}</div>'


def swings(time: Floats, values: Floats) -> tuple[float, float] | None:
    """The mean period and amplitude between upward crossings of the trend, if there are two."""
    values = values - np.polyval(np.polyfit(time - time[0], values, 1), time - time[0])
    rising = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    if len(rising) < 2:
        return None
    crossings = time[rising] - values[rising] * np.diff(time)[rising] / np.diff(values)[rising]
    heights = [np.ptp(swing) for swing in np.split(values, rising + 1)[1:-1]]
    return float(np.diff(crossings).mean()), float(np.mean(heights) / 2)


def _series(results: Results) -> Iterator[tuple[str, Table, str]]:
    """All motions that are not still, the gauges and the tensions."""
    tables = {**results.motion, "gauge": results.gauges, "tension of": results.mooring}
    for name, table in tables.items():
        columns = DOF_NAMES if name in results.motion else [c for c in table if c != "t"]
        for column in (c for c in columns if c in table and len(table[c]) > 3 and np.ptp(table[c])):
            yield f"{name} {column}", table, column


def _row(label: str, table: Table, column: str) -> str:
    values, late = table[column], np.linspace(table["t"][-1] / 2, table["t"][-1], len(table["t"]))
    even = np.interp(late, table["t"], values)
    period, amplitude = swings(late, even) or (None, None)
    mean = even[late >= late[0] + (np.ptp(late) % period if period else 0)].mean()
    numbers = [period, amplitude, mean, values.min(), values.max()]
    cells = "".join("<td>" if number is None else f"<td>{number:.4g}" for number in numbers)
    return f"<tr><th>{escape(label)} [{escape(table.units.get(column, '1'))}]{cells}"


def spectrum(values: Floats, step: float, window: float) -> tuple[Floats, Floats]:
    """Welch's: frequencies in Hz, and the density at each."""
    from scipy.signal import welch

    frequencies, density = welch(values, 1 / step, nperseg=max(int(window / step + 1e-6), 2))
    return frequencies, density


def _spectrum(label: str, table: Table, column: str, period: float) -> str:
    """A long record has longer windows, which show its slow drift."""
    step, end = period / 16, table["t"][-1]
    values = np.interp(np.arange(0, end, step), table["t"], table[column])
    frequencies, density = spectrum(values, step, max(_LEAST_PERIODS * period, end / 8))
    shown, unit = frequencies * period < 3.001, f"{table.units.get(column, '1')}²/Hz"
    return chart(label, unit, frequencies[shown], {label: density[shown]}, across="f [Hz]")
