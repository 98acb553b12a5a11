"""The compiled searches. For a few points, trying every cell is quicker than building a tree."""

from ctypes import c_double, c_int64, c_void_p
from importlib.resources import files

import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Flags, Floats, Ints
from fefloat.fem import compiler
from fefloat.parallel import Comm

_SOURCE = files(__package__).joinpath("searching.c").read_text()
_FEW = 30
_NEAREST = 12
_BEYOND = 0.05
"""How far a facet's values are continued outside it, as a share of its height."""


class Searches:
    """All ranks make one together."""

    def __init__(self, comm: Comm, dim: int) -> None:
        source, array, count = f"#define DIM {dim}\n{_SOURCE}", c_void_p, c_int64
        library = compiler.load(comm, source, lambda: source)
        self._in_bounds, self._on_top = library.in_bounds, library.on_top
        self._in_bounds.restype = count
        self._in_bounds.argtypes = count, array, array, count, count, array, c_double, count, array
        self._on_top.argtypes = array, array, count, array, count, array, c_double, *3 * [array]

    def in_bounds(
        self, cells: Ints, vertices: Floats, points: Floats, margin: float
    ) -> tuple[Ints, Ints]:
        """Pairs of a point's row and a cell whose bounds hold it, along the axes that it has."""
        cells, vertices = np.ascontiguousarray(cells, np.int32), np.ascontiguousarray(vertices)
        order, found = np.argsort(points[:, 0]), 64 * len(points)
        points, pairs = np.ascontiguousarray(points[order], float), np.zeros((0, 2), np.int64)
        while len(pairs) < found:
            pairs = np.empty((found, 2), np.int64)
            mesh, asked = (cells.ctypes.data, vertices.ctypes.data), points.ctypes.data
            found = self._in_bounds(
                len(cells), *mesh, *points.shape, asked, margin, len(pairs), pairs.ctypes.data
            )
        return order[pairs[:found, 0]], pairs[:found, 1]

    def on_top(self, facets: Ints, nodes: Floats, places: Floats) -> tuple[Ints, Floats, Flags]:
        """The nearest quadratic facet in plan, its shape functions, and whether it covers them."""
        facets, nodes = np.ascontiguousarray(facets, np.int64), np.ascontiguousarray(nodes)
        count, most, near = len(places := np.ascontiguousarray(places, float)), len(facets), None
        if count > _FEW and most > _NEAREST:
            middles = nodes[facets[:, : nodes.shape[1] + 1]].mean(axis=1)
            near = KDTree(middles).query(places, k=(most := _NEAREST))[1].astype(np.uint32)
        found, shapes = np.empty(count, np.int64), np.empty((count, facets.shape[1]))
        least, candidates = np.empty(count), None if near is None else near.ctypes.data
        given = facets.ctypes.data, nodes.ctypes.data, count, places.ctypes.data, most, candidates
        self._on_top(*given, _BEYOND, found.ctypes.data, shapes.ctypes.data, least.ctypes.data)
        return found, shapes, least > -1e-6
