"""The values of functions at any points, whichever rank has them."""

from collections.abc import Sequence

import basix
import numpy as np
from dolfinx import fem

from fefloat.arrays import Floats, Ints
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.locating import Locator

_BEYOND = 0.2
"""How far a cell's values are continued outside it, as a share of its height."""
_BATCH = 20_000


def sampled(grid: Grid, functions: Sequence[fem.Function], points: Floats) -> list[Floats]:
    """Each function at this rank's points, shaped (count, components). All ranks call it."""
    comm, corners = grid.comm, grid.x[grid.corners[: grid.owned_cells]].reshape(-1, 3)
    margin = np.ptp(grid.x[grid.corners], axis=1).max(initial=0)
    bounds = corners.min(axis=0, initial=np.inf), corners.max(axis=0, initial=-np.inf)
    asked = [
        np.flatnonzero(((low <= points) & (points <= high)).all(axis=1))
        for low, high in comm.allgather((bounds[0] - margin, bounds[1] + margin))
    ]
    questions = comm.alltoall([points[rows] for rows in asked])
    answers = comm.alltoall([_answer(grid, functions, places) for places in questions])

    best = np.full(len(points), -np.inf)
    values = [np.zeros((len(points), f.function_space.dofmap.bs)) for f in functions]
    for rows, (depths, found) in zip(asked, answers, strict=True):
        is_better = depths > best[rows]
        best[rows[is_better]] = depths[is_better]
        for kept, new in zip(values, found, strict=True):
            kept[rows[is_better]] = new[is_better]
    return values


def _answer(
    grid: Grid, functions: Sequence[fem.Function], points: Floats
) -> tuple[Floats, list[Floats]]:
    """How deep each point lies in the best of this rank's cells, and the values there."""
    if not len(points):
        return np.zeros(0), [np.zeros((0, f.function_space.dofmap.bs)) for f in functions]
    cells, depths = _located(grid, points)
    local, values = _reference(grid, cells, points[:, : grid.dim]), []
    for function in functions:
        space = function.function_space
        shapes = space.element.basix_element.tabulate(0, local)[0, :, :, 0]
        nodes = function.x.array.reshape(-1, space.dofmap.bs)[space.dofmap.list[cells]]
        values.append(np.einsum("pn,pnc->pc", shapes, nodes))
    return depths, values


def _located(grid: Grid, points: Floats) -> tuple[Ints, Floats]:
    """The cell that each point is deepest in, and how deep."""
    locator, found = Locator(grid), []
    for batch in np.array_split(points[:, : grid.dim], 1 + len(points) // _BATCH):
        rows, cells, weights = locator.candidates(batch, nearest=1)
        depths, numbers = weights.min(axis=1), np.arange(len(batch))
        order = np.lexsort((-depths, rows))
        best = order[np.searchsorted(rows[order], numbers)]
        found.append((cells[best], depths[best]))
    all_cells, all_depths = map(np.concatenate, zip(*found, strict=True))
    return all_cells, all_depths


def _reference(grid: Grid, cells: Ints, points: Floats) -> Floats:
    """The points in their cells' own coordinates, by Newton's method."""
    nodes = grid.x[grid.mesh.geometry.dofmaps[0][cells], : grid.dim]
    is_curved = nodes.shape[1] > grid.dim + 1
    element = basix.create_element(basix.ElementFamily.P, grid.mesh.basix_cell(), 1 + is_curved)
    local = np.full(points.shape, 1 / (grid.dim + 1))
    for _ in range(4 if is_curved else 1):
        mapped = np.einsum("dpn,pnx->pdx", np.asarray(element.tabulate(1, local))[..., 0], nodes)
        local = local + np.einsum("px,pxd->pd", points - mapped[:, 0], np.linalg.inv(mapped[:, 1:]))
        weights = np.maximum(np.column_stack([local, 1 - local.sum(axis=1)]), -_BEYOND)
        local = weights[:, :-1] / weights.sum(axis=1, keepdims=True)
    return local
