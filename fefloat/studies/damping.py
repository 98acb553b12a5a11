"""Linear and quadratic damping from a free decay: ẍ + b₁ ẋ + b₂ |ẋ| ẋ + ω² (x − mean) = 0."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fefloat.arrays import Floats
from fefloat.studies.fits import fit_decay, resampled


class Damping(NamedTuple):
    """Both terms are per unit of inertia, added mass included."""

    period: float
    """The damped one, over the first swing."""
    damping_ratio: float
    """Of the linear damping that would take as much from that swing."""
    linear: float
    quadratic: float
    frequency: float
    """ω, the undamped angular one."""
    mean: float


def fit_damping(time: ArrayLike, values: ArrayLike) -> Damping:
    """Fit the equation's own solution to a record of at least one full swing.

    That uses every sample and no derivative, so noise hardly shows. A body's own waves bend the
    record, and can drive one term below zero. That would feed a swing of another size, so a
    record that dies away is then fitted by the other term alone.
    """
    from scipy.integrate import odeint

    first = fit_decay(time, values)
    time, values = resampled(time, values)
    frequency, size = 2 * np.pi / first.period, float(abs(values - first.mean).max())
    angles, scaled = frequency * (time - time[0]), (values - first.mean) / size

    def misfit(unknowns: Floats) -> Floats:
        linear, quadratic, stiffness, mean, *start = unknowns.tolist()

        def rates(state: Floats, _: float) -> tuple[float, float]:
            x, speed = state.tolist()
            drag = linear + quadratic * min(abs(speed), 10)
            return speed, -drag * speed - stiffness * (x - mean)

        return np.asarray(odeint(rates, start, angles, rtol=1e-8, atol=1e-9)[:, 0] - scaled)

    guess = np.array([2 * first.damping_ratio, 0, 1, 0, scaled[0], 0])
    found = _fitted(misfit, guess, np.eye(6))
    if first.damping_ratio > 0 and found[:2].min() < 0:
        found = _fitted(misfit, guess, np.delete(np.eye(6), found[:2].argmin(), axis=0))
    linear, quadratic, stiffness, mean, start, speed = found.tolist()
    natural, amplitude, ratio = stiffness**0.5, np.hypot(start - mean, speed / stiffness**0.5), 0.0
    for _ in range(5):
        halfway = amplitude * np.exp(-np.pi * ratio)
        ratio = float(linear / natural + 8 / (3 * np.pi) * quadratic * halfway) / 2
    period = first.period / natural / np.sqrt(max(1 - ratio**2, 0.01))
    return Damping(
        float(period),
        ratio,
        linear * frequency,
        quadratic / size,
        natural * frequency,
        first.mean + size * mean,
    )


def beyond_waves(
    whole: tuple[float, float], waves: tuple[float, float], share: float, speed: float
) -> tuple[float, float]:
    """The linear and the quadratic damping of a decay, less those of its own waves.

    `waves` are those of the same decay in an ideal fluid, from a `share` of the offset. What the
    water's memory adds to a quadratic term goes as 1 / offset, and what eddies add stays the same.
    A negative term is given to the other, so that a swing of this `speed` loses as much.
    """
    per_quadratic = 8 / (3 * np.pi) * speed
    linear, quadratic = whole[0] - waves[0], (whole[1] - share * waves[1]) / (1 - share)
    both = max(linear + per_quadratic * quadratic, 0.0)
    linear = min(max(linear, 0.0), both)
    return linear, (both - linear) / per_quadratic


def _fitted(misfit: Callable[[Floats], Floats], guess: Floats, free: Floats) -> Floats:
    """The best unknowns along the rows of `free`. The others are zero."""
    from scipy.optimize import least_squares

    def jacobian(x: Floats) -> Floats:
        """By steps well above the integrator's error, also for an unknown that is zero."""
        here = misfit(x @ free)
        return np.transpose([misfit(x @ free + nudge) - here for nudge in 1e-5 * free]) / 1e-5

    best = least_squares(lambda x: misfit(x @ free), free @ guess, jacobian, xtol=1e-7, max_nfev=40)
    return np.asarray(best.x @ free)
