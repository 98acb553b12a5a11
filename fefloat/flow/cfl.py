"""How fast the flow crosses the cells, which sets the CFL limit."""

import numpy as np
import ufl
from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.fem.assembly import LinearForm
from fefloat.flow.fields import Expression, Fields
from fefloat.parallel import largest


class Crossings:
    """Cells per time, each with a `weight`. The thin cells on walls and at edges do not count.

    They are averaged over the cells around each vertex, so that no single sliver sets the step.
    """

    def __init__(self, fields: Fields, weight: Expression) -> None:
        self._grid = grid = fields.grid
        gradients, dim = grid.barycentric_gradients, grid.dim
        crossings = sum(abs(ufl.dot(fields.relative, g)) for g in gradients) / 2
        counts, r = fem.Function(grid.cell_space), ufl.TestFunction(grid.linear_space)
        counts.x.array[:] = ~grid.in_layers
        self._form = LinearForm(counts * weight * crossings * r * grid.dx)
        least_volume = -largest(grid.comm, -grid.cellwise(grid.cell_size)()[~grid.in_layers])
        self.smallest_cell = least_volume ** (1 / dim)

        per_edge = ufl.sqrt(sum(ufl.dot(g, g) for g in gradients) / (2 * dim))
        self._per_edge = LinearForm(counts * per_edge * r * grid.dx)() / grid.vertex_volumes
        self.shares = self.shares_for(fields.model.least_cell)
        """How much each vertex counts for the convection. That is implicit, and so has no need to
        follow the flow through cells that are small only for a detail of the geometry."""

    def shares_for(self, least_cell: Floats | float) -> Floats:
        """The factors on the crossings with which no cell counts as smaller."""
        return np.asarray(1 / np.maximum(least_cell * self._per_edge, 1))

    def __call__(self) -> Floats:
        """At each vertex, for the present velocity."""
        return self._form() / self._grid.vertex_volumes
