"""A surface of triangles, sound or not, and what can be said of its edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import manifold3d
import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.simplices import Simplices
from fefloat.geometry.solid import area_vectors, compact


@dataclass(frozen=True)
class Skin:
    """Side k of triangle t runs from its corner k to the next, and has the number 3 t + k."""

    points: Floats
    triangles: Ints

    @classmethod
    def joined(cls, skins: Sequence["Skin"]) -> Self:
        """Several skins as one, with no point shared."""
        starts = np.cumsum([0, *(len(skin.points) for skin in skins)])
        triangles = [skin.triangles + start for skin, start in zip(skins, starts, strict=False)]
        return cls(np.concatenate([skin.points for skin in skins]), np.concatenate(triangles))

    @classmethod
    def of(cls, solid: manifold3d.Manifold) -> Self:
        """The skin of the Boolean library's solid."""
        mesh = solid.to_mesh64()
        return cls(np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, np.int64))

    def manifold(self) -> manifold3d.Manifold:
        """A closed, outward skin as the Boolean library's solid."""
        points, triangles = np.array(self.points, order="C"), self.triangles.astype(np.uint64, "C")
        return manifold3d.Manifold(manifold3d.Mesh64(points, triangles))

    @cached_property
    def size(self) -> float:
        """The longest side of its bounding box."""
        return float(np.ptp(self.points, axis=0).max())

    @property
    def facets(self) -> Floats:
        """The corners' places, shaped (triangles, 3, 3)."""
        return self.points[self.triangles]

    @cached_property
    def areas(self) -> Floats:
        """Of each triangle."""
        return np.linalg.norm(area_vectors(self.facets), axis=1)

    @cached_property
    def normals(self) -> Floats:
        """Of each triangle. They are zero where it has no area."""
        return area_vectors(self.facets) / np.maximum(self.areas, 1e-300)[:, None]

    @property
    def volume(self) -> float:
        """Negative if a closed skin faces inward."""
        arms = self.points[self.triangles[:, 0]] - self.points.mean(axis=0)
        return float(np.einsum("f,fi,fi", self.areas, self.normals, arms)) / 3

    @cached_property
    def sides(self) -> Ints:
        """The two ends of each side."""
        return np.stack([self.triangles, np.roll(self.triangles, -1, axis=1)], 2).reshape(-1, 2)

    @cached_property
    def edges(self) -> Ints:
        """For each side, a number that it shares with the sides between the same two points."""
        keys = self.sides.min(axis=1) * np.int64(len(self.points)) + self.sides.max(axis=1)
        return np.unique(keys, return_inverse=True)[1]

    @cached_property
    def uses(self) -> Ints:
        """For each side, how many lie on its edge: one beside a hole, and two on a sound skin."""
        return np.bincount(self.edges)[self.edges]

    @cached_property
    def pairs(self) -> Ints:
        """The two sides of each sound edge."""
        sound = np.flatnonzero(self.uses == 2)
        return sound[np.argsort(self.edges[sound], kind="stable")].reshape(-1, 2)

    @property
    def cosines(self) -> Floats:
        """Of the turn between the two triangles of each of the `pairs`."""
        return np.asarray(np.einsum("ij,ij->i", *self.normals[self.pairs.T // 3]))

    @property
    def border(self) -> Ints:
        """The two ends of each side that no other triangle shares."""
        return self.sides[self.uses == 1]

    @cached_property
    def tree(self) -> Simplices:
        """For nearest points and for rays."""
        return Simplices(self.points, self.triangles)

    def patches(self, joined: Flags | slice = slice(None)) -> Ints:
        """A label for each triangle, which spreads across those `pairs` that are `joined`."""
        return components(len(self.triangles), self.pairs[joined] // 3)

    def only_sides(self, kept: Ints) -> Ints:
        """The sides of some of the triangles."""
        return self.sides.reshape(-1, 3, 2)[kept].reshape(-1, 2)

    def ridges(self, turn: float, sense: int) -> Ints:
        """The pairs of sides with more than this turn between them, away from `sense` × normal."""
        first, second = self.pairs.T
        along = np.diff(self.points[self.sides[first]], axis=1)[:, 0]
        normals = self.normals[first // 3], self.normals[second // 3]
        is_outward = sense * np.einsum("ij,ij->i", np.cross(*normals), along) > 0
        return self.pairs[is_outward & (self.cosines < np.cos(turn))]

    def sharp_edges(self, turn: float) -> Ints:
        """The ends of the edges at which it turns outward by more than an angle."""
        return self.sides[self.ridges(turn, 1)[:, 0]]

    def only(self, kept: Flags | Ints | slice) -> Self:
        """Some of the triangles."""
        return type(self)(*compact(self.points, self.triangles[kept]))

    def split(self, labels: Ints) -> list[Self]:
        """The triangles of each label."""
        order = np.argsort(labels, kind="stable")
        return [self.only(part) for part in np.split(order, np.cumsum(np.bincount(labels))[:-1])]

    def flipped(self, which: Flags | bool = True) -> Self:
        """With some triangles facing the other way."""
        turned = np.where(np.reshape(which, (-1, 1)), self.triangles[:, ::-1], self.triangles)
        return type(self)(self.points, turned)

    def merged(self, labels: Ints) -> Self:
        """With the points of one label as one, and without the triangles that this collapses."""
        triangles = np.unique(labels, return_index=True)[1][labels[self.triangles]]
        whole = np.all(triangles != np.roll(triangles, 1, axis=1), axis=1)
        return type(self)(*compact(self.points, triangles[whole]))

    def welded(self) -> Self:
        """With equal points as one."""
        return self.merged(row_labels(self.points))

    def in_order(self) -> Self:
        """In one order, so that it gives one mesh however its file was saved."""
        order = np.lexsort(self.points.T)
        triangles = np.argsort(order)[self.triangles]
        least_first = (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3
        triangles = np.take_along_axis(triangles, least_first, axis=1)
        return type(self)(self.points[order], triangles[np.lexsort(triangles.T)])

    def samples(self, count: int) -> Ints:
        """At most `count` triangles, spread evenly over the area."""
        area = np.cumsum(self.areas)
        return np.unique(np.searchsorted(area, (np.arange(count) + 0.5) / count * area[-1]))

    def inflated(self, distance: float) -> Self:
        """With every face moved outward. Edges and corners stay sharp, and knife edges short."""
        weights = np.sqrt(np.minimum(self.areas / self.size**2 * 1e9, 1))  # Slivers have no say.
        normals = self.normals * weights[:, None]
        spread, pull = np.zeros((len(self.points), 3, 3)), np.zeros((len(self.points), 3, 1))
        for corner in self.triangles.T:
            np.add.at(spread, corner, normals[:, :, None] * normals[:, None])
            np.add.at(pull, corner, (normals * weights[:, None])[..., None])
        moves = np.linalg.solve(spread + 0.01 * np.eye(3), pull)[..., 0]
        return type(self)(self.points + distance * moves, self.triangles)


def without_slivers(solid: manifold3d.Manifold, width: float) -> manifold3d.Manifold:
    """Without triangles narrower than `width`, whose normals would be noise."""
    reach = max(map(abs, solid.bounding_box()))
    return solid.with_precision(width / reach).remove_degenerates()


def edge_lengths(points: Floats, ends: Ints) -> Floats:
    """Of the edges between pairs of points."""
    return np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1)


def components(count: int, links: Ints) -> Ints:
    """For each of `count` things, a label that it shares with all that the links tie it to."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(links), bool), links.reshape(-1, 2).T), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.int64)


def row_labels(rows: Floats | Ints) -> Ints:
    """A label from 0 for each row, which equal rows share."""
    order = np.lexsort(rows.T)
    ordered, labels = rows[order], np.zeros(len(rows), np.int64)
    labels[order[1:]] = np.cumsum(np.any(ordered[1:] != ordered[:-1], axis=1))
    return labels


def sharp_points(points: Floats, facets: Ints, turn: float) -> Ints:
    """Those at which an outline or a surface turns outward by more than an angle."""
    if facets.shape[1] == 3:
        return np.unique(Skin(points, facets).sharp_edges(turn))
    return np.flatnonzero(outline_turns(points, facets) > turn)


def outline_turns(points: Floats, sides: Ints) -> Floats:
    """The angle by which an outline turns outward at each point."""
    leaving, arriving = np.ones((2, len(points)), complex)
    steps = np.diff(points[sides] @ [1, 1j, 0])[:, 0]
    leaving[sides[:, 0]], arriving[sides[:, 1]] = steps, steps
    return np.angle(leaving / arriving)


def loops(sides: Ints) -> list[list[int]]:
    """The rings that directed sides form. No ring passes a point twice."""
    leaving: dict[int, list[int]] = {}
    for start, end in sides.tolist():
        leaving.setdefault(start, []).append(end)
    rings = []
    for start in leaving:
        path, point = {start: None}, start
        while leaving.get(point):
            point = leaving[point].pop()
            if point in path:
                ring = [path.popitem()[0]]
                while ring[-1] != point:
                    ring.append(path.popitem()[0])
                rings.append(ring[::-1])
            path[point] = None
    return rings


def fanned(corners: Ints) -> Ints:
    """Panels with the same number of corners, as triangles."""
    fans = [corners[:, [0, k, k + 1]] for k in range(1, corners.shape[1] - 1)]
    return np.concatenate(fans).astype(np.int64)
