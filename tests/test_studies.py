"""Studies: their figures against exact ones, their bands, and where their runs are carried out."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import xarray
from conftest import cli
from mpi4py import MPI
from scipy.special import h1vp, j1

import fefloat
from benchmarks.validation import offshore
from benchmarks.validation.studies import CONFINED_DISC as ADDED
from benchmarks.validation.studies import decay_errors, ship, sprung_disc
from fefloat.case.read import case_text
from fefloat.results.answers import answers, swings
from fefloat.results.charts import chart
from fefloat.results.load import Table
from fefloat.setup.preparation import Setup
from fefloat.studies import workers
from fefloat.studies.damping import beyond_waves
from fefloat.studies.display import status
from fefloat.studies.fits import fit_average, fit_steady
from fefloat.studies.handoff import write_matrices
from fefloat.studies.linear import linear_theory
from fefloat.studies.plans import decay_trials, forced_trials, rao_trials
from fefloat.studies.report import shown
from fefloat.studies.trial import Outcome
from fefloat.studies.uncertainty import band_of


@pytest.fixture
def sprung(tmp_path):
    (tmp_path / "disc.toml").write_text(case_text(sprung_disc(mesh={"refine": 0.25})))
    return tmp_path / "disc.toml"


@pytest.mark.parametrize("terms", [(0.01, 0.02), (0.005, 0.2)])
@pytest.mark.quick
def test_a_noisy_decay_gives_both_terms(terms):
    assert abs(decay_errors(*terms, seed=5)).max() < 0.02


def test_a_swing_that_dies_ever_faster_gets_no_negative_damping():
    times = np.linspace(0, 40, 800)
    fit = fefloat.fit_damping(times, np.exp(-0.1 * times - 0.002 * times**2) * np.cos(times))
    assert fit.quadratic == 0
    assert 0.2 < fit.linear < 0.3


@pytest.mark.parametrize("order", [0.8, 2, 3])
def test_a_band_holds_the_true_value_and_finds_the_order(order):
    sizes = 1 / np.array([0.7, 1, 1.4, 2])
    band, error = band_of(sizes, 5 + 0.3 * sizes**order), 0.3 * 0.5**order
    assert band.order == pytest.approx(order)
    assert error < band.width < (1.3 if order <= 2 else 12) * error


@pytest.mark.parametrize("order", [0.15, 0.3, 0.45])
def test_a_band_holds_an_error_that_falls_slowly(order):
    sizes = 1 / np.array([0.7, 1, 1.4, 2])
    assert band_of(sizes, 5 + 0.3 * sizes**order).width > 0.3 * 0.5**order


def test_scattered_values_get_a_wide_band_and_no_order():
    band = band_of(1 / np.array([0.7, 1, 1.4, 2]), np.array([1.0, 1.1, 0.95, 1.05]))
    assert band.order is None
    assert band.width > 0.1


def test_values_that_turn_up_at_the_end_get_no_more_than_thrice_their_range():
    band = band_of(1 / np.array([0.7, 0.85, 1, 1.25]), np.array([0.306, 0.306, 0.308, 0.322]))
    assert band == (pytest.approx(3 * 0.016), None)


def test_a_figure_is_shown_to_the_digits_of_its_band():
    row = {"a": 511.66, "a_uncertainty": 243.0, "b": 0.61149, "b_uncertainty": 0.0861, "c": 2 / 3}
    assert [shown(row, name) for name in "abcd"] == ["510 ± 240", "0.611 ± 0.086", "0.6667", ""]


def test_a_decay_gives_the_period_and_the_damper(sprung, tmp_path):
    done = cli("decay", sprung, "--dof", "X", "--offset", "-0.01", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (row,), mass = json.loads(done.stdout), 2 + ADDED
    ratio = 1.5 / 2 / np.sqrt(50 * mass)
    assert row["period"] == pytest.approx(2 * np.pi * np.sqrt(mass / 50 / (1 - ratio**2)), rel=0.01)
    assert row["damping_ratio"] == pytest.approx(ratio, rel=0.02)
    assert row["linear_damping"] == pytest.approx(1.5, rel=0.03)
    run = fefloat.load_results(tmp_path / "disc-decay" / row["run"])
    assert run.summary["finished"]
    assert run.summary["time"] < 6 * row["period"]
    assert "--offset" not in done.stdout + done.stderr
    assert run.to_xarray()["=disc.x"].isel(t=0) == -0.01
    assert run.to_xarray()["=disc.vx"].units == "m/s"


def test_a_forced_motion_gives_the_added_mass_inside_its_band(sprung, tmp_path):
    found = fefloat.forced(
        fefloat.load_case(sprung), "x", 0.01, 2, uncertainty=True, out=tmp_path / "out"
    )
    assert found.added_mass.dims == ("amplitude", "period")
    assert abs(found.added_mass - ADDED).item() < found.added_mass_uncertainty.item() < 0.01 * ADDED
    assert abs(found.damping).item() < 0.002 * ADDED * np.pi
    with xarray.open_dataset(tmp_path / "out" / "study.nc") as saved:
        assert saved.added_mass.identical(found.added_mass)
    assert " ± " in (tmp_path / "out" / "report.html").read_text()


def section(**keys):
    """Ren's box in an ideal sea, free only to heave."""
    box = {"shape": "box", "size": [0.3, 0.2], "density": 500, "free": ["y"]}
    table = {"sea": {"depth": 0.4}, "fluid": {"density": 1000, "viscosity": 0}, "body": [box]}
    return fefloat.Case.from_table(table | keys)


def test_a_response_curve_goes_on_past_a_failure_and_resumes(tmp_path):
    case = section(mesh={"refine": 0.5})
    found = fefloat.rao(case, [0.1, 1.8], 0.004, out=tmp_path).sel(heading_deg=0)
    assert "breaking" in found.error.sel(period=0.1, dof="y").item()
    long = found.sel(period=1.8)
    assert long.response.sel(dof="y") == pytest.approx(1.058, rel=0.05)
    assert abs(long.phase_deg.sel(dof="y")) < 20
    assert np.isnan(long.force.sel(dof="y"))
    assert long.phase_deg.sel(dof="x") == pytest.approx(-90, abs=20)
    rows = list(csv.DictReader((tmp_path / "study.csv").open()))
    assert [row["dof"] for row in rows] == ["", "x", "y", "rz"]
    assert "nan" not in (tmp_path / "study.csv").read_text().lower()

    with pytest.raises(fefloat.CaseError, match="--resume"):
        fefloat.rao(case, [0.1, 1.8], 0.004, out=tmp_path)
    with mock.patch.object(workers, "carry_out", wraps=workers.carry_out) as runs:
        again = fefloat.rao(case, [0.1, 1.8], 0.004, out=tmp_path, resume=True)
    assert [call.args[0].keys["period"] for call in runs.call_args_list] == [0.1]
    assert again.sel(heading_deg=0).identical(found)


@pytest.mark.long
def test_a_body_that_drifts_is_measured_against_the_waves_that_it_meets():
    """A section's heave does not depend on its surge. This drift shifts its period by 2 %."""
    box = section().body[0].replace(free=("x", "y"), velocity=(0.05, 0))
    found = fefloat.rao(section(body=[box], mesh={"refine": 0.5}), 1.8, 0.004).squeeze()
    assert found.response.sel(dof="y") == pytest.approx(1.058, rel=0.05)
    assert abs(found.phase_deg.sel(dof="y")) < 10
    assert "Never settled" not in found.warnings.sel(dof="y").item()


def opened_by_capytaine(folder):
    """The hand-off file, and the path without suffix of Capytaine's export of it."""
    from capytaine.io.xarray import export_dataset, merge_complex_values

    saved = merge_complex_values(xarray.load_dataset(folder / "hydrodynamics.nc"))
    export_dataset(folder / "wamit", saved, format="wamit")
    return saved, folder / "wamit"


@pytest.mark.long
def test_a_pile_is_handed_on_with_maccamy_and_fuchs_force(tmp_path):
    case = offshore.pile_case(0.2, mesh={"refine": 0.4})
    fefloat.rao(case, case.waves.period, out=tmp_path)
    saved, wamit = opened_by_capytaine(tmp_path)
    surge, size = saved.sel(influenced_dof="Surge").squeeze(), 9810 * np.tanh(0.8) / 0.04**2
    whole, exact = (surge.diffraction_force + surge.Froude_Krylov_force).item(), h1vp(1, 0.2)
    assert surge.Froude_Krylov_force == pytest.approx(-0.4j * np.pi * size * j1(0.2), rel=0.02)
    assert whole == pytest.approx(4 * size / exact, rel=0.25)  # So coarse.
    period, heading, dof, _, _, real, imaginary = np.loadtxt(wamit.with_suffix(".3"))[0]
    assert (period, heading, dof) == pytest.approx((case.waves.period, 0, 1))
    assert 9810 * complex(real, -imaginary) == pytest.approx(whole, rel=1e-5)

    linear = re.findall(r'"linear theory">(.*?)<', (tmp_path / "report.html").read_text())
    force, lag = map(float, linear[:2])
    assert force * np.exp(1j * np.radians(lag)) == pytest.approx(4 * size / exact, rel=0.03)


def hemisphere(**keys):
    """Of radius 1, in deep water."""
    body = {"shape": "sphere", "radius": 1, "density": 500.6, "free": ["z"]}
    sea, fluid = {"depth": 6, "symmetry": ["x", "y"]}, {"density": 1000, "viscosity": 0}
    return fefloat.Case.from_table({"sea": sea, "fluid": fluid, "body": [body]} | keys)


HULME = 2000 / 3 * np.pi * np.array([0.4284, 0.2484 * 9.81**0.5])
"""The heaving hemisphere's added mass and damping at k a = 1, from Hulme (1982)."""


@pytest.mark.long
def test_linear_theory_has_hulmes_hemisphere_on_a_damper():
    period, damper = 2 * np.pi / 9.81**0.5, {"type": "damper", "dof": "z", "damping": 900}
    case = hemisphere(sea={"depth": 6, "symmetry": ["y"]}, restraint=[damper])
    rows = []
    for trials in (forced_trials(case, "z", 0.01, period), rao_trials(case, period, 0.01, 0)):
        rows += linear_theory(trials, Setup.of(trials[0].case, MPI.COMM_SELF)).rows
    forced, waves = (row for row in rows if row["dof"] == "z")
    assert [forced["added_mass"], forced["damping"]] == pytest.approx(HULME, rel=0.03)
    force = np.sqrt(2000 * 9.81**1.5 * HULME[1])  # Haskind's relation.
    reactance = 9810 * np.pi - 9.81 * (2000 / 3 * np.pi + HULME[0])
    impedance = np.hypot(reactance, 9.81**0.5 * (HULME[1] + 900))
    assert waves["response"] == pytest.approx(force / impedance, rel=0.03)


@pytest.mark.quick
def test_a_decay_from_above_the_water_is_doubted():
    found = fefloat.decay(section(mesh={"refine": 0.4}), "y", 0.2)
    assert "starts almost out of the water" in found.warnings.item()


@pytest.mark.quick
@pytest.mark.parametrize("ends", [(4e6, 1.2e7), (-1.234561e8, -1.23456e8), (0.99999, 1.00001)])
def test_a_charts_numbers_are_whole_and_have_room(ends):
    drawn = chart("load", "N", np.arange(2.0), {"load": np.array(ends)})
    found = re.findall(r'x="(\d+)" y="\S+" text-anchor="end">([-\d]\S*?)<', drawn)
    assert len(found) > 1
    for room, label in found:
        assert float(label) == pytest.approx(np.mean(ends), abs=max(np.ptp(ends), 2e-6 * -ends[0]))
        assert int(room) > 9.5 * len(label)


@pytest.mark.quick
def test_a_reports_mean_is_that_of_whole_swings():
    times = np.linspace(0, 7, 700)
    motion = {"ship": Table({"t": times, "z": 5 + np.sin(2 * np.pi * times)}, {})}
    results = SimpleNamespace(motion=motion, gauges={}, mooring={}, case={})
    assert float(next(answers(results)).split("<td>")[3]) == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(("slowness", "is_doubted"), [(1.1, False), (1.5, True)])
def test_a_decay_of_uneven_swings_is_doubted(slowness, is_doubted):
    (trial,), angles = decay_trials(sprung_disc(), "x", 0.01, False), np.linspace(0, 25, 500)
    times = angles + (slowness - 1) * angles.clip(max=np.pi)
    motion = {"t": times, "x": np.exp(-angles / 10) * np.cos(angles)}
    results = SimpleNamespace(motion={"=disc": motion}, added_mass={"=disc.x:=disc.x": [3, 3]})
    assert bool(trial.doubts(results)) == is_doubted


@pytest.mark.long
def test_a_decay_hands_on_its_damper_but_not_its_waves(tmp_path):
    case = hemisphere(restraint=[{"type": "damper", "dof": "z", "damping": 900}])
    found = fefloat.decay(case.replace(mesh={"refine": 0.6}), "z", 0.05, True, out=tmp_path)
    assert found.linear_damping > 900 + 0.7 * HULME[1]
    linear, quadratic = np.loadtxt(tmp_path / "hydrodyn.txt", usecols=2)[[2, 8]]
    assert linear + 8 / (3 * np.pi) * quadratic * 0.07 == pytest.approx(900, abs=0.2 * HULME[1])


def test_forced_directions_are_handed_on_as_a_square_matrix(tmp_path):
    tank = {"min": [-8, -8, -8], "max": [8, 8, 8], "symmetry": ["y"]}
    ball = {"shape": "sphere", "radius": 1, "mass": 1}
    case = fefloat.Case(
        domain=tank, gravity=0, fluid={"density": 2}, body=[ball], mesh={"refine": 0.4}
    )
    found = fefloat.forced(case, "x,Z", 0.01, 2, out=tmp_path)
    assert list(found.dof) == ["x", "z"]
    _, wamit = opened_by_capytaine(tmp_path)
    rows = np.loadtxt(wamit.with_suffix(".1"))
    assert sorted(map(tuple, rows[:, :3])) == [(2, 1, 1), (2, 1, 3), (2, 3, 1), (2, 3, 3)]
    assert rows[:, 3] == pytest.approx(np.array([1, 0, 0, 1]) * 2 / 3 * np.pi, abs=0.1)


@pytest.mark.parametrize("natural", [0.6, 0.97, 1.0, 1.4])
def test_a_steady_response_is_found_while_the_own_swing_lasts(natural):
    times, frequency = np.linspace(0, 6, 400), 2 * np.pi / natural
    own = np.exp(-0.04 * frequency * times) * np.cos(frequency * times - 1)
    fit = fit_steady(times, 2 * (np.cos(2 * np.pi * times - 1) - own) + 0.3, 1, 4)
    assert (fit.amplitude, fit.phase, fit.mean) == pytest.approx((2, 1, 0.3), rel=0.01)


@pytest.mark.parametrize(("fit", "cycles"), [(fit_steady, 4), (fit_average, 15)])
def test_a_response_is_found_under_a_slow_surge_and_a_roll(fit, cycles):
    times = np.linspace(0, 16, 900)
    surge, roll = (np.exp((1j - 0.02) * 2 * np.pi * times / period).real for period in (6.4, 1.25))
    found = fit(times, np.cos(2 * np.pi * times - 1) + 3 * surge + roll, 1, cycles)
    assert (found.amplitude, found.phase) == pytest.approx((1, 1), rel=0.01)


def test_a_response_in_a_long_tank_waits_for_the_waves():
    case = fefloat.load_example("box", {"domain.max": [30, 0.3], "body.position": [25, 0]})
    (trial,) = rao_trials(case, 1.2, None, None)
    assert trial.patience(0, []) == pytest.approx(3 * 1.2 + 25 / 1.121, rel=0.01)  # Group speed.


def test_a_still_sea_is_made_for_waves_that_are_shorter_than_the_hull():
    (trial,) = forced_trials(ship(), "z", 0.002, 0.85)
    case, wavelength = Setup.of(trial.case, MPI.COMM_SELF).case, 9.81 * 0.85**2 / (2 * np.pi)
    assert case.sea.zone_length == pytest.approx(wavelength)
    assert case.mesh.surface_size < wavelength / 7


def test_the_display_tells_how_far_the_runs_under_way_are(tmp_path):
    folders = [tmp_path / name for name in ("failed", "going", "begun", "left over", "waiting")]
    tables = ["t,step\n9,1\n", "t,step\n0,0\n1.25,1\n1.", "t,step\n", "t,step\n7,1\n"]
    for folder, table in zip(folders, tables, strict=False):
        folder.mkdir()
        (folder / "health.csv").write_text(table)
    os.utime(folders[3] / "health.csv", (0, 0))
    assert status(folders, {folders[0]: Outcome(error="no")}, 1) == "at t = 1.25 s, 1 failed"


def test_the_matrices_leave_out_the_wave_damping(tmp_path):
    write_matrices("ry", *beyond_waves((5.0, 8.0), (2.0, 17.0), 0.1, 1.0), tmp_path)
    lines = (tmp_path / "hydrodyn.txt").read_text().splitlines()
    assert (lines[0].split()[6], lines[6].split()[6]) == ("AddBLin", "AddBQuad")
    values = np.array([line.split()[:6] for line in lines], float)
    assert (values[4, 4], values[10, 4], np.count_nonzero(values)) == (3, 7, 2)


@pytest.mark.parametrize("whole", [(1.0, 0.0), (1.0, 9.0), (9.0, 0.0)])
def test_the_damping_handed_on_is_never_negative_and_loses_as_much(whole):
    linear, quadratic = beyond_waves(whole, (2.0, 9.0), 0.1, 3 * np.pi / 8)
    assert min(linear, quadratic) >= 0
    assert linear + quadratic == pytest.approx(max(whole[0] - 2 + whole[1] / 0.9 - 1, 0))


@pytest.mark.long
def test_an_ideal_ball_drawn_from_its_keel_hands_on_no_damping(tmp_path):
    (tmp_path / "ball.geo").write_text('SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 2, 2};')
    ball = {"file": tmp_path / "ball.geo", "position": [0, 0, -2], "mass": 16755, "inertia": 27000}
    case = hemisphere(
        sea={"depth": 12, "symmetry": ["y"]},
        body=[ball | {"center_of_mass": [0, 0, 1.2]}],
        mesh={"refine": 0.35},
    )
    found = fefloat.decay(case, "ry", 0.05, True, out=tmp_path / "out")
    linear, quadratic = np.loadtxt(tmp_path / "out" / "hydrodyn.txt", usecols=4)[[4, 10]]
    whole = (found.linear_damping + 0.1 * found.quadratic_damping).item()  # At 0.1 rad/s.
    assert min(linear, quadratic) >= 0
    assert linear + 0.1 * quadratic < whole / 4  # So coarse a mesh damps a little itself.


def test_a_report_finds_a_drifting_swing():
    times = np.linspace(5, 15, 900)
    found = swings(times, 0.3 * times + 2 * np.sin(2 * np.pi * times / 1.3))
    assert found == pytest.approx((1.3, 2), rel=0.01)


def test_two_jobs_give_the_rows_of_one(sprung):
    sweep = ("sweep", sprung, "--vary", "body.position=[0,0],[1,0],[30,0]", "--json", "--overwrite")
    settings = ("--set", "time.end=0.1", "--set", "body.offset.x=0.01")
    one, two = (cli(*sweep, *settings, "--jobs", n, cwd=sprung.parent) for n in (1, 2))
    assert (one.returncode, two.returncode) == (1, 1)
    assert "1 of 3 failed" in two.stderr
    rows = json.loads(two.stdout)
    assert rows == json.loads(one.stdout)
    assert [row["=disc.x.max"] for row in rows] == [0.01, 1.01, None]
    assert "'=disc.x.max" in (sprung.parent / "disc-sweep" / "study.csv").read_text()


def test_dask_needs_no_shared_folder_and_survives_a_killed_worker(flume, tmp_path):
    from distributed import Client, LocalCluster

    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=False, protocol="tcp"
    ) as cluster:
        address, scratches = cluster.scheduler_address, [tmp_path / name for name in "ab"]
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        crew = []
        for scratch in scratches:
            scratch.mkdir()
            crew.append(
                subprocess.Popen(command, cwd=scratch, env={**os.environ, "TMPDIR": str(scratch)})
            )

        def sabotage():
            while (
                not list(scratches[0].glob("fefloat-*/out/health.csv")) and crew[0].poll() is None
            ):
                time.sleep(0.02)
            (flume.parent / "line.txt").unlink()
            crew[0].kill()

        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=60)
            case, killer = fefloat.load_case(flume), threading.Thread(target=sabotage)
            killer.start()
            found = fefloat.sweep(
                case, {"waves.height": [0.02, 0.04]}, scheduler=address, out=tmp_path / "out"
            )
        finally:
            statuses = [worker.poll() for worker in crew]
            for worker in crew:
                worker.kill()
                worker.wait()
    assert statuses == [-signal.SIGKILL, None]
    assert (found.error == "").all()
    assert (found["line1.max"] > 0).all()
    for run in found.run.values:
        assert fefloat.load_results(tmp_path / "out" / run).summary["finished"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("decay", "--dof", "z", "--offset", "1"), "--dof 'z'"),
        (("decay", "--dof", "x", "--offset", "1", "--offset", "2"), "takes one value"),
        (("forced", "--dof", "x", "--amplitude", "1;2", "--period", "1"), "--amplitude"),
        (("forced", "--dof", "x", "--amplitude", "1", "--period", "-1"), "above 0"),
        (("sweep", "--vary", "body.mas=1,2"), "'mass'"),
        (("sweep", "--vary", "body.mass=1,2"), "time.end is missing"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(sprung, arguments, words):
    done = cli(arguments[0], sprung, *arguments[1:], cwd=sprung.parent)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert list(sprung.parent.iterdir()) == [sprung]


@pytest.mark.parametrize(
    ("dof", "offset", "words"), [("x", 0.01, "nothing restores"), ("rz", 10, "573°.*0.1745")]
)
def test_a_decay_that_cannot_swing_is_refused(dof, offset, words):
    with pytest.raises(fefloat.CaseError, match=words):
        fefloat.decay(
            section(body=[{"shape": "box", "size": [0.4, 0.2], "density": 500}]), dof, offset
        )


def test_a_flag_that_is_given_twice_counts_twice(sprung):
    motion = ("--dof", "x", "--amplitude", "0.01", "--period", "1,2", "--period", "3", "--json")
    rows = json.loads(cli("forced", sprung, *motion, cwd=sprung.parent).stdout)
    assert [row["period"] for row in rows] == [1, 2, 3]


@pytest.mark.parametrize(("model", "least", "most"), [(None, 1.0, 1.4), ("captured", 0.7, 1.25)])
def test_bands_in_3d_take_the_meshes_that_suit_the_surface(model, least, most):
    case = fefloat.load_example("sphere", {"surface.model": model})
    with (
        mock.patch("fefloat.studies.study._outcomes", side_effect=InterruptedError) as outcomes,
        pytest.raises(InterruptedError),
    ):
        fefloat.forced(case, "z", 0.002, [0.8], uncertainty=True)
    refines = [trial.refine for trial in outcomes.call_args.args[0].values()]
    assert (min(refines), max(refines)) == (least, most)
