"""The surface's curvature, for its tension."""

import numpy as np
import ufl
from dolfinx import fem

from fefloat.fem.assembly import LinearForm
from fefloat.flow.surfaces.captured.levelset import LevelSet


class Curvature:
    """κ = −div q, averaged across the surface. It meets the walls at a right angle."""

    _SWEEPS = 4

    def __init__(self, surface: LevelSet) -> None:
        grid, self._surface = surface.grid, surface
        self.function = fem.Function(grid.linear_space, name="curvature")
        r = ufl.TestFunction(grid.linear_space)
        self._divergence = LinearForm(ufl.dot(surface.normal, ufl.grad(r)) * grid.dx)
        nearness = 1 / (1 + (surface.distance / surface.width) ** 2) ** 2
        self._weights = LinearForm(nearness * r * grid.dx)
        self._weighted = LinearForm(nearness * self.function * r * grid.dx)

    def update(self) -> None:
        """Compute it for the present surface."""
        self._surface.update_normal()
        values, limit = self.function.x.array, 1 / self._surface.width.x.array
        values[:] = np.clip(self._divergence() / self._surface.grid.vertex_volumes, -limit, limit)
        weights = self._weights()
        for _ in range(self._SWEEPS):
            values[:] = self._weighted() / weights
