"""The boundary of a 3D tank's fluid, cut from the users' own triangles."""

from dataclasses import dataclass

import manifold3d
import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.contact import BITE
from fefloat.geometry.hulls import Hull
from fefloat.geometry.meshdata import SURFACE
from fefloat.geometry.repair.parts import oriented
from fefloat.geometry.skin import Skin, without_slivers
from fefloat.geometry.solid import measured
from fefloat.mesh.sizes.plan import Plan
from fefloat.mesh.sizes.rules import AT_EDGES


@dataclass(frozen=True)
class Walls:
    """A closed skin that faces out of the fluid, in the plan's unit."""

    skin: Skin
    owners: Ints
    """For each triangle: its body, or one more for a round tank's rim, or −1 − its plane."""


def cut_walls(plan: Plan[Hull], details: list[float]) -> Walls:
    """The tank less the bodies. `details` are the sizes, in metres, that each body may lose."""
    unit = plan.unit
    low, high = measured(plan.low, unit), measured(plan.high, unit)
    solids = [_placed(plan, body, detail / unit) for body, detail in enumerate(details)]
    if plan.radius:
        solids.append(manifold3d.Manifold.sphere(high[0], 64).as_original())
        low, high = 2 * low, 2 * high
    cube = Skin.of(manifold3d.Manifold.cube())
    fluid = Skin(np.where(cube.points > 0.5, high, low), cube.triangles).manifold()
    fluid = fluid ^ solids[-1] if plan.radius else fluid
    for solid in solids[: len(details)]:
        fluid -= solid
    if details and (
        plan.mirrors or plan.sizes.is_fitted or any(gap.is_closed for gap in plan.gaps)
    ):
        width = max(min(details) / 4, _step_of_seals(plan))
        fluid = without_slivers(_without_pockets(fluid, plan), width / unit)

    mesh, skin = fluid.to_mesh64(), Skin.of(fluid)
    numbers = {solid.original_id(): number for number, solid in enumerate(solids)}
    runs = [numbers.get(original, -1) for original in mesh.run_original_id]
    starts = np.array(mesh.run_index, np.int64) // 3
    owners: Ints = np.array(runs).repeat(starts[1:] - starts[:-1])
    misses = [abs(plane.distances(unit * skin.facets)).max(axis=1) / unit for plane in plan.planes]
    if misses:
        is_flat = (owners < 0) | (np.min(misses, axis=0) < 1e-9)
        owners = np.where(is_flat, -1 - np.argmin(misses, axis=0), owners)
    points = skin.points.copy()
    for number, plane in enumerate(plan.planes):  # Taking out a sliver may bend a side.
        points[skin.triangles[owners == -1 - number], plane.axis] = measured(plane.at, unit)
    return Walls(Skin(points, skin.triangles), owners)


def _step_of_seals(plan: Plan[Hull]) -> float:
    """The largest ledge that a seal leaves where it ends."""
    return max((2.5 * BITE * gap.sealed_below for gap in plan.gaps), default=0.0)


def _placed(plan: Plan[Hull], body: int, detail: float) -> manifold3d.Manifold:
    """A body with no feature below `detail`, and no edge longer than its cells."""
    hull, (position, rotation), unit = plan.shapes[body], plan.poses[body], plan.unit
    points = hull.skin.points
    middle = (points.min(axis=0) + points.max(axis=0)) / 2  # So that its origin has no say.
    position = position + (middle if hull.round else rotation @ middle)
    solid = Skin(measured(points - middle, unit), hull.skin.triangles).manifold()
    for seal in plan.seals.get(body, ()):
        own = seal - position if hull.round else (seal - position) @ rotation
        solid += _convex(measured(own, unit)).simplify(detail)
    solid = without_slivers(solid.as_original().simplify(detail), detail)
    # The remesher takes each triangle for a curved patch, and long ones would cross each other.
    longest = AT_EDGES * plan.sizes.bodies[body] / plan.sizes.refine / unit
    skin = Skin.of(solid.refine_to_length(round(longest, 6)))
    points = position + unit * (skin.points if hull.round else skin.points @ rotation.T)
    touched = {gap.other: gap.width for gap in plan.gaps if gap.body == body and gap.is_closed}
    for plane in plan.planes:
        reach = 2 * detail * unit + max(touched.get(plane.name, 0), 0)
        if plane.name == SURFACE:  # Taking out slivers would leave false creases at nearer points.
            reach = max(reach, 4 * _step_of_seals(plan))
        if plane.name in (*touched, SURFACE) or plane.axis in plan.mirrors:
            points[abs(plane.distances(points)) < reach, plane.axis] = plane.at
    skin = Skin(measured(points, unit), skin.triangles)
    if any(g.is_closed and g.other == body and not g.sealed_below for g in plan.gaps):
        skin = skin.inflated(2 * detail)  # It stands on another body.
    return skin.manifold().as_original()


def _convex(points: Floats) -> manifold3d.Manifold:
    """The Boolean library's own hull fails on many points in one plane."""
    from scipy.spatial import ConvexHull

    triangles = ConvexHull(points, qhull_options="QJ").simplices.astype(np.int64)
    skin = oriented(Skin(points, triangles).only(slice(None)))[0]
    return skin.flipped(skin.volume < 0).manifold().as_original()


def _without_pockets(fluid: manifold3d.Manifold, plan: Plan[Hull]) -> manifold3d.Manifold:
    """Fluid that held bodies seal off has no pressure of its own, and is left out."""
    pieces = sorted(fluid.decompose(), key=lambda piece: piece.volume())
    for piece in pieces[:-1]:
        if piece.volume() > 0 and not plan.is_vented(plan.unit * piece.bounding_box()[5]):
            fluid -= piece
    return fluid
