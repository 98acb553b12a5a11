"""Close a part's holes, where it is clear what is missing."""

import cmath
from dataclasses import dataclass
from functools import cached_property

import manifold3d
import numpy as np
from scipy.spatial import KDTree

from fefloat.arrays import Floats, Ints
from fefloat.geometry.findings import Findings, SurfaceError, counted, place
from fefloat.geometry.repair.intent import Intent
from fefloat.geometry.skin import Skin, loops

SMALL_HOLE = {"flat": 0.05, "bent": 0.02}
"""The share of the area up to which any hole is closed."""
_FLAT = 1e-3
"""How far a flat border may leave its plane, as a share of its size."""
_FACING = 0.8
"""The cosine up to which an opening faces a direction."""


@dataclass(frozen=True)
class Opening:
    """Rings of a part's points around one opening, in the sense of the face that is missing."""

    part: Skin
    rings: list[list[int]]

    @cached_property
    def sides(self) -> Ints:
        """The ends of the border's edges."""
        return np.concatenate([np.column_stack([ring, np.roll(ring, -1)]) for ring in self.rings])

    @cached_property
    def border(self) -> Floats:
        """The border's points."""
        return self.part.points[self.sides[:, 0]]

    @cached_property
    def area_vector(self) -> Floats:
        """The missing face's normal times its area, as seen along that normal."""
        starts, stops = self.part.points[self.sides.T] - self.border.mean(axis=0)
        return np.cross(starts, stops).sum(axis=0) / 2

    @property
    def normal(self) -> Floats:
        """Of the missing face."""
        area = np.linalg.norm(self.area_vector)
        return self.area_vector / area if area > 1e-14 * self.part.size**2 else np.eye(3)[0]

    @property
    def is_flat(self) -> bool:
        """Whether the border lies in one plane."""
        return bool(np.ptp(self.border @ self.normal) < _FLAT * np.ptp(self.border, axis=0).max())

    def lies_in(self, outer: "Opening") -> bool:
        """Whether this is the inner border of the other, as around a moonpool."""
        if self.normal @ outer.normal > -0.95:
            return False
        own, others = self.border @ outer.axes, outer.border @ outer.axes
        slack = np.array([0, 0, _FLAT * self.part.size])
        low, high = others.min(axis=0) - slack, others.max(axis=0) + slack
        return bool(np.all((own > low) & (own < high)))

    @property
    def axes(self) -> Floats:
        """Right-handed axes, as columns, of which the last is the normal."""
        first = np.cross(self.normal, np.eye(3)[np.argmin(abs(self.normal))])
        first /= np.linalg.norm(first)
        return np.column_stack([first, np.cross(self.normal, first), self.normal])

    @cached_property
    def cap(self) -> Skin:
        """Triangles across it, between the part's own points."""
        polygons = [self.part.points[ring] @ self.axes[:, :2] for ring in self.rings]
        triangles = manifold3d.triangulate(polygons, allow_convex=False)
        if not self.is_flat:  # A deck with sheer has to run from side to side.
            triangles = _delaunay(np.concatenate(polygons) @ [1, 1j], triangles)
        return Skin(self.part.points, self.sides[:, 0][triangles])

    @property
    def bulge(self) -> float:
        """The volume between the cap and a fan from the border's middle. A flat border has none."""
        return float(np.linalg.det(self.cap.facets - self.border.mean(axis=0)).sum()) / 6


def openings_of(part: Skin) -> list[Opening]:
    """Those of a part whose triangles face one way."""
    rings = [Opening(part, [ring]) for ring in loops(part.border[:, ::-1])]
    openings: list[Opening] = []
    for ring in sorted(rings, key=lambda ring: -np.linalg.norm(ring.area_vector)):
        outer = next((n for n, each in enumerate(openings[:50]) if ring.lies_in(each)), None)
        if outer is None:
            openings.append(ring)
        else:
            openings[outer] = Opening(part, openings[outer].rings + ring.rings)
    return openings


def capped(part: Skin, openings: list[Opening]) -> Skin:
    """With every opening closed, whatever it is."""
    caps = [opening.cap.triangles for opening in openings]
    return Skin(part.points, np.concatenate([part.triangles, *caps])) if caps else part


def closed(part: Skin, whole: Skin, intent: Intent, findings: Findings) -> Skin:
    """A part that faces outward, with its deck and its small holes closed."""
    openings, holes, raised = openings_of(part), [], []
    for opening in openings:
        is_deck = any(_is_end(opening, up) for up in (intent.up, np.eye(3)[2]))
        if is_deck and (height := _freeboard(opening, whole, intent, findings)):
            raised.append((opening, height))
        elif is_deck:
            what = f"closed the open deck of {opening.cap.areas.sum():.3g} m² at its edge"
            findings.repairs.append(f"{what} (volume now {capped(part, openings).volume:.4g} m³)")
        elif _is_plain(opening, whole) or (intent.held and _is_end(opening, -intent.up)):
            holes.append(opening)
        else:
            share = opening.cap.areas.sum() / whole.areas.sum()
            reason = (
                f"is not watertight: it has an opening of {share:.0%} of its area around "
                "{place}, which is neither a deck nor a plane of symmetry. Close it in the file"
            )
            raise SurfaceError.at(whole, part.points[opening.sides], reason)
    if holes:
        where = place(holes[0].border.mean(axis=0), whole.size)
        what = f"closed {counted(len(holes), 'hole')}, the largest at {where}"
        findings.mended(what, sum(hole.bulge for hole in holes), whole.size)
    skin = capped(part, [each for each in openings if all(each is not o for o, _ in raised)])
    for opening, height in raised:
        skin = _raised(skin, opening, height * intent.up)
        volume = height * float(opening.area_vector @ intent.up)
        what = f"raised its open edge by {height:.3g} m, and closed it"
        findings.repaired(what, volume, whole.size)
        findings.has_raised_deck = True
    return skin


def _delaunay(places: np.ndarray, triangles: Ints) -> Ints:
    """Lawson's flips on anticlockwise triangles between complex places."""
    apex = {
        (a, b): c
        for row in triangles.tolist()
        for a, b, c in (row, row[1:] + row[:1], row[2:] + row[:2])
    }
    doubtful, at = list(apex), places.tolist()

    def angle(a: int, b: int, seen_from: int) -> float:
        return cmath.phase((at[b] - at[seen_from]) * (at[a] - at[seen_from]).conjugate())

    while doubtful:
        a, b = doubtful.pop()
        if (a, b) in apex and (b, a) in apex:
            c, d = apex[a, b], apex[b, a]
            if angle(a, b, c) + angle(b, a, d) > np.pi + 1e-9 and (c, d) not in apex:
                del apex[a, b], apex[b, a]
                apex |= {(a, d): c, (d, c): a, (c, a): d, (b, c): d, (c, d): b, (d, b): c}
                doubtful += [(a, d), (c, a), (b, c), (d, b)]
    return np.array([(a, b, c) for (a, b), c in apex.items() if a < min(b, c)])


def _is_end(opening: Opening, direction: Floats) -> bool:
    """Whether an opening is all that lies at the part's end in a direction, as a deck is."""
    heights, border = opening.part.points @ direction, opening.border @ direction
    reaches_end = border.max() > heights.max() - 0.02 * np.ptp(heights)
    is_deck_edge = len(opening.border) > 3 and not _continues_a_face(opening)
    return bool(opening.normal @ direction > _FACING and reaches_end and is_deck_edge)


def _is_plain(opening: Opening, whole: Skin) -> bool:
    share = opening.cap.areas.sum() / whole.areas.sum()
    is_small = share < SMALL_HOLE["flat" if opening.is_flat else "bent"]
    is_clear = len(opening.border) == 3 or _continues_a_face(opening)
    return bool(is_small) or is_clear or _is_a_joint(opening, whole)


def _is_a_joint(opening: Opening, whole: Skin) -> bool:
    """Whether other faces go on from most of its border, as they do at a bulkhead."""
    branches = whole.points[whole.sides[whole.uses > 2]].mean(axis=1)
    middles = opening.part.points[opening.sides].mean(axis=1)
    return bool(np.mean(KDTree(branches).query(middles)[0] == 0) > 0.5)


def _continues_a_face(opening: Opening) -> bool:
    """Whether a flat opening lies in the plane of a triangle beside it."""
    part, sides = opening.part, np.flatnonzero(opening.part.uses == 1)
    beside = sides[np.isin(part.sides[sides], opening.sides).all(axis=1)] // 3
    return opening.is_flat and bool(np.any(part.normals[beside] @ opening.normal > 0.999))


def _freeboard(deck: Opening, whole: Skin, intent: Intent, findings: Findings) -> float:
    """How far to raise the border of a deck."""
    if deck.normal @ intent.up < _FACING:
        return 0.0
    if intent.freeboard is not None:
        return intent.freeboard
    heights, keel = deck.border @ intent.up, (whole.points @ intent.up).min()
    if not intent.is_waterline(heights, heights.max() - keel):
        return 0.0
    height = float(f"{min((heights.max() - keel) / 2, whole.size / 4):.2g}")
    warning = (
        f"ends at its waterline, so its open edge was raised by {height:g} m and closed. "
        "Set its freeboard to the real height of the deck, or to 0 to close it where it is."
    )
    if warning not in findings.warnings:
        findings.warnings.append(warning)
    return height


def _raised(skin: Skin, opening: Opening, rise: Floats) -> Skin:
    """With a wall on an opening's border, and the cap on top of that."""
    border, above = np.unique(opening.sides), np.zeros(len(skin.points), np.int64)
    above[border] = len(skin.points) + np.arange(len(border))
    start, stop = opening.sides.T
    wall = [(start, stop, above[stop]), (start, above[stop], above[start])]
    triangles = [skin.triangles, *map(np.column_stack, wall), above[opening.cap.triangles]]
    return Skin(
        np.concatenate([skin.points, skin.points[border] + rise]), np.concatenate(triangles)
    )
