"""Where a linearised surface meets the hulls. It lies r above the top, and n is a hull's normal.

The strip of skin between the two is r / |n_h| wide, with n_h the level part of n. It is wet or dry
as r has it, and feels ½ Δρ g r² n / |n_h| per length of the waterline.

Under a flat stern the flow leaves the hull for the top, and brings no water from above it. So r is
drawn down to zero there, as an upwind value would be. A transom is no wall: the stream goes on
through it, and the surface is drawn to its edge, or to the dead water if that stands higher.
"""

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, grad

from fefloat.arrays import Floats, Ints
from fefloat.fem.assembly import LinearForm, Part, Totals
from fefloat.fem.dofs import linear_parents
from fefloat.flow.fields import Expression, Fields
from fefloat.flow.surfaces.fitted.smoothing import in_plan_gradient
from fefloat.flow.walls.boundaries import Wall, spread
from fefloat.flow.walls.transoms import transom_facets
from fefloat.geometry.meshdata import SURFACE
from fefloat.geometry.transoms import AT_THE_ENDS, BASE_PRESSURE

FLATTEST = 0.1
"""The least |n_h| that a strip is given."""


class Waterlines:
    """`beyond` is r, and `weight` is Δρ g."""

    def __init__(
        self, fields: Fields, walls: list[Wall], beyond: fem.Function, weight: Expression
    ) -> None:
        self._grid, self._model = grid, model = fields.grid, fields.model
        self._beyond, self._weight, space = beyond, weight, grid.linear_space
        self._n, self._ds = ufl.FacetNormal(grid.mesh), ufl.ds(grid.mesh, degree=4)
        self._on_top, self._r, self._rate, self._target, self._wetted = (
            fem.Function(space) for _ in range(5)
        )
        self._on_top.x.array[:] = grid.dofs_on(space, grid.patches[SURFACE])
        ends = linear_parents(grid.pressure_space, space)
        self._at_vertices = np.flatnonzero(ends[0] == ends[1])[
            np.argsort(ends[0, ends[0] == ends[1]])
        ]

        stream = np.append(model.basin.incident.site.stream, 0)
        self._head = model.basin.incident.site.head
        self.transoms = transom_facets(fields)
        self.entering: Expression = -dot(grid.constant(stream), self._n)
        """The speed at which the stream comes through them."""
        self._depths = self._of_transoms()

        hulls, r = np.concatenate([wall.facets for wall in walls]), ufl.TestFunction(space)
        up = self._n[grid.dim - 1]
        self._steepness = ufl.sqrt(ufl.max_value(1 - up**2, FLATTEST**2))
        leaving = ufl.max_value(self.entering, 0) / self._steepness * r
        inflows = LinearForm(
            self._along(leaving * up**2, np.setdiff1d(hulls, self.transoms)),
            self._along(leaving, self.transoms),
        )
        self._rates = self._per_area(inflows, grid.patches[SURFACE])
        self._widths = self._per_area(LinearForm(self._along(r / self._steepness, hulls)), hulls)
        self._loads = [self._strip(wall) for wall in walls]

    @property
    def wet(self) -> Expression:
        """The wet skin per area of the mesh's."""
        return 1 + self._wetted

    @property
    def drawing(self) -> Expression:
        """The rate at which the level is drawn to the `target`."""
        return self._rate

    @property
    def target(self) -> Expression:
        """Over the still level."""
        return self._target

    def update(self, time: float) -> None:
        """For the placed mesh, and the present r."""
        level, tops = self._model.level, self._grid.vertices[:, -1]
        self._r.x.array[:] = r = self._on_top.x.array * self._beyond.x.array[self._at_vertices]
        lowest, highest, behind = np.full(len(tops), -np.inf), tops.copy(), self._depths > 0
        places, edges = self._grid.vertices[behind, :-1], (tops - self._depths)[behind]
        around = level + self._model.basin.incident.elevation(places, time)
        highest[behind] = np.clip(around + BASE_PRESSURE * self._head, edges, tops[behind])
        # An edge that the water cannot rise to holds it less and less.
        reach = around + AT_THE_ENDS * self._head
        lowest[behind] = np.minimum(highest[behind], 2 * reach - highest[behind])
        self._target.x.array[:] = np.clip(tops + r, lowest, highest) - level
        self._rate.x.array[:] = self._rates * ((tops + r <= lowest) | (tops + r >= highest))
        self._wetted.x.array[:] = self._widths * r

    def load(self) -> Floats:
        """That of the strips, shaped (bodies, 6)."""
        return self._model.copies * spread(self._grid, np.array([each() for each in self._loads]))

    def _strip(self, wall: Wall) -> Totals:
        """The level part is exact, by Gauss's theorem on the top's facets beside the hull."""
        grid, up = self._grid, self._grid.dim - 1
        on_hull = fem.Function(grid.linear_space)
        on_hull.x.array[:] = grid.dofs_on(grid.linear_space, wall.facets)
        push = in_plan_gradient(grid, on_hull * self._weight * self._beyond**2 / 2)
        level = wall.wrench(ufl.as_vector([*push, 0]))
        # On a facet, r² / χ is linear toward the waterline, as `_along` needs.
        lift = self._weight * self._r**2 / (2 * self._on_top) * self._n[up] / self._steepness
        upward, test = (
            wall.wrench(lift * ufl.unit_vector(up, grid.dim)),
            Totals.of(grid.mesh, len(level)),
        )
        return Totals(
            (dot(level, test) * self._n[up] * self._ds, grid.patches[SURFACE]),
            self._along(dot(upward, test), wall.facets),
        )

    def _along(self, integrand: Expression, facets: Ints) -> Part:
        """Its integral along a waterline, if it falls linearly to zero down these facets."""
        grid, slope = self._grid, grad(self._on_top)
        across = slope - dot(slope, self._n) * self._n
        is_top = np.zeros(len(grid.x), bool)
        is_top[grid.vertex_nodes] = self._on_top.x.array
        reaching = is_top[grid.nodes_on(facets)[:, : grid.dim]].sum(axis=1) == grid.dim - 1
        return grid.dim * ufl.sqrt(dot(across, across)) * integrand * self._ds, facets[reaching]

    def _per_area(self, form: LinearForm, facets: Ints) -> Floats:
        """At the top's vertices."""
        areas = LinearForm((ufl.TestFunction(form.space) * self._ds, facets))()
        return np.asarray(self._on_top.x.array * form() / np.maximum(areas, 1e-300))

    def _of_transoms(self) -> Floats:
        """How far a transom reaches down from each vertex of the top."""
        grid = self._grid
        on_face, depths = (
            grid.dofs_on(grid.linear_space, self.transoms),
            np.zeros(len(grid.vertices)),
        )
        face = np.concatenate(grid.comm.allgather(grid.vertices[on_face]))
        for vertex in np.flatnonzero(on_face * self._on_top.x.array):
            way = grid.vertices[vertex] - face
            apart = np.linalg.norm(way[:, :-1], axis=1)
            is_below = way[:, -1] > 1e-6 * way[:, -1].max()
            if is_below.any():  # The deepest of those that are about as near as the nearest.
                depths[vertex] = way[
                    is_below & (apart <= apart[is_below].min() + way[:, -1] / 4), -1
                ].max()
        return depths
