"""The cells' size across the water's surface and along it, as the level set sees them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import ufl
from dolfinx import fem
from pykdtree.kdtree import KDTree

from fefloat.arrays import Floats
from fefloat.fem.assembly import LinearForm
from fefloat.flow.model import SurfaceModel
from fefloat.mesh.grid import Grid
from fefloat.parallel import largest


@dataclass(frozen=True)
class Spacing:
    """At each vertex, averaged over the cells around it."""

    across: Floats
    """Vertical. Near a still level it is the same all along a vertical line: a smooth step whose
    width changed with height would hold more or less water than its middle says, and so would
    change the waves' period."""
    along: Floats
    least: float

    @classmethod
    def of(cls, surface: SurfaceModel, grid: Grid) -> Self:
        """Measured on the mesh as it was made."""
        smoothed, (heights, widths) = _Smoother(grid), _cell_sizes(grid)
        across, along = smoothed(heights), smoothed(widths)
        if surface.level is not None and surface.starts_near_level:
            at_level = _at_level(grid, heights, surface.level)
            across = across if at_level is None else np.clip(at_level, across / 3, 2 * across)
        return cls(across, along, -largest(grid.comm, -across))


def _cell_sizes(grid: Grid) -> tuple[Floats, Floats]:
    """The height and the width of each cell. Both are the edge of a regular one."""
    corners, dim = grid.x[grid.corners, : grid.dim], grid.dim
    spreads = np.sqrt(2 * (dim + 1) * corners.var(axis=1))
    widths = np.sqrt(np.mean(spreads[:, :-1] ** 2, axis=1))
    boxes = spreads[:, -1] * widths ** (dim - 1)
    slenderness = (grid.cellwise(grid.cell_size)() / boxes) ** (1 / dim)
    heights, widths = slenderness * spreads[:, -1], slenderness * widths
    thin = corners[grid.in_layers]  # The surface crosses a wall's layers as if they were one cell.
    lengths = np.linalg.norm(thin[:, :, None] - thin[:, None], axis=3).max(axis=(1, 2), initial=0)
    heights[grid.in_layers] = widths[grid.in_layers] = lengths
    return heights, widths


def _at_level(grid: Grid, sizes: Floats, level: float) -> Floats | None:
    """For each vertex, the mean size of the cells that the level cuts above or below it."""
    corners = grid.x[grid.corners[: grid.owned_cells], : grid.dim]
    is_cut = (corners[..., -1].min(axis=1) <= level) & (level <= corners[..., -1].max(axis=1))
    rows = np.column_stack([corners.mean(axis=1), sizes[: grid.owned_cells]])
    if not len(near := np.concatenate(grid.comm.allgather(rows[is_cut]))):
        return None
    places, count = np.ascontiguousarray(grid.vertices[:, :-1]), min(3**grid.dim, len(near))
    distances, found = KDTree(np.ascontiguousarray(near[:, :-2])).query(places, k=count)
    distances, found = distances.reshape(-1, count), found.reshape(-1, count)
    # The furthest weighs nothing, so that ties and the order of the ranks do not show.
    weights = (1 + 1e-9) * distances[:, -1:] - distances + 1e-300
    return np.asarray(np.sum(weights * near[found, -1], axis=1) / weights.sum(axis=1))


class _Smoother:
    """Means over the cells around each vertex, in which every cell counts alike."""

    def __init__(self, grid: Grid) -> None:
        self._cells, self._vertices = fem.Function(grid.cell_space), fem.Function(grid.linear_space)
        weight = ufl.TestFunction(grid.linear_space) / grid.cell_size
        self._sums = LinearForm((self._cells + self._vertices) * weight * grid.dx)
        self._counts = LinearForm(weight * grid.dx)().copy()

    def __call__(self, values: Floats) -> Floats:
        self._cells.x.array[:], self._vertices.x.array[:] = values, 0
        for _ in range(4):
            values = self._sums() / self._counts
            self._cells.x.array[:], self._vertices.x.array[:] = 0, values
        return values
