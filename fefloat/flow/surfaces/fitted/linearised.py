"""The surface around a ship under way, linearised about a top that goes with the hull.

No mesh can follow the water over a bulb or under a flat stern. So the top stays where it meets the
hull, and fades to the still level. The surface lies r above it, and with c the flow past the nodes

    p = Δρ g s on the top,      ∂s/∂t = (u·n) / n_z − c·∇r.

Between the top and the surface, the hull feels ½ Δρ g r² per length of its waterline.

The flow leaves a transom, so that is no wall: the stream goes on through it. Behind one that starts
under water, the level is held at its edge, or at that of the dead water if this is higher.
"""

from typing import override

import numpy as np
import ufl
from dolfinx import fem
from pykdtree.kdtree import KDTree
from ufl import dot

from fefloat.arrays import Floats, Ints
from fefloat.clock import Step
from fefloat.fem.assembly import LinearForm, Part, Totals
from fefloat.flow.action import Effect, FlowEnergy
from fefloat.flow.fields import Expression, Fields
from fefloat.flow.surfaces.fitted.smoothing import in_plan_gradient
from fefloat.flow.surfaces.fitted.surface import FittedSurface
from fefloat.flow.walls.boundaries import Boundaries, spread
from fefloat.geometry.meshdata import SURFACE, body_patch
from fefloat.geometry.transoms import lie_on

REACH = 0.3
"""In lengths of the hull: the distance over which the top stops going with it."""
BASE_PRESSURE = -1 / 8
"""In the dead water, per ½ ρ U². A transom then runs dry at U² = 16 g × its depth (Saunders, 1957)."""


class LinearisedSurface(FittedSurface):
    """It never breaks, and never leaves a hull."""

    def __init__(self, fields: Fields, boundaries: Boundaries) -> None:
        grid, model = fields.grid, fields.model
        self._stream = np.append(model.basin.incident.site.stream, 0)
        self._transoms = [_transom(fields, number) for number in range(len(model.hulls))]
        super().__init__(fields, boundaries, fem.Function(grid.pressure_space))
        self._top.fades = self._fades()

        n, q = ufl.FacetNormal(grid.mesh), ufl.TestFunction(grid.pressure_space)
        through = dot(grid.constant(self._stream), n) * q * self._ds
        self._through_facets = np.concatenate(self._transoms)
        self._through = LinearForm((through, self._through_facets))
        self._strips = [self._strip(number) for number in range(len(model.hulls))]

    @override
    def shape_mesh(self) -> None:
        """The top goes with the walls."""

    @override
    def is_breaking(self) -> bool:
        return False

    @override
    def slammed_body(self) -> None:
        return None

    @override
    def energy(self, into: FlowEnergy) -> list[Part]:
        """With the motion of the water above the top, and with what leaves the transoms."""
        fields, stream, u = self.fields, self.grid.constant(self._stream), self.fields.u
        above = fields.density * (self._height.function - self._placed.function + self._beyond)
        kinetic = dot(u, u) / 2 * into.kinetic + dot(stream, u - stream / 2) * into.stream
        head = fields.pressure + fields.density * dot(u, u) / 2
        entering = -head * dot(stream, ufl.FacetNormal(self.grid.mesh)) * into.sides * self._ds
        return [*super().energy(into), self._in_plan(above * kinetic), (entering, self._through_facets)]

    @override
    def _draw(self) -> None:
        fields, grid, model, zones = self.fields, self.grid, self.model, self._zones
        carried = dot(_level(fields.relative), in_plan_gradient(grid, self._beyond))
        holds, level = self._held()
        area = abs(ufl.classes.FacetJacobianDeterminant(grid.mesh))
        rate = holds * grid.constant(np.linalg.norm(self._stream)) / area ** (1 / (grid.dim - 1))
        zones.filling += rate * (level - self._height.function) - carried
        zones.drawing += rate

    @override
    def _meshed_rate(self) -> Floats:
        top, rate = self._top, np.zeros_like(self._placed.now)
        assert self._beyond
        self._beyond.x.array[top.dofs] = self._placed.now[top.dofs] + self.model.level - top.heights
        rate[top.dofs] = top.rates
        return rate

    @override
    def _completed(self, effect: Effect) -> Effect:
        strips = spread(self.grid, np.array([strip() for strip in self._strips]))
        load = effect.load + self.model.copies * strips
        return effect._replace(flux=effect.flux + self._through(), load=load)

    def _strip(self, number: int) -> Totals:
        """The load along a waterline, by Gauss's theorem on the top's cells beside it."""
        grid, wall = self.grid, self.boundaries.bodies[number]
        on_hull = fem.Function(grid.linear_space)
        on_hull.x.array[:] = grid.dofs_on(grid.linear_space, wall.facets)
        push = in_plan_gradient(grid, on_hull * self._weight * self._beyond**2 / 2)
        wrench = wall.wrench(ufl.as_vector([*push, 0]))
        return Totals(self._in_plan(dot(wrench, Totals.of(grid.mesh, len(wrench)))))

    def _fades(self) -> Floats:
        """The share of the walls' rise that each node of the top takes."""
        grid, hulls = self.grid, self.model.hulls
        places, fades = grid.x[self._top.rows, : grid.dim - 1], np.zeros(len(self._top.rows))
        for wall, hull in zip(self.boundaries.bodies, hulls, strict=True):
            on_hull = grid.dofs_on(grid.pressure_space, wall.facets)[self._top.dofs]
            waterline = np.concatenate(grid.comm.allgather(places[on_hull]))
            if len(waterline) and len(places) and hull.solid:
                away = KDTree(waterline).query(np.ascontiguousarray(places))[0]
                fades = np.maximum(fades, np.exp(-((away / (REACH * hull.solid.length)) ** 2)))
        return fades

    def _held(self) -> tuple[fem.Function, fem.Function]:
        """Ones at the top's vertices on a transom that starts wet, and the level there."""
        grid, model, space = self.grid, self.model, self.grid.linear_space
        holds, level = fem.Function(space), fem.Function(space)
        dead = BASE_PRESSURE * self._stream @ self._stream / (2 * model.gravity)
        on_top = grid.dofs_on(space, grid.patches[SURFACE])
        for facets, hull in zip(self._transoms, model.hulls, strict=True):
            on_transom = grid.dofs_on(space, facets)
            face = np.concatenate(grid.comm.allgather(grid.vertices[on_transom]))
            for vertex in np.flatnonzero(on_top & on_transom):
                apart = np.linalg.norm(face[:, :-1] - grid.vertices[vertex, :-1], axis=1)
                edge = np.min(face[:, -1] + apart) + hull.sunk - model.level
                holds.x.array[vertex], level.x.array[vertex] = edge < 0, np.clip(edge, dead, 0)
        return holds, level


def _level(vector: Expression) -> Expression:
    return ufl.as_vector(list(vector)[:-1])


def _transom(fields: Fields, number: int) -> Ints:
    """The facets of a body that are one, on the mesh as it is made."""
    grid, name = fields.grid, body_patch(number)
    facets, at = grid.patches[name], fields.motion.placements[name]
    corners = (grid.x[grid.nodes_on(facets)[:, : grid.dim]] - at.origin) @ at.frame
    return facets[lie_on(corners, fields.model.hulls[number].transom)]
