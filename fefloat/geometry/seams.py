"""Jointed bodies that touch, or nearly: the mesh goes around both, and stretches at their seam.

One of the two holds the seam. The other gives: near the seam its nodes lag behind it. Where the
joint moves its skin along itself, as that of a spar or of a round foot, the shape stays exact.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fefloat.arrays import Flags, Floats, as_vector
from fefloat.case import Case, Joint
from fefloat.case.tank import BOX_SIDES
from fefloat.geometry.contact import Contact, Partner, body_partner, distances
from fefloat.geometry.floor import floor_heights
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.skin import sharp_points
from fefloat.geometry.solid import Gap, Pose, Solid, area_vectors, wet_parts

if TYPE_CHECKING:
    from fefloat.geometry.layout import Geometry

NARROW = 0.1
"""As a share of the thinner moving body's thickness. A slot that is ten times longer than wide
lets little through."""
FILLED = 2.0
"""In those widths: how far a gap that is closed anyway is filled, so that no wedge is left."""
ALONG_ITSELF = 0.3
"""The sine of the angle below which a skin counts as moving along itself."""
GROUND: Pose = (np.zeros(3), np.eye(3))


@dataclass(frozen=True)
class Seam:
    """Between a body and another, or a side of the tank. Bodies go by number, and sides by name."""

    joint: str
    rim: int
    """The body whose edge bounds the gap. The seal goes on from its skin."""
    other: int | str
    holder: int | str
    width: float
    """Up to which the gap is filled."""
    gap: float
    """The least at the start."""
    reach: tuple[float, float]
    """How far from the seam the giver's nodes lag, behind the `divide` and ahead of it."""
    divide: Floats
    """In the holder's axes: the gap's middle, and a slider's axis."""
    pivot: Floats | None
    """A hinge that stands still."""
    push: Floats
    """The force and the torque on `rim` of a unit pressure in the wet gap, in the holder's axes."""
    still: Floats
    """The same for a pressure that equals the depth."""

    @property
    def giver(self) -> int | str:
        """The one that does not hold the seam."""
        return self.other if self.holder == self.rim else self.rim

    def joins(self, gap: Gap) -> bool:
        """Whether it closes a gap."""
        return {gap.body, gap.other} == {self.rim, self.other} and gap.width < self.width

    def loads(self, wrench: Floats, poses: Sequence[Pose]) -> Floats:
        """Its `push` or `still` on each body, about that body's origin, shaped (bodies, 6)."""
        origin, turn = GROUND if isinstance(self.holder, str) else poses[self.holder]
        loads, (force, torque) = np.zeros((len(poses), 6)), wrench.reshape(2, 3) @ turn.T
        for body, sign in ((self.rim, 1), (self.other, -1)):
            if isinstance(body, int):
                arm = origin - poses[body][0]
                loads[body] = sign * np.append(force, torque + np.cross(arm, force))
        return loads

    def describe(self, names: Sequence[str]) -> str:
        """For the user."""
        rim, other, giver = (
            f"the tank's {each}" if isinstance(each, str) else repr(names[each])
            for each in (self.rim, self.other, self.giver)
        )
        state = f"are {self.gap:.3g} m apart" if self.gap > 0.01 * self.width else "touch"
        within = f" within {max(self.reach):.3g} m of the seam" * isinstance(self.giver, int)
        return (
            f"{rim} and {other} {state}. The gap is sealed where it is below {self.width:.3g} m, "
            f"so no water flows through it. The mesh on {giver} stretches{within}"
        )


def seams_of(geometry: "Geometry", case: Case) -> list[Seam]:
    """`case` has the bodies at the poses that its joints refer to."""
    if geometry.given or not case.joint:
        return []
    poses, seams = [start_pose(body) for body in case.body], dict[frozenset[int | str], Seam]()
    gaps = {frozenset((gap.body, gap.other)): gap for gap in geometry.gaps(poses)}
    for joint in case.joint:
        for body, other in _pairs(geometry, case, joint):
            gap = gaps[pair := frozenset((body, other))]
            if not gap.is_closed and (seam := _seam(geometry, poses, joint, body, other, gap)):
                seams.setdefault(pair, seam)
    return list(seams.values())


def seals_of(geometry: "Geometry", poses: Sequence[Pose]) -> dict[int, list[Floats]]:
    """By body: points in the tank's axes, whose convex hulls fill its gaps."""
    seals: dict[int, list[Floats]] = {}
    for seam in geometry.seams:
        contact = _contact(geometry, poses, seam.rim, seam.other, seam.width)
        seals.setdefault(seam.rim, []).extend(contact.seals())
    return seals


def _pairs(geometry: "Geometry", case: Case, joint: Joint) -> Iterator[tuple[int, int | str]]:
    """A moving body, and what it may meet. One that is jointed to the ground may meet all of it."""
    names = [body.name for body in case.body]
    ends = [names.index(name) for name in (joint.body, joint.to) if name]
    moving = [end for end in ends if not geometry.held[end] and geometry.shapes[end]]
    if len(moving) == 2:
        yield moving[0], moving[1]
    elif moving and all(geometry.held[end] for end in ends if end not in moving):
        held = (n for n, is_held in enumerate(geometry.held) if is_held and geometry.shapes[n])
        sides = () if geometry.domain.radius else sum(BOX_SIDES[geometry.dim], ())
        yield from ((moving[0], other) for other in (*held, *sides) if other != "top")


def _seam(
    geometry: "Geometry",
    poses: Sequence[Pose],
    joint: Joint,
    body: int,
    other: int | str,
    gap: Gap,
) -> Seam | None:
    solids = {n: s for n in (body, other) if isinstance(n, int) and (s := geometry.meshed(n))}
    thinnest = min(_thickness(solid) for n, solid in solids.items() if not geometry.held[n])
    narrow = max(NARROW * thinnest if joint.seal is None else joint.seal, 2e-3 * thinnest)
    width, sunk = FILLED * narrow, thinnest if other == "bottom" else narrow
    if not -sunk < gap.width < narrow:
        return None
    pairs = [(body, other)] + ([(other, body)] if isinstance(other, int) else [])
    contacts = {n: _contact(geometry, poses, n, partner, width) for n, partner in pairs}
    rim = max(contacts, key=lambda n: _edginess(solids[n], poses[n], contacts[n]))
    if not len(contacts[rim].facets):
        return None
    facets = contacts[rim].facets
    divide = np.array([facets.mean(axis=(0, 1)), as_vector(joint.axis) * (joint.type == "slider")])
    free = {n: _free_lengths(solids[n], poses[n], c, joint, divide) for n, c in contacts.items()}
    if isinstance(other, str):
        gives = _slides_along(geometry, joint, other)
    else:
        gives = bool(free[other].max() > 2 * max(free[body].max(), width))
    giver, holder = (other, body) if gives else (body, other)
    is_grounded = isinstance(other, str) or geometry.held[other]
    origin, turn = GROUND if isinstance(holder, str) else poses[holder]
    reach = (0, 0) if isinstance(giver, str) else free[giver].clip(_thickness(solids[giver]))
    return Seam(
        joint.name,
        rim,
        other if rim == body else body,
        holder,
        width,
        max(gap.width, 0.0),
        (float(reach[0]), float(reach[1])),
        (divide - [origin, 0 * origin]) @ turn,
        as_vector(joint.position) if is_grounded and joint.type == "hinge" else None,
        *(_wrenches(geometry, facets, origin).reshape(4, 3) @ turn).reshape(2, 6),
    )


def _thickness(solid: Solid) -> float:
    """A ball's radius, or one and a half times a plate's thickness."""
    return 3 * solid.moments.volume / solid.area


def _contact(
    geometry: "Geometry", poses: Sequence[Pose], body: int, other: int | str, width: float
) -> Contact:
    solid, met = (geometry.meshed(n) if isinstance(n, int) else None for n in (body, other))
    assert solid
    partner = body_partner(met, poses[int(other)]) if met else _side(geometry, str(other))
    return Contact.of(solid, poses[body], partner, width)


def _side(geometry: "Geometry", name: str) -> Partner:
    axis, is_high = divmod(sum(BOX_SIDES[geometry.dim], ()).index(name), 2)

    def nearest(points: Floats) -> tuple[Floats, Flags]:
        found = points.copy()
        found[:, axis] = (geometry.high if is_high else geometry.low)[axis]
        if name == "bottom" and geometry.domain.floor:
            found[:, axis] = floor_heights(geometry.domain, points[:, 0])
        return found, (points[:, axis] > found[:, axis]) == bool(is_high)

    return nearest


def _edginess(solid: Solid, pose: Pose, contact: Contact) -> float:
    """The share of a skin's points at the gap that lie on its sharp edges."""
    is_near = distances(contact.partner, solid.placed(*pose)) < contact.width
    edges = is_near[sharp_points(solid.points, solid.skin, np.radians(30))]
    return int(edges.sum()) / max(int(is_near.sum()), 1) if len(contact.facets) else -1.0


def _motion(joint: Joint, points: Floats) -> Floats:
    """The velocities that a joint allows."""
    axis = as_vector(joint.axis or (0, 0, 1))
    if joint.type == "slider":
        return axis + 0 * points
    return np.cross(axis, points - as_vector(joint.position))


def _free_lengths(
    solid: Solid, pose: Pose, contact: Contact, joint: Joint, divide: Floats
) -> Floats:
    """How far from the gap the joint moves a skin only along itself, to each side."""
    points = solid.placed(*pose)
    facets, away = points[solid.skin], distances(contact.partner, points)[solid.skin]
    areas, ways = area_vectors(facets), _motion(joint, facets.mean(axis=1))
    sizes = np.linalg.norm(areas, axis=1) * np.linalg.norm(ways, axis=1)
    sweeps = abs((areas * ways).sum(axis=1)) > ALONG_ITSELF * sizes
    sweeps &= away.max(axis=1) > contact.width
    ahead = (facets[:, 0] - divide[0]) @ divide[1]
    return np.array([away[sweeps & (s * ahead >= 0)].min(initial=away.max()) for s in (-1, 1)])


def _slides_along(geometry: "Geometry", joint: Joint, side: str) -> bool:
    axis = sum(BOX_SIDES[geometry.dim], ()).index(side) // 2
    ways = _motion(joint, np.eye(3) + as_vector(joint.position))
    is_flat = not (side == "bottom" and geometry.domain.floor)
    return bool(is_flat and abs(ways[:, axis]).max() < 1e-6 * abs(ways).max())


def _wrenches(geometry: "Geometry", facets: Floats, origin: Floats) -> Floats:
    """Of a unit pressure on the wet ones, and of one that equals their depth."""
    up, level = geometry.dim - 1, geometry.level
    if level is not None:
        facets = wet_parts(facets, level - facets[..., up])
    areas, middles = -area_vectors(facets), facets.mean(axis=1)
    wrenches = np.hstack([areas, np.cross(middles - origin, areas)])
    return np.array([np.ones(len(areas)), (level or 0.0) - middles[:, up]]) @ wrenches
