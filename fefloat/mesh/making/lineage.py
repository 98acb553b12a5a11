"""How the nodes of thin cells follow the coarse cells that they were cut from, or grew on.

A coarse cell's motion is interpolated with its own shape functions. Its slices are then strained
just as it is, however thin or flat they are.
"""

from itertools import combinations
from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array, eye_array, vstack

from fefloat.arrays import Floats, Ints
from fefloat.geometry.meshdata import SURFACE, MeshData
from fefloat.mesh.making.splitting import Cells, edge_keys


def _interpolation(fine: Cells, ends: Ints, coarse: MeshData) -> Any:
    """The sparse matrix from the coarse mesh's nodes to the middles between fine vertices."""
    count = len(fine.points) - sum(len(shares) for _, shares in fine.births)
    shares = eye_array(count, format="csr")
    for parents, share in fine.births:
        first, second = (shares[parent] for parent in parents.T)
        shares = vstack(
            [shares, diags_array(1 - share) @ first + diags_array(share) @ second], "csr"
        )
    shares = (shares[ends[:, 0]] + shares[ends[:, 1]]) / 2
    shares.eliminate_zeros()
    places = shares.indptr[:-1, None] + np.arange(coarse.dim + 1)
    is_used = places < shares.indptr[1:, None]
    corners, weights = shares.indices[places * is_used], shares.data[places * is_used] * is_used

    keys = edge_keys(coarse.cells[:, : coarse.dim + 1]).ravel()
    order, middles = np.argsort(keys), coarse.cells[:, coarse.dim + 1 :].ravel()
    nodes, values = [*corners.T], [*(weights * (2 * weights - 1)).T]
    for pair in map(list, combinations(range(coarse.dim + 1), 2)):
        found = np.searchsorted(keys, edge_keys(corners[:, pair])[:, 0], sorter=order)
        nodes.append(middles[order[found % len(order)]])
        values.append(4 * weights[:, pair].prod(axis=1))
    entries = np.ravel(values), (np.tile(np.arange(len(ends)), len(nodes)), np.ravel(nodes))
    return coo_array(entries, shape=(len(ends), len(coarse.points))).tocsr()


def ties_of(
    cells: Cells, fine: MeshData, coarse: MeshData, patch: str
) -> tuple[Ints, Ints, Floats]:
    """The `guides`, the `ties` and the `weights` of a hull's `Rails`. `fine` is made of `cells`."""
    hull, ends, count = np.unique(coarse.hull(patch)), coarse.ends, len(coarse.points)
    may_bend = np.isin(np.arange(count), np.union1d(hull, coarse.hull(SURFACE)))
    owns = {
        name: np.union1d(fine.hull(name), fine.cells[fine.layers.get(name, hull[:0])])
        for name in {patch, *fine.layers}
    }
    own, vertices = owns.pop(patch), np.sum(ends[:, 0] == ends[:, 1])
    is_new = fine.ends.max(axis=1) >= vertices
    others = np.concatenate([own[:0], *owns.values()])
    points = np.union1d(own, np.setdiff1d(np.flatnonzero(is_new), others))
    shares = _interpolation(cells, fine.ends[points], coarse)
    bends = abs(shares) @ (may_bend & (ends[:, 0] != ends[:, 1])) > 0
    kept = bends | (points < len(cells.points)) | np.isin(points, own)

    ends[may_bend] = np.flatnonzero(may_bend)[:, None]  # Any other edge stays straight.
    straight = coo_array(
        (np.full(2 * count, 0.5), (np.arange(count).repeat(2), ends.ravel())), (count, count)
    )
    ties = (shares[kept] @ straight).tocoo()
    guides = np.setdiff1d(ties.col, hull)
    columns = np.zeros(count, np.int64)
    columns[np.append(hull, guides)] = np.arange(len(hull) + len(guides))
    return (
        fine.nearest(coarse.points[guides]),
        np.column_stack([points[kept][ties.row], columns[ties.col]]),
        ties.data,
    )
