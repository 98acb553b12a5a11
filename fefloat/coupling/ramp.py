"""The forcing that ramps up a sea's waves, as it acts on the water that the bodies displace.

It is the gradient of a pressure, whose load the flow does not see. Without it a body would lag
behind the water, and be left with a drift that swings its mooring for many periods.
"""

from functools import cached_property

import numpy as np

from fefloat.arrays import Floats
from fefloat.flow.solver import Placements
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.solid import Solid
from fefloat.waves.basin import Basin

_TRIALS = 12
"""Points along each axis of a body's bounds."""


class RampForcing:
    """Each body that can move is stood for by points inside it."""

    def __init__(self, basin: Basin, geometry: Geometry, density: float) -> None:
        self._basin, self._density, self._solids = basin, density, geometry.solids
        self._movers = [number for number, is_held in enumerate(geometry.held) if not is_held]

    @cached_property
    def _points(self) -> dict[int, Floats]:
        return {number: _inside(self._solids[number]) for number in self._movers}

    def __call__(self, time: float, placements: Placements) -> Floats:
        """The loads on the bodies at these placements."""
        incident, growth = self._basin.incident, self._basin.growth(time)
        loads = np.zeros((len(self._solids), 6))
        for number, own in self._points.items() if growth else ():
            wall, solid = placements[body_patch(number)], self._solids[number]
            levers = own @ wall.frame.T
            levers = levers[(wall.origin + levers)[:, solid.dim - 1] < incident.level]
            points = (wall.origin + levers)[:, : solid.dim]
            forces = np.zeros_like(levers)
            forces[:, : solid.dim] = incident(points, time).velocity - incident.current(
                points, time
            )
            mass = self._density * solid.below((wall.origin, wall.frame), incident.level)[0]
            forces *= growth * mass / max(len(points), 1)
            loads[number] = np.hstack([forces, np.cross(levers, forces)]).sum(axis=0)
        return loads


def _inside(solid: Solid) -> Floats:
    """On a lattice. For a body too thin to hold any, points of its skin will do."""
    shares = (np.indices(solid.dim * [_TRIALS]).reshape(solid.dim, -1).T + 0.5) / _TRIALS
    trials = solid.points.min(axis=0) + np.pad(shares * solid.extent, ((0, 0), (0, 3 - solid.dim)))
    points = trials[solid.contains(trials)]
    return points if len(points) > _TRIALS else solid.points[:: 1 + len(solid.points) // 500]
