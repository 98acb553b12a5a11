"""A problem that is stated on some boundary facets alone."""

import numpy as np
from dolfinx import la
from petsc4py import PETSc

from fefloat.arrays import Floats, Ints
from fefloat.errors import BlowUpError
from fefloat.fem.assembly import BilinearForm
from fefloat.fem.dofs import owned


class PatchSolver:
    """GMRES among the `dofs` that lie on those facets, which include the ghosts."""

    def __init__(self, form: BilinearForm, dofs: Ints) -> None:
        self._form, comm = form, form.space.mesh.comm
        self._mine = mine = dofs[dofs < owned(form.space).stop]
        self._solution = la.vector(form.space.dofmap.index_map)
        self._solution.array[mine] = 1 + (comm.exscan(len(mine)) or 0) + np.arange(len(mine))
        self._solution.scatter_forward()
        numbers = self._solution.array.astype(PETSc.IntType) - 1
        matrix = form.renumbered(numbers, len(mine))
        self._x, self._b = matrix.createVecs()
        self._ksp = PETSc.KSP().create(comm)
        self._ksp.setOperators(matrix)
        self._ksp.setType("gmres")
        self._ksp.setGMRESRestart(100)
        self._ksp.getPC().setType("bjacobi")

    def solve(self, source: Floats, tolerance: float) -> Floats:
        """With the matrix assembled anew. The solution is zero off the facets."""
        self._form.assemble()
        self._b.array[:] = source[self._mine]
        self._ksp.setTolerances(rtol=tolerance, atol=1e-150, max_it=1000)
        self._ksp.solve(self._b, self._x)
        if self._ksp.getConvergedReason() < 0:
            raise BlowUpError("the flow diverged: a solve along the boundary did not converge.")
        self._solution.array[self._mine] = self._x.array_r
        self._solution.scatter_forward()
        return np.array(self._solution.array)
