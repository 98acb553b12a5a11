"""The usual partitioned couplings, for comparison. They ignore the added mass, and pay for it."""

from collections import deque
from itertools import pairwise
from typing import NoReturn

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.system import BodyStep, States
from fefloat.case import Coupling
from fefloat.errors import RunError
from fefloat.flow.action import Result
from fefloat.flow.step import FlowStep

_SWINGS = 8
"""Growing swings of the acceleration in a row that count as divergence."""


class Relaxed:
    """Takes a = M⁻¹ f from the last load, under-relaxes it, and solves the flow again.

    The loose coupling does so once a step, without relaxation.
    """

    def __init__(self, settings: Coupling) -> None:
        self._scheme = settings.scheme
        self._relaxation, self._correctors = settings.relaxation or 1.0, settings.correctors or 1
        self._changes: deque[Floats] = deque(maxlen=_SWINGS)

    def start(self, flow: FlowStep, bodies: BodyStep) -> tuple[Result, States]:
        """The load on bodies that do not accelerate, from which the first step sets out."""
        if np.any((np.diag(bodies.mass) == 0) & (np.diag(flow.added_mass()) > 0)):
            self._diverged(flow, bodies)
        result = flow.project(bodies.coasting)
        return result, bodies.finish(np.zeros(len(bodies.mass)), result.load)

    def couple(self, flow: FlowStep, bodies: BodyStep) -> tuple[Result, States]:
        """Finish a step that the flow has predicted."""
        free, result = bodies.system.free, None
        load = np.array([state.load for state in bodies.previous])
        acceleration = np.ravel([state.accelerations for state in bodies.previous])[free]
        for _ in range(self._correctors):
            change = self._relaxation * (bodies.acceleration(load, 0.0) - acceleration)
            acceleration = acceleration + change
            self._changes.append(change * np.sqrt(np.diag(bodies.mass)))
            if self._is_diverging(
                float(np.linalg.norm(acceleration * np.sqrt(np.diag(bodies.mass))))
            ):
                self._diverged(flow, bodies)
            result = flow.project(bodies.velocities(acceleration), near=result)
            load = result.load
        assert result
        return result, bodies.finish(acceleration, load)

    @property
    def is_swinging(self) -> bool:
        """Whether the last change undoes the one before and more, as in the instability."""
        return any(self._swings()[-1:])

    def _swings(self) -> list[bool]:
        pairs = pairwise(self._changes)
        return [bool(new @ old < 0 and new @ new > old @ old) for old, new in pairs]

    def _is_diverging(self, scale: float) -> bool:
        """Whether the changes alternate and grow, steadily or by a thousand times."""
        changes, swings = self._changes, self._swings()
        if len(swings) < 2 or not all(swings) or np.linalg.norm(changes[-1]) < 1e-2 * scale:
            return False
        return len(changes) == _SWINGS or bool(
            changes[-1] @ changes[-1] > 1e6 * changes[0] @ changes[0]
        )

    def _diverged(self, flow: FlowStep, bodies: BodyStep) -> NoReturn:
        added = np.diag(flow.added_mass() + flow.added_damping())
        limits = 2 * np.diag(bodies.mass) / np.maximum(np.diag(bodies.mass) + added, 1e-300)
        worst = int(np.argmin(np.where(added > 0, limits, np.inf)))
        raise RunError(
            f"the {self._scheme} coupling diverged, by the added-mass instability: "
            f"{bodies.system.dofs[worst]} has an added mass of {added[worst]:.4g} beside a mass of "
            f"{bodies.mass[worst, worst]:.4g}, so it needs a relaxation below {limits[worst]:.3g} "
            f'and has {self._relaxation:g}. Set coupling.scheme = "floatstepper", which needs none.'
        )
