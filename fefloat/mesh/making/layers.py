"""Thin layers of cells on no-slip bodies.

Each vertex of a hull grows a column of points, and the cells that stood on it move to the column's
top. A column gets as many layers as those cells can spare. Edges between columns take the curve of
the hull's edge below them.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from fefloat.arrays import Flags, Floats, Ints, signed_volumes
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.geometry.skin import edge_lengths, row_labels
from fefloat.geometry.solid import area_vectors
from fefloat.mesh.making.curving import LEAST_JACOBIAN, least_jacobians
from fefloat.mesh.making.splitting import Cells, edge_ends, edge_keys
from fefloat.mesh.sizes.field import SizeField
from fefloat.mesh.sizes.plan import Plan
from fefloat.mesh.sizes.rules import LAYER_GROWTH, MOST_LAYERS, SHARP

SPARED = 0.5
"""The share of its volume that a cell keeps, anywhere in it, when layers grow under it."""
_LONGEST_MITRE = 2.0


def layered(cells: Cells, field: SizeField) -> Cells:
    """With the layers that the plan asks for. They leave out the thin cells at sharp edges."""
    plan, thin = field.plan, dict(cells.layers)
    for body, layers in plan.sizes.layers.items():
        name, count = body_patch(body), len(cells.corners)
        hull = MeshData(cells.points, cells.corners, cells.patches).hull(name)
        rises, at_edges = _rises(cells, name, hull, plan), thin.get(name, hull[:0, 0])
        is_wanted = ~np.isin(np.arange(len(rises)), cells.corners[at_edges])
        is_wanted &= ~field.is_at_a_seal(cells.points)
        if layers.least_curvature is not None:
            is_wanted &= _curvatures(cells.points, hull, is_wanted) > layers.least_curvature
            is_wanted[is_wanted] = ~field.is_in_air(cells.points[is_wanted])
        if (rises := rises * is_wanted[:, None]).any():
            heights = layers.first / plan.sizes.refine * LAYER_GROWTH ** np.arange(MOST_LAYERS)
            cells = _grown(cells, name, hull, rises, np.append(0, np.cumsum(heights)))
            thin[name] = np.append(at_edges, np.arange(count, len(cells.corners)))
    return replace(cells, layers=thin)


def _curvatures(points: Floats, hull: Ints, counts: Flags) -> Floats:
    """Around each point: how far the hull turns outward per length, at ridges that count.

    A hollow's sharp ridge takes nothing away.
    """
    dim, corners = points.shape[1], np.pad(points, ((0, 0), (0, 3 - points.shape[1])))[hull]
    normals, ridges = area_vectors(corners), _ridges(hull)
    areas, labels = np.linalg.norm(normals, axis=1), row_labels(ridges)
    order = np.argsort(labels, kind="stable")
    twins = np.flatnonzero(np.diff(labels[order]) == 0)
    ends, pairs = ridges[order[twins]], order[[twins, twins + 1]] // dim
    (first, second), apart = normals[pairs], np.diff(corners.mean(axis=1)[pairs], axis=0)[0]
    turns = np.arctan2(
        np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(axis=1)
    )
    turns *= -np.sign((first * apart).sum(axis=1)) * counts[ends].all(axis=1)
    turns *= (turns > -SHARP) * (edge_lengths(points, ends) if dim == 3 else 1)

    def around(values: Floats) -> Floats:
        return np.bincount(hull.ravel(), values.repeat(dim), len(points))

    bends = np.bincount(pairs.ravel(), np.tile(turns, 2) / 2, len(hull))
    bends, areas = (around(around(each)[hull].sum(axis=1)) for each in (bends, areas))
    return bends / np.maximum(areas, 1e-300)


@dataclass(frozen=True)
class _Columns:
    """Over each point of a mesh. Off the hull they have no layers."""

    counts: Ints
    rises: Floats
    """The way up, per height."""

    def at(self, feet: Ints, level: int) -> Ints:
        """The numbers of the points at a level, or at the top of a column that ends below it."""
        levels = np.minimum(self.counts[feet], level)
        firsts = len(self.counts) + np.cumsum(self.counts) - self.counts
        return np.where(levels > 0, firsts[feet] + levels - 1, feet)

    @property
    def feet(self) -> Ints:
        """For each point, old or new."""
        old = np.arange(len(self.counts))
        return np.concatenate([old, np.repeat(old, self.counts)])

    def points(self, old: Floats, heights: Floats) -> Floats:
        """All of them."""
        feet = self.feet[len(old) :]
        levels = len(old) + np.arange(len(feet)) - self.at(feet, 1) + 1
        return np.concatenate([old, old[feet] + heights[levels, None] * self.rises[feet]])

    def stacked(self, bases: Ints) -> Ints:
        """The simplices over some facets or ridges. Each has a point and then the one above it.

        Taking the columns in the order of their numbers makes neighbours fit.
        """
        bases, simplices = np.sort(bases), []
        for level in range(MOST_LAYERS):
            below, above = self.at(bases, level), self.at(bases, level + 1)
            for k in range(bases.shape[1]):
                simplex = np.column_stack(
                    [below[:, k], above[:, k], above[:, :k], below[:, k + 1 :]]
                )
                simplices.append(simplex[below[:, k] != above[:, k]])
        return np.concatenate(simplices)


def _grown(cells: Cells, name: str, hull: Ints, rises: Floats, heights: Floats) -> Cells:
    """Columns are cut down until every cell is sound. `heights` are those of the levels."""
    columns = _Columns(MOST_LAYERS * rises.any(axis=1), rises)
    standing = cells.corners[rises.any(axis=1)[cells.corners].any(axis=1)]
    signs = np.sign(signed_volumes(cells.points[standing]))
    before = _jacobians(cells, cells.points, np.arange(len(rises)), standing, signs)
    while True:
        points, feet = columns.points(cells.points, heights), columns.feet
        lifted, stacked = columns.at(standing, MOST_LAYERS), columns.stacked(hull)
        is_crushed = _jacobians(cells, points, feet, lifted, signs) < SPARED * before
        # A sound cell of a layer keeps a share of the volume that very thin layers would give it.
        thin = 1e3 * signed_volumes(columns.points(cells.points, 1e-3 * heights)[stacked])
        is_folded = _jacobians(cells, points, feet, stacked, np.sign(thin)) < LEAST_JACOBIAN * abs(
            thin
        )
        spoilt = np.concatenate([standing[is_crushed], feet[stacked[is_folded]]])
        counts = columns.counts[spoilt]
        if not counts.any():
            break
        lowered = columns.counts.copy()
        lowered[spoilt[(counts == counts.max(axis=1, keepdims=True)) & (counts > 0)]] -= 1
        columns = replace(columns, counts=lowered)

    patches = {
        other: np.concatenate(
            [columns.at(facets, MOST_LAYERS), columns.stacked(_shared_ridges(hull, facets))]
        )
        for other, facets in cells.patches.items()
        if other != name
    }
    corners = np.concatenate([columns.at(cells.corners, MOST_LAYERS), stacked])
    grown = replace(cells, points=points, corners=corners, patches=cells.patches | patches)
    new = feet[len(cells.points) :]
    grown = replace(
        grown, births=(*cells.births, (np.column_stack([new, new]), np.zeros(len(new))))
    )
    ends = edge_ends(keys := np.unique(grown.edges))
    return grown.bent(keys, points[ends].mean(axis=1) + cells.sag_of(edge_keys(feet[ends])[:, 0]))


def _rises(cells: Cells, name: str, hull: Ints, plan: Plan[Any]) -> Floats:
    """The mitre at each point, which lifts all facets around it alike. Zero where none does."""
    count, dim = cells.points.shape
    areas = area_vectors(np.pad(cells.points, ((0, 0), (0, 3 - dim)))[hull])[:, :dim]
    normals = areas / np.linalg.norm(areas, axis=1, keepdims=True)
    spread, sums, uses = np.zeros((count, dim, dim)), np.zeros((count, dim)), np.zeros(count)
    np.add.at(spread, hull, (normals[:, :, None] * normals[:, None, :])[:, None])
    np.add.at(sums, hull, normals[:, None])
    np.add.at(uses, hull, 1)
    spread += 0.02 * np.maximum(uses, 1)[:, None, None] * np.eye(dim)
    planes = {plane.name: plane.axis for plane in plan.planes}
    for other, facets in cells.patches.items():
        if other in planes:  # The column stays in a flat side.
            axis = planes[other]
            sums[facets, axis] = spread[facets, axis, :] = spread[facets, :, axis] = 0
            spread[facets, axis, axis] = 1
        elif other != name:
            sums[facets] = 0
    rises = np.linalg.solve(spread, sums[..., None])[..., 0]
    rises /= np.maximum(np.linalg.norm(rises, axis=1, keepdims=True) / _LONGEST_MITRE, 1)
    rises[hull[np.einsum("fpi,fi->fp", rises[hull], normals) < 0.05]] = 0
    return rises


def _jacobians(cells: Cells, points: Floats, feet: Ints, corners: Ints, signs: Floats) -> Floats:
    """The least in each cell, times the sign that it should have."""
    dim, ends = points.shape[1], edge_ends(edge_keys(corners))
    sags = cells.sag_of(edge_keys(feet[ends].reshape(-1, 2))).reshape(*ends.shape[:2], dim)
    nodes = np.concatenate([points[corners], points[ends].mean(axis=2) + sags], axis=1)
    return least_jacobians(nodes, signs)


def _shared_ridges(hull: Ints, facets: Ints) -> Ints:
    """The points in 2D, or the edges in 3D, at which two patches meet."""
    own, other = _ridges(hull), _ridges(facets)
    labels = row_labels(np.concatenate([own, other]))
    return own[np.isin(labels[: len(own)], labels[len(own) :])]


def _ridges(facets: Ints) -> Ints:
    """Those of each facet, one facet after the other."""
    dim = facets.shape[1]
    return np.sort(facets[:, list(combinations(range(dim), dim - 1))].reshape(-1, dim - 1))
