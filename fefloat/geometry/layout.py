"""The tank and the bodies in it: what there is to mesh, and whether it fits together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Self

import numpy as np

from fefloat.arrays import Floats, as_vector
from fefloat.case import Body, Case, Domain
from fefloat.case.section import message
from fefloat.case.tank import BOX_SIDES
from fefloat.errors import CaseError
from fefloat.geometry.findings import Findings
from fefloat.geometry.floor import floor_heights
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.geometry.readers.files import GeometryFile
from fefloat.geometry.seams import Seam
from fefloat.geometry.shapes import (
    Shape,
    checked,
    reading_seconds,
    shape_of,
    start_pose,
    whole_solid,
)
from fefloat.geometry.solid import Gap, Pose, Solid
from fefloat.helper import in_helper

TOUCHING = 2e-3
"""The gap, as a share of a body's least extent, below which it touches."""
_UNITS = {".step": (1, 1e-3), ".stp": (1, 1e-3), ".iges": (1e-3, 1), ".igs": (1e-3, 1)}
"""The scales to try for files whose lengths arrive in millimetres, whatever unit they name."""
SHORTEST_MODEL = 0.1
"""In metres. A shorter body at sea was more likely drawn in metres, and saved as millimetres."""


def _is_likelier_in_its_unit(case: Case, body: Body, as_metres: Solid) -> bool:
    """Whether a body is a thousandth of this size. Its mass tells, or else its length."""
    if body.mass:
        return body.mass < 1e-3 ** (case.dim / 2) * case.fluid.density * as_metres.moments.volume
    return 1e-3 * as_metres.length > SHORTEST_MODEL


@dataclass(frozen=True)
class Geometry:
    """The whole tank, before symmetry planes cut it, and the bodies in their own axes."""

    domain: Domain
    low: Floats
    high: Floats
    level: float | None
    open_top: bool
    held: list[bool]
    slides: list[list[str]]
    """The sides that each body may reach through, since it only ever moves along them."""
    shapes: list[Shape | None]
    """What is meshed of each body."""
    solids: list[Solid]
    """All of each, with its Morison members."""
    findings: list[Findings]
    given: MeshData | None = None
    """The user's own mesh, in which case there are no shapes."""
    seams: list[Seam] = field(default_factory=list)

    @classmethod
    def of(cls, case: Case) -> Self:
        """Read and build the geometry of a case."""
        domain, dim, data = case.domain, case.dim, None
        if path := domain.file:
            read = partial(MeshData.read, path, dim, [body.name for body in case.body])
            read = partial(in_helper, read, f"reading {path.name}", reading_seconds(path))
            data = checked("domain.file", path, read)
            low, high = data.points.min(axis=0), data.points.max(axis=0)
        elif domain.radius:
            low, high = np.outer([-1, 1], dim * [domain.radius])
        else:
            low, high = np.array([domain.min, domain.max])
        level = case.surface.level if case.surface else None
        open_top = domain.boundaries.get("top", "open" if case.surface else None) == "open"
        held = [case.is_held(body) for body in case.body]
        slides = [case.sides_along(body) for body in case.body]
        tank = cls(domain, low, high, level, open_top, held, slides, [], [], [], data)
        if data:
            solids = [data.solid(body_patch(n), start_pose(b)) for n, b in enumerate(case.body)]
            return replace(tank, solids=solids, findings=[Findings() for _ in solids])
        read_shapes = [tank._shape(case, body) for body in case.body]
        shapes, findings = [each[0] for each in read_shapes], [each[1] for each in read_shapes]
        pairs = zip(case.body, shapes, strict=True)
        solids = [whole_solid(body, shape) for body, shape in pairs]
        return replace(tank, shapes=shapes, solids=solids, findings=findings)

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

    def in_box(self, box: Domain) -> Self:
        """The same bodies in another box."""
        return replace(self, domain=box, low=np.array(box.min), high=np.array(box.max))

    def is_round(self, body: int) -> bool:
        """Whether a body can spin without moving the mesh."""
        shape = self.shapes[body] if self.shapes else None
        return bool(shape and shape.round and shape.solid is self.solids[body])

    def is_enclosed(self, body: int, pose: Pose) -> bool:
        """Whether fluid is known to lie all around a body that starts in this pose."""
        is_sealed = any(body in (seam.rim, seam.other) for seam in self.seams)
        if self.held[body] and not (is_sealed and sum(self.held) == 1):
            return False
        room = self.room(self.solids[body].placed(*pose))
        sides = room if self.held[body] else self.slides[body]
        return not any(self._touches(Gap(body, side, room[side])) for side in sides)

    def stands(self, body: int, pose: Pose) -> bool:
        """Whether a body in this pose reaches the tank's bottom."""
        width = self.room(self.solids[body].placed(*pose)).get("bottom", np.inf)
        gap = Gap(body, "bottom", width)
        return self._touches(gap) and not any(seam.joins(gap) for seam in self.seams)

    def meshed(self, body: int) -> Solid | None:
        """A body without its Morison members."""
        if not self.shapes:
            return self.solids[body]
        return shape.solid if (shape := self.shapes[body]) else None

    def groups(self) -> list[set[int | str]]:
        """The bodies, with the bodies and the sides that seams tie them to."""
        groups: list[set[int | str]] = [{body} for body in range(len(self.solids))]
        for seam in self.seams:
            ends = {seam.rim, seam.other}
            tied = ends.union(*(group for group in groups if group & ends))
            groups = [*(group for group in groups if not group & ends), tied]
        return groups

    def room(self, points: Floats) -> dict[str, float]:
        """How far inside each side the nearest of `points` lies."""
        points = points[:, : self.dim]
        if self.domain.radius:
            return {"rim": self.domain.radius - float(np.linalg.norm(points, axis=1).max())}
        lows = points.min(axis=0) - self.low
        if self.domain.floor:
            lows[-1] = np.min(points[:, -1] - floor_heights(self.domain, points[:, 0]))
        room = zip(lows, self.high - points.max(axis=0), strict=True)
        return dict(zip(sum(BOX_SIDES[self.dim], ()), np.ravel(list(room)).tolist(), strict=True))

    def gaps(self, poses: Sequence[Pose]) -> list[Gap]:
        """Every gap around the bodies."""
        gaps = [
            Gap(body, side, width)
            for body, (solid, pose) in enumerate(zip(self.solids, poses, strict=True))
            for side, width in self.room(solid.placed(*pose)).items()
        ]
        for first, second in combinations(range(len(poses)), 2):
            width = min(self._apart(poses, first, second), self._apart(poses, second, first))
            gaps.append(Gap(first, second, width))
        return [self._judged(gap) for gap in gaps]

    def check(self, case: Case) -> None:
        """Refuse bodies, instruments and levels that do not fit into the tank."""
        poses = [start_pose(body) for body in case.body]
        for body, solid in zip(case.body, self.solids, strict=True):
            self._check_scale(case, body, solid)
        for gap in [] if self.given else self.gaps(poses):
            self._check_gap(case, gap)
        tank = f"the tank, which spans {self.low.tolist()} to {self.high.tolist()}"
        level = case.surface.level if case.surface else None
        if level is not None and not self.low[-1] < level < self.high[-1]:
            raise CaseError(message("surface.level", level, f"must lie inside {tank}"))
        if level is not None and self.domain.floor:
            places = np.linspace(self.low[0], self.high[0], 1000)
            if floor_heights(self.domain, places).min() >= level:
                reason = f"leaves no water below the level of {level:g}. Use the tank's axes"
                raise CaseError(message("domain.floor", self.domain.floor, reason))
        high = self.high[-1] if self.domain.floor else (self.low[-1] + self.high[-1]) / 2
        points = {f"gauge.{row.name}": (row.position, [high]) for row in case.gauge}
        points |= {f"probe.{row.name}": (row.position, []) for row in case.probe if not row.body}
        for key, (position, height) in points.items():
            if min(self.room(np.array([[*position, *height]])).values()) < 0:
                raise CaseError(message(f"{key}.position", position, f"must lie inside {tank}"))

        for probe in (probe for probe in case.probe if probe.body):
            hull = self.meshed([body.name for body in case.body].index(str(probe.body)))
            point = as_vector(probe.position)[None]
            depth = hull.distances(point)[0] * hull.contains(point)[0] if hull else 0.0
            if hull and depth > 0.02 * hull.length:
                reason = (
                    f"lies {depth:.3g} m inside {probe.body!r}. Put it on the hull, in its axes"
                )
                raise CaseError(message(f"probe.{probe.name}.position", probe.position, reason))

    def _shape(self, case: Case, body: Body) -> tuple[Shape | None, Findings]:
        """With the first of a file's possible units in which the body fits."""
        if not (body.shape or body.file) and all(member.morison for member in body.member):
            return None, Findings()
        ending = GeometryFile(body.file).ending if body.file and body.scale == 1 else ""
        first, *others = _UNITS.get(ending, (body.scale,))
        shape, findings = shape_of(case, body, first)
        fits = self._fits(case, body, shape.solid) if others else True
        if fits and others == [1e-3] and body.file:
            if case.sea and _is_likelier_in_its_unit(case, body, shape.solid):
                shape, findings = shape_of(case, body, others[0])
                findings.repairs.append("took its lengths in the file's own unit")
                return shape, findings
            findings.warnings.append(
                f"takes the millimetres of {body.file.name} as metres, and so is "
                f"{shape.solid.length:.4g} m long. For the file's own unit, set its scale = 0.001."
            )
        if fits:
            return shape, findings
        other, other_findings = shape_of(case, body, others[0])
        if not self._fits(case, body, other.solid):
            return shape, findings
        reading = "in the file's own unit" if others[0] < 1 else "as metres, not as its millimetres"
        other_findings.repairs.append(f"took its lengths {reading}, since only so does it fit")
        return other, other_findings

    def _fits(self, case: Case, body: Body, solid: Solid) -> bool:
        is_inside = min(self.room(solid.placed(*start_pose(body))).values()) > 0
        must_be_inside = not (case.is_held(body) or body.equilibrium)
        return self._is_to_scale(case, body, solid) and (is_inside or not must_be_inside)

    def _is_to_scale(self, case: Case, body: Body, solid: Solid) -> bool:
        if case.sea:
            return 1e-4 < solid.length / case.sea.depth < 100
        return bool(1e-3 < solid.length / max(self.size) < (10 if case.is_held(body) else 1))

    def _check_scale(self, case: Case, body: Body, solid: Solid) -> None:
        if body.file and not self._is_to_scale(case, body, solid):
            key = f"body.{body.name}"
            sizes = [" × ".join(f"{x:.4g}" for x in size) for size in (solid.extent, self.size)]
            water = f"{case.sea.depth:g} m of water" if case.sea else f"a tank of {sizes[1]} m"
            reason = (
                f"measures {sizes[0]} m in {water}. Set {key}.scale to the metres "
                "per unit of the file, such as scale = 0.001 for millimetres"
            )
            raise CaseError(message(f"{key}.file", body.file, reason))

    def _apart(self, poses: Sequence[Pose], body: int, other: int) -> float:
        """From a body's points to another's skin, or zero if any lies inside that."""
        solid, (position, rotation) = self.solids[other], poses[other]
        points = (self.solids[body].placed(*poses[body]) - position) @ rotation
        low, high = solid.points.min(axis=0), solid.points.max(axis=0)
        near = points[np.all((points >= low) & (points <= high), axis=1)]
        if len(near) and solid.contains(near[:: 1 + len(near) // 2000]).any():
            return 0.0
        return float(solid.distances(points[:: 1 + len(points) // 50_000]).min())

    def _judged(self, gap: Gap) -> Gap:
        if width := max((seam.width for seam in self.seams if seam.joins(gap)), default=0):
            return replace(gap, width=0.0, is_closed=True, sealed_below=width)
        return replace(gap, is_closed=self._may_touch(gap) and self._touches(gap))

    def _touches(self, gap: Gap) -> bool:
        return bool(gap.width < TOUCHING * self.solids[gap.body].extent.min())

    def _may_touch(self, gap: Gap) -> bool:
        if isinstance(gap.other, str):
            return self.held[gap.body] or gap.other in self.slides[gap.body]
        return self.held[gap.body] and self.held[gap.other]

    def _check_gap(self, case: Case, gap: Gap) -> None:
        body, solid = case.body[gap.body], self.solids[gap.body]
        points = solid.placed(*start_pose(body))[:, : self.dim]
        is_beyond = np.any((points.max(axis=0) <= self.low) | (points.min(axis=0) >= self.high))
        at_paddle = (
            gap.is_closed and case.waves and not case.sea and gap.other in case.waves.moving_ends
        )
        if not self._touches(gap) or (gap.is_closed and not (is_beyond or at_paddle)):
            return
        if isinstance(gap.other, int):
            other = case.body[gap.other].name
            reason = f"makes it overlap or touch body {other!r}. Move them apart, or join them"
        elif at_paddle:
            reason = f"puts the body against the tank's {gap.other}, which is a paddle. Move it"
        else:
            reason = (
                f"puts the body outside the tank or against it: the gap at its {gap.other} is "
                f"{gap.width:.3g} m. Move the body or enlarge the {'sea' if case.sea else 'domain'}"
            )
            reason += "" if is_beyond else ", or hold the body with free = []"
        position = body.position or self.dim * (0.0,)
        raise CaseError(message(f"body.{body.name}.position", position, reason))
