"""The harmonic extension of values at some walls, on a mesh as it was made."""

import numpy as np
import ufl

import fefloat.fem  # noqa: F401  (loads MPI ahead of DOLFINx)

# isort: split
from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.fem.assembly import BilinearForm
from fefloat.fem.patch import PatchSolver
from fefloat.mesh.grid import Grid
from fefloat.parallel import largest

STIFFENING = {2: 1.0, 3: 2.0}
"""A cell's stiffness goes as its size to minus this power, so that fine cells move with a body."""
MOST_FACTORED = {2: 2_000_000, 3: 100_000}
"""Vertices. The factors are used in every step, so only their memory sets this limit."""


class Extension:
    """From the vertices that are `fixed`, on the `held` patches and in thin cells, to all."""

    def __init__(
        self, grid: Grid, held: list[str], stiffening: dict[int, float] = STIFFENING
    ) -> None:
        space, stiffness = grid.linear_space, fem.Function(grid.cell_space)
        self.fixed = grid.dofs_on(space, grid.facets(held))
        for name in grid.layers:
            self.fixed |= grid.dofs_with(space, name)
        volumes = grid.cellwise(grid.cell_size)()
        shares = volumes / largest(grid.comm, volumes)
        stiffness.x.array[:] = shares ** (-stiffening[grid.dim] / grid.dim)
        trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
        laplace = stiffness * ufl.dot(ufl.grad(trial), ufl.grad(test)) * grid.dx
        self._whole = BilinearForm(laplace)
        self._free = np.flatnonzero(~self.fixed)
        is_small = space.dofmap.index_map.size_global <= MOST_FACTORED[grid.dim]
        solver = PatchSolver.direct if is_small else PatchSolver.multigrid
        self._solver = solver(self._whole, self._free)

    def __call__(self, values: Floats) -> Floats:
        """Fill in columns over the linear space, from their values at the fixed vertices."""
        values[self._free] = 0
        for column in values.T:
            column -= self._solver.solve(self._whole.times(column))
        return values
