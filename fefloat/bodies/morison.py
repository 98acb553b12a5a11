"""Morison's load on slender members, strip by strip.

Per length, and across the member,

    f = ρ A a + ρ A ca (a − ẍ) + ½ ρ D cd |u − ẋ| (u − ẋ),

where u and a are the water's velocity and acceleration. The first term also acts along it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fefloat.arrays import Floats, skew
from fefloat.bodies.hydrostatics import StillWater
from fefloat.bodies.state import BodyState
from fefloat.case import Body
from fefloat.geometry.members import Cylinder
from fefloat.geometry.solid import Solid

DRAG, ADDED_MASS = 1.0, 1.0
"""The default cd and ca."""
STRIPS = 16
"""Along each member."""
_TRIALS = 8
"""Points per strip, that tell how much of it is buried in another part."""


class Water(NamedTuple):
    """At each strip."""

    velocity: Floats
    acceleration: Floats
    level: Floats
    """The surface's height above it."""


class Linearised(NamedTuple):
    """One body's load is `force − mass @ accelerations − damping @ velocities`."""

    force: Floats
    mass: Floats
    damping: Floats


@dataclass(frozen=True)
class Strips:
    """Those of one body, in its axes. Each counts only with its part that lies in the open."""

    still: StillWater
    centres: Floats
    spans: Floats
    """From end to end."""
    lengths: Floats
    diameters: Floats
    cd: Floats
    ca: Floats

    @classmethod
    def of(cls, still: StillWater, body: Body, meshed: Solid | None) -> Self | None:
        """None if the body has no such members."""
        members = [member for member in body.member if member.morison]
        cylinders = [Cylinder(np.array(each.ends), each.diameter / 2) for each in members]
        rows = []
        for member, own in zip(members, cylinders, strict=True):
            (start, end), count = own.ends, STRIPS * _TRIALS
            trials = start + np.outer((np.arange(count) + 0.5) / count, end - start)
            buried = [other.contains(trials) for other in cylinders if other.radius > own.radius]
            buried.append(meshed.contains(trials) if meshed else np.zeros(count, bool))
            is_open = ~np.any(buried, axis=0).reshape(STRIPS, _TRIALS)
            cd = DRAG if member.cd is None else member.cd
            ca = ADDED_MASS if member.ca is None else member.ca
            for points, kept in zip(trials.reshape(STRIPS, _TRIALS, 3), is_open, strict=True):
                if kept.any():
                    span = (end - start) * kept.mean() / STRIPS
                    length = np.linalg.norm(span)
                    rows.append((points[kept].mean(axis=0), span, length, member.diameter, cd, ca))
        return cls(still, *map(np.array, zip(*rows, strict=True))) if rows else None

    def places(self, state: BodyState) -> Floats:
        """In the tank's axes."""
        return state.position + self.centres @ state.rotation.T

    def still_water(self) -> Water:
        """At the still level."""
        level, rest = self.still.level, np.zeros_like(self.centres)
        return Water(rest, rest, np.full(len(rest), np.inf if level is None else level))

    def load(self, state: BodyState, water: Water) -> Linearised:
        """About the body's expected state. Still water's buoyancy is not in it."""
        still, places, spans = self.still, self.places(state), self.spans @ state.rotation.T
        wet, was_wet = (
            self._wet(places, spans, each.level) for each in (water, self.still_water())
        )
        along = spans / self.lengths[:, None]
        across = np.eye(3) - along[:, :, None] * along[:, None]
        levers = places - state.position
        jacobians = np.array([state.jacobian(place) for place in places])
        displaced = still.density * np.pi / 4 * self.diameters**2 * self.lengths

        slip = np.einsum("sij,sj->si", across, water.velocity - jacobians @ state.velocities)
        drag = still.density / 2 * self.cd * self.diameters * self.lengths
        damping = (wet * drag * np.linalg.norm(slip, axis=1))[:, None, None] * across
        mass = (wet * displaced * self.ca)[:, None, None] * across
        turning = levers @ np.linalg.matrix_power(skew(state.angular_velocity), 2).T
        force = (wet * displaced)[:, None] * water.acceleration
        force += np.einsum("sij,sj->si", mass, water.acceleration - turning)
        force += np.einsum("sij,sj->si", damping, water.velocity)
        force[:, 2] += (wet - was_wet) * displaced * still.gravity
        return Linearised(
            np.einsum("si,sik->k", force, jacobians),
            *(np.sum(jacobians.mT @ each @ jacobians, axis=0) for each in (mass, damping)),
        )

    def _wet(self, places: Floats, spans: Floats, levels: Floats) -> Floats:
        """The share of each strip that is under water."""
        level = np.linalg.norm(spans[:, :2], axis=1) / self.lengths
        heights = np.hypot(spans[:, 2], np.pi / 4 * self.diameters * level)
        return np.clip(0.5 + (levels - places[:, 2]) / heights, 0, 1)


def members_added_mass(strips: dict[int, Strips], states: Sequence[BodyState]) -> Floats:
    """In still water, over all directions of all bodies."""
    matrix = np.zeros((len(states), 6, len(states), 6))
    for body, each in strips.items():
        matrix[body, :, body] = each.load(states[body], each.still_water()).mass
    return matrix.reshape(6 * len(states), -1)
