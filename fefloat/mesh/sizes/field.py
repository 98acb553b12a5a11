"""The rules for cell sizes, applied to one tank with its bodies in place."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.skin import row_labels
from fefloat.geometry.solid import measured
from fefloat.mesh.sizes import rules
from fefloat.mesh.sizes.plan import Plan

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

    def __reduce__(self) -> tuple[type, tuple[Floats]]:
        return Cloud, (self.points,)

    def nearest(self, points: Floats) -> tuple[Floats, Ints]:
        """The distance from each point to the cloud, and the point of the cloud that it is to."""
        if not self._tree or not len(points):
            return np.full(len(points), np.inf), np.zeros(len(points), int)
        distances, found = self._tree.query(self._measured(points), eps=0.03)
        return self._unit * distances, found

    def _measured(self, points: Floats) -> Floats:
        return np.ascontiguousarray(measured(points, self._unit))


class _Surface(NamedTuple):
    """What the water's surface asks for, above or below each of some points."""

    along: Floats
    across: Floats
    below: Floats
    """How far the point lies below the range that the surface moves in."""
    above: Floats

    @property
    def gain(self) -> Floats:
        return rules.off_the_surface(self.below, self.above)

    @property
    def in_air(self) -> Floats:
        return np.clip(self.above / self.along, 0, 1)

    @property
    def sunk(self) -> Floats:
        return np.clip(self.below / (2 * self.across), 0, 1)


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
    bilges: tuple[Cloud, ...] = ()
    """For each body whose wake is resolved, the points of its edges, and in 2D of tight curves."""

    def with_curves(self, points: Floats, cells: Floats) -> Self:
        """With sizes of their own at those of these points where they are the least."""
        rules_there = cells < 0.95 * self(points)
        points, cells = points[rules_there], cells[rules_there] * self.plan.sizes.refine
        bins = np.floor(_BINS_PER_OCTAVE * np.log2(cells / self.plan.unit))
        groups = [(Cloud(points[bins == each]), cells[bins == each]) for each in np.unique(bins)]
        return replace(self, curves=(*self.curves, *groups))

    def __call__(self, points: Floats) -> Floats:
        """The least that any rule asks for."""
        plan, sizes, away = self.plan, self.plan.sizes, self._away(points)
        asked = [rules.in_the_open(points, sizes.largest, sizes.band)]
        in_air, sunk = np.zeros(len(points)), np.ones(len(points))
        if sizes.band:
            surface = self._surface(points, away)
            asked.append(surface.along + surface.gain)
            asked += [rules.near_a_region(points, box) for box in sizes.band.regions]
            if np.isfinite(length := sizes.band.wavelength):
                carried = rules.along_the_surface(self._to_zones(points), sizes.band, [], 0)
                asked.append(rules.under_waves(surface.below, carried, length, plan.dim))
            in_air, sunk = (in_air, sunk) if sizes.is_fitted else (surface.in_air, surface.sunk)
        for body, (cell, edges) in enumerate(zip(sizes.bodies, self.edges, strict=True)):
            length = plan.shapes[body].solid.length
            haste = 1 + in_air * (body in sizes.waterlines)  # Nothing but air meets its top.
            growth = sizes.growth / (1 + sizes.plunge / 2)
            asked.append(rules.near_a_body(haste * away[body], cell, length, growth))
            asked.append(rules.in_a_coarse_mesh(away[body], cell, sizes.refine))
            to_edges = edges.nearest(points)[0]
            is_singular = plan.dim == 3 and not (body in sizes.edges and sizes.edges[body].sheds)
            is_singular &= not sizes.is_linearised  # A ship's edges lie along its flow.
            asked.append(haste * rules.near_an_edge(to_edges, cell, sunk * is_singular))
        for cell, bilges in zip(sizes.bodies, self.bilges, strict=False):
            wake = rules.in_a_wake(bilges.nearest(points)[0], cell, sizes.stroke, plan.dim)
            asked.append(wake + in_air * cell)
        for cloud, cells in self.curves:
            distances, found = cloud.nearest(points)
            asked.append(rules.near_a_curve(distances, cells[found], plan.unit, sizes.growth))
            asked.append(rules.in_a_coarse_mesh(distances, cells[found], sizes.refine))
        for gap in plan.gaps:
            if not gap.is_closed and gap.width < 2 * sizes.bodies[gap.body]:
                is_body = isinstance(gap.other, int)
                other = away[int(gap.other)] if is_body else self._to_side(str(gap.other), points)
                asked.append(rules.in_a_gap(away[gap.body], other, gap.width))
        return np.min(asked, axis=0) / sizes.refine

    def heights(self, points: Floats) -> Floats:
        """The height that the surface asks for. Where it is below the size, cells are flat."""
        surface = self._surface(points, self._away(points))
        return (surface.across + rules.GROWTH_OF_HEIGHTS * surface.gain) / self.plan.sizes.refine

    def is_submerged(self, points: Floats) -> Flags:
        """Which points the surface never comes near."""
        if not self.plan.sizes.band:
            return np.ones(len(points), bool)
        if self.plan.sizes.is_fitted:
            return np.asarray(
                points[:, -1] < self.plan.high[-1] - 1e-3 * min(self.plan.sizes.bodies)
            )
        return self._surface(points, self._away(points)).sunk > 0.5

    def is_at_a_seal(self, points: Floats) -> Flags:
        """Where two bodies shear the mesh between them, so that thin cells would not last."""
        width = max((gap.sealed_below for gap in self.plan.gaps), default=0.0)
        away = Cloud(np.concatenate([points[:0], *self.plan.all_seals])).nearest(points)[0]
        return away < rules.CLEAR_OF_SEALS * width

    def is_in_air(self, points: Floats) -> Flags:
        """Which points the water never comes near."""
        if not self.plan.sizes.has_flat_cells:
            return np.zeros(len(points), bool)
        return self._surface(points, self._away(points)).above > 0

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

    def _away(self, points: Floats) -> list[Floats]:
        return [skin.nearest(points)[0] for skin in self.skins]

    def _surface(self, points: Floats, away: list[Floats]) -> _Surface:
        """The mesh moves with a body, so near one the surface sweeps through more of it."""
        plan, sizes, band = self.plan, self.plan.sizes, self.plan.sizes.band
        assert band
        low, high, near = np.full((3, len(points)), [[band.low], [band.high], [np.inf]])
        for body, line in sizes.waterlines.items():
            (position, rotation), up = plan.poses[body], plan.dim - 1
            own = (np.pad(points, ((0, 0), (0, 3 - plan.dim))) - position) @ rotation
            raised = points[:, up] - line.rest[0][up] - own @ line.rest[1][up]
            length = plan.shapes[body].solid.length
            reach, share = np.clip(2 * raised, -length, length), rules.dragged(away[body], length)
            low += share * np.minimum(np.minimum(reach, reach / 2 - line.fall), -line.swing)
            high += share * np.maximum(np.maximum(reach, reach / 2 + line.fall), line.swing)
            at_body = rules.near_a_waterline(away[body], line.height, sizes.bodies[body])
            near = np.minimum(near, at_body)
        bodies = list(zip(away, sizes.bodies, strict=True))
        slow = rules.GROWTH_ALONG_SURFACE[plan.dim] / (1 + sizes.plunge)
        along = rules.along_the_surface(self._to_zones(points), band, bodies, slow)
        if band.wake:
            along = np.minimum(along, rules.in_a_ships_waves(points[:, :-1], band.wake))
        across = rules.across_the_surface(along, high - low, band, near, sizes.plunge)
        spare = np.maximum(band.spare * across / sizes.refine - (high - low) / 2, 0)
        return _Surface(along, across, low - spare - points[:, -1], points[:, -1] - high - spare)

    def _to_zones(self, points: Floats) -> Floats:
        """To the nearest side that has one."""
        sides = self.plan.sizes.band.calm_sides if self.plan.sizes.band else ()
        to_sides = (self._to_side(side, points) for side in sides)
        return np.min([np.full(len(points), np.inf), *to_sides], axis=0)

    def _to_side(self, side: str, points: Floats) -> Floats:
        plan = self.plan
        if side == "rim" and plan.radius:
            return abs(plan.radius - np.linalg.norm(points, axis=1))
        planes = [plane for plane in plan.planes if plane.name == side]
        return abs(planes[0].distances(points)) if planes else np.full(len(points), np.inf)
