"""The open sea: a small box whose relaxation zones hold the incident flow, and swallow all else."""

from collections.abc import Mapping
from typing import override

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.case import Sea, Waves
from fefloat.case.tank import BOX_SIDES
from fefloat.errors import RunError
from fefloat.waves.basin import Basin, Incident
from fefloat.waves.ranges import theory_of
from fefloat.waves.theory import Site, ramp

RATE = 1.5
"""At the sides, per the waves' angular frequency. A stronger zone reflects more than it saves."""
RATE_FOR_A_SPECTRUM = {2: 3.0, 3: RATE}
"""Its long waves cross the zone sooner. The narrow zone of a 3D sea cannot bear more."""
CROSSING = 9.0
"""Per the time in which a ship's stream crosses a zone. What it carries then fades by e³."""
CALMING, CALM = 4.0, 1.5
"""A ship's sudden start leaves the waves whose energy keeps up with it, which slosh for long at a
frequency of g / 4U. The surface is damped at first, at this multiple of that, for these periods."""
SLOWEST = 3.0
"""The most that shallow water is taken to lengthen that period."""


def sloshing_period(site: Site) -> float:
    """Of the loads on a ship after its start. It grows without bound near the critical speed."""
    speed = float(np.linalg.norm(site.stream))
    k = site.gravity / speed**2 * np.linspace(0, 1, 401)
    met = np.sqrt(site.gravity * k * np.tanh(k * site.depth)) - k * speed
    return float(2 * np.pi / max(met.max(), site.gravity / (4 * speed) / SLOWEST))


class OpenSea(Basin):
    """The ramp raises the waves all over the box, so that none has to run up to a body.

    `sea` and `waves` have all their defaults. `wavelength` is that of the waves, or of those that
    the bodies make. The box follows the bodies from their `starts`, if any are given. `end` is
    the run's length.
    """

    relaxes = True

    def __init__(
        self,
        box: Floats,
        site: Site,
        sea: Sea,
        waves: Waves | None,
        wavelength: float,
        starts: Floats,
        end: float,
    ) -> None:
        assert sea.zone_length
        theory, warnings = theory_of(waves, site, end, is_everywhere=True) if waves else (None, [])
        rising, delay = (waves.ramp or 0.0, waves.delay) if waves else (0.0, 0.0)
        super().__init__(box, Incident(site, theory, rising, wavelength, delay))
        self.zone_length, self.warnings, self._starts = sea.zone_length, warnings, starts
        dim, is_irregular = box.shape[1], waves and waves.is_irregular
        self.passing = 2 * np.pi / waves.period if waves else site.frequency(wavelength)
        self.calm_until = 0.0
        if site.speed:
            self.calm_until = CALM * sloshing_period(site)
            self.passing = site.encounter(wavelength, waves)
        self.rate = (RATE_FOR_A_SPECTRUM[dim] if is_irregular else RATE) * self.passing
        self.rate = max(self.rate, CROSSING * site.speed / sea.zone_length)
        self.clear = box[:, :-1] + np.array([[1], [-1]]) * sea.zone_length
        pairs = zip("xy", BOX_SIDES[dim][:-1], strict=False)
        sides = [side for axis, pair in pairs for side in pair[axis in sea.symmetry :]]
        self.inflows = dict.fromkeys(sides, self.arrived)
        self.following = sides if len(starts) else []
        self._drifts = np.array([a < dim - 1 and "xyz"[a] not in sea.symmetry for a in range(3)])

    @override
    def drift(self, positions: Floats) -> Floats:
        if not self.following:
            return np.zeros(3)
        return np.asarray(self._drifts * np.mean(positions - self._starts, axis=0))

    @override
    def start_elevation(self, points: Floats) -> Floats:
        return self.incident(points, 0.0).height - self.incident.level

    @override
    def check_clear(self, centres: Mapping[str, Floats], drift: Floats) -> None:
        low, high = self.clear
        for name, centre in centres.items():
            place = (centre - drift)[: len(low)]
            if np.any((place < low) | (place > high)):
                size = np.round(np.ptp(self.box, axis=0)[:-1], 9).tolist()
                raise RunError(
                    f"body {name!r} has drifted into the relaxation zone of the sea, which would "
                    f"damp its waves. Moor it, or raise sea.size from {size}."
                )

    @override
    def has_waves_at(self, points: Floats, margins: Floats, time: float) -> Flags:
        is_needed = np.full(len(points), time <= max(self.incident.risen, self.calm_until))
        for places, (low, high) in zip(points.T, self.clear.T, strict=False):
            is_needed |= np.maximum(low - places, places - high) > -margins
        return is_needed

    @override
    def arrived(self, points: Floats, time: float) -> Floats:
        return self.incident(points, time).velocity

    @override
    def calming(self, time: float) -> float:
        if time >= self.calm_until:
            return 0.0
        return CALMING * 2 * np.pi * CALM / self.calm_until * (1 - time / self.calm_until) ** 2

    @override
    def growth(self, time: float) -> float:
        time, duration = time - self.incident.delay, self.incident.ramp
        if not 0 < time < duration:
            return 0.0
        return 30 * (time / duration * (1 - time / duration)) ** 2 / duration / ramp(time, duration)
