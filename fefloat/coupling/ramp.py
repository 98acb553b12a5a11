"""The forcing that ramps up a sea's waves, as it acts on the bodies.

A ramp r(t) on the waves' potential φ is the gradient of a pressure, −ρ r′ φ, whose load the flow
does not see. With it on its wetted skin, a hull feels −ρ ∂(r φ)/∂t, which leaves no net impulse.
Without it a body would be left with a drift, which swings its mooring for many periods.

The same pressure lies on the surface, and would sink and tilt a hull against the water around it.
The hull's hydrostatic stiffness times that head makes up for this.
"""

from collections.abc import Mapping

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.hydrostatics import Hydrostatics
from fefloat.flow.solver import Placements
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.solid import Pose, area_vectors, wet_parts
from fefloat.waves.basin import Basin


class RampForcing:
    """On the `movers` among `count` bodies, given by their numbers."""

    def __init__(self, basin: Basin, movers: Mapping[int, Hydrostatics], count: int) -> None:
        self._basin, self._movers, self._count = basin, movers, count

    def __call__(self, time: float, placements: Placements) -> Floats:
        """The loads on the bodies at these placements."""
        growth, loads = self._basin.growth(time), np.zeros((self._count, 6))
        for number, statics in self._movers.items() if growth else ():
            wall = placements[body_patch(number)]
            loads[number] = growth * self._load(statics, (wall.origin, wall.frame), time)
        return loads

    def _load(self, statics: Hydrostatics, pose: Pose, time: float) -> Floats:
        """Per the ramp's rate of growth."""
        incident, up, facets = self._basin.incident, statics.up, statics.solid.placed(*pose)
        facets = facets[statics.solid.skin]
        depths = incident.level - facets[..., up]
        if not len(wet := wet_parts(facets, depths)):
            return np.zeros(6)
        areas, points = area_vectors(wet), wet.mean(axis=1)
        arms, points = points - pose[0], points[:, : up + 1]
        pressures = statics.water.density * incident.potential(points, time)
        load = pressures @ np.hstack([areas, np.cross(arms, areas)])
        if depths.min() >= 0:
            return np.asarray(load)
        # Seen from below, the wetted skin covers the waterplane. Fit a plane to the head there.
        points[:, up] = incident.level
        basis = np.column_stack([np.ones(len(arms)), arms[:, :up]])
        weighted = -areas[:, up] * basis.T
        head = np.linalg.lstsq(weighted @ basis, weighted @ incident.potential(points, time))[0]
        move = np.append(
            head[0] * np.eye(3)[up], np.cross(np.pad(head[1:], (0, 3 - up)), np.eye(3)[up])
        )
        return np.asarray(load + statics.stiffness(pose) @ move)
