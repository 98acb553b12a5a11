"""Cells cut in two along their edges. A curved cell's halves keep its shape exactly."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from fefloat.arrays import Floats, Ints, signed_volumes
from fefloat.geometry.meshdata import EDGES, MeshData

_STRIDE = 2**31
"""An edge's key is its lower end times this, plus its higher end."""


def edge_keys(simplices: Ints) -> Ints:
    """One number for each edge of each simplex, in DOLFINx's order."""
    return _keys(simplices[:, EDGES[simplices.shape[1] - 1]])


def edge_ends(keys: Ints) -> Ints:
    """The two points of each edge, along a new last axis."""
    return np.stack(np.divmod(keys, _STRIDE), axis=-1)


@dataclass(frozen=True)
class Cells:
    """A mesh of corners only, with the few edges that are curved listed apart."""

    points: Floats
    corners: Ints
    patches: dict[str, Ints]
    curved: Ints
    """The keys of the curved edges, in rising order."""
    sags: Floats
    """From the middle of each one's chord to its own."""
    layers: dict[str, Ints] = field(default_factory=dict)
    """The thin cells on a body, by its patch."""
    births: tuple[tuple[Ints, Floats], ...] = ()
    """The points that were added, batch by batch: two older ones, and the share of the way."""

    @classmethod
    def of(cls, data: MeshData) -> Self:
        """From a mesh of either order."""
        used, corners = np.unique(data.cells[:, : data.dim + 1], return_inverse=True)
        corners, points = corners.reshape(len(data.cells), -1), data.points[used]
        patches: dict[str, Ints] = {
            name: np.searchsorted(used, facets) for name, facets in data.patches.items()
        }
        straight = cls(points, corners, patches, np.zeros(0, np.int64), points[:0])
        if data.cells.shape[1] == data.dim + 1:
            return straight
        keys, first = np.unique(edge_keys(corners), return_index=True)
        return straight.bent(keys, data.points[data.cells[:, data.dim + 1 :].ravel()[first]])

    def bent(self, keys: Ints, middles: Floats) -> Self:
        """With the middles of some edges given, and all others straight."""
        keys, first = np.unique(keys, return_index=True)
        chords = self.points[edge_ends(keys)]
        sags = middles[first] - chords.mean(axis=1)
        lengths = np.linalg.norm(chords[:, 1] - chords[:, 0], axis=1)
        is_curved = np.linalg.norm(sags, axis=1) > 1e-7 * lengths
        return replace(self, curved=keys[is_curved], sags=sags[is_curved])

    def to_data(self, may_bend: bool = False) -> MeshData:
        """Of second order if any edge is curved, or if it is to bend as it moves."""
        if not (len(self.curved) or may_bend):
            return MeshData(self.points, self.corners, self.patches, self.layers)
        keys, edges = np.unique(self.edges, return_inverse=True)
        middles = self.points[edge_ends(keys)].mean(axis=1) + self.sag_of(keys)
        cells = np.column_stack([self.corners, len(self.points) + edges.reshape(self.edges.shape)])
        return MeshData(np.concatenate([self.points, middles]), cells, self.patches, self.layers)

    @cached_property
    def edges(self) -> Ints:
        """The keys of each cell's edges."""
        return edge_keys(self.corners)

    @property
    def volumes(self) -> Floats:
        """Signed, and times the factorial of the dimension. Curves are not counted."""
        return signed_volumes(self.points[self.corners])

    def sag_of(self, keys: Ints) -> Floats:
        """Zero for a straight edge."""
        return np.concatenate([self.sags, self.points[:1] * 0])[_find(keys, self.curved)]

    def split(self, ends: Ints, share: float) -> Self:
        """With a new point on each edge, at a share of the way from its first end.

        Edges that meet in a cell take turns, in the order in which they are given.
        """
        cells = self
        while len(ends):
            turns = _find(cells.edges, _keys(ends)) % (len(ends) + 1)
            must_wait = np.zeros(len(ends) + 1, bool)
            must_wait[turns[turns > turns.min(axis=1, keepdims=True)]] = True
            cells, ends = cells._split_apart(ends[~must_wait[:-1]], share), ends[must_wait[:-1]]
        return cells

    def _split_apart(self, ends: Ints, share: float) -> Self:
        """The same for edges of which no two lie in one cell."""
        keys, new = _keys(ends), len(self.points) + np.arange(len(ends))
        bulge = share * (1 - share) * self.sag_of(keys)
        points = np.array([1 - share, share]) @ self.points[ends] + 4 * bulge

        def halved(simplices: Ints) -> tuple[Ints, Ints, Ints]:
            """All simplices afterwards, those that were cut, and the edge that cut each."""
            edge = _find(edge_keys(simplices), keys).max(axis=1, initial=-1)
            cut, at = simplices[edge >= 0], edge[edge >= 0]
            halves = [np.where(cut == end[:, None], new[at, None], cut) for end in ends[at].T]
            return np.concatenate([simplices[edge < 0], *halves]), cut, at

        corners, cut, at = halved(self.corners)
        (first, second), others = ends[at].T, cut[(cut[..., None] != ends[at, None]).all(axis=2)]
        kept = ~np.isin(self.curved, keys)
        curved = [self.curved[kept], _between(new, ends[:, 0]), _between(new, ends[:, 1])]
        sags = [self.sags[kept], share / (1 - share) * bulge, (1 - share) / share * bulge]
        for other in others.reshape(len(cut), -1).T:
            curved.append(_between(new[at], other))
            along = (1 - share) * self.sag_of(_between(first, other))
            sags.append(along + share * self.sag_of(_between(second, other)) - bulge[at])
        all_keys, once = np.unique(np.concatenate(curved), return_index=True)
        all_sags = np.concatenate(sags)[once]
        is_curved = all_sags.any(axis=1)
        return type(self)(
            np.concatenate([self.points, points]),
            corners,
            {name: halved(facets)[0] for name, facets in self.patches.items()},
            all_keys[is_curved],
            all_sags[is_curved],
            births=(*self.births, (ends, np.full(len(ends), share))),
        )


def _keys(ends: Ints) -> Ints:
    return _between(ends[..., 0], ends[..., 1])


def _between(first: Ints, second: Ints) -> Ints:
    return np.minimum(first, second).astype(np.int64) * _STRIDE + np.maximum(first, second)


def _find(wanted: Ints, keys: Ints) -> Ints:
    """The place of each among `keys`, or −1."""
    if not len(keys):
        return np.full(wanted.shape, -1)
    order = np.argsort(keys)
    places = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[places] == wanted, places, -1)
