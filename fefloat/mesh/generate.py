"""The body-fitted mesh of the tank around bodies at given poses."""

import math
from collections.abc import Sequence

import numpy as np

from fefloat.arrays import Floats, fixed_axis_angles
from fefloat.errors import RunError
from fefloat.geometry.files import Triangles
from fefloat.geometry.layout import Geometry, Pose
from fefloat.geometry.meshdata import MIRROR, MeshData, body_patch
from fefloat.geometry.session import gmsh, nodes, session, set_options
from fefloat.geometry.shapes import add_box, measured, occ
from fefloat.mesh.sizes import Sizes

_SHARP = math.radians(35)
"""The turn between two triangles from which their edge is kept as a crease."""
_ALGORITHMS = (6, 1, 5)
"""gmsh's frontal method, MeshAdapt and Delaunay."""
_EDGES = {6: [(0, 1), (1, 2), (2, 0)], 10: [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)]}


def generate(sizes: Sizes, poses: Sequence[Pose]) -> MeshData:
    """Mesh the fluid. The mesh is of second order if any wall is curved."""
    geometry, dim = sizes.geometry, sizes.geometry.dim
    if geometry.given:
        return geometry.given
    unit = min([float(geometry.size.min()), *(shape.length for shape in geometry.shapes)])
    with session():
        try:
            patches = _build(geometry, poses, unit)
            skins = [patches[body_patch(number)] for number in range(len(poses))]
            sizes.apply(skins, poses, unit)
            set_options(
                {"Mesh.Smoothing": 3, "Mesh.Algorithm3D": 10, "Mesh.OptimizeThreshold": 0.5}
            )
            _triangulate()
            if dim == 3:
                gmsh.model.mesh.generate(3)
            kinds = {gmsh.model.getType(dim - 1, tag) for tags in patches.values() for tag in tags}
            if not kinds <= {"Line", "Plane"}:
                _curve(dim)
            return MeshData.from_gmsh(dim, patches, unit)
        except Exception as error:
            raise RunError(
                f"gmsh could not mesh the fluid: {error}. Look for slivers and crossing faces in "
                "the geometry, or try a smaller mesh.body_size."
            ) from None


def _triangulate() -> None:
    """Mesh the faces. The frontal method makes the best cells, but stalls where sizes grow fast."""
    mesh = gmsh.model.mesh

    def worst_shape(algorithm: int) -> float:
        set_options({"Mesh.Algorithm": algorithm})
        mesh.generate(2)
        triangles = np.concatenate(mesh.getElements(2)[1])
        return float(mesh.getElementQualities(triangles, "minSICN").min())

    shapes = {}
    for algorithm in _ALGORITHMS:
        shapes[algorithm] = worst_shape(algorithm)
        if shapes[algorithm] > 0.15:
            return
    worst_shape(max(shapes, key=shapes.__getitem__))  # The geometry itself has a sliver.


def _build(geometry: Geometry, poses: Sequence[Pose], unit: float) -> dict[str, list[int]]:
    """Make the model of the fluid, and give the entities of each patch of its boundary."""
    dim = geometry.dim
    low, high = measured(geometry.low, unit), measured(geometry.high, unit)
    planes = {}
    if not geometry.domain.radius:
        places = [(axis, corner[axis]) for axis in range(dim) for corner in (low, high)]
        planes = dict(zip(geometry.domain.sides, places, strict=True))
    for axis in geometry.mirrors:
        low[axis] = (low[axis] + high[axis]) / 2
        planes[f"{MIRROR} {axis}"] = (axis, low[axis])

    bodies = list(zip(geometry.shapes, poses, strict=True))
    holes = _add_triangulated([(s, pose) for s, pose in bodies if isinstance(s, Triangles)], unit)
    if geometry.domain.radius:
        radius = high[0]
        ball = occ.addDisk(0, 0, 0, radius, radius) if dim == 2 else occ.addSphere(0, 0, 0, radius)
        fluid = [(dim, ball)]
        if geometry.mirrors:
            fluid, _ = occ.intersect(fluid, [(dim, add_box(2 * low, 2 * high))])
    else:
        fluid = [(dim, add_box(low, high))]

    for shape, (position, rotation) in bodies:
        if not isinstance(shape, Triangles):
            solid = [(dim, shape.build(unit))]
            if not shape.round:
                _rotate(solid, rotation)
            occ.translate(solid, *measured(position, unit))
            fluid, _ = occ.cut(fluid, solid)
    if holes:  # OpenCASCADE cannot cut them out, so the built-in kernel makes the volume.
        occ.remove(fluid)
        occ.synchronize()
        walls = [tag for _, tag in occ.getEntities(2)]
        gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop(tags) for tags in (walls, holes)])
        gmsh.model.geo.synchronize()
    else:
        occ.synchronize()

    skins = [solid.placed(*pose) / unit for solid, pose in zip(geometry.solids, poses, strict=True)]
    patches: dict[str, list[int]] = {}
    for _, tag in gmsh.model.getEntities(dim - 1):
        box = np.reshape(gmsh.model.getBoundingBox(dim - 1, tag), (2, 3))
        flat = [name for name, (axis, at) in planes.items() if abs(box[:, axis] - at).max() < 1e-5]
        name = flat[0] if flat else _nearest(geometry, skins, _point_on(dim - 1, tag, box), unit)
        patches.setdefault(name, []).append(tag)
    return patches


def _rotate(solid: list[tuple[int, int]], rotation: Floats) -> None:
    """Turn about the fixed x, y and z axes in turn, which keeps planes and cylinders as such."""
    for axis, angle in zip(np.eye(3), fixed_axis_angles(rotation), strict=True):
        if angle:
            occ.rotate(solid, 0, 0, 0, *axis, angle)


def _add_triangulated(bodies: list[tuple[Triangles, Pose]], unit: float) -> list[int]:
    """Add triangulated skins to an empty model, as smooth patches that gmsh can mesh anew."""
    model = gmsh.model
    if not bodies:
        return []
    for shape, (position, rotation) in bodies:
        surface = model.addDiscreteEntity(2)
        tags = model.mesh.getMaxNodeTag() + 1 + np.arange(len(shape.points))
        points = measured(position + shape.points @ rotation.T, unit)
        model.mesh.addNodes(2, surface, tags, points.ravel())
        model.mesh.addElementsByType(surface, 2, [], tags[shape.triangles].ravel())
    model.mesh.classifySurfaces(_SHARP, True, True, _SHARP)
    model.mesh.createGeometry()
    for dim in range(3):
        occ.setMaxTag(dim, max((tag for _, tag in model.getEntities(dim)), default=0))
    return [tag for _, tag in model.getEntities(2)]


def _point_on(dim: int, tag: int, box: Floats) -> Floats:
    meshed = gmsh.model.mesh.getNodes(dim, tag, includeBoundary=True)[1]
    if len(meshed):
        return np.asarray(meshed[:3])
    corners = gmsh.model.getBoundary([(dim, tag)], recursive=True)
    if corners:
        return np.asarray(gmsh.model.getValue(0, corners[0][1], []))
    return np.asarray(gmsh.model.getClosestPoint(dim, tag, box[1])[0][:3])


def _nearest(geometry: Geometry, skins: list[Floats], point: Floats, unit: float) -> str:
    """The body or the rim on which a point lies."""
    away = {
        body_patch(number): np.linalg.norm(skin - point, axis=1).min()
        for number, skin in enumerate(skins)
    }
    if radius := geometry.domain.radius:
        away["rim"] = abs(np.linalg.norm(point) - radius / unit)
    return min(away, key=lambda name: away[name])


def _curve(dim: int) -> None:
    """Raise the mesh to second order. Edges that would fold a cell over stay straight."""
    mesh = gmsh.model.mesh
    mesh.setOrder(2)
    _, (tags,), (cells,) = mesh.getElements(dim)
    cells = cells.reshape(len(tags), -1)
    for _ in range(10):
        folded = cells[mesh.getElementQualities(tags, "minSJ") < 0.3]
        if not len(folded):
            return
        points = nodes()
        for cell in folded:
            for middle, ends in zip(cell[dim + 1 :], _EDGES[len(cell)], strict=True):
                straighter = (points[middle] + points[cell[list(ends)]].sum(axis=0)) / 3
                mesh.setNode(middle, straighter, [])
