"""How fast the flow crosses the cells, which sets the CFL limit."""

import ufl
from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.fem.assembly import LinearForm
from fefloat.flow.fields import Expression, Fields
from fefloat.parallel import largest


class Crossings:
    """Cells per time, each with a `weight`. The thin layers on walls do not count.

    They are averaged over the cells around each vertex, so that no single sliver sets the step.
    """

    def __init__(self, fields: Fields, weight: Expression) -> None:
        self._grid = grid = fields.grid
        crossings = sum(abs(ufl.dot(fields.relative, g)) for g in grid.barycentric_gradients) / 2
        counts, r = fem.Function(grid.cell_space), ufl.TestFunction(grid.linear_space)
        counts.x.array[:] = ~grid.in_layers
        self._form = LinearForm(counts * weight * crossings * r * grid.dx)
        least_volume = -largest(grid.comm, -grid.cellwise(grid.cell_size)()[~grid.in_layers])
        self.smallest_cell = least_volume ** (1 / grid.dim)

    def __call__(self) -> Floats:
        """At each vertex, for the present velocity."""
        return self._form() / self._grid.vertex_volumes
