"""Values on the top of the mesh, looked up by their place in plan. Every rank has the whole top."""

import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.meshdata import SURFACE
from fefloat.geometry.skin import edge_lengths
from fefloat.geometry.solid import area_vectors
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.gathering import Gathering
from fefloat.mesh.moving.searching import Searches
from fefloat.mesh.moving.top import Top
from fefloat.parallel import largest


class Heights:
    """All ranks call each method, and each may give places of its own."""

    def __init__(self, grid: Grid, top: Top) -> None:
        self._grid, self._top, comm = grid, top, grid.comm
        rows = grid.nodes_on(facets := grid.patches[SURFACE])
        mine, is_thin = grid.numbers[rows], grid.in_layers[grid.cells_on(facets)]
        self._own_corners = rows[~is_thin, : grid.dim]
        self._senses = np.sign(area_vectors(grid.x[self._own_corners])[:, grid.dim - 1])
        numbers, nodes = np.unique(np.concatenate(comm.allgather(mine)), return_inverse=True)
        self._all = nodes.reshape(-1, mine.shape[1])
        self._facets: Ints = self._all[~np.concatenate(comm.allgather(is_thin))]
        self._gathering, self._searches = (
            Gathering(grid, top.rows, numbers),
            Searches(comm, grid.dim),
        )
        self._sides: dict[str, Ints] = {}

        points, regular = self._points(), np.unique(self._facets)
        is_thin = ~np.isin(grid.numbers[top.rows], numbers[regular])
        self._thin, self._beside = top.dofs[is_thin], regular[:0]
        """The dofs that only thin cells have, and the nearest node to each that others have."""
        if is_thin.any():
            self._beside = regular[KDTree(points[regular]).query(grid.x[top.rows[is_thin]])[1]]
        places = np.ascontiguousarray(grid.x[grid.nodes_of(grid.pressure_space), : grid.dim - 1])
        self._above = KDTree(np.ascontiguousarray(points[:, : grid.dim - 1])).query(places)[1]
        corners = points[self._facets[:, : grid.dim]]
        self.least_cell = float(np.ptp(corners, axis=1).max(axis=1).min())

    def of(self, values: Floats, places: Floats) -> tuple[Floats, Flags]:
        """Columns over the quadratic space at some places, and which of those the top covers.

        Under a hull, the values are those of the waterline nearby.
        """
        nodes = self._points()[:, : self._grid.dim - 1]
        found, shapes, is_covered = self._searches.on_top(self._facets, nodes, places)
        return (shapes[:, None] @ self._at_nodes(values)[self._facets[found]])[:, 0], is_covered

    def nearby(self, values: Floats) -> Floats:
        """At each dof, the value at the top's node that was nearest in plan when it was made."""
        return self._at_nodes(values)[self._above]

    def level_across_layers(self, *arrays: Floats) -> None:
        """Give the nodes in a wall's thin cells the value at their outer side.

        Where a wall holds the water, the pressure is singular at the waterline. That is worth a
        fraction of a millimetre, but would be a steep slope in such cells.
        """
        for values in arrays if len(self._facets) < len(self._all) else ():
            values[self._thin] = self._at_nodes(values)[self._beside]

    def steepest(self, least_rise: float = 0.0) -> float:
        """The largest slope of a facet, or infinity if one has turned over. Thin cells aside."""
        corners = self._grid.x[self._own_corners]
        areas, rises = area_vectors(corners), np.ptp(corners[..., self._grid.dim - 1], axis=1)
        in_plan = self._senses * areas[:, self._grid.dim - 1]
        slopes = np.where(in_plan > 0, np.einsum("ij,ij->i", areas, areas) / in_plan**2 - 1, np.inf)
        return max(largest(self._grid.comm, np.where(rises >= least_rise, slopes, 0)), 0) ** 0.5

    def mean_on(self, patch: str, values: Floats) -> float | None:
        """Along the line in which the top meets a patch, if it does."""
        grid = self._grid
        if patch not in self._sides:
            on = grid.dofs_on(grid.pressure_space, grid.patches[patch])
            is_on = self._at_nodes(on.astype(float)) > 0
            sides = [[0, 0, 0], [1, 1, 1]] if grid.dim == 2 else [[1, 3, 2], [0, 4, 2], [0, 5, 1]]
            edges = self._all[:, sides].reshape(-1, 3)
            self._sides[patch] = edges[is_on[edges].all(axis=1)]
        if not len(pieces := self._sides[patch]):
            return None
        if grid.dim == 2:
            return float(self._at_nodes(values)[pieces[:, 0]].sum() / len(pieces))
        lengths = edge_lengths(self._points(), pieces[:, ::2])
        return float(lengths @ self._at_nodes(values)[pieces] @ [1, 4, 1] / (6 * lengths.sum()))

    def _points(self) -> Floats:
        return self._gathering(self._grid.x.take(self._top.rows, axis=0))

    def _at_nodes(self, values: Floats) -> Floats:
        return self._gathering(values.take(self._top.dofs, axis=0))
