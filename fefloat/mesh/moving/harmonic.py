"""The harmonic extension of values at some walls, on a mesh as it was made."""

import ufl

import fefloat.fem  # noqa: F401  (loads MPI ahead of DOLFINx)

# isort: split
from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.fem.assembly import BilinearForm
from fefloat.fem.dofs import owned
from fefloat.fem.solvers import Solver
from fefloat.mesh.grid import Grid
from fefloat.parallel import largest

STIFFENING = {2: 1.0, 3: 2.0}
"""A cell's stiffness goes as its size to minus this power, so that fine cells move with a body."""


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
        self._solver = Solver.for_linear(BilinearForm(laplace, fixed=self.fixed))
        self._whole = BilinearForm(laplace)
        self._solver.update()
        self._whole.assemble()
        self._is_free = ~self.fixed[owned(space)]

    def __call__(self, values: Floats) -> Floats:
        """Of the linear space. Only the values at the fixed vertices count."""
        given = values * self.fixed
        pull = self._whole.times(given) * self._is_free
        return given - ~self.fixed * self._solver.solve(pull, tolerance=1e-10)
