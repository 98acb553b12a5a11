"""Where jointed and moored bodies come to rest under their steady loads."""

from collections.abc import Callable, Sequence

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.hydrostatics import Hydrostatics, moved
from fefloat.bodies.state import BodyState
from fefloat.bodies.system import BodySystem, States

NUDGE, STRIDE = 1e-3, 0.15
"""For the stiffness, and the longest step toward the answer: in radii of a body, or in radians."""
BALANCED, GOOD_ENOUGH = 1e-8, 2e-5
"""What may be left of the loads, per weight. Settled lines are only so exact."""
_ROUNDS = 40
"""Enough strides to go six radii."""


def loaded_moves(
    system: BodySystem,
    floats: Sequence[Hydrostatics],
    lines: Callable[[States], Floats | float],
    free: Sequence[int],
) -> tuple[Floats, int | None]:
    """Each body's shift and turn from its start, and a direction that is left out of balance.

    `free` are those that may settle, as indices into flattened arrays.
    """
    balance = _Balance(system, floats, lines, free)
    place = np.zeros(len(free))
    left = balance(place)
    for _ in range(_ROUNDS):
        if abs(left).max(initial=0) < BALANCED:
            break
        nudges = NUDGE * np.eye(len(free))
        slopes = np.transpose([balance(place + nudge) - left for nudge in nudges]) / NUDGE
        step = -np.linalg.lstsq(slopes, left, rcond=1e-7)[0]
        step *= STRIDE / max(abs(step).max(), STRIDE)
        tried = balance(place + step)
        if abs(left).max() < GOOD_ENOUGH and abs(tried).max() > abs(left).max() / 2:
            break
        place, left = place + step, tried
    is_found = abs(left).max(initial=0) < GOOD_ENOUGH
    return balance.moves(place), None if is_found else free[int(abs(left[: len(free)]).argmax())]


class _Balance:
    """The loads that no joint bears, and then the joints' errors. All are without a unit."""

    def __init__(
        self,
        system: BodySystem,
        floats: Sequence[Hydrostatics],
        lines: Callable[[States], Floats | float],
        free: Sequence[int],
    ) -> None:
        self._system, self._floats, self._lines, self._free = system, floats, lines, list(free)
        self._radius, water = system.lengths[3::6].max(), system.model.water
        self._units = (self._radius / system.lengths)[self._free]
        self._weight = water.gravity * water.density * sum(f.solid.moments.volume for f in floats)
        swinging = {spec.name for spec in system.model.restraints if spec.period}
        self._steady = [each for name, each in system.restraints.items() if name not in swinging]

    def moves(self, place: Floats) -> Floats:
        moves = np.zeros((len(self._floats), 6))
        moves.ravel()[self._free] = place * self._units
        return moves

    def __call__(self, place: Floats) -> Floats:
        system, states = self._system, []
        for start, move in zip(system.start, self.moves(place), strict=True):
            rotation = moved((start.position, start.rotation), move)[1]
            states.append(BodyState(start.coordinates + move, rotation, np.zeros(6)))
        pairs = zip(self._floats, states, strict=True)
        loads = system.model.water.gravity * np.array(
            [f.load((s.position, s.rotation)) for f, s in pairs]
        )
        loads = (loads + self._lines(states)).ravel()
        loads += sum(each.act(0.0, states)[0] for each in self._steady)
        left = loads[self._free] * self._units / (self._weight * self._radius)
        if not system.links:
            return np.asarray(left)
        errors, gradient = system.constraints(states)
        per_unit = np.resize(np.repeat([1 / self._radius, 1], 3), len(errors))
        borne = per_unit[:, None] * gradient[:, self._free] * self._units
        return np.concatenate(
            [left - np.linalg.pinv(borne, 1e-6) @ borne @ left, per_unit * errors]
        )
