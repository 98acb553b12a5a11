"""Values at some points of the mesh, brought to every rank."""

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.mesh.grid import Grid
from fefloat.parallel import total


class Gathering:
    """From values at some of this rank's `rows` of the coordinates, to those at `points`.

    Those are numbered as in the whole mesh's data, and each is among its owner's rows.
    """

    def __init__(self, grid: Grid, rows: Ints, points: Ints) -> None:
        space, self._comm, self._count = grid.pressure_space, grid.comm, len(points)
        own = grid.nodes_of(space)[: space.dofmap.index_map.size_local]
        mine = np.flatnonzero(np.isin(rows, own))
        mine = mine[np.argsort(grid.numbers[rows[mine]])]
        self._places = np.flatnonzero(np.isin(points, grid.numbers[rows[mine]]))
        self._mine = mine[np.searchsorted(grid.numbers[rows[mine]], points[self._places])]

    def __call__(self, values: Floats) -> Floats:
        """Along their first axis."""
        if self._comm.size == 1:
            return values.take(self._mine, axis=0)
        whole = np.zeros((self._count, *values.shape[1:]))
        whole[self._places] = values[self._mine]
        return total(self._comm, whole)
