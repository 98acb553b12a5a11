"""UFL forms as objects that are built once and assembled at every step."""

from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import Mesh
from petsc4py import PETSc

from fefloat.arrays import Flags, Floats, Ints
from fefloat.fem.dofs import global_numbers, node_count, owned
from fefloat.fem.fallback import DolfinxKernel
from fefloat.fem.kernel import Kernel, kernels
from fefloat.parallel import total

type Part = ufl.Form | tuple[ufl.Form, Ints]
"""A form over the whole mesh, or one with the boundary facets or the cells that it covers."""


def merged(*parts: Part) -> list[Part]:
    """With those over the whole mesh as one, so that they share their kernels."""
    first, *others = (part for part in parts if not isinstance(part, tuple))
    return [sum(others, first), *(part for part in parts if isinstance(part, tuple))]


class _Form:
    """A sum of parts, with a kernel for each type of integral in each."""

    def __init__(self, parts: tuple[Part, ...]) -> None:
        self.parts = [part if isinstance(part, tuple) else (part, None) for part in parts]
        self.space = self.parts[0][0].arguments()[0].ufl_function_space()
        self._integrals = [
            (ufl.Form(form.integrals_by_type(kind)), kind, facets)
            for form, facets in self.parts
            for kind in sorted({integral.integral_type() for integral in form.integrals()})
        ]

    def _compile(self, ghosts: bool) -> list[Kernel | DolfinxKernel]:
        mesh = self.space.mesh
        found = []
        for form, kind, covered in self._integrals:
            if covered is None:
                covered = _entities(mesh, kind, ghosts)
            elif kind == "cell":
                covered = np.intersect1d(covered, _entities(mesh, kind, ghosts))
            found += kernels(mesh, form, covered)
        return found

    def _dofs(self, kernel: Kernel | DolfinxKernel) -> Ints:
        """The dofs of each of a kernel's entities."""
        dofmap = self.space.dofmap
        dofs = dofmap.bs * dofmap.list[kernel.cells][..., None] + np.arange(
            dofmap.bs, dtype=np.int32
        )
        return np.asarray(dofs.reshape(len(dofs), np.prod(dofs.shape[1:])))


class LinearForm(_Form):
    """Calling it gives the assembled array, ghosts included. The next call reuses the array."""

    def __init__(self, *parts: Part) -> None:
        super().__init__(parts)
        space = self.space
        self._vector = la.vector(space.dofmap.index_map, space.dofmap.bs)
        self._array: Floats = self._vector.array
        # Cell integrals of a discontinuous space need no messages if the ghosts are assembled too.
        local = space.ufl_element().discontinuous and all(
            row[1] == "cell" for row in self._integrals
        )
        self._communicates = space.mesh.comm.size > 1 and not local
        self._kernels = self._compile(ghosts=local)
        for kernel in self._kernels:
            kernel.aim(self._array, self._dofs(kernel))

    def __call__(self) -> Floats:
        """Assemble with the present coordinates, fields and constants."""
        _clear(self._array)
        for kernel in self._kernels:
            kernel.add()
        if self._communicates:
            self._vector.scatter_reverse(la.InsertMode.add)
            self._vector.scatter_forward()
        return self._array


class Totals(_Form):
    """Several integrals in one pass. Each is a component of a test function that `of` gives."""

    def __init__(self, *parts: Part) -> None:
        super().__init__(parts)
        self._sums, self._kernels = np.zeros(self.space.dofmap.bs), self._compile(ghosts=False)
        for kernel in self._kernels:
            kernel.aim(self._sums, self._dofs(kernel) % len(self._sums))

    @staticmethod
    def of(mesh: Mesh, count: int) -> Any:
        """The test function for so many."""
        return ufl.TestFunction(fem.functionspace(mesh, ("DG", 0, (count,))))

    def __call__(self) -> Floats:
        """Over all ranks."""
        self._sums[:] = 0
        for kernel in self._kernels:
            kernel.add()
        return total(self.space.mesh.comm, self._sums.copy())


class BilinearForm(_Form):
    """A bilinear form on a scalar space, and its PETSc matrix.

    Rows and columns of `fixed` dofs keep only their diagonal. The diagonal of `anchored` dofs is
    doubled, which removes a constant null space and leaves compatible solutions as they were.
    """

    def __init__(
        self, *parts: Part, fixed: Flags | None = None, anchored: Flags | None = None
    ) -> None:
        super().__init__(parts)
        space, count = self.space, node_count(self.space)
        self.fixed = fixed = np.zeros(count, bool) if fixed is None else fixed
        self._kernels = self._compile(ghosts=False)

        pairs = []
        for kernel in self._kernels:
            dofs = self._dofs(kernel).astype(np.int64)
            rows, columns = dofs[:, :, None], dofs[:, None, :]
            dropped = (fixed[rows] | fixed[columns]) & (rows != columns)
            pairs.append(np.where(dropped, count**2, rows * count + columns).ravel())
        entries, slots = np.unique(np.concatenate(pairs), return_inverse=True)
        self._values = np.zeros(len(entries))
        ends = np.cumsum([len(part) for part in pairs])
        for kernel, own_slots in zip(self._kernels, np.split(slots, ends[:-1]), strict=True):
            kernel.aim(self._values, own_slots)

        row, column = np.divmod(entries[entries < count**2], count)
        self._kept = self._values[: len(row)]
        self._doubled = np.flatnonzero(
            False if anchored is None else anchored[row] & (row == column)
        )
        self.entries = row.astype(np.int32), column.astype(np.int32)
        """The dofs of the row and of the column of each."""
        self._matrices = list[Any]()
        self.matrix = self.renumbered(global_numbers(space), owned(space).stop)

    def renumbered(self, numbers: Ints, count: int, where: Flags | bool = True) -> Any:
        """One more matrix that it fills, with a number for each dof and `count` rows on this rank.

        Dofs of the same number are summed. `where` picks some of the `entries`.
        """
        matrix, sizes = PETSc.Mat().create(self.space.mesh.comm), (count, PETSc.DECIDE)
        matrix.setSizes((sizes, sizes))
        matrix.setType("aij")
        matrix.setPreallocationCOO(*(np.where(where, numbers[each], -1) for each in self.entries))
        self._matrices.append(matrix)
        return matrix

    def assemble(self) -> None:
        """Fill the matrix from the present coordinates, fields and constants."""
        _clear(self._values)
        for kernel in self._kernels:
            kernel.add()
        self._values[self._doubled] *= 2
        for matrix in self._matrices:
            matrix.setValuesCOO(self._kept)

    def times(self, vector: Floats) -> Floats:
        """The owned entries of the assembled matrix times a vector."""
        given, product = self._vectors
        given.array[:] = vector[owned(self.space)]
        self.matrix.mult(given, product)
        return np.array(product.array_r)

    @cached_property
    def _vectors(self) -> tuple[Any, Any]:
        return self.matrix.createVecs()

    def diagonal(self) -> Floats:
        """The assembled matrix's diagonal, ghosts included."""
        diagonal = la.vector(self.space.dofmap.index_map)
        diagonal.array[owned(self.space)] = self.matrix.getDiagonal().array_r
        diagonal.scatter_forward()
        return np.array(diagonal.array)


class BlockForm(_Form):
    """A bilinear form on a discontinuous scalar space, as dense blocks between cells.

    The row of an owned cell is `blocks[starts[cell]:starts[cell + 1]]`, with its own block first.
    """

    def __init__(self, *parts: Part) -> None:
        super().__init__(parts)
        count, size = self.space.dofmap.list.shape
        self._kernels = self._compile(ghosts=True)
        pairs = []
        for kernel in self._kernels:
            rows, columns = kernel.cells[:, :, None].astype(np.int64), kernel.cells[:, None, :]
            pairs.append(rows * count + (columns - rows) % count)
        entries = np.unique(np.concatenate([pair.ravel() for pair in pairs]))
        self.blocks = np.zeros((len(entries), size, size))
        within = np.arange(size * size).reshape(size, 1, size)
        for kernel, pair in zip(self._kernels, pairs, strict=True):
            first = size * size * np.searchsorted(entries, pair)
            kernel.aim(self.blocks, first[:, :, None, :, None] + within)
        rows, apart = np.divmod(entries, count)
        self.neighbours = ((rows + apart) % count).astype(np.int32)
        cells = np.arange(owned(self.space).stop // size + 1)
        self.starts = np.searchsorted(rows, cells).astype(np.int32)

    def assemble(self) -> None:
        """Fill the blocks from the present coordinates, fields and constants."""
        _clear(self.blocks)
        for kernel in self._kernels:
            kernel.add()


def _clear(array: Floats) -> None:
    array.view(np.uint8).fill(0)  # Several times faster than filling it with numbers.


def _entities(mesh: Mesh, integral_type: str, ghosts: bool) -> Ints:
    """All of this rank's cells, interior facets or exterior facets."""
    topology, dim = mesh.topology, mesh.topology.dim
    if integral_type == "cell":
        cells = topology.index_map(dim)
        return np.arange(cells.size_local + ghosts * cells.num_ghosts)
    sides = np.diff(topology.connectivity(dim - 1, dim).offsets)
    is_shared = ghosts and integral_type == "interior_facet"
    mine = sides if is_shared else sides[: topology.index_map(dim - 1).size_local]
    return np.flatnonzero(mine == (2 if integral_type == "interior_facet" else 1))
