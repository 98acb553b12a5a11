"""Line charts as inline SVG. A plotting library would take longer to import than a short run."""

import math
from collections.abc import Collection, Mapping
from html import escape

import numpy as np

from fefloat.arrays import Floats

_WIDTH, _HEIGHT, _LEFT, _BOTTOM, _MARGIN = 520, 230, 70, 36, 10
_COLOURS = ("#1f6fb2", "#d9731a", "#2d9150", "#b8323c", "#7a56a8", "#75564a", "#c050a0", "#666")
_BUCKETS, _LETTER = 500, 10


def chart(
    title: str,
    unit: str,
    time: Floats,
    series: Mapping[str, Floats],
    bands: Mapping[str, Floats] = {},
    across: str = "t [s]",
    dashed: Collection[str] = (),
) -> str:
    """A figure of some series against time, or `across` another axis. `bands` are half-widths."""
    values = np.concatenate(
        [y + side * bands.get(name, 0) for name, y in series.items() for side in (-1, 1)]
    )
    values = values[np.isfinite(values)]
    if not len(values):
        return ""
    pad = max(0.05 * np.ptp(values), 1e-6 * abs(values).max()) or 1.0
    low, high, start = values.min() - pad, values.max() + pad, time[0]
    end = time[-1] if time[-1] > start else start + 1
    labels = _labels(ticks := _ticks(low, high))
    left = max(_LEFT, _LETTER * (1 + max(map(len, labels))))

    def x(t: Floats) -> Floats:
        return np.asarray(left + (_WIDTH - left - _MARGIN) * (t - start) / (end - start))

    def y(v: Floats) -> Floats:
        return np.asarray(_MARGIN + (_HEIGHT - _BOTTOM - _MARGIN) * (high - v) / (high - low))

    parts, floor = [], _HEIGHT - _BOTTOM
    for label, at in zip(labels, y(ticks), strict=True):
        parts.append(f'<path class="grid" d="M{left} {at:.1f}H{_WIDTH - _MARGIN}"/>')
        parts.append(f'<text x="{left - 6}" y="{at + 4:.1f}" text-anchor="end">{label}</text>')
    for tick, at in zip(ticks := _ticks(start, end), x(ticks), strict=True):
        parts.append(f'<text x="{at:.1f}" y="{floor + 16}" text-anchor="middle">{tick:.8g}</text>')
    parts.append(
        f'<text x="{_WIDTH - _MARGIN}" y="{_HEIGHT - 3}" text-anchor="end">{escape(across)}</text>'
    )
    legend = []
    for number, (name, line) in enumerate(series.items()):
        colour, kept = _COLOURS[number % len(_COLOURS)], _extremes(line)
        points = " ".join(
            f"{a:.1f},{b:.1f}" for a, b in zip(x(time[kept]), y(line[kept]), strict=True)
        )
        dashes = ' stroke-dasharray="5 4"' * (name in dashed)
        parts.append(f'<polyline stroke="{colour}"{dashes} points="{points}"/>')
        for n in kept if name in bands else ():
            (at,), (top, bottom) = x(time[[n]]), y(line[n] + bands[name][n] * np.array([1, -1]))
            bar = f"M{at - 4:.1f} {top:.1f}h8m-4 0V{bottom:.1f}m-4 0h8"
            parts.append(f'<path class="band" stroke="{colour}" d="{bar}"/>')
            middle = (top + bottom) / 2
            parts.append(f'<circle fill="{colour}" cx="{at:.1f}" cy="{middle:.1f}" r="3"/>')
        legend.append(f'<span style="color:{colour}">{escape(name)}</span>')
    caption = f"<b>{escape(title)}</b>" + (" " if unit in ("", "1") else f" [{escape(unit)}] ")
    return (
        "<figure><figcaption>"
        f"{caption}{' '.join(legend) if list(series) != [title] else ''}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img">{"".join(parts)}</svg></figure>'
    )


def _ticks(low: float, high: float) -> Floats:
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(
        step for step in (power, 2 * power, 5 * power, 10 * power) if (high - low) / step <= 7
    )
    return (
        step * np.arange(math.ceil(low / step), math.floor(high / step + 1e-9) + 1, dtype=float)
        + 0.0
    )


def _labels(ticks: Floats) -> list[str]:
    if abs(ticks).max() < 1e5:
        return [f"{tick:.8g}" for tick in ticks]
    return [
        np.format_float_scientific(tick, 8, trim="-", exp_digits=1).replace("+", "")
        if tick
        else "0"
        for tick in ticks
    ]


def _extremes(line: Floats) -> np.ndarray:
    """The samples to draw: all of a short series, and the local extremes of a long one."""
    known = np.flatnonzero(np.isfinite(line))
    if len(known) <= 2 * _BUCKETS:
        return known
    buckets = np.array_split(known, _BUCKETS)
    return np.unique([b[pick(line[b])] for b in buckets for pick in (np.argmin, np.argmax)])
