"""The top of a mesh that follows the water's surface.

The walls alone move the mesh as if its top were free. To that comes a shift which puts the top's
nodes at the water's heights, and the hulls' nodes on their rails. A harmonic extension takes it to
the other vertices. Thin cells then go with the cells that they were cut from, or stand on.

As in `paths`, each quantity goes with its rate, along a last axis of two.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.meshdata import SURFACE
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.gathering import Gathering
from fefloat.mesh.moving.harmonic import Extension
from fefloat.mesh.moving.paths import Pose, Rigid, midway
from fefloat.mesh.moving.sliding import Slide
from fefloat.mesh.moving.stretching import Lag, Stretch


class Lean(NamedTuple):
    """A flap, which leans by a slope above the height of its hinge."""

    vertices: Ints
    hinge: float
    slope: float


class _Rows:
    """Some rows of the coordinates, each of which lies midway between two vertices."""

    def __init__(self, rows: Ints, parents: Ints) -> None:
        self.rows, self._ends = rows, parents[:, rows]
        self.among = np.flatnonzero(self._ends[0] == self._ends[1])
        self.vertices = self._ends[0, self.among]
        """The vertices that are among them."""

    def midway(self, values: Floats) -> Floats:
        """From those at the vertices."""
        return midway(values, self._ends)


class _Hull:
    """A slide, and this rank's rows of the coordinates that follow it."""

    def __init__(
        self, grid: Grid, patch: str, origin: Floats, held: list[list[str]], parents: Ints
    ) -> None:
        from scipy.sparse import coo_array, diags_array

        rails, space = grid.rails[patch], grid.linear_space
        points, rows = np.unique(rails.ties[:, 0], return_inverse=True)
        shape = len(points), len(rails.levers) + len(rails.guides)
        ties = coo_array((rails.weights, (rows, rails.ties[:, 1])), shape).tocsr()
        self.patch, self.slide, self.lags = patch, Slide(rails), list[Lag]()
        self.tied, self._guides = both = [
            _Rows(np.flatnonzero(np.isin(grid.numbers, each)), parents)
            for each in (points, rails.guides)
        ]
        self._rigid = [Rigid((grid.x[each.rows] - origin)[:, : grid.dim]) for each in both]
        self._gathering = Gathering(grid, self._guides.rows, rails.guides)
        self._ties = ties[np.searchsorted(points, grid.numbers[self.tied.rows])]

        self.vertices = np.flatnonzero(grid.dofs_with(space, patch))
        """Those on the hull and in its thin cells."""
        near = ties[np.searchsorted(points, grid.numbers[grid.vertex_nodes[self.vertices]])]
        near = near[:, : len(rails.levers)]
        sums = near.sum(axis=1)  # At a seam, some follow the other hull alone.
        self._roughly = (diags_array(1 / np.where(sums, sums, 1)) @ near).tocsr()
        others = (grid.facets(name for name in patches if name != patch) for patches in held)
        is_free = [~grid.dofs_on(space, facets)[self.vertices] for facets in others]
        self._is_free = np.repeat(np.transpose(is_free)[..., None], 2, axis=2).astype(float)

    def roughly(self, shifts: Floats) -> Floats:
        """The shifts at `vertices`, from those of the hull's own nodes alone."""
        return self._is_free * _times(self._roughly, shifts)

    def exactly(self, pose_of: Callable[[str], Pose], shifts: Floats, paths: Floats) -> Floats:
        """The paths of the `tied` rows, once the guides have theirs."""
        pose, shifts = pose_of(self.patch), sum((lag(pose_of) for lag in self.lags), shifts)
        if self._ties.shape[1] > len(shifts):
            lags = paths.take(self._guides.rows, axis=0) - self._rigid[1](pose)
            shifts = np.concatenate([shifts, self._gathering(lags)])
        return _times(self._ties, shifts) + self._rigid[0](pose)


class Top:
    """`held` lists the patches that hold each axis, and `parents` each row's two vertices."""

    def __init__(
        self,
        grid: Grid,
        origins: Mapping[str, Floats],
        held: list[list[str]],
        parents: Ints,
        stretches: Sequence[Stretch],
    ) -> None:
        self._grid, self._parents, space = grid, parents, grid.pressure_space
        self.dofs = np.flatnonzero(grid.dofs_on(space, grid.patches[SURFACE]))
        """Those of the quadratic space that lie on the top."""
        self.rows = grid.nodes_of(space)[self.dofs]
        self._top, self._wanted = _Rows(self.rows, parents), np.zeros((len(self.dofs), 2))
        self.heights, self.rates = self._wanted.T
        """Where the next move puts them, and how fast they rise there."""
        self.heights[:] = grid.x[self.rows, grid.dim - 1]
        self.fades: Floats | None = None
        """In place of those: the share of the walls' rise that each node takes."""
        self._rest = self._wanted.copy()
        self._hulls = {
            name: _Hull(grid, name, origins[name], held, parents)
            for name, rails in grid.rails.items()
            if rails.slides
        }
        for stretch in (each for each in stretches if each.giver in self._hulls):
            nodes = origins[stretch.giver][: grid.dim] + grid.rails[stretch.giver].levers
            lag = stretch.lag(nodes[None], stretch.shares_at(nodes)[None])
            self._hulls[stretch.giver].lags.append(lag)
        self._waterlines = [Gathering(grid, self.rows, grid.rails[n].points) for n in self._hulls]
        self.slides = {name: hull.slide for name, hull in self._hulls.items()}
        self._extensions = [Extension(grid, each) for each in (*held[:-1], [*held[-1], SURFACE])]

    def follow(self, pose_of: Callable[[str], Pose], leans: list[Lean], by_walls: Floats) -> Floats:
        """The paths of all rows, from those that the walls alone give them."""
        hulls, top = list(self._hulls.values()), self._top
        if self.fades is not None:
            self._wanted[:] = self._rest + self.fades[:, None] * (
                by_walls[self.rows, -1] - self._rest
            )
        shifts = [
            hull.slide.move(pose_of(hull.patch), waterline(self._wanted))
            for hull, waterline in zip(hulls, self._waterlines, strict=True)
        ]
        at_vertices = by_walls.take(self._grid.vertex_nodes, axis=0)
        extended = self._extended(shifts, leans, at_vertices)
        paths = self._on_top(by_walls + midway(extended, self._parents))
        tied = [h.exactly(pose_of, each, paths) for h, each in zip(hulls, shifts, strict=True)]
        if not tied:
            return paths
        for hull, exact in zip(hulls, tied, strict=True):
            vertices = hull.tied.vertices
            extended[vertices] = exact[hull.tied.among] - at_vertices[vertices]
        # A thin cell's top misses the water a little. The edges below it make up for that too.
        misses, reached = np.zeros((len(extended), 2)), (at_vertices + extended)[top.vertices, -1]
        misses[top.vertices] = self._wanted[top.among] - reached
        extended[:, -1] += misses
        paths = by_walls + midway(extended, self._parents)
        for hull, exact in zip(hulls, tied, strict=True):
            exact[:, -1] += hull.tied.midway(misses)
            paths[hull.tied.rows] = exact
        return self._on_top(paths)

    def _extended(self, shifts: list[Floats], leans: list[Lean], at_vertices: Floats) -> Floats:
        """What all vertices add to the paths that the walls give them."""
        values, top, (*level, upward) = np.zeros_like(at_vertices), self._top, self._extensions
        for hull, each in zip(self._hulls.values(), shifts, strict=True):
            values[hull.vertices] = hull.roughly(each)
        values[top.vertices, -1] = self._wanted[top.among] - at_vertices[top.vertices, -1]
        upward(values[:, -1])
        for vertices, hinge, slope in leans:
            before, rises = at_vertices[vertices, -1, 0], values[vertices, -1, 0]
            values[vertices, 0, 0] = slope * ((before + rises).clip(hinge) - before.clip(hinge))
        for axis, extension in enumerate(level if shifts or leans else ()):
            extension(values[:, axis])
        return values

    def _on_top(self, paths: Floats) -> Floats:
        paths[self.rows, -1] = self._wanted
        return paths


def _times(matrix: Any, paths: Floats) -> Floats:
    return np.asarray(matrix @ paths.reshape(len(paths), -1)).reshape(-1, *paths.shape[1:])
