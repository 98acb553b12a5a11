"""New triangles for the curved walls of a 3D tank, by MMG. All is in the plan's unit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import mmgpy
import numpy as np

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.simplices import Simplices
from fefloat.geometry.skin import Skin, components, edge_lengths
from fefloat.mesh.making.mmg import run_mmg
from fefloat.mesh.making.specks import collapsed

type Nearest = Callable[[Floats, Ints], Floats]
"""From points, and a label for each, to the nearest points with those labels."""

SHARP = np.radians(35)
"""The turn between two triangles from which their edge is kept as a crease."""
_SLACK = 2.25
"""MMG's edges sag by this much less than it is told to allow."""
_LEAST_CELL = 7
"""In sags. A curve that would need smaller cells turns by 60° in each, and is only a fillet."""
_GRADATION = 1.6
"""The most that an edge may exceed its neighbour by."""
_FOLD = np.radians(3)
"""Triangles that open by less leave room only for a flat cell. MMG makes some on narrow faces."""
_UNFOLDING_ROUNDS = 3


@dataclass(frozen=True)
class Sheet:
    """Triangles in smooth faces, and the lines that part those faces or lie in a tank's side."""

    skin: Skin
    faces: Ints
    lines: Ints
    """The ends of their edges."""
    kinds: Ints
    """For each of those edges: 1 + the plane that it lies in, or a larger number for a crease."""

    @classmethod
    def of(cls, skin: Skin, owners: Ints, planes: Ints, crease: int, shortest: float) -> Self:
        """`planes` are those of the border's sides. Creases below `shortest` are left out."""
        first, second = skin.pairs.T
        sharp, ends = skin.cosines < np.cos(SHARP), skin.sides[first]
        chains = components(len(skin.points), ends[sharp])[ends[sharp, 0]]
        sharp[sharp] = (
            np.bincount(chains, edge_lengths(skin.points, ends[sharp]))[chains] > shortest
        )
        sharp |= owners[first // 3] != owners[second // 3]
        kinds = np.concatenate([1 + planes, np.full(sharp.sum(), crease)])
        return cls(skin, skin.patches(~sharp), np.concatenate([skin.border, ends[sharp]]), kinds)

    @property
    def corners(self) -> Flags:
        """The points at which lines end, meet, change their kind or turn sharply."""
        points, ends = self.skin.points, self.lines.ravel()
        along = (
            np.diff(points[self.lines], axis=1)[:, 0] / edge_lengths(points, self.lines)[:, None]
        )
        leaving, kinds = np.zeros_like(points), np.repeat(self.kinds, 2)
        np.add.at(leaving, ends, np.stack([along, -along], axis=1).reshape(-1, 3))
        count, total = (np.bincount(ends, each, len(points)) for each in (None, kinds))
        mixed = np.zeros(len(points), bool)
        mixed[ends[total[ends] != count[ends] * kinds]] = True
        turning = np.linalg.norm(leaving, axis=1) > 2 * np.sin(SHARP / 2)
        return (count > 2) | mixed | turning

    def thicknesses(self) -> Floats:
        """For each face, the least thickness of the body or of a gap over a fair part of it."""
        whole, least = self.skin, np.zeros(self.faces.max() + 1)
        for number, face in enumerate(self.skin.split(self.faces)):
            picked = face.samples(40)
            normals = np.concatenate([face.normals[picked], -face.normals[picked]])
            origins = np.tile(face.facets[picked].mean(axis=1), (2, 1)) + 1e-7 * normals
            hits, reaches = whole.tree.first_hits(origins, normals)
            reaches = np.where(hits >= 0, reaches, whole.size).reshape(2, -1).min(axis=0)
            order, areas = np.argsort(reaches), face.areas[picked].clip(face.areas.sum() / 40)
            least[number] = reaches[order][np.cumsum(areas[order]) >= 0.3 * areas.sum()][0]
        return least

    def remeshed(self, cells: Floats, sags: Floats) -> Self:
        """With edges as long as `cells` at its points, or shorter to keep each face's sag."""
        limits = [
            {
                "hmin": min(_LEAST_CELL * sag, cells.min()),
                "hmax": cells.max(),
                "hausd": _SLACK * sag,
            }
            for sag in sags
        ]
        tighter = [
            {"type": "triangle", "ref": 1 + face, **limits[face]}
            for face in np.flatnonzero(sags < sags.max()).tolist()
        ]
        load, loosest = partial(self._load, cells, tighter), limits[sags.argmax()]
        mesh = run_mmg(mmgpy.MmgMeshS, len(cells), load, **loosest, hgrad=_GRADATION, ar=100)
        triangles, faces = mesh.get_triangles_with_refs()
        lines, kinds = mesh.get_edges_with_refs()
        skin, lines = Skin(mesh.get_vertices(), triangles.astype(np.int64)), lines.astype(np.int64)
        return type(self)(skin, faces - 1, lines[kinds > 0], kinds[kinds > 0])

    def _load(self, cells: Floats, local_limits: list[dict[str, Any]], mesh: Any) -> None:
        skin = self.skin
        mesh.set_mesh_size(len(skin.points), len(skin.triangles), len(self.lines))
        mesh.set_vertices(skin.points)
        mesh.set_triangles(skin.triangles.astype(np.int32), 1 + self.faces)
        if len(self.lines):
            mesh.set_edges(self.lines.astype(np.int32), self.kinds)
            mesh.set_ridge_edges(np.arange(len(self.lines), dtype=np.int32))
        if len(corners := np.flatnonzero(self.corners).astype(np.int32)):
            mesh.set_corners(corners)
            mesh.set_required_vertices(corners)
        mesh["metric"] = cells[:, None]
        if local_limits:
            mesh.set_local_parameters(local_limits)

    def laid_on(self, true: "Sheet") -> Self:
        """With its points on the same faces and lines of the sheet that it was made from."""
        points, faces = self.skin.points.copy(), np.zeros(len(self.skin.points), np.int64)
        faces[self.skin.triangles] = self.faces[:, None]
        points = true.on_faces(points, faces)
        points[self.lines] = true.on_lines(self.skin.points[self.lines], self.kinds[:, None])
        corners = self.corners
        points[corners] = true.on_lines(self.skin.points[corners], None)
        for _ in range(_UNFOLDING_ROUNDS):
            if not len(folded := self._folded(points)):
                break
            (starts, ends), sums = self.skin.sides.T, np.zeros_like(points)
            np.add.at(sums, starts, points[ends])
            amid = sums[folded] / np.bincount(starts)[folded, None]
            points[folded] = true.on_faces(amid, faces[folded])
        return replace(self, skin=Skin(points, self.skin.triangles))

    def without_specks(self) -> Self:
        """MMG leaves a few, and `laid_on` makes others."""
        sheet, every = self, np.arange(len(self.skin.points))
        while np.any((targets := collapsed(sheet.skin, sheet.lines, sheet.corners)) != every):
            used, numbers = np.unique(targets, return_inverse=True)
            triangles, lines = numbers[sheet.skin.triangles], numbers[sheet.lines]
            whole, long = (np.diff(np.sort(each)).all(axis=1) for each in (triangles, lines))
            skin, every = Skin(sheet.skin.points[used], triangles[whole]), every[: len(used)]
            sheet = type(self)(skin, sheet.faces[whole], lines[long], sheet.kinds[long])
        return sheet

    def _folded(self, points: Floats) -> Ints:
        """The points off the lines whose triangles would lie back to back within a face."""
        moved = Skin(points, self.skin.triangles)
        pairs = moved.pairs // 3
        is_folded = (moved.cosines < -np.cos(_FOLD)) & np.equal(*self.faces[pairs.T])
        return np.setdiff1d(self.skin.triangles[pairs[is_folded]], self.lines)

    def middles(self, true: "Sheet") -> Floats:
        """For each side, the point of the true surface that lies nearest to its middle."""
        skin, count = self.skin, len(self.skin.points)
        middles = true.on_faces(skin.points[skin.sides].mean(axis=1), np.repeat(self.faces, 3))
        keys, line_keys = (np.sort(each) @ [count, 1] for each in (skin.sides, self.lines))
        order, on_line = np.argsort(line_keys), np.isin(keys, line_keys)
        line = order[np.searchsorted(line_keys, keys[on_line], sorter=order)]
        middles[on_line] = true.on_lines(skin.points[self.lines[line]].mean(1), self.kinds[line])
        return middles

    def on_lines(self, points: Floats, kinds: Ints | None) -> Floats:
        """The nearest point of a line of each one's own kind, or of any."""
        if not points.size:
            return points
        labels = self.kinds * (kinds is not None)
        nearest = _labelled_nearest(self.skin, self.lines, labels)
        own = np.broadcast_to(0 if kinds is None else kinds, points.shape[:-1]).ravel()
        return nearest(points.reshape(-1, 3), own).reshape(points.shape)

    @cached_property
    def on_faces(self) -> Nearest:
        """The nearest point of each one's own face. A thin plate's other side may be nearer."""
        return _labelled_nearest(self.skin, self.skin.triangles, self.faces)


def _labelled_nearest(skin: Skin, simplices: Ints, labels: Ints) -> Nearest:
    """One search for all labels: each label's simplices are moved far from the others'."""

    def away(labels: Ints) -> Floats:
        return 3 * skin.size * np.column_stack([labels % 32, labels // 32 % 32, labels // 1024])

    def nearest(points: Floats, own: Ints) -> Floats:
        return tree.nearest(points + away(own))[2] - away(own)

    tree = Simplices.apart(skin.points[simplices] + away(labels)[:, None])
    return nearest
