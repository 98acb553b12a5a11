"""The ends of a wave tank or the sides of a sea, where the flow is drawn toward a given one."""

from abc import abstractmethod
from functools import reduce

import numpy as np
import ufl

from fefloat.arrays import Floats, Ints
from fefloat.flow.fields import Expression, Fields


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
    the surface draws its level toward the waves' at the same rate. A wave then fades without any
    change of impedance, and the zones give and take water as an open sea would.

    `waves` is their velocity, which each kind of surface sets in its own way. They draw only from a
    `start` on, as a share of their length.
    """

    def __init__(self, fields: Fields, waves: Expression, start: float = 0.0) -> None:
        self._grid, self._basin = grid, basin = fields.grid, fields.model.basin
        self._shift, length = grid.constant(np.zeros(grid.dim)), grid.constant(basin.zone_length)
        x = ufl.SpatialCoordinate(grid.mesh) - self._shift
        low, high = map(grid.constant, basin.clear)
        depths = [ufl.max_value(low[n] - x[n], x[n] - high[n]) for n in range(grid.dim - 1)]
        self.depths = [ufl.max_value(depth, 0) / length for depth in depths]
        """How far into a zone along each horizontal axis, as a share of its length."""
        beyond = reduce(ufl.max_value, self.depths, first := grid.constant(start)) - first
        self.rate: Expression = grid.constant(basin.rate / (1 - start) ** 2) * beyond**2
        self.growth = grid.constant()
        """The rate at which a ramp raises the waves everywhere, per their present size."""
        self.calming = grid.constant()
        """That at which a start draws the level toward theirs everywhere."""
        self.velocity = waves + grid.constant(np.append(basin.incident.site.stream, 0))
        self.drive = self.rate * self.velocity + self.growth * waves
        """The acceleration is this, less `rate` times the velocity."""
        self.stretch: Expression = 1.0
        """What multiplies the velocity in the water's balance, if the zones are matched."""

    def update(self, time: float, shift: Floats) -> None:
        """Set the targets, with the basin's sides moved by `shift`."""
        if self._basin.relaxes:
            self._shift.value[:] = shift[: self._grid.dim]
            self.growth.value = self._basin.growth(time)
            self.calming.value = self._basin.calming(time)
            self._aim(time)

    @abstractmethod
    def _aim(self, time: float) -> None:
        """Set the waves' velocity and heights."""

    def _waving(self, points: Floats, margins: Floats, time: float) -> Ints:
        """The points that need them."""
        return np.flatnonzero(self._basin.has_waves_at(points - self._shift.value, margins, time))
