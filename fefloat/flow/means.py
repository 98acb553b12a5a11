"""Values on facets, as means around each vertex."""

import numpy as np
import ufl

from fefloat.arrays import Floats
from fefloat.fem.assembly import LinearForm, Part
from fefloat.mesh.grid import Grid


class VertexMean:
    """Of integrands on their facets. It is zero at all other vertices."""

    def __init__(self, grid: Grid, *parts: Part) -> None:
        r, ds = ufl.TestFunction(grid.linear_space), ufl.ds(grid.mesh, degree=3)
        self._sums = LinearForm(*((value * r * ds, facets) for value, facets in parts))
        self._areas = LinearForm(*((r * ds, facets) for _, facets in parts))

    def areas(self) -> Floats:
        """Of those facets, around each vertex."""
        return np.asarray(np.maximum(self._areas(), 1e-300))

    def __call__(self) -> Floats:
        """In the linear space."""
        return np.asarray(self._sums() / self.areas())
