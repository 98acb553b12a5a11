"""The top of a mesh that follows the water's surface.

The walls alone move the mesh as if its top were free. To that comes a shift which puts the top's
nodes at the water's heights, and the hulls' nodes on their rails. A harmonic extension takes it to
the other vertices. Thin cells then go with the cells that they were cut from, or stand on.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.meshdata import SURFACE
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.harmonic import Extension
from fefloat.mesh.moving.sliding import Pose, Slide
from fefloat.parallel import total


class _Gathering:
    """Gives every rank the values at some points of the mesh."""

    def __init__(self, grid: Grid, points: Ints) -> None:
        space, self._comm, self._count = grid.pressure_space, grid.comm, len(points)
        rows = grid.nodes_of(space)[: space.dofmap.index_map.size_local]
        rows = rows[np.argsort(grid.numbers[rows])]
        self._places = np.flatnonzero(np.isin(points, grid.numbers[rows]))
        self._rows = rows[np.searchsorted(grid.numbers[rows], points[self._places])]

    def __call__(self, values: Floats) -> Floats:
        """From those at each row of the coordinates."""
        mine = np.zeros(self._count)
        mine[self._places] = values[self._rows]
        return total(self._comm, mine)


class _Hull:
    """A slide, and this rank's rows of the coordinates that follow it."""

    def __init__(self, grid: Grid, patch: str, origin: Floats, held: list[list[str]]) -> None:
        from scipy.sparse import coo_array, diags_array

        rails, space = grid.rails[patch], grid.linear_space
        self.slide, self.waterline = Slide(rails), _Gathering(grid, rails.points)
        self.levers: Floats = (grid.x - origin).T.copy()
        """From the body's origin to each row, as the mesh was made."""
        self._guides = _Gathering(grid, rails.guides)
        points, rows = np.unique(rails.ties[:, 0], return_inverse=True)
        shape = len(points), len(rails.levers) + len(rails.guides)
        ties = coo_array((rails.weights, (rows, rails.ties[:, 1])), shape).tocsr()
        self.rows = np.flatnonzero(np.isin(grid.numbers, points))
        self._ties = ties[np.searchsorted(points, grid.numbers[self.rows])]

        is_own = grid.dofs_with(space, patch)
        self.vertex_rows = grid.vertex_nodes[is_own]
        """Those of the vertices on the hull and in its thin cells."""
        near = ties[np.searchsorted(points, grid.numbers[self.vertex_rows])][:, : len(rails.levers)]
        self._roughly = diags_array(1 / near.sum(axis=1)) @ near
        others = (grid.facets(name for name in patches if name != patch) for patches in held)
        self._is_free = np.array([~grid.dofs_on(space, facets)[is_own] for facets in others])

    def roughly(self, shifts: Floats) -> Floats:
        """At `vertex_rows`, from the hull's own nodes alone. Shaped (dim, rows)."""
        return np.asarray((self._roughly @ shifts).T * self._is_free)

    def exactly(self, move: "_Move", axis: int, values: Floats) -> Floats:
        """At `rows`, along one axis, once the guides have their `values`."""
        shifts, lags = move.shifts[:, axis], move.lags[axis]
        return np.asarray(
            self._ties @ np.append(shifts, self._guides(values + lags)) - lags[self.rows]
        )


class _Move(NamedTuple):
    """What one hull asks of the mesh, as shifts or as their rates."""

    hull: _Hull
    shifts: Floats
    """Of its nodes."""
    lags: Floats
    """How far the walls leave each row from where the body alone would take it, by axis."""


class Top:
    """`held` lists the patches that hold each axis, and `parents` each row's two vertices."""

    def __init__(
        self, grid: Grid, origins: Mapping[str, Floats], held: list[list[str]], parents: Ints
    ) -> None:
        self._grid, self._ends, space = grid, grid.vertex_nodes[parents], grid.pressure_space
        self.dofs = np.flatnonzero(grid.dofs_on(space, grid.patches[SURFACE]))
        """Those of the quadratic space that lie on the top."""
        self.rows = grid.nodes_of(space)[self.dofs]
        self.heights, self.rates = grid.x[self.rows, grid.dim - 1], np.zeros(len(self.dofs))
        """Where the next move puts them, and how fast they rise there."""
        self._hulls = {
            name: _Hull(grid, name, origins[name], held)
            for name, rails in grid.rails.items()
            if rails.slides
        }
        self.slides = {name: hull.slide for name, hull in self._hulls.items()}
        self._extensions = [Extension(grid, each) for each in (*held[:-1], [*held[-1], SURFACE])]

    def shift(self, poses: Mapping[str, Pose], leans: list[tuple[Ints, float, float]]) -> None:
        """Move a mesh that the walls have put in place.

        Each flap `leans` by a slope above the height of its hinge, with some rows on it.
        """
        x, up, heights = self._grid.x, self._grid.dim - 1, self._on_rows(self.heights)
        slid = []
        for name, hull in self._hulls.items():
            pose = poses[name]
            lags = x.T - pose.origin[:, None] - pose.turn @ hull.levers
            slid.append(_Move(hull, hull.slide.move(pose, hull.waterline(heights)), lags))
        given = self._given(slid, self.heights - x[self.rows, up])
        rises = self._extended(up, given[up], slid)
        for rows, hinge, slope in leans:
            before = x[rows, up]
            given[0, rows] = slope * ((before + rises[rows]).clip(hinge) - before.clip(hinge))
        x[:, up] += rises
        for axis in range(up):
            x[:, axis] += self._extended(axis, given[axis], slid)

    def drive(self, poses: Mapping[str, Pose], velocity: Floats) -> None:
        """Add the shift's rate to the `velocity` that the walls give, shaped (dim, rows)."""
        rates, dim, slid = self._on_rows(self.rates), self._grid.dim, []
        for name, hull in self._hulls.items():
            pose = poses[name]
            lags = (
                velocity
                - pose.velocity[:dim, None]
                - (pose.gradient @ pose.turn)[:dim] @ hull.levers
            )
            slid.append(_Move(hull, hull.slide.rates(pose, hull.waterline(rates)), lags))
        for axis, values in enumerate(self._given(slid, self.rates - velocity[-1, self.rows])):
            velocity[axis] += self._extended(axis, values, slid)

    def _on_rows(self, values: Floats) -> Floats:
        everywhere = np.zeros(len(self._grid.x))
        everywhere[self.rows] = values
        return everywhere

    def _given(self, slid: list[_Move], rises: Floats) -> Floats:
        given = np.zeros((self._grid.dim, len(self._grid.x)))
        for hull, shifts, _ in slid:
            given[:, hull.vertex_rows] = hull.roughly(shifts)
        given[-1, self.rows] = rises
        return given

    def _extended(self, axis: int, given: Floats, slid: list[_Move]) -> Floats:
        """Mid-side nodes follow their edges' ends, except on the top and at the hulls."""
        grid, values = self._grid, np.zeros(len(given))
        kept = self.rows if axis == grid.dim - 1 else self.rows[:0]
        if not (slid or grid.comm.allreduce(bool(given.any()))):
            return values
        values[grid.vertex_nodes] = self._extensions[axis](given[grid.vertex_nodes])
        values = self._straight(values)
        values[kept] = given[kept]
        tied = [(move.hull.rows, move.hull.exactly(move, axis, values)) for move in slid]
        for rows, exact in tied:
            values[rows] = exact
        # A thin cell's top misses the water a little. The edges below it make up for that too.
        misses = np.zeros(len(given))
        misses[kept] = given[kept] - values[kept]
        values, misses = self._straight(values + misses), self._straight(misses)
        for rows, exact in tied:
            values[rows] = exact + misses[rows]
        values[kept] = given[kept]
        return values

    def _straight(self, values: Floats) -> Floats:
        return (values.take(self._ends[0]) + values.take(self._ends[1])) / 2
