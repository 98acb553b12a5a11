"""The top of a mesh that follows the water's surface.

The walls alone move the mesh as if its top were free. To that comes a shift which puts the top's
nodes at the water's heights, and the hulls' nodes on their rails. Thin cells go with their hull,
and a harmonic extension takes the shift to all other vertices.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fefloat.arrays import Flags, Floats, Ints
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
    ties: Any
    """The sparse matrix from the rails' nodes to those."""
    is_free: Flags
    """Whether each may shift along each axis, shaped (dim, rows)."""
    dofs: Ints
    places: Ints
    """The owned dofs on the waterline, and their places in it."""


class Top:
    """`held` lists the patches that hold each axis, and `parents` each row's two vertices."""

    def __init__(self, grid: Grid, held: list[list[str]], parents: Ints) -> None:
        self._grid, self._parents, space = grid, parents, grid.pressure_space
        self._rows = grid.nodes_of(space)
        self.dofs = np.flatnonzero(grid.dofs_on(space, grid.patches[SURFACE]))
        """Those of the quadratic space that lie on the top."""
        self.rows = self._rows[self.dofs]
        self.heights, self.rates = grid.x[self.rows, grid.dim - 1], np.zeros(len(self.dofs))
        """Where the next move puts them, and how fast they rise there."""
        self._hulls = {
            name: self._hull(name, held) for name in grid.rails if grid.rails[name].slides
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
            given[:, hull.rows] = (hull.ties @ shifts).T * hull.is_free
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
            given[:, hull.rows] = (hull.ties @ rates).T * hull.is_free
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

    def _hull(self, name: str, held: list[list[str]]) -> _Hull:
        from scipy.sparse import coo_array

        grid, rails, space = self._grid, self._grid.rails[name], self._grid.pressure_space
        dofs = np.flatnonzero(grid.dofs_with(space, name))
        others = (grid.facets(set(patches) - {name}) for patches in held)
        is_free = np.array([~grid.dofs_on(space, facets)[dofs] for facets in others])
        points, rows = np.unique(rails.ties[:, 0], return_inverse=True)
        ties = coo_array(
            (rails.weights, (rows, rails.ties[:, 1])), (len(points), len(rails.levers))
        )
        mine = ties.tocsr()[np.searchsorted(points, grid.numbers[self._rows[dofs]])]

        numbers, order = grid.numbers[self.rows], np.argsort(rails.points)
        is_owned = self.dofs < space.dofmap.index_map.size_local
        on_line = np.flatnonzero(np.isin(numbers, rails.points) & is_owned)
        places = order[np.searchsorted(rails.points, numbers[on_line], sorter=order)]
        return _Hull(Slide(rails), self._rows[dofs], mine, is_free, on_line, places)
