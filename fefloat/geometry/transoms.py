"""A hull's blunt ends, which the flow leaves at their sharp edges."""

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.geometry.simplices import Simplices
from fefloat.geometry.skin import Skin, components, outline_turns
from fefloat.geometry.solid import Solid, area_vectors

AT_THE_ENDS = 0.25
"""About the pressure at a ship's bow and stern, per ½ ρ U²."""
BASE_PRESSURE = -1 / 8
"""That of dead water. A transom then runs dry at Saunders' U = 4 √(g × its depth)."""
EDGE = np.radians(35)
"""The turn of a skin from which a flow leaves it."""
BLUNT = np.cos(np.radians(45))
"""Between a transom's normal and the stream."""


def transom_of(solid: Solid, aft: Floats) -> Floats:
    """The corners of the facets that face `aft`, in faces that do so all over."""
    facets = solid.points[solid.skin]
    if solid.dim == 3:
        skin = Skin(solid.points, solid.skin)
        faces = skin.patches(skin.cosines > np.cos(EDGE))
    else:
        is_smooth = abs(outline_turns(solid.points, solid.skin)) < EDGE
        sides, ends = np.nonzero(is_smooth[solid.skin])
        links = np.column_stack([sides, len(facets) + solid.skin[sides, ends]])
        faces = components(len(facets) + len(solid.points), links)[: len(facets)]
    areas = area_vectors(facets)
    sizes = np.linalg.norm(areas, axis=1)
    blunt = np.bincount(faces, sizes * (areas @ aft > BLUNT * sizes))
    return np.asarray(facets[(blunt > 0.95 * np.bincount(faces, sizes))[faces]])


def lie_on(facets: Floats, others: Floats) -> Flags:
    """Which facets have their middle on any of the others, within a tenth of their least side."""
    if not (len(others) and len(facets)):
        return np.zeros(len(facets), bool)
    away = Simplices.apart(others).nearest(facets.mean(axis=1))[0]
    sides = np.linalg.norm(facets - np.roll(facets, 1, axis=1), axis=2)
    return np.asarray(away < 0.1 * sides.min(axis=1))
