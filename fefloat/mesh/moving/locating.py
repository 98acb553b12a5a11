"""The search for points in a mesh that moves.

DOLFINx's own search corrupts memory on some curved meshes, and finds nothing just outside a mesh.
Only its tree of boxes is used here.
"""

from dataclasses import dataclass

import numpy as np
from dolfinx import geometry
from mpi4py import MPI
from pykdtree.kdtree import KDTree

from fefloat.arrays import Flags, Floats, Ints
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.searching import Searches
from fefloat.parallel import total

SLACK = 1e-9
"""As a share of a cell, so that a point on a facet or a vertex is found."""
_NEAREST = 48
_FEW = 2000
"""Points that are found sooner than a tree is built."""


@dataclass(frozen=True)
class Located:
    """Points in their cells. One outside the fluid takes the nearest cell's values at its side."""

    grid: Grid
    rows: Ints
    cells: Ints
    weights: Floats
    """For each pair of a point's row and one of this rank's cells: the corners' shares."""
    is_inside: Flags
    """Whether each point is in the fluid, or less than a cell from it if the search reaches out."""

    def at_nodes(self, values: Floats) -> Floats:
        """Of a field that is given at the velocity's nodes, shaped (count, components)."""
        by_cell = values.reshape(len(self.grid.corners), self.grid.dim + 1, -1)[self.cells]
        return self._summed(np.einsum("pn,pnc->pc", self.weights @ self.grid.at_corners, by_cell))

    def at_vertices(self, values: Floats) -> Floats:
        """Of a scalar in the linear space."""
        by_cell = values[self.grid.linear_space.dofmap.list[self.cells]]
        return self._summed(np.sum(self.weights * by_cell, axis=1, keepdims=True))[:, 0]

    def _summed(self, parts: Floats) -> Floats:
        sums = np.zeros((len(self.is_inside), parts.shape[1]))
        np.add.at(sums, self.rows, parts)
        return total(self.grid.comm, sums)


class Locator:
    """Searches this rank's own cells. It keeps its trees for as long as the mesh stays put."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._dofs = grid, grid.linear_space.dofmap.list[: grid.owned_cells]
        self._searches = Searches(grid.comm, grid.dim)
        self._margin = SLACK * float(np.ptp(grid.vertices))
        self._vertices = grid.vertices
        self._boxes: geometry.BoundingBoxTree | None = None
        self._middles: KDTree | None = None

    def __call__(self, points: Floats, reaches: bool = True) -> Located:
        """All ranks give the same points. One on a facet gets the mean of both sides.

        If the search `reaches` out, a point beside the fluid gets the nearest cell.
        """
        grid, count = self._grid, len(points)
        rows, cells, weights = self.candidates(points, _NEAREST * reaches, shared=True)
        corners, weights = grid.vertices[self._dofs[cells]], weights.clip(0)
        weights /= weights.sum(axis=1, keepdims=True)
        misses = np.linalg.norm(np.einsum("pn,pnx->px", weights, corners) - points[rows], axis=1)
        least, sizes = np.full(count, np.inf), np.ptp(corners, axis=1).max(axis=1, initial=0)
        np.minimum.at(least, rows, misses)
        grid.comm.Allreduce(MPI.IN_PLACE, least, MPI.MIN)

        best = misses <= (least[rows] if reaches else 0) + SLACK * sizes
        rows, cells, weights = rows[best], cells[best], weights[best]
        sums = [np.bincount(rows, each, count) for each in (None, sizes[best])]
        shares, summed_sizes = total(grid.comm, np.array(sums, float))
        is_inside = least < summed_sizes / np.maximum(shares, 1)
        return Located(grid, rows, cells, weights / shares[rows, None], is_inside)

    def candidates(
        self, points: Floats, nearest: int, shared: bool = False
    ) -> tuple[Ints, Ints, Floats]:
        """Pairs of a point's row and a cell, with the point's barycentric coordinates in that.

        They are the cells whose bounds hold a point, and the `nearest` few if it is in none. If
        the points are `shared` by all ranks, that is none on any rank.
        """
        if self._vertices is not self._grid.vertices:
            self._vertices, self._boxes, self._middles = self._grid.vertices, None, None
        rows, cells = self._in_bounds(points)
        weights = self._weights(points[rows], cells)
        found = np.bincount(rows, weights.min(axis=1) > -SLACK, len(points)).astype(float)
        lost = np.flatnonzero(total(self._grid.comm, found) == 0 if shared else found == 0)
        if not (count := min(nearest, len(self._dofs))) or not len(lost):
            return rows, cells, weights
        self._middles = self._middles or KDTree(
            sum(self._vertices.take(corner, axis=0) for corner in self._dofs.T)
            / self._dofs.shape[1]
        )
        near = self._middles.query(np.ascontiguousarray(points[lost]), k=count)[1].ravel()
        pairs = np.append(rows, lost.repeat(count)) * len(self._dofs) + np.append(cells, near)
        rows, cells = np.divmod(np.unique(pairs), len(self._dofs))
        return rows, cells, self._weights(points[rows], cells)

    def bounding(self, point: Floats) -> Ints:
        """The cells whose bounds hold a point, along as many axes as it has."""
        return self._in_bounds(np.asarray(point)[None])[1]

    def _in_bounds(self, points: Floats) -> tuple[Ints, Ints]:
        grid, rows = self._grid, np.arange(len(points))
        if len(points) <= _FEW:
            return self._searches.in_bounds(self._dofs, grid.vertices, points, self._margin)
        own = np.arange(len(self._dofs), dtype=np.int32)
        self._boxes = self._boxes or geometry.bb_tree(
            grid.mesh, grid.dim, padding=self._margin, entities=own
        )
        in_space = np.pad(points, ((0, 0), (0, 3 - grid.dim)))
        holding = geometry.compute_collisions_points(self._boxes, in_space)
        return rows.repeat(np.diff(holding.offsets)), holding.array.astype(np.int64)

    def _weights(self, points: Floats, cells: Ints) -> Floats:
        used, which = np.unique(cells, return_inverse=True)
        corners = self._vertices[self._dofs[used]]
        inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
        local = np.einsum("pi,pij->pj", points - corners[which, 0], inverses[which])
        return np.column_stack([1 - local.sum(axis=1), local])
