"""The top of a mesh that follows the water's surface.

The walls alone move the mesh as if its top were free. To that comes a shift which puts the top's
nodes at the water's heights, and the hulls' nodes on their rails. Thin cells go with the nearest
node of their hull, and a harmonic extension takes the shift to all other vertices.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Floats, Ints
from fefloat.geometry.meshdata import SURFACE
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.harmonic import Extension
from fefloat.mesh.moving.sliding import Pose, Slide
from fefloat.parallel import total


class _Hull(NamedTuple):
    """A slide, and this rank's share in it. Dofs are those of the quadratic space."""

    slide: Slide
    rows: Ints
    """Those of the coordinates that lie on the hull or in its thin cells."""
    leaders: Ints
    """The node of the rails that each follows."""
    dofs: Ints
    places: Ints
    """The owned dofs on the waterline, and their places in it."""


class Top:
    """`origins` are the bodies' as the mesh was made. `held` lists the patches that hold each axis."""

    def __init__(
        self, grid: Grid, origins: Mapping[str, Floats], held: list[list[str]], parents: Ints
    ) -> None:
        self._grid, self._parents, space = grid, parents, grid.pressure_space
        self._rows = grid.nodes_of(space)
        self.dofs = np.flatnonzero(grid.dofs_on(space, grid.patches[SURFACE]))
        """Those of the quadratic space that lie on the top."""
        self.rows = self._rows[self.dofs]
        self.heights, self.rates = grid.x[self.rows, grid.dim - 1], np.zeros(len(self.dofs))
        """Where the next move puts them, and how fast they rise there."""
        self._hulls = {
            name: self._hull(name, origins[name][: grid.dim])
            for name, rails in grid.rails.items()
            if len(rails.nodes)
        }
        self.slides = {name: hull.slide for name, hull in self._hulls.items()}
        self._extensions = [Extension(grid, each) for each in (*held[:-1], [*held[-1], SURFACE])]

    def shift(self, poses: Mapping[str, Pose], leans: list[tuple[Ints, float, float]]) -> None:
        """Move a mesh that the walls have put in place.

        Each flap `leans` by a slope above the height of its hinge, with some rows on it.
        """
        x, up = self._grid.x, self._grid.dim - 1
        given = np.zeros((self._grid.dim, len(x)))
        for name, hull in self._hulls.items():
            shifts = hull.slide.move(poses[name], self._on_waterline(hull, self.heights))
            given[:, hull.rows] = shifts[hull.leaders].T
        given[up, self.rows] = self.heights - x[self.rows, up]
        rises = self._extended(up, given[up])
        for rows, hinge, slope in leans:
            before = x[rows, up]
            given[0, rows] = slope * ((before + rises[rows]).clip(hinge) - before.clip(hinge))
        x[:, up] += rises
        for axis in range(up):
            x[:, axis] += self._extended(axis, given[axis])

    def drive(self, poses: Mapping[str, Pose], velocity: Floats) -> None:
        """Add the shift's rate to the `velocity` that the walls give, shaped (dim, rows)."""
        given = np.zeros_like(velocity)
        for name, hull in self._hulls.items():
            rates = hull.slide.rates(poses[name], self._on_waterline(hull, self.rates))
            given[:, hull.rows] = rates[hull.leaders].T
        given[-1, self.rows] = self.rates - velocity[-1, self.rows]
        for axis, values in enumerate(given):
            velocity[axis] += self._extended(axis, values)

    def _extended(self, axis: int, given: Floats) -> Floats:
        """Mid-side nodes follow their edges' ends, except on the top and at the hulls."""
        grid = self._grid
        if not grid.comm.allreduce(bool(given.any())):
            return given
        at_vertices = self._extensions[axis](given[grid.vertex_nodes])
        values = (at_vertices.take(self._parents[0]) + at_vertices.take(self._parents[1])) / 2
        for hull in self._hulls.values():
            values[hull.rows] = given[hull.rows]
        if axis == grid.dim - 1:
            values[self.rows] = given[self.rows]
        return values

    def _on_waterline(self, hull: _Hull, values: Floats) -> Floats:
        mine = np.zeros(len(hull.slide.line))
        mine[hull.places] = values[hull.dofs]
        return total(self._grid.comm, mine)

    def _hull(self, name: str, origin: Floats) -> _Hull:
        grid, rails = self._grid, self._grid.rails[name]
        slide, points = Slide(rails), origin + rails.levers
        rows = self._rows[grid.dofs_with(grid.pressure_space, name)]
        leaders = rows
        if len(rows):
            leaders = KDTree(points).query(np.ascontiguousarray(grid.x[rows, : grid.dim]))[1]
        numbers, line = grid.numbers[self.rows], rails.nodes[slide.line]
        is_owned = self.dofs < grid.pressure_space.dofmap.index_map.size_local
        dofs = np.flatnonzero(np.isin(numbers, line) & is_owned)
        return _Hull(slide, rows, leaders, dofs, np.searchsorted(line, numbers[dofs]))
