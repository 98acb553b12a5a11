"""The largest value that a stationary series is expected to reach in a given time.

Between two upward crossings of its mean, a series has one peak. The higher peaks are fitted by the
tail of Weibull's distribution, which is exact for a Gaussian series of a narrow band, and for its
square. The band comes from fitting the same to stretches of the record that are drawn at random.

A series that cannot be told from a Gaussian one gets Rayleigh's peaks, whose estimate scatters less
than half as much. Its band stays that of the fit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import gumbel_r, t, ttest_1samp

from fefloat.arrays import Floats

TAIL = 0.5
"""The share of the peaks that is fitted."""
FEWEST = 10
"""Peaks, for any estimate."""
ENOUGH = 200
"""Peaks. With fewer, the fit to a Gaussian series scatters by a tenth or more."""
CONFIDENCE = 0.99
"""Nominal. A record that lacks high peaks by chance scatters too little, so the band holds less:
about 90 % for 20 minutes of waves. A studentised bootstrap as wide holds no more."""
SIGNIFICANCE = 0.05
STRETCHES, DRAWS = 20, 300
"""A stretch is long enough to keep a group of high peaks together."""
_SHAPES = np.geomspace(0.5, 100, 300)
_GUMBEL = gumbel_r.ppf((np.arange(500) + 0.5) / 500)
"""Equally likely values of the largest of n exponentials, less ln n."""


class Extreme(NamedTuple):
    """With the ends of its band."""

    expected: float
    low: float
    high: float


def peaks_of(values: Floats) -> Floats:
    """Of a series about its mean."""
    rising = 1 + np.flatnonzero((values[:-1] <= 0) & (values[1:] > 0))
    return np.maximum.reduceat(values, rising)[:-1] if len(rising) else np.zeros(0)


def largest_of(records: Sequence[Floats], share: float) -> Extreme | None:
    """From even samples about their mean, in a time `share` times as long as all the records."""
    if len(peaks := np.concatenate([*map(peaks_of, records)])) < FEWEST:
        return None
    count, stretches = max(share * len(peaks), 1 / TAIL), min(STRETCHES, len(peaks))
    draws = np.random.default_rng(0).multinomial(
        stretches, np.full(stretches, 1 / stretches), DRAWS
    )
    expected, *tries = _expected(peaks, count, np.vstack([np.ones(stretches), draws])).tolist()
    fitted = expected
    error = np.std(np.log(tries)) * (stretches / (stretches - 1)) ** 0.5
    factor = float(np.exp(t.ppf((1 + CONFIDENCE) / 2, stretches - 1) * error))
    if len(peaks) >= ENOUGH and _is_gaussian(values := np.concatenate(records)):
        expected = float(values.std() * np.mean((2 * (np.log(count) + _GUMBEL).clip(0)) ** 0.5))
    return Extreme(expected, min(fitted / factor, expected), max(fitted * factor, expected))


def _is_gaussian(values: Floats) -> bool:
    """Whether its skewness and its excess kurtosis are zero, within their scatter."""
    x = values / values.std()
    moments = [
        [each.mean() for each in np.array_split(h, STRETCHES)]
        for h in (x**3 - 3 * x, x**4 - 6 * x**2 + 3)
    ]
    return bool(ttest_1samp(moments, 0, axis=1).pvalue.min() > SIGNIFICANCE / 2)


def _expected(peaks: Floats, count: float, draws: Floats) -> Floats:
    """By the greatest likelihood, for each row of how often the stretches count.

    Above the threshold, a peak to the power of the shape is exponential.
    """
    x = peaks / peaks.max()
    threshold = np.quantile(x, 1 - TAIL)
    powers = x[:, None] ** _SHAPES - threshold**_SHAPES
    terms = np.column_stack([np.ones_like(x), np.log(x), powers]) * (x >= threshold)[:, None]
    sums = draws @ [each.sum(axis=0) for each in np.array_split(terms, draws.shape[1])]
    sums = sums[sums[:, 0] > 0]
    logs, means = sums[:, 1:2] / sums[:, :1], sums[:, 2:] / sums[:, :1] + 1e-300
    best = np.argmax(np.log(_SHAPES / means) + _SHAPES * logs, axis=1)[:, None]
    excess = (np.log(count * sums[:, :1] / len(x)) + _GUMBEL).clip(0)
    highest = threshold ** _SHAPES[best] + np.take_along_axis(means, best, 1) * excess
    return np.asarray(peaks.max() * np.mean(highest ** (1 / _SHAPES[best]), axis=1))
