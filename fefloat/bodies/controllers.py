"""A user's object that sets a restraint once a step, and may remember what it has seen."""

import math
import pickle
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from fefloat.errors import RunError


class Command(NamedTuple):
    """It holds for one step: force − stiffness × coordinate − damping × rate."""

    force: float = 0.0
    stiffness: float = 0.0
    damping: float = 0.0

    def __call__(self, value: float, rate: float) -> float:
        """At a coordinate and its rate."""
        return self.force - self.stiffness * value - self.damping * rate


class Control:
    """Of the restraint `name`. It commands nothing before the first step."""

    def __init__(self, name: str, controller: Any) -> None:
        self._name, self._controller, self.command = name, controller, Command()

    def ask(self, time: float, value: float, rate: float) -> None:
        """For the step that ends at `time`."""
        answer = self._controller(time, value, rate)
        keys = answer if isinstance(answer, Mapping) else {"force": answer}
        are_finite = all(isinstance(x, Real) and math.isfinite(x) for x in keys.values())
        if not (are_finite and keys.keys() <= set(Command._fields)):
            raise RunError(
                f"the controller of restraint {self._name!r} returned {answer!r}. It must return a "
                "finite force, or a dictionary of any of force, stiffness and damping."
            )
        self.command = Command(**{key: float(x) for key, x in keys.items()})

    def save(self) -> bytes:
        """Its attributes and its last command."""
        try:
            return pickle.dumps((tuple(self.command), self._controller.__getstate__()))
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise RunError(
                f"the controller of restraint {self._name!r} cannot be saved: {error}. Keep only "
                "data in its attributes, or give it __getstate__ and __setstate__."
            ) from None

    def load(self, saved: bytes) -> None:
        """Into the user's own object."""
        command, state = pickle.loads(saved)
        self.command, controller = Command(*command), self._controller
        if hasattr(controller, "__setstate__"):
            controller.__setstate__(state)
            return
        for attributes in state if isinstance(state, tuple) else [state]:  # Slots come second.
            for name, value in (attributes or {}).items():
                setattr(controller, name, value)
