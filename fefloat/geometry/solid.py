"""A body's geometry as numbers: its skin of segments or triangles, and its moments."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from fefloat.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Moments:
    """Volume, centroid, and the second moment ∫ r rᵀ about the centroid. Always in 3 axes."""

    volume: float
    centroid: Floats
    second: Floats

    @classmethod
    def inside(cls, facets: Floats, apex: Floats | None = None) -> Self:
        """The moments of the cones from `apex` to outward facets, shaped (count, dim, 3)."""
        dim = facets.shape[1]
        apex = facets[:, 0].mean(axis=0) if apex is None else apex
        corners = facets - apex
        volumes = np.linalg.det(corners[:, :, :dim]) / math.factorial(dim)
        volume, sums = float(volumes.sum()), corners.sum(axis=1)
        if volume == 0:
            return cls(0.0, apex, np.zeros((3, 3)))
        offset = volumes @ sums / ((dim + 1) * volume)
        points = np.concatenate([corners, sums[:, None]], axis=1)
        second = np.einsum("f,fci,fcj->ij", volumes, points, points) / ((dim + 1) * (dim + 2))
        return cls(volume, apex + offset, second - volume * np.outer(offset, offset))

    @property
    def inertia(self) -> Floats:
        """The inertia tensor about the centroid, at unit density."""
        return np.asarray(np.trace(self.second) * np.eye(3) - self.second)


@dataclass(frozen=True)
class Solid:
    """A closed skin in body axes, fine enough for hydrostatics and for measuring gaps."""

    points: Floats
    skin: Ints
    """Segments or triangles, facing outward."""
    moments: Moments

    @property
    def dim(self) -> int:
        """2 or 3."""
        return int(self.skin.shape[1])

    @property
    def area(self) -> float:
        """The skin's area, or in 2D its length."""
        return float(np.linalg.norm(area_vectors(self.points[self.skin]), axis=1).sum())

    @property
    def extent(self) -> Floats:
        """The size along each of the body's axes."""
        return np.asarray(np.ptp(self.points, axis=0)[: self.dim])

    @property
    def corners(self) -> Ints:
        """In 2D, the points at which the skin turns outward by more than 45°."""
        if self.dim == 3:
            return np.zeros(0, int)
        leaving, arriving = np.zeros((2, len(self.points)), complex)
        sides = (self.points[self.skin[:, 1]] - self.points[self.skin[:, 0]]) @ [1, 1j, 0]
        leaving[self.skin[:, 0]], arriving[self.skin[:, 1]] = sides, sides
        return np.flatnonzero(np.angle(leaving / arriving) > np.radians(45.1))

    def placed(self, position: Floats, rotation: Floats) -> Floats:
        """The points in the tank's axes."""
        return position + self.points @ rotation.T

    def contains(self, points: Floats) -> Flags:
        """Which points, in body axes, the skin winds around."""
        facets = self.points[self.skin]
        return np.array([_winding(facets - point) > 0.5 for point in points], bool)


def area_vectors(facets: Floats) -> Floats:
    """Each facet's outward normal times its area."""
    along = facets[:, 1] - facets[:, 0]
    if facets.shape[1] == 2:
        return np.cross(along, [0.0, 0.0, 1.0])
    return np.cross(along, facets[:, 2] - facets[:, 0]) / 2


def boundary(points: Floats, cells: Ints) -> Ints:
    """The outward facets on the boundary of a mesh of simplices."""
    dim = cells.shape[1] - 1
    facets = np.concatenate([cells[:, list(kept)] for kept in combinations(range(dim + 1), dim)])
    inner = np.tile(points[cells].mean(axis=1), (dim + 1, 1))
    _, first, counts = np.unique(np.sort(facets), axis=0, return_index=True, return_counts=True)
    facets, inner = facets[first[counts == 1]], inner[first[counts == 1]]
    inward = np.einsum("fi,fi->f", area_vectors(points[facets]), inner - points[facets[:, 0]]) > 0
    facets[inward] = facets[inward, ::-1]
    return facets


def compact(points: Floats, simplices: Ints) -> tuple[Floats, Ints]:
    """Drop the points that no simplex uses."""
    used, renumbered = np.unique(simplices, return_inverse=True)
    return points[used], renumbered.reshape(simplices.shape)


def _winding(facets: Floats) -> float:
    """How often facets wind around the origin, from the angle that each subtends."""
    dim = facets.shape[1]
    rays = facets / np.maximum(np.linalg.norm(facets, axis=2, keepdims=True), 1e-300)
    cosines = np.einsum("fci,fci->f", rays, np.roll(rays, 1, axis=1))
    angles = np.arctan2(np.linalg.det(rays[:, :, :dim]), cosines / 2 if dim == 2 else 1 + cosines)
    return float(angles.sum() / (2 * np.pi))
