"""Steep regular waves from raschii, each checked to be the wave that was asked for."""

from contextlib import suppress
from typing import Any

import numpy as np
import raschii
from numpy.typing import NDArray

from fefloat.arrays import Floats
from fefloat.case import Waves
from fefloat.case.section import message
from fefloat.errors import CaseError
from fefloat.waves.theory import Site, ursell_number

_MOST_URSELL = 500
"""H L² / d³. Such waves are a row of solitary ones, and need too many terms."""
_TOLERANCE = 0.01
"""Of the height, for the height itself and for ripples between crest and trough."""
_SAMPLES = 128
_NEGLIGIBLE = 1e-7
"""The share of the first harmonic below which the last ones are left out."""

type Complexes = NDArray[np.complex128]


class SteadyWave:
    """A Stokes or a stream-function wave, carried along by the current.

    `length` is a first guess. Where Stokes' series does not hold, the other takes its place.
    """

    def __init__(self, waves: Waves, is_stokes: bool, length: float, site: Site) -> None:
        assert waves.height
        depth, gravity, self._heading = site.depth, site.gravity, site.heading(waves)
        # Deeper water than two lengths changes nothing, and overflows the series.
        self._depth, self._current = min(depth, 2 * length), float(site.current @ self._heading)
        self._speed, self._period = (gravity * self._depth) ** 0.5, waves.period
        stokes = is_stokes and self._solved(raschii.StokesWave, 5, waves.height, length)
        self.theory = "stokes" if stokes else "stream"
        self._wave = stokes or self._stream(waves.height, length)
        if not self._wave:
            most = min(waves.height, _MOST_URSELL * depth**3 / length**2)
            lower = (share * most for share in (0.9, 0.7, 0.5))
            highest = next((h for h in lower if self._stream(h, length)), None)
            reason = f"is too high for a steady wave of {waves.period:g} s in {depth:g} m of water"
            remedy = f"One of {highest:.3g} m holds" if highest else "Lower it"
            raise CaseError(message("waves.height", waves.height, f"{reason}. {remedy}"))
        self._take_harmonics()

    def elevation(self, places: Floats, time: float) -> Floats:
        """The surface's height."""
        return _summed(self._of_height, self._turns(places, time)).real

    def velocity(self, places: Floats, z: Floats, time: float) -> Floats:
        """Without the current."""
        rising, falling = _summed(self._of_speed, self._waves(places, z, time))
        along, up = (rising + falling).real, (rising - falling).imag
        return np.column_stack([along[:, None] * self._heading, up])

    def potential(self, places: Floats, z: Floats, time: float) -> Floats:
        """That of the velocity."""
        rising, falling = _summed(self._of_potential, self._waves(places, z, time))
        return np.asarray(rising.imag + falling.imag)

    def _take_harmonics(self) -> None:
        """From the still level. Any steady potential is Σ b cosh(n k (z + d)) sin(n θ)."""
        wave, depth = self._wave, self._depth
        x = wave.length * np.arange(_SAMPLES) / _SAMPLES
        self._k, self._celerity = 2 * np.pi / (wave.length * depth), wave.c * self._speed
        heights = depth * wave.surface_elevation(x, 0.0, include_depth=False)
        speeds = self._speed * wave.velocity(x, np.ones(_SAMPLES), 0.0, all_points_wet=True)[:, 0]
        of_height, of_speed = 2 / _SAMPLES * np.fft.rfft([heights, speeds]).real[:, 1:-1]
        orders = np.arange(1, len(of_speed) + 1)
        at_crest = of_speed * np.exp(orders * self._k * heights.max())
        of_speed = of_speed / (1 + np.exp(-2 * orders * self._k * depth))
        self._of_height = _needed(of_height, of_height)
        self._of_speed = _needed(of_speed, at_crest * (abs(of_speed) > 1e-13 * of_speed[0]))
        self._of_potential = self._of_speed / (self._k * orders[: len(self._of_speed)])

    def _turns(self, places: Floats, time: float) -> Complexes:
        travelled = (self._current + self._celerity) * time
        return np.exp(1j * self._k * (places @ self._heading - travelled))

    def _waves(self, places: Floats, z: Floats, time: float) -> Complexes:
        """The first harmonic, and its image in the floor."""
        z = np.maximum(z, -self._depth)
        return np.exp(self._k * np.array([z, -z - 2 * self._depth])) * self._turns(places, time)

    def _stream(self, height: float, length: float) -> Any:
        ursell = ursell_number(height, length, self._depth)
        orders = () if ursell > _MOST_URSELL else (24, 32) if ursell > 80 else (12, 20)
        tries = (self._solved(raschii.FentonWave, order, height, length) for order in orders)
        return next(filter(None, tries), None)

    def _solved(self, model: Any, order: int, height: float, length: float) -> Any:
        """The wave of the case's period in units of the depth, or None if the model has none."""
        height, length = height / self._depth, length / self._depth
        length *= 1 + min(np.pi * height / length, 0.45) ** 2  # A steep wave is longer.
        failures = (raschii.RaschiiError, ArithmeticError, ValueError)
        with suppress(*failures), np.errstate(all="ignore"):
            before = None
            for _ in range(10):  # The secant method.
                wave = model(height, 1.0, length, N=order, g=1.0)
                speed = wave.c * self._speed + self._current
                if abs(error := speed * self._period / self._depth - length) < 1e-7 * length:
                    return wave if _is_one_crest(wave, height, length) else None
                slope = (error - before[1]) / (length - before[0]) if before else -1
                before, length = (length, error), abs(length - error / slope)
        return None


def _needed(harmonics: Floats, sizes: Floats) -> Floats:
    return harmonics[: 1 + np.flatnonzero(abs(sizes) > _NEGLIGIBLE * abs(sizes[0]))[-1]]


def _summed(harmonics: Floats, first: Complexes) -> Complexes:
    """Σ aₙ firstⁿ from n = 1, by Horner's rule. It needs no sines of the higher harmonics."""
    total = harmonics[-1] * first
    for harmonic in harmonics[-2::-1]:
        total += harmonic
        total *= first
    return np.asarray(total)


def _is_one_crest(wave: Any, height: float, length: float) -> bool:
    profile = np.asarray(wave.surface_elevation(np.linspace(0, length / 2, 100), 0))
    ripples = (profile - np.minimum.accumulate(profile)).max()
    return bool(max(ripples, abs(np.ptp(profile) - height)) < _TOLERANCE * height)
