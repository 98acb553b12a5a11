"""The step as a value, its parts that can be swapped, and what it says when it settles for less."""

import re
from dataclasses import replace

import numpy as np
import pytest
from conftest import blocks
from mpi4py import MPI

import fefloat
from benchmarks.validation.tools import integrals, simulate
from fefloat.clock import Step
from fefloat.fem.sweeps import Sweeps
from fefloat.flow.step import FlowStep
from fefloat.flow.surfaces import SURFACES
from fefloat.flow.surfaces.captured import levelset
from fefloat.flow.terms import TERMS
from fefloat.setup import preparation

SMALL_BOX = {"mesh.refine": 0.3, "body.position": [4, 0.03], "time.end": 0.4}


@pytest.mark.parametrize(
    "overrides",
    [
        pytest.param({}, marks=pytest.mark.quick, id="ideal"),
        pytest.param({"fluid.viscosity": 1e-3, "body.boundary_layer": "resolved"}, id="resolved"),
        pytest.param({"fluid.viscosity": 1e-3, "body.boundary_layer": "law"}, id="wall function"),
    ],
)
def test_a_step_that_is_rejected_leaves_no_trace(overrides):
    case = fefloat.load_example("box", SMALL_BOX | overrides)
    plain, tried = fefloat.Simulation(case), fefloat.Simulation(case)
    for _ in range(12):
        state, size = tried.state, 3 * tried.state.step_size or 0.01
        step = Step(state.time + size, size, 3.0 * bool(state.steps), state.steps)
        bodies, _ = tried._stepper._course.predict(step)
        flow = FlowStep.predict(tried._stepper.flow, step, bodies.coasting)
        probe = flow.project(bodies.coasting, exact=False)
        flow.added_damping()
        assert (flow.project(bodies.coasting + 0.1, near=probe).load != probe.load).any()
        ours, theirs = tried.step(), plain.step()
        assert ours.bodies["box"].load.tolist() == theirs.bodies["box"].load.tolist()
        assert (ours.energy, ours.water_volume) == (theirs.energy, theirs.water_volume)
    assert tried.velocity.x.array.tobytes() == plain.velocity.x.array.tobytes()


@pytest.fixture
def documented(monkeypatch):
    """A function that gives a closed tank the scheme of the examples in the architecture's page."""
    monkeypatch.setitem(TERMS, "drag", None)
    monkeypatch.setitem(SURFACES, "linear", None)
    exec("\n".join(blocks("docs/architecture.md", "python")), {})
    usual = preparation.scheme_of

    def tank(scheme, **keys):
        monkeypatch.setattr(
            preparation, "scheme_of", lambda *given: replace(usual(*given), **scheme)
        )
        box = {"min": [0, -0.5], "max": [1, 0]}
        return fefloat.Case(domain=box, fluid={"density": 1000}, **keys)

    return tank


def test_the_documented_term_slows_a_vortex_at_its_rate(documented):
    def vortex(x):
        a, b = np.pi * x[0], 2 * np.pi * x[1]
        return 0.01 * np.array([2 * np.sin(a) * np.cos(b), -np.cos(a) * np.sin(b)])

    case = documented({"terms": ("drag",)}, initial_velocity=vortex, time={"end": 1})
    record = simulate(case, lambda run: integrals(run, run.velocity**2))
    assert record.extras[-1] / record.extras[0] == pytest.approx(np.exp(-1), rel=0.005)


def test_the_documented_surface_has_the_period_of_linear_theory(documented):
    run = fefloat.Simulation(documented({"surface": "linear"}, time={"end": 3, "max_step": 0.01}))
    elevation = run._stepper.flow.surface.elevation
    x, y, _ = elevation.function.function_space.tabulate_dof_coordinates().T
    elevation.past[0][:] = 1e-3 * np.cos(np.pi * x)
    series = [(state.time, elevation.past[0][np.argmin(x - y)]) for state in run]
    exact = 2 * np.pi / np.sqrt(9.81 * np.pi * np.tanh(np.pi / 2))
    assert fefloat.fit_decay(*np.transpose(series)).period == pytest.approx(exact, rel=0.003)


@pytest.mark.quick
def test_check_prints_the_scheme():
    def scheme(name, **keys):
        return fefloat.check(fefloat.load_example(name, keys), mesh=False)["scheme"]

    assert scheme("ellipse") == {
        "surface": "none", "terms": [], "closure": "none", "predictor_order": 3, "poses_lag": 0,
        "in_stream": False,
    }  # fmt: skip
    assert scheme("roll")["terms"] == ["viscous stress", "wall function"]
    assert scheme("roll", **{"body.boundary_layer": "law"})["terms"][0] == "diffusion"


def test_a_gauge_changes_no_cell_and_is_warned_of_those_that_cannot_carry_waves():
    gauge = {"gauge": [{"name": "far", "position": [2, 0]}]}
    plain, gauged = (
        preparation.Setup.of(fefloat.load_example("sphere", keys), MPI.COMM_SELF)
        for keys in ({}, gauge)
    )
    assert gauged.case.mesh == plain.case.mesh
    ((warning,), none) = gauged.warnings(), plain.warnings()
    remedy = {key: float(x) for key, x in re.findall(r"(mesh\.\w+) = ([\d.]*\d)", warning)}
    assert list(remedy) == ["mesh.surface_size"]
    assert (
        fefloat.check(fefloat.load_example("sphere", gauge | remedy), mesh=False)["warnings"]
        == none
    )


def test_a_surface_that_does_not_converge_is_counted_and_warned_of(monkeypatch, tmp_path):
    case = fefloat.load_example("box", SMALL_BOX | {"surface.model": "captured"})
    sound = fefloat.run(case, tmp_path / "sound")
    assert not sound.health["surface_unconverged"].any()
    assert not sound.health["held_cells"].any()
    monkeypatch.setattr(levelset, "_TOLERANCE", 0)
    results = fefloat.run(case, tmp_path / "out")
    assert results.health["surface_unconverged"][1:].all()
    (warning,) = set(results.summary["warnings"]) - set(sound.summary["warnings"])
    assert "did not converge in {0} of {0} steps".format(results.summary["steps"]) in warning


def test_cells_that_do_not_settle_are_counted_and_warned_of(monkeypatch, tmp_path):
    settles, calls = Sweeps._settles, iter(range(10**6))
    monkeypatch.setattr(Sweeps, "_settles", lambda *given: settles(*given) and next(calls) != 5)
    results = fefloat.run(fefloat.load_example("box", SMALL_BOX), tmp_path)
    assert np.flatnonzero(results.health["held_cells"]).tolist() == [5]
    assert any("convection did not settle" in each for each in results.summary["warnings"])
