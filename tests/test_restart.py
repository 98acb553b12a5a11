"""Checkpoints: nothing is lost, whenever a run is stopped."""

import errno
import os
import random
import signal
import subprocess
import sys
import time
from unittest import mock

import numpy as np
import pytest
from conftest import cli, files_in, plant

import fefloat
from benchmarks.scaling import launcher
from fefloat.fem.solvers import LARGEST_FACTORED
from fefloat.results.fields import field_files, read_fields
from fefloat.simulation.stepper import Stepper

TABLES = ("gauges", "probes", "added_mass", "mooring", "restraints", "energy", "health")


def assert_same(results, unbroken, tolerance=1e-8):
    pairs = [(getattr(results, name), getattr(unbroken, name)) for name in TABLES]
    for ours, theirs in [
        *pairs,
        *zip(results.motion.values(), unbroken.motion.values(), strict=True),
    ]:
        assert list(ours) == list(theirs)
        for column in ours:
            assert ours[column] == pytest.approx(theirs[column], rel=tolerance, abs=tolerance), (
                column
            )
    assert results.field_times == pytest.approx(unbroken.field_times)


def interrupt(case, out, when, number=signal.SIGINT):
    """Run until `when(state)`, and then signal this process."""
    step = Stepper.step

    def step_and_signal(simulation):
        if when(state := step(simulation)):
            os.kill(os.getpid(), number)
        return state

    with (
        mock.patch.object(Stepper, "step", step_and_signal),
        pytest.raises(fefloat.RunError, match="--resume"),
    ):
        fefloat.run(case, out)


@pytest.mark.parametrize(
    ("overrides", "number"),
    [
        ({}, signal.SIGTERM),
        (
            {"coupling.added_mass_every": 3, "fluid.viscosity": 1.0, "surface.tension": 0.07},
            signal.SIGINT,
        ),
        ({"fluid.viscosity": 1e-3, "turbulence": "spalart-allmaras"}, signal.SIGINT),
    ],
)
def test_a_signal_leaves_a_checkpoint_that_resumes_exactly(flume, tmp_path, overrides, number):
    case = fefloat.load_case(flume, overrides)
    interrupt(case, tmp_path / "broken", lambda state: state.steps == 14, number)
    assert fefloat.load_results(tmp_path / "broken").summary["steps"] == 14
    assert_same(
        fefloat.run(case, tmp_path / "broken", resume=True), fefloat.run(case, tmp_path / "whole")
    )
    for path in (tmp_path / "broken").rglob("*.npz"):
        with np.load(path, allow_pickle=False) as arrays:
            assert all(array.dtype.kind in "fiu" for array in arrays.values())


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_command_answers_sigterm_with_a_checkpoint(flume, tmp_path, ranks):
    out = tmp_path / "out"
    command = [*launcher(ranks), "-m", "fefloat", "run", flume, "--out", out, "--set=time.end=60"]
    process = subprocess.Popen(command, env=dict(os.environ), stderr=subprocess.PIPE, text=True)
    while process.poll() is None and not (out / "summary.json").exists():
        time.sleep(0.01)
    process.terminate()
    assert process.communicate()[1].count("has written a checkpoint") == 1
    assert process.returncode == 1
    assert (out / "checkpoint" / "latest.json").exists()


def test_a_3d_run_on_multigrid_resumes_exactly(tmp_path):
    case = fefloat.load_example("sphere", {"mesh.refine": 1.7, "time.end": 0.15})
    interrupt(case, tmp_path / "broken", lambda state: state.steps == 12)
    whole = fefloat.run(case, tmp_path / "whole")
    assert len(read_fields(field_files(whole.folder)[0][1])["points"]) > LARGEST_FACTORED[3]
    assert_same(fefloat.run(case, tmp_path / "broken", resume=True), whole)


def test_a_run_resumes_after_a_remesh(tmp_path):
    case = fefloat.load_example(
        "ellipse",
        {"body.velocity": [0.1, 0], "mesh.refine": 0.25, "time": {"end": 2.4, "courant": 1}},
    )
    interrupt(case, tmp_path / "broken", lambda state: state.remeshes == 1)
    assert_same(
        fefloat.run(case, tmp_path / "broken", resume=True), fefloat.run(case, tmp_path / "whole")
    )


@pytest.mark.quick
def test_a_finished_run_goes_on_to_a_later_end_but_not_with_other_physics(flume, tmp_path):
    fefloat.run(fefloat.load_case(flume, {"time.end": 0.3}), tmp_path / "out")
    with pytest.raises(fefloat.CaseError, match=r"body\.box\.density was 500\.0 and is now 400"):
        fefloat.run(fefloat.load_case(flume, {"body.density": 400}), tmp_path / "out", resume=True)
    longer = fefloat.run(fefloat.load_case(flume), tmp_path / "out", resume=True)
    assert_same(longer, fefloat.run(fefloat.load_case(flume), tmp_path / "whole"))

    line = flume.with_name("line.txt")
    line.write_text(line.read_text("utf-8").replace("0.95", "0.96"), "utf-8")
    with pytest.raises(fefloat.CaseError, match=r"mooring\.file was"):
        fefloat.run(fefloat.load_case(flume), tmp_path / "out", resume=True)


def test_a_full_disk_leaves_the_last_checkpoint_whole(flume, tmp_path):
    case, save, calls = fefloat.load_case(flume, {"output.checkpoint_interval": 0}), np.savez, []

    def fill_up(stream, **arrays):
        calls.append(stream)
        if len(calls) > 20:
            stream.write(b"half")
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        save(stream, **arrays)

    with (
        mock.patch("numpy.savez", fill_up),
        pytest.raises(fefloat.RunError, match=r"No space left.*--resume"),
    ):
        fefloat.run(case, tmp_path / "out")
    assert len(list((tmp_path / "out").glob("checkpoint/*/"))) == 1
    assert_same(
        fefloat.run(case, tmp_path / "out", resume=True), fefloat.run(case, tmp_path / "whole")
    )


@pytest.mark.parametrize("kills", [6, pytest.param(20, marks=pytest.mark.long)])
def test_kills_lose_nothing(flume, tmp_path, kills):
    overrides = {"time.end": kills / 5, "output.checkpoint_interval": 0}
    out, cache, chance = tmp_path / "out", tmp_path / "cache", random.Random(7)
    arguments = [
        "run",
        flume,
        "--out",
        out,
        "--resume",
        *(f"--set={key}={value}" for key, value in overrides.items()),
    ]

    def kill_when(is_time, environment):
        process = subprocess.Popen(
            [sys.executable, "-m", "fefloat", *arguments], env=environment, start_new_session=True
        )
        while process.poll() is None and not is_time():
            time.sleep(0.0005)
        time.sleep(chance.uniform(0, 0.01))
        os.killpg(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL

    def serial():
        names = [name for _, folders, _ in os.walk(out / "checkpoint") for name in folders]
        return max(map(int, names), default=-1)

    unbroken = fefloat.run(fefloat.load_case(flume, {"time.end": kills / 5}), tmp_path / "whole")
    for kill in range(1, 4):  # While forms compile. Each start has to get further than the last.
        kill_when(
            lambda kill=kill: len(list(cache.glob("fefloat/tmp*"))) >= kill,
            {**os.environ, "XDG_CACHE_HOME": str(cache)},
        )
    mine = {}
    for _ in range(kills - 3):  # In or just after the writing of a checkpoint.
        goal = serial() + chance.randint(1, 8)
        kill_when(lambda goal=goal: serial() >= goal, dict(os.environ))
        mine = mine or plant(out, "notes.txt", "motion/mine.csv", "inputs/a.stl", "fields/a.vtu")
    assert cli(*arguments).returncode == 0
    assert_same(fefloat.load_results(out), unbroken)
    assert mine.items() <= files_in(out).items()
