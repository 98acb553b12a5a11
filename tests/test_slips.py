"""The usual slips get a message that names their cause, and sound cases get none."""

import re
import warnings

import pytest
from conftest import EXAMPLES
from mpi4py import MPI

import fefloat
from benchmarks.surfaces import brick, save
from fefloat.setup.preparation import Setup

pytestmark = pytest.mark.quick

PONTOON = {"shape": "box", "size": [12, 5], "density": 400}


def at_sea(body=PONTOON, **tables):
    return fefloat.Case(**{"sea": {"depth": 25}, "body": [body], "time": {"end": 30}} | tables)


def said(case):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        report = fefloat.check(case, mesh=False)
    assert "nan" not in str(report["bodies"])
    return "\n".join(report["warnings"])


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (at_sea(PONTOON | {"density": None, "mass": 24.6}), r"tonnes.*mass = 24600"),
        (at_sea(PONTOON | {"density": 0.4}), r"tonnes.*density = 400"),
        (at_sea(fluid={"viscosity": 1.19e-6}), r"m²/s, set 0\.00122"),
        (at_sea(PONTOON | {"position": [0, 9], "free": []}), "6.5 m above the water"),
        (
            at_sea(
                sea={"depth": 25, "current": -1.7},
                waves={"theory": "jonswap", "height": 0.4, "period": 5},
            ),
            r"sea\.current blocks.*\d\d% of the energy",
        ),
    ],
)
def test_a_slip_is_named(case, words):
    assert re.search(words, said(case))


def test_a_barge_drawn_with_y_up_is_named_though_a_mirror_holds_it(tmp_path):
    barge = {"file": save(brick((30, 5, 12)), tmp_path / "barge.stl"), "density": 450}
    sea = {"depth": 25, "symmetry": ["y"]}
    assert re.search(r"capsize.*symmetry plane.*\[90, 0, 0\]", said(at_sea(barge, sea=sea)))
    assert not said(at_sea(barge | {"rotation_deg": [90, 0, 0]}, sea=sea))


def test_a_hull_in_millimetres_is_named_whether_it_is_held_or_too_large_to_mesh(tmp_path):
    hull = {"file": save(brick((3000, 600, 400)), tmp_path / "hull.stl"), "density": 500}
    deep = {"sea": {"depth": 1000}, "waves": {"height": 0.1, "period": 1.5}}
    assert "scale = 0.001" in said(at_sea(hull | {"free": []}, sea=deep["sea"]))
    with pytest.raises(fefloat.CaseError, match=r"scale = 0\.001"):
        said(at_sea(hull, **deep))


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.toml")))
def test_no_shipped_case_is_taken_for_a_slip(name):
    told = " ".join(Setup.of(fefloat.load_example(name), MPI.COMM_SELF).warnings())
    assert not re.search("tonnes|millimetres|y up|m²/s|above the water|blocks|capsize", told)


def test_water_in_a_closed_tank_is_refused(tmp_path):
    (tmp_path / "tanker.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {-6, -3, 0, 12, 6};'
        "Rectangle(2) = {-4, -1, 0, 8, 3};"
        "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}"
    )
    case = fefloat.Case(
        domain={"min": [-20, -8], "max": [20, 6]},
        fluid={"density": 1000},
        air={"density": 1},
        surface={"level": 0, "region": [{"min": [-4, -1], "max": [4, 0.5]}]},
        body=[{"file": tmp_path / "tanker.geo", "mass": 24000}],
        time={"end": 1},
    )
    with pytest.raises(fefloat.CaseError, match=r"surface\.region\.0.*closed tanks"):
        said(case)


def test_a_held_body_may_reach_the_end_of_a_flume_with_no_absorber():
    roof = {"shape": "box", "size": [0.6, 0.04], "position": [7.9, 0.15], "free": []}
    keys = {"domain.max": [8, 0.3], "body": [roof], "gauge": [], "waves.absorber": "none"}
    assert Setup.of(fefloat.load_example("box", keys), MPI.COMM_SELF).basin.clear[1, 0] >= 8
    with pytest.raises(fefloat.CaseError, match="reaches the tank's right end"):
        said(fefloat.load_example("box", keys | {"waves.absorber": "damping"}))


def test_a_small_region_of_water_refines_only_its_surroundings():
    tank = {
        "domain": {"min": [-40, -20], "max": [40, 10]},
        "fluid": {"density": 1000},
        "air": {"density": 1},
        "time": {"end": 1},
        "mesh": {"refine": 0.5},
    }
    drop, none = (
        fefloat.Simulation(fefloat.Case(**tank, surface={"level": 0, "region": [region]}))
        for region in ({"center": [0, 3], "radius": 1, "phase": each} for each in ("water", "air"))
    )
    assert drop.state.water_volume - none.state.water_volume == pytest.approx(3.14, rel=0.01)
    assert drop.mesh.topology.index_map(2).size_global < 10_000
