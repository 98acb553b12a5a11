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
        self.stretch: Expression = 1.0

    def update(self, time: float, shift: Floats) -> None:
        """There is nothing to set."""


class Zones:
    """Adds −σ (u − target) to the acceleration, with σ rising as a parabola toward each side.

    Behind a paddle the target is rest, and the water's volume is untouched. In a relaxation zone,
    the surface draws its level toward `elevation` at the same rate. A wave then fades without any
    change of impedance, and the zones give and take water as an open sea would.

    The targets are quadratic. For a surface that is linear between the vertices they are linear
    too, and `cells` has the width and the height of the cells at each vertex. They draw at
    a `share` of the basin's rate.
    """

    def __init__(
        self, fields: Fields, cells: tuple[Floats, Floats] | None = None, share: float = 1.0
    ) -> None:
        self._grid, self._basin = grid, basin = fields.grid, fields.model.basin
        space = grid.linear_space if cells else grid.pressure_space
        self._shift, self._rows = grid.constant(np.zeros(grid.dim)), grid.nodes_of(space)
        self._margins = np.zeros(len(self._rows))
        widths = np.ptp(grid.x[grid.corners, : grid.dim - 1], axis=1).max(axis=1)
        np.maximum.at(self._margins, space.dofmap.list, widths[:, None])
        widths, heights = cells or (0 * self._margins, 0 * self._margins)
        self._margins = widths if cells else self._margins
        x = ufl.SpatialCoordinate(grid.mesh) - self._shift
        low, high = map(grid.constant, basin.clear)
        depths = [ufl.max_value(low[n] - x[n], x[n] - high[n]) for n in range(grid.dim - 1)]
        length = grid.constant(basin.zone_length)
        self.depths = [ufl.max_value(depth, 0) / length for depth in depths]
        """How far into a zone along each horizontal axis, as a share of its length."""
        depth = reduce(ufl.max_value, self.depths)
        self.stretch: Expression = 1.0
        """What multiplies the velocity in the water's balance, if the zones are matched."""
        self.rate: Expression = grid.constant(share * basin.rate) * depth**2
        self.growth = grid.constant()
        """The rate at which a ramp raises the waves everywhere, per their present size."""

        self.elevation = fem.Function(space)
        self.incident_height = fem.Function(space)
        """The same without what makes up for the sags."""
        self.incident_height.x.array[:] = basin.incident.level
        element = "Lagrange", space.ufl_element().degree, (grid.dim,)
        self.velocity = fem.Function(fem.functionspace(grid.mesh, element))
        self._current = current = grid.constant(np.append(basin.incident.site.current, 0))
        self.drive = self.rate * self.velocity + self.growth * (self.velocity - current)
        """The acceleration is this, less `rate` times the velocity."""
        k = 2 * np.pi / basin.incident.wavelength
        self._sags = np.clip(
            k**2 / 16 * np.array([widths**2, widths**2 - heights**2]), 0, _MOST_SAG
        )
        """The shares of a wave's height and velocity that are lost between the vertices."""

    def update(self, time: float, shift: Floats) -> None:
        """Set the targets, with the basin's sides moved by `shift`."""
        if not (basin := self._basin).relaxes:
            return
        points = self._grid.x.take(self._rows, axis=0)[:, : self._grid.dim]
        self._shift.value[:], self.growth.value = shift[: self._grid.dim], basin.growth(time)
        velocity, elevation = self.velocity.x.array.reshape(points.shape), self.elevation.x.array
        velocity[:], elevation[:] = basin.incident.current(points, time), basin.incident.level
        waving = np.flatnonzero(basin.has_waves_at(points - self._shift.value, self._margins, time))
        elevation[waving], velocity[waving] = basin.incident(points[waving], time)
        self.incident_height.x.array[:] = elevation
        elevation += self._sags[0] * (elevation - basin.incident.level)
        velocity += self._sags[1][:, None] * (velocity - self._current.value)
