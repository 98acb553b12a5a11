"""The linear solvers, on problems with known solutions."""

import numpy as np
import pytest
import ufl
from mpi4py import MPI

# isort: split
from dolfinx import fem, mesh

from fefloat.fem import solvers
from fefloat.fem.assembly import BilinearForm


def test_multigrid_holds_where_some_rows_are_far_larger_than_the_others(monkeypatch):
    """As at a surface in a short step. The large rows' mass has the largest eigenvalue."""
    monkeypatch.setitem(solvers._LARGEST_FACTORED_IN_GENERAL, 3, 0)
    cube = mesh.create_unit_cube(MPI.COMM_SELF, 16, 16, 16)
    space, rate = fem.functionspace(cube, ("Lagrange", 1)), fem.Constant(cube, 0.0)
    p, q = ufl.TrialFunction(space), ufl.TestFunction(space)
    in_top = ufl.conditional(ufl.SpatialCoordinate(cube)[2] > 0.5, rate, 0.0)
    form = BilinearForm((ufl.dot(ufl.grad(p), ufl.grad(q)) + in_top * p * q) * ufl.dx)
    solver = solvers.Solver.for_linear(form)
    exact = np.random.default_rng(0).random(len(cube.geometry.x))
    for value in (1e15, 1e16):  # The second keeps the levels of the first.
        rate.value = value
        solver.update()
        found = solver.solve(solver.multiply(exact), tolerance=1e-13)
        assert found == pytest.approx(exact, abs=1e-4)
