"""The body-fitted mesh of the tank around bodies at given poses.

The work is done in the helper process. An attempt that fails, crashes or runs out of time gives
way to the next.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from fefloat.errors import RunError
from fefloat.geometry.findings import place
from fefloat.geometry.floor import floor_shape
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import FLOOR, MIRROR, MeshData, body_patch
from fefloat.geometry.seams import seals_of
from fefloat.geometry.solid import Pose
from fefloat.helper import HelperError, in_helper
from fefloat.mesh.making.section import mesh_section
from fefloat.mesh.making.shaping import shaped
from fefloat.mesh.making.splitting import Cells
from fefloat.mesh.sizes.field import SizeField
from fefloat.mesh.sizes.plan import MeshingError, Plan, Plane
from fefloat.mesh.sizes.rules import Sizes

_SIMPLEX_VOLUME = {2: 0.433, 3: 0.2}
"""What gmsh gives at size 1."""


def generate(geometry: Geometry, sizes: Sizes, poses: Sequence[Pose]) -> MeshData:
    """Mesh the fluid. The mesh is of second order if any wall is curved."""
    if geometry.given:
        return geometry.given
    plan, failures = plan_of(geometry, sizes, poses), []
    for outcome in _attempts(plan, estimate_cells(geometry, sizes)):
        if isinstance(outcome, MeshData):
            return _renamed(outcome, geometry)
        failures.append(outcome)
    raise RunError(_explained(plan, failures))


def plan_of(geometry: Geometry, sizes: Sizes, poses: Sequence[Pose]) -> Plan[Any]:
    """The part of the tank that the symmetry planes leave."""
    low, high, planes = geometry.low.copy(), geometry.high, []
    for axis in range(geometry.dim):
        if axis in geometry.mirrors:
            low[axis] = geometry.mirrors[axis]
            planes.append(Plane(f"{MIRROR} {axis}", axis, low[axis], -1))
        if not geometry.domain.radius:
            lower, upper = geometry.domain.sides[2 * axis : 2 * axis + 2]
            planes += [] if axis in geometry.mirrors else [Plane(lower, axis, low[axis], -1)]
            planes.append(Plane(upper, axis, high[axis], 1))
    plan: Plan[Any] = Plan(
        low=low,
        high=high,
        planes=planes,
        radius=geometry.domain.radius,
        open_top=geometry.open_top,
        mirrors=list(geometry.mirrors),
        shapes=list(geometry.shapes),
        poses=list(poses),
        gaps=geometry.gaps(poses),
        level=geometry.level,
        sizes=sizes,
        enclosed=[n for n, pose in enumerate(poses) if geometry.is_enclosed(n, pose)],
        seals=seals_of(geometry, poses),
    )
    plan = plan.under_water() if sizes.is_fitted else plan
    plan = plan.only([body for body, shape in enumerate(geometry.shapes) if shape])
    floor = floor_shape(geometry.domain)
    return plan.on(floor) if floor else plan


def _renamed(data: MeshData, geometry: Geometry) -> MeshData:
    """With the patches of the plan's shapes named for the case's bodies, and for the floor."""
    names = [body_patch(body) for body, shape in enumerate(geometry.shapes) if shape] + [FLOOR]
    new = {body_patch(number): name for number, name in enumerate(names)}
    patches = {new.get(name, name): facets for name, facets in data.patches.items()}
    for body in range(len(geometry.shapes)):
        patches.setdefault(body_patch(body), np.zeros((0, data.dim), np.int64))
    layers = {new[name]: cells for name, cells in data.layers.items()}
    rails = {new[name]: each for name, each in data.rails.items()}
    return MeshData(data.points, data.cells, patches, layers, rails)


def estimate_cells(geometry: Geometry, sizes: Sizes) -> float:
    """The number of cells, within a factor of about two, apart from those at tight curves."""
    dim, size = geometry.dim, geometry.size

    def layer(area: float, cell: float) -> float:
        return float(area / (sizes.growth * (dim - 1) * cell ** (dim - 1)))

    count = float(size.prod()) / sizes.largest**dim
    for solid, cell in zip(geometry.solids, sizes.bodies, strict=True):
        count += 2 * layer(solid.area, cell)
    if (band := sizes.band) and band.is_fitted:
        count += layer(float(size[:-1].prod()), band.cell)
    elif band:
        plan = float(size[:-1].prod())
        layers = (band.high - band.low) / band.height + 2 * band.spare
        count += plan * layers / band.cell ** (dim - 1) + layer(plan, band.cell)
        count += sum(float(np.prod((box.high - box.low) / box.cell)) for box in band.regions)
    share = 0.5 ** len(geometry.mirrors)
    return float(share * count * np.float64(sizes.refine) ** dim / _SIMPLEX_VOLUME[dim])


def _attempts(plan: Plan[Any], cells: float) -> Iterator[MeshData | Exception]:
    """Each gets several times the CPU time that a sound one takes."""
    if plan.dim == 2:
        section = _tried(partial(mesh_section, plan), "meshing the fluid", 30 + cells / 2000)
        yield from [section] if isinstance(section, Exception) else _shapings(*section)
        return
    from fefloat.mesh.making.filling import DELAUNAY, HXT, fill
    from fefloat.mesh.making.walls import CARES, mesh_walls

    pairs = zip(plan.shapes, plan.sizes.bodies, strict=True)
    triangles = sum(len(hull.skin.triangles) + hull.solid.area / cell**2 for hull, cell in pairs)
    for care in CARES:
        seconds = (30 + triangles / 500) * max(plan.sizes.refine, 1) ** 2
        walls = _tried(partial(mesh_walls, plan, care), "meshing the bodies' surfaces", seconds)
        if isinstance(walls, Exception):
            yield walls
            continue
        seconds = 15 + cells / 3000 + len(walls.skin.triangles) / 500
        for method in (HXT, DELAUNAY):
            full = _tried(partial(fill, plan, walls, method), "meshing the tank", seconds)
            yield from [full] if isinstance(full, Exception) else _shapings(full, walls.field)


def _shapings(cells: Cells, field: SizeField) -> Iterator[MeshData | Exception]:
    seconds = 20 + len(cells.corners) / 300
    for by_mmg in (True, False) if field.plan.sizes.has_flat_cells else (False,):
        yield _tried(partial(shaped, cells, field, by_mmg), "flattening cells", seconds)


def _tried(work: Any, name: str, seconds: float) -> Any:
    try:
        return in_helper(work, name, seconds)
    except (HelperError, ValueError) as error:
        return error


def _explained(plan: Plan[Any], failures: list[Exception]) -> str:
    """The first failure that knows its place. Failing that, the place is the finest detail."""
    for failure in failures:
        if isinstance(failure, MeshingError) and failure.args[1] is not None:
            reason = f"{failure.args[0]} near {place(failure.args[1], plan.unit)}. Look there"
            break
    else:
        reason = f"{failures[0].args[0]}. Look {_finest_detail(plan)}"
    return (
        f"the fluid cannot be meshed: {reason} for a hairline gap, a sliver or faces that cross, "
        "or try another mesh.refine."
    )


def _finest_detail(plan: Plan[Any]) -> str:
    if not plan.shapes:
        return "at the tank"
    pairs = zip(plan.shapes, plan.poses, strict=True)
    facets = np.concatenate([shape.solid.placed(*pose)[shape.solid.skin] for shape, pose in pairs])
    finest = facets[np.ptp(facets, axis=1).max(axis=1).argmin(), 0, : plan.dim]
    return f"near the bodies' finest detail, at {place(finest, plan.unit)},"
