"""The sections that a 2D body can have. Each adds itself to gmsh's OpenCASCADE model."""

import math
import tempfile
from abc import ABC, abstractmethod
from itertools import pairwise
from pathlib import Path
from typing import override

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.session import occ, set_options
from fefloat.geometry.solid import Moments, Solid, compact, measured

_POINTS_ALONG = 200
"""Per length of a section, for measuring gaps and cell sizes."""


class Outline(ABC):
    """A body's section in its own axes."""

    solid: Solid
    round = False
    """Whether every turn about the origin leaves the shape as it was."""

    @abstractmethod
    def build(self, unit: float) -> int:
        """Add the shape to the model, measured in `unit`s, and give its tag."""


class Ellipse(Outline):
    """An ellipse or a disc."""

    def __init__(self, semi_axes: tuple[float, ...]) -> None:
        self._axes, self.round = semi_axes, len(set(semi_axes)) == 1
        turns = np.linspace(0, 2 * math.pi, 4 * _POINTS_ALONG, endpoint=False)
        points = np.column_stack([np.cos(turns), np.sin(turns)]) * semi_axes
        self.solid = Solid.fitted(*_ring(points), Moments.of_ellipsoid(semi_axes))

    @override
    def build(self, unit: float) -> int:
        axes = measured(self._axes, unit)
        major = {"zAxis": [0, 0, 1], "xAxis": np.eye(3)[np.argmax(axes)]}
        return int(occ.addDisk(0, 0, 0, max(axes), min(axes), **major))


class Polygon(Outline):
    """A polygon. Runs of short sides that trace a curve are meshed as one, to spare cells."""

    def __init__(self, corners: Floats) -> None:
        self.corners = corners[np.any(corners != np.roll(corners, 1, axis=0), axis=1)]
        self._sides = np.roll(self.corners, -1, axis=0) - self.corners
        if len(self.corners) < 3 or np.linalg.matrix_rank(self._sides) < 2:
            raise ValueError("enclose no area. Give at least three corners that are not in line")
        for first in range(len(self.corners) - 2):
            if self._is_crossed(first):
                raise ValueError("make an outline that crosses itself. List the corners in order")
        lengths = np.linalg.norm(self._sides, axis=1) / np.ptp(self.corners, axis=0).max()
        counts = np.ceil(np.round(lengths * _POINTS_ALONG, 6)).astype(int).clip(1)
        pieces = zip(self.corners, self.corners + self._sides, counts, strict=True)
        fine = np.concatenate([np.linspace(*piece, endpoint=False) for piece in pieces])
        points, sides = _ring(fine[::-1] if _cross(self.corners, self._sides).sum() < 0 else fine)
        self.solid = Solid(points, sides, Moments.inside(points[sides]))

    def _is_crossed(self, first: int) -> bool:
        others = slice(first + 2, len(self.corners) - (first == 0))
        side, sides = self._sides[first], self._sides[others]
        apart = self.corners[others] - self.corners[first]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.array([_cross(apart, sides), _cross(apart, side)]) / _cross(side, sides)
        return bool(np.all((shares >= 0) & (shares <= 1), axis=0).any())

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


class Drawn(Outline):
    """A face from a CAD file, with its outward `sides` between `points` in metres."""

    def __init__(
        self, brep: bytes, scale: float, points: Floats, sides: Ints, moments: Moments
    ) -> None:
        self._brep, self._scale = brep, scale
        self.solid = Solid.fitted(*compact(points, sides), moments)

    @override
    def build(self, unit: float) -> int:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "body.brep").write_bytes(self._brep)
            set_options({"Geometry.OCCScaling": self._scale / unit})
            faces = occ.importShapes(f"{folder}/body.brep")
            set_options({"Geometry.OCCScaling": 1})
        return next(int(tag) for dim, tag in faces if dim == 2)


def rectangle(size: tuple[float, ...]) -> Polygon:
    """About the origin."""
    return Polygon(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * size / 2)


def _ring(points: Floats) -> tuple[Floats, Ints]:
    """Points in three axes, and the sides from each to the next."""
    numbers = np.arange(len(points))
    return np.pad(points, ((0, 0), (0, 1))), np.column_stack([numbers, np.roll(numbers, -1)])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
