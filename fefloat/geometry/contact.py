"""Where a body's skin faces another across a narrow gap, and the seal that fills that gap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.geometry.meshdata import EDGES, HALVES
from fefloat.geometry.simplices import Simplices
from fefloat.geometry.solid import Pose, Solid, area_vectors

type Partner = Callable[[Floats], tuple[Floats, Flags]]
"""For points in the tank's axes: the nearest on its skin, and whether they lie inside it."""

FACING = 0.5
"""The cosine of the angle from its normal within which a skin faces its partner."""
BITE = 0.02
"""How far a seal reaches into both, as a share of its width. It leaves no hairline."""
_HALVINGS, _BISECTIONS, _SPLITS, _CHORDS = 3, 10, 6, 24


def body_partner(solid: Solid, pose: Pose) -> Partner:
    """A body in a pose."""
    placed = Solid(solid.placed(*pose), solid.skin, solid.moments)
    tree = Simplices(placed.points, placed.skin)

    def nearest(points: Floats) -> tuple[Floats, Flags]:
        found = tree.nearest(points)[2]
        low, high = placed.points.min(axis=0), placed.points.max(axis=0)
        is_inside = np.all((low <= points) & (points <= high), axis=1)
        if is_inside.any():
            is_inside[is_inside] = placed.contains(points[is_inside])
        return found, is_inside

    return nearest


def distances(partner: Partner, points: Floats) -> Floats:
    """From points of any shape. They are zero inside it."""
    nearest, is_inside = partner(flat := points.reshape(-1, 3))
    return np.reshape(np.linalg.norm(nearest - flat, axis=1) * ~is_inside, points.shape[:-1])


@dataclass(frozen=True)
class Contact:
    """The facets of a skin that lie inside a partner, or face it from less than `width`."""

    facets: Floats
    """In the tank's axes, shaped (count, dim, 3)."""
    inside: Partner
    partner: Partner
    width: float

    @classmethod
    def of(cls, solid: Solid, pose: Pose, partner: Partner, width: float) -> Self:
        """Facets at its rim are halved, and then shrunk to it."""
        points = solid.placed(*pose)
        is_near = (distances(partner, points) < 2 * width)[solid.skin].any(axis=1)
        whole = cls(points[solid.skin[is_near]], body_partner(solid, pose), partner, width)
        facets, kept, dim = whole.facets, [], solid.dim
        for halving in range(_HALVINGS + 1):
            is_hidden = whole._across(facets, facets)[2]
            kept.append(facets[is_hidden.all(axis=1)])
            is_cut = is_hidden.any(axis=1) & ~is_hidden.all(axis=1)
            facets, is_hidden = facets[is_cut], is_hidden[is_cut]
            if halving < _HALVINGS:
                nodes = np.hstack([facets, facets[:, EDGES[dim - 1]].mean(axis=2)])
                facets = nodes[:, HALVES[nodes.shape[1]]].reshape(-1, dim, 3)
        kept.append(whole._shrunk(facets, is_hidden))
        facets = np.concatenate(kept)
        facets = facets[np.linalg.norm(area_vectors(facets), axis=1) > 1e-9 * width ** (dim - 1)]
        return cls(facets, whole.inside, partner, width)

    def seals(self) -> list[Floats]:
        """Convex pieces that fill the gap, each as points that it is the hull of."""
        near, far, _ = self._across(self.facets, self.facets)
        return list(self._pieces(np.hstack([near, far]), _SPLITS)) if len(near) else []

    def _across(self, facets: Floats, points: Floats) -> tuple[Floats, Floats, Flags]:
        """For points on facets: one just in the skin, one just in the partner, and if hidden."""
        normals, bite = _unit(area_vectors(facets))[:, None], BITE * self.width
        near = points - bite * normals
        nearest, is_inside = self.partner(near.reshape(-1, 3))
        way, is_inside = nearest.reshape(near.shape) - near, is_inside.reshape(near.shape[:2])
        is_facing = (_unit(way) * normals).sum(axis=2) > FACING
        is_close = np.linalg.norm(way, axis=2) < self.width + bite
        far = near + ~is_inside[..., None] * (way + bite * _unit(way))
        return near, far, is_inside | (is_facing & is_close)

    def _shrunk(self, facets: Floats, is_hidden: Flags) -> Floats:
        """Each corner that is not hidden goes toward one that is, until it is too."""
        good = facets[np.arange(len(facets)), is_hidden.argmax(axis=1)][:, None] + 0 * facets
        good, bad = np.where(is_hidden[..., None], facets, good), facets
        for _ in range(_BISECTIONS if len(facets) else 0):
            holds = self._across(facets, middle := (good + bad) / 2)[2][..., None]
            good, bad = np.where(holds, middle, good), np.where(holds, bad, middle)
        return good

    def _pieces(self, groups: Floats, splits: int) -> Iterator[Floats]:
        """Split until no piece spans open water, such as that between two knuckles."""
        points, centres = groups.reshape(-1, 3), groups.mean(axis=1)
        some = centres[np.linspace(0, len(centres) - 1, _CHORDS).astype(int)]
        ends = np.array(list(combinations(some, 2)))
        chords = np.concatenate([[share, 1 - share] @ ends for share in (0.25, 0.5, 0.75)])
        away = np.minimum(distances(self.inside, chords), distances(self.partner, chords))
        along = centres[:, np.ptp(centres, axis=0).argmax()]
        is_low = along < (along.min() + along.max()) / 2
        if away.max() < self.width or not (splits and is_low.any()):
            yield points
            return
        yield from self._pieces(groups[is_low], splits - 1)
        yield from self._pieces(groups[~is_low], splits - 1)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
