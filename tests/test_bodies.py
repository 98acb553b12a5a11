"""Body algebra, joints and restraints, in vacuum or with a fixed added mass."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpi4py import MPI
from scipy.spatial.transform import Rotation
from scipy.special import ellipk

import fefloat
from fefloat.arrays import fixed_axis_angles, rotation_matrix
from fefloat.bodies.rigid import Inertia
from fefloat.bodies.system import BodyStep
from fefloat.geometry.hulls import box
from fefloat.geometry.outlines import Ellipse
from fefloat.geometry.shapes import start_pose
from fefloat.setup.preparation import Setup
from fefloat.simulation.stepping import next_step

vectors = st.tuples(*3 * [st.floats(-3, 3)]).map(np.array)
CUBE = box((1, 1, 1))


def move(bodies, end, step, added_mass=0.0, gravity=0, dim=2, **tables):
    """The times, the states and the system of bodies that feel no fluid but a fixed added mass."""
    tank = {"domain": {"min": dim * [-50], "max": dim * [50]}, "fluid": {"density": 1e-3}}
    case = fefloat.Case.from_table(
        {**tank, "gravity": gravity, "body": bodies, "time": {"end": end}, **tables}
    )
    system = Setup.of(case, MPI.COMM_SELF).bodies
    times, states, load = deque([0.0]), deque([system.start]), np.zeros((len(bodies), 6))
    while times[0] < end:
        now = next_step(list(times)[:2], step, end)
        trial = BodyStep(system, now, list(states)[:2])
        states.appendleft(
            trial.finish(trial.acceleration(load, added_mass * np.eye(len(system.free))), load)
        )
        times.appendleft(now.time)
    return np.array(times)[::-1], list(states)[::-1], system


def block(name="block", **keys):
    return {"name": name, "shape": "box", "size": [0.2, 0.2], "mass": 1, **keys}


@given(vectors)
def test_rotations_match_scipy(turn):
    matrix = rotation_matrix(turn)
    assert matrix == pytest.approx(Rotation.from_rotvec(turn).as_matrix(), abs=1e-12)
    assert Rotation.from_euler("xyz", fixed_axis_angles(matrix)).as_matrix() == pytest.approx(
        matrix, abs=1e-9
    )


@given(vectors)
def test_the_start_turns_about_fixed_x_then_y_then_z(angles):
    body = fefloat.Body(shape="sphere", radius=1, mass=1, rotation_deg=np.degrees(angles))
    assert start_pose(body)[1] == pytest.approx(
        Rotation.from_euler("xyz", angles).as_matrix(), abs=1e-12
    )


@given(vectors, vectors, vectors, vectors, st.floats(0, 10))
def test_the_mass_matrix_gives_the_kinetic_energy(centre, turn, velocity, spin, mass):
    rotation, tensor = rotation_matrix(turn), np.diag([1.0, 2, 2.5])
    velocities, own_spin = np.concatenate([velocity, spin]), rotation.T @ spin
    energy = (
        mass * np.sum((velocity + np.cross(spin, rotation @ centre)) ** 2)
        + own_spin @ tensor @ own_spin
    )
    assert velocities @ Inertia(mass, centre, tensor).matrix(
        rotation
    ) @ velocities == pytest.approx(energy, abs=1e-9)


@given(vectors, st.floats(-0.9, 0.9))
def test_a_cube_and_its_mirror_image_displace_one_cube(turn, level):
    volumes = [
        CUBE.solid.below((np.zeros(3), rotation_matrix(turn)), z)[0] for z in (level, -level)
    ]
    assert sum(volumes) == pytest.approx(1, abs=1e-9)


def test_a_half_sunk_disc_has_its_exact_buoyancy():
    volume, centroid = Ellipse((2, 2)).solid.below((np.zeros(3), np.eye(3)), 0)
    assert (volume, centroid[1]) == pytest.approx((2 * np.pi, -8 / (3 * np.pi)), rel=1e-5)


@pytest.mark.quick
def test_a_free_top_keeps_its_momenta_and_stays_orthogonal():
    top = block(
        size=[1, 1, 1],
        inertia=[1, 2, 2.5],
        center_of_mass=[0.3, 0, 0.1],
        angular_velocity=[0.1, 2, 0.1],
    )
    _, states, system = move([top], 10, 0.005, dim=3)

    def momenta(state):
        linear, angular = np.split(system.inertias[0].matrix(state.rotation) @ state.velocities, 2)
        return np.concatenate([linear, angular + np.cross(state.position, linear)])

    (first,), (last,) = states[0], states[-1]
    assert momenta(last) == pytest.approx(momenta(first), abs=5e-3)
    assert (
        min(state.rotation[1, 1] for (state,) in states) < -0.9
    )  # It has flipped about its middle axis.
    assert last.rotation @ last.rotation.T == pytest.approx(np.eye(3), abs=1e-14)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.quick
def test_a_hinged_pendulum_has_its_exact_period(dim):
    bob = block(size=dim * [0.2], position=[1, 0, 0][:dim], inertia=0.1)
    hinge = {
        "type": "hinge",
        "body": "block",
        "position": dim * [0],
        **({"axis": [0, 1, 0]} if dim == 3 else {}),
    }
    period = 4 * np.sqrt(1.1 / 9.81) * ellipk(0.5)
    _, states, _ = move([bob], period / 4, 0.002, gravity=9.81, dim=dim, joint=[hinge])
    assert states[-1][0].position == pytest.approx(-np.eye(3)[dim - 1], abs=1e-3)
    assert max(abs(state.locate(np.array([-1, 0, 0]))).max() for (state,) in states) < 1e-12


def test_a_slider_on_a_moving_base_shares_its_momentum():
    bodies = [block("base", mass=3, free=["x"]), block("rider", position=[0, 1])]
    slider = {"name": "rail", "type": "slider", "body": "rider", "to": "base", "axis": [1, -1]}
    _, states, system = move(bodies, 1, 0.01, gravity=1, joint=[slider])
    base, rider = states[-1]
    assert base.accelerations[0] == pytest.approx(-0.5 / 3.5)  # A block on a wedge of 45°.
    assert rider.velocity[0] == pytest.approx(-3 * base.velocity[0])
    assert system.links["rail"].travel(states[-1])[0] == pytest.approx(
        np.sqrt(2) * (1 - rider.position[1])
    )


def test_two_hinges_hold_a_body_fast():
    hinges = [
        {"name": f"at {x}", "type": "hinge", "body": "block", "position": [x, 0]} for x in (-1, 1)
    ]
    _, states, _ = move([block()], 0.1, 0.01, gravity=9.81, joint=hinges)
    assert states[-1][0].coordinates == pytest.approx(0, abs=1e-12)


def test_an_undamped_spring_has_its_period_and_gains_no_energy():
    spring = {"type": "spring", "dof": "x", "stiffness": 8}
    times, states, _ = move(
        [block(velocity=[1, 0], free=["x"])], 20, 0.03, added_mass=1, restraint=[spring]
    )
    x, speed = np.array([(state.position[0], state.velocity[0]) for (state,) in states]).T
    energy = speed**2 + 4 * x**2
    assert 0.99 < energy[-1] <= energy.max() <= 1 + 1e-5
    assert fefloat.fit_decay(times, x).period == pytest.approx(np.pi, rel=2e-3)


def test_a_damper_absorbs_the_kinetic_energy():
    damper = {"name": "pot", "type": "damper", "dof": "rz", "damping": 2}
    times, states, system = move(
        [block(inertia=1, angular_velocity=3)], 5, 0.005, restraint=[damper]
    )
    power = [
        system.readings(time, state)["pot"].power for time, state in zip(times, states, strict=True)
    ]
    assert np.trapezoid(power, times) == pytest.approx(4.5, rel=1e-3)


@pytest.mark.parametrize(
    ("restraint", "rest"),
    [
        ({"type": "spring", "dof": "y", "stiffness": 1e9}, 1e-8),
        ({"type": "spring", "anchor": [0, -2], "stiffness": 1e6, "rest": 2.1}, 0.1 + 1e-5),
        ({"type": "table", "dof": "y", "table": [[0, 0], [0.1, 1], [0.2, 1e6 + 1]]}, 0.1 + 9e-7),
        ({"type": "stop", "dof": "y", "stiffness": 1e9, "limits": [-1, 0.3]}, 0.3 + 1e-8),
        ({"type": "function", "dof": "y", "function": lambda t, y, v: -1e10 * y**3}, 1e-3),
        ({"type": "function", "function": lambda t, body: -1e8 * body.coordinates}, 1e-7),
    ],
)
def test_stiff_restraints_hold_a_massless_body(restraint, rest):
    lift = {"type": "load", "dof": "y", "force": 10}
    _, states, _ = move(
        [block(mass=0, free=["y"])], 10, 0.05, added_mass=0.1, restraint=[lift, restraint]
    )
    assert states[-1][0].position[1] == pytest.approx(rest, rel=1e-4)


@pytest.mark.quick
def test_a_periodic_load_gives_the_forced_response():
    restraints = [
        {"type": "spring", "dof": "x", "stiffness": 10, "damping": 3},
        {"type": "load", "dof": "x", "force": 2, "period": np.pi},
    ]
    times, states, _ = move([block(free=["x"])], 20, 0.02, restraint=restraints)
    fit = fefloat.fit_harmonic(times, [state.position[0] for (state,) in states], np.pi)
    assert (fit.amplitude, fit.phase) == pytest.approx((2 / abs(6 + 6j), 0.75 * np.pi), rel=2e-3)


def test_a_torque_on_no_inertia_is_reported():
    with pytest.raises(fefloat.RunError, match="no inertia"):
        move([block(mass=0)], 1, 0.1, restraint=[{"type": "load", "dof": "rz", "force": 1}])
