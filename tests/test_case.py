"""Reading and refusing cases. Nothing here runs the solver."""

import contextlib
import tomllib

import pytest
from conftest import EXAMPLES, cli, python
from hypothesis import given
from hypothesis import strategies as st
from mpi4py import MPI

import fefloat
from fefloat.case.read import case_text
from fefloat.setup.preparation import Setup

BOX = (EXAMPLES / "box.toml").read_text()
DISC = {"name": "other", "shape": "disc", "radius": 0.05, "density": 1}
BODY = tomllib.loads(BOX)["body"][0]


def prepare(overrides, name="box"):
    return Setup.of(fefloat.load_example(name, overrides), MPI.COMM_SELF)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"body.mas": 3}, ["body.box.mas", "'mass'"]),
        ({"tyme.end": 3}, ["tyme", "'time'"]),
        ({"body.mass": -1}, ["body.box.mass", "-1"]),
        ({"body.mass": "30 kg"}, ["body.box.mass", "number"]),
        ({"body.density": 500}, ["body.box.mass", "density"]),
        ({"fluid.density": float("nan")}, ["fluid.density", "finite"]),
        ({"body.size": [1, 1, 1]}, ["body.box.size", "2 numbers"]),
        ({"body.free": ["z"]}, ["body.box.free", "x, y, rz"]),
        ({"body.free": [], "body.velocity": [1, 0]}, ["body.box.velocity", "not free"]),
        ({"body.inertia": [1, 1, 5]}, ["body.box.inertia", "impossible"]),
        ({"body.wall": "no-slip"}, ["body.box.wall", "viscosity"]),
        ({"turbulence": "spalart-allmaras"}, ["turbulence", "fluid.viscosity"]),
        ({"body.roughness": 0.001}, ["body.box.roughness", "fluid.viscosity"]),
        (
            {"fluid.viscosity": 1e-3, "body.wall": "slip", "body.boundary_layer": "law"},
            ["body.box.boundary_layer", "slip wall"],
        ),
        (
            {"fluid.viscosity": 1e-3, "domain.roughness": 1, "domain.boundary_layer": "resolved"},
            ["domain.roughness", '"law"'],
        ),
        ({"fluid.viscosity": 9, "body.boundary_layer": "law"}, ["boundary_layer", "thinner"]),
        ({"body.position": [9, 0]}, ["body.box.position", "outside the tank", "right"]),
        ({"body": [BODY, DISC | {"position": [4.15, 0]}]}, ["position", "overlap", "'other'"]),
        ({"body": [BODY, DISC | {"position": [4, 0]}]}, ["position", "overlap"]),
        ({"body": [BODY, BODY | {"name": "BOX"}]}, ["body.name", "taken"]),
        (
            {"body": [{"shape": "polygon", "mass": 1, "points": [[0, 0], [1, 1], [1, 0], [0, 1]]}]},
            ["points", "crosses"],
        ),
        ({"gauge.position": [8.5]}, ["gauge.ahead.position", "8.5", "inside the tank"]),
        ({"surface.level": 0.5}, ["surface.level", "inside the tank"]),
        ({"domain.boundaries.lid": "open"}, ["domain.boundaries.lid", "no side"]),
        ({"domain.boundaries.top": "slip"}, ["domain.boundaries.top", "open"]),
        ({"waves.height": 0.3}, ["waves.height", "breaking limit of 0.237"]),
        ({"waves.current": -1.0, "waves.maker": "relaxation"}, ["waves.current", "blocks"]),
        ({"mesh.refine": 1000}, ["mesh.refine", "limits.cells"]),
        ({"mesh.refine": 1, "limits.cells": 100}, ["limits.cells = 100"]),
        ({"coupling.scheme": "relaxed"}, ["coupling.relaxation", "missing"]),
        ({"restraint": [{"type": "spring", "dof": "y"}]}, ["restraint.0.stiffness", "missing"]),
        (
            {"restraint": [{"type": "damper", "damping": 1, "dof": "y", "body": "bax"}]},
            ["bax", "'box'"],
        ),
        ({"mooring.file": "nowhere.txt"}, ["mooring.file", "not a file"]),
        (
            {"waves": None, "domain.symmetry": ["x"], "domain.boundaries.left": "open"},
            ["left and right"],
        ),
        (
            {"joint": [{"type": "hinge", "body": "box", "position": [4, 0], "axis": [1, 0]}]},
            ["axis", "2D"],
        ),
        ({"format": 99}, ["format", "Upgrade"]),
    ],
)
def test_bad_input_is_named(overrides, words):
    with pytest.raises(fefloat.CaseError) as refusal:
        prepare(overrides)
    assert all(word in str(refusal.value) for word in words), refusal.value


def test_the_python_classes_refuse_alike():
    with pytest.raises(fefloat.CaseError, match="radius = -1 must be greater than 0"):
        fefloat.Body(shape="disc", radius=-1, mass=0)


def test_a_file_past_the_limit_is_refused():
    with pytest.raises(fefloat.CaseError, match=r"mooring\.file.*limits\.file_megabytes"):
        fefloat.load_example("moored-box", {"limits.file_megabytes": 1e-4})


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_reads_the_same(tmp_path, encoding, ending):
    text = BOX.replace("ahead", "bølge").replace("[fluid]", "[Fluid]").replace("piston", "PISTON")
    (tmp_path / "case.toml").write_bytes(text.replace("\n", ending).encode(encoding))
    assert fefloat.load_case(tmp_path / "case.toml") == fefloat.load_example(
        "box", {"gauge.name": "bølge"}
    )


def test_a_decimal_comma_is_explained(tmp_path):
    (tmp_path / "case.toml").write_text(BOX.replace("30.0", "30,5"))
    with pytest.raises(fefloat.CaseError, match=r"line \d+.*decimals with a point"):
        fefloat.load_case(tmp_path / "case.toml")


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES.glob("*.toml")])
def test_the_filled_case_reads_back_as_itself(tmp_path, name):
    filled = prepare({}, name).filled
    (tmp_path / "case.toml").write_text(case_text(filled))
    assert Setup.of(fefloat.load_case(tmp_path / "case.toml"), MPI.COMM_SELF).filled == filled


values = st.recursive(
    st.floats() | st.integers() | st.booleans() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=6,
)
keys = st.sampled_from(
    [
        f"{table}.{key}"
        for table, kind in {
            "body": fefloat.Body,
            "domain": fefloat.Domain,
            "waves": fefloat.Waves,
        }.items()
        for key in kind.model_fields
    ]
    + list(fefloat.Case.model_fields)
)


@given(st.lists(st.tuples(keys, values), min_size=10, max_size=10))
def test_any_value_is_taken_or_refused_in_one_line(trials):
    for key, value in trials:
        try:
            fefloat.load_example("box", {key: value})
        except fefloat.CaseError as refusal:
            assert str(refusal).endswith((".", "?"))


@given(st.integers(0, len(BOX)), st.integers(0, 40), st.binary(max_size=8))
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_a_damaged_file_raises_nothing_else(tmp_path_factory, start, length, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(BOX.encode()[:start] + noise + BOX.encode()[start + length :])
    with contextlib.suppress(fefloat.CaseError):
        assert fefloat.load_case(path).time.end > 0


@pytest.mark.quick
def test_a_typo_exits_with_2_before_any_work(tmp_path):
    done = cli("run", EXAMPLES / "box.toml", "--set", "time.ned=2", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (
        2,
        "error: time.ned = 2 is not a known key. Did you mean 'end'?\n",
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.quick
def test_reading_a_case_imports_no_solver():
    code = (
        "import sys, fefloat.cli; fefloat.load_example('box'); print({'numpy', "
        "'dolfinx', 'gmsh'} & set(sys.modules))"
    )
    assert python("-c", code).stdout == "set()\n"


def test_every_public_name_exists():
    assert all(getattr(fefloat, name).__name__ == name for name in fefloat.__all__)
