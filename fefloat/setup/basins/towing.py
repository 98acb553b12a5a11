"""The sea around a ship under way: long, and fine only where its own waves run."""

from typing import override

import numpy as np

from fefloat.arrays import Floats
from fefloat.case import Case
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Pose, Solid, area_vectors
from fefloat.mesh.sizes.rules import Box
from fefloat.setup.basins.sea import SeaPlan
from fefloat.setup.filling import filled, rounded
from fefloat.setup.water import site_of

AHEAD, ASTERN, ABEAM, ZONE = 0.5, 1.0, 0.8, 0.7
"""The free water, and the zones' width: in lengths of the ship, or of its waves if longer."""
CELLS_PER_WAVE = {2: 16, 3: 10}
"""To the length of the ship's transverse waves. Its diverging ones are shorter."""
CELLS_PER_LENGTH = {2: 80, 3: 50}
KELVIN = np.tan(np.arcsin(1 / 3))
"""The width of the waves' wedge, per its length."""
DEEPEST_CUT = 0.2
"""As a share of the draft: how far above the waterline the mesh may end."""


def own_wavelength(case: Case) -> float:
    """That of the waves which keep up with the ship in deep water."""
    stream = site_of(case).stream
    return float(2 * np.pi * (stream @ stream) / case.gravity)


def hull_cell(case: Case, solid: Solid) -> float:
    """The size of the cells on a ship."""
    for_waves = own_wavelength(case) / CELLS_PER_WAVE[case.dim]
    return min(solid.length / CELLS_PER_LENGTH[case.dim], for_waves)


def wake_of(case: Case, geometry: Geometry) -> Box:
    """Where the surface carries the ship's own waves."""
    low, high = _bounds(case, geometry)
    length, wave = high[0] - low[0], own_wavelength(case)
    margin = np.array([0, KELVIN * length / 2])[: case.dim - 1]
    low, high = low - margin, high + margin
    low[0] -= min(wave, length / 2)
    return Box(low, high, wave / CELLS_PER_WAVE[case.dim])


def sinking_of(solid: Solid, pose: Pose, level: float) -> float:
    """How far above the waterline to cut a hull, so that little level skin lies near the cut.

    The top of a bulb or a flat stern would leave slivers there.
    """
    facets = solid.placed(*pose)[solid.skin]
    heights, areas = facets[..., solid.dim - 1] - level, area_vectors(facets)
    draft = max(-heights.min(), 0)
    cuts, band = np.linspace(0, DEEPEST_CUT * draft, 21), DEEPEST_CUT * draft / 4
    is_level = abs(areas[:, solid.dim - 1]) > 0.9 * np.linalg.norm(areas, axis=1)
    if not (is_level.any() and heights.max() > cuts[-1] + band):
        return 0.0
    low, high = heights[is_level].min(axis=1), heights[is_level].max(axis=1)
    is_near = (low < cuts[:, None] + band) & (high > cuts[:, None] - band)
    return float(cuts[np.argmin(is_near @ abs(areas[is_level, solid.dim - 1]))])


class TowingPlan(SeaPlan):
    """Any incident waves size the zones and the far cells, as in every sea."""

    @override
    def sized(self, geometry: Geometry, at_start: Case) -> tuple[Case, Geometry]:
        sea, (low, high) = self._sea, _bounds(at_start, geometry)
        length = max(high[0] - low[0], own_wavelength(self.case))
        zone = sea.zone_length or ZONE * max(length, super().wavelength if self.case.waves else 0)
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


def _bounds(case: Case, geometry: Geometry) -> tuple[Floats, Floats]:
    """Of the bodies in plan."""
    pairs = zip(case.body, geometry.solids, strict=True)
    places = np.concatenate([solid.placed(*start_pose(body)) for body, solid in pairs])
    return places[:, : case.dim - 1].min(axis=0), places[:, : case.dim - 1].max(axis=0)
