"""Gauss–Seidel for a P2 problem on thin cells, across which neighbouring dofs are tied hard.

Vertices that lie close together form a cluster, such as a column through a wall's layers. The dofs
between the same two clusters form a block, and are solved for together. Each block is given wholly
to one rank.
"""

import ctypes
from collections.abc import Callable
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from fefloat.arrays import Floats, Ints
from fefloat.fem import compiler
from fefloat.fem.assembly import BilinearForm
from fefloat.fem.dofs import global_numbers, linear_parents, owned

_SOURCE = files(__package__).joinpath("blocks.c").read_text()


class Grouping(NamedTuple):
    """A numbering of a space's dofs in which each group lies on one rank."""

    groups: Ints
    """The group of each of this rank's dofs, ghosts included. A rank's own are in a row."""
    places: Ints
    """The same dofs' new numbers, group after group."""
    sizes: Ints
    """Those of this rank's own groups."""


def grouped(space: fem.FunctionSpace, labels: Ints) -> Grouping:
    """Dofs of one label go to the rank of the first of them, and take its place in the order."""
    comm, mine = space.mesh.comm, global_numbers(space)
    every = np.concatenate(comm.allgather(labels[owned(space)]))
    _, firsts, same = np.unique(every, return_index=True, return_inverse=True)
    firsts, groups, sizes = np.unique(firsts[same], return_inverse=True, return_counts=True)
    places = np.argsort(np.argsort(groups, kind="stable"))
    own = slice(*np.searchsorted(firsts, space.dofmap.index_map.local_range))
    return Grouping(
        groups[mine].astype(PETSc.IntType), places[mine].astype(PETSc.IntType), sizes[own]
    )


class BlockCycle:
    """A PETSc preconditioner: a sweep forward, a coarse correction, and a sweep backward.

    `clusters` has a label for each dof of the `linear` space. Each rank sweeps by itself.
    """

    def __init__(self, form: BilinearForm, linear: fem.FunctionSpace, clusters: Ints) -> None:
        space, comm = form.space, form.space.mesh.comm
        low, high = np.sort(clusters[linear_parents(space, linear)], axis=0).astype(np.int64)
        groups, self.places, sizes = grouped(space, low * 2**31 + high)
        ranks = np.searchsorted(np.cumsum(comm.allgather(len(sizes))), groups, "right")
        self.damping, self.size = 1.0, int(sizes.sum())
        row, column = form.entries
        is_below, is_own = self.places[column] <= self.places[row], groups[row] == groups[column]
        is_far = ranks[row] != ranks[column]
        self._within, self._lower, self._across = (
            form.renumbered(self.places, self.size, where)
            for where in (is_below & is_own, is_below & ~is_own & ~is_far, is_far)
        )
        self._b, self._x, self._rest, self._work = (self._lower.createVecRight() for _ in range(4))
        wanted = PETSc.IS().createGeneral(self.places[owned(space)], comm)
        self._scatter = PETSc.Scatter().create(form.matrix.createVecRight(), None, self._x, wanted)
        self._starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
        fours = (sizes + 3) // 4
        room = np.where(sizes > 1, 8 * fours * (fours + 1), 1)
        self._firsts = np.append(0, np.cumsum(room)).astype(np.int64)
        self._inverses = np.zeros(self._firsts[-1], np.float32)
        self._scratch = np.zeros((sizes.max(initial=0) + 1) ** 2)
        self._library = library = compiler.load(comm, _SOURCE, lambda: _SOURCE)
        library.invert.argtypes = 5 * [ctypes.c_void_p]
        for sweep in (library.forward, library.backward):
            sweep.argtypes = [ctypes.c_void_p, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p]

    def around(self, bottom: PETSc.KSP, interpolation: PETSc.Mat) -> None:
        """Take the coarse problem's solver, and the way from it to the dofs' `places`."""
        self._bottom, self._interpolation = bottom, interpolation
        self._coarse = interpolation.createVecRight(), interpolation.createVecRight()

    def update(self) -> None:
        """Invert the blocks, once the form is assembled."""
        rows, columns, values = _own_part(self._lower)
        self._csr = rows, columns, values.astype(np.float32)
        arrays = self._starts, self._firsts, *self._csr, self._inverses
        self._blocks = (ctypes.c_int64 * 7)(len(self._starts) - 1, *(a.ctypes.data for a in arrays))
        within = *_own_part(self._within), self._scratch
        self._library.invert(self._blocks, *(array.ctypes.data for array in within))

    def apply(self, _: PETSc.PC, residual: PETSc.Vec, change: PETSc.Vec) -> None:
        """One cycle from zero."""
        x, rest, (source, correction) = self._x, self._rest, self._coarse
        self._scatter.scatter(residual, self._b)
        self._b.copy(rest)
        self._sweep(self._library.forward)
        self._take_other_ranks(rest)
        self._interpolation.multTranspose(rest, source)
        self._bottom.solve(source, correction)
        self._interpolation.multAdd(correction, x, x)
        self._b.copy(rest)
        self._take_other_ranks(rest)
        self._sweep(self._library.backward)
        self._scatter.scatter(x, change, mode="reverse")

    def _sweep(self, sweep: Callable[..., None]) -> None:
        with self._rest as rest, self._x as x:
            sweep(self._blocks, self.damping, rest.ctypes.data, x.ctypes.data)

    def _take_other_ranks(self, rest: PETSc.Vec) -> None:
        if rest.comm.size > 1:
            self._across.mult(self._x, self._work)
            rest.axpy(-1.0, self._work)


def _own_part(matrix: PETSc.Mat) -> tuple[Ints, Ints, Floats]:
    rows, columns, values = matrix.getDiagonalBlock().getValuesCSR()
    return rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False), values
