"""The mesh of a 2D tank, which OpenCASCADE cuts and gmsh fills."""

import numpy as np

from fefloat.arrays import Floats, as_vector
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.geometry.outlines import Outline, Polygon
from fefloat.geometry.session import gmsh, occ, session, set_options
from fefloat.geometry.skin import loops, outline_turns, sharp_points
from fefloat.geometry.solid import Solid, measured
from fefloat.mesh.making.specks import without_seal_specks
from fefloat.mesh.making.splitting import Cells
from fefloat.mesh.making.triangulation import triangulate, use_sizes
from fefloat.mesh.sizes.field import Cloud, SizeField
from fefloat.mesh.sizes.plan import MeshingError, Plan
from fefloat.mesh.sizes.rules import SHARP

_KINK = np.radians(20)
"""A turn at one point beyond this is a corner, and no curve."""


def mesh_section(plan: Plan[Outline]) -> tuple[Cells, SizeField]:
    """Cells that are about as tall as wide, and the sizes that they follow."""
    with session():
        patches, field = _build(plan), _field(plan)
        use_sizes(field.sampled())
        if plan.radius:
            around = round(plan.sizes.cells_per_turn * plan.sizes.refine)
            set_options({"Mesh.MinCircleNodes": around})
        triangulate()
        if any(gmsh.model.getType(1, tag) != "Line" for _, tag in gmsh.model.getEntities(1)):
            gmsh.model.mesh.setOrder(2)
        cells = Cells.of(MeshData.from_gmsh(2, patches, plan.unit))
    return without_seal_specks(cells, field), field


def _field(plan: Plan[Outline]) -> SizeField:
    skins, edges, bilges, places, cells = [], [], [], [np.zeros((0, 2))], [np.zeros(0)]
    for shape, pose, cell in zip(plan.shapes, plan.poses, plan.sizes.bodies, strict=True):
        points = shape.solid.placed(*pose)[:, :2]
        sharp = sharp_points(shape.solid.points, shape.solid.skin, SHARP)
        curvatures = _curvatures(shape.solid, cell / 2)
        skins.append(Cloud(points))
        edges.append(Cloud(points[sharp]))
        turn = 2 * np.pi / plan.sizes.cells_per_turn
        tight = abs(curvatures) * cell > turn
        bilges.append(
            Cloud(points[np.union1d(sharp, np.flatnonzero(curvatures * cell > 2 * turn))])
        )
        places.append(points[tight])
        cells.append(np.maximum(turn / abs(curvatures[tight]), cell / 4))
    field = SizeField(plan, skins, edges, bilges=tuple(bilges) if plan.sizes.stroke else ())
    return field.with_curves(np.concatenate(places), np.concatenate(cells) / plan.sizes.refine)


def _curvatures(solid: Solid, reach: float) -> Floats:
    """At each point: the outline's outward curvature over an arc of `reach`, without its kinks."""
    turns, curvatures = outline_turns(solid.points, solid.skin), np.zeros(len(solid.points))
    for ring in loops(solid.skin):
        points, turn = solid.points[ring] @ [1, 1j, 0], turns[ring]
        sides = np.roll(points, -1) - points
        lengths = np.tile(abs(sides), 3)  # Three laps, so that the middle one has no end.
        middles = np.cumsum(lengths) - lengths / 2
        heading = np.cumsum(np.tile(turn * (abs(turn) < _KINK), 3))
        places = (middles - lengths / 2)[len(ring) : 2 * len(ring)]
        before, after = np.interp(np.add.outer([-reach / 2, reach / 2], places), middles, heading)
        curvatures[ring] = (after - before) / reach
    return curvatures


def _build(plan: Plan[Outline]) -> dict[str, list[int]]:
    """Make the model of the fluid, and give the curves of each patch of its boundary."""
    unit = plan.unit
    low, high = measured(plan.low, unit), measured(plan.high, unit)
    if plan.radius:
        fluid = [(2, occ.addDisk(0, 0, 0, high[0], high[0]))]
        if plan.mirrors:
            half = occ.addRectangle(*as_vector(2 * low), *(2 * high - 2 * low))
            fluid, _ = occ.intersect(fluid, [(2, half)])
    else:
        fluid = [(2, occ.addRectangle(*as_vector(low), *(high - low)))]

    for body, (shape, (position, rotation)) in enumerate(zip(plan.shapes, plan.poses, strict=True)):
        solid = [(2, shape.build(unit))]
        if not shape.round and (angle := np.arctan2(rotation[1, 0], rotation[0, 0])):
            occ.rotate(solid, 0, 0, 0, 0, 0, 1, angle)
        occ.translate(solid, *measured(position + _settling(plan, body), unit))
        fluid, _ = occ.cut(fluid, solid)
    for seal in plan.all_seals:
        from scipy.spatial import ConvexHull  # Few cases have to wait for it.

        corners = measured(seal, unit)
        outline = Polygon(corners[ConvexHull(corners).vertices])
        fluid, _ = occ.cut(fluid, [(2, outline.build(1.0))])
    if len(fluid) > 1:
        largest = max(fluid, key=lambda face: occ.getMass(*face))
        is_open = {face: plan.is_vented(unit * occ.getBoundingBox(*face)[4]) for face in fluid}
        occ.remove([face for face in fluid if face != largest and not is_open[face]], True)
    occ.synchronize()

    patches: dict[str, list[int]] = {body_patch(body): [] for body in range(len(plan.shapes))}
    for _, tag in gmsh.model.getEntities(1):
        (start,), (end,) = gmsh.model.getParametrizationBounds(1, tag)
        points = unit * gmsh.model.getValue(1, tag, np.linspace(start, end, 7)).reshape(-1, 3)
        patches.setdefault(_patch_of(plan, points), []).append(tag)
    for body, (position, _) in enumerate(plan.poses):
        if not patches[body_patch(body)]:
            raise MeshingError("no fluid reaches a body", position[:2])
    return patches


def _settling(plan: Plan[Outline], body: int) -> Floats:
    """The shift that closes the hairline gaps between a held body and the tank."""
    shift, planes = np.zeros(3), {plane.name: plane for plane in plan.planes}
    for gap in plan.gaps:
        if gap.body == body and gap.is_closed and gap.width > 0 and gap.other in planes:
            shift[planes[gap.other].axis] += planes[gap.other].outward * gap.width
    return shift


def _patch_of(plan: Plan[Outline], points: Floats) -> str:
    """The side, the rim or the body on which some points lie."""
    for plane in plan.planes:
        if abs(plane.distances(points)).max() < 1e-6 * plan.unit:
            return plane.name
    away = {
        body_patch(body): Cloud(shape.solid.placed(*pose)[:, :2]).nearest(points[:, :2])[0].mean()
        for body, (shape, pose) in enumerate(zip(plan.shapes, plan.poses, strict=True))
    }
    if plan.radius:
        away["rim"] = abs(np.linalg.norm(points, axis=1) - plan.radius).mean()
    return min(away, key=away.__getitem__)
