"""The dry undersides of decks and braces, which the mesh lacks and waves would pass through."""

import numpy as np

from fefloat.arrays import Floats
from fefloat.flow.fields import Fields
from fefloat.flow.surfaces.surface import Surface
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.solid import area_vectors
from fefloat.parallel import largest

LEVEL = 0.9
"""The cosine of the slope up to which a skin that faces down is a ceiling."""
_MOST_POINTS = 400


class Ceilings:
    """Points on them, for each body that has any where the mesh is made."""

    def __init__(self, fields: Fields, margin: float) -> None:
        self._fields, self._margin, self._up = fields, margin, fields.grid.dim - 1
        self._points: dict[int, Floats] = {}
        for number, hull in enumerate(fields.model.hulls):
            if solid := hull.solid:
                at = fields.motion.placements[body_patch(number)]
                facets, up = solid.points[solid.skin], at.frame[self._up]
                areas, middles = area_vectors(facets), facets.mean(axis=1)
                is_level = areas @ up < -LEVEL * np.linalg.norm(areas, axis=1)
                points = middles[
                    is_level & (at.origin[self._up] + middles @ up > fields.model.level)
                ]
                if len(points):
                    self._points[number] = points[:: 1 + len(points) // _MOST_POINTS]

    def wetted(self, surface: Surface) -> int | None:
        """A body whose ceiling the water has passed by more than the margin."""
        motion = self._fields.motion
        assert motion.top
        for number, own in self._points.items():
            at = motion.placements[body_patch(number)]
            points = at.origin + own @ at.frame.T
            heights = points[:, self._up] + self._margin
            if heights.min() < largest(self._fields.grid.comm, motion.top.heights):
                levels, is_covered = surface.heights_at(points[:, : self._up])
                if np.any(is_covered & (levels > heights)):
                    return number
        return None
