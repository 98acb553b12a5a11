"""`equilibrium = "loaded"`, as offsets from the poses at which the bodies are drawn."""

from collections.abc import Sequence

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.bodies.hydrostatics import Hydrostatics
from fefloat.bodies.mooring import MooringPlan, at_rest
from fefloat.bodies.statics import Balance
from fefloat.bodies.system import BodySystem, States
from fefloat.case import Case
from fefloat.case.section import message
from fefloat.errors import CaseError


def is_loaded(case: Case) -> bool:
    """Whether any body asks for it."""
    return any(body.equilibrium == "loaded" for body in case.body)


def as_drawn(case: Case) -> Case:
    """With no offsets, and in a sea that is sized for that."""
    bodies = [body.replace(equilibrium=body.equilibrium is True, offset={}) for body in case.body]
    sea = case.sea and case.sea.replace(size=None, center=None, zone_length=None, headroom=None)
    return case.replace(body=bodies, sea=sea)


def settling_moves(
    case: Case, system: BodySystem, floats: Sequence[Hydrostatics], mooring: MooringPlan | None
) -> Floats:
    """Each body's shift and turn. The other arguments are of the case `as_drawn`."""
    swinging = {spec.name for spec in system.model.restraints if spec.period}
    steady = [each for name, each in system.restraints.items() if name not in swinging]

    def loads(states: States) -> Floats | float:
        lines = mooring.loads(states, at_rest(mooring, states).rest.forces) if mooring else 0.0
        return sum((each.act(0.0, states)[0].reshape(-1, 6) for each in steady), lines)

    free = [index for index in system.free if case.body[index // 6].equilibrium == "loaded"]
    balance = Balance(system, floats, free, loads)
    place, unbalanced = balance.solve()
    if unbalanced is not None:
        reason = (
            f"has no solution: nothing balances the load in {DOF_NAMES[unbalanced % 6]}. Hold or "
            "moor the body in that direction, or lower the load"
        )
        raise CaseError(
            message(f"body.{case.body[unbalanced // 6].name}.equilibrium", "loaded", reason)
        )
    return balance.moves(place)


def with_offsets(case: Case, moves: Floats) -> Case:
    """A body's own offsets come on top."""
    bodies = []
    for body, move in zip(case.body, moves, strict=True):
        own: dict[str, float] = dict(body.offset.items())
        shifts = {DOF_NAMES[n]: move[n] + own.get(DOF_NAMES[n], 0) for n in np.flatnonzero(move)}
        bodies.append(body.replace(equilibrium=body.equilibrium is True, offset=own | shifts))
    return case.replace(body=bodies)


def as_asked(filled: Case, given: Case) -> Case:
    """With the equilibria and the offsets that were given."""
    pairs = zip(filled.body, given.body, strict=True)
    return filled.replace(
        body=[b.replace(equilibrium=g.equilibrium, offset=g.offset) for b, g in pairs]
    )
