"""How much water a sea needs, and the waves' keys that follow from their tables."""

import numpy as np

from fefloat.arrays import Floats
from fefloat.case import Case
from fefloat.case.section import message
from fefloat.case.table import read_record
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.setup.scales import heave_period
from fefloat.waves.open_sea import rim_wavelengths
from fefloat.waves.spectra import described
from fefloat.waves.theory import Site, peak_wavelength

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


def with_waves(case: Case, geometry: Geometry) -> Case:
    """With the height and the period that the case leaves to a table, or has no need of."""
    if not (waves := case.waves):
        return case
    if waves.record:
        read_record(waves.record, case.time.end)
    if not (waves := described(waves)).period:  # A current alone: the zones still need a length.
        frequency = Site.of(case).frequency(geometry.size[0] / 5)
        waves = waves.replace(period=float(f"{2 * np.pi / frequency:.12g}"))
    return case.replace(waves=waves)


def sized(case: Case, at_rest: Case, geometry: Geometry) -> Case:
    """With the keys of its sea filled in. `at_rest` has the bodies where they start."""
    if not (sea := case.sea):
        return case
    placed = zip(at_rest.body, geometry.solids, strict=True)
    hulls = [solid.placed(*start_pose(body))[:, : case.dim] for body, solid in placed]
    length = _wavelength(at_rest, geometry)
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

    zone = sea.zone_length or rim_wavelengths(case) * length
    size = np.array(sea.size or 2 * (np.maximum(high - center, center - low) + zone))
    room = min((np.min(size / 2 - abs(points - center)) for points, _ in groups))
    if room < 0.3 * zone or (sea.zone_length and room < zone):
        reason = (
            f"leaves {room:.3g} m beside a body or an instrument, and the zones are {zone:.3g} m"
        )
        raise CaseError(message("sea.size", sea.size, f"{reason} wide. Enlarge it, or remove it"))
    height = (case.waves and case.waves.height) or 0.0
    tops = [hull[:, -1].max() + np.ptp(hull[:, -1]) / 2 + height for hull in hulls]
    filled = {
        "size": _rounded(size, length),
        "center": _rounded(center, length),
        "headroom": _rounded(max(0.1 * length, 2.5 * height, *tops), length),
        "zone_length": _rounded(min(zone, 0.9 * room), length),
    }
    return case.replace(
        sea=sea.replace(**{key: x for key, x in filled.items() if getattr(sea, key) is None})
    )


def _wavelength(case: Case, geometry: Geometry) -> float:
    """That of the incident waves, or else of those that the bodies make."""
    site = Site.of(case)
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
