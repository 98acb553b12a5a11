"""The tetrahedra of a 3D tank, by gmsh."""

import re

import igl
import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.hulls import Hull
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.geometry.repair.parts import oriented
from fefloat.geometry.session import elements, gmsh, nodes, session, set_options
from fefloat.geometry.skin import Skin, components
from fefloat.geometry.solid import Pose
from fefloat.helper import announce
from fefloat.mesh.making.planes import mesh_planes, same_points
from fefloat.mesh.making.splitting import Cells, edge_keys
from fefloat.mesh.making.triangulation import use_sizes
from fefloat.mesh.making.walls import CurvedWalls
from fefloat.mesh.sizes.plan import MeshingError, Plan

HXT = {"Mesh.Algorithm3D": 10, "Mesh.OptimizeThreshold": 0.35}
DELAUNAY = {"Mesh.Algorithm3D": 1, "Mesh.OptimizeThreshold": 0.4}
_POINT = re.compile(r"\(([-+.\de]+), ?([-+.\de]+), ?([-+.\de]+)\)")


def fill(plan: Plan[Hull], walls: CurvedWalls, method: dict[str, float]) -> Cells:
    """Cells that are about as tall as wide."""
    with session():
        flats = mesh_planes(plan, walls)
        whole = _without_twins(Skin.joined([walls.skin, *flats.values()]))
        if np.any(whole.uses != 2):
            place = plan.unit * whole.points[whole.sides[whole.uses != 2][0, 0]]
            raise MeshingError("a body touches the tank or itself in a line", place)
        announce("filling the fluid with cells")
        points, cells = _tetrahedra(whole, walls.boxes, method, plan.unit)

    names = [*map(body_patch, range(len(plan.shapes))), "rim"]
    curved, *parts = np.split(
        whole.triangles, np.cumsum([len(part.triangles) for part in (walls.skin, *flats.values())])
    )
    patches = {names[owner]: curved[walls.owners == owner] for owner in np.unique(walls.owners)}
    data = MeshData(plan.unit * points, cells, patches | dict(zip(flats, parts, strict=False)))
    sides, middles = Skin(points, curved).sides, plan.unit * walls.middles
    balls = [(hull.semi_axes, pose) for hull, pose in zip(plan.shapes, plan.poses, strict=True)]
    balls.append((3 * (plan.radius,) if plan.radius else None, (np.zeros(3), np.eye(3))))
    for owner, (semi_axes, pose) in enumerate(balls):
        if semi_axes and not plan.touches(owner):
            mine = np.repeat(walls.owners == owner, 3)
            ends = np.unique(sides[mine])
            data.points[ends] = _on_ellipsoid(data.points[ends], semi_axes, pose)
            middles[mine] = _on_ellipsoid(data.points[sides[mine]].mean(axis=1), semi_axes, pose)
    return Cells.of(data).bent(edge_keys(sides)[:, 0], middles)


def _on_ellipsoid(points: Floats, semi_axes: tuple[float, ...], pose: Pose) -> Floats:
    """The nearest points of the exact surface, by Newton's method along its normal."""
    own = (points - pose[0]) @ pose[1]
    for _ in range(4):
        normals = own / np.square(semi_axes)
        excess = np.einsum("ij,ij->i", own, normals) - 1
        own = own - normals * (excess / (2 * np.einsum("ij,ij->i", normals, normals)))[:, None]
    return pose[0] + own @ pose[1].T


def _without_twins(skin: Skin) -> Skin:
    labels = same_points(skin.points)
    return Skin(skin.points[np.unique(labels, return_index=True)[1]], labels[skin.triangles])


def _tetrahedra(
    whole: Skin, boxes: Floats, method: dict[str, float], unit: float
) -> tuple[Floats, Ints]:
    """The points, of which the skin's come first, and the cells inside a closed skin."""
    model, mesh = gmsh.model, gmsh.model.mesh
    model.add("fluid")
    shells = components(len(whole.points), whole.sides)
    for shell in range(shells.max() + 1):
        mine = np.flatnonzero(shells == shell)
        model.addDiscreteEntity(2, 1 + shell)
        mesh.addNodes(2, 1 + shell, 1 + mine, whole.points[mine].ravel())
        triangles = whole.triangles[shells[whole.triangles[:, 0]] == shell]
        mesh.addElementsByType(1 + shell, 2, [], 1 + triangles.ravel())
    for group in _regions(whole, shells):
        model.geo.addVolume([model.geo.addSurfaceLoop([1 + shell]) for shell in group])
    model.geo.synchronize()
    use_sizes(boxes)
    set_options(method | {"Mesh.Renumber": 0})
    gmsh.logger.start()
    try:
        mesh.generate(3)
        cells = elements(3) - 1
    except Exception as error:
        found = _POINT.search(" ".join(gmsh.logger.get()))
        place = unit * np.array(found.groups(), float) if found else None
        raise MeshingError(f"gmsh says: {error}", place) from None
    finally:
        gmsh.logger.stop()
    used = np.union1d(cells, np.arange(len(whole.points)))
    return nodes()[1 + used], np.searchsorted(used, cells)


def _regions(whole: Skin, shells: Ints) -> list[list[int]]:
    """The shells around each body of fluid: its outer one, and then those of the bodies in it."""
    skins = [oriented(skin)[0] for skin in whole.split(shells[whole.triangles[:, 0]])]
    regions: dict[int, list[int]] = {}
    for shell in sorted(range(len(skins)), key=lambda shell: -abs(skins[shell].volume)):
        point = skins[shell].points[:1]
        around = (
            outer
            for outer in regions
            if abs(igl.winding_number(skins[outer].points, skins[outer].triangles, point)) > 0.5
        )
        regions.setdefault(next(around, shell), []).append(shell)
    return list(regions.values())
