"""A whole mesh as plain arrays: what gmsh makes, and what a checkpoint keeps."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.files import gmsh_errors
from fefloat.geometry.session import elements, gmsh, nodes, session
from fefloat.geometry.solid import Moments, Solid, boundary, compact

_FROM_GMSH_ORDER = {6: [0, 1, 2, 4, 5, 3], 10: [0, 1, 2, 3, 8, 9, 5, 7, 6, 4]}

MIRROR = "Mirror"
"""How the names of symmetry planes start. Capitals keep them apart from the sides."""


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
        with session(), gmsh_errors():
            gmsh.merge(str(path))
            entities = {}
            for group in gmsh.model.getPhysicalGroups(dim - 1):
                name = gmsh.model.getPhysicalName(*group).lower()
                entities[renamed.get(name, name)] = list(
                    gmsh.model.getEntitiesForPhysicalGroup(*group)
                )
            data = cls.from_gmsh(dim, entities)
        named = sum(map(len, data.patches.values()))
        count = len(data._boundary())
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

    def solid(self, patch: str, position: Floats, rotation: Floats) -> Solid:
        """The body that a patch encloses, in its own axes."""
        facets = self._boundary()
        skin = facets[np.isin(facets, self.patches[patch]).all(axis=1), ::-1]
        points, skin = compact((self.points_3d - position) @ rotation, skin)
        return Solid(points, skin, Moments.inside(points[skin]))

    def _boundary(self) -> Ints:
        return boundary(self.points_3d, self.cells[:, : self.dim + 1])
