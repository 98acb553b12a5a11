"""A problem among some of a space's dofs alone, such as those on some boundary facets."""

from typing import Self

import numpy as np
from dolfinx import la
from petsc4py import PETSc

from fefloat.arrays import Floats, Ints
from fefloat.errors import BlowUpError
from fefloat.fem.assembly import BilinearForm
from fefloat.fem.dofs import owned
from fefloat.fem.solvers import factor, multigrid


class PatchSolver:
    """Among these `dofs`, which include the ghosts."""

    def __init__(self, form: BilinearForm, dofs: Ints) -> None:
        comm = form.space.mesh.comm
        self._mine = mine = dofs[dofs < owned(form.space).stop]
        self._solution = la.vector(form.space.dofmap.index_map)
        self._solution.array[mine] = 1 + (comm.exscan(len(mine)) or 0) + np.arange(len(mine))
        self._solution.scatter_forward()
        numbers = self._solution.array.astype(PETSc.IntType) - 1
        matrix = form.renumbered(numbers, len(mine))
        self._x, self._b = matrix.createVecs()
        self._ksp = PETSc.KSP().create(comm)
        self._ksp.setOperators(matrix)

    @classmethod
    def direct(cls, form: BilinearForm, dofs: Ints) -> Self:
        """For a positive definite matrix that stays as it is now."""
        solver = cls(form, dofs)
        form.assemble()
        solver._ksp.setType("preonly")
        factor(solver._ksp.getPC(), solver._ksp.getOperators()[0], 2)
        solver._ksp.setUp()
        return solver

    @classmethod
    def multigrid(cls, form: BilinearForm, dofs: Ints) -> Self:
        """The same where the factors would be too large."""
        solver = cls(form, dofs)
        form.assemble()
        solver._ksp.setType("cg")
        solver._ksp.setTolerances(rtol=1e-9, atol=1e-150, max_it=1000)
        multigrid(solver._ksp.getPC())
        solver._ksp.setUp()
        return solver

    @classmethod
    def unsymmetric(cls, form: BilinearForm, dofs: Ints, tolerance: float) -> Self:
        """GMRES on each rank's incomplete factors, with the matrix as it was last assembled."""
        solver = cls(form, dofs)
        solver._ksp.setType("gmres")
        solver._ksp.setGMRESRestart(100)
        solver._ksp.setTolerances(rtol=tolerance, atol=1e-150, max_it=1000)
        solver._ksp.getPC().setType("bjacobi")
        return solver

    def solve(self, source: Floats) -> Floats:
        """The solution is zero at all other dofs."""
        self._b.array[:] = source[self._mine]
        self._ksp.solve(self._b, self._x)
        if self._ksp.getConvergedReason() < 0:
            raise BlowUpError("the flow diverged: a solve along the boundary did not converge.")
        self._solution.array[self._mine] = self._x.array_r
        self._solution.scatter_forward()
        return np.array(self._solution.array)
