"""The table that describes springs, dampers, stops and loads."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fefloat.case.body import Dof, Pair
from fefloat.case.section import (
    AnyCase,
    Function,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Vector,
    refuse,
)

_KEYS = {  # Per type: the keys that it needs, and those that it also takes.
    "spring": (("stiffness",), ("rest", "damping")),
    "damper": (("damping",), ()),
    "table": (("table",), ("damping",)),
    "stop": (("stiffness", "limits"), ("damping",)),
    "load": (("force",), ("period", "phase_deg")),
    "function": (("function",), ()),
    "controller": (("controller",), ("damping",)),
}


class Restraint(Section):
    """A force along one coordinate: a degree of freedom, a length, a shift or a joint's travel.

    Along an angle, forces are torques and lengths are radians.
    """

    name: Name | None = None
    """The start of its columns in `restraints.csv`. The default is its type and number."""
    type: Annotated[
        Literal["spring", "damper", "table", "stop", "load", "function", "controller"], AnyCase
    ]
    """What gives the force."""
    body: Name | None = None
    """The body that it acts on. A case with one body needs none."""
    dof: Dof | None = None
    """The coordinate is this degree of freedom's displacement from the start."""
    anchor: Vector | None = None
    """The coordinate is the distance from this point to `point`."""
    direction: Vector | None = None
    """The coordinate is how far `point` has moved along this, in the tank's axes."""
    follows: bool | None = None
    """Whether that direction turns with the body, from where it starts."""
    point: Vector | None = None
    """In body axes. The default is the body's origin."""
    to: Name | None = None
    """A second body, in whose axes `anchor` is given. The default is the ground."""
    joint: Name | None = None
    """The coordinate is this joint's turn or travel from the start."""
    stiffness: NonNegative | None = None
    """Of a spring or a stop."""
    rest: Number | None = None
    """The coordinate at which a spring is slack. The default is its value at the start."""
    damping: NonNegative | None = None
    """Of a damper, or beside a spring, a table or a stop."""
    table: Annotated[tuple[Pair, ...], Field(min_length=2)] | None = None
    """Rows of coordinate and restoring force. The end segments continue straight."""
    limits: Pair | None = None
    """The range of the coordinate in which a stop does nothing."""
    force: Number | None = None
    """A constant load, or with `period` the amplitude of `sin(2π t / period + phase)`."""
    period: Positive | None = None
    """Of a periodic load."""
    phase_deg: Number | None = None
    """Of a periodic load."""
    function: Function | None = None
    """From Python: the force as `function(time, coordinate, rate)`. With no coordinate,
    `function(time, state)` gives the whole load on the body. It is called several times a step,
    so it must keep no state."""
    controller: Function | None = None
    """From Python: an object that is [asked once a step](python.md#controllers), and may keep
    state. It needs no `type`."""

    @property
    def absorbs(self) -> bool:
        """Whether it may take power from the bodies for good."""
        return bool(self.damping or self.function or self.controller)

    @classmethod
    def _completed(cls, table: dict[str, Any]) -> dict[str, Any]:
        is_controlled = table.get("controller") is not None and table.get("function") is None
        if is_controlled and table.get("type", "function") in ("function", "damper"):
            return table | {"type": "controller"}
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        needed, optional = _KEYS[self.type]
        others = {key for keys in _KEYS.values() for key in sum(keys, ())} - set(optional)
        self.need(needed, sorted(others), f"a {self.type}")
        coordinates = [key for key in ("dof", "anchor", "direction", "joint") if getattr(self, key)]
        if len(coordinates) > 1:
            key = coordinates[1]
            refuse(key, getattr(self, key), f"cannot go with {coordinates[0]}. Keep one")
        if not coordinates and self.type != "function":
            refuse(
                "dof",
                None,
                "is missing. Give a dof, an anchor, a direction or a joint to act along",
            )
        if not self.anchor:
            self.need(
                (), ("to",) if self.direction else ("point", "to"), "a restraint without an anchor"
            )
        if self.follows and (not self.direction or self.type != "load"):
            refuse("follows", True, "applies only to a load with a direction. Remove it")
        if self.direction and not any(self.direction):
            refuse("direction", self.direction, "points nowhere. Give one, such as along x")
        if getattr(self.controller, "__closure__", None):
            reason = "is a closure, whose state cannot be saved. Give an object with __call__"
            refuse("controller", None, reason)
        if self.table and any(a[0] >= b[0] for a, b in pairwise(self.table)):
            refuse("table", self.table, "must have a rising first column")
        if self.limits and self.limits[0] > self.limits[1]:
            refuse("limits", self.limits, "must give the lower limit first")
        return self
