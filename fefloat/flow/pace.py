"""How long a step the flow allows."""

import numpy as np
import ufl

from fefloat.arrays import Floats
from fefloat.case import Case
from fefloat.flow.fields import Fields
from fefloat.parallel import largest

AIR_ALLOWANCE = 4.0
"""How far light air may exceed the Courant limit."""
SURFACE_COURANT = 0.35
"""The surface is moved explicitly, and may cross only this share of what the flow may."""
GRAVITY_WAVES = 0.4
"""The longest step, in units of √(cell / g)."""
CAPILLARY_WAVES = 0.3
"""The longest step, in units of √(ρ cell³ / σ)."""


class Pace:
    """The limits from convection, and from the shortest waves that the surface can carry."""

    def __init__(self, case: Case, fields: Fields) -> None:
        self._case, self._fields = case, fields
        self.grid = grid = fields.grid
        crossings = sum(abs(ufl.dot(fields.relative, g)) for g in grid.barycentric_gradients) / 2
        self._crossings = grid.cellwise(crossings)
        self._sizes = grid.cellwise(grid.cell_size)() ** (1 / grid.dim)
        self.smallest_cell = -largest(grid.comm, -self._sizes)
        self.limit = np.inf
        self.surface_speed = 0.0
        """The largest speed of the surface relative to the mesh."""

    def update(self, water: Floats) -> None:
        """Measure the present flow, with the share of water in each cell."""
        case, comm, courant = self._case, self.grid.comm, self._case.time.courant or 1.0
        self._rates = self._crossings().copy()
        weight = np.sqrt(4 * self._fields.density.x.array / case.fluid.density)
        rate = largest(comm, self._rates * np.clip(weight, 1 / AIR_ALLOWANCE, 1)) / courant
        if case.surface and case.air:
            band = (water > 0.1) & (water < 0.9)
            size = -largest(comm, -self._sizes[band])
            self.surface_speed = largest(comm, (self._rates * self._sizes)[band])
            inertia = case.fluid.density + case.air.density
            gravity = np.sqrt(case.gravity / size) / GRAVITY_WAVES
            capillary = np.sqrt(case.surface.tension / (inertia * size**3)) / CAPILLARY_WAVES
            crossing = largest(comm, self._rates[band]) / (SURFACE_COURANT * min(courant, 1))
            rate = max(rate, crossing, float(np.hypot(gravity, capillary)))
        self.limit = 1 / rate if rate else np.inf
