"""The zones' targets for a captured surface. They are linear between the vertices."""

from typing import override

from dolfinx import fem

from fefloat.flow.fields import Fields
from fefloat.flow.surfaces.captured.spacing import Spacing
from fefloat.flow.zones import Zones


class LinearZones(Zones):
    """The air has a target too."""

    def __init__(self, fields: Fields, spacing: Spacing) -> None:
        grid, incident = fields.grid, fields.model.basin.incident
        self._waves = fem.Function(fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))))
        super().__init__(fields, self._waves)
        self.elevation = fem.Function(grid.linear_space)
        self.elevation.x.array[:] = incident.level
        self._margins = spacing.along

    @override
    def _aim(self, time: float) -> None:
        incident, points = self._basin.incident, self._grid.vertices
        waves, elevation = self._waves.x.array.reshape(points.shape), self.elevation.x.array
        waves[:], elevation[:] = 0, incident.level
        waving = self._waving(points, self._margins, time)
        elevation[waving], velocity = incident(points[waving], time)
        waves[waving] = velocity - incident.current(points[waving], time)
