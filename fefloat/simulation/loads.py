"""The fluid's load on a body, in parts that add up to it."""

from typing import NamedTuple

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.coupling.members import Members
from fefloat.flow.action import Result


class LoadParts(NamedTuple):
    """Each is a force and a torque, as `BodyState.load` is."""

    hydrostatic: Floats
    """Of still water and air, on the body where it is."""
    dynamic: Floats
    """Of all other pressure, with that of the waves' height."""
    friction: Floats
    members: Floats
    """Morison's inertia and drag."""


def parts_of(result: Result, totals: Floats, still: Floats, moves: Flags) -> list[LoadParts]:
    """For each body, whose whole load is a row of `totals`."""
    friction, members = np.zeros((2, *totals.shape))
    for action, effect in result.effects.items():
        friction += effect.shear
        members += effect.load if isinstance(action, Members) else 0.0
    still, friction, members = moves * still, moves * friction, moves * members
    dynamic = totals - still - friction - members
    return list(map(LoadParts, still, dynamic, friction, members))
