"""Viscous stress at high Reynolds numbers, in one solve with the convection.

    div τ = div (μ ∇u) + ∇uᵀ ∇μ.

The first part has the same matrix for every component, and is implicit. It is stated by the
incomplete interior penalty method, which needs less penalty than the symmetric one, and so fewer
sweeps. The second part is small, and explicit.

The solve comes before the bodies' acceleration is known, so their walls move as predicted. What
the final velocity adds to their shear is that of a layer which has had one step to grow.
"""

from typing import override

import ufl
from dolfinx import fem
from ufl import avg, dot, grad, jump

from fefloat.arrays import Floats, Ints
from fefloat.clock import Step
from fefloat.fem.assembly import Part
from fefloat.flow.action import Action, Effect, Response, Result
from fefloat.flow.convection import Carried
from fefloat.flow.fields import Expression
from fefloat.flow.terms.term import Setting, Term
from fefloat.flow.terms.turbulence import log_law
from fefloat.flow.terms.viscosity import Viscosity
from fefloat.flow.walls.boundaries import Side, Wall
from fefloat.flow.walls.hulls import WallLoad

MARGIN = 1.5
"""On the estimate of a wall's response. A massless body is stable above 0.75 of the true one."""


class Diffusion(Term):
    """Walls that hold the fluid do so weakly, and all others are free of μ ∂u/∂n."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        grid, boundaries, self.viscosity = self.grid, setting.boundaries, Viscosity(setting)
        self._mu, self._n = self.viscosity.function, ufl.FacetNormal(grid.mesh)
        self._sides: list[Side] = [s for s in (*boundaries.walls, *boundaries.inlets) if s.holds]
        self._carried = carried = fem.Function(grid.velocity_space)
        bodies, held = boundaries.bodies, [wall.held for wall in boundaries.bodies]
        shears = [-self._traction(wall, carried) for wall in bodies]
        self._shear = WallLoad(self.fields, bodies, shears, degree=2, facets=held)
        answers = [-self._response(wall) * wall.velocity for wall in bodies]
        self._answer = WallLoad(self.fields, bodies, answers, degree=2, facets=held)

    @override
    def advance(self, step: Step) -> None:
        self.viscosity.advance(step)

    @override
    def implicit(self, u: Expression, v: Expression, dS: ufl.Measure) -> list[Part]:
        mu, n, per_mass = self._mu, self._n, v / self.fields.density
        harmonic = 2 * mu("+") * mu("-") / (mu("+") + mu("-"))
        flux = harmonic * (avg(self._penalty()) / 4 * jump(u) - dot(avg(grad(u)), n("+")))
        inside = mu / self.fields.density * dot(grad(u), grad(v)) * self.grid.dx
        shear, ds = self.viscosity.molecular * dot(grad(u), n), self._ds
        return [
            inside + flux * jump(per_mass) * dS,
            *(((self._friction(s) * u - shear) * per_mass * ds, s.held) for s in self._sides),
        ]

    @override
    def explicit(self, v: Expression, dS: ufl.Measure) -> list[Part]:
        """The viscosity changes at facets. Both of their cells get the same acceleration."""
        density, u = self.fields.density, self.fields.u
        transposed = avg(density * grad(u).T) / avg(density) * self._n("+")
        pulls = {side: self._friction(side) / density * side.velocity for side in self._sides}
        return [
            -jump(self._mu) * dot(transposed, avg(v)) / avg(density) * dS,
            *((dot(pull, v) * self._ds, side.held) for side, pull in pulls.items()),
        ]

    @override
    def predict(self, step: Step, carried: Carried) -> Action:
        hulls, self._carried.x.array[:] = self.setting.hulls, carried.expected
        load, predicted, responses = self._shear(), hulls.velocities, []
        for unit in hulls.units:
            hulls.drive(unit)
            responses.append(Response(self._answer()))
        hulls.drive(predicted)
        return _Shear(load, responses, predicted, hulls.free)

    @override
    def shear_on(self, wall: Wall) -> list[tuple[Expression, Ints]]:
        return [(-self._traction(wall, self._carried), wall.held)]

    @override
    def traction(self, side: Side) -> Expression:
        return self._traction(side, self.fields.u) if side.holds else ufl.zero(self.grid.dim)

    @override
    def shown(self) -> dict[str, Floats]:
        return self.viscosity.shown()

    @property
    def _ds(self) -> ufl.Measure:
        return ufl.ds(self.grid.mesh, degree=2)

    def _penalty(self) -> Expression:
        """Per viscosity, at a wall. It is that of the symmetric stress.

        Half of it would keep the form positive too, but turns the phase of Stokes' layer.
        """
        return 2 * (self.grid.dim + 1) * self.grid.area_per_volume

    def _traction(self, side: Side, u: Expression) -> Expression:
        """On the fluid. Where that follows the wall, ∇uᵀ n is the wall's own."""
        turning = grad(side.velocity).T * self._n
        shear = self.viscosity.molecular * (grad(u) * self._n + turning)
        return shear - self._friction(side) * (u - side.velocity)

    def _friction(self, side: Side) -> Expression:
        """The stress per slip. The penalty is that of a viscous layer 1 / penalty thick.

        Where so thick a layer reaches into the log law, that gives more.
        """
        mu, density, slip = (
            self.viscosity.molecular,
            self.fields.density,
            self.fields.u - side.velocity,
        )
        speed, sand = ufl.sqrt(dot(slip, slip)) + 1e-100, self.grid.constant(side.roughness)
        turbulent = density * log_law(speed, lambda _: 1 / self._penalty(), mu / density, sand)
        return ufl.max_value(mu * self._penalty(), turbulent)

    def _response(self, side: Side) -> Expression:
        """The shear per velocity within a step: the penalty, in series with the fluid's own."""
        density, h, dim = self.fields.density, self.fields.h, self.grid.dim
        dragged = dim / (2 * dim + 2) / self.grid.area_per_volume
        of_fluid = density * dragged / h + ufl.sqrt(density * self._mu / h)
        return MARGIN / (1 / of_fluid + 1 / self._friction(side))


class _Shear(Action):
    """The load at the `predicted` velocities, and how it grows with the `free` ones."""

    def __init__(
        self, load: Floats, responses: list[Response], predicted: Floats, free: list[int]
    ) -> None:
        self._load, self._responses, self._predicted, self._free = load, responses, predicted, free

    @override
    def effect(self, velocities: Floats, near: Result | None) -> Effect:
        speeds = (velocities - self._predicted).ravel()[self._free]
        changes = (speed * each.load for speed, each in zip(speeds, self._responses, strict=True))
        return Effect(shear=sum(changes, self._load))

    @override
    def responses(self) -> list[Response]:
        return self._responses
