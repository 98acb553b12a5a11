"""Searches among points, segments or triangles, by libigl's tree of boxes."""

from typing import Self

import numpy as np

from fefloat.arrays import Floats, Ints


class Simplices:
    """Each is a row of one, two or three of the points. There may be none."""

    def __init__(self, points: Floats, simplices: Ints) -> None:
        import igl

        simplices = simplices.repeat(2, axis=1) if simplices.shape[1] == 1 else simplices
        self._points, self._tree = np.ascontiguousarray(points, float), igl.AABB()
        self._simplices = np.ascontiguousarray(simplices, np.int64)
        if len(simplices):
            self._tree.init(self._points, self._simplices)

    @classmethod
    def apart(cls, corners: Floats) -> Self:
        """From the corners of each, shaped (simplices, corners, 3)."""
        return cls(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(corners.shape[:2]))

    def nearest(self, places: Floats) -> tuple[Floats, Ints, Floats]:
        """For each place: its distance, the nearest simplex, and the nearest point of that."""
        if not (len(self._simplices) and len(places)):
            return np.full(len(places), np.inf), np.zeros(len(places), np.int64), places
        squares, found, points = self._tree.squared_distance(
            self._points, self._simplices, np.ascontiguousarray(places)
        )
        return np.sqrt(squares), found, points

    def corners(self, found: Ints) -> Floats:
        """Of some of the simplices. They are zero if there are none."""
        if not len(self._simplices):
            return np.zeros((len(found), self._simplices.shape[1], 3))
        return np.asarray(self._points[self._simplices[found]])

    def first_hits(self, origins: Floats, ways: Floats) -> tuple[Ints, Floats]:
        """For each ray: the first simplex that it meets, or -1, and how far on that is."""
        hits, reaches, _ = self._tree.intersect_ray_first(
            self._points, self._simplices, origins, ways
        )
        return hits, reaches
