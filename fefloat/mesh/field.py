"""The rules for cell sizes, applied to one tank with its bodies in place."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Floats, Ints
from fefloat.geometry.skin import row_labels
from fefloat.geometry.solid import measured
from fefloat.mesh import sizes as rules
from fefloat.mesh.plan import Plan

_CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
"""Of a square and then of a cube, in gmsh's order."""
_BINS_PER_OCTAVE = 4
_INTERPOLATION_ERROR = {2: 0.02, 3: 0.1}
"""What the boxes that carry the sizes to gmsh may be off by."""
_SMALLEST_BOX = {2: 0.6, 3: 1.3}
"""In cells. A box below this is not halved again."""


class Cloud:
    """Points, to which distances are measured."""

    def __init__(self, points: Floats) -> None:
        self.points = np.ascontiguousarray(points)
        # The search is approximate, and rounding must not lead it another way at another scale.
        self._unit = float(abs(points).max(initial=0)) or 1.0
        self._tree = KDTree(self._measured(points)) if len(points) else None

    def nearest(self, points: Floats) -> tuple[Floats, Ints]:
        """The distance from each point to the cloud, and the point of the cloud that it is to."""
        if not self._tree or not len(points):
            return np.full(len(points), np.inf), np.zeros(len(points), int)
        distances, found = self._tree.query(self._measured(points), eps=0.03)
        return self._unit * distances, found

    def _measured(self, points: Floats) -> Floats:
        return np.ascontiguousarray(measured(points, self._unit))


@dataclass(frozen=True)
class SizeField:
    """Called with points in metres, shaped (count, dim), it gives the cell size at each."""

    plan: Plan[Any]
    skins: list[Cloud]
    """Points all over each body."""
    edges: list[Cloud]
    """Points along each body's sharp edges."""
    curves: tuple[tuple[Cloud, Floats], ...] = ()
    """Points with a size of their own, in groups of nearly one size."""

    def with_curves(self, points: Floats, cells: Floats) -> Self:
        """With sizes of their own at those of these points where they are the least."""
        rules_there = cells < 0.95 * self(points)
        points, cells = points[rules_there], cells[rules_there] * self.plan.sizes.refine
        bins = np.floor(_BINS_PER_OCTAVE * np.log2(cells / self.plan.unit))
        groups = [(Cloud(points[bins == each]), cells[bins == each]) for each in np.unique(bins)]
        return replace(self, curves=(*self.curves, *groups))

    def __call__(self, points: Floats) -> Floats:
        """The least that any rule asks for."""
        plan, sizes = self.plan, self.plan.sizes
        away = [skin.nearest(points)[0] for skin in self.skins]
        asked = [rules.in_the_open(points, sizes.largest, sizes.band)]
        for body, (cell, edges) in enumerate(zip(sizes.bodies, self.edges, strict=True)):
            length = plan.shapes[body].solid.length
            asked.append(rules.near_a_body(away[body], cell, length, sizes.growth))
            asked.append(rules.in_a_coarse_mesh(away[body], cell, sizes.refine))
            asked.append(rules.near_an_edge(edges.nearest(points)[0], cell))
        # A coarser 3D mesh keeps the small cells of thin parts, and must not leave them faster.
        pace = min(sizes.refine, 1) if plan.dim == 3 else 1
        for cloud, cells in self.curves:
            distances, found = cloud.nearest(points)
            asked.append(
                rules.near_a_curve(pace * distances, cells[found], plan.unit, sizes.growth)
            )
        for gap in plan.gaps:
            if not gap.is_closed and gap.width < 2 * sizes.bodies[gap.body]:
                is_body = isinstance(gap.other, int)
                other = away[int(gap.other)] if is_body else self._to_side(str(gap.other), points)
                asked.append(rules.in_a_gap(away[gap.body], other, gap.width))
        if sizes.band:
            bodies = list(zip(away, sizes.bodies, strict=True))
            asked.append(rules.at_the_surface(points, sizes.band, bodies))
        return np.min(asked, axis=0) / sizes.refine

    def sampled(self) -> Floats:
        """Boxes that fill the tank, in its unit: the coordinates of their corners, and the sizes.

        A box is halved until the sizes inside it follow from those at its corners.
        """
        plan, dim, unit = self.plan, self.plan.dim, self.plan.unit
        corners = _CORNERS[: 2**dim, :dim]
        lattice = np.array(list(itertools.product(range(3), repeat=dim)))
        weights = np.prod(1 - abs(lattice[:, None] / 2 - corners), axis=2)
        at_corners = weights.argmax(axis=0)

        margin = 1e-3 * np.min(plan.high - plan.low)
        low, extent = plan.low - margin, plan.high - plan.low + 2 * margin
        counts = np.round(extent / extent.min()).astype(int)
        boxes, side, done = np.argwhere(np.ones(counts)), extent / counts, []
        while len(boxes):
            spots = (2 * boxes[:, None] + lattice).reshape(-1, dim)
            _, first, same = np.unique(row_labels(spots), return_index=True, return_inverse=True)
            values = self(low + spots[first] * side / 2)[same].reshape(len(boxes), -1)
            misses = abs(values[:, at_corners] @ weights.T / values - 1).max(axis=1)
            # The lattice could step over a small source, unless it is as fine as the sizes.
            cells_across = side.max() / (values.min(axis=1) * max(plan.sizes.refine, 1))
            halve = (misses > _INTERPOLATION_ERROR[dim]) & (cells_across > _SMALLEST_BOX[dim])
            halve |= cells_across > 4
            places = np.zeros((np.sum(~halve), 3, 2**dim))
            places[:, :dim] = (low + (boxes[~halve, None] + corners) * side).transpose(0, 2, 1)
            done.append(np.concatenate([places, values[~halve][:, None, at_corners]], axis=1))
            boxes, side = (2 * boxes[halve, None] + corners).reshape(-1, dim), side / 2
        sampled = measured(np.concatenate(done), unit)
        sampled[:, 3] = np.exp2(np.round(np.log2(sampled[:, 3]), 4))  # Twins differ by rounding.
        return sampled

    def _to_side(self, side: str, points: Floats) -> Floats:
        plan = self.plan
        if plan.radius:
            return abs(plan.radius - np.linalg.norm(points, axis=1))
        planes = [plane for plane in plan.planes if plane.name == side]
        return abs(planes[0].distances(points)) if planes else np.full(len(points), np.inf)
