"""Cylindrical members, such as columns and braces."""

from dataclasses import dataclass

import manifold3d
import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.geometry.findings import Findings, counted
from fefloat.geometry.repair.union import united
from fefloat.geometry.skin import Skin

SIDES = 64
MEETS = 0.25
"""An end meets another part if it lies within this share of its radius from it."""
LONGEST_REACH = 4.0
"""How far an end may be lengthened into that part, in radii."""


@dataclass(frozen=True)
class Cylinder:
    """A member between two points."""

    ends: Floats
    radius: float

    @property
    def axes(self) -> Floats:
        """Rows: two directions across it, of which the first is level, and the one along it."""
        along = (self.ends[1] - self.ends[0]) / np.linalg.norm(self.ends[1] - self.ends[0])
        level = np.cross([0, 0, 1], along) if abs(along[2]) < 1 - 1e-9 else np.eye(3)[0]
        level /= np.linalg.norm(level)
        return np.array([level, np.cross(along, level), along])

    def contains(self, points: Floats) -> Flags:
        """Which points lie inside it."""
        x, y, z = self.axes @ (points - self.ends[0]).T
        length = np.linalg.norm(self.ends[1] - self.ends[0])
        return np.asarray((np.hypot(x, y) < self.radius) & (z > 0) & (z < length))

    def skin(self, sides: int = SIDES) -> Skin:
        """A prism with the cylinder's volume."""
        turn, length = 2 * np.pi / sides, np.linalg.norm(self.ends[1] - self.ends[0])
        radius = self.radius * np.sqrt(turn / np.sin(turn))
        unit = Skin.of(manifold3d.Manifold.cylinder(1.0, 1.0, 1.0, sides))
        points = self.ends[0] + unit.points * [radius, radius, length] @ self.axes
        return Skin(points, unit.triangles)


def with_members(hull: Skin | None, members: list[Cylinder], findings: Findings) -> Skin:
    """The union of a hull, if there is one, and members."""
    given = [member.skin() for member in members] + ([hull] if hull else [])
    solids, joined, count = [part.manifold() for part in given], list(given), 0
    for number, member in enumerate(members):
        others = solids[:number] + solids[number + 1 :]
        moves = [_reach(member, end, others) for end in (0, 1)]
        joined[number] = Cylinder(member.ends + moves, member.radius).skin()
        count += int(np.any(moves, axis=1).sum())
    skin = united(joined, findings, tell=False)
    if count:
        before = manifold3d.Manifold.batch_boolean(solids, manifold3d.OpType.Add).volume()
        what = f"lengthened {counted(count, 'end')} of members into the parts that they touch"
        findings.repaired(what, skin.volume - before, skin.size)
    return skin


def _reach(member: Cylinder, end: int, others: list[manifold3d.Manifold]) -> Floats:
    """The move that buries as much of an end as can be. A flat end leaves a crevice on a curve."""
    axes, radius = member.axes, member.radius
    outward, turns = axes[2] * (2 * end - 1), np.linspace(0, 2 * np.pi, 24, endpoint=False) + 0.1
    circle = np.column_stack([np.cos(turns), np.sin(turns)]) @ axes[:2]
    ring = member.ends[end] + 1.02 * radius * circle
    reaches = radius * np.linspace(0, LONGEST_REACH, 41)
    near = MEETS * radius * np.concatenate([np.eye(3), -np.eye(3), [outward]])

    def are_buried(points: Floats, solids: list[manifold3d.Manifold]) -> Flags:
        windings = [solid.winding_number(points.reshape(-1, 3)) for solid in solids]
        return np.any(windings, axis=0).reshape(points.shape[:-1])

    met = [solid for solid in others if are_buried(member.ends[end] + near, [solid]).any()]
    if not met:
        return np.zeros(3)
    buried = are_buried(ring + (reaches[:, None, None] + 1e-3 * radius) * outward, met).mean(axis=1)
    best = int(buried.argmax())
    if best == 0 or buried[best] < 0.4:
        return np.zeros(3)
    has_room = buried[best + 1 : best + 2].sum() == buried[best]
    return reaches[best + int(has_room)] * outward
