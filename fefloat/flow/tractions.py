"""The pressure and the shear on each hull, for those who size its structure."""

from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from fefloat.arrays import Floats, Ints
from fefloat.fem.assembly import LinearForm
from fefloat.flow.solver import Flow
from fefloat.geometry.solid import area_vectors

_REVERSED = {3: [1, 0, 2], 6: [0, 2, 1, 3, 5, 4]}
"""The nodes of a quadratic facet that faces the other way."""


class Loaded(NamedTuple):
    """Quadratic facets that face the fluid, and what it does to them at their nodes."""

    points: Floats
    facets: Ints
    pressure: Floats
    shear: Floats

    @classmethod
    def joined(cls, parts: list["Loaded"]) -> "Loaded":
        """As one surface."""
        starts = np.cumsum([0, *(len(part.points) for part in parts)])
        moved = (p._replace(facets=p.facets + n) for p, n in zip(parts, starts, strict=False))
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def with_image(self, axis: int, middle: float) -> "Loaded":
        """In a mirror plane."""
        signs = 1 - 2 * np.eye(3)[axis]
        points = signs * self.points + (1 - signs) * middle
        facets = self.facets[:, _REVERSED[self.facets.shape[1]]]
        return self.joined([self, Loaded(points, facets, self.pressure, signs * self.shear)])


class Tractions:
    """A vertex has the mean of the terms' shear around it, so the sum is the body's friction."""

    def __init__(self, flow: Flow) -> None:
        self._flow, grid, walls = flow, flow.grid, flow.boundaries.bodies
        space = fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim + 1,)))
        (*v, r), ds = ufl.TestFunction(space), ufl.ds(grid.mesh, degree=2)
        shears = [part for term in flow.terms for wall in walls for part in term.shear_on(wall)]
        parts = [(ufl.dot(shear, ufl.as_vector(v)) * ds, facets) for shear, facets in shears]
        areas = [(r * ds, wall.facets) for wall in walls]
        self._sums = LinearForm(*parts, *areas) if parts else None

    def __call__(self, pressure: Floats) -> list[Loaded]:
        """The whole of each hull on rank 0, in the tank's axes, from the pressure at its dofs."""
        grid, hulls = self._flow.grid, []
        points, shear = self._points(), self._shear()
        for wall in self._flow.boundaries.bodies:
            facets = self._outward(wall.facets, points)
            used, numbers = np.unique(facets, return_inverse=True)
            own = Loaded(points[used], numbers.reshape(facets.shape), pressure[used], shear[used])
            if parts := grid.comm.gather(own):
                hulls.append(Loaded.joined(parts))
                for mirror in self._flow.model.mirrors.items():
                    hulls[-1] = hulls[-1].with_image(*mirror)
        return hulls

    def _points(self) -> Floats:
        grid = self._flow.grid
        if len(grid.x) > len(grid.vertex_nodes):
            return np.asarray(grid.x[grid.nodes_of(grid.pressure_space)])
        return grid.to_quadratic(grid.x[grid.vertex_nodes])

    def _shear(self) -> Floats:
        grid = self._flow.grid
        shear = np.zeros((len(grid.vertices), 3))
        if self._sums:
            sums = self._sums().reshape(len(shear), -1)
            shear[:, : grid.dim] = sums[:, :-1] / np.maximum(sums[:, -1:], 1e-300)
        return grid.to_quadratic(shear)

    def _outward(self, facets: Ints, points: Floats) -> Ints:
        grid = self._flow.grid
        cells, dofs = grid.cells_on(facets), grid.pressure_space.dofmap
        facets, cells = facets[cells < grid.owned_cells], cells[cells < grid.owned_cells]
        nodes = grid.nodes_on(facets, grid.pressure_space)
        corners = points[nodes[:, : grid.dim]]
        inward = points[dofs.list[cells, : grid.dim + 1]].mean(axis=1) - corners[:, 0]
        is_reversed = np.vecdot(area_vectors(corners), inward) < 0
        return np.where(is_reversed[:, None], nodes[:, _REVERSED[nodes.shape[1]]], nodes)
