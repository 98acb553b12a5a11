"""A hull's nodes on their rails, for given heights of its waterline. Every rank has the whole hull.

Each node of the waterline finds the rise at which its rail has the water's height. The rises spread
over the hull, and each node takes the shift that its rail has there.
"""

from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.rails import Rails, wet_moments
from fefloat.geometry.skin import components
from fefloat.geometry.springs import Spreading

_LEAST_CLIMB = 0.1
"""The height that a rail gains per rise. A body that tilts its skin flatter has run off it."""
_PLACES, _WEIGHTS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18
"""Gauss's rule, along the waterline and across it."""
_SHAPES = np.array(
    [
        [
            (1 - _PLACES) * (1 - 2 * _PLACES),
            _PLACES * (2 * _PLACES - 1),
            4 * _PLACES * (1 - _PLACES),
        ],
        [4 * _PLACES - 3, 4 * _PLACES - 1, 4 - 8 * _PLACES],
    ]
).transpose(0, 2, 1)
"""Those of an edge of second order at its places, and their slopes."""


class Pose(NamedTuple):
    """A body against its pose when the mesh was made, in three axes."""

    origin: Floats
    turn: Floats
    velocity: Floats
    gradient: Floats


class Slide:
    """It keeps the rises of its last move."""

    def __init__(self, rails: Rails) -> None:
        self._rails, self._dim, levers = rails, rails.levers.shape[1], rails.levers
        self.line, pieces = np.unique(rails.waterline, return_inverse=True)
        """The nodes of the waterline."""
        self._pieces, self._levers = pieces.reshape(rails.waterline.shape), levers[self.line]
        self._all = np.arange(len(levers))
        self._spread = Spreading(levers, rails.facets, np.isin(self._all, self.line))

        widths = np.diff(rails.rises)[:, None, None]
        slopes, gains = (
            np.gradient(rails.shifts, rails.rises, axis=0),
            np.diff(rails.shifts, axis=0),
        )
        first, last = widths * slopes[:-1], widths * slopes[1:]
        powers = rails.shifts[:-1], first, 3 * gains - 2 * first - last, first + last - 2 * gains
        self._cubics = np.stack(powers).reshape(4, -1, self._dim)
        self._rises = np.zeros(len(self.line))
        self.height = 0.0
        """The waterline's mean."""
        self.has_run_off = False
        """Whether the waterline is past the end of a rail."""
        self.meets_level_skin = False
        """Whether that is because a deck goes under, or a bottom comes out."""

    def move(self, pose: Pose, heights: Floats) -> Floats:
        """The nodes' shifts from where the body alone takes them, in the tank's axes."""
        dim, rails = self._dim, self._rails
        self._turn = turn = pose.turn[:dim, :dim]
        lacks = heights - pose.origin[dim - 1] - self._levers @ turn[-1]
        rises = np.zeros(len(lacks))
        for _ in range(5):
            shifts, slopes = self._at(self.line, rises)
            misses, self._climbs = lacks - shifts @ turn[-1], slopes @ turn[-1]
            if abs(misses).max() < 1e-9 * rails.rises[-1]:
                break
            rises = rises + misses / self._climbs.clip(_LEAST_CLIMB)
            rises = rises.clip(rails.rises[0], rails.rises[-1])
        lowest, highest = rails.reach[self.line].T
        self.meets_level_skin = bool(np.any((shifts[:, -1] < lowest) | (shifts[:, -1] > highest)))
        is_lost = (self._climbs < _LEAST_CLIMB) | (abs(misses) > 1e-3 * rails.rises[-1])
        self.has_run_off = self.meets_level_skin or bool(is_lost.any())
        self.height = float(heights.mean())
        self._rises = rises
        shifts, slopes = self._at(self._all, self._spread(rises[:, None])[:, 0])
        self._shifts, self._slopes = shifts @ turn.T, slopes @ turn.T
        return self._shifts

    @property
    def rings(self) -> int:
        """The number of separate waterlines."""
        links = np.stack([self._pieces, np.roll(self._pieces, 1, axis=1)], axis=2).reshape(-1, 2)
        return 1 + int(components(len(self.line), links).max())

    def rates(self, pose: Pose, rates: Floats) -> Floats:
        """Those of the shifts that `move` gave, if the waterline's heights have these."""
        dim = self._dim
        spin, levers = pose.gradient[:dim, :dim], self._levers @ self._turn.T
        carried = pose.velocity[dim - 1] + (levers + self._shifts[self.line]) @ spin[-1]
        rising = (rates - carried) / self._climbs.clip(_LEAST_CLIMB)
        return self._slopes * self._spread(rising[:, None]) + self._shifts @ spin.T

    def strip(self) -> Floats:
        """The `wet_moments` of the skin between the waterline of the mesh as made and this one."""
        count, dim = len(self.line), self._dim
        shifts, slopes = self._at(np.tile(self.line, 3), np.outer(_PLACES, self._rises).ravel())
        points, ups = np.zeros((2, 3, count, 3))
        points[..., :dim] = self._levers + shifts.reshape(3, count, dim)
        ups[..., :dim] = slopes.reshape(3, count, dim) * np.outer(_WEIGHTS, self._rises)[..., None]
        points, ups = points[:, self._pieces], ups[:, self._pieces]
        along = np.array([0.0, 0.0, -1.0])
        if dim == 3:
            along, ups = _WEIGHTS[:, None] * _SHAPES[1] @ points, _SHAPES[0] @ ups
            points = _SHAPES[0] @ points
        areas = self._rails.senses[:, None, None] * np.cross(along, ups)
        return wet_moments(points.reshape(-1, 3), areas.reshape(-1, 3))

    def _at(self, nodes: Ints, rises: Floats) -> tuple[Floats, Floats]:
        """The shifts on some nodes' rails, and their slopes."""
        knots = self._rails.rises
        span = np.searchsorted(knots[1:-1], rises)
        width = (knots[span + 1] - knots[span])[:, None]
        share = (rises - knots[span])[:, None] / width
        a, b, c, d = self._cubics.take(span * len(self._all) + nodes, axis=1)
        return a + share * (b + share * (c + share * d)), (
            b + share * (2 * c + 3 * share * d)
        ) / width
