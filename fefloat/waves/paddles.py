"""Pistons and flaps: walls that move to make waves, and yield to absorb them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fefloat.arrays import Floats
from fefloat.waves.theory import LinearSea, ramp

_EVANESCENT_MODES = 40
_RECENTRING = 0.02
"""The rate at which a yielding paddle returns, as a share of the waves' angular frequency."""


def transfer(wavenumbers: Floats, depth: float, flap: bool) -> Floats:
    """Biésel's wave height per stroke, with a flap's stroke taken at the still level.

    An imaginary wavenumber gives the same for an evanescent mode.
    """
    kd = wavenumbers * depth
    slope, half = np.tanh(kd), np.tanh(kd / 2)
    piston = 2 * slope**2 / (slope + kd * (1 - slope**2))
    return np.asarray(piston * (1 - half / kd) if flap else piston)


@dataclass(frozen=True)
class Paddle:
    """A wall at one end of the tank. Its stroke is along x, at the still level.

    To absorb, it adds a velocity in proportion to the surplus of the elevation at its face over
    the one that its own waves explain. That is exact at the peak period, but for the near field.
    """

    stroke: Callable[[float], float]
    own_elevation: Callable[[float], float]
    yielding: float
    """Its velocity per surplus elevation."""
    frequency: float
    flap: bool = False

    def speed(self, time: float) -> float:
        """The rate of the stroke."""
        instant = 1e-5 / self.frequency
        return (self.stroke(time + instant) - self.stroke(time - instant)) / (2 * instant)

    def give(self, time: float, elevation: float, offset: float) -> float:
        """The rate of its offset from the stroke, for an elevation at its face."""
        surplus = elevation - self.own_elevation(time)
        return self.yielding * surplus - _RECENTRING * self.frequency * offset * bool(self.yielding)


def stroke_for(
    sea: LinearSea, gravity: float, flap: bool, duration: float
) -> tuple[Callable[[float], float], Callable[[float], float]]:
    """The stroke that makes a sea, and the elevation at the paddle, as functions of time."""
    strokes = 1j * sea.amplitudes / transfer(sea.wavenumbers, sea.depth, flap)
    near_field = -1j * transfer(1j * _evanescent(sea, gravity), sea.depth, flap).sum(axis=0)
    elevations = sea.amplitudes + near_field * strokes

    def signal(amplitudes: np.ndarray) -> Callable[[float], float]:
        return lambda t: (
            ramp(t, duration) * float((amplitudes @ np.exp(-1j * sea.frequencies * t)).real)
        )

    return signal(strokes), signal(elevations)


def _evanescent(sea: LinearSea, gravity: float) -> Floats:
    """The roots of ω² = −g k tan(k d), shaped (modes, frequencies)."""
    turns = np.pi * np.arange(1, _EVANESCENT_MODES + 1)[:, None]
    kd = turns
    for _ in range(30):
        kd = turns - np.arctan(sea.frequencies**2 * sea.depth / gravity / kd)
    return kd / sea.depth
