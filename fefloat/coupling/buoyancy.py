"""Still water's load on the bodies that it encloses, from their own skins and not from the mesh.

A body at its hydrostatic equilibrium is then at rest on any mesh, and is never pushed sideways.
"""

from dataclasses import replace

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.hydrostatics import StillWater
from fefloat.flow.model import FlowModel
from fefloat.flow.solver import Placements
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.solid import Solid


class Buoyancy:
    """Only the Morison members and the sealed gaps count of a body that the tank may cover.

    A mesh that follows the surface has the water's load on every hull, but not the air's. No air
    lifts a hull that stands on the floor, so there only its dry part is left.
    """

    def __init__(self, water: StillWater, geometry: Geometry, model: FlowModel) -> None:
        # Water that has no level is nowhere at rest, and the flow bears its weight.
        air = replace(water, density=water.air, level=None)
        self._water = water = air if water.air and water.level is None else water
        dry = replace(water, density=0.0)
        self._count, is_fitted = len(geometry.solids), model.scheme.is_fitted
        self._parts = list[tuple[int, int, Solid, StillWater]]()
        for number, (solid, given) in enumerate(zip(geometry.solids, model.hulls, strict=True)):
            hull = None if given.is_enclosed and not is_fitted else geometry.meshed(number)
            if hull is not solid:
                self._parts.append((number, 1, solid, water))
                self._parts += [(number, -1, hull, water)] if hull else []
            if is_fitted and hull:
                self._parts.append((number, 1, hull, dry if given.stands else air))
        self._seams = model.seams
        self._is_covered = np.c_[[not hull.is_enclosed for hull in model.hulls]]

    def __call__(self, placements: Placements) -> tuple[Floats, float]:
        """The loads about each body's reference point, and their potential energy."""
        water, loads, energy = self._water, np.zeros((self._count, 6)), 0.0
        for number, sign, solid, fluid in self._parts:
            wall = placements[body_patch(number)]
            lifts = fluid.lifts(solid, (wall.origin, wall.frame))
            loads[number] += sign * water.gravity * water.load(lifts, wall.origin)
            energy += sign * water.gravity * water.potential(lifts)
        walls = (placements[body_patch(number)] for number in range(self._count))
        poses = [(wall.origin, wall.frame) for wall in walls]
        for seam in self._seams:
            in_gap = water.density * water.gravity * seam.loads(seam.still, poses)
            loads += self._is_covered * in_gap
        return loads, energy
