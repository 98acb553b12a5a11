"""Gauss–Seidel for a P2 problem on thin cells, across which neighbouring dofs are tied hard.

Vertices that lie close together form a cluster, such as a column through a wall's layers. The dofs
between the same two clusters form a block, and are solved for together. Each block is given wholly
to one rank.
"""

import ctypes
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


class BlockSweeps:
    """Smooths with a form's matrix. `clusters` has a label for each dof of the `linear` space."""

    def __init__(self, form: BilinearForm, linear: fem.FunctionSpace, clusters: Ints) -> None:
        space, comm = form.space, form.space.mesh.comm
        low, high = np.sort(clusters[linear_parents(space, linear)], axis=0).astype(np.int64)
        _, places, sizes = grouped(space, low * 2**31 + high)
        self._matrix = form.renumbered(places, int(sizes.sum()))
        self._x = self._matrix.createVecRight()
        wanted = PETSc.IS().createGeneral(places[owned(space)], comm)
        self._scatter = PETSc.Scatter().create(form.matrix.createVecRight(), None, self._x, wanted)
        self._starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
        self._places = np.append(0, np.cumsum(sizes * (sizes + 1) // 2)).astype(np.int64)
        self._factors: Floats = np.zeros(self._places[-1])
        self._library = compiler.load(comm, _SOURCE, lambda: _SOURCE)
        shared = [ctypes.c_int64] + 6 * [ctypes.c_void_p]
        self._library.factor.argtypes = shared
        self._library.sweep.argtypes = [*shared, ctypes.c_void_p, ctypes.c_int64, ctypes.c_double]

    def update(self) -> None:
        """Factor the blocks, once the form is assembled."""
        rows, columns, values = self._matrix.getDiagonalBlock().getValuesCSR()
        self._csr = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False), values
        arrays = self._starts, self._places, *self._csr, self._factors
        self._arguments = len(self._starts) - 1, *(array.ctypes.data for array in arrays)
        self._library.factor(*self._arguments)

    def sweep(self, residual: PETSc.Vec, change: PETSc.Vec, backward: bool, damping: float) -> None:
        """One sweep from zero."""
        self._scatter.scatter(residual, self._x)
        self._library.sweep(*self._arguments, self._x.array.ctypes.data, backward, damping)
        self._scatter.scatter(self._x, change, mode="reverse")
