"""A body's geometry as numbers: its skin of segments or triangles, and its moments."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from fefloat.arrays import Flags, Floats, Ints, as_vector, cross
from fefloat.geometry.simplices import Simplices

type Pose = tuple[Floats, Floats]
"""A body's position and its rotation matrix."""


@dataclass(frozen=True)
class Gap:
    """The least distance from a body to a side of the tank, or to another body."""

    body: int
    other: int | str
    width: float
    is_closed: bool = False
    """Whether the body stands on the other, or reaches through it."""
    sealed_below: float = 0.0
    """If a seal closes it: the width up to which that fills it."""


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

    @classmethod
    def of_ellipsoid(cls, semi_axes: tuple[float, ...]) -> Self:
        """Or of an ellipse."""
        dim = len(semi_axes)
        volume = math.pi * math.prod(semi_axes) * (1 if dim == 2 else 4 / 3)
        return cls(volume, np.zeros(3), np.diag(as_vector(semi_axes) ** 2) * volume / (dim + 2))

    def scaled(self, factor: float, dim: int) -> "Moments":
        """Those of the same shape at another size."""
        volume, second = self.volume * factor**dim, self.second * factor ** (dim + 2)
        return Moments(volume, self.centroid * factor, second)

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

    @classmethod
    def fitted(cls, points: Floats, skin: Ints, moments: Moments) -> Self:
        """Chords cut inside a curve. Push their ends out by the volume that they lose."""
        normals = np.zeros_like(points)
        np.add.at(normals, skin, area_vectors(points[skin])[:, None] / skin.shape[1])
        sizes = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        lost = moments.volume - Moments.inside(points[skin]).volume
        return cls(points + normals / sizes * lost / sizes.sum(), skin, moments)

    @property
    def dim(self) -> int:
        """2 or 3."""
        return int(self.skin.shape[1])

    @cached_property
    def area(self) -> float:
        """The skin's area, or in 2D its length."""
        return float(np.linalg.norm(area_vectors(self.points[self.skin]), axis=1).sum())

    @cached_property
    def extent(self) -> Floats:
        """The size along each of the body's axes."""
        return np.asarray(np.ptp(self.points, axis=0)[: self.dim])

    @property
    def length(self) -> float:
        """The largest of those."""
        return float(self.extent.max())

    def lever(self, dof: str) -> float:
        """About how far its outermost parts move, per unit of a degree of freedom."""
        if not dof.startswith("r"):
            return 1.0
        return (
            float(max(x for axis, x in zip("xyz", self.extent, strict=False) if axis != dof[1])) / 2
        )

    def placed(self, position: Floats, rotation: Floats) -> Floats:
        """The points in the tank's axes."""
        return position + self.points @ rotation.T

    def below(self, pose: Pose, level: float) -> tuple[float, Floats]:
        """The volume under a level, and its centroid in the tank's axes."""
        (position, rotation), dim, (areas, cones, sums) = pose, self.dim, self._cones
        up, middle = rotation[dim - 1], self.moments.centroid
        depth = level - position[dim - 1]
        wet = self.points @ up < depth
        wet_corners = sum(wet.view(np.int8)[corner] for corner in self.skin.T)
        # With their apex on the waterplane, its own cones are flat and can be left out.
        apex = (depth - middle @ up) * up
        volumes = (cones - areas @ apex) * (wet_corners == dim) / dim
        moment = (volumes @ sums + volumes.sum() * apex) / (dim + 1)
        cut = self.points[self.skin[(wet_corners > 0) & (wet_corners < dim)]] - middle
        rest = Moments.inside(wet_parts(cut, (apex - cut) @ up), apex)
        volume, moment = float(volumes.sum()) + rest.volume, moment + rest.volume * rest.centroid
        return volume, position + rotation @ (middle + moment / (volume or 1))

    def waterline(self, pose: Pose, level: float) -> float:
        """The length of the skin's cut with a level, or in 2D the number of its points."""
        facets = self.placed(*pose)[self.skin]
        depths = level - facets[..., self.dim - 1]
        is_cut = (depths > 0).any(axis=1) & (depths <= 0).any(axis=1)
        if self.dim == 2:
            return float(is_cut.sum())
        facets, depths = facets[is_cut], depths[is_cut]
        following = np.roll(depths, -1, axis=1)
        crosses = (depths > 0) != (following > 0)
        shares = depths[crosses] / (depths - following)[crosses]
        cuts = facets[crosses] + shares[:, None] * (np.roll(facets, -1, axis=1) - facets)[crosses]
        return float(np.linalg.norm(cuts[::2] - cuts[1::2], axis=1).sum())

    def distances(self, points: Floats) -> Floats:
        """From points, in body axes, to the skin."""
        return Simplices(self.points, self.skin).nearest(points)[0]

    def contains(self, points: Floats) -> Flags:
        """Which points, in body axes, the skin winds around."""
        import igl

        centre, skin = self.points.mean(axis=0), self.skin.astype(np.int64)
        points, corners = (x[:, : self.dim] - centre[: self.dim] for x in (points, self.points))
        is_many = self.dim == 3 and len(points) > 100  # Then a tree pays, in single precision.
        winding = igl.fast_winding_number if is_many else igl.winding_number
        return abs(winding(corners, skin, points)) > 0.5

    @cached_property
    def _cones(self) -> tuple[Floats, Floats, Floats]:
        """About the centroid, for each facet: its area vector, that dot a corner, and their sum."""
        facets = self.points[self.skin] - self.moments.centroid
        areas = area_vectors(facets)
        return areas, np.einsum("fi,fi->f", areas, facets[:, 0]), facets.sum(axis=1)


def measured(values: Floats | tuple[float, ...] | float, unit: float) -> Floats:
    """Lengths in `unit`s, rounded so that a model and its full-scale twin get the same mesh."""
    return np.round(np.asarray(values) / unit, 9) + 0.0


def area_vectors(facets: Floats) -> Floats:
    """Each facet's outward normal times its area."""
    along = facets[:, 1] - facets[:, 0]
    if facets.shape[1] == 2:
        return cross(along, np.array([0.0, 0.0, 1.0]))
    return cross(along, facets[:, 2] - facets[:, 0]) / 2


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


def wet_parts(facets: Floats, depths: Floats) -> Floats:
    """Of facets at these depths: the whole, one wet corner, or all less one dry corner."""
    wet, dim = depths > 0, facets.shape[1]
    parts = [facets[wet.sum(axis=1) >= 2]]
    for lone, order in ((wet, 1), (~wet & (dim == 3), -1)):
        cut = np.flatnonzero(lone.sum(axis=1) == 1)
        corner = lone[cut].argmax(axis=1)
        tips, tip_depths = facets[cut, corner][:, None], depths[cut, corner][:, None]
        shares = tip_depths / np.where(lone[cut], 1, tip_depths - depths[cut])
        parts.append((tips + shares[..., None] * (facets[cut] - tips))[:, ::order])
    return np.concatenate(parts)


def wet_area(facets: Floats, depths: Floats) -> float:
    """Of the same. The dry corners come last, and count against the rest."""
    areas = np.linalg.norm(area_vectors(wet_parts(facets, depths)), axis=1)
    dry_corners = np.sum((depths > 0).sum(axis=1) == 2) * (facets.shape[1] == 3)
    return float(areas.sum() - 2 * areas[len(areas) - dry_corners :].sum())
