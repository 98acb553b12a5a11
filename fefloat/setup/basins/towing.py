"""The sea around a ship under way: long, and fine only where its own waves run."""

from typing import override

import numpy as np

from fefloat.arrays import Floats
from fefloat.case import Case
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Pose, Solid, area_vectors
from fefloat.geometry.transoms import AT_THE_ENDS
from fefloat.mesh.sizes.rules import Box
from fefloat.setup.basins.sea import SeaPlan
from fefloat.setup.filling import filled, rounded
from fefloat.setup.water import site_of

AHEAD, ASTERN, ABEAM, ABOVE, ZONE = 0.5, 1.0, 0.8, 0.15, 0.7
"""The room around a ship, and the zones' width: in its lengths, or its waves' if longer."""
CELLS_PER_WAVE = {2: 20, 3: 14}
"""To the length of the ship's transverse waves. Its diverging ones are shorter."""
CELLS_PER_LENGTH = {2: (100, 400), 3: (70, 140)}
"""The fewest and the most. A ship whose waves ask for more is so slow that they cost it nothing."""
KELVIN = np.tan(np.arcsin(1 / 3))
"""The width of the waves' wedge, per its length."""
CUTS = (0.05, 0.2)
"""As shares of the draft: how far above the waterline a mesh may end, if it ends above it."""
FLAT, LEVEL = np.radians([25, 3])
"""Slopes of a skin."""


def own_wavelength(case: Case) -> float:
    """That of the waves which keep up with the ship in deep water."""
    return 4 * np.pi * site_of(case).head


def hull_cell(case: Case, solid: Solid) -> float:
    """The size of the cells on a ship."""
    return min(solid.length / CELLS_PER_LENGTH[case.dim][0], _wave_cell(case, solid.length))


def _wave_cell(case: Case, length: float) -> float:
    least = length / CELLS_PER_LENGTH[case.dim][1]
    return max(own_wavelength(case) / CELLS_PER_WAVE[case.dim], least)


def wake_of(case: Case, geometry: Geometry) -> Box:
    """Where the surface carries the ship's own waves."""
    low, high = _bounds(case, geometry)
    length, wave = high[0] - low[0], own_wavelength(case)
    margin = np.array([0, KELVIN * length / 2])[: case.dim - 1]
    low, high = low - margin, high + margin
    low[0] -= min(wave, length / 2)
    return Box(low, high, _wave_cell(case, length))


def sinking_of(case: Case, solid: Solid, pose: Pose) -> float:
    """How far above the waterline the mesh ends on a hull.

    Over a bulb and under a flat stern it has to end about where the water stands when under way.
    """
    facets = solid.placed(*pose)[solid.skin]
    heights, areas = facets[..., solid.dim - 1] - case.level, area_vectors(facets)
    low, high, draft = heights.min(axis=1), heights.max(axis=1), max(-heights.min(), 0)
    rise = np.clip(AT_THE_ENDS * site_of(case).head, *np.multiply(CUTS, draft))
    plan = abs(areas[:, solid.dim - 1])
    slopes = np.arccos(np.minimum(plan / np.linalg.norm(areas, axis=1), 1))
    if heights.max() < 2 * rise or not np.any((slopes < FLAT) & (low < rise) & (high > -rise)):
        return 0.0
    cuts = rise * np.array([1, 1.15, 0.85, 1.3, 0.7])  # Level skin at the cut would leave slivers.
    is_near = (low < cuts[:, None] + rise / 8) & (high > cuts[:, None] - rise / 8)
    return float(cuts[np.argmin(is_near @ (plan * (slopes < LEVEL)))])


class TowingPlan(SeaPlan):
    """Any incident waves size the zones and the far cells, as in every sea."""

    @override
    def sized(self, geometry: Geometry, at_start: Case) -> tuple[Case, Geometry]:
        sea, (low, high) = self._sea, _bounds(at_start, geometry)
        length = max(high[0] - low[0], own_wavelength(self.case))
        longest = max(length, super().wavelength if self.case.waves else 0)
        zone, heights = sea.zone_length or ZONE * longest, _placed(at_start, geometry)[:, -1]
        waves = (self.case.waves and self.case.waves.height) or 0.0
        sea = filled(sea, headroom=rounded(max(heights.max(), 0) + ABOVE * length + 2.5 * waves))
        if not self.case.mooring:  # No flow feels a floor that is further down.
            sea = sea.replace(depth=min(sea.depth, rounded(longest - min(heights.min(), 0))))
        low = low - zone - length * np.array([ASTERN, ABEAM])[: len(low)]
        high = high + zone + length * np.array([AHEAD, ABEAM])[: len(low)]
        center = (low + high) / 2 * ~np.isin(["x", "y"][: len(low)], sea.symmetry)
        size = 2 * np.maximum(high - center, center - low)
        size, center = ([rounded(x) if x else 0.0 for x in each] for each in (size, center))
        sea = filled(sea, size=size, center=center, zone_length=rounded(zone))
        return SeaPlan(self.case.replace(sea=sea)).sized(geometry, at_start.replace(sea=sea))

    @property
    @override
    def wavelength(self) -> float:
        return super().wavelength if self.case.waves else own_wavelength(self.case)

    @property
    @override
    def period(self) -> float:
        return 2 * np.pi / site_of(self.case).encounter(self.wavelength, self.case.waves)


def _placed(case: Case, geometry: Geometry) -> Floats:
    """The points of all bodies."""
    pairs = zip(case.body, geometry.solids, strict=True)
    return np.concatenate([solid.placed(*start_pose(body))[:, : case.dim] for body, solid in pairs])


def _bounds(case: Case, geometry: Geometry) -> tuple[Floats, Floats]:
    """Of the bodies in plan."""
    places = _placed(case, geometry)[:, :-1]
    return places.min(axis=0), places.max(axis=0)
