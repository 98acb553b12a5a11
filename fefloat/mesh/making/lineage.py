"""How the nodes of thin cells follow the coarse cells that they were cut from, or grew on.

A coarse cell's motion is interpolated with its own shape functions. Its slices are then strained
just as it is, however thin or flat they are.
"""

from itertools import combinations
from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array, eye_array, vstack

from fefloat.arrays import Ints
from fefloat.geometry.meshdata import MeshData
from fefloat.geometry.skin import edge_lengths
from fefloat.mesh.making.splitting import Cells, edge_keys


def interpolation(fine: Cells, ends: Ints, coarse: MeshData) -> Any:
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


def off_the_hull(coarse: MeshData, hull: Ints) -> Any:
    """The sparse matrix from the nodes of a hull to all. A vertex beside it takes their mean."""
    ends, place = coarse.ends, np.full(len(coarse.points), -1)
    place[hull] = np.arange(len(hull))
    links = np.concatenate([ends, ends[:, ::-1]])
    links = links[(place[links[:, 0]] < 0) & (place[links[:, 1]] >= 0)]
    weights = edge_lengths(coarse.points, links) ** -2
    weights /= np.bincount(links[:, 0], weights)[links[:, 0]]
    rows, columns = np.append(hull, links[:, 0]), np.append(place[hull], place[links[:, 1]])
    entries = np.append(np.ones(len(hull)), weights), (rows, columns)
    known = coo_array(entries, shape=(len(place), len(hull))).tocsr()
    ends = np.where(place[:, None] < 0, ends, np.arange(len(place))[:, None])
    return (known[ends[:, 0]] + known[ends[:, 1]]) / 2
