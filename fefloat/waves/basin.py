"""The water around the bodies: its box, the incident flow, and the zones that hold that flow."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.waves.paddles import Paddle
from fefloat.waves.theory import Site, Theory, ramp

type Inflow = Callable[[Floats, float], Floats]
"""The velocity at points shaped (count, dim), at a time."""


class Target(NamedTuple):
    """The surface's height above some points, and the velocity at them."""

    height: Floats
    velocity: Floats


@dataclass(frozen=True)
class Incident:
    """The flow that there would be without the bodies."""

    site: Site
    theory: Theory | None
    ramp: float
    wavelength: float
    delay: float = 0.0

    @property
    def risen(self) -> float:
        """The time from which the waves have their whole height."""
        return self.delay + self.ramp

    def share(self, time: float) -> float:
        """What they have of it."""
        return ramp(time - self.delay, self.ramp) if time >= self.delay else 0.0

    @property
    def level(self) -> float:
        """The still one."""
        return self.site.level

    def current(self, points: Floats, time: float) -> Floats:
        """The velocity without waves. The air moves with the current."""
        return np.full(points.shape, [*self.site.stream, 0.0])

    def __call__(self, points: Floats, time: float) -> Target:
        """At points shaped (count, dim). Above the surface the waves' velocity fades."""
        velocity, share = self.current(points, time), self.share(time)
        if not (self.theory and len(points) and share):
            return Target(np.full(len(points), self.level), velocity)
        places, z = self.site.on_earth(points[:, :-1], time), points[:, -1] - self.level
        elevation, fade = share * self.theory.elevation(places, time), 0.1 * self.wavelength
        fading = np.exp(-((np.maximum(z - elevation, 0) / fade) ** 2))
        orbital = self.theory.velocity(places, np.minimum(z, elevation + fade / 5), time)
        return Target(self.level + elevation, velocity + share * fading[:, None] * orbital)

    def elevation(self, places: Floats, time: float) -> Floats | float:
        """The waves' alone, at places in plan."""
        if not (self.theory and len(places) and time >= self.delay):
            return 0.0
        return self.share(time) * self.theory.elevation(self.site.on_earth(places, time), time)

    def potential(self, points: Floats, time: float) -> Floats | float:
        """That of the waves' velocity, at points in the water."""
        if not (self.theory and len(points) and time >= self.delay):
            return 0.0
        places, z = self.site.on_earth(points[:, :-1], time), points[:, -1] - self.level
        return self.share(time) * self.theory.potential(places, z, time)


class Basin:
    """A tank of still water, with no zones. A wave tank and the open sea build on it.

    `box` is its lowest and its highest corner at the start.
    """

    rate = 0.0
    """At which a zone draws the flow, at its far side."""
    passing = 0.0
    """If the incident waves pass through all zones, as in a sea: their angular frequency."""
    zone_length = np.inf
    relaxes = False
    """Whether the zones draw the level as well as the velocity."""

    def __init__(self, box: Floats, incident: Incident) -> None:
        self.box, self.incident = box, incident
        self.clear = box[:, :-1] + np.array([[-1], [1]]) * np.ptp(box[:, 0])
        """The lowest and the highest corner of the plan that lies in no zone."""
        self.paddles: dict[str, Paddle] = {}
        self.inflows: dict[str, Inflow] = {}
        self.following: list[str] = []
        """The sides that drift with the bodies."""
        self.warnings: list[str] = []

    @property
    def has_flow(self) -> bool:
        """Whether waves or a current are made."""
        return bool(self.incident.theory or self.paddles or self.incident.site.stream.any())

    def drift(self, positions: Floats) -> Floats:
        """How far the box has followed bodies at these positions. All have three axes."""
        return np.zeros(3)

    def start_elevation(self, points: Floats) -> Floats | float:
        """That of the waves which are there at t = 0, above points shaped (count, dim)."""
        return 0.0

    def arrived(self, points: Floats, time: float) -> Floats:
        """The incident velocity, as far as the waves have come."""
        return np.zeros_like(points)

    def has_waves_at(self, points: Floats, margins: Floats, time: float) -> Flags:
        """Where the zones need the incident waves, and not just the current."""
        return np.zeros(len(points), bool)

    def growth(self, time: float) -> float:
        """The rate at which the ramp raises the waves everywhere, per their present size."""
        return 0.0

    def calming(self, time: float) -> float:
        """The rate at which the level is drawn to the incident one everywhere, at a start."""
        return 0.0

    def check_clear(self, centres: Mapping[str, Floats], drift: Floats) -> None:
        """Raise `RunError` for a body, given by its name, that cannot stay where it now is."""

    def about_drift(self, name: str, start: Floats, now: Floats) -> Iterator[str]:
        """Warnings about a body that has moved from one position to another."""
        yield from ()
