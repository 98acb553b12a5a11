"""PETSc solvers on plain arrays. Unless one says otherwise, its matrix is positive definite."""

import gc
import weakref
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from dolfinx import fem, la
from petsc4py import PETSc

from fefloat.arrays import Floats, Ints
from fefloat.errors import BlowUpError
from fefloat.fem.assembly import BilinearForm
from fefloat.fem.blocks import BlockCycle, grouped
from fefloat.fem.dofs import global_numbers, linear_parents, owned
from fefloat.parallel import total

LARGEST_FACTORED = {2: 200_000, 3: 1_500}
"""P1 unknowns up to which a Cholesky factorisation beats algebraic multigrid."""
_WITH_THIN_CELLS = {2: 200_000, 3: 40_000}
_LARGEST_FACTORED_IN_GENERAL = {2: 200_000, 3: 20_000}
"""For problems whose multigrid would differ in a resumed run, or that are solved only once."""
_LARGEST_WITHOUT_MUMPS = {2: 30_000, 3: 6_000}
_MOST_ITERATIONS = 2000
_SMOOTHING = {
    "mg_levels_pc_jacobi_type": "rowl1",
    "mg_levels_ksp_chebyshev_eigenvalues": "0.1,1",
    "pc_gamg_use_sa_esteig": "false",
}
"""Gershgorin's circles give the 1. The lower end is a tenth of it, as in PETSc's own range."""
_CONTRACTION = 0.25
"""About what one cycle of a multilevel preconditioner leaves of the error, at worst."""
_DAMPINGS = (0.8, 0.5, 0.3)
"""Each rank sweeps by itself, and at flat cells between two ranks that can overshoot. If it does,
the sweeps are damped by the next of these."""


class Solver:
    """Solves with one matrix, by conjugate gradients unless its preconditioner is exact."""

    was_made = False
    """Whether this process has had any."""

    def __init__(self, space: fem.FunctionSpace, matrix: Any, forms: list[BilinearForm]) -> None:
        Solver.was_made, self.iterations = True, 0
        """Over all solves so far."""
        self.is_quick = bool(forms)
        """Whether one cycle of the preconditioner removes most of any error."""
        self._forms, self._owned, self._matrix = forms, owned(space), matrix
        self._comm, self._dampings = space.mesh.comm, list[float]()
        self._blocks: BlockCycle | None = None
        self._solution = la.vector(space.dofmap.index_map, space.dofmap.bs)
        self._x = PETSc.Vec().createWithArray(
            self._solution.array[self._owned], comm=space.mesh.comm
        )
        self._b, self._work = self._x.duplicate(), self._x.duplicate()
        self._ksp = PETSc.KSP().create(space.mesh.comm)
        self._ksp.setOperators(matrix)
        self._ksp.setType("cg")
        self._ksp.setNormType(PETSc.KSP.NormType.NATURAL)

    @classmethod
    def direct(cls, form: BilinearForm) -> Self:
        """A Cholesky factorisation."""
        solver = cls(form.space, form.matrix, [form])
        solver._ksp.setType("preonly")
        solver._ksp.setNormType(PETSc.KSP.NormType.NONE)
        factor(solver._ksp.getPC(), form.matrix, form.space.mesh.topology.dim)
        return solver

    @classmethod
    def for_linear(cls, form: BilinearForm) -> Self:
        """For any P1 problem."""
        if is_small(form, _LARGEST_FACTORED_IN_GENERAL):
            return cls.direct(form)
        solver = cls(form.space, form.matrix, [form])
        multigrid(solver._ksp.getPC())
        return solver

    @classmethod
    def for_layer(cls, form: BilinearForm) -> Self:
        """For a P1 problem whose solution matters only in a layer, where a mass term rules it."""
        if is_small(form):
            return cls.direct(form)
        solver = cls(form.space, form.matrix, [form])
        solver._ksp.getPC().setType("sor")
        return solver

    @classmethod
    def unsymmetric(cls, form: BilinearForm) -> Self:
        """GMRES on each rank's incomplete factors, for one step of a transport."""
        solver = cls(form.space, form.matrix, [form])
        solver._ksp.setType("gmres")
        solver._ksp.setNormType(PETSc.KSP.NormType.PRECONDITIONED)
        solver._ksp.getPC().setType("bjacobi")
        return solver

    @classmethod
    def two_level(cls, fine: BilinearForm, coarse: BilinearForm, clusters: Ints | None) -> Self:
        """Gauss–Seidel on a P2 problem, around a solve of the same problem in P1.

        The vertices of each of the `clusters` are swept together. Algebraic multigrid would stall
        on them, so that solve is a factorisation for longer, and after that takes each as one.
        """
        solver, numbers = cls(fine.space, fine.matrix, [fine, coarse]), global_numbers(coarse.space)
        matrix, solver._dampings = coarse.matrix, list(_DAMPINGS)
        is_factored = is_small(coarse, LARGEST_FACTORED if clusters is None else _WITH_THIN_CELLS)
        if clusters is not None and not is_factored:
            numbers, _, sizes = grouped(coarse.space, clusters)
            matrix = coarse.renumbered(numbers, len(sizes))
        cycle, columns = solver._ksp.getPC(), (numbers, matrix.getLocalSize()[0])
        if clusters is None:
            rows = global_numbers(fine.space), owned(fine.space).stop
            cycle.setType("mg")
            cycle.setMGLevels(2)
            cycle.setMGInterpolation(1, _interpolation(fine, coarse, rows, columns))
            bottom = cycle.getMGCoarseSolve()
        else:
            solver._blocks = blocks = BlockCycle(fine, coarse.space, clusters)
            solver.is_quick, bottom = False, PETSc.KSP().create(solver._comm)
            bottom.setType("preonly")
            rows = blocks.places, blocks.size
            blocks.around(bottom, _interpolation(fine, coarse, rows, columns))
            cycle.setType("python")
            cycle.setPythonContext(blocks)
        solver._smooth(1.0)
        bottom.setOperators(matrix)
        if is_factored:
            factor(bottom.getPC(), matrix, coarse.space.mesh.topology.dim)
        else:
            multigrid(bottom.getPC())
            # The aggregates are kept. Made now, they are the same for a run that is resumed.
            coarse.assemble()
            bottom.setUp()
        return solver

    @classmethod
    def matrix_free(
        cls,
        space: fem.FunctionSpace,
        multiply: Callable[[Floats], Floats],
        precondition: Callable[[Floats], Floats],
    ) -> Self:
        """For an operator and a preconditioner that are methods, of the owned entries."""
        size = (owned(space).stop, PETSc.DECIDE)
        matrix = PETSc.Mat().createPython((size, size), _Shell(multiply), comm=space.mesh.comm)
        matrix.setUp()
        solver = cls(space, matrix, [])
        solver._ksp.getPC().setType("python")
        solver._ksp.getPC().setPythonContext(_Shell(precondition))
        return solver

    def update(self) -> None:
        """Assemble the matrices anew."""
        for form in self._forms:
            form.assemble()
        if self._blocks:
            self._blocks.update()

    def multiply(self, vector: Floats) -> Floats:
        """The owned entries of the matrix times a vector."""
        self._b.array[:] = vector[self._owned]
        self._matrix.mult(self._b, self._work)
        return np.array(self._work.array_r)

    def is_nearly_solved(
        self, rhs: Floats, solution: Floats, image: Floats, tolerance: float
    ) -> bool:
        """Whether the error's local part is within `tolerance`. It overlooks a smooth error.

        All arrays hold owned entries, and `image` is the matrix times the solution.
        """
        self._matrix.getDiagonal(self._work)
        residual = rhs - image
        sums = np.array([residual @ (residual / self._work.array_r), solution @ rhs])
        error, energy = total(self._comm, sums)
        return bool(error <= tolerance**2 * energy)

    def precondition(self, rhs: Floats) -> Floats:
        """One application of the preconditioner, ghosts included: a linear near-inverse."""
        self._b.array[:] = rhs[self._owned]
        self._ksp.getPC().apply(self._b, self._x)
        self._solution.scatter_forward()
        return np.array(self._solution.array)

    def solve(
        self, rhs: Floats, guess: Floats | None = None, *, tolerance: float, reduction: float = 0.0
    ) -> Floats:
        """The solution, ghosts included, to `tolerance` times its energy norm.

        With a `reduction`, the error also falls to that share of the guess's, however good it was.
        """
        ksp, x, b, work = self._ksp, self._x, self._b, self._work
        b.array[:] = rhs[self._owned]
        energy = 0.0
        if guess is not None and ksp.getType() == "cg":
            x.array[:] = guess[self._owned]
            self._matrix.mult(x, work)
            energy = 2 * x.dot(b) - x.dot(work)  # At most the solution's.
        if guess is None or not energy > 0:  # The guess is no better than zero.
            ksp.setTolerances(rtol=tolerance, atol=1e-150, max_it=_MOST_ITERATIONS)
            return self._run().copy()

        b.axpy(-1.0, work)
        if reduction:
            ksp.getPC().apply(b, x)
            tolerance = min(tolerance, max(reduction * (x.dot(b) / energy) ** 0.5, 1e-10))
        elif self.is_quick:
            # One cycle often does, and costs half of a step of CG with its convergence test.
            ksp.getPC().apply(b, x)
            self.iterations += 1
            self._solution.scatter_forward()
            guess = guess + self._solution.array
            if 0 <= _CONTRACTION**2 * x.dot(b) <= tolerance**2 * energy:
                return guess
            self._matrix.mult(x, work)
            b.axpy(-1.0, work)
        ksp.setTolerances(rtol=0.0, atol=tolerance * energy**0.5, max_it=_MOST_ITERATIONS)
        return guess + self._run()

    def _smooth(self, damping: float) -> None:
        """Sweep forward before the coarse solve, and backward after it."""
        if self._blocks:
            self._blocks.damping = damping
            return
        cycle = self._ksp.getPC()
        for backward, smoother in enumerate((cycle.getMGSmootherDown(1), cycle.getMGSmootherUp(1))):
            smoother.setType("richardson")
            smoother.setTolerances(max_it=1)
            _gauss_seidel(smoother.getPC(), bool(backward), damping)

    def _run(self) -> Floats:
        self._ksp.solve(self._b, self._x)
        self.iterations += self._ksp.getIterationNumber()
        reason = self._ksp.getConvergedReason()
        if reason == PETSc.KSP.ConvergedReason.DIVERGED_INDEFINITE_PC and self._dampings:
            self._smooth(self._dampings.pop(0))
            return self._run()
        if reason < 0:
            names = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items()}
            raise BlowUpError(f"the flow diverged: a linear solve ended with {names[reason]}.")
        self._solution.scatter_forward()
        return np.asarray(self._solution.array)


def release_dropped(comm: Any) -> None:
    """Free the solvers that nothing refers to any more, and the communicators that they hold."""
    if comm.allreduce(Solver.was_made):
        gc.collect()
        PETSc.garbage_cleanup(comm)


class _Shell:
    """A method in the role of a PETSc matrix or preconditioner.

    Python cannot collect a cycle that runs through PETSc, so this does not keep the owner alive.
    """

    def __init__(self, method: Callable[[Floats], Floats]) -> None:
        self._method: Any = weakref.WeakMethod(method)

    def mult(self, _: Any, vector: Any, result: Any) -> None:
        result.array[:] = self._method()(vector.array_r)

    apply = mult


def _interpolation(
    fine: BilinearForm, coarse: BilinearForm, rows: tuple[Ints, int], columns: tuple[Ints, int]
) -> Any:
    """From P1 to P2, between the dofs that are not fixed.

    `rows` and `columns` give each dof's number, and how many numbers are this rank's.
    """
    parents = linear_parents(fine.space, coarse.space)[:, owned(fine.space)]
    kept = ~(fine.fixed[owned(fine.space)] | coarse.fixed[parents])
    matrix = PETSc.Mat().create(fine.space.mesh.comm)
    matrix.setSizes(((rows[1], PETSc.DECIDE), (columns[1], PETSc.DECIDE)))
    matrix.setType("aij")
    matrix.setPreallocationCOO(rows[0][np.nonzero(kept)[1]], columns[0][parents[kept]])
    matrix.setValuesCOO(np.full(kept.sum(), 0.5))
    return matrix


def is_small(form: BilinearForm, limits: dict[int, int] = LARGEST_FACTORED) -> bool:
    """Whether a matrix is best factored."""
    return bool(form.matrix.getSize()[0] <= limits[form.space.mesh.topology.dim])


def factor(preconditioner: Any, matrix: Any, dim: int) -> None:
    """Make a preconditioner the Cholesky factors of a matrix, from a mesh of this dimension."""
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
    preconditioner.setType("cholesky")
    if matrix.comm.size == 1 and matrix.getSize()[0] <= _LARGEST_WITHOUT_MUMPS[dim]:
        preconditioner.setFactorOrdering(
            "metisnd" if PETSc.Sys.hasExternalPackage("metis") else "qmd"
        )
        preconditioner.setFactorPivot(0.0)
    else:
        preconditioner.setFactorSolverType("mumps")


def multigrid(preconditioner: Any) -> None:
    """Make a preconditioner algebraic multigrid.

    Its smoothers divide by each row's absolute sum, so that no eigenvalue is above 1. PETSc's
    estimate of the largest overlooks rows that are far larger than the others, as those of a
    surface are in a short step, and the cycle is then indefinite.
    """
    options = PETSc.Options(prefix := "fefloat_multigrid_")
    for name, value in _SMOOTHING.items():
        options[name] = value
        options.getString(name)  # Or PETSc warns at exit of one that it has had no need of.
    preconditioner.setType("gamg")
    preconditioner.setOptionsPrefix(prefix)
    preconditioner.setFromOptions()


def _gauss_seidel(sweep: Any, backward: bool, damping: float) -> None:
    """petsc4py can set the direction of a sweep only through the options database."""
    options = PETSc.Options(prefix := "fefloat_")
    settings = {"local_backward" if backward else "local_forward": True, "omega": damping}
    sweep.setType("sor")
    sweep.setOptionsPrefix(prefix)
    for name, value in settings.items():
        options[f"pc_sor_{name}"] = value
    sweep.setFromOptions()
    for name in settings:
        del options[f"pc_sor_{name}"]
