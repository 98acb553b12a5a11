"""The wave tank's two ends."""

from collections.abc import Iterator
from typing import override

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.case import Waves
from fefloat.case.tables import read_record
from fefloat.waves.basin import Basin, Incident
from fefloat.waves.paddles import Paddle, Signal, near_field, stroke_for, transfer
from fefloat.waves.ranges import range_warnings, theory_of
from fefloat.waves.spectra import linear_sea
from fefloat.waves.theory import LinearSea, Site, peak_wavelength, ramp

DAMPING = 1.7
"""The zones' rate at the far wall, as a multiple of the waves' angular frequency."""
RELAXATION = 3.0
"""The same, where the level is drawn along with the velocity."""


class Flume(Basin):
    """The maker at the left end, and the absorber at the right.

    `waves` has all its defaults. `step` is the longest time step, and `end` the run's length.
    """

    def __init__(self, box: Floats, site: Site, waves: Waves, step: float, end: float) -> None:
        assert waves.zone_length and waves.ramp is not None
        self._waves, self._site, self._ramp = waves, site, waves.ramp
        self._step, self._level = step, site.level
        self._ends = {"left": box[0, 0], "right": box[1, 0]}
        self._length = peak_wavelength(waves, self._site)
        self._frequency, self.zone_length = 2 * np.pi / waves.period, waves.zone_length
        self.relaxes = waves.maker == "relaxation"
        self.rate = (RELAXATION if self.relaxes else DAMPING) * self._frequency
        if self.relaxes:
            theory, warnings = theory_of(waves, site, end, is_everywhere=False)
            super().__init__(box, Incident(site, theory, self._ramp, self._length))
            self.clear[0, 0] = box[0, 0] + self.zone_length
            self.inflows["left"] = lambda points, time: self.incident(points, time).velocity
        else:
            sea = None if waves.signal else linear_sea(waves, site, end)
            super().__init__(box, Incident(site, sea, self._ramp, self._length))
            self.paddles["left"] = self._maker(sea, end)
            warnings = range_warnings(waves, waves.height or self._height_made(end), site, end)
        self.warnings = warnings
        if waves.absorber == "damping":
            self.clear[1, 0] = box[1, 0] - self.zone_length
        if waves.current:
            self.inflows["right"] = self.incident.current
        if waves.absorber == "active":
            self.paddles["right"] = self._paddle("right", _still, _still, absorbs=1)

    @override
    def has_waves_at(self, points: Floats, margins: Floats, time: float) -> Flags:
        return np.asarray(points[:, 0] < self.clear[0, 0] + margins)

    @override
    def arrived(self, points: Floats, time: float) -> Floats:
        kd = min(2 * np.pi * self._site.depth / self._length, 50)
        group_speed = self._length / self._waves.period * (0.5 + kd / np.sinh(2 * kd))
        since = time - (points[:, 0] - self._ends["left"]) / group_speed
        shares = np.clip(since / self._waves.period, 0, 1)[:, None]
        current = self.incident.current(points, time)
        return current + shares * (self.incident(points, time).velocity - current)

    @override
    def about_drift(self, name: str, start: Floats, now: Floats) -> Iterator[str]:
        low, high = self.clear[:, 0]
        if low <= start[0] <= high and not low <= now[0] <= high:
            yield (
                f"body {name!r} has drifted to x = {now[0]:.3g} m, past "
                f"{np.clip(now[0], low, high):.3g} m and into a zone that makes or damps the "
                "waves. Moor it, lengthen the tank, or use a [sea]."
            )

    def _maker(self, sea: LinearSea | None, end: float) -> Paddle:
        waves = self._waves
        hinge = (waves.hinge_height or 0.0) if waves.maker == "flap" else None
        if sea:
            stroke, elevation = stroke_for(sea, hinge, self._ramp)
            return self._paddle("left", stroke, elevation, -bool(waves.absorb_at_maker), hinge)
        assert waves.signal
        record = read_record(waves.signal, waves.column)
        given = record.spline(record.needed(end))
        return self._paddle(
            "left", lambda t: ramp(t, self._ramp) * float(given(t)), _still, 0, hinge
        )

    def _height_made(self, end: float) -> float:
        """Roughly, by the largest stroke of a signal within a period."""
        paddle, periods = self.paddles["left"], int(end / self._waves.period) + 1
        strokes = [paddle.stroke(t) for t in np.linspace(0, end, 16 * periods)]
        gain = self._gain(
            (self._waves.hinge_height or 0.0) if self._waves.maker == "flap" else None
        )
        return gain * float(np.ptp(np.reshape(strokes, (-1, 16)), axis=1).max())

    def _gain(self, hinge: float | None) -> float:
        return float(transfer(np.array(2 * np.pi / self._length), self._site.depth, hinge))

    def _paddle(
        self, side: str, stroke: Signal, own: Signal, absorbs: int, hinge: float | None = None
    ) -> Paddle:
        """`absorbs` is the direction along x in which it yields to a crest, or zero."""
        (clinging,) = near_field(np.array([self._frequency]), self._site, hinge)
        yielding, up = absorbs * self._frequency / self._gain(hinge), len(self._site.current)
        origin = self._ends[side] * np.eye(3)[0] + self._level * np.eye(3)[up]
        arm = np.inf if hinge is None else self._site.depth - hinge
        return Paddle(origin, up, arm, stroke, own, yielding, self._frequency, clinging, self._step)


def _still(time: float) -> float:
    return 0.0
