"""Wave energy converters and floating turbines."""

from collections.abc import Iterator
from typing import Any

import manifold3d
import numpy as np
from scipy.optimize import fsolve
from scipy.spatial.transform import Rotation

import fefloat
from benchmarks.exact import Array
from benchmarks.validation.studies import SEA_WATER, section, section_theory
from benchmarks.validation.tools import Check, below, near, simulate, validation

FAIRLEADS = np.array([[-40.87, 0, -14], [20.43, 35.39, -14], [20.43, -35.39, -14]])
ANCHORS = np.array([[-837.6, 0, -200], [418.8, 725.38, -200], [418.8, -725.38, -200]])
MASS, CENTRE, HUB, THRUST, AIR = 1.4079e7, -7.53, 90.0, 2e6, 1.2


def tuned_section(period: float) -> fefloat.Case:
    """With a take-off that resonates by linear theory, and damps as much as its own waves do."""
    added, damping, _ = section_theory([period])[:, 0]
    lacking = (2 * np.pi / period) ** 2 * (300 * SEA_WATER + added) - 30 * 9.81 * SEA_WATER
    table = [[-1, -lacking], [1, lacking]]
    take_off = {"name": "pto", "type": "table", "dof": "y", "table": table, "damping": damping}
    return section(restraint=[take_off])


@validation
def absorber() -> Iterator[Check]:
    """A symmetric section that only heaves can take half of the waves' power (Evans, 1976)."""
    for period in (9.0, 12.0):
        found = fefloat.power(tuned_section(period), 0.04, period).squeeze()
        yield near(f"share of the power at {period:g} s", float(found.capture_width), 0.5, 0.03)


def catenary(reach: float, rise: float) -> Array:
    """The level and the upward force on the top of an OC4 chain that lies partly on the floor."""
    length, stiffness = 835.5, 753.6e6
    weight = 9.81 * (113.35 - SEA_WATER * np.pi * 0.0766**2 / 4)

    def misses(forces: Array) -> list[float]:
        level, up = 1e6 * forces
        lifted = max(up - weight * length, 0)
        lying = max(length - up / weight, 0)
        x = lying + level / weight * (np.arcsinh(up / level) - np.arcsinh(lifted / level))
        z = (np.hypot(level, up) - np.hypot(level, lifted)) / weight
        x += level * length / stiffness
        z += (up**2 - lifted**2) / (2 * weight * stiffness)
        return [x - reach, z - rise]

    return 1e6 * fsolve(misses, [1.0, 0.6])


def _cylinder(ends: Any, diameter: float) -> manifold3d.Manifold:
    along = np.subtract(ends[1], ends[0])
    turn = Rotation.align_vectors([along], [[0, 0, 1]])[0].as_matrix()
    upright = manifold3d.Manifold.cylinder(np.linalg.norm(along), diameter / 2, diameter / 2, 360)
    return upright.transform(np.column_stack([turn, ends[0]]))


def _centroid(solid: manifold3d.Manifold) -> Array:
    mesh = solid.to_mesh64()
    corners = np.array(mesh.vert_properties)[np.array(mesh.tri_verts)]
    return np.average(corners.sum(axis=1) / 4, axis=0, weights=np.linalg.det(corners))


def static_solution() -> tuple[Array, list[float]]:
    """Surge, heave and pitch, and the tensions, from exact catenaries and cut cylinders."""
    members = fefloat.load_example("deepcwind").body[0].member
    hull = sum((_cylinder(m.ends, m.diameter) for m in members), manifold3d.Manifold())

    def loads(pose: Array) -> tuple[Array, list[float]]:
        (surge, heave, pitch), tensions = pose, []
        turn = np.array(
            [[np.cos(pitch), 0, np.sin(pitch)], [0, 1, 0], [-np.sin(pitch), 0, np.cos(pitch)]]
        )
        forces = [((0, 0, CENTRE), (0, 0, -9.81 * MASS)), ((0, 0, HUB), (THRUST, 0, 0))]
        wet = hull.trim_by_plane(tuple(-turn[2]), heave)
        for part, density in ((wet, SEA_WATER - AIR), (hull, AIR)):
            forces.append((_centroid(part), (0, 0, 9.81 * density * part.volume())))
        for lead, anchor in zip(FAIRLEADS, ANCHORS, strict=True):
            way = anchor - turn @ lead - (surge, 0, heave)
            level, up = catenary(reach := np.hypot(*way[:2]), -way[2])
            forces.append((lead, (*level * way[:2] / reach, -up)))
            tensions.append(np.hypot(level, up))
        force = np.sum([each for _, each in forces], axis=0)
        torque = sum(np.cross(turn @ at, each)[1] for at, each in forces)
        return np.array([force[0], force[2], torque / HUB]) / THRUST, tensions

    pose = fsolve(lambda pose: loads(pose)[0], [15.0, 0.1, 0.2])
    return pose, loads(pose)[1]


@validation
def loaded_turbine() -> Iterator[Check]:
    """DeepCwind on its chains, with 2 MN at a hub 90 m high."""
    load = {"type": "load", "force": THRUST, "point": [0, 0, HUB], "direction": [1, 0, 0]}
    keys = {"restraint": [load], "rotor": [], "wind": None, "waves": None, "time.end": 20}
    record, (pose, tensions) = simulate(fefloat.load_example("turbine", keys)), static_solution()
    moves = record.body()
    yield near("offset [m]", moves[0, 0], pose[0], 0.02)
    yield near("heel [deg]", np.degrees(moves[0, 4]), np.degrees(pose[2]), 0.02)
    for number in (1, 2):
        found = record.states[0].tensions[f"line{number}"]
        yield near(f"tension of line {number} [MN]", found / 1e6, tensions[number - 1] / 1e6, 0.02)
    for name, column in (("offset", 0), ("heel", 4)):
        change = np.ptp(moves[:, column]) / moves[0, column]
        yield below(f"change of the {name} in 20 s", change, 0.02, "%")


@validation
def rotor_damping() -> Iterator[Check]:
    """The same in pitch alone, with a thrust curve that rises and with one that is level."""
    slope, dampings = 8e4, []
    for change in (0.0, 5 * slope):
        rotor = {"position": [0, 0, HUB], "thrust": [[5, 6e5 - change], [15, 6e5 + change]]}
        keys = {"body.free": ["ry"], "rotor": [rotor], "wind.speed": 10, "time.end": 200}
        row = fefloat.decay(fefloat.load_example("turbine", keys), "ry", 0.01)
        speed = 8 / (3 * np.pi) * 2 * np.pi / float(row.period) * 0.01 / 2
        dampings.append(float(row.linear_damping + speed * row.quadratic_damping))
    yield near("added damping [MN m s]", np.diff(dampings)[0] / 1e6, slope * HUB**2 / 1e6, 0.05)
