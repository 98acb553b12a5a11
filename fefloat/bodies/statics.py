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


class Balance:
    """The loads that no joint bears, and then the joints' errors. All are without a unit.

    `free` are the directions that may settle, as indices into flattened arrays. `others` gives the
    loads besides weight and buoyancy. A place has an entry for each, in its `units`.
    """

    def __init__(
        self,
        system: BodySystem,
        floats: Sequence[Hydrostatics],
        free: Sequence[int],
        others: Callable[[States], Floats | float] = lambda states: 0.0,
    ) -> None:
        self._system, self._floats, self._others, self._free = system, floats, others, list(free)
        self._radius, water = system.lengths[3::6].max(), system.model.water
        self.units = (self._radius / system.lengths)[self._free]
        volume = sum(each.solid.moments.volume for each in floats)
        self.energy = water.gravity * water.density * volume * self._radius
        """The unit of the loads' work."""

    def solve(self) -> tuple[Floats, int | None]:
        """The place of rest, and a direction that is left out of balance if none is found."""
        place = np.zeros(count := len(self._free))
        left = self(place)
        for _ in range(_ROUNDS):
            if abs(left).max(initial=0) < BALANCED:
                break
            nudges = NUDGE * np.eye(count)
            slopes = np.transpose([self(place + nudge) - left for nudge in nudges]) / NUDGE
            step = -np.linalg.lstsq(slopes, left, rcond=1e-7)[0]
            step *= STRIDE / max(abs(step).max(), STRIDE)
            tried = self(place + step)
            if abs(left).max() < GOOD_ENOUGH and abs(tried).max() > abs(left).max() / 2:
                break
            place, left = place + step, tried
        is_found = abs(left).max(initial=0) < GOOD_ENOUGH
        return place, None if is_found else self._free[int(abs(left[:count]).argmax())]

    def modes(self, place: Floats) -> tuple[Floats, Floats]:
        """The principal stiffnesses of the motions that the joints allow, and those as columns."""
        from scipy.linalg import null_space

        allowed, count = null_space(self._joints(self._states(place))[1], 1e-6), len(place)
        changes = [self(place - nudge) - self(place + nudge) for nudge in NUDGE * allowed.T]
        restoring = np.reshape([each[:count] for each in changes], (-1, count)) @ allowed / NUDGE
        stiffnesses, shapes = np.linalg.eigh((restoring + restoring.T) / 4)
        return stiffnesses, allowed @ shapes

    def moves(self, place: Floats) -> Floats:
        """Each body's shift and turn from its start."""
        moves = np.zeros((len(self._floats), 6))
        moves.ravel()[self._free] = place * self.units
        return moves

    def __call__(self, place: Floats) -> Floats:
        """Zero at rest."""
        states, gravity = self._states(place), self._system.model.water.gravity
        pairs = zip(self._floats, states, strict=True)
        loads = gravity * np.array([f.load((s.position, s.rotation)) for f, s in pairs])
        left = (loads + self._others(states)).ravel()[self._free] * self.units / self.energy
        if not self._system.links:
            return np.asarray(left)
        errors, borne = self._joints(states)
        return np.concatenate([left - np.linalg.pinv(borne, 1e-6) @ borne @ left, errors])

    def _states(self, place: Floats) -> States:
        states = []
        for start, move in zip(self._system.start, self.moves(place), strict=True):
            rotation = moved((start.position, start.rotation), move)[1]
            states.append(BodyState(start.coordinates + move, rotation, np.zeros(6)))
        return states

    def _joints(self, states: States) -> tuple[Floats, Floats]:
        """Their errors, and the gradient of those in the place."""
        errors, gradient = self._system.constraints(states)
        per_unit = np.resize(np.repeat([1 / self._radius, 1], 3), len(errors))
        return per_unit * errors, per_unit[:, None] * gradient[:, self._free] * self.units
