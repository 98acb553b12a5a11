"""Convection on the moving mesh: upwind, and implicit in what it carries.

The step solves (ũ − u*) / h + (c·∇) ũ = 0, where c is the extrapolated velocity relative to the
mesh. It is stable at any step size, so the fast air at a body's corners does not set the step.
Every component has the same matrix. The acceleration that the other forces gave in the step
before is put in for the solve and taken out after it, which keeps the splitting of second order.
"""

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, dot, grad, inner, jump

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.fem.assembly import BlockForm, LinearForm, Part
from fefloat.fem.sweeps import Sweeps
from fefloat.flow.boundaries import Boundaries
from fefloat.flow.fields import Expression, Fields
from fefloat.flow.zones import Zones

HEAVY = 0.25
"""From this share of the water's density on, a cell is held by the water beside it."""
HARDER = 0.4
"""Set so that steep waves keep a uniform return flow. With less, they build a false forward current
at the surface, which sharpens their crests. With more, they build a backward one."""
BLOW = 3.0
"""In units of √(g × cell): the push in one step from which a force on a surface is a blow."""
_OPPOSITE = {"+": "-", "-": "+"}


class Convection:
    """Carries the velocity, and draws it toward the zones' target.

    With `foresight`, c is predicted to third order, and the other forces are carried half way to
    the new time. That leaves a quarter of the error in time, but needs a Courant number below 0.6.
    """

    def __init__(
        self,
        fields: Fields,
        boundaries: Boundaries,
        zones: Zones | None,
        tolerance: float,
        foresight: bool,
    ) -> None:
        self._fields, self._boundaries = fields, boundaries
        self._tolerance = tolerance**0.4  # Of the guess's error, which is of second order already.
        self._grid = grid = fields.grid
        self._n = ufl.FacetNormal(grid.mesh)
        self._ds, self._dS = ufl.ds(grid.mesh, degree=3), ufl.dS(grid.mesh, degree=3)
        self._others = fields.track(grid.velocity_space, "other_acceleration")
        """From pressure, gravity, surface tension and viscosity."""
        self._total = fields.track(grid.velocity_space, "acceleration") if foresight else None
        push = fields.h * self._others.function
        if fields.has_surface:  # A slam's blow is over by the next step, and would make energy.
            push *= self._gentleness(push / BLOW, grid.cell_size)
        self._push = grid.pointwise(push)
        self._start = fem.Function(grid.velocity_space)
        self._smooth = fem.Function(fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))))
        """The velocity's continuous part: at each vertex, the mean around it, by mass."""
        test = ufl.TestFunction(fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim + 1,))))
        weighted = fields.density_before * ufl.as_vector([*fields.u, 1])
        self._moments = grid.summed(dot(weighted, test))

        inertia, source = 1 / fields.h, self._start / fields.h
        inertia, source = inertia + self._wetting(), source + self._wetting() * self._smooth
        if zones:
            inertia, source = inertia + zones.rate, source + zones.drive

        u, v = ufl.TrialFunction(grid.point_space), ufl.TestFunction(grid.point_space)
        dilation, *dilation_at_sides = self._dilation(u, v)
        in_fluid = inertia * u * v * grid.dx + self._advection(u, v) + dilation
        entering = [
            (self._inflow(i.velocity - fields.mesh_velocity) * u * v * self._ds, i.facets)
            for i in boundaries.inlets
        ]
        entering.append((self._inflow(fields.relative) * u * v * self._ds, boundaries.open))
        self._solver = Sweeps(BlockForm(in_fluid, *dilation_at_sides, *entering), grid.dim)

        v = ufl.TestFunction(grid.velocity_space)
        entering = [
            (
                self._inflow(i.velocity - fields.mesh_velocity) * dot(i.velocity, v) * self._ds,
                i.facets,
            )
            for i in boundaries.inlets
        ]
        dilation, *dilation_at_sides = self._dilation(self._smooth, v)
        self._source = LinearForm(
            dot(source, v) * grid.dx + self._stand_in(v) + dilation,
            *dilation_at_sides,
            *entering,
        )

    def carry(self, step: Step) -> Floats:
        """The velocity at the end of a step, if no force acted in it."""
        velocity = self._fields.velocity
        backward, push = step.backward(velocity.past), self._push()
        velocity.now[:] = step.extrapolate(velocity.past)
        if self._total and self._total.past[-1].any():
            velocity.now[:] = backward + step.h * step.extrapolate(self._total.past)
            push = (push + step.h * step.extrapolate(self._others.past)) / 2
        moments = self._moments().reshape(-1, self._grid.dim + 1)
        self._smooth.x.array[:] = (moments[:, :-1] / moments[:, -1:]).ravel()
        self._start.x.array[:] = backward + push
        start = self._start.x.array
        self.expected = self._solver.solve(self._source(), velocity.now, self._tolerance, start)
        """The velocity at the end of the step, if the forces were those of the one before."""
        return self.expected - push

    def acceleration(self, step: Step) -> Floats:
        """That of the fluid's particles, as expected at the end of a step."""
        return step.extrapolate(self._others.past) if step.number > 1 else self._others.past[0]

    def finish(self, step: Step, carried: Floats) -> None:
        """Note the accelerations of a step that began with the `carried` velocity."""
        velocity = self._fields.velocity
        self._others.now[:] = (velocity.now - carried) / step.h
        if self._total:
            self._total.now[:] = step.rate(velocity.now, velocity.past)

    def _advection(self, u: Expression, v: Expression) -> ufl.Form:
        """(c·∇) u. Across a facet, what flows into a cell pulls it toward the upwind value."""
        pull = sum(
            self._pull(into) * (u(into) - self._passed(into) * u(source)) * v(into)
            for into, source in _OPPOSITE.items()
        )
        return dot(self._fields.relative, grad(u)) * v * self._grid.dx + pull * self._dS

    def _stand_in(self, v: Expression) -> ufl.Form:
        """The mean velocity takes the place of what is not `_passed`."""
        pulled = sum(self._pull(into) * (1 - self._passed(into)) * v(into) for into in _OPPOSITE)
        return dot(self._smooth("+"), pulled) * self._dS

    def _pull(self, into: str) -> Expression:
        """The speed of the inflow. Water that flows into air pulls up to `HARDER` harder.

        The full ratio of the densities would conserve momentum, but it blows up at 1000:1, and so
        does any weight far below one.
        """
        density = self._fields.density
        heavier = density(_OPPOSITE[into]) / avg(density) - 1
        return self._inward(into) * (1 + HARDER * ufl.max_value(heavier, 0))

    def _inward(self, into: str) -> Expression:
        speed = dot(avg(self._fields.relative), self._n("+"))
        return ufl.max_value(-speed if into == "+" else speed, 0)

    def _passed(self, into: str) -> Expression:
        """The share of its velocity that lighter fluid passes on to a cell: that of the densities.

        A cell with a trace of water is many times heavier than air. If it took the air's whole
        velocity it would gain as many times the air's energy, and its pressure would drive the air
        faster still. An eddy that stays in such cells, as under a knife edge, would grow for ever.
        Only the gentle air over waves passes all its velocity to cells that are `HEAVY`.
        """
        fields, source = self._fields, _OPPOSITE[into]
        gentle = self._gentleness(fields.u(source) - self._smooth("+"), self._grid.cell_size(into))
        held = ufl.min_value(1, fields.density(into) / (HEAVY * fields.heaviest))
        return ufl.min_value(1, fields.density(source) / fields.density(into) + gentle * held)

    def _wetting(self) -> Expression:
        """The rate at which water that joins a cell brings it to the mean velocity around.

        Without it, the water that the level set moves into a jet of air would take the jet's speed.
        """
        fields = self._fields
        joined = ufl.max_value(fields.density / fields.density_before - 1, 0)
        gentle = self._gentleness(fields.u - self._smooth, self._grid.cell_size)
        return (1 - gentle) * joined / fields.h

    def _gentleness(self, gust: Expression, cell_size: Expression) -> Expression:
        """One for a velocity well below √(g × cell), as in waves, and zero for a jet's."""
        if not self._fields.gravity.value:  # Then nothing tells a jet from a drop's own flight.
            return 1.0
        calm = self._fields.gravity**self._grid.dim * cell_size
        return calm / (calm + dot(gust, gust) ** self._grid.dim + 1e-300)

    def _dilation(self, u: Expression, v: Expression) -> list[Part]:
        """½ (div c) u, which makes convection skew-symmetric although c is only weakly solenoidal.

        It acts on what is left of u without its continuous part. On the whole of u it would
        depend on the frame, and feed a growing eddy at a moving body's stagnation points.
        """
        flow, n, half = self._fields.u, self._n, inner(u, v) / 2
        walls = np.concatenate(
            [np.zeros(0, np.int32), *(wall.facets for wall in self._boundaries.walls)]
        )
        return [
            ufl.div(flow) * half * self._grid.dx - jump(flow, n) * avg(half) * self._dS,
            (-dot(self._fields.relative, n) * half * self._ds, walls),
            *(
                (-dot(flow - i.velocity, n) * half * self._ds, i.facets)
                for i in self._boundaries.inlets
            ),
        ]

    def _inflow(self, velocity: Expression) -> Expression:
        return ufl.max_value(-dot(velocity, self._n), 0)
