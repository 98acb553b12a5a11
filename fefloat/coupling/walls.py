"""The bodies as walls of the flow."""

import numpy as np

from fefloat.arrays import Floats, skew
from fefloat.bodies.system import States
from fefloat.flow.solver import Placements
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import body_patch
from fefloat.mesh.motion import Placement


def body_placements(geometry: Geometry, posed: States, moving: States) -> Placements:
    """The walls at the poses of `posed`, with the velocities of `moving`.

    A disc or a sphere spins inside a mesh that does not turn.
    """
    placements = {}
    for number, (pose, motion) in enumerate(zip(posed, moving, strict=True)):
        turns = not geometry.is_round(number)
        frame = pose.rotation if turns else np.eye(3)
        gradient = turns * skew(motion.angular_velocity)
        placements[body_patch(number)] = Placement(pose.position, frame, motion.velocity, gradient)
    return placements


def wall_velocities(states: States) -> Floats:
    """Shaped (bodies, 6)."""
    return np.reshape([state.velocities for state in states], (-1, 6))
