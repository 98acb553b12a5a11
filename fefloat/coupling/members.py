"""The water's load on the bodies' Morison members. The flow does not feel them."""

from typing import override

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.bodies.morison import Strips, Water
from fefloat.bodies.system import BodyStep
from fefloat.flow.action import Action, Effect, Response, Result
from fefloat.flow.instruments import Instruments


class Members(Action):
    """Their load is linear in the bodies' new velocities, so it is implicit as the flow's is."""

    def __init__(
        self, strips: dict[int, Strips], bodies: BodyStep, instruments: Instruments, moves: Flags
    ) -> None:
        self._bodies, count = bodies, len(bodies.predicted)
        self._force, (self._mass, self._damping) = (
            np.zeros(6 * count),
            np.zeros((2, 6 * count, 6 * count)),
        )
        for body, each in strips.items():
            state, block = bodies.predicted[body], slice(6 * body, 6 * body + 6)
            water = Water(*instruments.water_at(each.places(state), bodies.step))
            force, mass, damping = each.load(state, water)
            self._force[block] = moves * force
            self._mass[block, block] = moves[:, None] * mass
            self._damping[block, block] = moves[:, None] * damping
        self.added_mass = self._mass[np.ix_(bodies.system.free, bodies.system.free)]

    @override
    def effect(self, velocities: Floats, near: Result | None) -> Effect:
        accelerations = self._bodies.accelerations(velocities).ravel()
        load = self._force - self._mass @ accelerations - self._damping @ velocities.ravel()
        return Effect(load=load.reshape(-1, 6))

    @override
    def responses(self) -> list[Response]:
        """Those of the drag. The inertia's are in `added_mass`."""
        return [Response(-self._damping[:, j].reshape(-1, 6)) for j in self._bodies.system.free]

    @override
    def powers(self, velocities: Floats) -> dict[str, float]:
        return {"members": float(np.sum(self.effect(velocities, None).load * velocities))}
