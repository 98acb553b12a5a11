"""A rotor's thrust, which the bodies' step treats as implicitly as any restraint."""

from collections.abc import Callable, Sequence

import numpy as np

from fefloat.arrays import Floats, as_vector
from fefloat.bodies.restraints import Reading
from fefloat.bodies.state import BodyState
from fefloat.case import Rotor

type Breeze = Callable[[float], Floats]
"""The wind's velocity at a time."""


class Thrust:
    """Its reading's coordinate is the wind that the hub meets along the axis."""

    def __init__(self, spec: Rotor, body: int, wind: Breeze) -> None:
        self._body, self._wind, self._hub = body, wind, as_vector(spec.position)
        axis = as_vector(spec.axis or (1, 0))
        self._axis = axis / np.linalg.norm(axis)
        self._curve = np.transpose([(0.0, 0.0)] * bool(spec.thrust[0][0]) + list(spec.thrust))

    def act(self, time: float, states: Sequence[BodyState]) -> tuple[Floats, Reading]:
        """The load on all the bodies, flattened, with the wind, the thrust and its power."""
        state, loads = states[self._body], np.zeros((len(states), 6))
        axis = state.rotation @ self._axis
        gradient = axis @ state.jacobian(state.locate(self._hub))
        rate = float(gradient @ state.velocities)
        wind = float(axis @ self._wind(time)) - rate
        thrust = float(np.sign(wind) * np.interp(abs(wind), *self._curve))
        loads[self._body] = thrust * gradient
        return loads.ravel(), Reading(wind, thrust, -thrust * rate)
