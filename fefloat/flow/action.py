"""What the parts of the flow hand to a step, and what they get back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fefloat.arrays import Floats
from fefloat.flow.fields import Expression


class Effect(NamedTuple):
    """What one part does, for given velocities of the bodies."""

    acceleration: Floats | float = 0.0
    """Of the fluid, at the velocity's nodes."""
    flux: Floats | float = 0.0
    """The volume per time that it makes room for, at each pressure dof."""
    pressure: Floats | float = 0.0
    """A part of the pressure that it knows, and whose gradient is in its acceleration."""
    load: Floats | float = 0.0
    """On the whole of each body, shaped (bodies, 6)."""
    shear: Floats | float = 0.0
    """A further load, which is that of friction."""


def summed(effects: Iterable[Effect]) -> Effect:
    """All of them together."""
    return Effect(*(sum(parts[1:], parts[0]) for parts in zip(*effects, strict=True)))


class Response(NamedTuple):
    """How an effect grows with the velocity of one free direction."""

    load: Floats
    gathered: Floats | float = 0.0
    """The volume per time that it brings to each pressure dof."""


@dataclass(frozen=True)
class Result:
    """A step's end for some velocities of the bodies. It changes nothing until it is committed."""

    velocities: Floats
    effects: Mapping["Action", Effect]
    tentative: Floats
    """The fluid's velocity before the pressure acts."""
    flux: Floats
    """What the bodies and the effects make room for."""
    pressure: Floats
    """The part that was solved for."""
    probe_pressure: Floats
    """That of the step's first result, from which the next step guesses its own."""
    load: Floats
    """All of the fluid's, shaped (bodies, 6)."""

    @property
    def whole_pressure(self) -> Floats:
        """The dynamic pressure, with the parts that the effects know."""
        return self.pressure + sum(effect.pressure for effect in self.effects.values())


class Action:
    """One part during one step. As it stands, its effect is the same however the bodies move."""

    added_mass: Floats | float = 0.0
    """Its own share, over the free directions."""

    def __init__(self, effect: Effect) -> None:
        self._effect = effect

    def effect(self, velocities: Floats, near: Result | None) -> Effect:
        """With the bodies' walls at these velocities. A result that is `near` gives a guess."""
        return self._effect

    def responses(self) -> list[Response]:
        """For each free direction, unless the effect does not depend on them."""
        return []

    def commit(self, result: Result) -> None:
        """Write the part's tracks. The fields and the walls are those of the result."""

    def powers(self, velocities: Floats) -> dict[str, float]:
        """What it puts into the bodies from outside the fluid, by its name in the account."""
        return {}


class FlowEnergy(NamedTuple):
    """Three energies, and then three powers into the fluid. In a form, their test functions."""

    kinetic: Expression
    stream: Expression
    """What of that is only the current's: all but the energy seen by one who drifts with it."""
    surface: Expression
    paddles: Expression
    zones: Expression
    sides: Expression
    """Inlets and open sides."""
