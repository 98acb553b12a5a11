"""What upwinding does for the velocity, for the heights: ripples of a cell's size are damped.

    ∂s/∂t = … + div ν (∇s − G),     ν = α |c| ℓ,

where G is the continuous part of ∇s, c the flow past the nodes and ℓ their spacing. A smooth wave
has no other part, so the term falls with the fourth power of ℓ. It is a flux, and moves no water
out of the tank.

A ripple that steepens, or an eddy that dimples the surface, would fold the cells. Where the slope
changes too fast for a facet, G fades and c gains the speed of such a ripple: the ripple spills.
"""

from functools import partial

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot

from fefloat.arrays import Ints
from fefloat.fem.assembly import BilinearForm, LinearForm
from fefloat.fem.patch import PatchSolver
from fefloat.flow.fields import Expression, Fields
from fefloat.geometry.meshdata import SURFACE
from fefloat.mesh.grid import Grid

UPWINDING = 0.25
"""α. Full upwinding has half of the nodes' spacing, which is half of a facet."""
SPILLING = 0.3
"""The change of slope across a facet from which a crest or a dimple is too sharp for it."""


def in_plan_gradient(grid: Grid, value: Expression) -> Expression:
    """Of values on the top."""
    level = ufl.as_vector([value.dx(axis) for axis in range(grid.dim - 1)])
    return level + _top_slope(grid) * value.dx(grid.dim - 1)


def _top_slope(grid: Grid) -> Expression:
    *level, up = ufl.FacetNormal(grid.mesh)
    return ufl.as_vector([-each / up for each in level])


class Smoothing:
    """Its integrands are per area in plan. The foreseen heights lie on the mesh, or `beyond` it."""

    def __init__(self, fields: Fields, dofs: Ints, beyond: fem.Function | None) -> None:
        grid, space = fields.grid, fields.grid.pressure_space
        self._up, self._along = grid.dim - 1, partial(in_plan_gradient, grid)
        self._slope = _top_slope(grid) + self._along(beyond) if beyond else _top_slope(grid)
        area = abs(ufl.classes.FacetJacobianDeterminant(grid.mesh))

        # Every facet counts alike, so that the matrix stays the same as the mesh moves.
        alike, facets = ufl.ds(grid.mesh, degree=4), grid.patches[SURFACE]
        q, trial = ufl.TestFunction(space), ufl.TrialFunction(space)
        self._solver = PatchSolver.direct(BilinearForm((trial * q / area * alike, facets)), dofs)
        self._continuous = fem.Function(fem.functionspace(grid.mesh, ("Lagrange", 2, (self._up,))))
        test = ufl.TestFunction(self._continuous.function_space)
        self._slopes = LinearForm((dot(self._slope, test) / area * alike, facets))

        size, bends = area ** (1 / self._up), [self._along(each) for each in self._continuous]
        turn = size * ufl.sqrt(sum(dot(bend, bend) for bend in bends))
        self._spills = ufl.min_value(ufl.max_value(turn / grid.constant(SPILLING) - 1, 0), 1)
        speed = ufl.sqrt(dot(fields.relative, fields.relative))
        speed += self._spills * ufl.sqrt(fields.gravity * size)
        self._nu = grid.constant(UPWINDING) * speed * size

    def update(self) -> None:
        """Recover G."""
        slopes = self._slopes().reshape(-1, self._up).T
        self._continuous.x.array[:] = np.transpose([self._solver.solve(x) for x in slopes]).ravel()

    def of_foreseen(self, q: Expression) -> Expression:
        """The term for the mesh's own heights."""
        return self._nu * dot(self._slope - (1 - self._spills) * self._continuous, self._along(q))

    def of_change(self, change: Expression, q: Expression) -> Expression:
        """What a change of them adds."""
        return self._nu * dot(self._along(change), self._along(q))
