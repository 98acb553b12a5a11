"""Values spread over a skin's nodes, as if springs tied them that are the stiffer the shorter.

A row of them is then strained evenly, and the ends of a speck of an edge get nearly one value.
"""

from typing import Any

import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.skin import edge_lengths


def stiffness(points: Floats, facets: Ints) -> Any:
    """The sparse matrix of Σ (Δ value)² / length, over the pairs of nodes that share a facet.

    It also ties each node very weakly to zero, for the parts that nothing else holds.
    """
    from scipy.sparse import coo_array, diags_array

    first, second = np.triu_indices(facets.shape[1], 1)
    pairs = np.stack([facets[:, first], facets[:, second]], axis=2).reshape(-1, 2)
    lengths = edge_lengths(points, pairs)
    weights = lengths.max() / lengths.clip(1e-7 * lengths.max())
    ties = coo_array((weights, pairs.T), shape=2 * [len(points)]).tocsr()
    ties += ties.T
    return (diags_array(ties.sum(axis=1) + 1e-9) - ties).tocsr()


class Spreading:
    """From values at the nodes that are `given` to values at all."""

    def __init__(self, points: Floats, facets: Ints, given: Flags) -> None:
        from scipy.sparse.linalg import splu

        rows, self._given = stiffness(points, facets)[~given], given
        self._pull = -rows[:, given]
        self._factors = None if given.all() else splu(rows[:, ~given].tocsc())

    def __call__(self, values: Floats) -> Floats:
        """Shaped (given, components)."""
        spread = np.empty((len(self._given), values.shape[1]))
        spread[self._given] = values
        if self._factors:
            spread[~self._given] = self._factors.solve(self._pull @ values)
        return spread
