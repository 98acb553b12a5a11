"""Damaged files give a result or a message, from every parser of the project's own."""

import contextlib

import numpy as np
import pytest
from conftest import FLUME, LINE, damaged
from fefloat.case.table import read_signal
from hypothesis import given, settings

import fefloat
from fefloat.geometry.findings import Findings
from fefloat.geometry.readers import panels
from fefloat.geometry.readers.scripts import geometry_script

pytestmark = pytest.mark.filterwarnings("ignore:.*Windows-1252")
many = settings(max_examples=500)

SIGNAL = "time;stroke\n0;0\n0,5;0,01\n1;-0,02\n1,5;1e-3\n2;0\n"
SCRIPT = 'h = 2; // h\nInclude "part.geo";\nPoint(1) = {0, 0, 0, h};\nPrintf("x") > "y";\nExit;\n'
GDF = "A plate\n1 9.81\n0 1\n2\n0 0 -1 1 0 -1\n1 1 -1 0 1 -1\n0 0 0 1 0 0 1 0 -1 0 0 -1\n"
NEMOH = "2 1\n1 0 0 -1\n2 1 0 -1\n3 1 1 -1\n4 0 1 -1\n0 0 0 0\n1 2 3 4\n0 0 0 0\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "line.txt").write_text(LINE, "utf-8")
    (folder / "part.geo").write_text("Point(2) = {1, 0, 0};")
    return folder


def saved(path, text):
    path.write_text(text, "utf-8")
    return path


@many
@given(damaged(FLUME))
def test_a_case_file(folder, text):
    with contextlib.suppress(fefloat.CaseError):
        assert fefloat.load_case(saved(folder / "case.toml", text)).time.end > 0


@many
@given(damaged(SIGNAL))
def test_a_signal(folder, text):
    with contextlib.suppress(fefloat.CaseError):
        assert np.isfinite(read_signal(saved(folder / "signal.csv", text), 1)(0.7))


@many
@given(damaged(SCRIPT))
def test_a_script(folder, text):
    path = saved(folder / "body.geo", text)
    with contextlib.suppress(ValueError):
        assert "Printf" not in geometry_script(path, path, folder, Findings())


@many
@given(damaged(GDF) | damaged(NEMOH))
def test_a_panel_mesh(text):
    for read in (panels.read_gdf, panels.read_nemoh):
        with contextlib.suppress(ValueError):
            skin, _ = read(text)
            assert np.isfinite(skin.facets).all()
