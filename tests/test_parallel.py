"""The same answers on any number of ranks, and one message when a rank fails."""

import json

import numpy as np
import pytest
from conftest import EXAMPLES, cli, python

import fefloat


def run_on(ranks, case, out, *overrides, resume=False):
    done = cli(
        "run",
        case,
        "--out",
        out,
        *(f"--set={each}" for each in overrides),
        *resume * ["--resume"],
        ranks=ranks,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Reached") == 1
    return fefloat.load_results(out)


def test_one_two_and_three_ranks_agree(flume, tmp_path):
    gauges = ", ".join(
        f'{{name = "g{n}", position = [{x}]}}'
        for n, x in enumerate([*np.linspace(0.2, 4, 20), 1.35, 1.5])
    )
    settings = (f"gauge=[{gauges}]", "solver.tolerance=1e-10", "time.end=0.3")
    one, *others = (run_on(ranks, flume, tmp_path / str(ranks), *settings) for ranks in (1, 2, 3))
    for other in others:
        for ours, theirs in (
            (one.gauges, other.gauges),
            (one.mooring, other.mooring),
            (one.motion["box"], other.motion["box"]),
        ):
            for column in ours:
                assert theirs[column] == pytest.approx(ours[column], rel=1e-5, abs=1e-5), column
        assert other.fields().n_cells == one.summary["cells"]


def test_a_closed_tank_remeshes_and_resumes_on_other_ranks(tmp_path):
    case, settings = (
        EXAMPLES / "ellipse.toml",
        ("mesh.refine=0.25", "body.velocity=[0.1, 0]", "time.courant=1", "time.max_step=0.02"),
    )
    settings += ("solver.tolerance=1e-13",)  # Or the new meshes would differ.
    whole = run_on(1, case, tmp_path / "whole", *settings, "time.end=2.4").motion["ellipse"]
    assert run_on(2, case, tmp_path / "out", *settings, "time.end=2.1").summary["remeshes"] >= 1
    resumed = run_on(1, case, tmp_path / "out", *settings, "time.end=2.4", resume=True).motion[
        "ellipse"
    ]
    assert [resumed[name][-1] for name in ("x", "y", "rz")] == pytest.approx(
        [whole[name][-1] for name in ("x", "y", "rz")], abs=2e-3
    )


def test_a_viscous_3d_step_agrees_on_two_ranks(tmp_path):
    settings = ("mesh.refine=0.5", "time.end=0.02", "time.max_step=0.01", "solver.tolerance=1e-9")
    one, two = (
        run_on(n, EXAMPLES / "settling.toml", tmp_path / str(n), *settings).motion["sphere"]
        for n in (1, 2)
    )
    assert two["vz"] == pytest.approx(one["vz"], rel=1e-5)
    assert list(one)[:7] == ["t", "x", "y", "z", "rx", "ry", "rz"]
    assert one["qw"][-1] == 1


@pytest.mark.parametrize("layer", ["resolved", "law"])
def test_layers_laws_and_the_closure_agree_on_two_ranks(flume, tmp_path, layer):
    settings = ("fluid.viscosity=1e-3", f'body.boundary_layer="{layer}"', "time.end=0.2")
    one, two = (
        run_on(n, flume, tmp_path / str(n), *settings, "solver.tolerance=1e-12") for n in (1, 2)
    )
    for column, values in one.motion["box"].items():
        assert two.motion["box"][column] == pytest.approx(values, rel=1e-5, abs=1e-5), column
    assert two.fields()["eddy_viscosity"].max() > 0


def test_a_sea_with_members_and_riding_probes_resumes_on_other_ranks(tmp_path):
    (case := tmp_path / "sea.toml").write_text(
        """
sea = { depth = 20, current = 0.5, current_heading_deg = 60 }
waves = { height = 0.2, period = 6, heading_deg = 30, ramp = 0 }
mesh.refine = 0.3
solver.tolerance = 1e-11
probe = [{ name = "keel", body = "body", position = [0, 0, -2] }]
[[body]]
shape = "box"
size = [10, 8, 4]
density = 512
member = [{ ends = [[0, 3, 0], [2, 3, -9]], diameter = 0.5, morison = true }]
"""
    )
    whole = run_on(1, case, tmp_path / "whole", "time.end=1.5")
    run_on(2, case, tmp_path / "out", "time.end=0.9")
    resumed = run_on(1, case, tmp_path / "out", "time.end=1.5", resume=True)
    for ours, theirs in (
        (resumed.motion["body"], whole.motion["body"]),
        (resumed.probes, whole.probes),
    ):
        for column in theirs:
            assert ours[column] == pytest.approx(
                theirs[column], abs=1e-5 * abs(theirs[column]).max()
            )


def test_flat_cells_between_two_ranks_do_not_break_the_pressures_cycle():
    script = """
import fefloat
run = fefloat.Simulation(fefloat.load_example("ship", {"mesh.refine": 0.7}))
run.step(), run.step(), run.step()
"""
    done = python("-c", script, ranks=2)
    assert done.returncode == 0, done.stderr


def test_json_and_refusals_are_printed_once():
    assert (
        json.loads(cli("added-mass", EXAMPLES / "disc.toml", "--json", ranks=2).stdout)["dofs"][0]
        == "disc.x"
    )
    done = cli("check", EXAMPLES / "box.toml", "--set", "gauge.position=[9]", ranks=2)
    assert (done.returncode, done.stderr.count("error:")) == (2, 1)


def test_an_error_on_one_rank_ends_them_all(tmp_path):
    script = f"""
import fefloat
from mpi4py import MPI

def calculator(request):
    if MPI.COMM_WORLD.rank == 1 and request.time > 0.01:
        raise ZeroDivisionError("only here")
    return request.solve_impulse()

case = fefloat.load_example("disc", {{"mesh.refine": 0.3}})
fefloat.run(case, {str(tmp_path)!r}, added_mass=calculator)
"""
    done = python("-c", script, ranks=2)
    assert done.returncode == 1
    assert done.stderr.count("only here") == 1
