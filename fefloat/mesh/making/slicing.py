"""Cells cut into slices around some of their points, the feet.

Each edge that leaves a foot is a ray, and is cut at several places. A cell is then a bundle of
rays, whose cross-sections are divided alike and stacked. So no slice has an obtuse angle that the
cell did not have, however thin it is, and a curved cell's slices keep its shape exactly.
"""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.mesh.making.splitting import Cells, edge_ends, edge_keys


def sliced(cells: Cells, is_foot: Flags, cuts: Callable[[Ints], Floats]) -> tuple[Cells, Ints]:
    """The new cells, and for each the foot that it lies at, or −1 beyond the last cut.

    `cuts` gives, for rays with their foot first, the rising shares of their length at which they
    are cut. Every ray needs one, and the rest of its row is NaN.
    """
    ends = edge_ends(np.unique(cells.edges))
    ends = ends[is_foot[ends].sum(axis=1) == 1]
    rays = _Rays(
        cells, np.unique(np.where(is_foot[ends[:, :1]], ends, ends[:, ::-1]), axis=0), cuts
    )
    corners, feet = rays.stacked(cells.corners, is_foot)
    patches = {name: rays.stacked(facets, is_foot)[0] for name, facets in cells.patches.items()}
    births = *cells.births, rays.births
    straight = Cells(rays.points(), corners, patches, cells.curved[:0], cells.sags[:0], {}, births)
    keys = np.unique(straight.edges)
    middles = straight.points[edge_ends(keys)].mean(axis=1) + rays.sags(edge_ends(keys))
    return straight.bent(keys, middles), feet


class _Rays:
    """Each point, old or new, lies at a share of the way between two old ones."""

    def __init__(self, cells: Cells, ends: Ints, cuts: Callable[[Ints], Floats]) -> None:
        self._cells, count, shares = cells, len(cells.points), cuts(ends)
        self._keys, is_cut = ends @ [count, 1], ~np.isnan(shares)
        new = count - 1 + np.cumsum(is_cut).reshape(is_cut.shape)
        self._levels = np.column_stack([ends[:, 0], new, ends[:, 1]])
        """The points along each ray. One with fewer cuts repeats its last."""
        self._between = np.concatenate(
            [np.arange(count).repeat(2).reshape(-1, 2), ends[np.nonzero(is_cut)[0]]]
        )
        self._shares = np.concatenate([np.zeros(count), shares[is_cut]])
        self.births = self._between[count:], self._shares[count:]

    def points(self) -> Floats:
        """All of them."""
        share, (foot, tip) = self._shares[:, None], self._cells.points[self._between.T]
        sags = self._cells.sag_of(edge_keys(self._between)[:, 0])
        return foot + share * (tip - foot) + 4 * share * (1 - share) * sags

    def sags(self, ends: Ints) -> Floats:
        """Of new edges: −Σ Δ_i Δ_j s_ij, where Δ is their change of barycentric coordinates."""
        old, shares = self._between[ends].reshape(-1, 4), self._shares[ends]
        changes = (np.stack([1 - shares, shares], axis=2) * [[1], [-1]]).reshape(-1, 4)
        sags = np.zeros((len(ends), self._cells.points.shape[1]))
        for pair in map(list, combinations(range(4), 2)):
            sag = self._cells.sag_of(edge_keys(old[:, pair])[:, 0])
            sags -= changes[:, pair].prod(axis=1)[:, None] * sag
        return sags

    def stacked(self, simplices: Ints, is_foot: Flags) -> tuple[Ints, Ints]:
        """What becomes of some cells or facets, and the foot of each thin one."""
        width, counts = simplices.shape[1], is_foot[simplices].sum(axis=1)
        whole = simplices[counts % width == 0]
        parts, feet = [whole], [np.full(len(whole), -1)]
        for levels in self._bundles(simplices, is_foot):
            for level in range(levels.shape[2] - 1):
                below, above = levels[..., level], levels[..., level + 1]
                for turn in range(1, width):
                    made = np.column_stack([above[:, :turn], below[:, turn - 1 :]])
                    is_whole = np.diff(np.sort(made)).all(axis=1)
                    parts.append(made[is_whole])
                    is_last = level == levels.shape[2] - 2
                    feet.append(np.where(is_last, -1, levels[is_whole, 0, 0]))
        return np.concatenate(parts), np.concatenate(feet)

    def _bundles(self, simplices: Ints, is_foot: Flags) -> Iterator[Ints]:
        """The rays through each simplex of the cross-sections, shaped (count, rays, levels).

        Taking feet and tips in the order of their numbers makes neighbours fit.
        """
        width, count = simplices.shape[1], len(is_foot)
        ordered = np.sort(simplices + count * ~is_foot[simplices]) % count
        for feet in range(1, width):
            mine = ordered[is_foot[ordered].sum(axis=1) == feet]
            for steps in combinations(range(1, width - 1), feet - 1):
                foot = np.cumsum(np.isin(np.arange(width - 1), steps))
                tip = feet + np.arange(width - 1) - foot
                yield self._levels[
                    np.searchsorted(self._keys, count * mine[:, foot] + mine[:, tip])
                ]
