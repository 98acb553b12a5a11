"""One compiled integral, bound to its fields and to the cells or facets that it covers."""

import ctypes
import functools
import inspect
import warnings
from weakref import WeakKeyDictionary

import ffcx
import numpy as np
import ufl
from dolfinx.mesh import Mesh

from fefloat.arrays import Flags, Floats, Ints
from fefloat.errors import RunError
from fefloat.fem import compiler
from fefloat.fem.fallback import DolfinxKernel
from fefloat.fem.straight import straight_cells, straightened

_STRAIGHT = WeakKeyDictionary[Mesh, tuple[Flags, Ints]]()
"""For each curved mesh: which cells are straight, and their corners. They stay so."""


class SlowAssemblyWarning(RuntimeWarning):
    """A kernel could not be built, so DOLFINx assembles its form."""


class Kernel:
    """Adds the element tensors of a form, whose integrals are of one type, into an array.

    `corners` are the coordinates' rows of a curved mesh, if these entities' cells are straight.
    """

    def __init__(
        self, mesh: Mesh, form: ufl.Form, entities: Ints, corners: Ints | None = None
    ) -> None:
        from fefloat.fem import codegen  # Its imports may fail with another FFCx.

        lanes, is_whole = compiler.lanes(), corners is None
        self._assemble = compiler.load(
            mesh.comm,
            f"{_generator()}{lanes}{is_whole}{form.signature()}",
            lambda: codegen.source(form if is_whole else straightened(form), lanes),
        ).assemble
        self._assemble.argtypes = [ctypes.c_int64] + 6 * [ctypes.c_void_p]

        cells, orientations = _sides(mesh, form.integrals()[0].integral_type(), entities)
        members, used = _batches(orientations, lanes)
        by_side = cells[members].transpose(0, 2, 1).reshape(len(used), cells.shape[1] * lanes)
        batches = np.column_stack([used, orientations[members[:, 0]], by_side])
        self.cells = cells[members.ravel()]
        """For each entity, in the order of assembly and with padding, the cell of each side."""

        fields = form.coefficients()
        nodes = mesh.geometry.dofmaps[0] if corners is None else corners
        self._batches = np.ascontiguousarray(batches, np.int32)
        self._inputs = [  # Kept, with the form that owns them, so that their addresses stay valid.
            [mesh.geometry.x, *(field.x.array for field in fields)],
            [nodes, *(field.function_space.dofmap.list for field in fields)],
            [constant.value for constant in form.constants()],
        ]
        self._form = form

    def aim(self, out: Floats, slots: Ints) -> None:
        """Say where in `out` each entry of each entity's tensor belongs."""
        self._out, self._slots = out, np.ascontiguousarray(slots, np.int32)
        tables = [
            (ctypes.c_void_p * len(row))(*(a.ctypes.data for a in row)) for row in self._inputs
        ]
        addresses = self._batches.ctypes.data, self._slots.ctypes.data
        self._arguments = (len(self._batches), *addresses, *tables, out.ctypes.data)
        del self.cells

    def add(self) -> None:
        """Assemble with the present coordinates, fields and constants."""
        self._assemble(*self._arguments)


def kernels(mesh: Mesh, form: ufl.Form, entities: Ints) -> list[Kernel | DolfinxKernel]:
    """What assembles a form, whose integrals are of one type, over these cells or facets."""
    try:
        return [*_fast_kernels(mesh, form, entities)]
    except Exception as error:  # FFCx's internals may fail in any way, and do so on every rank.
        if isinstance(error, RunError) and not isinstance(error, compiler.CompilerError):
            raise
        if mesh.comm.rank == 0:
            _warn_once(f"{type(error).__name__}: {error}".strip().splitlines()[-1])
    sides = _sides(mesh, form.integrals()[0].integral_type(), entities)
    return [DolfinxKernel(mesh, form, *sides)]


@functools.cache
def _warn_once(reason: str) -> None:
    warnings.warn(
        f"a fast kernel could not be built ({reason}). DOLFINx assembles in its place, with the "
        "same results, but several times slower. Install the versions of FFCx and Basix that "
        "fefloat asks for, and compile with GCC or Clang.",
        SlowAssemblyWarning,
        stacklevel=1,
    )


def declare_bending(mesh: Mesh, will_bend: Flags) -> None:
    """Before a mesh's first kernel: name the cells that are straight now, but may not stay so."""
    corners = np.ascontiguousarray(mesh.geometry.dofmaps[0][:, : mesh.topology.dim + 1])
    _STRAIGHT[mesh] = straight_cells(mesh) & ~will_bend, corners


def _fast_kernels(mesh: Mesh, form: ufl.Form, entities: Ints) -> list[Kernel]:
    """One kernel, or on a curved mesh a second and faster one for its straight cells."""
    kind, nodes = form.integrals()[0].integral_type(), mesh.geometry.dofmaps[0]
    if kind == "exterior_facet" or nodes.shape[1] == mesh.topology.dim + 1:
        return [Kernel(mesh, form, entities)]
    if mesh not in _STRAIGHT:
        declare_bending(mesh, np.zeros(len(nodes), bool))
    is_straight, corners = _STRAIGHT[mesh]
    fast = is_straight[_sides(mesh, kind, entities)[0]].all(axis=1)
    return [Kernel(mesh, form, entities[~fast]), Kernel(mesh, form, entities[fast], corners)]


@functools.cache
def _generator() -> str:
    """What the compiled code depends on, besides the form."""
    from fefloat.fem import codegen

    return ffcx.__version__ + codegen.HEADER + inspect.getsource(codegen)


def _sides(mesh: Mesh, integral_type: str, entities: Ints) -> tuple[Ints, Ints]:
    """The cells of each entity, and its local facet numbers and permutations in them."""
    orientations = np.zeros((len(entities), 4), np.int32)
    if integral_type == "cell":
        return entities[:, None], orientations
    topology, dim = mesh.topology, mesh.topology.dim
    sides = 2 if integral_type == "interior_facet" else 1
    neighbours = topology.connectivity(dim - 1, dim)
    cells = neighbours.array[neighbours.offsets[entities][:, None] + np.arange(sides)]
    facets = topology.connectivity(dim, dim - 1).array.reshape(-1, dim + 1)
    local = np.argmax(facets[cells] == entities[:, None, None], axis=2)
    orientations[:, :sides] = local
    if sides == 2:
        orientations[:, 2:] = topology.get_facet_permutations().reshape(-1, dim + 1)[cells, local]
    return cells, orientations


def _batches(orientations: Ints, lanes: int) -> tuple[Ints, Ints]:
    """Rows of `lanes` entities of one orientation, and how many of each row are not padding."""
    kinds = orientations @ 8 ** np.arange(4)
    ordered = np.argsort(kinds, kind="stable")
    alike = kinds[ordered]
    begins, ends = (np.searchsorted(alike, alike, side) for side in ("left", "right"))
    firsts = np.flatnonzero((np.arange(len(alike)) - begins) % lanes == 0)
    members = ordered[np.minimum(firsts[:, None] + np.arange(lanes), ends[firsts, None] - 1)]
    order = np.argsort(members[:, lanes // 2])  # Neighbours share the cache.
    return members[order], np.minimum(lanes, ends[firsts] - firsts)[order]
