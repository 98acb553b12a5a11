"""Three dimensions, symmetry planes and moorings."""

import numpy as np
import pytest

import fefloat
from benchmarks import exact
from benchmarks.validation import spatial
from benchmarks.validation.tools import extrema, simulate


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


@pytest.mark.long
def test_the_solvers_iterations_stay_level_as_the_mesh_grows():
    counts = {}
    for refine in (1, 2.1):
        flow = fefloat.Simulation(
            fefloat.load_example("sphere", {"mesh.refine": refine})
        )._stepper.flow
        solver, before = flow.projection.solver, flow.projection.solver.iterations
        source = np.random.default_rng(0).normal(size=len(flow.fields.pressure.x.array))
        flow.projection.solve_to(source, None, 1e-8)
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
