"""The bodies as walls of the flow."""

import numpy as np

from fefloat.arrays import Floats, skew
from fefloat.bodies.system import States
from fefloat.flow.model import FlowModel
from fefloat.flow.solver import Placements, drift_of
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import body_patch
from fefloat.mesh.moving.motion import Placement


def body_placements(geometry: Geometry, states: States) -> Placements:
    """The bodies' walls. A disc or a sphere spins inside a mesh that does not turn."""
    placements = {}
    for number, state in enumerate(states):
        turns = not geometry.is_round(number)
        frame = state.rotation if turns else np.eye(3)
        gradient = turns * skew(state.angular_velocity)
        placements[body_patch(number)] = Placement(state.position, frame, state.velocity, gradient)
    return placements


def wall_velocities(states: States) -> Floats:
    """Shaped (bodies, 6)."""
    return np.reshape([state.velocities for state in states], (-1, 6))


def following_sides(model: FlowModel, bodies: Placements) -> Placements:
    """The sides of a basin that follow the bodies' mean way and speed along the level."""
    if not model.basin.following:
        return {}
    is_level = np.arange(3) < len(model.size) - 1
    speed = is_level * np.mean([wall.velocity for wall in bodies.values()], axis=0)
    return dict.fromkeys(model.basin.following, Placement(drift_of(model, bodies), velocity=speed))
