"""The eddy viscosity of Spalart and Allmaras (1992), with their constants and no trip.

    ∂ν̃/∂t + c·∇ν̃ = c_b1 S̃ ν̃ − c_w1 f_w (ν̃/d)² + (div((ν + ν̃) ∇ν̃) + c_b2 |∇ν̃|²) / σ

It grows only where there is vorticity, so it leaves waves alone, and it vanishes with the distance
d from a wall. ν̃ is continuous P1. The step is backward Euler, with the sources at the vertices.
"""

from collections.abc import Callable

import numpy as np
import ufl
from dolfinx import fem
from pykdtree.kdtree import KDTree
from ufl import dot, grad

from fefloat.arrays import Flags, Floats
from fefloat.clock import Step
from fefloat.fem.assembly import BilinearForm, LinearForm
from fefloat.fem.solvers import Solver
from fefloat.flow.fields import Carry, Expression
from fefloat.flow.terms.term import Setting
from fefloat.mesh.grid import Grid

KARMAN = 0.41
SIGMA, C_B1, C_B2, C_V1, C_W2, C_W3 = 2 / 3, 0.1355, 0.622, 7.1, 0.3, 2.0
C_W1 = C_B1 / KARMAN**2 + (1 + C_B2) / SIGMA
AMBIENT = 3.0
"""ν̃ / ν at the start and at inlets, as Spalart and Rumsey (2007) advise."""


def log_law(
    speed: Expression, height: Callable[[Expression], Expression], nu: Expression, sand: Expression
) -> Expression:
    """u*² / `speed`, where that is the speed at a `height` that may depend on u*."""
    friction_speed = speed / 20
    for _ in range(4):
        origin = sand / 30 + nu / (9 * friction_speed)
        friction_speed = KARMAN * speed / ufl.ln(np.e + height(friction_speed) / origin)
    return friction_speed**2 / speed


class Turbulence:
    """Advances ν̃, and gives the eddy viscosity of each cell."""

    def __init__(self, setting: Setting) -> None:
        self._fields = fields = setting.fields
        self._surface, self._tolerance = setting.surface, fields.model.tolerance
        grid, space, boundaries = fields.grid, fields.grid.linear_space, setting.boundaries
        self._nu = grid.constant(fields.model.fluid.viscosity / fields.model.fluid.density)
        self._size = grid.constant()
        self._state = fields.track(space, "turbulence", Carry.SAMPLED)
        self._on_walls = grid.dofs_on(space, boundaries.no_slip)
        self._state.now[:] = AMBIENT * self._nu.value * ~self._on_walls
        self._distance = fem.Function(space)
        self._distance.x.array[:] = _distances(grid, self._on_walls)

        old, new, r = self._state.function, ufl.TrialFunction(space), ufl.TestFunction(space)
        production, destruction = self._rates(old)
        at_vertices = ufl.dx(grid.mesh, scheme="vertex", degree=1)
        inlets = [grid.dofs_on(space, inlet.facets) for inlet in boundaries.inlets]
        change = BilinearForm(
            (1 / self._size + destruction) * new * r * at_vertices,
            self._transport(new, r),
            fixed=np.any([self._on_walls, *inlets], axis=0),
        )
        self._solver, self._is_free = Solver.unsymmetric(change), ~change.fixed
        self._rate = LinearForm(
            (production - destruction) * old * r * at_vertices, -self._transport(old, r)
        )
        self.eddy_viscosity = grid.cellwise(old * self._damping(old))
        """ν_t = ν̃ f_v1."""

    def advance(self, step: Step) -> None:
        """Go to the end of a step, in `fields.u`."""
        self._size.value, values = step.size, self._state.now
        # A new mesh samples beside the walls.
        values[:] = np.maximum(self._state.past[0], 0) * ~self._on_walls
        self._solver.update()
        change = self._solver.solve(self._rate() * self._is_free, tolerance=self._tolerance)
        values[:] = np.maximum(values + change, 0)

    def _damping(self, value: Expression) -> Expression:
        """f_v1."""
        cubed = (value / self._nu) ** 3
        return cubed / (cubed + C_V1**3)

    def _rates(self, value: Expression) -> tuple[Expression, Expression]:
        """Production and destruction, per ν̃."""
        vorticity, near_wall = self._vorticity(), value / (KARMAN * self._distance) ** 2
        f_v2 = 1 - value / (self._nu + value * self._damping(value))
        shear = ufl.max_value(vorticity + f_v2 * near_wall, 0.3 * vorticity)
        r = near_wall / (ufl.max_value(shear, near_wall / 10) + 1e-300)
        g = r + C_W2 * (r**6 - r)
        f_w = g * ufl.exp(ufl.ln((1 + C_W3**6) / (g**6 + C_W3**6)) / 6)
        return C_B1 * shear, C_W1 * f_w * value / self._distance**2

    def _vorticity(self) -> Expression:
        """Its size, in water only. That of the smeared surface is the slip of air over water."""
        spin = ufl.skew(grad(self._fields.u))
        return ufl.sqrt(2 * ufl.inner(spin, spin)) * self._surface.deep

    def _transport(self, value: Expression, r: Expression) -> ufl.Form:
        """Convection, upwinded by half a cell along the streamlines, and diffusion."""
        grid, old = self._fields.grid, self._state.function
        carrier = self._fields.relative - C_B2 / SIGMA * grad(old)
        crossings = sum(abs(dot(carrier, g)) for g in grid.barycentric_gradients)
        upwind = r + dot(carrier, grad(r)) / (crossings + 2 / self._size)
        diffusion = (self._nu + old) / SIGMA * dot(grad(value), grad(r))
        return (dot(carrier, grad(value)) * upwind + diffusion) * grid.dx


def _distances(grid: Grid, on_walls: Flags) -> Floats:
    """From each vertex to the nearest of any rank's on a wall. On a wall it is a hair."""
    walls = np.concatenate(grid.comm.allgather(grid.vertices[on_walls]))
    if not len(walls):
        return np.full(len(on_walls), 1e30)
    return np.maximum(KDTree(walls).query(np.ascontiguousarray(grid.vertices))[0], 1e-30)
