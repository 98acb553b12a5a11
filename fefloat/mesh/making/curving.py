"""Cells of second order: raised onto the walls, kept from folding, and true to the volume."""

import functools
from dataclasses import replace
from typing import Any

import basix
import numpy as np

from fefloat.arrays import Floats, Ints, signed_volumes
from fefloat.geometry.curved import displacement, quadrature
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.mesh.sizes.plan import MeshingError, Plan

LEAST_JACOBIAN = 0.3
"""Anywhere in a curved cell, as a share of the straight cell's."""
_MOST_SAGS = 4.0
"""How far a hull may move. A halved edge has a quarter of the sag that it was made for."""


def finished(data: MeshData, plan: Plan[Any]) -> MeshData:
    """With no cell folded, and with each body's buoyancy that of the user's surface."""
    _check_cells(data)
    if data.cells.shape[1] == data.dim + 1:
        return data
    ends = data.ends
    sags = np.linalg.norm(data.points - data.points[ends].mean(axis=1), axis=1)
    data = _unfolded(data, ends, LEAST_JACOBIAN)
    for share in (0.7, 0.4, 0.2):  # Each round makes up for what the last has straightened.
        for body in range(len(plan.shapes)):
            if not plan.touches(body):
                data = _displacing_truly(data, plan, body, sags, ends)
        if (unfolded := _unfolded(data, ends, share * LEAST_JACOBIAN)) is data:
            break
        data = unfolded
    return data


def least_jacobians(nodes: Floats, factors: Floats) -> Floats:
    """The least of the Jacobian times a factor, in each cell of second order."""
    jacobians = np.linalg.det(_gradients(nodes.shape[2]) @ nodes[:, None])
    return np.min(factors[:, None] * jacobians, axis=1)


def _check_cells(data: MeshData) -> None:
    corners = data.points[data.cells[:, : data.dim + 1]]
    arms = corners[:, 1:] - corners[:, :1]
    shapes = np.linalg.det(arms) / np.linalg.norm(arms, axis=2).max(axis=1) ** data.dim
    if abs(shapes).min() < 1e-7:
        raise MeshingError("a cell is flat", corners[abs(shapes).argmin()].mean(axis=0))


def _unfolded(data: MeshData, ends: Ints, least: float) -> MeshData:
    """Edges that would fold a cell over get straighter."""
    is_curved = np.any(abs(data.points - data.points[ends].mean(axis=1)) > 0, axis=1)
    cells = data.cells[is_curved[data.cells].any(axis=1)]
    near = cells
    for share in [*9 * [0.7], 0.0]:
        nodes = data.points[near]
        straight = signed_volumes(nodes[:, : data.dim + 1])
        if not len(moved := np.unique(near[least_jacobians(nodes, 1 / straight) < least])):
            break
        points = data.points.copy()
        points[moved] = share * points[moved] + (1 - share) * points[ends[moved]].mean(axis=1)
        data, near = replace(data, points=points), cells[np.isin(cells, moved).any(axis=1)]
    return data


@functools.cache
def _gradients(dim: int) -> Floats:
    """Those of a cell's shape functions on a lattice, shaped (points, dim, nodes)."""
    cell = (basix.CellType.triangle, basix.CellType.tetrahedron)[dim - 2]
    lattice = basix.create_lattice(cell, 3, basix.LatticeType.equispaced, True)
    table = basix.create_element(basix.ElementFamily.P, cell, 2).tabulate(1, np.asarray(lattice))
    return np.asarray(table)[1:, :, :, 0].transpose(1, 0, 2)


def _displacing_truly(
    data: MeshData, plan: Plan[Any], body: int, sags: Floats, ends: Ints
) -> MeshData:
    """Move a hull along its normals, by a share of its sag, to the true volume and buoyancy."""
    dim, solid, pose = data.dim, plan.shapes[body].solid, plan.poses[body]
    facets, points = data.hull(body_patch(body)), data.points_3d
    nodes, local = np.unique(facets, return_inverse=True)
    local, centre = local.reshape(facets.shape), pose[0] + pose[1] @ solid.moments.centroid
    heights = solid.placed(*pose)[:, dim - 1]
    levels = [heights.max() + solid.length]
    if plan.level is not None and heights.min() < plan.level < heights.max():
        levels = [plan.level] if plan.sizes.is_fitted else [*levels, plan.level]
    free = [axis for axis in range(dim - 1) if axis not in plan.mirrors]

    def buoyancy(volume: float, centroid: Floats) -> Floats:
        arms = (centroid - centre)[free] / solid.length
        return volume / solid.moments.volume * np.array([1, *arms])

    def meshed(places: Floats) -> Floats:
        rule, copies = quadrature(places[local], dim), 2 ** len(plan.mirrors)
        return copies * np.ravel([buoyancy(*displacement(*rule, dim, level)) for level in levels])

    moves, weights = np.zeros((len(nodes), 3)), np.zeros(len(nodes))
    areas = quadrature(points[facets], dim)[1].reshape(len(facets), -1, 3).sum(axis=1)
    np.add.at(moves, local, areas[:, None])
    np.add.at(weights, local, sags[facets].max(axis=1)[:, None])
    for plane in plan.planes:
        moves[abs(plane.distances(points[nodes])) < 1e-7 * plan.unit, plane.axis] = 0
    moves /= np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), 1e-300)
    moves *= (weights / np.bincount(local.ravel()))[:, None]
    arms = (points[nodes] - centre)[:, free].T / solid.length
    wet = [np.clip((level - points[nodes, dim - 1]) / solid.length * 20, 0, 1) for level in levels]
    modes = np.array([share * lever for share in wet for lever in (1, *arms)])

    now = meshed(points[nodes])
    wanted = np.ravel([buoyancy(*solid.below(pose, level)) for level in levels])
    nudged = points[nodes] + 0.01 * modes[:, :, None] * moves
    slopes = np.array([meshed(places) - now for places in nudged])
    shares = 0.01 * np.linalg.lstsq(slopes.T, wanted - now, rcond=1e-4)[0] @ modes
    shifts = np.zeros_like(data.points)
    shifts[nodes] = np.clip(shares, -_MOST_SAGS, _MOST_SAGS)[:, None] * moves[:, :dim]
    _spare_slivers(data, shifts)
    followed = shifts[ends].mean(axis=1)  # The edges that lead away from the hull stay straight.
    followed[nodes] = shifts[nodes]
    return replace(data, points=data.points + followed)


def _spare_slivers(data: MeshData, shifts: Floats) -> None:
    """Cancel the shifts that would crush a cell or turn it inside out."""
    cells = data.cells[shifts.any(axis=1)[data.cells].any(axis=1)]
    corners = cells[:, : data.dim + 1]
    before = signed_volumes(data.points[corners])
    while (
        is_crushed := signed_volumes((data.points + shifts)[corners]) / before < LEAST_JACOBIAN
    ).any():
        shifts[cells[is_crushed]] = 0
