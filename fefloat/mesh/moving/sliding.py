"""A hull's nodes on their rails, for given heights of its waterline. Every rank has the whole hull.

Each node of the waterline finds the rise at which its rail has the water's height. The rises spread
over the hull, and each node takes the shift that its rail has there.
"""

import numpy as np

from fefloat.arrays import Floats, Ints, cross
from fefloat.geometry.rails import Rails, wet_moments
from fefloat.geometry.skin import components
from fefloat.geometry.springs import Spreading
from fefloat.mesh.moving.paths import Pose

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
        cubics = np.stack([each / widths**order for order, each in enumerate(powers)])
        self._cubics = cubics.reshape(4, -1, self._dim)
        self._rises, self._reach = np.zeros(len(self.line)), rails.reach[self.line].T
        self._at_rest, self._across = self._at(self.line, self._rises), np.tile(self.line, 3)
        self.height = 0.0
        """The waterline's mean."""
        self.has_run_off = False
        """Whether the waterline is past the end of a rail."""
        self.meets_level_skin = False
        """Whether that is because a deck goes under, or a bottom comes out."""

    def move(self, pose: Pose, waterline: Floats) -> Floats:
        """The nodes' shifts from where the body alone takes them, as paths in the tank's axes.

        `waterline` has the height of each of its nodes, and the rate of that.
        """
        dim, up, (heights, rates) = self._dim, self._dim - 1, waterline.T
        turn, spin = pose.turn[:dim, :dim], pose.gradient[:dim, :dim]
        shifts, climbs = self._climb(heights - pose.origin[up] - self._levers @ turn[up], turn[up])
        self.height = float(heights.sum() / len(heights))
        carried = pose.velocity[up] + (self._levers + shifts) @ (spin[up] @ turn)
        rises, rising = self._spread(np.array([self._rises, (rates - carried) / climbs]).T).T
        shifts, slopes = self._at(self._all, rises)
        paths = np.empty((len(rises), dim, 2))
        paths[..., 0] = shifts @ turn.T
        paths[..., 1] = rising[:, None] * slopes @ turn.T + paths[..., 0] @ spin.T
        return paths

    @property
    def rings(self) -> int:
        """The number of separate waterlines."""
        links = np.stack([self._pieces, np.roll(self._pieces, 1, axis=1)], axis=2).reshape(-1, 2)
        return 1 + int(components(len(self.line), links).max())

    def strip(self) -> Floats:
        """The `wet_moments` of the skin between the waterline of the mesh as made and this one."""
        count, dim = len(self.line), self._dim
        shifts, slopes = self._at(self._across, np.outer(_PLACES, self._rises).ravel())
        points, ups = np.zeros((2, 3, count, 3))
        points[..., :dim] = self._levers + shifts.reshape(3, count, dim)
        ups[..., :dim] = slopes.reshape(3, count, dim) * np.outer(_WEIGHTS, self._rises)[..., None]
        points, ups = points[:, self._pieces], ups[:, self._pieces]
        along = np.array([0.0, 0.0, -1.0])
        if dim == 3:
            along, ups = _WEIGHTS[:, None] * _SHAPES[1] @ points, _SHAPES[0] @ ups
            points = _SHAPES[0] @ points
        areas = self._rails.senses[:, None, None] * cross(along, ups)
        return wet_moments(points.reshape(-1, 3), areas.reshape(-1, 3))

    def _climb(self, lacks: Floats, upward: Floats) -> tuple[Floats, Floats]:
        """Find the waterline's rises. Give its shifts there, and its gains in height per rise."""
        low, high = self._rails.rises[[0, -1]]
        rises, (shifts, slopes) = np.zeros(len(lacks)), self._at_rest
        for _ in range(5):
            misses, climbs = lacks - shifts @ upward, slopes @ upward
            if (worst := abs(misses).max()) < 1e-9 * high:
                break
            rises = rises + misses / np.maximum(climbs, _LEAST_CLIMB)
            rises = np.minimum(np.maximum(rises, low), high)
            shifts, slopes = self._at(self.line, rises)
        (lowest, highest), self._rises = self._reach, rises
        self.meets_level_skin = bool(((shifts[:, -1] < lowest) | (shifts[:, -1] > highest)).any())
        self.has_run_off = bool(
            self.meets_level_skin or climbs.min() < _LEAST_CLIMB or worst > 1e-3 * high
        )
        return shifts, np.maximum(climbs, _LEAST_CLIMB)

    def _at(self, nodes: Ints, rises: Floats) -> tuple[Floats, Floats]:
        """The shifts on some nodes' rails, and their slopes."""
        knots = self._rails.rises
        span = knots[1:-1].searchsorted(rises)
        beyond = (rises - knots[span])[:, None]
        a, b, c, d = self._cubics.take(span * len(self._all) + nodes, axis=1)
        last = beyond * d
        inner = c + last
        outer = b + beyond * inner
        return a + beyond * outer, outer + beyond * (inner + last)
