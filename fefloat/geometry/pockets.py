"""Air that a body seals in between its skin and the water."""

from collections.abc import Sequence

import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.simplices import Simplices
from fefloat.geometry.solid import Pose, Solid, area_vectors

ROOFED = 0.7
"""The share of a chamber's plan from which its roof throttles the air."""
_LATTICE = 32


def sealed_air(solid: Solid, pose: Pose, level: float) -> float:
    """About its volume. A dry piece of skin that faces inward all round is a pocket's roof."""
    points, skin, up = solid.placed(*pose), solid.skin, solid.dim - 1
    heights, rising = np.maximum(points[:, up] - level, 0), area_vectors(points[skin])[:, up]
    is_peak = heights > 0
    is_peak[skin[heights[skin] < heights[skin].max(axis=1, keepdims=True)]] = False
    is_peak[skin[rising > 1e-9 * solid.area]] = False
    if not is_peak.any():  # Most hulls have no roof at all, and are spared SciPy's import.
        return 0.0
    from fefloat.geometry.skin import components

    sides = np.stack([skin, np.roll(skin, 1, axis=1)], axis=2).reshape(-1, 2)
    pieces = components(len(points), sides[(heights[sides] > 0).all(axis=1)])
    tops = skin[np.arange(len(skin)), heights[skin].argmax(axis=1)]
    volumes = np.bincount(pieces[tops], rising * heights[skin].mean(axis=1))
    return float(-volumes[volumes < 0].sum())


def has_chamber(
    hulls: Sequence[tuple[Solid, Pose]], level: float, box: Floats, sealed: float = 0.0
) -> bool:
    """Whether some of the surface is walled in and mostly roofed, as an oscillating column is.

    A side of the `box` is a wall too, if a hull reaches it. Gaps below `sealed` hold no air.
    """
    if not hulls:
        return False
    dim, placed = box.shape[1], [solid.placed(*pose) for solid, pose in hulls]
    starts = np.cumsum([0, *map(len, placed)])
    skins = [solid.skin + start for (solid, _), start in zip(hulls, starts, strict=False)]
    points, facets = np.concatenate(placed), np.concatenate(skins).astype(np.int64)
    is_ceiling = area_vectors(points[facets])[:, dim - 1] < 0
    if not np.any(is_ceiling & (points[facets, dim - 1].min(axis=1) > level)):
        return False
    if dim == 2:  # Rays need triangles.
        across, count = np.eye(3)[2] * np.ptp(points), len(points)
        points = np.concatenate([points - across, points + across])
        first, second = facets.T
        facets = np.block(
            [[first, second + count], [second, first + count], [second + count, first]]
        ).T
    return any(_is_chamber(points, facets, own, level, box, sealed) for own in placed)


def _is_chamber(
    points: Floats, facets: Ints, own: Floats, level: float, box: Floats, sealed: float
) -> bool:
    """Under or beside the hull with the points `own`, by rays from a lattice on the level."""
    dim, tree = box.shape[1], Simplices(points, facets)
    low, high = np.clip([own.min(axis=0)[:dim], own.max(axis=0)[:dim]], *box)
    lattice = np.indices((dim - 1) * [_LATTICE]).reshape(dim - 1, -1).T
    origins, up = np.zeros((len(lattice), 3)), np.eye(3)[dim - 1]
    origins[:, : dim - 1] = low[:-1] + (lattice + 0.5) / _LATTICE * (high - low)[:-1]
    origins[:, dim - 1] = level + 1e-4 * np.ptp(own)
    normals = area_vectors(points[facets])

    def meets(way: Floats) -> tuple[Flags, Flags]:
        """Which rays meet a skin, and which do so from inside."""
        hits = tree.first_hits(origins, np.tile(way, (len(origins), 1)))[0]
        return hits >= 0, (hits >= 0) & (normals[hits] @ way > 0)

    is_roofed, is_inside = meets(up)
    is_walled = ~is_inside & (tree.nearest(origins)[0] >= sealed)
    is_reached = abs([low, high] - box)[:, :-1] < 1e-3 * np.ptp(own)
    for way in (way for way in np.ndindex((dim - 1) * (3,)) if way != (dim - 1) * (1,)):
        toward = np.array(way) - 1.0
        meets_side = np.any(is_reached & [toward < 0, toward > 0])
        is_walled &= meets(np.pad(toward, (0, 4 - dim)))[0] | meets_side
    return bool(is_walled.any() and is_roofed[is_walled].mean() > ROOFED)
