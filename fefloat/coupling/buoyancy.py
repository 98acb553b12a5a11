"""Still water's load on the bodies that it encloses, from their own skins and not from the mesh.

A body at its hydrostatic equilibrium is then at rest on any mesh, and is never pushed sideways.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.hydrostatics import StillWater
from fefloat.flow.model import Hull
from fefloat.flow.solver import Placements
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.solid import Solid


class Buoyancy:
    """Only the Morison members count of a body that the tank may cover some of."""

    def __init__(self, water: StillWater, geometry: Geometry, hulls: Sequence[Hull]) -> None:
        # Water that has no level is nowhere at rest, and the flow bears its weight.
        self._water = (
            replace(water, density=water.air) if water.air and water.level is None else water
        )
        self._count, self._parts = len(geometry.solids), list[tuple[int, int, Solid]]()
        for number, solid in enumerate(geometry.solids):
            hull = None if hulls[number].is_enclosed else geometry.meshed(number)
            if hull is not solid:
                self._parts += [(number, 1, solid), *([(number, -1, hull)] if hull else [])]

    def __call__(self, placements: Placements) -> tuple[Floats, float]:
        """The loads about each body's reference point, and their potential energy."""
        water, loads, energy = self._water, np.zeros((self._count, 6)), 0.0
        for number, sign, solid in self._parts:
            wall = placements[body_patch(number)]
            lifts = water.lifts(solid, (wall.origin, wall.frame))
            loads[number] += sign * water.gravity * water.load(lifts, wall.origin)
            energy += sign * water.gravity * water.potential(lifts)
        return loads, energy
