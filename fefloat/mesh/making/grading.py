"""Cells that are long along a 3D body's sharp edges, and thin across them.

The flow around such an edge is singular across it and smooth along it. Every edge of the mesh that
leaves it is cut near its foot, and cut again, which is Apel's graded refinement.
"""

import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.geometry.skin import Skin, edge_lengths, sharp_points
from fefloat.mesh.making.splitting import Cells, edge_ends
from fefloat.mesh.sizes.field import Cloud, SizeField
from fefloat.mesh.sizes.rules import SHARP

SHARE = 0.3
"""Where an edge is cut."""
ROUNDS = 2
WIDEST = np.radians(70)
"""The most of the angle around a sharp edge that one cell may take."""
_SHARP = 1.5 * SHARP


def graded(cells: Cells, field: SizeField) -> Cells:
    """Toward the edges that stay under water. Near the surface, thin cells would set the step."""
    for body in range(len(field.plan.shapes)):
        hull = MeshData(cells.points, cells.corners, cells.patches).hull(body_patch(body))
        feet = sharp_points(cells.points, hull, _SHARP)
        feet = feet[field.is_submerged(cells.points[feet])]
        feet = feet[_is_truly_sharp(cells.points[feet], field, body)]
        cells = cells.split(_across_wide_cells(cells, feet), 0.5)
        for _ in range(ROUNDS):
            cells = cells.split(_leaving(cells, feet, field.across_edges(body) / 2 / SHARE), SHARE)
    return cells


def _across_wide_cells(cells: Cells, feet: Ints) -> Ints:
    """The edges that lie opposite a sharp edge, in cells that take too much of its angle."""
    is_foot = np.isin(cells.corners, feet)
    is_hinged = is_foot.sum(axis=1) == 2
    hinged, is_foot = cells.corners[is_hinged], is_foot[is_hinged]
    hinges, far = cells.points[hinged[is_foot].reshape(-1, 2)], hinged[~is_foot].reshape(-1, 2)
    normals = np.cross(hinges[:, 1:] - hinges[:, :1], cells.points[far] - hinges[:, :1])
    cosines = normals.prod(axis=1).sum(axis=1) / np.linalg.norm(normals, axis=2).prod(axis=1)
    return np.unique(np.sort(far[cosines < np.cos(WIDEST)]), axis=0)


def _leaving(cells: Cells, feet: Ints, shortest: float) -> Ints:
    """The edges that lead away from the feet, foot first and the longest first."""
    ends = edge_ends(np.unique(cells.edges))
    ends = ends[np.isin(ends, feet).sum(axis=1) == 1]
    ends = np.where(np.isin(ends[:, :1], feet), ends, ends[:, ::-1])
    lengths = np.round(edge_lengths(cells.points, ends) / shortest, 6)
    order = np.argsort(-lengths, kind="stable")
    return ends[order[lengths[order] > 1]]


def _is_truly_sharp(places: Floats, field: SizeField, body: int) -> Flags:
    """A coarse mesh of a round brace has ridges too. Slivers there would make the flow unstable."""
    if not len(places):
        return np.zeros(0, bool)
    solid, sizes = field.plan.shapes[body].solid, field(places)
    skin = Skin(solid.placed(*field.plan.poses[body]), solid.skin)
    ends = skin.points[skin.sharp_edges(SHARP)]
    counts = 2 + (4 * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / sizes.min()).astype(int)
    along = [np.linspace(a, b, count) for (a, b), count in zip(ends, counts, strict=True)]
    return Cloud(np.concatenate([places[:0], *along])).nearest(places)[0] < sizes / 2
