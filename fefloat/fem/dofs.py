"""The layout of a function space's arrays."""

import basix
import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from fefloat.arrays import Ints


def owned(space: fem.FunctionSpace) -> slice:
    """The part of an array that this rank owns. Ghosts follow it."""
    return slice(space.dofmap.index_map.size_local * space.dofmap.index_map_bs)


def node_count(space: fem.FunctionSpace) -> int:
    """The nodes on this rank, ghosts included."""
    return int(space.dofmap.index_map.size_local + space.dofmap.index_map.num_ghosts)


def global_numbers(space: fem.FunctionSpace) -> Ints:
    """PETSc's number for each node."""
    local = np.arange(node_count(space), dtype=np.int32)
    return np.asarray(space.dofmap.index_map.local_to_global(local), PETSc.IntType)


def linear_parents(fine: fem.FunctionSpace, linear: fem.FunctionSpace) -> Ints:
    """The two P1 dofs between which each node of a P1 or P2 space lies, shaped (2, count)."""
    corners, edges, *_ = basix.topology(linear.mesh.basix_cell())
    ends = np.array([2 * corner for corner in corners] + edges)[: fine.dofmap.list.shape[1]]
    parents = np.zeros((node_count(fine), 2), np.int32)
    parents[fine.dofmap.list] = linear.dofmap.list[:, ends]
    return parents.T
