"""Values on the top of the mesh, looked up by their place in plan. Every rank has the whole top."""

import basix
import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.meshdata import SURFACE
from fefloat.geometry.solid import area_vectors
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.top import Top
from fefloat.parallel import largest, total

_NEAREST = 12
_BEYOND = 0.05
"""How far a facet's values are continued outside it, as a share of its height."""


class Heights:
    """All ranks call each method, and each may give places of its own."""

    def __init__(self, grid: Grid, top: Top) -> None:
        self._grid, self._top, comm = grid, top, grid.comm
        rows = grid.nodes_on(facets := grid.patches[SURFACE])
        mine, is_thin = grid.numbers[rows], grid.in_layers[grid.cells_on(facets)]
        self._own_corners = rows[~is_thin, : grid.dim]
        numbers, nodes = np.unique(np.concatenate(comm.allgather(mine)), return_inverse=True)
        self._all = nodes.reshape(-1, mine.shape[1])
        self._facets: Ints = self._all[~np.concatenate(comm.allgather(is_thin))]
        is_owned = top.dofs < grid.pressure_space.dofmap.index_map.size_local
        self._dofs, self._rows = top.dofs[is_owned], top.rows[is_owned]
        self._places, self._count = np.searchsorted(numbers, grid.numbers[self._rows]), len(numbers)
        cell = (basix.CellType.interval, basix.CellType.triangle)[grid.dim - 2]
        self._element = basix.create_element(basix.ElementFamily.P, cell, 2)
        self._sides: dict[str, Ints] = {}

        points, regular = self._gathered(grid.x[self._rows]), np.unique(self._facets)
        is_thin = ~np.isin(grid.numbers[top.rows], numbers[regular])
        self._thin, self._beside = top.dofs[is_thin], regular[:0]
        """The dofs that only thin cells have, and the nearest node to each that others have."""
        if is_thin.any():
            self._beside = regular[KDTree(points[regular]).query(grid.x[top.rows[is_thin]])[1]]
        corners = points[self._facets[:, : grid.dim]]
        self.least_cell = float(np.ptp(corners, axis=1).max(axis=1).min())

    def of(self, values: Floats, places: Floats) -> tuple[Floats, Flags]:
        """Columns over the quadratic space at some places, and which of those the top covers.

        Under a hull, the values are those of the waterline nearby.
        """
        axes = self._grid.dim - 1
        known = self._gathered(np.hstack([self._grid.x[self._rows, :axes], values[self._dofs]]))
        if not len(places):
            return known[:0, axes:], np.zeros(0, bool)
        corners, most = known[self._facets[:, : axes + 1], :axes], min(_NEAREST, len(self._facets))
        near = KDTree(corners.mean(axis=1)).query(np.ascontiguousarray(places, float), k=most)[1]
        corners = corners[near := near.reshape(-1, most)]
        arms = (corners[:, :, 1:] - corners[:, :, :1]).swapaxes(2, 3)
        local = np.linalg.solve(arms, (places[:, None] - corners[:, :, 0])[..., None])[..., 0]
        weights = _held(local, 0.0)
        misses = np.linalg.norm(
            (weights[..., None] * corners).sum(axis=2) - places[:, None], axis=2
        )
        best = np.arange(len(places)), misses.argmin(axis=1)
        nodes, local = known[self._facets[near[best]]], weights[best][:, 1:]
        for _ in range(2):  # An edge at a curved hull is curved in plan.
            mapped = self._shapes(local, 1) @ nodes[..., :axes]
            slopes, lacks = mapped[:, 1:].swapaxes(1, 2), (places - mapped[:, 0])[..., None]
            free = local + np.linalg.solve(slopes, lacks)[..., 0]
            local = _held(free, _BEYOND)[:, 1:]
        is_covered = (free.min(axis=1) > -1e-6) & (free.sum(axis=1) < 1 + 1e-6)
        return (self._shapes(local, 0) @ nodes[..., axes:])[:, 0], is_covered

    def level_across_layers(self, *arrays: Floats) -> None:
        """Give the nodes in a wall's thin cells the value at their outer side.

        Where a wall holds the water, the pressure is singular at the waterline. That is worth a
        fraction of a millimetre, but would be a steep slope in such cells.
        """
        for values in arrays if len(self._facets) < len(self._all) else ():
            values[self._thin] = self._gathered(values[self._dofs, None])[self._beside, 0]

    def steepest(self) -> float:
        """The largest slope of a facet. Those of thin cells do not count."""
        areas = area_vectors(self._grid.x[self._own_corners])
        slopes = np.linalg.norm(areas, axis=1) ** 2 / areas[:, self._grid.dim - 1] ** 2 - 1
        return max(largest(self._grid.comm, slopes), 0) ** 0.5

    def mean_on(self, patch: str, values: Floats) -> float | None:
        """Along the line in which the top meets a patch, if it does."""
        grid = self._grid
        if patch not in self._sides:
            on = grid.dofs_on(grid.pressure_space, grid.patches[patch])[self._dofs, None]
            is_on = self._gathered(on.astype(float))[:, 0] > 0
            sides = [[0, 0, 0], [1, 1, 1]] if grid.dim == 2 else [[1, 3, 2], [0, 4, 2], [0, 5, 1]]
            edges = self._all[:, sides].reshape(-1, 3)
            self._sides[patch] = edges[is_on[edges].all(axis=1)]
        if not len(pieces := self._sides[patch]):
            return None
        known = self._gathered(np.column_stack([grid.x[self._rows], values[self._dofs]]))[pieces]
        lengths = np.linalg.norm(known[:, 2, :3] - known[:, 0, :3], axis=1) + (grid.dim == 2)
        return float(lengths @ known[..., 3] @ [1, 4, 1] / (6 * lengths.sum()))

    def _shapes(self, local: Floats, derivatives: int) -> Floats:
        """Shaped (places, derivatives, nodes)."""
        table = self._element.tabulate(derivatives, np.ascontiguousarray(local))
        return np.asarray(table)[..., 0].transpose(1, 0, 2)

    def _gathered(self, mine: Floats) -> Floats:
        """From rows for this rank's nodes of the top, those for all."""
        whole = np.zeros((self._count, mine.shape[1]))
        whole[self._places] = mine
        return total(self._grid.comm, whole)


def _held(local: Floats, beyond: float) -> Floats:
    """Barycentric coordinates, no further than this outside their facet."""
    weights = np.concatenate([1 - local.sum(axis=-1, keepdims=True), local], axis=-1).clip(-beyond)
    return weights / weights.sum(axis=-1, keepdims=True)
