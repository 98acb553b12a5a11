"""A study's folder: who owns it, and what is left of it after a kill or a change of input."""

import os
import random
import signal
import subprocess
import sys
import time
from unittest import mock

import numpy as np
import psutil
import pytest
import xarray
from conftest import cli, files_in, plant

import fefloat
from fefloat.studies import workers

PONTOON = """
sea.depth = 2
time.end = 0.05
mesh.refine = 0.4
[[body]]
name = "{name}"
file = "hull.geo"
density = 512.5
position = [0, 0]
"""


def pontoon(folder, name="pontoon"):
    hull = 'SetFactory("OpenCASCADE"); Include "beam.geo"; Rectangle(1) = {-B/2, -.2, 0, B, .4};'
    (folder / "hull.geo").write_text(hull + "\n")
    (folder / "beam.geo").write_text("B = 1;\n")
    (folder / "case.toml").write_text(PONTOON.format(name=name), "utf-8")
    return folder / "case.toml"


def started(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "fefloat", *map(str, arguments)], env=dict(os.environ)
    )


def test_a_changed_include_is_run_anew(tmp_path):
    path, vary = pontoon(tmp_path), {"body.density": [512.5]}
    lifts = []
    for beam in (1, 2):
        (tmp_path / "beam.geo").write_text(f"B = {beam};\n")
        found = fefloat.sweep(fefloat.load_case(path), vary, out=tmp_path / "out", resume=True)
        lifts.append(
            fefloat.load_results(tmp_path / "out" / found.run.item()).motion["pontoon"]["fy"][-1]
        )
    assert lifts == pytest.approx(1025 * 9.81 * 0.2 * np.array([1, 2]), rel=0.005)


def test_each_run_takes_its_own_included_files_to_dask(tmp_path):
    from distributed import LocalCluster

    case = fefloat.load_case(pontoon(tmp_path))
    (other := tmp_path / "wide").mkdir()
    pontoon(other)
    (other / "beam.geo").write_text("B = 2;\n")
    hulls = {"body.file": [str(folder / "hull.geo") for folder in (tmp_path, other)]}
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        found = fefloat.sweep(
            case, hulls, scheduler=cluster.scheduler_address, out=tmp_path / "out"
        )
    lifts = [
        fefloat.load_results(tmp_path / "out" / run).motion["pontoon"]["fy"][-1]
        for run in found.run.values
    ]
    assert lifts == pytest.approx(1025 * 9.81 * 0.2 * np.array([1, 2]), rel=0.005)


def test_a_name_in_any_script_reaches_every_file(tmp_path):
    case = fefloat.load_case(pontoon(tmp_path, "понтон"))
    fefloat.sweep(case, {"body.density": [500]}, out=tmp_path / "out")
    for name in ("study.csv", "report.html"):
        assert "понтон" in (tmp_path / "out" / name).read_text("utf-8")
    with xarray.open_dataset(tmp_path / "out" / "study.nc") as saved:
        assert "понтон" in str([(name, each.attrs) for name, each in saved.items()])


def test_a_folder_serves_one_study_at_a_time_and_of_one_kind(tmp_path):
    case, out, vary = fefloat.load_case(pontoon(tmp_path)), tmp_path / "out", {"gravity": [9.8]}
    carry_out = workers.carry_out

    def intrude(*arguments):
        with pytest.raises(fefloat.CaseError, match="is writing"):
            fefloat.sweep(case, vary, out=out, resume=True)
        return carry_out(*arguments)

    with mock.patch.object(workers, "carry_out", side_effect=intrude) as runs:
        fefloat.sweep(case, vary, out=out)
    before = files_in(out)
    with pytest.raises(fefloat.CaseError, match="sweep"):
        fefloat.rao(case, [2], 0.01, out=out, resume=True)
    assert (runs.call_count, files_in(out)) == (1, before)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_its_study(flume, tmp_path, number):
    vary = ("--vary", "waves.height=0.01,0.02", "--set", "time.end=600")
    study = started("sweep", flume, *vary, "--jobs", 2, "--out", tmp_path / "out")
    while study.poll() is None and len(list(tmp_path.glob("out/runs/*/health.csv"))) < 2:
        time.sleep(0.05)
    crew = psutil.Process(study.pid).children(recursive=True)
    study.send_signal(number)
    study.wait(30)
    left = [each for each in psutil.wait_procs(crew, 3)[1] if each.status() != psutil.STATUS_ZOMBIE]
    for each in left:
        each.kill()
    assert len(crew) >= 2
    assert not left


@pytest.mark.long
def test_twenty_kills_of_a_study_lose_nothing(flume, tmp_path):
    periods = "1.2,1.4"
    rao = (
        "rao",
        flume,
        "--period",
        periods,
        "--height",
        0.01,
        "--set=output.checkpoint_interval=0",
    )
    out, chance = tmp_path / "out", random.Random(3)
    assert cli(*rao, "--out", tmp_path / "whole").returncode == 0
    steps = sum(len(path.read_text().split()) for path in tmp_path.glob("whole/runs/*/health.csv"))

    def done():
        return sum(path.read_text().count("\n") for path in out.glob("runs/*/health.csv"))

    mine = {}
    for goal in sorted(chance.sample(range(1, steps - 30), 20)):
        study = started(*rao, "--out", out, "--resume")
        time.sleep(chance.uniform(0, 1.5))  # Some fall in its start.
        while study.poll() is None and done() < goal:
            time.sleep(0.002)
        study.kill()
        assert study.wait() == -signal.SIGKILL
        runs = [f"runs/{run.name}/motion/measured.csv" for run in out.glob("runs/*/")]
        mine |= plant(out, "notes.txt", "runs/notes.txt", *runs)
    assert cli(*rao, "--out", out, "--resume").returncode == 0
    assert mine.items() <= files_in(out).items()
    with (
        xarray.open_dataset(out / "study.nc") as ours,
        xarray.open_dataset(tmp_path / "whole" / "study.nc") as whole,
    ):
        for name in ("response", "phase_deg"):
            xarray.testing.assert_allclose(ours[name], whole[name], rtol=1e-7)
