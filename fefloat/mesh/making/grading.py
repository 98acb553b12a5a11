"""Cells that are long along a 3D body's sharp edges, and thin across them.

The flow around such an edge is singular across it and smooth along it. The cells that touch it are
first made narrow in their angle around it, and then sliced at rising distances from it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.geometry.simplices import Simplices
from fefloat.geometry.skin import Skin, edge_lengths
from fefloat.mesh.making.slicing import sliced
from fefloat.mesh.making.splitting import Cells, edge_ends, edge_keys
from fefloat.mesh.sizes.field import SizeField
from fefloat.mesh.sizes.rules import SHARP, Grading

LAST_CUT = 0.65
"""The most of the way to a cell's far corner."""
_NARROWING_ROUNDS = 3
_OFF_THE_EDGE = 0.1
"""As a share of its length: how far a ridge of the mesh may lie from one of the true skin."""


def graded(cells: Cells, field: SizeField) -> Cells:
    """Toward the edges that stay under water. Near the surface, thin cells would set the step."""
    sizes = field.plan.sizes
    gradings = {body: grading.refined(sizes.refine) for body, grading in sizes.edges.items()}
    lines = {body: _sharp_lines(cells, field, body) for body in gradings}
    if not sum(map(len, lines.values())):
        return cells
    bodies, sides = np.full(len(cells.points), -1), np.concatenate(list(lines.values()))
    for body, ends in lines.items():
        bodies[ends] = body
    feet, keys = np.flatnonzero(bodies >= 0), np.unique(cells.edges)
    joins = keys[np.isin(edge_ends(keys), feet).all(axis=1)]
    cells = cells.split(edge_ends(np.setdiff1d(joins, edge_keys(sides))), 0.5)
    for body, ends in lines.items():
        for _ in range(_NARROWING_ROUNDS):
            cells = cells.split(_across_wide_cells(cells, ends, gradings[body].widest), 0.5)

    cuts = partial(_cuts, cells.points, sides, bodies, gradings)
    cells, at = sliced(cells, np.isin(np.arange(len(cells.points)), feet), cuts)
    owners = np.append(bodies, -1)[at]
    thin: dict[str, Ints] = {
        body_patch(body): np.flatnonzero(owners == body) for body in np.unique(bodies[feet])
    }
    return replace(cells, layers=thin)


def _sharp_lines(cells: Cells, field: SizeField, body: int) -> Ints:
    """A coarse mesh of a round brace has ridges too, but the true skin has none there.

    A keel in a mirror plane does not count, since no flow goes around it.
    """
    hull = MeshData(cells.points, cells.corners, cells.patches).hull(body_patch(body))
    solid, ends = field.plan.shapes[body].solid, Skin(cells.points, hull).sharp_edges(SHARP)
    true = Skin(solid.placed(*field.plan.poses[body]), solid.skin)
    if not (len(ends) and len(ridges := true.sharp_edges(SHARP))):
        return ends[:0]
    unit = field.plan.unit
    middles = cells.points[ends].mean(axis=1) + cells.sag_of(edge_keys(ends)[:, 0])
    away = unit * Simplices(true.points / unit, ridges).nearest(middles / unit)[0]
    places = cells.points[ends.ravel()]
    is_sunk: Flags = (
        (field.is_submerged(places) & ~field.is_at_a_seal(places)).reshape(-1, 2).all(1)
    )
    return np.asarray(ends[is_sunk & (away < _OFF_THE_EDGE * edge_lengths(cells.points, ends))])


def _across_wide_cells(cells: Cells, lines: Ints, widest: float) -> Ints:
    """The edges that lie opposite a sharp one, in cells that take too much of its angle."""
    is_foot = np.isin(cells.corners, lines)
    is_hinged = is_foot.sum(axis=1) == 2
    hinged, is_foot = cells.corners[is_hinged], is_foot[is_hinged]
    hinges, far = cells.points[hinged[is_foot].reshape(-1, 2)], hinged[~is_foot].reshape(-1, 2)
    normals = np.cross(hinges[:, 1:] - hinges[:, :1], cells.points[far] - hinges[:, :1])
    cosines = normals.prod(axis=1).sum(axis=1) / np.linalg.norm(normals, axis=2).prod(axis=1)
    return np.unique(np.sort(far[cosines < np.cos(widest)]), axis=0)


def _cuts(
    points: Floats,
    lines: Ints,
    bodies: Ints,
    gradings: dict[int, Grading],
    rays: Ints,
) -> Floats:
    """At the same distances from the edge on every ray, as far as it reaches."""
    reaches, radii = np.full(len(rays), np.inf), np.zeros((len(rays), Grading.MOST))
    sides = np.concatenate([lines, lines[:, ::-1]])
    sides = sides[np.argsort(sides[:, 0], kind="stable")]
    first, last = (np.searchsorted(sides[:, 0], rays[:, 0], side) for side in ("left", "right"))
    arms = points[rays[:, 1]] - points[rays[:, 0]]
    for number in range((last - first).max()):  # Of the lines that meet at a foot.
        along = np.diff(points[sides[np.minimum(first + number, last - 1)]], axis=1)[:, 0]
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        beside = arms - np.maximum(np.einsum("ij,ij->i", arms, along), 0)[:, None] * along
        reaches = np.minimum(reaches, np.linalg.norm(beside, axis=1))
    for body, grading in gradings.items():
        radii[bodies[rays[:, 0]] == body] = grading.radii
    shares = np.round(radii / np.maximum(reaches, 1e-9 * radii[:, 0])[:, None], 6)
    shares[:, 0] = np.minimum(shares[:, 0], 0.5)
    return np.where(shares < LAST_CUT, shares, np.nan)
