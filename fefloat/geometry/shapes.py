"""A body's shape, from its keys in the case."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.arrays import Floats, as_axial, as_vector, rotation_matrix
from fefloat.case import Body, Case
from fefloat.case.section import message
from fefloat.errors import CaseError
from fefloat.geometry import hulls
from fefloat.geometry.findings import Findings, SurfaceError
from fefloat.geometry.hulls import Hull
from fefloat.geometry.members import Cylinder
from fefloat.geometry.outlines import Ellipse, Outline, Polygon, rectangle
from fefloat.geometry.readers.files import GeometryFile
from fefloat.geometry.reading import joined_solid, read_hull, read_outline
from fefloat.geometry.repair.intent import Intent
from fefloat.geometry.solid import Pose, Solid
from fefloat.helper import HelperError, in_helper

type Shape = Outline | Hull

PRIMITIVES: dict[str, Callable[[Any], Shape]] = {
    "disc": lambda body: Ellipse(2 * (body.radius,)),
    "ellipse": lambda body: Ellipse(body.semi_axes),
    "polygon": lambda body: Polygon(np.array(body.points)),
    "box": lambda body: (rectangle if len(body.size) == 2 else hulls.box)(body.size),
    "sphere": lambda body: hulls.ellipsoid(3 * (body.radius,)),
    "ellipsoid": lambda body: hulls.ellipsoid(body.semi_axes),
    "cylinder": lambda body: hulls.cylinder(body.radius, body.height),
}
READING_SECONDS = 60.0
"""Of CPU time for a body's geometry, and as much again for every 20 MB of its file."""


def start_pose(body: Body) -> Pose:
    """Where the case puts a body."""
    x, y, z = (rotation_matrix(turn) for turn in np.diag(np.radians(as_axial(body.rotation_deg))))
    return as_vector(body.position), z @ y @ x


def shape_of(case: Case, body: Body, scale: float) -> tuple[Shape, Findings]:
    """With `scale` metres per unit of the body's file."""
    key = f"body.{body.name}"
    members = _cylinders(body, morison=False)
    if body.file:
        file = GeometryFile(body.file, scale, case.limits.file_megabytes, case.limits.triangles)
        work: Callable[[], tuple[Shape, Findings]] = partial(read_outline, file)
        if case.dim == 3:
            work = partial(read_hull, file, members, _intent(case, body))
        name, seconds = f"reading {body.file.name}", reading_seconds(body.file)
        # CAD files can leave options behind in OpenCASCADE, and large files hold on to memory.
        last = file.is_cad or seconds > 2 * READING_SECONDS
        read = partial(in_helper, work, name, seconds, last=last)
        return checked(f"{key}.file", body.file, read)
    base: Hull | None = None
    if body.shape:
        shape = checked(f"{key}.points", body.points, partial(PRIMITIVES[body.shape], body))
        if not members or isinstance(shape, Outline):
            return shape, Findings()
        base = shape
    return _uniting(body, partial(read_hull, base, members, Intent()))


def whole_solid(body: Body, shape: Shape | None) -> Solid:
    """A body's meshed shape, united with its Morison members."""
    if not (members := _cylinders(body, morison=True)):
        assert shape
        return shape.solid
    work = partial(joined_solid, shape.solid if shape else None, members)
    return _uniting(body, work)


def _cylinders(body: Body, morison: bool) -> list[Cylinder]:
    members = (member for member in body.member if member.morison == morison)
    return [Cylinder(np.array(member.ends), member.diameter / 2) for member in members]


def _uniting[T](body: Body, work: Callable[[], T]) -> T:
    name, seconds = f"uniting the members of {body.name}", READING_SECONDS + len(body.member)
    return checked(f"body.{body.name}.member", None, partial(in_helper, work, name, seconds))


def reading_seconds(path: Path) -> float:
    """The CPU time after which reading a file counts as stuck."""
    packing = 5 if path.suffix.lower() == ".gz" else 1
    return READING_SECONDS * (1 + packing * path.stat().st_size / 20e6)


def checked[T](key: str, value: Any, read: Callable[[], T]) -> T:
    """What `read` gives, with its complaints as those about a key."""
    try:
        return read()
    except HelperError as error:
        reason = f"cannot be used: {error}. Export it again, or in another format"
        raise CaseError(message(key, value, reason)) from None
    except ValueError as error:
        refusal = CaseError(message(key, value, str(error.args[0])))
        refusal.sketch = error.args[1] if isinstance(error, SurfaceError) else None
        raise refusal from None


def _intent(case: Case, body: Body) -> Intent:
    position, rotation = start_pose(body)
    vertical: Floats = rotation[2]
    up = np.sign(vertical) * np.eye(3)[abs(vertical).argmax()] + 0.0
    waterlines = (0.0, case.level - position[2]) if case.surface else ()
    return Intent(up, waterlines, body.freeboard, held=case.is_held(body))
