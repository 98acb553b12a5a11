"""A disc's flow on one thin wedge around its axis, where cells are cheap enough to converge.

`python -m benchmarks.validation.wedge` prints the references of the `discs` validation. Many wedges
side by side make a quarter of the tank, in which the rings that the disc sheds can break up.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import numpy as np

import fefloat
from fefloat.geometry.meshdata import MIRROR, MeshData, body_patch
from fefloat.geometry.session import elements, gmsh, nodes, session, set_options
from fefloat.geometry.solid import boundary
from fefloat.mesh.moving.motion import MeshMotion

ANGLE = np.radians(2)
COPIES = np.pi / 2 / np.sin(ANGLE)
"""The wedges in a quarter of the tank."""
FRONT, SLANT = f"{MIRROR} 1", f"{MIRROR} 0"


def _section(case: fefloat.Case, corner: float, growth: float) -> tuple[np.ndarray, np.ndarray]:
    """Points as radius and height, and triangles. The tank keeps its volume."""
    (disc,), top = case.body, case.domain.max[2]
    radius, half, wall = disc.radius, disc.height / 2, 2 * case.domain.max[0] / np.sqrt(np.pi)
    outline = [(0, -top), (wall, -top), (wall, top), (0, top)]
    outline += [(0, half), (radius, half), (radius, -half), (0, -half)]

    def size(_dim: int, _tag: int, r: float, z: float, *_: float) -> float:
        away = np.hypot(r - radius, abs(z) - half)
        return min(corner + growth * away * (1 + 2 * away / radius), radius)

    with session():
        geo = gmsh.model.geo
        ends = [geo.addPoint(*point, 0) for point in outline]
        lines = [geo.addLine(*pair) for pair in zip(ends, ends[1:] + ends[:1], strict=True)]
        geo.addPlaneSurface([geo.addCurveLoop(lines)])
        geo.synchronize()
        gmsh.model.mesh.setSizeCallback(size)
        set_options({"Mesh.MeshSizeExtendFromBoundary": 0, "Mesh.MeshSizeFromPoints": 0})
        gmsh.model.mesh.generate(2)
        used, triangles = np.unique(elements(2), return_inverse=True)
        return nodes()[used, :2], np.sort(triangles.reshape(-1, 3))


def wedge(
    case: fefloat.Case, corner: float, growth: float, angle: float = ANGLE, sectors: int = 1
) -> MeshData:
    """With cells of size `corner` at the disc's edges, which gain `growth` per distance."""
    section, near = _section(case, corner, growth)
    (r, z), count = section.T, len(section)
    is_turned = r > 1e-9 * r.max()
    points, cells, triangles = np.column_stack([r, 0 * r, z]), np.zeros((0, 4), int), near
    for turn in np.linspace(0, angle, sectors + 1)[1:]:
        turned = np.column_stack([r * np.cos(turn), r * np.sin(turn), z])[is_turned]
        numbers = np.where(is_turned, len(points) - 1 + np.cumsum(is_turned), np.arange(count))
        far = numbers[triangles]
        prisms = [np.column_stack([far[:, : k + 1], near[:, k:]]) for k in range(3)]
        points, cells, near = np.concatenate([points, turned]), np.vstack([cells, *prisms]), far
    cells = cells[np.diff(np.sort(cells)).all(axis=1)]

    facets = boundary(points, cells)
    x, y, z = points[facets].transpose(2, 0, 1) / r.max()
    sides = {
        FRONT: y,
        SLANT: y * np.cos(angle) - x * np.sin(angle),
        "top": z - z.max(),
        "bottom": z - z.min(),
        "right": np.hypot(x, y) - 1,
    }
    is_on = {name: (abs(off) < 1e-10).all(axis=1) for name, off in sides.items()}
    is_on[body_patch(0)] = ~np.any(list(is_on.values()), axis=0)
    # Cells that move with the disc, and do not count for the step.
    x, y, z = points[cells].transpose(2, 0, 1)
    sizes = np.ptp(z, axis=1) + np.ptp(np.hypot(x, y), axis=1)
    finest = {body_patch(0): np.flatnonzero(sizes < 4 * corner)}
    return MeshData(points, cells, {name: facets[on] for name, on in is_on.items()}, finest)


def wavy(quarter: MeshData, case: fefloat.Case, height: float) -> MeshData:
    """With the disc's edges moved up and down at random, by this root mean square."""
    (disc,), (x, y, z), random = case.body, quarter.points.T, np.random.default_rng(0)
    wave = sum(random.normal() * np.cos(m * np.arctan2(y, x)) for m in range(2, 32, 2))
    away = np.hypot(np.hypot(x, y) - disc.radius, abs(z) - disc.height / 2) / (0.3 * disc.height)
    moved = z + height * wave / wave.std() * np.exp(-(away**2))
    return replace(quarter, points=np.column_stack([x, y, moved]))


@contextmanager
def on_mesh(data: MeshData) -> Iterator[None]:
    """Runs of a disc with two symmetry planes take this wedge or quarter."""
    normal_axis = MeshMotion._normal_axis

    def upright(motion: MeshMotion, patch: str) -> int | None:
        return 0 if patch in (SLANT, "right") else normal_axis(motion, patch)

    with (
        mock.patch("fefloat.simulation.tank.generate", return_value=data),
        mock.patch.object(MeshMotion, "_normal_axis", upright),
    ):
        yield


if __name__ == "__main__":
    from benchmarks.validation.drag import converge_discs

    converge_discs(sys.argv[1:])
