"""Where a body is, how it moves, and what the fluid does to it."""

from dataclasses import dataclass, field

import numpy as np

from fefloat.arrays import Floats, skew


@dataclass(frozen=True)
class BodyState:
    """A body at one instant, in the tank's axes and about the body's reference point.

    Vectors have three components in 2D too, where z is normal to the plane. The arrays of six
    hold a linear part and then an angular one.
    """

    coordinates: Floats
    """The position, and the sum of all small turns. In 2D its last entry is the angle."""
    rotation: Floats
    """The matrix from the body's axes to the tank's."""
    velocities: Floats
    accelerations: Floats = field(default_factory=lambda: np.zeros(6))
    load: Floats = field(default_factory=lambda: np.zeros(6))
    """The fluid's force and torque, buoyancy included."""

    @property
    def position(self) -> Floats:
        """Of the reference point."""
        return self.coordinates[:3]

    @property
    def velocity(self) -> Floats:
        """Of the reference point."""
        return self.velocities[:3]

    @property
    def angular_velocity(self) -> Floats:
        """About the tank's axes."""
        return self.velocities[3:]

    def locate(self, point: Floats) -> Floats:
        """Where a point, given in the body's axes, is in the tank."""
        return self.position + self.rotation @ point

    def jacobian(self, place: Floats) -> Floats:
        """The 3×6 matrix from `velocities` to the velocity of the body's point at `place`."""
        return np.hstack([np.eye(3), -skew(place - self.position)])


GROUND = BodyState(np.zeros(6), np.eye(3), np.zeros(6))
