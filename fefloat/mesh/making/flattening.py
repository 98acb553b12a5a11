"""Cells that are flat across the water's surface, made by MMG from cells that are not.

The bodies' facets are only ever halved, so their shape stays as it was.
"""

from dataclasses import replace
from typing import Any

import mmgpy
import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.solid import measured
from fefloat.mesh.making.mmg import run_mmg
from fefloat.mesh.making.splitting import Cells, edge_ends, edge_keys
from fefloat.mesh.sizes.field import Cloud, SizeField
from fefloat.mesh.sizes.plan import MeshingError, Plan

_TALL = 1.4
"""The height of an edge, as a multiple of that asked for, from which it is divided."""
_AS_GMSH = {2: 1.0, 3: 1.4}
"""MMG's size for cells as large as those that gmsh makes at size 1."""
_TOO_TALL_FOR_MMG = 3.0
"""MMG knows the sizes only at the points that it is given, and taller edges could miss the band."""


def flattened(cells: Cells, field: SizeField) -> Cells:
    """With no cell much taller than the field asks."""
    planes = [plane.name for plane in field.plan.planes]
    cells = halved(cells, field, [name for name in cells.patches if name not in planes])
    near = edge_ends(_tall(np.unique(cells.edges), cells, field, _TALL))
    if not len(near):
        return cells
    first_new, cells = len(cells.points), halved(cells, field, limit=_TOO_TALL_FOR_MMG)
    is_free = np.isin(cells.corners, near) | (cells.corners >= first_new)
    return _adapted(cells, field, is_free.any(axis=1))


def halved(
    cells: Cells, field: SizeField, patches: list[str] | None = None, limit: float = _TALL
) -> Cells:
    """With the tall edges of some patches, or of all cells, halved until none is left."""
    while True:
        parts = [cells.corners] if patches is None else [cells.patches[name] for name in patches]
        keys = np.concatenate([cells.curved[:0], *(edge_keys(part).ravel() for part in parts)])
        if not len(tall := _tall(np.unique(keys), cells, field, limit)):
            return cells
        cells = cells.split(edge_ends(tall), 0.5)


def _tall(keys: Ints, cells: Cells, field: SizeField, limit: float) -> Ints:
    """Those of some edges that are too tall for flat cells, the tallest first."""
    chords = cells.points[edge_ends(keys)]
    places = np.array([[5, 1], [3, 3], [1, 5]]) / 6 @ chords
    flat = places.reshape(-1, field.plan.dim)
    heights = field.heights(flat).reshape(-1, 3)
    excess = np.round(abs(chords[:, 1, -1] - chords[:, 0, -1]) * (1 / heights).mean(axis=1), 6)
    tall = np.flatnonzero(excess > limit)
    tall = tall[heights[tall, 1] < 0.8 * field(places[tall, 1])]
    return keys[tall[np.argsort(-excess[tall], kind="stable")]]


def _adapted(cells: Cells, field: SizeField, is_free: Flags) -> Cells:
    """MMG's new cells in place of the free ones."""
    plan, dim, names = field.plan, field.plan.dim, list(cells.patches)
    facets = np.concatenate(list(cells.patches.values()))
    labels = np.repeat(1 + np.arange(len(names)), [len(part) for part in cells.patches.values()])
    flat_sides = [1 + names.index(plane.name) for plane in plan.planes if plane.name in names]
    is_kept = ~np.isin(labels, flat_sides)

    sizes = _AS_GMSH[dim] * field(cells.points)
    sizes = np.column_stack([*(dim - 1) * [sizes], np.minimum(sizes, field.heights(cells.points))])
    metric = np.zeros((len(sizes), dim * (dim + 1) // 2))
    metric[:, np.equal(*np.triu_indices(dim))] = np.round(sizes / plan.unit, 6) ** -2

    mirrored = cells.corners[:, [1, 0, *range(2, dim + 1)]]
    corners = np.where(cells.volumes[:, None] > 0, cells.corners, mirrored)
    given = measured(cells.points, plan.unit)

    def load(mesh: Any) -> None:
        cell, facet = ("triangles", "edges") if dim == 2 else ("tetrahedra", "triangles")
        mesh.set_mesh_size(vertices=len(given), **{cell: len(corners), facet: len(facets)})
        mesh.set_vertices(given)
        getattr(mesh, f"set_{cell}")(corners.astype(np.int32))
        getattr(mesh, f"set_{facet}")(facets.astype(np.int32), labels)
        getattr(mesh, f"set_required_{cell}")(_places(~is_free))
        getattr(mesh, f"set_required_{facet}")(_places(is_kept))
        mesh["tensor"] = metric

    kind = mmgpy.MmgMesh2D if dim == 2 else mmgpy.MmgMesh3D
    mesh = run_mmg(kind, len(given), load, hgrad=-1, hgradreq=-1, hausd=1e3)
    made = mesh.get_triangles() if dim == 2 else mesh.get_tetrahedra()
    new, labels = mesh.get_edges_with_refs() if dim == 2 else mesh.get_triangles_with_refs()
    sides = {names[label - 1]: new[labels == label].astype(np.int64) for label in flat_sides}
    points = plan.unit * mesh.get_vertices()[:, :dim]
    return _with_old_walls(cells, plan, points, made.astype(np.int64), sides)


def _with_old_walls(
    cells: Cells, plan: Plan[Any], points: Floats, corners: Ints, sides: dict[str, Ints]
) -> Cells:
    """New cells and new facets on the tank's flat `sides`, joined to the other walls of `cells`."""
    parts = [facets for name, facets in cells.patches.items() if name not in sides]
    walls = np.concatenate([corners[:0, 1:], *parts])
    kept = np.unique(walls)
    numbers = np.full(len(cells.points), -1)
    moves, numbers[kept] = Cloud(points).nearest(cells.points[kept])
    if moves.max(initial=0) > 1e-6 * plan.unit:
        raise MeshingError("MMG has moved a wall", cells.points[kept[moves.argmax()]])
    points[numbers[kept]] = cells.points[kept]
    patches = {name: sides.get(name, numbers[old]) for name, old in cells.patches.items()}
    for plane in (plane for plane in plan.planes if plane.name in patches):
        on_it = patches[plane.name]
        if abs(plane.distances(points[on_it])).max() > 1e-6 * plan.unit:
            raise MeshingError("MMG has bent a side of the tank", None)
        points[on_it, plane.axis] = plane.at
    on_walls = np.isin(cells.curved, edge_keys(walls))
    ends = edge_ends(cells.curved[on_walls])
    result = replace(cells, points=points, corners=corners, patches=patches)
    if not np.isclose(result.volumes.sum(), abs(cells.volumes).sum(), rtol=1e-7, atol=0):
        raise MeshingError("MMG has lost cells", None)
    middles = cells.points[ends].mean(axis=1) + cells.sags[on_walls]
    return result.bent(edge_keys(numbers[ends])[:, 0], middles)


def _places(flags: Flags) -> Any:
    return np.flatnonzero(flags).astype(np.int32)
