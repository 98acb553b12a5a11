"""Convection on the moving mesh: upwind, and implicit in what it carries.

The step solves (ũ − u*) / h + (c·∇) ũ = 0, where c is the extrapolated velocity relative to the
mesh. It is stable at any step size, so the fast air at a body's corners does not set the step.
Every component has the same matrix. The acceleration that the other forces gave in the step
before is put in for the solve and taken out after it, which keeps the splitting of second order.

In a flat tetrahedron, the least change of pressure drives a fast flow across the cell, since it
has next to no mass. If that flow carried itself it would stir a boundary layer, and grow in a
sliver. So there c comes from ũ, which is tied to the cells around it, and is of second order too.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, dot, grad, inner, jump

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.fem.assembly import BlockForm, LinearForm, Part, merged
from fefloat.fem.sweeps import Sweeps
from fefloat.flow.fields import Carry, Expression, Fields
from fefloat.flow.walls.boundaries import Boundaries
from fefloat.flow.zones import NoZones, Zones

OPPOSITE = {"+": "-", "-": "+"}
FLAT = 20
"""The longest edge per least height from which a tetrahedron is flat."""


class Carried(NamedTuple):
    """The velocity at the end of a step."""

    velocity: Floats
    """If no force acted in the step."""
    expected: Floats
    """If the forces were those of the step before."""
    held_cells: int
    """Those that kept their velocity, because the solve did not settle there."""


class Joining(Protocol):
    """A force that is solved for together with the convection."""

    def implicit(self, u: Expression, v: Expression, dS: ufl.Measure) -> list[Part]:
        """Its part of the matrix."""

    def explicit(self, v: Expression, dS: ufl.Measure) -> list[Part]:
        """Its part of the source."""


class Convection:
    """Carries the velocity, and draws it toward the zones' target.

    With a predictor of third order, the other forces are carried half way to the new time. That
    leaves a quarter of the error in time, but needs a CFL number below 0.6.
    """

    def __init__(
        self,
        fields: Fields,
        boundaries: Boundaries,
        zones: Zones | NoZones,
        terms: Sequence[Joining],
    ) -> None:
        self._fields, self._boundaries = fields, boundaries
        # Of the guess's error, which is of second order already.
        self._tolerance = fields.model.tolerance**0.4
        self._grid = grid = fields.grid
        self._n = ufl.FacetNormal(grid.mesh)
        self._crossing = dot(avg(fields.u) - fields.mesh_velocity("+"), self._n("+"))
        self._ds, self._dS = ufl.ds(grid.mesh, degree=3), ufl.dS(grid.mesh, degree=2)
        self._others = fields.track(grid.velocity_space, "other_acceleration", Carry.SAMPLED)
        """From the forces that are not in the solve."""
        self._total = None
        if fields.model.scheme.predictor_order == 3:
            self._total = fields.track(grid.velocity_space, "acceleration", Carry.SAMPLED)
        self._lag = None
        """ũ − u, in flat tetrahedra."""
        if grid.dim == 3:
            self._lag = fields.track(grid.velocity_space, "lag", Carry.AFRESH)
            is_flat = grid.aspects() > FLAT
            self._in_flat_cells = np.flatnonzero(is_flat.repeat(grid.dim * (grid.dim + 1)))
        self._push = grid.pointwise(self._lasting(fields.h * self._others.function))
        self._start = fem.Function(grid.velocity_space)
        self._smooth = fem.Function(fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))))
        """The velocity's continuous part: at each vertex, the mean around it, by mass."""
        test = ufl.TestFunction(fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim + 1,))))
        weighted = fields.density_before * ufl.as_vector([*fields.u, 1])
        self._moments = grid.summed(dot(weighted, test))

        inertia = 1 / fields.h + self._wetting() + zones.rate
        source = self._start / fields.h + self._wetting() * self._smooth + zones.drive

        u, v = ufl.TrialFunction(grid.point_space), ufl.TestFunction(grid.point_space)
        dilation, *dilation_at_sides = self._dilation(u, v)
        in_fluid = inertia * u * v * grid.dx + self._advection(u, v) + dilation
        entering = [
            (self._inflow(i.velocity - fields.mesh_velocity) * u * v * self._ds, i.facets)
            for i in boundaries.inlets
        ]
        entering.append((self._inflow(fields.relative) * u * v * self._ds, boundaries.open))
        joining = [part for term in terms for part in term.implicit(u, v, self._dS)]
        parts = merged(in_fluid, *dilation_at_sides, *entering, *joining)
        self._solver = Sweeps(BlockForm(*parts), grid.dim)

        v = ufl.TestFunction(grid.velocity_space)
        entering = [
            (
                self._inflow(i.velocity - fields.mesh_velocity) * dot(i.velocity, v) * self._ds,
                i.facets,
            )
            for i in boundaries.inlets
        ]
        dilation, *dilation_at_sides = self._dilation(self._smooth, v)
        joining = [part for term in terms for part in term.explicit(v, self._dS)]
        in_fluid = dot(source, v) * grid.dx + dilation
        parts = merged(*self._stand_in(v), in_fluid, *dilation_at_sides, *entering, *joining)
        self._source = LinearForm(*parts)

    def foresee(self, step: Step) -> Floats:
        """The velocity that carries the flow through a step."""
        past = self._fields.velocity.past
        if self._total and self._total.past[-1].any():
            velocity = step.backward(past) + step.h * step.extrapolate(self._total.past)
        else:
            velocity = step.extrapolate(past)
        return velocity + step.extrapolate(self._lag.past) if self._lag else velocity

    def carry(self, step: Step) -> Carried:
        """Carry the history with `fields.u`."""
        velocity = self._fields.velocity
        backward, push = step.backward(velocity.past), self._push()
        if self._total and self._total.past[-1].any():
            push = (push + step.h * step.extrapolate(self._others.past)) / 2
        moments = self._moments().reshape(-1, self._grid.dim + 1)
        self._smooth.x.array[:] = (moments[:, :-1] / moments[:, -1:]).ravel()
        self._start.x.array[:] = backward + push
        start = self._start.x.array
        expected, held = self._solver.solve(self._source(), velocity.now, self._tolerance, start)
        return Carried(expected - push, expected, held)

    def acceleration(self, step: Step) -> Floats:
        """That of the fluid's particles, as expected at the end of a step."""
        return step.extrapolate(self._others.past) if step.number > 1 else self._others.past[0]

    def commit(self, step: Step, carried: Carried) -> None:
        """Note the accelerations of a step that has ended in `fields.u`."""
        velocity = self._fields.velocity
        self._others.now[:] = (velocity.now - carried.velocity) / step.h
        if self._lag:
            flat = self._in_flat_cells
            self._lag.now[flat] = carried.expected[flat] - velocity.now[flat]
        if self._total:
            self._total.now[:] = step.rate(velocity.now, velocity.past)

    def _advection(self, u: Expression, v: Expression) -> ufl.Form:
        """(c·∇) u. Across a facet, what flows into a cell pulls it toward the upwind value."""
        pull = sum(
            self._pull(into) * (u(into) - self._passed(into) * u(source)) * v(into)
            for into, source in OPPOSITE.items()
        )
        return dot(self._fields.relative, grad(u)) * v * self._grid.dx + pull * self._dS

    def _pull(self, into: str) -> Expression:
        """The speed of the inflow."""
        return ufl.max_value(-self._crossing if into == "+" else self._crossing, 0)

    def _passed(self, into: str) -> Expression:
        """The share of its velocity that the inflow passes on to a cell."""
        return 1.0

    def _stand_in(self, v: Expression) -> list[Part]:
        """What takes the place of the rest."""
        return []

    def _wetting(self) -> Expression:
        """The rate at which a cell is drawn to the mean velocity around it."""
        return 0.0

    def _lasting(self, push: Expression) -> Expression:
        """The part of the last step's push that is expected again."""
        return push

    def _dilation(self, u: Expression, v: Expression) -> list[Part]:
        """½ (div c) u, which makes convection skew-symmetric although c is only weakly solenoidal.

        It is integrated by parts, so that it cancels the advection's energy at every point of the
        quadrature. No rule is exact on curved cells, and on thin ones the rest would blow up.
        It acts on what is left of u without its continuous part. On the whole of u it would
        depend on the frame, and feed a growing eddy at a moving body's stagnation points.
        """
        c, w, n, half = self._fields.relative, self._fields.mesh_velocity, self._n, inner(u, v) / 2
        inside = (ufl.div(w) * half - dot(c, grad(half))) * self._grid.dx
        return [
            inside + self._crossing * jump(half) * self._dS,
            (dot(c, n) * half * self._ds, self._boundaries.open),
            *(
                (dot(i.velocity - w, n) * half * self._ds, i.facets)
                for i in self._boundaries.inlets
            ),
        ]

    def _inflow(self, velocity: Expression) -> Expression:
        return ufl.max_value(-dot(velocity, self._n), 0)
