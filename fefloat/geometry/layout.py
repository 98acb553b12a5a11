"""The tank and the bodies in it: what there is to mesh, and whether it fits together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np

from fefloat.arrays import Floats, as_axial, as_vector, rotation_matrix
from fefloat.case import Body, Case, Domain
from fefloat.case.section import message
from fefloat.case.tank import BOX_SIDES
from fefloat.errors import CaseError
from fefloat.geometry.files import Triangles, read_shape
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.geometry.shapes import PRIMITIVES, Shape
from fefloat.geometry.solid import Solid

type Pose = tuple[Floats, Floats]
"""A body's position and its rotation matrix."""


def start_pose(body: Body) -> Pose:
    """Where the case puts a body."""
    x, y, z = (rotation_matrix(turn) for turn in np.diag(np.radians(as_axial(body.rotation_deg))))
    return as_vector(body.position), z @ y @ x


@dataclass(frozen=True)
class Gap:
    """The least distance from a body to a side of the tank, or to another body."""

    body: int
    other: int | str
    width: float


@dataclass(frozen=True)
class Geometry:
    """The whole tank, before symmetry planes cut it, and the bodies in their own axes."""

    domain: Domain
    low: Floats
    high: Floats
    shapes: list[Shape]
    solids: list[Solid]
    given: MeshData | None = None
    """The user's own mesh, in which case there are no shapes."""

    @classmethod
    def of(cls, case: Case) -> Self:
        """Read and build the geometry of a case."""
        domain, dim = case.domain, case.dim
        if path := domain.file:
            names = [body.name for body in case.body]
            data = _checked("domain.file", path, lambda: MeshData.read(path, dim, names))
            solids = [data.solid(body_patch(n), *start_pose(b)) for n, b in enumerate(case.body)]
            return cls(domain, data.points.min(axis=0), data.points.max(axis=0), [], solids, data)
        shapes = [_shape(body, dim, bool(domain.symmetry)) for body in case.body]
        corners = (
            (domain.min, domain.max)
            if domain.min
            else np.outer([-1, 1], dim * [domain.radius or 0])
        )
        low, high = np.array(corners)
        return cls(domain, low, high, shapes, [shape.solid for shape in shapes])

    @property
    def dim(self) -> int:
        """2 or 3."""
        return len(self.low)

    @property
    def size(self) -> Floats:
        """The tank's extent along each axis."""
        return self.high - self.low

    @property
    def mirrors(self) -> dict[int, float]:
        """Where each symmetry plane cuts its axis. The high side is meshed."""
        axes = sorted({"xy".index(plane) for plane in self.domain.symmetry})
        return {axis: float(self.low[axis] + self.high[axis]) / 2 for axis in axes}

    def is_round(self, body: int) -> bool:
        """Whether a body can spin without moving the mesh."""
        return bool(self.shapes) and self.shapes[body].round

    def room(self, points: Floats) -> dict[str, float]:
        """How far inside each side the nearest of `points` lies."""
        points = points[:, : self.dim]
        if self.domain.radius:
            return {"rim": self.domain.radius - float(np.linalg.norm(points, axis=1).max())}
        room = zip(points.min(axis=0) - self.low, self.high - points.max(axis=0), strict=True)
        return dict(zip(sum(BOX_SIDES[self.dim], ()), np.ravel(list(room)).tolist(), strict=True))

    def gaps(self, poses: Sequence[Pose]) -> list[Gap]:
        """Every gap around the bodies."""
        skins = [solid.placed(*pose) for solid, pose in zip(self.solids, poses, strict=True)]
        gaps = [Gap(n, *side) for n, skin in enumerate(skins) for side in self.room(skin).items()]
        pairs = combinations(range(len(skins)), 2)
        return gaps + [Gap(a, b, float(distances(skins[a], skins[b]).min())) for a, b in pairs]

    def check(self, case: Case) -> None:
        """Refuse bodies, instruments and levels that do not fit into the tank."""
        poses = [start_pose(body) for body in case.body]
        for gap in [] if self.given else self.gaps(poses):
            self._check_gap(case, poses, gap)
        for body, solid, pose in zip(case.body, self.solids, poses, strict=True):
            self._check_mirrored(body, solid, pose)
        tank = f"the tank, which spans {self.low.tolist()} to {self.high.tolist()}"
        level = case.surface.level if case.surface else None
        if level is not None and not self.low[-1] < level < self.high[-1]:
            raise CaseError(message("surface.level", level, f"must lie inside {tank}"))
        middle = (self.low[-1] + self.high[-1]) / 2
        points = {f"gauge.{row.name}": (row.position, [middle]) for row in case.gauge}
        points |= {f"probe.{row.name}": (row.position, []) for row in case.probe}
        for key, (position, height) in points.items():
            if min(self.room(np.array([[*position, *height]])).values()) < 0:
                raise CaseError(message(f"{key}.position", position, f"must lie inside {tank}"))

    def _check_gap(self, case: Case, poses: list[Pose], gap: Gap) -> None:
        body, solid = case.body[gap.body], self.solids[gap.body]
        key, touching = f"body.{body.name}", gap.width < 2e-3 * solid.extent.min()
        if body.file and not 1e-3 < max(solid.extent) / max(self.size) < 1:
            sizes = [" × ".join(f"{x:.4g}" for x in size) for size in (solid.extent, self.size)]
            reason = (
                f"measures {sizes[0]} m in a tank of {sizes[1]} m. Set {key}.scale to the metres "
                "per unit of the file, such as scale = 0.001 for millimetres"
            )
            raise CaseError(message(f"{key}.file", body.file, reason))
        position = tuple(poses[gap.body][0][: self.dim].tolist())
        if isinstance(gap.other, str):
            if touching:
                reason = (
                    f"puts the body outside the tank or against it: the gap at its {gap.other} is "
                    f"{gap.width:.3g} m. Move the body or enlarge the domain"
                )
                raise CaseError(message(f"{key}.position", position, reason))
        elif touching or self._overlap(poses, gap.body, gap.other):
            reason = (
                f"makes it overlap or touch body {case.body[gap.other].name!r}. Move them apart"
            )
            raise CaseError(message(f"{key}.position", position, reason))

    def _overlap(self, poses: list[Pose], first: int, second: int) -> bool:
        for inner, outer in ((first, second), (second, first)):
            solid, (position, rotation) = self.solids[outer], poses[outer]
            points = (self.solids[inner].placed(*poses[inner]) - position) @ rotation
            low, high = solid.points.min(axis=0), solid.points.max(axis=0)
            near = points[np.all((points >= low) & (points <= high), axis=1)]
            if solid.contains(near[:: 1 + len(near) // 300]).any():
                return True
        return False

    def _check_mirrored(self, body: Body, solid: Solid, pose: Pose) -> None:
        skin = solid.placed(*pose)
        for axis, middle in self.mirrors.items():
            image = skin.copy()
            image[:, axis] = 2 * middle - skin[:, axis]
            centre = pose[0] + pose[1] @ as_vector(body.center_of_mass or solid.moments.centroid)
            offset = max(abs(pose[0][axis] - middle), abs(centre[axis] - middle))
            size = solid.extent.max()
            if offset > 1e-5 * size or distances(image, skin).max() > 0.05 * size:
                reason = (
                    f"mirrors about {'xy'[axis]} = {middle:g}, but body {body.name!r} is not "
                    "symmetric about that plane. Centre it and its mass there, or drop the plane"
                )
                raise CaseError(message("domain.symmetry", self.domain.symmetry, reason))


def distances(points: Floats, cloud: Floats) -> Floats:
    """The distance from each point to the nearest of a cloud."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(cloud).query(points)[0])


def _shape(body: Body, dim: int, mirrored: bool) -> Shape:
    key = f"body.{body.name}"
    if not (path := body.file):
        return _checked(f"{key}.points", body.points, lambda: PRIMITIVES[str(body.shape)](body))
    shape = _checked(f"{key}.file", path, lambda: read_shape(path, body.scale, dim))
    if mirrored and isinstance(shape, Triangles):
        reason = "cannot be cut by domain.symmetry. Use STEP or an OpenCASCADE .geo, or no symmetry"
        raise CaseError(message(f"{key}.file", path, reason))
    return shape


def _checked[T](key: str, value: Any, read: Callable[[], T]) -> T:
    try:
        return read()
    except ValueError as error:
        raise CaseError(message(key, value, str(error))) from None
