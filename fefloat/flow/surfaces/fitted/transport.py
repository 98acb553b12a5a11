"""The flow along the surface carries its heights, implicitly.

The projection takes that transport from the mesh, which stands at the foreseen heights. So it is
their change δ since the last step that has to be implicit:

    δ + h c·∇δ − (h c·∇)² δ / 4 = the change that the last rates give,

where c is the flow along the top, relative to its nodes. The last term is the least that keeps
the problem positive where c converges.
"""

import ufl
from dolfinx import fem
from ufl import dot, grad

from fefloat.arrays import Floats, Ints
from fefloat.fem.assembly import BilinearForm, LinearForm
from fefloat.fem.patch import PatchSolver
from fefloat.flow.fields import Fields
from fefloat.geometry.meshdata import SURFACE

MARGIN = 1.5
"""On c, which is the last step's. The step is stable if that is at least the true one."""


class Transport:
    """On the mesh and in the flow of the last step."""

    def __init__(self, fields: Fields, dofs: Ints) -> None:
        grid, space = fields.grid, fields.grid.pressure_space
        n, ds = ufl.FacetNormal(grid.mesh), ufl.ds(grid.mesh, degree=4)
        along = fields.relative - dot(fields.relative, n) * n
        change, q, facets = ufl.TrialFunction(space), ufl.TestFunction(space), grid.patches[SURFACE]
        self._h, self._explicit = grid.constant(), fem.Function(space)
        carried, test = (self._h * dot(along, grad(each)) for each in (change, q))
        self._form = BilinearForm((((change + carried) * q + carried * test / 4) * ds, facets))
        self._solver = PatchSolver.unsymmetric(self._form, dofs, fields.model.tolerance)
        self._source = LinearForm((self._explicit * q * ds, facets))

    def __call__(self, explicit: Floats, h: float) -> Floats:
        """δ."""
        self._h.value, self._explicit.x.array[:] = MARGIN * h, explicit
        self._form.assemble()
        return self._solver.solve(self._source())
