"""Numbers from time series: free decay, steady response, and incident and reflected waves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fefloat.arrays import Floats

_COST = 0.002
"""A swing that mends the fit by less than this share of its own size is not believed."""
_LEAST_DAMPING = 0.005
_FOR_TWO_SWINGS = 4
"""The periods that it takes to tell them apart."""


class Decay(NamedTuple):
    """`mean + amplitude exp(−ζ ω₀ t) cos(2π t / period + phase)`, from the record's start."""

    period: float
    damping_ratio: float
    """ζ, the share of critical damping."""
    amplitude: float
    mean: float


class Harmonic(NamedTuple):
    """`mean + drift (t − t_middle) + amplitude cos(2π t / period − phase)`."""

    amplitude: float
    phase: float
    """The lag, in radians."""
    drift: float
    """Per second."""
    mean: float


class SplitWaves(NamedTuple):
    """The amplitudes of the waves that run toward larger and toward smaller x."""

    incident: float
    reflected: float


def fit_decay(time: ArrayLike, values: ArrayLike) -> Decay:
    """Fit a damped oscillation to a record of at least one full swing."""
    from scipy.optimize import least_squares

    time, values = resampled(time, values)
    time = time - time[0]
    spectrum = abs(np.fft.rfft(values - values[len(values) // 2 :].mean(), 16 * len(values)))
    frequencies = 2 * np.pi * np.fft.rfftfreq(16 * len(values), time[1])
    guess = frequencies[np.argmax(spectrum * (frequencies * time[-1] > np.pi))]

    def fit(shares: Floats) -> tuple[Floats, Floats]:
        wave = np.exp((1j * shares[0] - shares[1]) * guess * time)
        basis = np.column_stack([wave.real, wave.imag, np.ones_like(time)])
        coefficients = np.linalg.lstsq(basis, values)[0]
        return coefficients, (basis @ coefficients - values) / (np.ptp(values) or 1)

    shares = least_squares(lambda shares: fit(shares)[1], [1.0, 0.05], xtol=1e-12, ftol=1e-12).x
    (cosine, sine, mean), period = fit(shares)[0], 2 * np.pi / (abs(shares[0]) * guess)
    if not np.ptp(values) or period > time[-1]:
        raise ValueError(
            "the record holds no full swing. Run for longer, or start further from rest."
        )
    return Decay(
        float(period),
        float(shares[1] / np.hypot(*shares)),
        float(np.hypot(cosine, sine)),
        float(mean),
    )


def fit_harmonic(time: ArrayLike, values: ArrayLike, period: float, cycles: int = 3) -> Harmonic:
    """Fit the last `cycles` periods of a record. The second and third harmonics are left out."""
    time, values = resampled(time, values, period * cycles)
    return _first(np.linalg.lstsq(_harmonics(time, period), values)[0])


def fit_steady(time: ArrayLike, values: ArrayLike, period: float, cycles: int) -> Harmonic:
    """As `fit_harmonic`, but less the body's own swings, which die slowly if little damps them.

    Each is a damped oscillation of unknown period. It costs a little in the fit, so it is left out
    where the record can do without it. If one leaves a misfit, a second is tried.
    """
    from scipy.optimize import least_squares

    time, values = resampled(time, values, period * cycles)
    time, values = time[:: len(time) // 200], values[:: len(time) // 200]
    steady, age = _harmonics(time, period), 2 * np.pi * (time - time[0]) / period

    def fit(shares: Floats) -> tuple[Floats, Floats]:
        """For each swing, its share of the frequency and then its damping."""
        own = np.exp(np.outer(age, shares[::2] * (1j - shares[1::2])))
        basis = np.column_stack([steady, own.real, own.imag])
        costs = _COST * len(time) ** 0.5 * np.eye(basis.shape[1])[steady.shape[1] :]
        basis, wanted = np.vstack([basis, costs]), np.append(values, np.zeros(len(costs)))
        terms = np.linalg.lstsq(basis, wanted)[0]
        return terms, (basis @ terms - wanted) / (np.ptp(values) or 1)

    def with_one_more(shares: Floats) -> Floats:
        starts = [np.append(shares, [share, 0.05]) for share in np.geomspace(0.1, 5, 79)]
        start = min(starts, key=lambda x: np.linalg.norm(fit(x)[1]))
        bounds = np.tile([[0.05, _LEAST_DAMPING], [6, 0.5]], len(start) // 2)
        return np.asarray(least_squares(lambda x: fit(x)[1], start, bounds=bounds).x)

    shares = with_one_more(np.zeros(0))
    if cycles >= _FOR_TWO_SWINGS and fit(shares)[1][: len(time)].std() > _COST:
        shares = with_one_more(shares)
    return _first(fit(shares)[0])


def fit_average(time: ArrayLike, values: ArrayLike, period: float, cycles: int) -> Harmonic:
    """As `fit_harmonic`, through Hann's window, so that little leaks in from other periods."""
    time, values = resampled(time, values, period * cycles)
    roots = np.hanning(len(time)) ** 0.5
    return _first(np.linalg.lstsq(roots[:, None] * _harmonics(time, period), roots * values)[0])


def _harmonics(time: Floats, period: float) -> Floats:
    angles = 2 * np.pi / period * np.outer(time, [1, 2, 3])
    return np.column_stack([np.cos(angles), np.sin(angles), time - time.mean(), np.ones_like(time)])


def _first(terms: Floats) -> Harmonic:
    cosine, _, _, sine, _, _, drift, mean = terms[:8].tolist()
    return Harmonic(float(np.hypot(cosine, sine)), float(np.arctan2(sine, cosine)), drift, mean)


def split_waves(positions: ArrayLike, fits: list[Harmonic], wavelength: float) -> SplitWaves:
    """Separate two opposed waves, from the fits of two or more gauges within half a wavelength."""
    onward = np.exp(2j * np.pi * np.asarray(positions) / wavelength)
    measured = [fit.amplitude * np.exp(1j * fit.phase) for fit in fits]
    amplitudes, _, _, sizes = np.linalg.lstsq(np.column_stack([onward, onward.conj()]), measured)
    if len(sizes) < 2 or sizes[1] < 0.05 * sizes[0]:
        raise ValueError(
            "the gauges cannot tell the waves apart. Space two by a quarter wavelength."
        )
    return SplitWaves(*abs(amplitudes).tolist())


def time_mean(time: ArrayLike, values: ArrayLike, last: float) -> float:
    """Over the `last` seconds of a record."""
    even = resampled(time, values, last)[1]
    return float(np.trapezoid(even) / (len(even) - 1))


def resampled(
    time: ArrayLike, values: ArrayLike, last: float | None = None
) -> tuple[Floats, Floats]:
    """Evenly spaced samples, so that short steps do not weigh more than long ones."""
    from scipy.interpolate import CubicSpline

    time = np.asarray(time, float)
    start = time[0] if last is None else time[-1] - last
    if start < time[0] - 1e-9 * time[-1]:
        raise ValueError(
            f"the record lasts {time[-1] - time[0]:g} s, and the fit needs {last:g} s."
        )
    even = np.linspace(start, time[-1], max(len(time), 200))
    return even, CubicSpline(time, values)(even)
