"""Gauss–Seidel sweeps for an upwind problem whose components all have the same matrix.

PETSc would read the matrix once per component, and reading it is all that a sweep costs.
"""

import ctypes
from importlib.resources import files

import numpy as np
from dolfinx import la

from fefloat.arrays import Floats
from fefloat.errors import BlowUpError
from fefloat.fem import compiler
from fefloat.fem.assembly import BlockForm
from fefloat.parallel import largest, total

_SOURCE = files(__package__).joinpath("sweeps.c").read_text()
_MOST_SWEEPS = 500
_MOST_ATTEMPTS = 20
_DIVERGED = 1e12
"""Times the squared change that would do."""


class Sweeps:
    """Solves with a form for `width` components, which lie side by side at each node."""

    def __init__(self, form: BlockForm, width: int) -> None:
        space, self._form = form.space, form
        self._comm = space.mesh.comm
        self._per_cell = form.blocks.shape[1] * width
        source = f"#define N {form.blocks.shape[1]}\n#define K {width}\n{_SOURCE}"
        library = compiler.load(self._comm, source, lambda: source)
        self._invert, self._sweep = library.invert, library.sweep
        self._invert.argtypes = [ctypes.c_int64] + 2 * [ctypes.c_void_p]
        self._sweep.argtypes = 2 * [ctypes.c_int64] + 5 * [ctypes.c_void_p]
        self._sweep.restype = ctypes.c_double
        self._solution = la.vector(space.dofmap.index_map, width)
        self._x: Floats = self._solution.array
        self._b = np.zeros_like(self._x)
        arrays = form.starts, form.neighbours, form.blocks, self._b, self._x
        self._addresses = [array.ctypes.data for array in arrays]

    def solve(
        self, rhs: Floats, guess: Floats, reduction: float, fallback: Floats
    ) -> tuple[Floats, int]:
        """Assemble, and sweep until the change is down to a share of the first. Ghosts included.

        A sliver's own block can be near singular. Cells that keep the sweeps from settling get
        the values of `fallback`, and their number comes second.
        """
        self._form.assemble()
        self._invert(len(self._form.starts) - 1, self._addresses[0], self._addresses[2])
        self._b[:], held = rhs, set[int]()
        for _ in range(_MOST_ATTEMPTS):
            if self._settles(guess, reduction):
                return self._x, self._comm.allreduce(len(held))
            held.update(self._hold_unsettled(fallback))
        raise BlowUpError("the flow diverged: the solve for its convection did not settle.")

    def _settles(self, guess: Floats, reduction: float) -> bool:
        self._x[:], enough, cells = guess, None, len(self._form.starts) - 1
        for number in range(_MOST_SWEEPS):
            change = self._sweep(cells, number % 2, *self._addresses)
            self._solution.scatter_forward()
            change, size = total(self._comm, np.array([change, 0 if enough else guess @ guess]))
            enough = enough or reduction**2 * change + 1e-28 * size + 1e-300
            if change <= enough:
                return True
            if not change < _DIVERGED * enough:
                break
        return False

    def _hold_unsettled(self, fallback: Floats) -> list[int]:
        form, before = self._form, self._x.copy()
        cells, nodes = len(form.starts) - 1, form.blocks.shape[1]
        self._sweep(cells, 0, *self._addresses)
        changes = abs(self._x - before).reshape(-1, self._per_cell)[:cells].max(axis=1)
        unsettled = np.flatnonzero(changes > 0.3 * largest(self._comm, changes)).tolist()
        for cell in unsettled:
            form.blocks[form.starts[cell] : form.starts[cell + 1]] = 0
            form.blocks[form.starts[cell]] = np.eye(nodes)
            own = slice(cell * self._per_cell, (cell + 1) * self._per_cell)
            self._b[own] = fallback[own]
        return unsettled
