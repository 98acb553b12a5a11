"""A whole mesh as plain arrays: what gmsh makes, and what a checkpoint keeps."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Floats, Ints
from fefloat.geometry.curved import moments, quadrature
from fefloat.geometry.rails import Rails
from fefloat.geometry.session import elements, gmsh, merge_msh, nodes, session
from fefloat.geometry.skin import row_labels
from fefloat.geometry.solid import Pose, Solid, boundary, compact

_FROM_GMSH_ORDER = {6: [0, 1, 2, 4, 5, 3], 10: [0, 1, 2, 3, 8, 9, 5, 7, 6, 4]}
EDGES = {
    1: np.array([[0, 1]]),
    2: np.array([[1, 2], [0, 2], [0, 1]]),
    3: np.array([[2, 3], [1, 3], [1, 2], [0, 3], [0, 2], [0, 1]]),
}
"""The corners between which the further nodes of a simplex of second order lie."""
HALVES = {
    3: [[0, 2], [2, 1]],
    6: [[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]],
    10: [
        [0, 9, 8, 7],
        [9, 1, 6, 5],
        [8, 6, 2, 4],
        [7, 5, 4, 3],
        *([9, 4, *side] for side in ([8, 7], [7, 5], [5, 6], [6, 8])),
    ],
}
"""By its number of nodes: a simplex of second order as straight ones of half its size."""

MIRROR = "Mirror"
"""How the names of symmetry planes start. Capitals keep them apart from the sides."""
FLOOR = "Floor"
"""The patch of a floor where it is above the tank's bottom."""
SURFACE = "Surface"
"""The patch of the water's surface, in a mesh that ends there."""


def body_patch(number: int) -> str:
    """The name of the boundary patch of a body. No side can have it."""
    return f"Body {number}"


@dataclass(frozen=True)
class MeshData:
    """Simplices of first or second order, and the named patches of their boundary."""

    points: Floats
    """Shaped (count, dim)."""
    cells: Ints
    """Nodes in DOLFINx's order, corners first."""
    patches: dict[str, Ints]
    """The corners of each patch's facets."""
    layers: dict[str, Ints] = field(default_factory=dict)
    """The thin cells on a body, by its patch."""
    rails: dict[str, Rails] = field(default_factory=dict)
    """In a mesh that ends at the water's surface, by each body's patch."""

    @classmethod
    def from_gmsh(cls, dim: int, entities: dict[str, list[int]], unit: float = 1.0) -> Self:
        """The present model's mesh, with the gmsh entities of each patch."""
        cells = elements(dim)
        cells = cells[:, _FROM_GMSH_ORDER.get(cells.shape[1], slice(None))]
        used = np.unique(cells)
        patches = {
            name: np.concatenate([elements(dim - 1, tag)[:, :dim] for tag in tags])
            for name, tags in entities.items()
            if tags
        }
        return cls(
            nodes()[used, :dim] * unit,
            np.searchsorted(used, cells),
            {name: np.searchsorted(used, facets) for name, facets in patches.items()},
        )

    @classmethod
    def read(cls, path: Path, dim: int, bodies: list[str]) -> Self:
        """A user's `.msh` file. Its physical groups name the sides and the `bodies`."""
        renamed = {name.lower(): body_patch(number) for number, name in enumerate(bodies)}
        with session():
            merge_msh(path)
            entities = {}
            for group in gmsh.model.getPhysicalGroups(dim - 1):
                name = gmsh.model.getPhysicalName(*group).lower()
                entities[renamed.get(name, name)] = list(
                    gmsh.model.getEntitiesForPhysicalGroup(*group)
                )
            data = cls.from_gmsh(dim, entities)
        named = sum(map(len, data.patches.values()))
        count = len(boundary(data.points_3d, data.cells[:, : dim + 1]))
        if named != count or "" in data.patches:
            raise ValueError(
                f"has {count} boundary facets, and {named} in physical groups. "
                "Put each in exactly one named group"
            )
        return data

    @property
    def dim(self) -> int:
        """2 or 3."""
        return int(self.points.shape[1])

    @property
    def points_3d(self) -> Floats:
        """The points with three coordinates."""
        return np.pad(self.points, ((0, 0), (0, 3 - self.dim)))

    @property
    def ends(self) -> Ints:
        """The two vertices between which each point lies. A vertex has itself twice."""
        ends = np.arange(len(self.points)).repeat(2).reshape(-1, 2)
        if self.cells.shape[1] > self.dim + 1:
            ends[self.cells[:, self.dim + 1 :]] = self.cells[:, EDGES[self.dim]]
        return ends

    def nearest(self, places: Floats) -> Ints:
        """The point that is nearest to each of some places."""
        if not len(places):
            return np.zeros(0, np.int64)
        return np.asarray(KDTree(self.points).query(places)[1], np.int64)

    def hull(self, patch: str) -> Ints:
        """All nodes of a patch's facets, in DOLFINx's order and facing into the fluid."""
        dim, count, on_patch = self.dim, len(self.points), np.zeros(len(self.points), bool)
        on_patch[self.patches[patch]] = True
        cells = self.cells[on_patch[self.cells[:, : dim + 1]].sum(axis=1) >= dim]
        facets = boundary(self.points_3d, cells[:, : dim + 1])[:, ::-1]
        labels = row_labels(np.sort(np.concatenate([facets, self.patches[patch]])))
        facets = facets[np.isin(labels[: len(facets)], labels[len(facets) :])]
        if cells.shape[1] == dim + 1:
            return facets
        keys = (np.sort(cells[:, EDGES[dim]]) @ [count, 1]).ravel()
        order, wanted = np.argsort(keys), np.sort(facets[:, EDGES[dim - 1]]) @ [count, 1]
        middles = cells[:, dim + 1 :].ravel()[order[np.searchsorted(keys, wanted, sorter=order)]]
        return np.column_stack([facets, middles])

    def solid(self, patch: str, pose: Pose) -> Solid:
        """The body that a patch encloses, in its own axes."""
        points, facets = compact((self.points_3d - pose[0]) @ pose[1], self.hull(patch))
        exact = moments(*quadrature(points[facets], self.dim), self.dim)
        if facets.shape[1] > self.dim:
            facets = facets[:, HALVES[facets.shape[1]]].reshape(-1, self.dim)
        return Solid.fitted(points, facets, exact)
