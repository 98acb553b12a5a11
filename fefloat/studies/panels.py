"""A hull as Capytaine's panels, from the triangles that fefloat's own mesh has on it."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.geometry.solid import Pose
from fefloat.helper import in_helper
from fefloat.mesh.making.generate import plan_of
from fefloat.setup.preparation import Setup

_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]
_PLANES = {0: "yOz", 1: "xOz"}


def wet_triangles(setup: Setup, pose: Pose, refine: float = 1.0) -> Floats:
    """The corners and the sides' middles of those on the meshed part, from the still level."""
    from fefloat.mesh.making.walls import Care, mesh_walls

    plan = plan_of(setup.geometry, replace(setup.sizes, refine=refine), [pose])
    walls = in_helper(partial(mesh_walls, plan, Care()), "making panels", 120)
    nodes = plan.unit * np.hstack([walls.skin.facets, walls.middles.reshape(-1, 3, 3)])
    nodes[..., 2] -= setup.case.level
    return np.asarray(nodes[nodes[..., 2].min(axis=1) < 0][:, [0, 2, 1, 5, 4, 3]])


def quartered(nodes: Floats) -> Floats:
    """Each curved triangle in four, which follow its curve."""
    corners = nodes[:, _QUARTERS].reshape(-1, 3, 3)
    sags = (nodes[:, 3:] - _middles(nodes[:, :3]))[:, [*3 * [[0, 1, 2]], [2, 0, 1]]]
    return np.hstack([corners, _middles(corners) + sags.reshape(-1, 3, 3) / 4])


def _middles(corners: Floats) -> Floats:
    return np.asarray(corners + np.roll(corners, -1, axis=1)) / 2


def flattened(nodes: Floats, mirrors: dict[int, float]) -> Floats:
    """Flat ones that displace as much: each corner moves out by the mean sag around it."""
    corners = nodes[:, :3].reshape(-1, 3)
    _, points = np.unique(corners.round(7), axis=0, return_inverse=True)
    sums = np.zeros((points.max() + 1, 3))
    np.add.at(sums, points, (nodes[:, 3:] - nodes[:, :3]).mean(axis=1).repeat(3, axis=0))
    shifts = (sums / np.bincount(points)[:, None])[points]
    for axis, place in (mirrors | {2: 0.0}).items():
        shifts[abs(corners[:, axis] - place) < 1e-7 * np.ptp(corners), axis] = 0
    return np.asarray(corners + shifts).reshape(-1, 3, 3)


def floating_body(
    facets: Floats, mirrors: dict[int, float], depth: float, centre: Floats, has_lid: bool = False
) -> Any:
    """With six directions about `centre`. A lid on the waterplane removes irregular frequencies."""
    import capytaine

    logging.getLogger("capytaine").setLevel(logging.ERROR)
    # Of two planes Capytaine gets one: with both, it keeps every frequency's matrices in memory.
    shared = next((axis for axis, place in mirrors.items() if not place), None)
    for axis, place in mirrors.items():
        if axis != shared:
            image = facets[:, ::-1].copy()
            image[..., axis] = 2 * place - image[..., axis]
            facets = np.concatenate([facets, image])
    mesh = capytaine.Mesh(facets.reshape(-1, 3), np.arange(facets.size // 3).reshape(-1, 3))
    mesh = mesh.immersed_part(water_depth=depth)
    if shared is not None:
        mesh = capytaine.ReflectionSymmetricMesh(mesh, plane=_PLANES[shared])
    lid = mesh.generate_lid(faces_max_radius=waterline_size(facets)) if has_lid else None
    dofs = capytaine.rigid_body_dofs(rotation_center=centre)
    return capytaine.FloatingBody(mesh, dofs, lid_mesh=lid if lid and lid.nb_faces else None)


def is_at_surface(nodes: Floats) -> Flags:
    """Which triangles reach it."""
    return np.asarray(nodes[:, :3, 2].max(axis=1) > -1e-7 * np.ptp(nodes))


def waterline_size(facets: Floats) -> float:
    """The longest side of a large panel at the waterline, or of any if the hull has none."""
    sides = np.linalg.norm(facets - np.roll(facets, 1, axis=1), axis=2).max(axis=1)
    is_top = is_at_surface(facets)
    sides = sides[is_top] if is_top.any() else sides
    return float(np.quantile(sides, 0.5, weights=sides**2, method="inverted_cdf"))
