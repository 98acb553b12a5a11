"""The bodies as the flow sees them: the volume that they sweep, and the load that they feel.

Both come from N_j = ∫ n_j q over a body, where n_j is the normal velocity of the wall for unit
speed in degree of freedom j. Since they share it, the added mass is symmetric, and is exactly
the response of the discrete fluid.
"""

import numpy as np
import ufl
from dolfinx import fem

from fefloat.arrays import DOFS, Floats, Ints
from fefloat.fem.assembly import LinearForm, Totals
from fefloat.fem.dofs import node_count
from fefloat.flow.fields import Expression, Fields
from fefloat.flow.model import FlowModel
from fefloat.flow.walls.boundaries import Boundaries, Wall, spread
from fefloat.mesh.grid import Grid
from fefloat.parallel import total


class WallLoad:
    """The force and the torque of a traction on each of some walls, with their mirror images.

    It acts on the whole of each wall, or on some of its `facets`.
    """

    def __init__(
        self,
        fields: Fields,
        walls: list[Wall],
        tractions: list[Expression],
        degree: int,
        facets: list[Ints] | None = None,
    ) -> None:
        grid = self._grid = fields.grid
        self._copies = fields.model.copies
        test, ds = Totals.of(grid.mesh, len(DOFS[grid.dim])), ufl.ds(grid.mesh, degree=degree)
        facets = [wall.facets for wall in walls] if facets is None else facets
        self._forms = [
            Totals((ufl.dot(wall.wrench(traction), test) * ds, where))
            for wall, traction, where in zip(walls, tractions, facets, strict=True)
        ]

    def __call__(self) -> Floats:
        """Six components for each wall."""
        meshed = np.reshape([form() for form in self._forms], (-1, len(DOFS[self._grid.dim])))
        return self._copies * spread(self._grid, meshed)


class Hulls:
    """The columns N_j of all bodies. Arrays over bodies and directions are shaped (bodies, 6)."""

    def __init__(self, model: FlowModel, grid: Grid, sides: Boundaries, free: list[int]) -> None:
        walls, self._gaps = sides.bodies, sides.gaps
        self._grid, self.walls, self._copies = grid, walls, model.copies
        self._round = [hull.is_round for hull in model.hulls]
        self.free = free
        """The free directions, as indices into flattened arrays."""
        self.units = np.eye(6 * len(walls))[free].reshape(len(free), len(walls), 6)
        """Unit speed in each of them."""
        self._width = len(DOFS[grid.dim])
        space = fem.functionspace(grid.mesh, ("Lagrange", 2, (self._width,)))
        q, n = ufl.TestFunction(space), ufl.FacetNormal(grid.mesh)
        ds = ufl.ds(grid.mesh, degree=5)
        self._forms = [LinearForm((ufl.dot(wall.wrench(n), q) * ds, wall.facets)) for wall in walls]
        self._dofs = [np.flatnonzero(grid.dofs_on(space, wall.facets)) for wall in walls]
        self._owned = [dofs < space.dofmap.index_map.size_local for dofs in self._dofs]
        self._size = node_count(grid.pressure_space)
        self._normals: list[Floats] = []
        self.velocities = np.zeros((len(walls), 6))
        """Those that they were last driven at."""

    def update(self) -> None:
        """Assemble on the present mesh."""
        self._normals = []
        for form, dofs, is_round in zip(self._forms, self._dofs, self._round, strict=True):
            normals = spread(self._grid, form().reshape(-1, self._width)[dofs])
            normals[:, 3:] *= not is_round  # What is left there is the error of the mesh.
            self._normals.append(normals)

    def drive(self, velocities: Floats) -> None:
        """Give the walls these velocities, spins of round bodies included."""
        self.velocities = velocities
        for wall, velocity in zip(self.walls, velocities, strict=True):
            wall.drive(velocity)

    def flux(self, velocities: Floats) -> Floats:
        """The volume per time that the bodies vacate at each pressure dof."""
        flux = np.zeros(self._size)
        for dofs, normals, velocity in zip(self._dofs, self._normals, velocities, strict=True):
            flux[dofs] += normals @ velocity
        for gap in self._gaps:
            flux[gap.dofs] += gap.flux(velocities) / self._copies
        return flux

    def load(self, pressure: Floats) -> Floats:
        """A pressure's load on the whole of each body."""
        parts = zip(self._dofs, self._normals, self._owned, strict=True)
        loads = [pressure[dofs] * mine @ normals for dofs, normals, mine in parts]
        meshed = self._copies * total(self._grid.comm, np.reshape(loads, (-1, 6)))
        return sum((gap.load(pressure) for gap in self._gaps), meshed)
