"""Three dimensions, symmetry planes and moorings."""

import numpy as np
import pytest
from conftest import EXAMPLES, LINE
from mpi4py import MPI
from scipy.spatial.transform import Rotation

import fefloat
from benchmarks import exact
from benchmarks.validation import spatial
from benchmarks.validation.tools import extrema, simulate
from fefloat.bodies.mooring import Lines
from fefloat.setup.preparation import Setup

LINES = (EXAMPLES / "moored-box-lines.txt").read_text()
BODIES = """--- BODIES ---
ID Attachment X0 Y0 Z0 r0 p0 y0 Mass CG I Volume CdA Ca
(#) (-) (m) (m) (m) (deg) (deg) (deg) (kg) (m) (kg-m^2) (m^3) (m^2) (-)
1 Coupled 0 0 0 0 0 0 0 0 0 0 0 0
--- POINTS"""


def test_a_quarter_sphere_has_the_whole_added_mass():
    case = spatial.in_ideal_fluid(shape="sphere", radius=1)
    result = fefloat.added_mass(case.replace(domain=case.domain.replace(symmetry=["x", "y"])))
    assert result.dofs == ["body.z"]
    assert result.matrix[0, 0] == pytest.approx(2 / 3 * np.pi, rel=0.003)


def test_a_massless_ellipsoid_follows_kirchhoff():
    record, distance, angle = spatial.ellipsoid_run(refine=0.45, end=0.4)
    assert np.diag(record.states[0].added_mass) == pytest.approx(
        np.diag(exact.ellipsoid_added_mass(spatial.AXES)), rel=0.1
    )
    assert distance < 0.02 * 2 * max(spatial.AXES)
    assert angle < 0.03


def test_the_solvers_iterations_stay_level_as_the_mesh_grows():
    counts = {}
    for refine in (1, 2.1):
        flow = fefloat.Simulation(
            fefloat.load_example("sphere", {"mesh.refine": refine})
        )._stepper.flow
        solver, before = flow.projection.solver, flow.projection.solver.iterations
        source = np.random.default_rng(0).normal(size=len(flow.fields.pressure.x.array))
        flow.projection.solve(source, None, 1e-8)
        counts[flow.grid.cell_count] = solver.iterations - before
    (few, first), (many, second) = counts.items()
    assert many > 5 * few
    assert second <= 1.3 * first < 40


def test_a_floating_sphere_swings_as_measured():
    record = simulate(
        fefloat.load_example(
            "sphere", {"mesh.refine": 0.6, "time.end": 0.5, "time.max_step": 0.015}
        )
    )
    ((time, heave),) = extrema(record.time, record.body()[:, 2] / 0.02916, 1)
    assert (time, heave) == pytest.approx(spatial.KRAMER[0], rel=0.04)


def test_a_sphere_settles_through_a_remesh():
    record = simulate(
        fefloat.load_example(
            "settling", {"mesh.refine": 0.6, "time.end": 0.5, "time.max_step": 0.02}
        )
    )
    assert record.states[-1].remeshes >= 1
    assert -record.body("velocity")[-1, 2] == pytest.approx(0.115, rel=0.12)


def lines_at_start(tmp_path, text, **overrides):
    (tmp_path / "lines.txt").write_text(text)
    setup = Setup.of(
        fefloat.load_example("moored-box", {"mooring.file": tmp_path / "lines.txt", **overrides}),
        MPI.COMM_SELF,
    )
    lines = Lines(setup.mooring)
    return setup, lines, *lines.start(setup.bodies.start)


def test_the_tension_at_rest_is_the_catenarys(tmp_path):
    _, _, load, tensions = lines_at_start(tmp_path, LINES)
    assert list(tensions.values()) == pytest.approx(4 * [spatial.rest_tension()], rel=0.01)
    assert load[0, 2] < -1
    assert load[0, [0, 1, 3, 4, 5]] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("on_body", [False, True], ids=["coupled points", "coupled body"])
def test_fairleads_are_where_the_rotation_puts_them(tmp_path, on_body):
    import moordyn

    text = (
        LINES.replace("Coupled", "Body1")
        .replace("-0.0736", "-0.061")
        .replace("--------------------- POINTS", BODIES)
    )
    _, lines, _, _ = lines_at_start(
        tmp_path, text if on_body else LINES, **{"body.rotation_deg": [20, 30, 40]}
    )
    expected = Rotation.from_euler("xyz", [20, 30, 40], degrees=True).apply(
        [-0.1, 0.1, -0.061]
    ) + np.array([0, 0, -0.0126])
    assert moordyn.GetPointPos(moordyn.GetPoint(lines._system, 5)) == pytest.approx(expected)


def test_a_depth_or_density_that_disagrees_is_reported(tmp_path):
    setup, *_ = lines_at_start(
        tmp_path,
        LINES.replace("1000    WtrDnsty", "1025 WtrDnsty"),
        **{"domain.min": [-4, -0.5, -0.6]},
    )
    depth, density = setup.warnings()
    assert "depth of 0.5 and the case has 0.6" in depth
    assert "density of 1025 and the case has 1000" in density


def test_the_lines_keep_the_runs_clock_and_follow_the_body(flume):
    import moordyn

    simulation = fefloat.Simulation(fefloat.load_case(flume))
    for _ in range(12):
        state = simulation.step()
    x, y, _ = state.bodies["box"].locate(np.array([-0.15, -0.1, 0]))
    assert simulation._stepper._lines.time == state.time
    assert moordyn.GetPointPos(
        moordyn.GetPoint(simulation._stepper._lines._system, 2)
    ) == pytest.approx((x, 0, y), abs=2e-4)
    assert y < -0.081


def test_a_line_joins_two_bodies(flume):
    taut = (
        LINE.replace("1 Fixed 0.5 0 -0.4", "1 Coupled 0.5 0 -0.08")
        .replace("0.95 10", "0.8 10")
        .replace("0.004 0.3", "0.004 0.02")
        .replace("0.0005 dtM", "0.0001 dtM")
    )
    flume.with_name("line.txt").write_text(taut, "utf-8")
    bodies = [
        {"name": name, "shape": "box", "size": [0.3, 0.2], "density": 500, "position": [x, 0]}
        for name, x in (("a", 0.35), ("b", 1.5))
    ]
    state = fefloat.Simulation(
        fefloat.load_case(flume, {"body": bodies, "mooring.bodies": ["a", "b"]})
    ).state
    assert state.tensions["line1"] == pytest.approx(100 * (0.85 / 0.8 - 1), rel=0.01)
    assert state.bodies["a"].accelerations[0] > 0.1 > -0.1 > state.bodies["b"].accelerations[0]
