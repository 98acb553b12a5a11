"""Waves over a flat floor. Places are horizontal, and `z` counts up from the still level."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fefloat.arrays import Floats
from fefloat.case import Waves
from fefloat.case.section import message
from fefloat.errors import CaseError


class Theory(Protocol):
    """What a relaxation zone needs of one. `places` are shaped (count, dim − 1)."""

    def elevation(self, places: Floats, time: float) -> Floats:
        """The surface's height."""

    def velocity(self, places: Floats, z: Floats, time: float) -> Floats:
        """Shaped (count, dim), without the current."""

    def potential(self, places: Floats, z: Floats, time: float) -> Floats:
        """That of the velocity."""


@dataclass(frozen=True)
class Site:
    """The water that the waves run in."""

    level: float
    depth: float
    gravity: float
    current: Floats
    origin: Floats
    """Where phases count from: a tank's maker, or the origin of a sea."""
    current_key: str
    """For messages."""
    speed: float = 0.0
    """Of the axes toward +x, if they go with a ship. The waves know nothing of it."""

    @property
    def stream(self) -> Floats:
        """The water's velocity past the axes."""
        return self.current - self.speed * np.eye(len(self.current))[0]

    @property
    def head(self) -> float:
        """U² / 2g of the stream."""
        return float(self.stream @ self.stream / (2 * self.gravity))

    def on_earth(self, places: Floats, time: float) -> Floats:
        """Places in plan, from where the phases count."""
        return places - self.origin + (self.current - self.stream) * time

    def encounter(self, wavelength: float, waves: Waves | None) -> float:
        """The angular frequency at which the axes meet waves. With none, their own."""
        along = float(self.stream @ self.heading(waves)) if waves else 0.0
        return abs(self.frequency(wavelength) + 2 * np.pi / wavelength * along)

    def heading(self, waves: Waves) -> Floats:
        """The waves' mean direction."""
        return direction(waves.heading_deg, len(self.current))

    def frequency(self, wavelength: float) -> float:
        """Angular, without the current."""
        k = 2 * np.pi / wavelength
        return float(np.sqrt(self.gravity * k * np.tanh(k * self.depth)))

    def wavelength(self, period: float) -> float:
        """Its inverse."""
        (k,) = wavenumber(np.array([2 * np.pi / period]), self.depth, self.gravity)
        return float(2 * np.pi / k)


def direction(degrees: Floats | float, axes: int) -> Floats:
    """Horizontal unit vectors, with their components along the last axis."""
    angles = np.radians(degrees)
    return np.round(np.stack([np.cos(angles), np.sin(angles)][:axes], axis=-1), 15)


def ramp(time: float, duration: float) -> float:
    """A rise from 0 to 1, with neither slope nor curvature at its ends."""
    share = min(max(time / duration, 0.0), 1.0) if duration else 1.0
    return share**3 * (10 - 15 * share + 6 * share**2)


def wavenumber(
    frequency: Floats, depth: float, gravity: float, current: Floats | float = 0.0
) -> Floats:
    """The roots of (ω − k U)² = g k tanh(k d). NaN where the current blocks the waves."""
    k = frequency**2 / gravity / np.sqrt(np.tanh(frequency**2 * depth / gravity))
    with np.errstate(all="ignore"):
        for _ in range(50):
            slope = np.tanh(k * depth)
            intrinsic = np.sqrt(gravity * k * slope)
            group = gravity * (slope + k * depth * (1 - slope**2)) / (2 * intrinsic)
            error = intrinsic + k * current - frequency
            k = k - error / (group + current)
    return np.where((abs(error) < 1e-9 * frequency) & (group + current > 0), k, np.nan)


@dataclass(frozen=True)
class LinearSea:
    """A sum of Airy waves, Re Σ a exp(i (k·x − ω t))."""

    amplitudes: NDArray[np.complex128]
    frequencies: Floats
    wavenumbers: Floats
    directions: Floats
    site: Site

    def elevation(self, places: Floats, time: float) -> Floats:
        """The surface's height."""
        return np.asarray(np.cos(self._phases(places, time)) @ abs(self.amplitudes))

    def velocity(self, places: Floats, z: Floats, time: float) -> Floats:
        """The profiles of a sum are stretched to reach the surface, as Wheeler's are."""
        k, depth, phases = self.wavenumbers, self.site.depth, self._phases(places, time)
        cosines, amplitudes = np.cos(phases), abs(self.amplitudes)
        if len(k) > 1:
            elevation = cosines @ amplitudes
            z = np.minimum((z - elevation) * depth / (depth + elevation), 0)
        (rising, falling), speeds = self._profiles(z), self._speeds
        along, up = cosines * (rising + falling), np.sin(phases) * (rising - falling)
        return np.column_stack([along @ (speeds[:, None] * self.directions), up @ speeds])

    def potential(self, places: Floats, z: Floats, time: float) -> Floats:
        """Stretched in the same way, but smooth through the surface."""
        k, depth, phases = self.wavenumbers, self.site.depth, self._phases(places, time)
        if len(k) > 1:
            elevation = np.cos(phases) @ abs(self.amplitudes)
            z = (z - elevation) * depth / (depth + elevation)
        rising, falling = self._profiles(z)
        return np.asarray((np.sin(phases) * (rising + falling)) @ (self._speeds / k))

    @cached_property
    def _speeds(self) -> Floats:
        k = self.wavenumbers
        intrinsic = self.frequencies - k * (self.directions @ self.site.current)
        return np.asarray(abs(self.amplitudes) * intrinsic / -np.expm1(-2 * k * self.site.depth))

    def _profiles(self, z: Floats) -> list[NDArray[np.float32]]:
        heights = z, -z - 2 * self.site.depth
        return [np.exp(np.outer(each, self.wavenumbers), dtype=np.float32) for each in heights]

    def _phases(self, places: Floats, time: float) -> NDArray[np.float32]:
        """In single precision, whose sines are ten times faster."""
        start = (np.angle(self.amplitudes) - self.frequencies * time) % (2 * np.pi)
        return (places @ (self.directions.T * self.wavenumbers) + start).astype(np.float32)


def breaking_height(length: float, depth: float) -> float:
    """Miche's limit, and in shallow water McCowan's."""
    return float(min(0.142 * length * np.tanh(2 * np.pi * depth / length), 0.78 * depth))


def ursell_number(height: float, length: float, depth: float) -> float:
    """H L² / d³, which says how strong a wave's harmonics are in shallow water."""
    return height * length**2 / depth**3


def peak_wavelength(waves: Waves, site: Site) -> float:
    """The linear wavelength at the case's period. Waves that cannot exist are refused."""
    frequency, depth = np.array([2 * np.pi / waves.period]), site.depth
    (k,) = wavenumber(frequency, depth, site.gravity, site.current @ site.heading(waves))
    if np.isnan(k):
        speed = float(np.copysign(np.linalg.norm(site.current), site.current[0]))
        reason = f"blocks waves of period {waves.period} s. Weaken it or lengthen the period"
        raise CaseError(message(site.current_key, round(speed, 12), reason))
    length = float(2 * np.pi / k)
    highest = breaking_height(length, depth)
    if waves.height and waves.height > highest:
        reason = (
            f"is past the breaking limit of {highest:.3g} m for a period of {waves.period} s in "
            f"{depth:g} m of water. Lower the height or lengthen the period"
        )
        raise CaseError(message("waves.height", waves.height, reason))
    return length
