"""The coupling, in one ideal fluid."""

import numpy as np
import pytest
from conftest import in_ideal_fluid

import fefloat
from benchmarks import exact
from benchmarks.validation import ideal
from benchmarks.validation.tools import simulate
from fefloat.clock import Step
from fefloat.flow.step import FlowStep

ELLIPSE = {"name": "ellipse", "shape": "ellipse", "semi_axes": [0.75, 1.25], "density": 0}
SWINGING = ELLIPSE | {"velocity": [1, 0], "angular_velocity": 1}


@pytest.mark.parametrize("density", [0, 0.01, 0.1, 0.8, 2])
def test_the_first_acceleration_of_a_disc_is_exact(density):
    _, errors = ideal.disc_errors(density, **{"time.end": 0.01, "time.max_step": 0.01})
    assert abs(errors[:2]).max() < 1e-4


def test_a_disc_keeps_its_acceleration():
    assert abs(ideal.disc_errors(0.8)[1]).max() < 5e-4


def test_the_massless_ellipse_follows_kirchhoff():
    record = simulate(fefloat.load_example("ellipse"))
    assert max(ideal.ellipse_errors(record)) < 0.01
    assert np.diag(record.states[0].added_mass) == pytest.approx(
        [4.9087, 1.7671, 0.39270], rel=2e-3
    )


def test_an_off_centre_mass_follows_kirchhoff():
    overrides = {"body": [ideal.OFF_CENTRE], "time.end": 1.5, "mesh.refine": 0.5}
    assert max(ideal.ellipse_errors(simulate(fefloat.load_example("ellipse", overrides)))) < 0.005


def test_the_orders_in_time_and_space():
    assert ideal.time_order((0.02, 0.01, 0.005), **{"time.end": 1, "mesh.refine": 0.25}) > 1.8
    assert ideal.space_order((0.2, 0.4), **{"time.end": 0.7, "time.max_step": 0.004}) > 2


@pytest.mark.parametrize(
    "case",
    [
        in_ideal_fluid(SWINGING),
        in_ideal_fluid(SWINGING, solver={"pressure": "direct"}),
        in_ideal_fluid(
            SWINGING, fluid={"density": 1, "viscosity": 0.1}, solver={"tolerance": 1e-10}
        ),
        fefloat.load_example("box", {"mesh.refine": 0.3, "body.rotation_deg": 10, "body.mass": 0}),
    ],
    ids=["iterative", "direct", "viscous", "two phases"],
)
def test_the_force_is_linear_in_the_acceleration(case):
    simulation = fefloat.Simulation(case)
    for _ in range(5):
        state = simulation.step()
    step, free = Step(state.time + state.step_size, state.step_size, 1.0), [0, 1, 5]
    bodies, _ = simulation._stepper._course.predict(step)
    flow = FlowStep.predict(simulation._stepper.flow, step, bodies.coasting)
    probe = flow.project(bodies.coasting, exact=False)
    response, acceleration = flow.added_damping() + flow.added_mass(), np.array([1.0, -2, 3])
    other = probe.load[0, free]
    force = flow.project(bodies.velocities(acceleration), near=probe).load[0, free]
    tolerance = 1e-12 if case.solver.pressure == "direct" else 1e-4
    assert abs(force - other + response @ acceleration).max() < tolerance * abs(force).max()


def test_the_reference_point_does_not_matter():
    corners = np.array([[1, 0], [0.5, 0.6], [-0.5, 0.6], [-1, 0], [-0.5, -0.6], [0.5, -0.6]])
    paths = []
    for shift in (np.zeros(2), np.array([0.4, -0.3])):
        body = {"shape": "polygon", "points": corners - shift, "position": shift, "density": 3}
        record = simulate(
            in_ideal_fluid(
                body | {"angular_velocity": 1, "velocity": [0.5 - shift[1], shift[0]]}, end=0.3
            )
        )
        paths.append(record.states[-1].bodies["body"].locate(np.array([*-shift, 0])))
    assert paths[0] == pytest.approx(paths[1], abs=1e-3)
    assert paths[0][0] > 0.14


@pytest.mark.parametrize("angle", [0, 30, 90])
def test_the_added_mass_turns_with_the_body(angle):
    case = in_ideal_fluid(
        SWINGING | {"rotation_deg": angle},
        end=0.2,
        refine=0.5,
        radius=100,
        coupling={"added_mass_every": 3},
    )
    for state in fefloat.Simulation(case):
        turn = state.bodies["ellipse"].rotation
        assert state.added_mass == pytest.approx(
            turn @ ideal.ELLIPSE[np.ix_(ideal.PLANE, ideal.PLANE)] @ turn.T, abs=0.01
        )


def test_a_users_calculator_is_asked_every_nth_step():
    asked = []

    def calculator(request):
        asked.append(request.dofs)
        return [[2 * np.pi]]

    case = fefloat.load_example(
        "disc",
        {"body.density": 0, "body.free": ["y"], "coupling.added_mass_every": 4, "mesh.refine": 0.3},
    )
    simulation = fefloat.Simulation(case, added_mass=calculator)
    states = [simulation.step() for _ in range(8)]
    assert asked == 3 * [["disc.y"]]  # At the start, and in steps 1 and 5.
    assert states[0].bodies["disc"].accelerations[1] == pytest.approx(0.5, rel=1e-3)


def test_a_massless_disc_keeps_its_spin():
    record = simulate(
        in_ideal_fluid({"shape": "disc", "radius": 1, "density": 0, "angular_velocity": 20}, end=1)
    )
    assert record.body()[-1] == pytest.approx([0, 0, 0, 0, 0, 20], abs=1e-9)


def test_prescribed_motion_reports_the_added_mass_force():
    motion = {"x": {"amplitude": 0.05, "period": 1}, "y": {"function": lambda t: 0.1 * t**2}}
    record = simulate(
        in_ideal_fluid(
            {"shape": "disc", "radius": 1, "motion": motion}, end=1, refine=0.4, radius=100
        )
    )
    swing = 0.05 * np.sin(2 * np.pi * record.time)
    assert record.body()[:, 0] == pytest.approx(swing, abs=1e-14)
    later = slice(2, None)  # The first step is of first order.
    assert record.body("load")[later, 0] == pytest.approx(4 * np.pi**3 * swing[later], abs=0.02)
    assert record.body("load")[:, 1] == pytest.approx(-0.2 * np.pi, abs=0.005)


def test_two_close_discs_have_the_image_solutions_added_mass():
    own, cross = exact.two_discs_added_mass(2.1)
    result = fefloat.added_mass(ideal.two_discs(**{"mesh.refine": 0.5}))
    assert result.dofs[3] == "right.x"
    assert result.matrix[0, [0, 3]] == pytest.approx([own, cross], rel=0.01)


def test_the_usual_couplings_fail_where_the_paper_says():
    assert ideal.is_stable(1.1, scheme="loose")
    assert not ideal.is_stable(0.9, scheme="loose")
    assert ideal.is_stable(0.8, scheme="relaxed", relaxation=0.87, correctors=3)
    assert not ideal.is_stable(0.8, scheme="relaxed", relaxation=0.9, correctors=3)
    assert not ideal.is_stable(0, scheme="relaxed", relaxation=0.1)


def test_an_ellipse_tumbles_through_remeshing():
    overrides = {
        "body.velocity": [0.1, 0],
        "time.end": 2.5,
        "mesh.refine": 0.4,
        "time.courant": 0.5,
    }
    record = simulate(fefloat.load_example("ellipse", overrides))
    assert record.states[-1].remeshes >= 1
    assert max(ideal.ellipse_errors(record)) < 0.03


def test_without_remeshing_the_run_stops_before_a_cell_inverts():
    simulation = fefloat.Simulation(
        fefloat.load_example(
            "ellipse", {"body.velocity": [0, 0], "mesh": {"refine": 0.3, "remesh": False}}
        )
    )
    with pytest.raises(fefloat.RunError, match=r"too distorted.*mesh\.remesh"):
        list(simulation)
    assert 0.1 <= simulation.state.mesh_quality < 0.4


def test_a_body_that_nears_a_wall_ends_the_run():
    with pytest.raises(
        fefloat.RunError, match=r"'disc' has come within 0\.0\d+ m of the tank's rim"
    ):
        simulate(
            fefloat.load_example(
                "disc",
                {
                    "domain.radius": 2,
                    "body.density": 0,
                    "mesh.refine": 0.4,
                    "time": {"end": 9, "courant": 1},
                },
            )
        )
