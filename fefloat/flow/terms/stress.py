"""Viscous stress, implicit, by the symmetric interior penalty method.

The step solves ρ (ũ − u*) / h = div τ(ũ) with the walls' velocity imposed weakly. It includes the
acceleration that pressure and gravity gave in the step before, and takes it out again for the
projection. That incremental form is of second order. Its rotational correction, −μ div ũ, makes
the pressure converge in Stokes flow, where the projection alone would barely move it.
"""

from functools import cached_property
from typing import override

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, dot, grad, inner, jump

from fefloat.arrays import Floats, Ints
from fefloat.clock import Step
from fefloat.fem.assembly import BilinearForm, LinearForm, Part
from fefloat.fem.dofs import owned
from fefloat.fem.solvers import Solver
from fefloat.flow.action import Action, Effect, Response, Result
from fefloat.flow.convection import Carried
from fefloat.flow.fields import Carry, Expression, Fields
from fefloat.flow.terms.term import Setting, Term
from fefloat.flow.terms.viscosity import Viscosity
from fefloat.flow.walls.boundaries import Side, Wall
from fefloat.flow.walls.hulls import WallLoad
from fefloat.parallel import largest

PENALTY = 1.0
"""As a multiple of the least penalty that provably keeps the form positive."""
TILT_PENALTY = 0.25
"""Positivity needs the penalty only on a jump's mean. This share of it acts on the rest of the
jump. All of it would make the fluid too stiff, and none would let cells turn freely."""
_STIFF = 20.0
"""The ratio of viscous to inertial terms beyond which a continuous coarse solve pays."""
_MASS_BOUND = {2: 2.06, 3: 4.35}
"""The largest eigenvalue of a P2 mass matrix over its diagonal."""


class ViscousStress(Term):
    """The implicit viscous step, and the shear on the bodies."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        fields, grid, boundaries = self.fields, self.grid, setting.boundaries
        self._owned, space = owned(grid.velocity_space), grid.velocity_space
        self._drive = fields.track(space, "drive", Carry.SAMPLED)
        """The acceleration from pressure, gravity and surface tension."""
        self.layers = [fields.track(space, f"layer{j}", Carry.AFRESH) for j in setting.hulls.free]
        """The boundary layer that each free direction drags along."""
        self.viscosity = Viscosity(setting)
        self._mu = mu = self.viscosity.function
        self._u = u = fem.Function(grid.velocity_space)
        v, self._n = ufl.TestFunction(grid.velocity_space), ufl.FacetNormal(grid.mesh)

        self._sides: list[Side] = [*boundaries.walls, *boundaries.inlets]
        stress, on_mean = self._inside(u, v)
        self._operator = LinearForm(
            fields.density / fields.h * dot(u, v) * grid.dx + stress,
            on_mean,
            *(self._on_side(side, u, u, v) for side in self._sides),
        )
        rest = ufl.zero(grid.dim)
        self._from_bodies = [
            LinearForm(self._on_side(wall, rest, -wall.velocity, v)) for wall in boundaries.bodies
        ]
        moving: list[Side] = [*boundaries.bodies, *boundaries.paddles.values(), *boundaries.inlets]
        parts = [self._on_side(side, rest, -side.velocity, v) for side in moving]
        # An open side is free of μ ∂u/∂n, not of all stress, so that a profile leaves unchanged.
        transposed = -mu * dot(grad(u).T * self._n, v) * ufl.ds(grid.mesh, degree=2)
        self._from_sides = LinearForm(*parts, (transposed, boundaries.open))

        shears = [-self.traction(wall) for wall in boundaries.bodies]
        self._shear = WallLoad(fields, boundaries.bodies, shears, degree=2)
        ones = ufl.as_vector(grid.dim * [1.0])
        self._inertia = LinearForm(fields.density / fields.h * dot(ones, v) * grid.dx)
        curvature = sum(dot(gradient, gradient) for gradient in grid.barycentric_gradients)
        stiffness = 2 * PENALTY * grid.dim * (grid.dim + 1) * mu * curvature
        self._stiffness = LinearForm(stiffness * dot(ones, v) * grid.dx)

        p, q = ufl.TrialFunction(grid.pressure_space), ufl.TestFunction(grid.pressure_space)
        self._pressure_mass = BilinearForm(p * q / mu * grid.dx(degree=4))
        self._solver = Solver.matrix_free(grid.velocity_space, self._multiply, self._precondition)
        self._is_stiff = False

    @override
    def advance(self, step: Step) -> None:
        self.viscosity.advance(step)

    @override
    def predict(self, step: Step, carried: Carried) -> Action:
        self._masses, stiffness = self._inertia(), self._stiffness()
        self._diagonal = (self._masses + stiffness)[self._owned]
        self._is_stiff = largest(self.grid.comm, stiffness / self._masses) > _STIFF
        if self._is_stiff:
            self._coarse.solver.update()
        self._drive.now[:] = self._lasting() * self._drive.past[0]
        return _Diffusion(self, step, carried.velocity + step.h * self._drive.now)

    @override
    def shear_on(self, wall: Wall) -> list[tuple[Expression, Ints]]:
        return [(-self.traction(wall), wall.facets)]

    @override
    def traction(self, side: Side) -> Expression:
        """For the ũ that `shear` was last given."""
        return self._traction(side, self._u, self._u - side.velocity)

    @override
    def shown(self) -> dict[str, Floats]:
        return self.viscosity.shown()

    def diffuse(self, velocity: Floats, guess: Floats, reduction: float) -> Floats:
        """ũ for u* = `velocity`, with the walls and inlets at their present velocities."""
        self._u.x.array[:] = self.fields.velocity.past[0]
        source, tolerance = (
            self._masses * velocity - self._from_sides(),
            self.fields.model.tolerance,
        )
        return self._solver.solve(source, guess, tolerance=tolerance, reduction=reduction)

    def drag_along(self, body: int, guess: Floats) -> Floats:
        """ũ in fluid at rest, when only this body's wall moves."""
        source = -self._from_bodies[body]()
        return self._solver.solve(source, guess, tolerance=self.setting.projection.inexact)

    def shear(self, velocity: Floats) -> Floats:
        """The viscous load on each body, for ũ = `velocity`."""
        self._u.x.array[:] = velocity
        return self._shear()

    def commit(self, diffused: Floats, flux: Floats) -> None:
        """Note what took ũ to `fields.u`, with the acceleration of the pressure −μ div ũ."""
        projection, self._u.x.array[:] = self.setting.projection, diffused
        self._pressure_mass.assemble()
        imbalance = projection.imbalance(diffused, flux) * ~projection.fixed
        rotational = imbalance / (_MASS_BOUND[self.grid.dim] * self._pressure_mass.diagonal())
        added = (self.fields.velocity.now - diffused) / self.fields.h.value
        self._drive.now += added + projection.acceleration(rotational)

    def _lasting(self) -> Floats:
        """A thin cell that water fills keeps the force of its drive, and not the acceleration.

        That of air can be large, and with water's mass it would kick the cells beside it.
        """
        fields, dim = self.fields, self.grid.dim
        lighter = np.minimum(fields.density_before.x.array / fields.density.x.array, 1)
        return np.where(self.grid.in_layers, lighter, 1).repeat(dim * (dim + 1))

    def _stress(self, u: Expression) -> Expression:
        """Per viscosity."""
        return grad(u) + grad(u).T

    def _penalty(self) -> Expression:
        """Per viscosity, for one side of a facet."""
        return PENALTY * (self.grid.dim + 1) * self.grid.area_per_volume

    def _inside(self, u: Expression, v: Expression) -> tuple[ufl.Form, ufl.Form]:
        mu, n, stress = self._mu, self._n("+"), self._stress
        harmonic = 2 * mu("+") * mu("-") / (mu("+") + mu("-"))
        fluxes = dot(avg(stress(u)) * n, jump(v)) + dot(avg(stress(v)) * n, jump(u))
        penalty = avg(self._penalty()) * dot(jump(u), jump(v))
        share, dS = self.grid.constant(TILT_PENALTY), ufl.dS(self.grid.mesh)
        across = harmonic * (share * penalty - fluxes) * dS(degree=2)
        on_mean = harmonic * (1 - share) * penalty * dS(degree=1)
        # Apart, since FFCx mixes up a one-point rule with another rule in the same kernel.
        return mu * inner(stress(u), grad(v)) * self.grid.dx + across, on_mean

    def _held(self, side: Side, vector: Expression) -> Expression:
        """The part of a vector that a side constrains."""
        return vector if side.holds else dot(vector, self._n) * self._n

    def _traction(self, side: Side, u: Expression, mismatch: Expression) -> Expression:
        """The force per area of a side on the fluid."""
        pull = -2 * self._penalty() * mismatch
        if not isinstance(u, ufl.constantvalue.Zero):
            pull += self._stress(u) * self._n
        return self._mu * self._held(side, pull)

    def _on_side(self, side: Side, u: Expression, mismatch: Expression, v: Expression) -> Part:
        symmetric = self._mu * dot(self._stress(v) * self._n, self._held(side, mismatch))
        integrand = -dot(self._traction(side, u, mismatch), v) - symmetric
        return integrand * ufl.ds(self.grid.mesh, degree=2), side.facets

    def _multiply(self, velocity: Floats) -> Floats:
        self._u.x.array[self._owned] = velocity
        self._u.x.scatter_forward()
        return self._operator()[self._owned]

    def _precondition(self, residual: Floats) -> Floats:
        smoothed = residual / self._diagonal
        return smoothed + self._coarse.correct(residual) if self._is_stiff else smoothed

    @cached_property
    def _coarse(self) -> "_ContinuousCorrection":
        held = np.concatenate([np.zeros(0, np.int32), *(s.facets for s in self._sides if s.holds)])
        return _ContinuousCorrection(self.fields, self._mu, held)


class _Diffusion(Action):
    """The viscous step from `start`, which is u* with the push of the step before."""

    def __init__(self, stress: ViscousStress, step: Step, start: Floats) -> None:
        self._stress, self._step, self._start = stress, step, start
        self._hulls = stress.setting.hulls
        self._layers = [track.past[0] for track in stress.layers]

    @override
    def effect(self, velocities: Floats, near: Result | None) -> Effect:
        stress, step = self._stress, self._step
        if near:
            speeds = (velocities - near.velocities).ravel()[self._hulls.free]
            guess = sum(map(np.multiply, speeds, self._layers), self._diffused(near))
        else:
            guess = step.extrapolate(stress.fields.velocity.past)
        # No projection removes this error, so it has to fall with the step, as the guess's does.
        diffused = stress.diffuse(self._start, guess, reduction=0.0 if near else 0.02)
        return Effect((diffused - self._start) / step.h, shear=stress.shear(diffused))

    @override
    def responses(self) -> list[Response]:
        stress, hulls, responses = self._stress, self._hulls, []
        for j, (track, unit) in enumerate(zip(stress.layers, hulls.units, strict=True)):
            hulls.drive(unit)
            layer = stress.drag_along(hulls.free[j] // 6, self._step.extrapolate(track.past))
            gathered, self._layers[j] = stress.setting.projection.gathered(layer).copy(), layer
            responses.append(Response(stress.shear(layer), gathered))
        return responses

    @override
    def commit(self, result: Result) -> None:
        self._stress.commit(self._diffused(result), result.flux)
        for track, layer in zip(self._stress.layers, self._layers, strict=True):
            track.now[:] = layer

    def _diffused(self, result: Result) -> Floats:
        return self._start + self._step.h * result.effects[self].acceleration


class _ContinuousCorrection:
    """The viscous step for continuous P1 velocities, one component at a time."""

    def __init__(self, fields: Fields, mu: fem.Function, no_slip: np.ndarray) -> None:
        self._grid = grid = fields.grid
        trial, test = ufl.TrialFunction(grid.linear_space), ufl.TestFunction(grid.linear_space)
        integrand = fields.density / fields.h * trial * test + mu * dot(grad(trial), grad(test))
        form = BilinearForm(integrand * grid.dx, fixed=grid.dofs_on(grid.linear_space, no_slip))
        self.solver, self._free = Solver.for_linear(form), ~form.fixed

        space = fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,)))
        self._fine, self._smooth = fem.Function(grid.velocity_space), fem.Function(space)
        self._restrict = grid.summed(dot(self._fine, ufl.TestFunction(space)))
        self._prolong = grid.pointwise(self._smooth)

    def correct(self, residual: Floats) -> Floats:
        self._fine.x.array[: len(residual)] = residual
        sources = self._restrict().reshape(-1, self._grid.dim).T * self._free
        solutions = [self.solver.precondition(source) for source in sources]
        self._smooth.x.array[:] = np.transpose(solutions).ravel()
        return self._prolong()[: len(residual)]
