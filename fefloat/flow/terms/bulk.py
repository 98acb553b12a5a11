"""Viscous stress where no wall holds the fluid, so that only the eddies' is worth a solve.

Upwinding already damps the velocity's jumps. The stress therefore acts on its continuous part ū,
by ρ (w − ū) / h = div τ(w) at the vertices, and (w − ū) / h joins the acceleration. That takes a
fraction of the full step's time, and conserves momentum.
"""

from typing import override

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, grad, inner

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.fem.assembly import LinearForm
from fefloat.fem.dofs import owned
from fefloat.fem.solvers import Solver
from fefloat.flow.action import Action, Effect
from fefloat.flow.convection import Carried
from fefloat.flow.terms.term import Setting, Term
from fefloat.flow.terms.viscosity import Viscosity


class BulkStress(Term):
    """Implicit, and free of stress at every boundary."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        fields, grid, self.viscosity = self.fields, self.grid, Viscosity(setting)
        mu = self.viscosity.function
        space = fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,)))
        self._w, self._given = fem.Function(space), fem.Function(grid.velocity_space)
        self._owned, w, v = owned(space), self._w, ufl.TestFunction(space)
        self._stress = LinearForm(mu * inner(grad(w) + grad(w).T, grad(v)) * grid.dx)
        self._mass = LinearForm(fields.density * sum(v) * grid.dx)
        self._stiffness = LinearForm(
            mu * sum(dot(g, g) for g in grid.barycentric_gradients) * sum(v) * grid.dx
        )
        self._momentum = LinearForm(fields.density * dot(self._given, v) * grid.dx)
        self._at_nodes = grid.pointwise(w)
        self._solver = Solver.matrix_free(space, self._multiply, self._precondition)
        # Against a P1 function, a velocity that is stretched so integrates to its corner's value.
        self._stretch = np.kron((grid.dim + 2) * np.eye(grid.dim + 1) - 1, np.eye(grid.dim))

    @override
    def predict(self, step: Step, carried: Carried) -> Action:
        self.viscosity.advance(step)
        h, mass, velocity = step.h, self._mass(), carried.expected
        self._inertia = mass[self._owned] / h
        self._diagonal = self._inertia + self._stiffness()[self._owned]
        self._given.x.array[:] = (velocity.reshape(-1, len(self._stretch)) @ self._stretch).ravel()
        self._w.x.array[:] = self._momentum() / mass
        tolerance = self.setting.projection.inexact
        self._w.x.array[:] = self._solver.solve(-self._stress() / h, tolerance=tolerance)
        return Action(Effect(acceleration=self._at_nodes()))

    @override
    def shown(self) -> dict[str, Floats]:
        return self.viscosity.shown()

    def _multiply(self, change: Floats) -> Floats:
        self._w.x.array[self._owned] = change
        self._w.x.scatter_forward()
        return self._inertia * change + self._stress()[self._owned]

    def _precondition(self, residual: Floats) -> Floats:
        return residual / self._diagonal
