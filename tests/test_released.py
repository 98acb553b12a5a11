"""What a release had stays: its names, keys and flags, and the folders that it wrote."""

import inspect
import json
import shutil
from unittest import mock

import pytest
import typer
import xarray
from conftest import ROOT

import fefloat
from benchmarks import exact
from fefloat.cli import app
from fefloat.setup.surface import with_model
from fefloat.studies import workers
from fefloat.studies.study import Options

DATA = ROOT / "tests" / "data"
RELEASED = json.loads((DATA / "released.json").read_text())


@pytest.mark.quick
@pytest.mark.parametrize(("name", "members"), RELEASED["names"].items())
def test_a_public_name_keeps_its_keys_arguments_and_members(name, members):
    assert name in fefloat.__all__
    now = getattr(fefloat, name)
    if inspect.isfunction(now):
        assert [each for each in inspect.signature(now).parameters if each in members] == members
    else:
        assert set(members) <= {*dir(now), *getattr(now, "__annotations__", ())}


def test_the_studies_keep_their_options():
    assert {"out", "resume", "overwrite", "jobs", "scheduler", "uncertainty", "progress"} <= set(
        Options.__annotations__
    )


@pytest.mark.quick
def test_the_commands_keep_their_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in RELEASED["commands"].items():
        assert set(flags) <= {flag for option in commands[name].params for flag in option.opts}


@pytest.mark.parametrize(
    ("folder", "file", "end", "column", "tolerance"),
    [
        ("format-1", "case.toml", 0.6, "y", 1e-3),
        ("format-1-3d", "case.toml", 0.09, "z", 2e-3),
        ("format-1-viscous", "case.toml", 0.4, "y", 2e-3),
        ("format-1-viscous", "given.toml", 0.4, "y", 2e-3),
        ("format-1-remeshing", "given.toml", 2.6, "rz", 0.1),
        ("format-1-sea", "given.toml", 1.3, "y", 2e-4),
        ("format-1-moored", "given.toml", 0.7, "z", 2e-4),
    ],
)
def test_a_folder_of_format_1_opens_and_resumes(tmp_path, folder, file, end, column, tolerance):
    """`given.toml` is the case as its user wrote it, with none of the defaults of its day."""
    shutil.unpack_archive(DATA / f"{folder}.zip", out := tmp_path / "out")
    (saved,) = fefloat.load_results(out).motion.values()
    case = fefloat.load_case(out / file, {"time.end": end})
    with pytest.raises(fefloat.CaseError, match="cannot resume: gravity"):
        fefloat.run(case.replace(gravity=9.0), out, resume=True)
    results = fefloat.run(case, out, resume=True)
    whole_run = fefloat.run(with_model(case, "captured"), tmp_path / "whole")
    (resumed,), (whole,) = results.motion.values(), whole_run.motion.values()
    assert resumed[column][: len(saved["t"]) - 2].tolist() == saved[column][:-2].tolist()
    assert resumed[column][-1] == pytest.approx(whole[column][-1], abs=tolerance)
    assert results.summary["remeshes"] > 0 or "remeshing" not in folder
    assert list(results.health) == [
        "t",
        "step",
        "water_volume",
        "volume_drift",
        "mesh_quality",
        "cells",
    ]
    assert results.health["t"].tolist() == resumed["t"].tolist()
    for line, tensions in results.mooring.items():
        assert tensions[-1] == pytest.approx(whole_run.mooring[line][-1], rel=0.02)


@pytest.mark.parametrize("file", ["case.toml", "given.toml"])
def test_a_fitted_surface_of_format_1_resumes_as_one(tmp_path, file):
    """A viscous section in a sea, whose heave has grown to a centimetre."""
    shutil.unpack_archive(DATA / "format-1-fitted.zip", out := tmp_path / "out")
    case = fefloat.load_case(out / file, {"time.end": 2.4})
    resumed, whole = fefloat.run(case, out, resume=True), fefloat.run(case, tmp_path / "whole")
    assert resumed.summary["captured_from"] is None
    assert resumed.motion["box"]["y"][-1] == pytest.approx(whole.motion["box"]["y"][-1], abs=2e-4)


def test_a_study_of_format_1_opens_and_resumes_without_running_again(tmp_path):
    shutil.unpack_archive(DATA / "format-1-study.zip", tmp_path)
    saved, case = (
        xarray.load_dataset(tmp_path / "study.nc"),
        fefloat.load_case(tmp_path / "given.toml"),
    )
    with mock.patch.object(workers, "carry_out", wraps=workers.carry_out) as runs:
        found = fefloat.rao(case, [1.2, 1.4, 1.6], 0.01, out=tmp_path, resume=True)
    assert [call.args[0].keys["period"] for call in runs.call_args_list] == [1.4]
    heaves = found.response.sel(dof="y").squeeze().values
    assert heaves[[0, 2]].tolist() == saved.response.sel(dof="y").squeeze().values.tolist()
    assert heaves[1] == pytest.approx(exact.heave_response(0.3, 0.1, 1.0, 1.4), rel=0.15)
    assert (tmp_path / "given.toml").exists()
