"""The band of a figure, from its values on a family of meshes (Eça and Hoekstra, 2014).

The error is fitted as α hᵖ. If no order between 0.5 and 2 fits, terms of fixed order stand in. The
band is that error times a factor of safety, with the fit's scatter on top. Values that do not
converge get at most three times their range, as in those authors' procedure of 2006: through so few
meshes, a fit of two terms can swing far beyond them. Values that creep one way, at an order below
0.5, get at least the error of that order.
"""

from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats

ORDERS = np.arange(-2, 6.01, 0.02).round(2)
SLOWEST = 0.1
"""The least order that is told from none."""


class Band(NamedTuple):
    """Of the value on the finest mesh."""

    width: float
    """To each side."""
    order: float | None
    """None where the values do not converge."""


class _Fit(NamedTuple):
    scatter: float
    error: float
    miss: float


def band_of(sizes: Floats, values: Floats) -> Band:
    """`sizes` are those of the cells on four or more meshes, in any unit."""
    order = np.argsort(sizes)
    sizes, values = sizes[order] / sizes.min(), values[order]
    if not (spread := np.ptp(values) / (len(values) - 1)):
        return Band(0.0, None)
    fit, observed = min((_fit(sizes, values, [p], 3), float(p)) for p in ORDERS if p)
    is_monotone = len(set(np.sign(np.diff(values)))) == 1
    slow = 1.25 * fit.error * (is_monotone and SLOWEST <= observed < 0.5)
    if not 0.5 <= observed <= 2:
        terms: list[list[float]] = [[1], [2]] if observed > 2 else [[1], [2], [1, 2]]
        fit = min(_fit(sizes, values, powers, 1 + len(powers)) for powers in terms)
    widest = 3 * float(np.ptp(values))
    if fit.scatter >= spread:
        return Band(min(float(3 * fit.scatter / spread * sum(fit)), widest), None)
    converges = observed >= 0.5 and is_monotone
    safety = 1.25 if converges and observed < 2.1 else 3.0
    width = safety * fit.error + fit.scatter + fit.miss
    return Band(width, observed) if converges else Band(max(min(width, widest), slow), None)


def _fit(sizes: Floats, values: Floats, powers: list[float], unknowns: int) -> _Fit:
    """The better of two fits: one that weighs all meshes alike, and one that favours the fine."""
    basis, fits = sizes[:, None] ** np.array([0, *powers]), []
    for weights in (np.ones_like(sizes), 1 / sizes):
        roots = np.sqrt(weights / weights.mean())
        terms = np.linalg.lstsq(basis * roots[:, None], values * roots)[0]
        misses = basis @ terms - values
        scatter = np.linalg.norm(roots * misses) / np.sqrt(len(values) - unknowns)
        fits.append(_Fit(float(scatter), abs(float(terms[1:].sum())), abs(float(misses[0]))))
    return min(fits)
