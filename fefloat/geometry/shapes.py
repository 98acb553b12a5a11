"""The shapes that a body can have. Each adds itself to gmsh's OpenCASCADE model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import override

import numpy as np

from fefloat.arrays import Floats, as_vector
from fefloat.case import Body
from fefloat.geometry.session import elements, gmsh, nodes, session, set_options
from fefloat.geometry.solid import Moments, Solid, area_vectors, boundary, compact

occ = gmsh.model.occ


class Shape(ABC):
    """A body's geometry in its own axes."""

    dim: int

    @property
    def round(self) -> bool:
        """Whether every turn about the origin leaves the shape as it was."""
        return False

    @property
    @abstractmethod
    def length(self) -> float:
        """Roughly the shape's size."""

    @abstractmethod
    def build(self, unit: float) -> int:
        """Add the shape to the model, measured in `unit`s, and give its tag."""

    def moments(self, tag: int, unit: float) -> Moments:
        """The exact moments of the shape that `build` made."""
        inertia = np.reshape(occ.getMatrixOfInertia(self.dim, tag), (3, 3))
        return Moments(
            occ.getMass(self.dim, tag) * unit**self.dim,
            np.array(occ.getCenterOfMass(self.dim, tag)) * unit,
            (np.trace(inertia) / 2 * np.eye(3) - inertia) * unit ** (self.dim + 2),
        )

    @cached_property
    def solid(self) -> Solid:
        """A fine skin of the shape, which encloses its exact volume."""
        with session():
            moments = self.moments(self.build(self.length), self.length)
            occ.synchronize()
            size, per_turn = (1 / 200, 400) if self.dim == 2 else (1 / 25, 48)
            set_options({"Mesh.MeshSizeMax": size, "Mesh.MeshSizeMin": size / 8})
            set_options({"Mesh.MeshSizeFromCurvature": per_turn, "Mesh.Optimize": 0})
            gmsh.model.mesh.generate(self.dim - 1)
            set_options({"Mesh.MeshSizeMax": 1, "Mesh.MeshSizeExtendFromBoundary": 0})
            gmsh.model.mesh.generate(self.dim)
            points = nodes() * self.length
            points, skin = compact(points, boundary(points, elements(self.dim)))
        # Chords cut inside a curve. Push the skin out by what they lose.
        normals = np.zeros_like(points)
        np.add.at(normals, skin, area_vectors(points[skin])[:, None] / self.dim)
        sizes = np.linalg.norm(normals, axis=1, keepdims=True)
        lost = moments.volume - Moments.inside(points[skin]).volume
        return Solid(points + normals / sizes * lost / sizes.sum(), skin, moments)


def measured(values: Floats | tuple[float, ...], unit: float) -> Floats:
    """Lengths in `unit`s, rounded so that a model and its full-scale twin get the same mesh."""
    return np.round(np.asarray(values) / unit, 10) + 0.0


@dataclass
class Ellipsoid(Shape):
    """A disc, an ellipse, a sphere or an ellipsoid."""

    semi_axes: tuple[float, ...]

    def __post_init__(self) -> None:
        self.dim = len(self.semi_axes)

    @property
    @override
    def round(self) -> bool:
        return len(set(self.semi_axes)) == 1

    @property
    @override
    def length(self) -> float:
        return 2 * max(self.semi_axes)

    @override
    def build(self, unit: float) -> int:
        axes = measured(self.semi_axes, unit)
        if self.dim == 2:
            major = {"zAxis": [0, 0, 1], "xAxis": np.eye(3)[np.argmax(axes)]}
            return int(occ.addDisk(0, 0, 0, max(axes), min(axes), **major))
        tag = int(occ.addSphere(0, 0, 0, axes[0]))
        if not self.round:
            occ.dilate([(3, tag)], 0, 0, 0, *axes / axes[0])
        return tag

    @override
    def moments(self, tag: int, unit: float) -> Moments:
        volume = math.pi * math.prod(self.semi_axes) * (1 if self.dim == 2 else 4 / 3)
        second = np.diag(as_vector(self.semi_axes) ** 2) * volume / (self.dim + 2)
        return Moments(volume, np.zeros(3), second)


@dataclass
class Box(Shape):
    """A rectangle or a cuboid."""

    size: tuple[float, ...]

    def __post_init__(self) -> None:
        self.dim = len(self.size)

    @property
    @override
    def length(self) -> float:
        return max(self.size)

    @override
    def build(self, unit: float) -> int:
        size = measured(self.size, unit)
        return add_box(-size / 2, size / 2)


def add_box(low: Floats, high: Floats) -> int:
    """Add a rectangle or a cuboid between two corners."""
    add = occ.addRectangle if len(low) == 2 else occ.addBox
    return int(add(*as_vector(low), *(high - low)))


@dataclass
class Cylinder(Shape):
    """A cylinder along z."""

    radius: float
    height: float
    dim = 3

    @property
    @override
    def length(self) -> float:
        return max(2 * self.radius, self.height)

    @override
    def build(self, unit: float) -> int:
        radius, height = measured((self.radius, self.height), unit)
        return int(occ.addCylinder(0, 0, -height / 2, 0, 0, height, radius))


class Polygon(Shape):
    """A polygon. Runs of short sides that trace a curve are meshed as one, to spare cells."""

    dim = 2

    def __init__(self, corners: Floats) -> None:
        self.corners = corners[np.any(corners != np.roll(corners, 1, axis=0), axis=1)]
        self._sides = np.roll(self.corners, -1, axis=0) - self.corners
        if len(self.corners) < 3 or np.linalg.matrix_rank(self._sides) < 2:
            raise ValueError("enclose no area. Give at least three corners that are not in line")
        for first in range(len(self.corners) - 2):
            if self._is_crossed(first):
                raise ValueError("make an outline that crosses itself. List the corners in order")

    def _is_crossed(self, first: int) -> bool:
        others = slice(first + 2, len(self.corners) - (first == 0))
        side, sides = self._sides[first], self._sides[others]
        apart = self.corners[others] - self.corners[first]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.array([_cross(apart, sides), _cross(apart, side)]) / _cross(side, sides)
        return bool(np.all((shares >= 0) & (shares <= 1), axis=0).any())

    @property
    @override
    def length(self) -> float:
        return float(np.ptp(self.corners, axis=0).max())

    @override
    def build(self, unit: float) -> int:
        after, before = self._sides, np.roll(self._sides, 1, axis=0)
        lengths = np.linalg.norm(after, axis=1)
        turns = np.arctan2(_cross(before, after), np.sum(before * after, axis=1))
        long = np.maximum(lengths, np.roll(lengths, 1)) > lengths.sum() / 64
        kept = np.flatnonzero(long | (abs(turns) > np.radians(20))).tolist()
        count = len(self.corners)
        if len(kept) < 3:
            kept = sorted({*kept, 0, count // 3, 2 * count // 3})
        tags = [occ.addPoint(x, y, 0) for x, y in measured(self.corners, unit)]
        runs = [(2 * tags)[start : end + 1] for start, end in pairwise([*kept, kept[0] + count])]
        curves = [
            occ.addLine(*run) if len(run) == 2 else occ.addBSpline(run, degree=1) for run in runs
        ]
        occ.remove([(0, tag) for run in runs for tag in run[1:-1]])
        return int(occ.addPlaneSurface([occ.addCurveLoop(curves)]))

    @override
    def moments(self, tag: int, unit: float) -> Moments:
        sides = np.stack([self.corners, self.corners + self._sides], axis=1)
        sides = np.pad(sides, ((0, 0), (0, 0), (0, 1)))
        return Moments.inside(sides if Moments.inside(sides).volume > 0 else sides[:, ::-1])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


PRIMITIVES: dict[str, Callable[[Body], Shape]] = {
    "disc": lambda body: Ellipsoid(2 * (body.radius or 0,)),
    "sphere": lambda body: Ellipsoid(3 * (body.radius or 0,)),
    "ellipse": lambda body: Ellipsoid(body.semi_axes or ()),
    "ellipsoid": lambda body: Ellipsoid(body.semi_axes or ()),
    "box": lambda body: Box(body.size or ()),
    "polygon": lambda body: Polygon(np.array(body.points)),
    "cylinder": lambda body: Cylinder(body.radius or 0, body.height or 0),
}
