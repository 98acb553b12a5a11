"""The dry undersides of hulls, decks and braces, which the mesh lacks and water would pass."""

import numpy as np

from fefloat.arrays import Floats
from fefloat.flow.fields import Fields
from fefloat.flow.surfaces.surface import Surface
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.solid import Solid, area_vectors
from fefloat.mesh.moving.motion import Placement
from fefloat.parallel import largest

LEVEL = 0.9
"""The cosine of the slope up to which a skin that faces down is a ceiling."""
_MOST_POINTS = 400


class _Undersides:
    """Of the skin that is dry where the mesh is made: its ceilings, and its lowest points."""

    def __init__(self, solid: Solid, made: Placement, level: float, up: int) -> None:
        self._solid, self._upward = solid, np.zeros(3)
        self._then = made.frame[up], level - made.origin[up]
        self._points = solid.points[:0]

    def points(self, upward: Floats) -> Floats:
        """In the body's axes, as `upward` is. They are looked for again every few degrees."""
        if ((rough := upward.round(1)) != self._upward).any():
            self._upward = rough
            self._points = np.concatenate(self._found(rough / np.linalg.norm(rough)))
        return self._points

    def _found(self, upward: Floats) -> list[Floats]:
        points, skin, (then, level) = self._solid.points, self._solid.skin, self._then
        areas, heights = area_vectors(points[skin]), (points @ upward)[skin]
        facing = areas @ upward / np.maximum(np.linalg.norm(areas, axis=1), 1e-300)
        is_lowest = np.zeros(len(points), bool)
        is_lowest[skin[facing < -0.1]] = True
        is_lowest[skin[heights > heights.min(axis=1, keepdims=True)]] = False
        kinds = points[skin[facing < -LEVEL]].mean(axis=1), points[is_lowest]
        dry = [each[each @ then > level] for each in kinds]
        return [each[:: 1 + len(each) // _MOST_POINTS] for each in dry]


class Ceilings:
    """Points where the water would first meet each body from below."""

    def __init__(self, fields: Fields, margin: float) -> None:
        self._fields, self._margin, self._up = fields, margin, fields.grid.dim - 1
        made, level = fields.motion.placements, fields.model.level
        self._undersides = {
            number: _Undersides(hull.solid, made[body_patch(number)], level, self._up)
            for number, hull in enumerate(fields.model.hulls)
            if hull.solid
        }

    def wetted(self, surface: Surface) -> int | None:
        """A body with such a point that the water has passed by more than the margin."""
        motion = self._fields.motion
        assert motion.top
        for number, undersides in self._undersides.items():
            at = motion.placements[body_patch(number)]
            if not len(own := undersides.points(at.frame[self._up])):
                continue
            points = at.origin + own @ at.frame.T
            heights = points[:, self._up] + self._margin
            if heights.min() < largest(self._fields.grid.comm, motion.top.heights):
                levels, is_covered = surface.heights_at(points[:, : self._up])
                if np.any(is_covered & (levels > heights)):
                    return number
        return None
