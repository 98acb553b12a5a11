"""Ships under way: against theory, a friction line and a measurement."""

import json

import numpy as np
import pytest
import pyvista
from conftest import EXAMPLES, cli
from mpi4py import MPI
from scipy.optimize import brentq

import fefloat
from fefloat.case.read import case_text
from fefloat.results.wake import Wake
from fefloat.setup.preparation import Setup
from fefloat.studies.ships import at_rest
from fefloat.studies.towing import response_trials, tow_trials

WATER, IDEAL = {"density": 1000, "viscosity": 1e-3}, {"density": 1000, "viscosity": 0}
WIGLEY = {"name": "ship", "file": EXAMPLES / "wigley.stl", "mass": 74.9}
# A section with a raked bow, and a transom 2 cm deep at x = -1.
PUNT = [[-1, -0.02], [-0.4, -0.05], [0.4, -0.05], [0.9, -0.03], [1, 0], [1, 0.15], [-1, 0.15]]


def at_sea(body, fluid=WATER, refine=0.5, **keys):
    table = {"sea": {"depth": 50}, "fluid": fluid, "body": [body], "mesh": {"refine": refine}}
    return fefloat.Case.from_table(table | keys)


def punt(**keys):
    return {"name": "punt", "shape": "polygon", "points": PUNT, "mass": 82.5, **keys}


def last_wake(out, row):
    return Wake.of(fefloat.load_results(out / row.run.item()))


def test_a_plate_has_schoenherrs_friction():
    plate = {"shape": "box", "size": [2, 0.004], "position": [0, -0.5], "mass": 8, "free": []}
    row = fefloat.tow(at_sea(plate, {"density": 1000, "viscosity": 2e-4}), 1.0).squeeze()
    line = brentq(lambda cf: 0.242 / cf**0.5 - np.log10(1e7 * cf), 1e-3, 1e-2)
    assert float(row.cf) == pytest.approx(line, rel=0.03)
    assert float(row.wetted_area) == pytest.approx(4.008)


def test_a_sunken_lens_has_the_wave_resistance_of_thin_body_theory():
    x, depth, speed = np.linspace(-0.5, 0.5, 41), 0.4, 2.0
    thickness, k = 0.02 * (1 - 4 * x**2), 9.81 / speed**2
    points = np.c_[np.r_[x, x[-2:0:-1]], np.r_[-thickness, thickness[-2:0:-1]] / 2]
    lens = {"shape": "polygon", "points": points, "position": [0, -depth], "mass": 1, "free": []}
    row = fefloat.tow(at_sea(lens, IDEAL), speed).squeeze()
    amplitude = 2 * k * np.exp(-k * depth) * np.trapezoid(thickness * np.cos(k * x), x)
    assert float(row.resistance) == pytest.approx(1000 * 9.81 * amplitude**2 / 4, rel=0.1)
    assert float(row.friction_resistance) == 0 and "no friction" in row.warnings.item()


@pytest.mark.parametrize(("speed", "level"), [(2.0, -0.02), (1.0, -1 / 16 / 9.81)])
def test_a_transom_runs_dry_only_when_fast(tmp_path, speed, level):
    row = fefloat.tow(at_sea(punt(free=[]), refine=1 / speed), speed, out=tmp_path).squeeze()
    assert not row.error.item()
    places, heights = last_wake(tmp_path, row).along_hull()
    assert heights[places < -0.999][-1] == pytest.approx(level, abs=0.004)


def test_a_hull_file_and_a_mass_give_the_measured_resistance(tmp_path):
    """The hull is drawn stern first and from its keel, so only a right pose gives these."""
    hull = pyvista.read(EXAMPLES / "wigley.stl").translate([1.5, 0, 0.1875])
    hull.save(tmp_path / "hull.stl")
    body = 'file = "hull.stl"\nmass = 74.9\nrotation_deg = [0, 0, 180]\nposition = [0, 0, -0.17]'
    (case := tmp_path / "ship.toml").write_text(f"[[body]]\n{body}\n")
    speed, out = 0.408 * (9.81 * 3) ** 0.5, tmp_path / "out"
    done = cli("tow", case, f"--speed={speed}", "--set=mesh.refine=0.5", "--out", out, "--json")
    (row,) = json.loads(done.stdout)
    # Kajitani and others (1983), for the free model.
    line = 0.075 / (np.log10(speed * 3 / 1.19e-6) - 2) ** 2
    assert row["ct"] == pytest.approx(3.01e-3 + 1.05 * line, rel=0.1)
    assert row["sinkage"] == pytest.approx(0.005335 * 3, rel=0.35)
    assert row["trim_deg"] == pytest.approx(np.degrees(0.01124), rel=0.35)
    assert [row["froude"], row["wetted_area"]] == pytest.approx([0.408, 0.1487 * 9], rel=0.03)
    assert row["pressure_resistance"] + row["friction_resistance"] == pytest.approx(
        row["resistance"]
    )
    assert row["warnings"].startswith("Body 'body' has no center_of_mass")
    assert row["warnings"].endswith("floats as drawn.")

    page = (out / "report.html").read_text()
    order = ["ITTC 1957", "<table>", "Wave pattern", "Pressure on the hull", "wave along the hull"]
    assert sorted(order, key=page.index) == order
    results = fefloat.load_results(out / row["run"])
    assert results.case["sea"]["symmetry"] == ["y"] and results.case["sea"]["depth"] < 4
    loads, motion = results.loads["body"], results.motion["body"]
    for name in ("fx", "fz", "my"):
        parts = [values for column, values in loads.items() if column.endswith(f".{name}")]
        assert sum(parts) == pytest.approx(motion[name], abs=1e-5)
    assert loads["hydrostatic.fz"][0] == pytest.approx(74.9 * 9.81, rel=2e-3)


@pytest.mark.parametrize("heading", [180, 0])
def test_a_ship_rides_long_waves_at_the_encounter_period(heading):
    case, period, speed = at_sea(punt(center_of_mass=[-0.15, 0])), 4.0, 0.9
    rows = fefloat.rao(case, period, 0.02, heading, speed).squeeze()
    k = (2 * np.pi / period) ** 2 / 9.81
    frequency = 2 * np.pi / period - k * speed * np.cos(np.radians(heading))
    assert rows.encounter_period.values == pytest.approx(2 * np.pi / frequency, rel=1e-3)
    assert float(rows.response.sel(dof="y")) == pytest.approx(1, rel=0.05)
    assert abs(float(rows.phase_deg.sel(dof="y"))) < 10


def test_a_ship_that_sinks_goes_on_captured():
    sea, body = {"depth": 2, "speed": 1}, punt(free=["y"], mass=600, center_of_mass=[0, 0])
    for state in fefloat.Simulation(at_sea(body, refine=0.3, sea=sea, time={"end": 2})):
        if state.captured_from and state.time > state.captured_from + 0.05:
            break
    assert state.captured_for.startswith("a deck of body 'punt' goes under")
    assert -0.25 < state.bodies["punt"].position[1] < -0.14


def test_a_bow_wave_that_breaks_goes_on_captured():
    box = [[-1, -0.2], [1, -0.2], [1, 0.4], [-1, 0.4]]
    case = at_sea(punt(points=box, free=[]), sea={"depth": 2, "speed": 1.5}, time={"end": 3})
    for state in fefloat.Simulation(case):
        if state.captured_from and state.time > state.captured_from + 0.05:
            break
    assert state.captured_for == "a wave is about to break"
    assert state.bodies["punt"].load[0] < 0


def test_two_ranks_resume_a_tow_to_the_same_loads(tmp_path):
    sea = {"depth": 1, "speed": 1.5}
    case = at_sea(punt(free=["y", "rz"]), sea=sea, solver={"tolerance": 1e-10}, time={"end": 1})
    (file := tmp_path / "punt.toml").write_text(case_text(case))
    whole = fefloat.run(case, tmp_path / "whole").motion["punt"]
    out = ("--out", tmp_path / "out")
    assert not cli("run", file, *out, "--set=time.end=0.5").returncode
    assert not cli("run", file, *out, "--resume", ranks=2).returncode
    resumed = fefloat.load_results(tmp_path / "out").motion["punt"]
    for name in ("fx", "y", "rz"):
        assert resumed[name][-1] == pytest.approx(whole[name][-1], rel=1e-3), name


@pytest.mark.quick
@pytest.mark.parametrize(
    ("body", "is_blunt"), [({"shape": "sphere", "radius": 1}, True), (WIGLEY, False)]
)
def test_a_body_that_is_no_ship_gets_a_warning(body, is_blunt):
    case = at_sea(body | {"mass": 75, "free": []}, sea={"depth": 9, "speed": 1}, time={"end": 1})
    assert ("would separate" in " ".join(Setup.of(case, MPI.COMM_SELF).warnings())) == is_blunt


@pytest.mark.quick
def test_the_wetted_area_of_a_tilted_box():
    box = {"shape": "box", "size": [4, 1, 1], "rotation_deg": [0, 5, 0], "mass": 1, "free": []}
    setup = Setup.of(at_sea(box, time={"end": 1}), MPI.COMM_SELF)
    area, length = at_rest(setup.case, setup.case.body[0], setup.geometry.solids[0])
    assert [area, length] == pytest.approx([9, 4 / np.cos(np.radians(5))])


@pytest.mark.quick
def test_a_study_under_way_has_a_towing_tanks_habits():
    (head,) = response_trials(at_sea(WIGLEY), 1.5, None, None, 1.5)
    assert head.case.waves.heading_deg == 180 and head.case.sea.symmetry == ("y",)
    assert head.case.body[0].free == ("z", "ry")
    (bow,) = response_trials(at_sea(WIGLEY | {"free": ["x", "z", "rx"]}), 1.5, None, 150, 1.5)
    assert not bow.case.sea.symmetry and bow.case.body[0].free == ("z", "rx")
    (askew,) = tow_trials(at_sea(WIGLEY | {"rotation_deg": [0, 0, 3]}), 1.5)
    assert not askew.case.sea.symmetry


@pytest.mark.quick
@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (lambda: tow_trials(at_sea(WIGLEY), [1, -1]), "--speed .* above 0"),
        (lambda: tow_trials(fefloat.load_example("ship"), 1), r"Replace \[domain\] by \[sea\]"),
        (
            lambda: tow_trials(at_sea(WIGLEY, sea={"depth": 9, "current": 2}), 1),
            "above the current",
        ),
        (lambda: response_trials(at_sea(WIGLEY), 1, None, 0, 1.56), "keeps up with waves"),
        (lambda: fefloat.load_example("box", {"waves.delay": 1}), r"waves.delay = 1.* \[sea\]"),
        (lambda: at_sea(WIGLEY, surface={"model": "linearised"}), "Set sea.speed"),
    ],
)
def test_what_cannot_be_towed_is_refused(plan, message):
    with pytest.raises(fefloat.CaseError, match=message):
        plan()
