"""The pressure projection: u = u* − h ∇p / ρ, free of divergence and following the walls.

With K = ∫ ∇p·∇q / ρ, the pressure solves h K p = ∫ u*·∇q − ∫ (g·n) q, where g is the velocity
of the walls and inlets. The gradient of a pressure is a velocity, so the projection is exact.
"""

from collections.abc import Callable

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, grad

from fefloat.arrays import Flags, Floats
from fefloat.fem.assembly import BilinearForm, LinearForm, Part
from fefloat.fem.dofs import node_count, owned
from fefloat.fem.solvers import Solver, is_small
from fefloat.flow.fields import Expression, Fields
from fefloat.flow.walls.boundaries import Boundaries, Side
from fefloat.parallel import largest, total


class Projection:
    """Solves with K, and corrects the velocity by the pressure's gradient.

    `compliance` gives what a surface that yields adds to K, and `stretch` is that of matched zones.
    """

    def __init__(
        self,
        fields: Fields,
        boundaries: Boundaries,
        compliance: Callable[[Expression, Expression], list[Part]],
        stretch: Expression = 1.0,
    ) -> None:
        self._fields, self._boundaries, self._compliance = fields, boundaries, compliance
        self._stretch = stretch
        grid, model = fields.grid, fields.model
        self.grid = grid
        self.tolerance = model.tolerance
        self.inexact = model.tolerance**0.5
        """The tolerance of a solution whose error counts only by its square."""
        self.owned = owned(grid.pressure_space)

        fine = self._stiffness(grid.pressure_space)
        self.fixed = fine.fixed
        """The dofs on open sides, where the pressure is given."""
        # Thin layers slow Gauss–Seidel, and a section's matrix is cheap to factor.
        if model.factors_pressure or (grid.layers and grid.dim == 2 and is_small(fine)):
            self.solver = Solver.direct(fine)
        else:
            self.solver = Solver.two_level(fine, self._stiffness(grid.linear_space), grid.clusters)

        q, n = ufl.TestFunction(grid.pressure_space), ufl.FacetNormal(grid.mesh)
        self._velocity = fem.Function(grid.velocity_space)
        self._gathered = LinearForm(dot(stretch * self._velocity, grad(q)) * grid.dx)
        sides: list[Side] = [*boundaries.paddles.values(), *boundaries.inlets]
        ds = ufl.ds(grid.mesh, degree=4)
        fluxes = [(dot(side.velocity, n) * q * ds, side.facets) for side in sides]
        self._outflow = LinearForm(*fluxes) if fluxes else None

        self._potential = fem.Function(grid.pressure_space)
        self._gradient = grid.pointwise(grad(self._potential) / fields.density)

    def gathered(self, velocity: Floats) -> Floats:
        """∫ u·∇q: the volume that a velocity brings to each dof per time."""
        self._velocity.x.array[:] = velocity
        return self._gathered()

    def imbalance(self, velocity: Floats, body_flux: Floats | float) -> Floats:
        """The same, less what the bodies, the paddles and the inlets make room for."""
        gathered = self.gathered(velocity) - body_flux
        return gathered - self._outflow() if self._outflow else gathered

    def solve(self, source: Floats, guess: Floats, exact: bool = True) -> Floats:
        """The solution of K p = source that is zero on open sides."""
        return self.solve_to(source, guess, self.tolerance if exact else self.inexact)

    def solve_to(self, source: Floats, guess: Floats | None, tolerance: float) -> Floats:
        """The same, to any tolerance."""
        if self.has_no_level:
            count = self.grid.pressure_space.dofmap.index_map.size_global
            source = source - total(self.grid.comm, source[self.owned].sum(keepdims=True)) / count
        free = ~self.fixed
        return self.solver.solve(
            source * free, None if guess is None else guess * free, tolerance=tolerance
        )

    def acceleration(self, pressure: Floats) -> Floats:
        """−∇p / ρ at the velocity's nodes."""
        self._potential.x.array[:] = pressure
        return -self._gradient()

    def _stiffness(self, space: fem.FunctionSpace) -> BilinearForm:
        p, q = ufl.TrialFunction(space), ufl.TestFunction(space)
        form: Expression = (
            dot(self._stretch * grad(p), grad(q)) / self._fields.density * self.grid.dx
        )
        fixed = self.grid.dofs_on(space, self._boundaries.open)
        yielding = self._compliance(p, q)
        self.has_no_level = self._boundaries.is_closed and not yielding
        anchored = self._anchor(space) if self.has_no_level else None
        return BilinearForm(form, *yielding, fixed=fixed, anchored=anchored)

    def _anchor(self, space: fem.FunctionSpace) -> Flags:
        """The highest vertex, where the dynamic pressure of a closed tank is zero."""
        grid = self.grid
        score = grid.x[grid.corners, : grid.dim] @ np.array([1e-3 / np.pi, 1e-3, 1.0])[-grid.dim :]
        anchored = np.zeros(node_count(space), bool)
        anchored[space.dofmap.list[:, : grid.dim + 1][score == largest(grid.comm, score)]] = True
        return anchored
