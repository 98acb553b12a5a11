"""One body's mass, and its equations of motion about its reference point."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fefloat.arrays import Floats, as_vector, skew
from fefloat.case import Body, Motion
from fefloat.geometry.solid import Moments


@dataclass(frozen=True)
class Inertia:
    """Mass, with its centre and its inertia tensor about that centre in the body's axes."""

    mass: float
    centre: Floats
    tensor: Floats

    @classmethod
    def of(cls, body: Body, moments: Moments) -> Self:
        """What the case gives. The rest is as for a uniform body."""
        mass = (body.mass or 0.0) if body.density is None else body.density * moments.volume
        centre = as_vector(body.center_of_mass or moments.centroid)
        if body.inertia is None:
            return cls(mass, centre, mass / moments.volume * moments.inertia)
        given = np.array(body.inertia)
        return cls(mass, centre, (given + given.T) / 2 if given.ndim == 2 else given * np.eye(3))

    def matrix(self, rotation: Floats) -> Floats:
        """The 6×6 mass matrix M."""
        lever, matrix = skew(rotation @ self.centre), np.empty((6, 6))
        matrix[:3, :3] = self.mass * np.eye(3)
        matrix[:3, 3:], matrix[3:, :3] = -self.mass * lever, self.mass * lever
        matrix[3:, 3:] = rotation @ self.tensor @ rotation.T - self.mass * lever @ lever
        return matrix

    def load(self, rotation: Floats, spin: Floats, gravity: Floats) -> Floats:
        """Weight, less the centrifugal and gyroscopic terms: M a equals this plus other loads."""
        lever, cross = rotation @ self.centre, skew(spin)
        force = self.mass * (gravity - cross @ cross @ lever)
        gyroscopic = cross @ rotation @ self.tensor @ rotation.T @ spin
        return np.concatenate([force, skew(lever) @ force - gyroscopic])


def prescribed(motion: Motion, time: float, instant: float) -> tuple[float, float]:
    """The displacement from the start, and its rate. A callable is differenced over `instant`."""
    frequency, phase = 2 * math.pi / (motion.period or math.inf), math.radians(motion.phase_deg)
    angle = frequency * time + phase
    shift = motion.speed * time + motion.amplitude * (math.sin(angle) - math.sin(phase))
    rate = motion.speed + motion.amplitude * frequency * math.cos(angle)
    if function := motion.function:
        now, soon, later = (function(time + n * instant) for n in range(3))
        shift, rate = (
            shift + now - function(0.0),
            rate + (4 * soon - 3 * now - later) / (2 * instant),
        )
    return shift, rate
