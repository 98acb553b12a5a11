"""A case's water, as the rooms below know it."""

import numpy as np

from fefloat.bodies.hydrostatics import Hydrostatics, StillWater
from fefloat.bodies.rigid import Inertia
from fefloat.case import Body, Case
from fefloat.geometry.solid import Solid
from fefloat.waves.theory import Site, direction


def still_water(case: Case) -> StillWater:
    """The fluids at rest."""
    air, level = case.air.density if case.air else 0.0, case.surface.level if case.surface else None
    return StillWater(case.dim, case.gravity, case.fluid.density, air, level)


def hydrostatics(case: Case, body: Body, solid: Solid) -> Hydrostatics:
    """Of one body."""
    inertia = Inertia.of(body, solid.moments)
    return Hydrostatics(still_water(case), solid, inertia, case.free_dofs(body))


def site_of(case: Case) -> Site:
    """For a sea, or for a tank that is a box."""
    low, along_x = case.domain.min, np.eye(case.dim - 1)[0]
    assert low
    if sea := case.sea:
        current = sea.current * direction(sea.current_heading_deg, case.dim - 1)
        return Site(0.0, sea.depth, case.gravity, current, 0 * along_x, "sea.current", sea.speed)
    current, depth = along_x * (case.waves.current if case.waves else 0), case.level - low[-1]
    return Site(case.level, depth, case.gravity, current, low[0] * along_x, "waves.current")
