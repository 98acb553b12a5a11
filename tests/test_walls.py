"""Walls that let the flow separate, and the thin cells at 3D edges."""

import numpy as np
import pytest
import ufl
from conftest import EXAMPLES, in_water
from mpi4py import MPI
from scipy.linalg import eigvalsh
from scipy.sparse import bsr_array
from test_layers import meshed
from test_parallel import run_on

import fefloat
from benchmarks.validation import damping, drag
from benchmarks.validation.damping import WATER
from benchmarks.validation.tools import simulate
from fefloat.fem.assembly import LinearForm
from fefloat.flow.solver import Flow
from fefloat.geometry.solid import boundary
from fefloat.mesh.grid import Grid

SUNK = {"position": [0, 0, -0.6], "motion": {"z": {"amplitude": 0.01, "period": 1}}}
BODIES = {
    "corners": ([], {"shape": "box", "size": [0.5, 0.4, 0.2], "rotation_deg": [10, 20, 0]}),
    "thin and round": (["x", "y"], {"shape": "cylinder", "radius": 0.3, "height": 0.005}),
}


@pytest.mark.parametrize(("symmetry", "body"), BODIES.values(), ids=BODIES)
def test_slices_fill_the_same_fluid_and_are_long_along_the_edges(symmetry, body):
    case = in_water(3, symmetry, **body, **SUNK).replace(fluid=WATER)
    data, setup = meshed(case)
    grid, (solid,) = Grid(MPI.COMM_SELF, data), setup.geometry.solids
    volumes = LinearForm(ufl.TestFunction(grid.cell_space) * ufl.dx(degree=4))()
    displaced = 4 * 4 * 1 - 2 ** len(symmetry) * volumes.sum()
    assert displaced == pytest.approx(solid.moments.volume, rel=1e-3)
    named = np.concatenate(list(data.patches.values()))
    assert sorted(np.sort(boundary(data.points, data.cells[:, :4])).tolist()) == sorted(
        np.sort(named).tolist()
    )

    corners = data.points[data.cells[data.layers["Body 0"], :4]]
    along, across, _ = np.linalg.svd(corners - corners.mean(axis=1, keepdims=True))[1].T
    first = setup.sizes.edges[0].first / case.mesh.refine
    assert setup.scales.thickness <= setup.sizes.edges[0].first < setup.scales.stroke / 5
    assert np.quantile(across, 0.1) < first
    assert np.median((along / across)[across < first]) > 8


def test_a_disc_sheds_its_rings_and_its_edges_do_not_set_the_step():
    """On a wedge, the first three periods have a mean drag of 3.4 and an added mass of 1.32."""
    disc = drag.Disc(0.1, 0.3)
    record = simulate(disc.case(3, **{"mesh.refine": 0.5}))
    found, added = disc.coefficients(record, 3)
    assert found == pytest.approx(3.4, rel=0.15)
    assert added == pytest.approx(1.32, rel=0.05)
    assert record.states[-1].steps < 3 * 80 + 15


def test_convection_on_thin_curved_cells_makes_no_energy_for_any_velocity():
    ball = {"shape": "sphere", "radius": 0.2, "free": [], "boundary_layer": "resolved"}
    case = fefloat.Case(
        domain={"min": 3 * [-0.5], "max": 3 * [0.5], "symmetry": ["x", "y"]},
        fluid={"density": 1000, "viscosity": 1e-4},
        initial_velocity=np.ones_like,
        body=[ball],
        mesh={"refine": 0.2},
        time={"end": 1},
    )
    flow = fefloat.Simulation(case)._stepper.flow
    assert flow.grid.in_layers.any()
    flow.fields.velocity.now[:] = np.random.default_rng(0).normal(
        size=len(flow.fields.velocity.now)
    )
    flow.fields.h.value = 1e9
    form = flow.convection._solver._form
    form.assemble()
    matrix = bsr_array((form.blocks, form.neighbours, form.starts)).toarray()
    assert eigvalsh(matrix + matrix.T, subset_by_index=(0, 0)) > -1e-12 * abs(matrix).max()


def test_the_log_law_on_thin_cells_gives_the_turbulent_friction_factor():
    keys = {"body.boundary_layer": "resolved", "mesh.refine": 0.4}
    assert damping.friction_factor(2, 0, **keys) == pytest.approx(0.0033, rel=0.2)


@pytest.mark.parametrize(("scale", "least"), [(1, 0.6), (50, 0.25)])
def test_a_round_section_separates_at_any_scale(scale, least):
    """Attached flow would give 0.06 and 0.03 at this KC of 6."""
    width, period = 0.24 * scale, 10.95 * scale**0.5
    swing = {"amplitude": 3 * width / np.pi, "period": period, "phase_deg": 90}
    keys = {"body.radius": width / 2, "body.motion.x": swing, "domain.radius": 20 * width}
    keys |= {"fluid": WATER, "time.end": 3 * period, "mesh.refine": 0.7}
    record = simulate(fefloat.load_example("oscillating", keys))
    assert least < drag.morison(record, 0, 2, period, width, 1)[0] < 2 * least


def test_a_column_that_slides_along_two_sides_has_stokes_and_wangs_load():
    found, added = drag.column(0.5, periods=2, **{"time.max_step": 0.25})
    assert found == pytest.approx(drag.stokes_and_wang(0.5, 5260), rel=0.15)
    assert added == pytest.approx(1 + 4 / np.sqrt(np.pi * 5260), rel=0.01)


def test_a_body_may_reach_only_through_the_sides_that_it_moves_along():
    pile = {"shape": "box", "size": [0.5, 0.5, 2], "position": [0, 0, -0.6]}
    run = fefloat.Simulation(in_water(3, ["y"], 0.3, free=["x"], **pile))
    assert abs(run.step().bodies["body"].load[2]) < 0.01 * 9810 * 0.25  # No water below it.
    with pytest.raises(fefloat.CaseError, match="the gap at its bottom"):
        fefloat.check(in_water(3, ["y"], free=["x", "z"], **pile), mesh=False)


def test_a_massless_plate_is_stable_through_a_remesh():
    plate = {"shape": "box", "size": [0.3, 0.3, 0.03], "mass": 0, "free": ["z"]}
    case = drag.Disc(0.1, 0.3).case(**{"body": [plate], "mesh.refine": 0.3})
    push = {"type": "load", "dof": "z", "force": 10.0}
    run = fefloat.Simulation(case.replace(restraint=[push], time={"end": 9}))
    states = []
    while not (states and states[-10:][0].remeshes):
        states.append(run.step())
    assert run._stepper.flow.grid.in_layers.any()
    speeds = np.array([state.bodies["body"].velocities[2] for state in states])
    assert abs(np.diff(speeds, 2)).max() < 0.05 * speeds.max()
    assert 0.8 < 10 / (500 * 0.09 * speeds[-1] ** 2) < 2.5


def test_thin_cells_give_the_same_loads_on_two_ranks_and_with_a_factored_pressure(tmp_path):
    settings = ("mesh.refine=0.3", "time.end=0.1", "solver.tolerance=1e-11")
    one, two, factored = (
        run_on(n, EXAMPLES / "heave-plate.toml", tmp_path / f"{n}{how}", *settings, how)
        for n, how in [(n, "solver.pressure=iterative") for n in (1, 2)]
        + [(1, "solver.pressure=direct")]
    )
    for other in (two, factored):
        assert other.motion["plate"]["fz"] == pytest.approx(one.motion["plate"]["fz"], rel=1e-4)


def test_a_lid_drives_water_with_rayleighs_stress():
    case = fefloat.Case(
        domain={"min": [0, 0], "max": [1, 1], "boundaries": {"top": {"velocity": [0.05, 0]}}},
        fluid=WATER,
        time={"end": 2},
    )
    energy = simulate(case).states[-1].energy
    exact = 1000 * 0.05**2 * 2 * np.sqrt(1e-6 * 2 / np.pi)
    assert energy.work["sides"] == pytest.approx(exact, rel=0.15)
    assert energy.held["fluid_kinetic"] == pytest.approx((2 - 2**0.5) / 2 * exact, rel=0.2)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_step_that_collapses_ends_the_run_and_is_drawn(dim, tmp_path, monkeypatch):
    remember, runaway = Flow.remember, [-0.32, *(dim - 2) * [0.1], -0.15]

    def with_a_runaway_cell(flow, *given):
        if flow.time > 0.1:
            middles = flow.grid.x[flow.grid.corners, :dim].mean(axis=1)
            cell = np.linalg.norm(middles - runaway, axis=1).argmin()
            flow.fields.velocity.now.reshape(len(middles), -1)[cell] = 0.5
        remember(flow, *given)
        flow.longest_step = 1e-5 if flow.time > 0.1 else flow.longest_step

    monkeypatch.setattr(Flow, "remember", with_a_runaway_cell)
    monkeypatch.setattr("fefloat.simulation.energy.FATAL_GAIN", np.inf)
    case = in_water(dim, refine=0.3, shape="box", size=dim * [0.5], free=[])
    with pytest.raises(fefloat.RunError, match=r"step collapsed.*failure\.png") as raised:
        fefloat.run(case, tmp_path)
    place = np.array(str(raised.value).split("[")[1].split("]")[0].split(","), float)
    assert np.linalg.norm(place - runaway) < 0.15
    results = fefloat.load_results(tmp_path)
    assert 200 < len(results.health["t"]) < 250
    assert results.summary["error"] == str(raised.value)
    assert (tmp_path / "failure.png").stat().st_size > 5000
