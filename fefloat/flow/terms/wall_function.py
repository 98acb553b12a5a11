"""The wall function: a boundary layer that is too thin for the cells, as a sheet on a slip wall.

A wall that slips past the water at S drags along a volume flux Q, and feels a stress τ:

    Q = √ν (∂t + λ)^(−½) S,    τ = ρ (∂t + λ) Q + ρ β S.

The first is Stokes' layer, at any frequency. Its flux joins the flow's continuity, and so displaces
the outer flow. λ renews the layer as water passes along the body, which gives Blasius' friction in
a steady stream. β is what a turbulent layer adds. The root is a sum of fading modes,
Q = Σ w m with (∂t + λ + rate) m = S, which are kept at the vertices.
"""

from typing import override

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, grad

from fefloat.arrays import Floats, Ints
from fefloat.clock import Step
from fefloat.fem.assembly import LinearForm, Part
from fefloat.flow.action import Action, Effect, FlowEnergy, Response, Result
from fefloat.flow.convection import Carried
from fefloat.flow.fields import Carry, Expression
from fefloat.flow.terms.term import Setting, Term
from fefloat.flow.terms.turbulence import KARMAN, log_law
from fefloat.flow.walls.boundaries import Side, Wall
from fefloat.flow.walls.hulls import WallLoad

RATES = 6.0 ** np.arange(-3, 3)
"""Of the modes, per the case's frequency. They hold the root to 2 % from 1/30 of it to 5 times."""
BLASIUS = 0.664**2
"""λ in units of the slip over the wall's length."""


def mode_weights() -> Floats:
    """The trapezoidal rule in the rate's logarithm. The two ends stand for all beyond them."""
    ratio = RATES[1] / RATES[0]
    weights = np.sqrt(RATES) * np.log(ratio) / np.pi
    weights[[0, -1]] /= 1 - ratio**-0.5
    return weights


class WallFunction(Term):
    """The layer on all walls that leave it to this. It is implicit in their velocity."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        fields, grid, boundaries, dim = self.fields, self.grid, setting.boundaries, self.grid.dim
        fluid, frequency = fields.model.fluid, fields.model.frequency
        self._walls = boundaries.layered
        viscosity = fluid.viscosity / fluid.density
        self._nu, self._density = grid.constant(viscosity), grid.constant(fluid.density)
        self._frequency = grid.constant(frequency)
        self._rates = grid.constant(frequency * RATES)
        self._weights = grid.constant(np.sqrt(viscosity * frequency) * mode_weights())
        self._n, self._ds = ufl.FacetNormal(grid.mesh), ufl.ds(grid.mesh, degree=2)

        space = fem.functionspace(grid.mesh, ("Lagrange", 1, ((len(RATES) + 1) * dim + 2,)))
        self._state = fields.track(space, "boundary_layer", Carry.SAMPLED)
        """The modes, and then the stress that passes to the outer flow, λ and β."""
        self._is_mode = np.arange(len(self._state.now)) % space.dofmap.bs < len(RATES) * dim
        self._before = fem.Function(space)
        *self._modes, passed = self._vectors(self._before)
        self._renewal, self._turbulent = list(self._before)[-2:]

        q, v = ufl.TestFunction(grid.pressure_space), ufl.TestFunction(grid.velocity_space)
        fluxes = {wall: self._along(self._sum(self._stepped(wall))) for wall in self._walls}
        self.gathered = LinearForm(*self._parts({w: dot(fluxes[w], grad(q)) for w in fluxes}))
        """∫ Q·∇q, for the walls' present velocities."""
        stresses = [-self._stress(wall) for wall in boundaries.bodies]
        self.shear = WallLoad(
            fields, boundaries.bodies, stresses, 2, [wall.slipping for wall in boundaries.bodies]
        )
        """The load on each body, for the same."""
        self._passed = LinearForm(*self._parts(dict.fromkeys(fluxes, dot(passed, v))))
        self._volumes = LinearForm(sum(v) * grid.dx)
        test, r = ufl.TestFunction(space), ufl.TestFunction(grid.linear_space)
        self._next = LinearForm(*self._parts({w: dot(self._after(w), test) for w in fluxes}))
        self._areas = LinearForm(*self._parts(dict.fromkeys(fluxes, r)))

    @override
    def predict(self, step: Step, carried: Carried) -> Action:
        last = self._state.past[0]
        self._before.x.array[:] = np.where(self._is_mode, step.backward(self._state.past), last)
        return _Sheet(self, self._passed() / self._volumes())

    def commit(self) -> None:
        """Take the layer to the end of the step, beside `fields.u`."""
        sums = self._next().reshape(len(self.grid.vertices), -1)
        self._state.now[:] = (sums / np.maximum(self._areas(), 1e-300)[:, None]).ravel()
        self._state.now += self._is_mode * self._before.x.array

    @override
    def energy(self, into: FlowEnergy) -> list[Part]:
        """The kinetic energy that the layer adds to the outer flow's."""
        modes = self._vectors(self._state.function)[:-1]
        own = self._sum([rate * dot(m, m) / 2 for rate, m in zip(self._rates, modes, strict=True)])
        energy = self._density * (own + dot(self._sum(modes), self.fields.u))
        return self._parts(dict.fromkeys(self._walls, energy * into.kinetic))

    @override
    def shear_on(self, wall: Wall) -> list[tuple[Expression, Ints]]:
        return [(-self._stress(wall), wall.slipping)]

    @override
    def traction(self, side: Side) -> Expression:
        """That of a lid. A paddle hardly moves along itself."""
        if not side.layer or side not in self.setting.boundaries.inlets:
            return ufl.zero(self.grid.dim)
        return self._stress(side)

    def _slip(self, wall: Side) -> Expression:
        return self.setting.surface.wet * self._along(wall.velocity - self.fields.u)

    def _stepped(self, wall: Side) -> list[Expression]:
        """The modes at the end of the step."""
        h = self.fields.h
        return [
            (mode + h * self._slip(wall)) / (1 + h * (rate + self._renewal))
            for rate, mode in zip(self._rates, self._modes, strict=True)
        ]

    def _stress(self, wall: Side) -> Expression:
        """τ, on the fluid."""
        slip, modes = self._slip(wall), zip(self._rates, self._stepped(wall), strict=True)
        laminar = self._along(self._sum([slip - rate * mode for rate, mode in modes]))
        return (
            self.grid.constant(bool(wall.layer))
            * self._density
            * (laminar + self._turbulent * slip)
        )

    def _after(self, wall: Side) -> Expression:
        """The next state, with the modes as changes: projecting them whole would blur them."""
        assert wall.layer
        slip, modes = self._slip(wall), self._stepped(wall)
        speed = ufl.sqrt(dot(slip, slip)) + 1e-100
        renewal = BLASIUS * speed / self.grid.constant(wall.layer.length)
        turbulent = self._turbulent_excess(speed, renewal, wall.roughness)
        passed = renewal * self._along(self._sum(modes)) + turbulent * slip
        changes = [new - old for new, old in zip(modes, self._modes, strict=True)]
        return ufl.as_vector(
            [*(x for each in (*changes, passed) for x in each), renewal, turbulent]
        )

    def _turbulent_excess(
        self, speed: Expression, renewal: Expression, roughness: float
    ) -> Expression:
        """β, from the log law across a layer κ u* / frequency thick (Grant and Madsen, 1979).

        It is what exceeds the laminar stress, which on a smooth wall starts at U A / ν = 1e5.
        """
        frequency, sand = self._frequency + renewal, self.grid.constant(roughness)
        friction = log_law(speed, lambda shear: KARMAN * shear / frequency, self._nu, sand)
        return ufl.max_value(friction - ufl.sqrt(self._nu * frequency), 0)

    def _vectors(self, state: fem.Function) -> list[Expression]:
        entries, dim = list(state)[:-2], self.grid.dim
        return [ufl.as_vector(entries[at : at + dim]) for at in range(0, len(entries), dim)]

    def _sum(self, values: list[Expression]) -> Expression:
        first, *others = (w * value for w, value in zip(self._weights, values, strict=True))
        return sum(others, first)

    def _along(self, vector: Expression) -> Expression:
        return vector - dot(vector, self._n) * self._n

    def _parts(self, integrands: dict[Side, Expression]) -> list[Part]:
        return [(integrand * self._ds, wall.slipping) for wall, integrand in integrands.items()]


class _Sheet(Action):
    """The layer in one step. `pull` is the outer flow's acceleration by it."""

    def __init__(self, function: WallFunction, pull: Floats) -> None:
        self._function, self._pull = function, pull

    @override
    def effect(self, velocities: Floats, near: Result | None) -> Effect:
        return Effect(self._pull, flux=-self._function.gathered(), shear=self._function.shear())

    @override
    def responses(self) -> list[Response]:
        hulls, found = self._function.setting.hulls, []
        for velocities in (np.zeros(hulls.units.shape[1:]), *hulls.units):
            hulls.drive(velocities)
            found.append((self._function.shear(), self._function.gathered().copy()))
        (load, gathered), *moving = found
        return [Response(each[0] - load, each[1] - gathered) for each in moving]

    @override
    def commit(self, result: Result) -> None:
        self._function.commit()
