"""The open sea, whose box is made to fit the bodies, the instruments and the waves."""

from typing import override

import numpy as np

from fefloat.arrays import Floats
from fefloat.case import Case, Sea, Waves
from fefloat.case.section import message
from fefloat.case.tank import BOX_SIDES
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.setup.basins.tank import TankPlan
from fefloat.setup.filling import filled
from fefloat.setup.scales import heave_period
from fefloat.setup.water import site_of
from fefloat.waves.basin import Basin
from fefloat.waves.open_sea import OpenSea
from fefloat.waves.theory import peak_wavelength

CLEAR_WAVELENGTHS = {2: 0.5, 3: 0.25}
CLEAR_LENGTHS = {2: 2.0, 3: 0.5}
"""The free water between the bodies and the zones is the larger of the two."""
WAKE_LENGTHS = 2.0
"""The same in a current."""
AROUND_INSTRUMENTS = 0.5
"""The share of that which a gauge or a probe needs."""
SLENDER = 4.0
"""The length, in beams, from which a hull counts as slender."""
OWN_WAVES = {2: (1.0, 20.0), 3: (0.2, 20.0)}
"""The shortest and the longest that a still sea is made for, in lengths of the body."""
FINER = {2: 1.5, 3: 1.3}
"""A sea is small, and can afford finer cells. In 3D this does not multiply the other factors."""
NARROWER = {2: 2, 3: 1}
"""Wide cells of uneven size send back half a percent of a section's own waves, differently on each
mesh. In 3D those waves have spread by then."""


class SeaPlan(TankPlan):
    """A still sea is sized for the waves that its bodies make."""

    @property
    def _sea(self) -> Sea:
        assert self.case.sea
        return self.case.sea

    @override
    def sized(self, geometry: Geometry, at_start: Case) -> tuple[Case, Geometry]:
        case = self.case.replace(sea=_sized(self._sea, at_start, geometry))
        return case, geometry.in_box(case.domain)

    @override
    def filled_waves(self, geometry: Geometry) -> Waves | None:
        waves = self.case.waves
        return filled(waves, ramp=waves.period) if waves else None

    @property
    @override
    def wavelength(self) -> float:
        if self.case.waves:
            return peak_wavelength(self.case.waves, site_of(self.case))
        return self.calm[1] / _zone_wavelengths(self.case)

    @property
    @override
    def period(self) -> float:
        return super().period or 2 * np.pi / site_of(self.case).frequency(self.wavelength)

    @override
    def finer(self, for_the_waves: float) -> float:
        if self.case.is_fitted and self.case.dim == 3:
            return for_the_waves
        return max(
            FINER[self.case.dim] * (for_the_waves if self.case.dim == 2 else 1), for_the_waves
        )

    @property
    @override
    def narrower(self) -> float:
        return NARROWER[self.case.dim]

    @property
    @override
    def calm(self) -> tuple[tuple[str, ...], float]:
        assert self._sea.zone_length, "sized comes first"
        return sum(BOX_SIDES[self.case.dim][:-1], ()), self._sea.zone_length

    @override
    def basin(self, geometry: Geometry) -> Basin:
        case, box = self.case, np.array([geometry.low, geometry.high])
        is_held = any(geometry.held) or any(seam.pivot is not None for seam in geometry.seams)
        followed = () if is_held else case.body  # A held body holds the box too.
        starts = np.reshape([start_pose(body)[0] for body in followed], (-1, 3))
        return OpenSea(
            box, site_of(case), self._sea, case.waves, self.wavelength, starts, case.time.end
        )


def _zone_wavelengths(case: Case) -> float:
    """The zones' width. One wavelength swallows a body's waves, and 0.6 returns some 3 % of them.

    Incident waves need small cells all over the box, so in 3D they get the narrow one.
    """
    return 0.6 if case.dim == 3 and case.waves else 1.0


def _sized(sea: Sea, case: Case, geometry: Geometry) -> Sea:
    """With its keys filled in. `case` has the bodies where they start."""
    placed = zip(case.body, geometry.solids, strict=True)
    hulls = [solid.placed(*start_pose(body))[:, : case.dim] for body, solid in placed]
    length = _wavelength(case, geometry)
    widest = max((_width(case, hull, length) for hull in hulls), default=0.0)
    lengths = max(CLEAR_LENGTHS[case.dim], WAKE_LENGTHS * bool(sea.current))
    clear = max(CLEAR_WAVELENGTHS[case.dim] * length, lengths * widest)

    places = [gauge.position for gauge in case.gauge]
    places += [probe.position[:-1] for probe in case.probe if not probe.body]
    groups = [(hull[:, :-1], clear) for hull in hulls]
    groups += [(np.array([place]), AROUND_INSTRUMENTS * clear) for place in places]
    groups = groups or [(np.zeros((1, case.dim - 1)), clear)]
    low = np.min([points.min(axis=0) - margin for points, margin in groups], axis=0)
    high = np.max([points.max(axis=0) + margin for points, margin in groups], axis=0)
    is_mirrored = np.isin(["x", "y"][: case.dim - 1], sea.symmetry)
    center = np.array(sea.center or np.where(is_mirrored, 0, (low + high) / 2))

    zone = sea.zone_length or _zone_wavelengths(case) * length
    size = np.array(sea.size or 2 * (np.maximum(high - center, center - low) + zone))
    room = min((np.min(size / 2 - abs(points - center)) for points, _ in groups))
    if room < 0.3 * zone or (sea.zone_length and room < zone):
        reason = (
            f"leaves {room:.3g} m beside a body or an instrument, and the zones are {zone:.3g} m"
        )
        raise CaseError(message("sea.size", sea.size, f"{reason} wide. Enlarge it, or remove it"))
    height = (case.waves and case.waves.height) or 0.0
    tops = [hull[:, -1].max() + np.ptp(hull[:, -1]) / 2 + height for hull in hulls]
    return filled(
        sea,
        size=_rounded(size, length),
        center=_rounded(center, length),
        headroom=_rounded(max(0.1 * length, 2.5 * height, *tops), length),
        zone_length=_rounded(min(zone, 0.9 * room), length),
    )


def _wavelength(case: Case, geometry: Geometry) -> float:
    """That of the incident waves, or else of those that the bodies make."""
    site = site_of(case)
    if case.waves:
        return peak_wavelength(case.waves, site)
    lengths = []
    for body, solid in zip(case.body, geometry.solids, strict=True):
        periods = [motion.period for motion in body.motion.values() if motion.period]
        made = site.wavelength(max(periods or [heave_period(case, body, solid)]))
        behind = 2 * np.pi * float(site.current @ site.current) / site.gravity
        lengths.append(np.clip(max(made, behind), *np.multiply(OWN_WAVES[case.dim], solid.length)))
    return float(max(lengths, default=2 * site.depth))


def _width(case: Case, hull: Floats, wavelength: float) -> float:
    """A slender hull that stirs still water does so only a few of its beams away."""
    spans = np.ptp(hull, axis=0)
    if case.dim == 2 or case.waves or (case.sea and case.sea.current):
        return float(spans[:-1].max())
    return float(min(spans[:-1].max(), max(wavelength, SLENDER * np.median(spans))))


def _rounded(values: Floats | float, length: float) -> Floats:
    return np.round(values, 9 - int(np.log10(length))) + 0.0
