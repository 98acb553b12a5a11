"""The triangles on the flat sides of a 3D tank."""

import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Floats, Ints
from fefloat.geometry.hulls import Hull
from fefloat.geometry.session import elements, gmsh, nodes
from fefloat.geometry.skin import Skin, components, loops
from fefloat.mesh.making.triangulation import triangulate, use_sizes
from fefloat.mesh.making.walls import CurvedWalls
from fefloat.mesh.sizes.plan import Plan

_SAME_POINT = 1e-8


def mesh_planes(plan: Plan[Hull], walls: CurvedWalls) -> dict[str, Skin]:
    """The triangles of each flat side, which meet those of the curved walls."""
    outlines = {number: ends for number, ends in walls.outlines.items() if len(ends)}
    if not outlines:
        return {}
    geo, places = gmsh.model.geo, np.concatenate(list(outlines.values())).reshape(-1, 3)
    labels = same_points(places)
    places = places[np.unique(labels, return_index=True)[1]]
    tags = [geo.addPoint(*place) for place in places]
    lines: dict[tuple[int, int], int] = {}
    faces, start = {}, 0
    for number, ends in outlines.items():
        sides, start = labels[start : start + 2 * len(ends)].reshape(-1, 2), start + 2 * len(ends)
        for side, (first, second) in enumerate(sides.tolist()):
            if (first, second) not in lines:
                lines[first, second] = line = geo.addLine(tags[first], tags[second])
                lines[second, first] = -line
                if side < walls.fixed[number]:
                    geo.mesh.setTransfiniteCurve(line, 2)
        plane = plan.planes[number]
        flat = np.roll(places, -1 - plane.axis, axis=1)[:, :2][:, :: plane.outward]
        faces[plane.name] = [
            geo.addPlaneSurface(
                [geo.addCurveLoop([lines[side] for side in _sides(ring)]) for ring in rings]
            )
            for rings in _nested(loops(sides), flat)
        ]
    geo.synchronize()
    use_sizes(walls.boxes)
    triangulate()
    points = nodes()
    return {
        name: Skin(points, np.concatenate([elements(2, tag) for tag in tags])).only(slice(None))
        for name, tags in faces.items()
    }


def _sides(ring: list[int]) -> list[tuple[int, int]]:
    return list(zip(ring, ring[1:] + ring[:1], strict=True))


def _nested(rings: list[list[int]], places: Floats) -> list[list[list[int]]]:
    """Each anticlockwise ring, with the clockwise ones that it is the smallest to hold."""
    corners = [places[ring] @ [1, 1j] for ring in rings]
    areas = np.array([(each.conj() * np.roll(each, -1)).imag.sum() for each in corners])
    faces = {int(n): [rings[n]] for n in np.argsort(areas) if areas[n] > 0}
    for hole in np.flatnonzero(areas <= 0):
        inside = corners[hole][:2].mean()
        for outer, face in faces.items():
            arms = corners[outer] - inside
            if areas[outer] > -areas[hole] and np.angle(np.roll(arms, -1) / arms).sum() > np.pi:
                face.append(rings[hole])
                break
    return list(faces.values())


def same_points(points: Floats) -> Ints:
    """A label for each point, which those that differ only by rounding share."""
    points, most = np.ascontiguousarray(points), min(len(points), 8)
    distances, found = KDTree(points).query(points, k=most)
    is_same = distances <= _SAME_POINT
    return components(len(points), np.column_stack([np.nonzero(is_same)[0], found[is_same]]))
