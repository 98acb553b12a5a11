"""The zones' targets for a captured surface. They are linear between the vertices."""

from typing import override

import numpy as np
from dolfinx import fem

from fefloat.flow.fields import Fields
from fefloat.flow.surfaces.captured.spacing import Spacing
from fefloat.flow.zones import Zones

_MOST_SAG = 0.1


class LinearZones(Zones):
    """The air has a target too."""

    def __init__(self, fields: Fields, spacing: Spacing) -> None:
        grid, incident = fields.grid, fields.model.basin.incident
        self._waves = fem.Function(fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))))
        super().__init__(fields, self._waves)
        self.elevation = fem.Function(grid.linear_space)
        self.incident_height = fem.Function(grid.linear_space)
        """The same without what makes up for the sags."""
        self.incident_height.x.array[:] = incident.level
        self._margins, k = spacing.along, 2 * np.pi / incident.wavelength
        squares = np.array([spacing.along**2, spacing.along**2 - spacing.across**2])
        self._sags = np.clip(k**2 / 16 * squares, 0, _MOST_SAG)
        """The shares of a wave's height and velocity that are lost between the vertices."""

    @override
    def _aim(self, time: float) -> None:
        incident, points = self._basin.incident, self._grid.vertices
        waves, elevation = self._waves.x.array.reshape(points.shape), self.elevation.x.array
        waves[:], elevation[:] = 0, incident.level
        waving = self._waving(points, self._margins, time)
        elevation[waving], velocity = incident(points[waving], time)
        waves[waving] = velocity - incident.current(points[waving], time)
        self.incident_height.x.array[:] = elevation
        elevation += self._sags[0] * (elevation - incident.level)
        waves *= 1 + self._sags[1][:, None]
