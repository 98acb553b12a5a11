"""The command line, the result folder and the report."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista
from conftest import EXAMPLES, ROOT, cli, files_in, plant
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

import fefloat
from fefloat.geometry.solid import area_vectors
from fefloat.helper import peak_megabytes
from fefloat.results import columns, cuts


@pytest.mark.quick
def test_a_run_leaves_the_promised_folder(flume, tmp_path):
    done = cli("run", flume, "--out", tmp_path / "out", "--set", "time.end=0.3")
    assert done.returncode == 0, done.stderr
    out = tmp_path / "out"
    header, first, *rows = (out / "motion" / "box.csv").read_text().splitlines()
    summary = json.loads((out / "summary.json").read_text())
    assert header == "t,x,y,rz,vx,vy,wz,ax,ay,alphaz,fx,fy,mz"
    assert first.startswith("0.0,1.5,0.02,")
    assert (summary["format"], summary["finished"], summary["time"], summary["steps"]) == (
        1,
        True,
        0.3,
        len(rows),
    )
    assert (out / "gauges.csv").read_text().startswith("t,ahead,under\n")

    results = fefloat.load_results(out)
    box = results.motion["box"]
    assert box["fy"][0] == pytest.approx(
        30 * (9.81 + box["ay"][0]) + results.mooring["line1"][0] * 0.6, rel=0.005
    )
    assert (box.units["fy"], results.added_mass.units["box.rz:box.y"]) == ("N/m", "kg m/m")

    reader = pyvista.get_reader(out / "fields.pvd")
    reader.set_active_time_value(0.3)
    last = reader.read()[0]
    assert {"velocity", "pressure", "water_fraction"} <= set(last.point_data)
    for grid, height in ((results.fields(0), box["y"][0]), (last, box["y"][-1])):
        hull = grid.field_data["skins"][:, 1]
        assert (hull.max() + hull.min()) / 2 == pytest.approx(height, abs=2e-4)
        assert grid.points[grid["body"] > 0, 1].min() == pytest.approx(hull.min())
    assert box["y"][-1] < box["y"][0] - 0.005

    flume.with_name("line.txt").unlink()  # The folder's own case needs nothing outside it.
    again = fefloat.run(fefloat.load_case(out / "case.toml"), tmp_path / "again")
    assert again.motion["box"]["y"] == pytest.approx(box["y"], abs=1e-12)


def test_users_text_stays_text(flume, tmp_path):
    name, gauge = '../<b>"a,b"', "=SUM(A1)</script>"
    results = fefloat.run(
        fefloat.load_case(flume, {"body.name": name, "gauge.0.name": gauge, "time.end": 0.05}),
        tmp_path / "out",
    )
    assert results.motion[name]["x"][0] == 1.5
    assert gauge in results.gauges
    assert [path.name for path in (results.folder / "motion").iterdir()] == [
        "%2E.%2F%3Cb%3E%22a,b%22.csv"
    ]
    assert (
        next(csv.reader((results.folder / "gauges.csv").read_text().splitlines()))[1] == "'" + gauge
    )
    page = (results.folder / "report.html").read_text()
    assert '<b>"a' not in page
    assert gauge not in page
    assert not re.search(r"(src|href)=.(?!data:)", page)
    assert all(
        f"<h2>{title}" in page
        for title in (
            "Flow",
            "Motion",
            "Fluid loads",
            "Gauges",
            "Mooring",
            "Added mass",
            "Health",
            "Set-up",
        )
    )


def test_a_diverging_run_exits_with_1_and_keeps_its_results(tmp_path):
    done = cli(
        "run",
        EXAMPLES / "disc.toml",
        "--set",
        "coupling.scheme=loose",
        "--set",
        "mesh.refine=0.3",
        cwd=tmp_path,
    )
    assert done.returncode == 1
    assert re.search(
        r"diverged, by the added-mass instability.*relaxation below 0\.88[89] and", done.stderr
    )
    assert "Traceback" not in done.stderr
    results = fefloat.load_results(tmp_path / "disc-results")
    assert not results.summary["finished"]
    assert len(results.motion["disc"]["t"]) > 3
    assert np.isfinite(list(results.motion["disc"].values())).all()
    (results.folder / "report.html").unlink()
    assert cli("report", results.folder).returncode == 0
    assert "Unfinished" in (results.folder / "report.html").read_text()


@pytest.mark.quick
def test_a_folder_is_never_overwritten_unasked(flume, tmp_path):
    case = fefloat.load_case(flume, {"time.end": 0.02})
    fefloat.run(case, tmp_path / "out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    with pytest.raises(fefloat.CaseError, match="already holds results"):
        fefloat.run(case, tmp_path / "out")
    with pytest.raises(fefloat.CaseError, match="not fefloat's results"):
        fefloat.run(case, tmp_path, overwrite=True)
    fefloat.run(case, tmp_path / "out", overwrite=True)
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("flag", ["resume", "overwrite"])
def test_a_users_folder_is_not_taken_for_results(flume, tmp_path, flag):
    names = ("summary.json", "study.json", ".lock", "inputs/hull.stl", "gauges.csv", "runs/a.csv")
    mine, case = plant(out := tmp_path / "project", *names), fefloat.load_case(flume)
    with pytest.raises(fefloat.CaseError, match="not fefloat's"):
        fefloat.run(case, out, **{flag: True})
    with pytest.raises(fefloat.CaseError, match="not a study's"):
        fefloat.sweep(case, {"body.density": [400]}, out=out, **{flag: True})
    assert files_in(out) == mine


@pytest.mark.parametrize("is_released", [False, True])
def test_only_what_fefloat_wrote_is_removed_or_replaced(flume, tmp_path, is_released):
    case, out = fefloat.load_case(flume, {"time.end": 0.02}), tmp_path / "out"
    fefloat.run(case, out)
    if is_released:
        (out / ".fefloat-files").unlink()
    names = ("motion/measured.csv", "inputs/hull.stl", "fields/view.vtu", "checkpoint/0/note")
    mine = plant(out, *names, "restraints.csv")
    fefloat.run(case.replace(time={"end": 0.1}), out, resume=True)
    results = fefloat.run(case.replace(gauge=(), mooring=None), out, overwrite=True)
    assert not results.restraints
    assert mine.items() <= (kept := files_in(out)).items()
    assert not [name for name in kept if name.name.endswith(("gauges.csv", "line.txt"))]
    spring = {"type": "spring", "dof": "x", "stiffness": 1}
    with pytest.raises(fefloat.CaseError, match=r"restraints\.csv would be replaced"):
        fefloat.run(case.replace(restraint=[spring]), out, overwrite=True)
    assert files_in(out) == kept


def test_overwriting_a_study_keeps_the_users_files_in_it(flume, tmp_path):
    case, out = fefloat.load_case(flume, {"time.end": 0.02}), tmp_path / "out"
    fefloat.sweep(case, {"body.density": [400]}, out=out)
    (first,) = (out / "runs").iterdir()
    mine = plant(out, "runs/notes.txt", f"runs/{first.name}/motion/measured.csv", "wecsim.m")
    fefloat.sweep(case, {"body.density": [450]}, out=out, overwrite=True)
    assert mine.items() <= files_in(out).items()
    assert list(files_in(first)) == [Path("motion/measured.csv")]


def test_two_runs_cannot_share_a_folder(flume, tmp_path):
    case, refusals = fefloat.load_case(flume, {"time.end": 0.02}), []

    def intrude(request):
        with pytest.raises(fefloat.CaseError, match="another run is writing") as refusal:
            fefloat.run(case, tmp_path / "out", overwrite=True)
        refusals.append(refusal)
        return request.solve_impulse()

    assert fefloat.run(case, tmp_path / "out", added_mass=intrude).summary["finished"]
    assert refusals


def test_two_cold_runs_share_a_cache_and_a_read_only_case_folder(flume, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("cold")
    before = sorted(flume.parent.iterdir())
    command = [sys.executable, "-m", "fefloat", "run", flume, "--set", "time.end=0.02", "--out"]
    environment = {**os.environ, "XDG_CACHE_HOME": str(scratch)}
    runs = [subprocess.Popen([*command, scratch / name], env=environment) for name in "ab"]
    assert [run.wait(300) for run in runs] == [0, 0]
    assert sorted(flume.parent.iterdir()) == before

    compiled = set(scratch.glob("fefloat/*.so"))
    numbers = [
        "waves.height=0.02",
        "fluid.density=1025",
        "gravity=9.8",
        "surface.level=0.01",
        "body.size=[0.2, 0.3]",
    ]
    done = cli(
        *command[3:],
        scratch / "c",
        *(word for number in numbers for word in ("--set", number)),
        env=environment,
    )
    assert done.returncode == 0
    assert set(scratch.glob("fefloat/*.so")) == compiled


def test_a_missing_compiler_is_named(tmp_path):
    done = cli(
        "added-mass",
        EXAMPLES / "disc.toml",
        env={**os.environ, "XDG_CACHE_HOME": str(tmp_path), "CC": "no-such-cc"},
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert "apt-get install gcc" in done.stderr


@pytest.mark.parametrize(("missing", "remedy"), [("PYTHON", "Python 3.12"), ("CC", "install gcc")])
def test_the_set_up_says_what_to_install(tmp_path, missing, remedy):
    environment = {**os.environ, "PYTHON": sys.executable, missing: "no-such-program"}
    command = ["sh", ROOT / "scripts" / "environment.sh", tmp_path / "venv"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert remedy in done.stderr


def test_added_mass_prints_only_json(tmp_path):
    (tmp_path / "disc.toml").write_text(cli("example", "disc").stdout)
    result = json.loads(cli("added-mass", tmp_path / "disc.toml", "--json").stdout)
    assert result["dofs"] == ["disc.x", "disc.y", "disc.rz"]
    assert result["matrix"][1][1] == pytest.approx(np.pi * 1601 / 1599, rel=1e-4)


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.toml")))
def test_every_shipped_case_runs(name, tmp_path):
    case = fefloat.load_example(name, {"mesh.refine": 0.4})
    results = fefloat.run(
        case.replace(time=fefloat.Time(end=1e-4, max_step=1e-4), output={"field_interval": 1}),
        tmp_path,
    )
    assert results.summary["finished"]
    assert abs(results.health["volume_correction"]).max() < 1e-6
    assert "<canvas" in (tmp_path / "report.html").read_text()


def test_the_fits_recover_known_signals():
    time = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.03, 600))
    decay = fefloat.fit_decay(time, 2 + np.exp(-0.3 * time) * np.cos(4 * time + 1))
    assert (decay.period, decay.damping_ratio, decay.mean) == pytest.approx(
        (np.pi / 2, 0.3 / np.hypot(4, 0.3), 2), rel=1e-5
    )

    def wave(x):
        return (
            0.1 * time
            + 3 * np.cos(x - 4 * time)
            + 0.5 * np.cos(x + 4 * time + 1)
            + np.cos(8 * time)
        )

    fits = [fefloat.fit_harmonic(time, wave(x), np.pi / 2) for x in (0, 1)]
    assert fits[0].drift == pytest.approx(0.1, rel=1e-3)
    assert fefloat.split_waves([0, 1], fits, 2 * np.pi) == pytest.approx((3, 0.5), rel=1e-4)
    with pytest.raises(ValueError, match="no full swing"):
        fefloat.fit_decay(time, np.exp(-time))


@given(st.tuples(*3 * [st.floats(-4, 4)]))
def test_the_quaternion_is_scipys(turn):
    rotation = Rotation.from_rotvec(turn)
    ours = columns._quaternion(rotation.as_matrix())
    assert ours[0] >= 0
    assert abs(ours @ rotation.as_quat(scalar_first=True)) == pytest.approx(1)


def test_a_cut_through_tetrahedra_has_the_planes_area():
    inner = np.random.default_rng(0).random((30, 3))
    points = np.concatenate([np.indices((2, 2, 2)).reshape(3, -1).T, inner])
    places, triangles = cuts.contour(Delaunay(points).simplices, points[:, 2] - 0.4, points)
    assert places[:, 2] == pytest.approx(0.4)
    assert np.linalg.norm(area_vectors(places[triangles]), axis=1).sum() == pytest.approx(1)


def test_a_runs_peak_memory_is_not_that_of_the_process_that_started_it():
    held = np.ones(50_000_000)
    script = "from fefloat.helper import peak_megabytes; print(peak_megabytes())"
    assert float(subprocess.check_output([sys.executable, "-c", script])) < 100
    assert peak_megabytes() > held.nbytes / 2**20
