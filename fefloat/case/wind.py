"""The tables of a turbine's rotor, and of the wind that it meets."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from fefloat.case.body import Pair
from fefloat.case.section import File, Name, NonNegative, Number, Section, Vector, refuse
from fefloat.case.waves import Choice


class Rotor(Section):
    """A thrust along its axis, which follows the wind that its moving hub meets at once."""

    name: Name | None = None
    """The start of its columns in `restraints.csv`. The default is `rotor` and its number."""
    body: Name | None = None
    """The body that carries it. A case with one body needs none."""
    position: Vector
    """Of the hub, in body axes."""
    axis: Vector | None = None
    """In body axes, pointing either way. The default is x."""
    thrust: Annotated[tuple[Pair, ...], Field(min_length=2)]
    """Rows of the wind along the axis and the thrust. It falls straight to zero below the first,
    and keeps the last value beyond them."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.thrust[0][0] < 0 or any(a[0] >= b[0] for a, b in pairwise(self.thrust)):
            refuse("thrust", self.thrust, "must have a first column that rises from 0 or more")
        if self.axis and not any(self.axis):
            refuse("axis", self.axis, "has no direction. Give one, such as along x")
        return self


class Wind(Section):
    """It is the same at all places, and acts only on rotors."""

    speed: NonNegative | None = None
    """m/s."""
    record: File | None = None
    """Instead: a [table](conventions.md#tables) of time and speed."""
    column: Choice | None = None
    """Which of its columns, if it has several: its name, or its number from 1."""
    heading_deg: Number = 0.0
    """Where it goes: 0 is +x, and 90 is +y."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.record:
            self.need((), ("speed",), "a recorded wind")
        else:
            self.need(("speed",), ("column",), "a wind with no record")
        return self
