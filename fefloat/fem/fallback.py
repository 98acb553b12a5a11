"""DOLFINx's own assembly in the role of a kernel. It needs only DOLFINx's public names."""

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh

from fefloat.arrays import Floats, Ints
from fefloat.errors import RunError
from fefloat.fem import compiler
from fefloat.progress import phase


class DolfinxKernel:
    """Adds a form, whose integrals are of one type, into an array.

    `cells` has the cell on each side of each entity, and `facets` the entity's number in those.
    """

    def __init__(self, mesh: Mesh, form: ufl.Form, cells: Ints, facets: Ints) -> None:
        self.cells = cells
        entities = cells
        if form.integrals()[0].integral_type() != "cell":
            entities = np.stack([cells, facets[:, : cells.shape[1]]], axis=2)
        domains = [(0, entities.astype(np.int32).ravel())]
        parts = [i.reconstruct(subdomain_id=0, subdomain_data=domains) for i in form.integrals()]
        try:
            with phase("compiling forms, once only"):
                self._form = fem.form(
                    ufl.Form(parts),
                    form_compiler_options={"table_rtol": 1e-13, "table_atol": 1e-13},
                    jit_options={
                        "cache_dir": compiler.cache() / "dolfinx",
                        "cffi_extra_compile_args": ["-O2", "-g0", *compiler.own_flags()],
                    },
                )
        except Exception as error:
            raise RunError(
                f"neither fefloat nor DOLFINx can compile a form ({error}). Check that the C "
                "compiler works, and name another in the variable CC if it does not."
            ) from None
        self._matrix = fem.create_matrix(self._form) if self._form.rank == 2 else None

    def aim(self, out: Floats, slots: Ints) -> None:
        """Say where in `out` each entry of each entity's tensor belongs."""
        self._out = out
        if self._matrix is None:
            dofmap = self._form.function_spaces[0].dofmap
            wanted = dofmap.bs * dofmap.map()[self.cells][..., None] + np.arange(dofmap.bs)
            self._entries, first = np.unique(wanted, return_index=True)
            self._slots = slots.ravel()[first]
            return
        dofs = self._form.function_spaces[0].dofmap.map()[self.cells]
        dofs = dofs.reshape(len(dofs), np.prod(dofs.shape[1:])).astype(np.int64)
        starts, columns = self._matrix.indptr, self._matrix.indices
        count = 1 + max(columns.max(initial=0), len(starts))
        stored = np.repeat(np.arange(len(starts) - 1), np.diff(starts)) * count + columns
        wanted = (dofs[:, :, None] * count + dofs[:, None]).ravel()
        _, self._entries, first = np.intersect1d(stored, wanted, return_indices=True)
        self._slots = slots.ravel()[first]

    def add(self) -> None:
        """Assemble with the present coordinates, fields and constants."""
        if self._matrix is None:
            values = fem.assemble_vector(self._form).array
        else:
            self._matrix.data[:] = 0
            values = fem.assemble_matrix(self._matrix, self._form).data
        np.add.at(self._out.ravel(), self._slots, values[self._entries])
