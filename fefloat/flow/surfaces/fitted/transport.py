"""The flow along the surface carries its heights, implicitly.

The projection takes that transport from the mesh, which stands at the foreseen heights. So it is
their change δ since the last step that has to be implicit:

    δ + h c·∇δ − div (h² |c|² ∇δ) / 4 = the change that the last rates give,

where c is the flow along the top, relative to its nodes. The last term is the least that keeps
the problem positive where c converges, and it keeps δ even across a wall's thin cells.
"""

import ufl
from dolfinx import fem
from ufl import dot, grad

from fefloat.arrays import Floats, Ints
from fefloat.clock import Step
from fefloat.fem.assembly import BilinearForm, LinearForm
from fefloat.fem.patch import PatchSolver
from fefloat.flow.fields import Expression, Fields
from fefloat.geometry.meshdata import SURFACE
from fefloat.parallel import largest

MARGIN = 1.5
"""On c, which is the last step's. The step is stable if that is at least the true one."""
EXPLICIT_COURANT = 0.05
"""The CFL number along the top below which that holds without a solve."""


class Transport:
    """On the mesh and in the flow of the last step."""

    def __init__(self, fields: Fields, dofs: Ints) -> None:
        grid, space = fields.grid, fields.grid.pressure_space
        n, ds = ufl.FacetNormal(grid.mesh), ufl.ds(grid.mesh, degree=4)

        def tangent(vector: Expression) -> Expression:
            return vector - dot(vector, n) * n

        along = tangent(fields.relative)
        change, q, facets = ufl.TrialFunction(space), ufl.TestFunction(space), grid.patches[SURFACE]
        self._h, self._explicit = grid.constant(), fem.Function(space)
        spreading = (
            self._h**2 / 4 * dot(along, along) * dot(tangent(grad(change)), tangent(grad(q)))
        )
        form = (change + self._h * dot(along, grad(change))) * q + spreading
        self._form = BilinearForm((form * ds, facets))
        self._solver = PatchSolver.unsymmetric(self._form, dofs, fields.model.tolerance)
        self._source = LinearForm((self._explicit * q * ds, facets))
        self._vertices, self._comm, self._crossing = (
            grid.dofs_on(grid.linear_space, facets),
            grid.comm,
            0.0,
        )

    def remember(self, crossings: Floats) -> None:
        """The flow's cells per time, at each vertex."""
        self._crossing = largest(self._comm, crossings[self._vertices])

    def __call__(self, explicit: Floats, step: Step) -> Floats:
        """δ."""
        if self._crossing * step.size < EXPLICIT_COURANT:
            return explicit
        self._h.value, self._explicit.x.array[:] = MARGIN * step.h, explicit
        self._form.assemble()
        return self._solver.solve(self._source())
