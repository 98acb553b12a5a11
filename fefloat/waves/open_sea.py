"""The open sea: a small box whose rim holds the incident flow, and so swallows all else."""

from typing import override

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.case import Case
from fefloat.case.tank import BOX_SIDES
from fefloat.waves.basin import Basin, Incident
from fefloat.waves.ranges import theory_of
from fefloat.waves.theory import Site, peak_wavelength, ramp

RATE = 1.5
"""At the sides, per the waves' angular frequency. A stronger rim reflects more than it saves."""
RATE_FOR_A_SPECTRUM = {2: 3.0, 3: RATE}
"""Its long waves cross the rim sooner. The narrow rim of a 3D sea cannot bear more."""


def rim_wavelengths(case: Case) -> float:
    """The rim's width. One wavelength swallows a body's waves, and 0.6 returns some 3 % of them.

    Incident waves need small cells all over the box, so in 3D they get the narrow one.
    """
    return 0.6 if case.dim == 3 and case.waves else 1.0


class OpenSea(Basin):
    """While the waves rise, they are fed all over the box, so that none has to run up to a body."""

    def __init__(self, case: Case) -> None:
        sea, waves, site = case.sea, case.waves, Site.of(case)
        assert sea and sea.zone_length and case.domain.min and case.domain.max
        self.zone_length, self.relaxes, self.paddles = sea.zone_length, True, {}
        if waves:
            theory, self.warnings = theory_of(waves, site)
            length, frequency = peak_wavelength(waves, site), 2 * np.pi / waves.period
        else:
            theory, self.warnings, length = None, [], sea.zone_length / rim_wavelengths(case)
            frequency = site.frequency(length)
        is_irregular = waves and waves.is_irregular
        self.rate = (RATE_FOR_A_SPECTRUM[case.dim] if is_irregular else RATE) * frequency
        self.incident = Incident(site, 0.0, theory, (waves and waves.ramp) or 0.0, length)
        corners = np.array([case.domain.min, case.domain.max])[:, :-1]
        self.clear = corners + np.array([[1], [-1]]) * sea.zone_length
        pairs = zip("xy", BOX_SIDES[case.dim][:-1], strict=False)
        sides = [side for axis, pair in pairs for side in pair[axis in sea.symmetry :]]
        self.inflows = dict.fromkeys(sides, self.arrived)

    @override
    def has_waves_at(self, points: Floats, margins: Floats, time: float) -> Flags:
        places, (low, high) = points[:, :-1], self.clear
        is_in_zone = np.maximum(low - places, places - high).max(axis=1) > -margins
        return is_in_zone | (time <= self.incident.ramp)

    @override
    def arrived(self, points: Floats, time: float) -> Floats:
        return self.incident(points, time).velocity

    @override
    def growth(self, time: float) -> float:
        duration = self.incident.ramp
        if not 0 < time < duration:
            return 0.0
        return 30 * (time / duration * (1 - time / duration)) ** 2 / duration / ramp(time, duration)
