"""The triangles on the bodies of a 3D tank, sized by the rules and by the bodies' curves."""

from dataclasses import dataclass, replace

import numpy as np
from igl import predicates

from fefloat.arrays import Floats, Ints
from fefloat.geometry.hulls import Hull
from fefloat.geometry.skin import Skin, components, edge_lengths
from fefloat.geometry.solid import measured
from fefloat.mesh.making.cutting import Walls, cut_walls
from fefloat.mesh.making.remeshing import Sheet
from fefloat.mesh.sizes.field import Cloud, SizeField
from fefloat.mesh.sizes.plan import MeshingError, Plan
from fefloat.mesh.sizes.rules import SAG_PER_THICKNESS, SHARP, ball_radius

_UNCROSSING_ROUNDS = 4


@dataclass(frozen=True)
class Care:
    """How closely one attempt follows the bodies."""

    sag: float = 1.0
    """Of the edges, as a multiple of the default."""
    detail: float = 0.03
    """The size of the features that may be lost, as a share of that sag."""


CARES = (Care(), Care(1, 0.2), Care(0.4, 0.01), Care(3, 0.1))
"""The attempts, in their order."""


@dataclass(frozen=True)
class CurvedWalls:
    """The curved part of the boundary with its new triangles, and what the rest needs of it."""

    skin: Skin
    owners: Ints
    middles: Floats
    """For each side, the point of the true surface that lies nearest to its middle."""
    outlines: dict[int, Floats]
    """For each plane, the ends of the edges around its faces: first the new, then the tank's."""
    fixed: dict[int, int]
    """How many of those are new, and so not to be divided."""
    field: SizeField
    boxes: Floats
    """The cell sizes everywhere."""


def mesh_walls(plan: Plan[Hull], care: Care) -> CurvedWalls:
    """Cut the bodies from the tank, and remesh what is left of them."""
    sags = [care.sag * sag for sag in _sags(plan)]
    walls = cut_walls(plan, [care.detail * sag for sag in sags[: len(plan.shapes)]])
    skin, owners = walls.skin, walls.owners
    across = np.zeros(len(skin.sides), np.int64)
    across[skin.pairs] = owners[skin.pairs[:, ::-1] // 3]
    field = _field(plan, walls)

    curved = np.flatnonzero(owners >= 0)
    labels = components(len(skin.points), skin.only_sides(curved))[skin.triangles[curved, 0]]
    sheets, new_owners, middles = [], [np.zeros(0, np.int64)], [np.zeros((0, 3))]
    for label in np.unique(labels):
        mine = curved[labels == label]
        part, sag = skin.only(mine), round(min(np.take(sags, owners[mine])) / plan.unit, 8)
        planes = -1 - across.reshape(-1, 3)[mine].ravel()[part.uses == 1]
        true = Sheet.of(part, owners[mine], planes, 1 + len(plan.planes), shortest=4 * sag)
        face_owners = np.zeros(true.faces.max() + 1, np.int64)
        face_owners[true.faces] = owners[mine]
        sheets.append(sheet := _remeshed(true, field, sag))
        new_owners.append(face_owners[sheet.faces])
        middles.append(sheet.middles(true))

    new = Skin.joined([skin.only(curved[:0]), *(sheet.skin for sheet in sheets)])
    if len(crossed := _crossings(new)):
        raise MeshingError("two surfaces lie too close", plan.unit * new.points[crossed[0]])
    outlines, fixed = {}, {}
    for number in range(len(plan.planes)):
        cuts = [_border_on(sheet, number) for sheet in sheets]
        tank = (np.repeat(owners, 3) == -1 - number) & (across < 0) & (across != -1 - number)
        outlines[number] = np.concatenate([*cuts, skin.points[skin.sides[tank]]])
        fixed[number] = sum(map(len, cuts))
    if sheets:
        field = field.with_curves(plan.unit * new.points, plan.unit * _cells_at_points(new))
    owners = np.concatenate(new_owners)
    return CurvedWalls(
        new, owners, np.concatenate(middles), outlines, fixed, field, field.sampled()
    )


def _sags(plan: Plan[Hull]) -> list[float]:
    """How far a straight edge may leave each body, and then the rim."""
    radii = [ball_radius(hull.solid) for hull in plan.shapes]
    return [plan.sizes.sag(radius) for radius in [*radii, plan.radius or 0]]


def _field(plan: Plan[Hull], walls: Walls) -> SizeField:
    """The rules, with the bodies' outward edges found among the walls."""
    skin = walls.skin
    ridges = skin.ridges(SHARP, -1)
    skins, edges = [], []
    for body in range(len(plan.shapes)):
        mine = skin.only(walls.owners == body)
        if not len(mine.triangles):
            raise MeshingError("no fluid reaches a body", plan.poses[body][0])
        skins.append(Cloud(plan.unit * np.concatenate([mine.points, mine.facets.mean(axis=1)])))
        ends = skin.points[skin.sides[ridges[np.all(walls.owners[ridges // 3] == body, 1), 0]]]
        edges.append(Cloud(plan.unit * np.concatenate([ends[:, 0], ends[:, 1], ends.mean(axis=1)])))
    return SizeField(plan, skins, edges, bilges=tuple(edges) if plan.sizes.stroke else ())


def _remeshed(true: Sheet, field: SizeField, sag: float) -> Sheet:
    """Where the new triangles cross each other, it starts again with smaller ones."""
    unit = field.plan.unit
    sags = np.round(np.clip(SAG_PER_THICKNESS * true.thicknesses(), sag / 10, sag), 9)
    for _ in range(_UNCROSSING_ROUNDS):
        sheet = _pass(true, true, field, sags)
        if not len(crossed := _crossings(sheet.skin)):
            # The rules are known only at a sheet's points, so a second pass has better ones.
            better = _pass(sheet, true, field, sags)
            return sheet if len(_crossings(better.skin)) else better
        halved = _cells_at_points(sheet.skin)[crossed].clip(sag) / 2
        field = field.with_curves(unit * sheet.skin.points[crossed], unit * halved)
        sags[np.unique(sheet.faces[np.isin(sheet.skin.triangles, crossed).all(axis=1)])] *= 0.6
    return sheet


def _pass(sheet: Sheet, true: Sheet, field: SizeField, sags: Floats) -> Sheet:
    unit = field.plan.unit
    cells = np.round(field(unit * sheet.skin.points) / unit, 6)
    sheet = sheet.remeshed(cells, sags).laid_on(true).without_specks()
    return replace(sheet, skin=Skin(measured(sheet.skin.points, 1), sheet.skin.triangles))


def _crossings(skin: Skin) -> Ints:
    """The points of the triangles that cross others."""
    if not len(skin.triangles):
        return np.zeros(0, np.int64)
    pairs = predicates.find_self_intersections(skin.points, skin.triangles)[1]
    return np.unique(skin.triangles[np.asarray(pairs, np.int64).ravel()])


def _cells_at_points(skin: Skin) -> Floats:
    """The size of the triangles at each point. A plate's narrow edge counts by its length."""
    longer = np.sort(edge_lengths(skin.points, skin.sides).reshape(-1, 3))[:, 1:].mean(axis=1)
    corners = skin.triangles.ravel()
    return np.bincount(corners, np.repeat(longer, 3)) / np.bincount(corners)


def _border_on(sheet: Sheet, plane: int) -> Floats:
    """The ends of a sheet's edges in a plane, in the sense of the plane's own faces."""
    count, border = len(sheet.skin.points), sheet.skin.border
    keys = np.sort(sheet.lines[sheet.kinds == 1 + plane]) @ [count, 1]
    return sheet.skin.points[border[np.isin(np.sort(border) @ [count, 1], keys), ::-1]]
