"""The ends of a wave tank or the sides of a sea, where the flow is drawn toward a given one."""

from functools import reduce

import numpy as np
import ufl
from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.flow.fields import Expression, Fields

_MOST_SAG = 0.1


class NoZones:
    """Those of a still tank."""

    def __init__(self, dim: int) -> None:
        self.rate: Expression = 0.0
        self.drive: Expression = ufl.zero(dim)

    def update(self, time: float, shift: Floats) -> None:
        """There is nothing to set."""


class Zones:
    """Adds −σ (u − target) to the acceleration, with σ rising as a parabola toward each side.

    Behind a paddle the target is rest, and the water's volume is untouched. In a relaxation zone,
    the surface draws its level toward `elevation` at the same rate. A wave then fades without any
    change of impedance, and the zones give and take water as an open sea would.

    `widths` and `heights` are those of the cells at each vertex.
    """

    def __init__(self, fields: Fields, widths: Floats, heights: Floats) -> None:
        self._grid, self._basin = grid, basin = fields.grid, fields.model.basin
        self._shift, self._margins = grid.constant(np.zeros(grid.dim)), widths
        x = ufl.SpatialCoordinate(grid.mesh) - self._shift
        low, high = map(grid.constant, basin.clear)
        depths = [ufl.max_value(low[n] - x[n], x[n] - high[n]) for n in range(grid.dim - 1)]
        depth = reduce(ufl.max_value, depths, 0) / grid.constant(basin.zone_length)
        self.rate: Expression = grid.constant(basin.rate) * depth**2
        self.growth = grid.constant()
        """The rate at which a ramp raises the waves everywhere, per their present size."""

        self.elevation = fem.Function(grid.linear_space)
        self.incident_height = fem.Function(grid.linear_space)
        """The same without what makes up for the sags."""
        self.incident_height.x.array[:] = basin.incident.level
        self._velocity = fem.Function(fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))))
        self._current = current = grid.constant(np.append(basin.incident.site.current, 0))
        self.drive = self.rate * self._velocity + self.growth * (self._velocity - current)
        """The acceleration is this, less `rate` times the velocity."""
        k = 2 * np.pi / basin.incident.wavelength
        self._sags = np.clip(
            k**2 / 16 * np.array([widths**2, widths**2 - heights**2]), 0, _MOST_SAG
        )
        """The shares of a wave's height and velocity that are lost between the vertices."""

    def update(self, time: float, shift: Floats) -> None:
        """Set the targets, with the basin's sides moved by `shift`."""
        basin, points = self._basin, self._grid.vertices
        if not basin.relaxes:
            return
        self._shift.value[:], self.growth.value = shift[: self._grid.dim], basin.growth(time)
        velocity, elevation = self._velocity.x.array.reshape(points.shape), self.elevation.x.array
        velocity[:], elevation[:] = basin.incident.current(points, time), basin.incident.level
        waving = np.flatnonzero(basin.has_waves_at(points - self._shift.value, self._margins, time))
        elevation[waving], velocity[waving] = basin.incident(points[waving], time)
        self.incident_height.x.array[:] = elevation
        elevation += self._sags[0] * (elevation - basin.incident.level)
        velocity += self._sags[1][:, None] * (velocity - self._current.value)
