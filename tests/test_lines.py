"""What MoorDyn does with floors, failures, rods and ropes that remember, against statics."""

import numpy as np
import pytest
from mpi4py import MPI
from scipy.optimize import brentq
from test_moorings import CHAIN, PONTOON, TENSION, checked, moored, with_options, with_section

import fefloat
from benchmarks import exact
from fefloat.bodies.mooring import Lines
from fefloat.clock import Step
from fefloat.setup.preparation import Setup

AT_SEA = {"domain": None, "surface": None, "air": None}
WAVES = {"height": 0.3, "period": 5}


def tensions(case, end):
    """Of the lines alone, with the bodies held."""
    setup = Setup.of(case, MPI.COMM_SELF)
    (lines := Lines(setup.mooring, setup.bodies.start, setup.basin)).start(setup.bodies.start)
    steps = (Step(time, 0.1, 0.1) for time in np.arange(0.1, end, 0.1))
    return np.array([[*lines.advance(step, setup.bodies.start)[1].values()] for step in steps])


def test_lines_below_the_cases_floor_feel_the_waves_of_deep_water(tmp_path):
    text = CHAIN.replace("-84 0 -30", "-224 0 -150").replace(" 88 ", " 300 ")
    shallow, deep = (
        tensions(moored(tmp_path, with_options("150 depth", text=text), **AT_SEA, **tables), 12)
        for tables in ({"sea": {"depth": depth}, "waves": WAVES} for depth in (35, 150))
    )
    assert np.ptp(deep) > 10
    assert shallow == pytest.approx(deep, abs=0.05 * np.ptp(deep))


def test_a_line_that_lets_go_of_a_weight_hangs_by_its_own_and_resumes(tmp_path):
    text = CHAIN.replace("--- LINES", "3 Free -4 0 -14 3000 0 1 0\n--- LINES")
    text = text.replace("1 chain 1 2 88 20 -", "1 chain 1 3 88 10 -\n2 chain 3 2 12 4 -")
    case = moored(tmp_path, with_section("FAILURE", "1 3 2 0.1 0", text=text))
    fefloat.run(case, tmp_path / "out")
    longer = case.replace(time=case.time.replace(end=1.5))
    pulls = fefloat.run(longer, tmp_path / "out", resume=True).mooring["line2"]
    assert pulls[0] > 30_000
    assert pulls[-5:].mean() == pytest.approx(12 * 9.81 * (45 - 1025 * np.pi * 0.04**2), rel=0.03)


def test_a_rope_that_remembers_its_stretch_resumes_with_it(tmp_path):
    (tmp_path / "curve.dat").write_text("strain tension\n0 0\n0.01 8e5\n0.03 2e6\n0.08 5e6\n")
    (tmp_path / "rope.dat").write_text("curve.dat OWC\nLINEAR WCType\n1.2e8 k1\n0 k2\n")
    text = CHAIN.replace("0.08 45 1e8 -1", "0.2 33 SYROPE:rope.dat|1.5e8|20 1e8|1e5")
    text = text.replace("-84 0", "-4 0").replace(" 88 20", " 27.78 1")
    lifted = [PONTOON | {"motion": {"y": {"amplitude": 0.2, "period": 4}}}]
    case = moored(tmp_path, with_section("SYROPE IC", "1 7e5 6e5", text=text), body=lifted)
    early, late = (case.replace(time=case.time.replace(end=end)) for end in (2, 2.5))
    fefloat.run(early, tmp_path / "out")
    resumed = fefloat.run(late, tmp_path / "out", resume=True).mooring["line1"]
    assert resumed[-1] == pytest.approx(fefloat.run(late, tmp_path / "whole").mooring["line1"][-1])


def test_a_floor_from_a_file_is_found_from_any_folder(tmp_path):
    corners = [f"{x} {y} -30" for y in (-200, 200) for x in (-200, 200)]
    (tmp_path / "bed.txt").write_text("\n".join(["2 2", "-200 200", "-200 200", *corners]))
    tension, _ = checked(tmp_path, with_options("bed.txt SeafloorFile"))
    assert tension == pytest.approx(TENSION, rel=0.01)


def test_a_rod_in_waves_gets_a_warning(tmp_path):
    text = with_section("ROD TYPES", "can 1 300 1 1 0 0", before="POINTS")
    text = with_section("RODS", "1 can Fixed -20 0 -9 -20 0 -6 2 -", before="POINTS", text=text)
    _, told = checked(tmp_path, text, **AT_SEA, sea={"depth": 30}, waves=WAVES)
    assert any("rods of lines.txt get no wave pressure" in each for each in told)


def test_a_farms_points_are_in_each_floaters_axes(tmp_path):
    text = CHAIN.replace("Fixed -84 0 -30", "Turbine1 4 0 -2").replace("Coupled", "Turbine2")
    floaters = [PONTOON | {"name": name, "position": [x, 0]} for name, x in (("a", -30), ("b", 30))]
    mooring = {"bodies": ["a", "b"]}
    tension, _ = checked(tmp_path, text.replace(" 88 ", " 55 "), body=floaters, mooring=mooring)

    reach = brentq(lambda a: a * np.sinh(26 / a) - 27.5, 10, 1000)
    weight = 9.81 * (45 - 1025 * np.pi * 0.04**2)
    assert tension == pytest.approx(weight * reach * np.cosh(26 / reach), rel=0.01)


def test_a_light_chain_on_the_floor_needs_no_step_of_its_own(tmp_path):
    text = CHAIN.replace("0.08 45 1e8", "0.004 0.07 40").replace("0.001 dtM\n", "")
    text = text.replace("-84 0 -30", "-1.3 0 -0.5").replace("-4 0 -2", "-0.1 0 -0.05")
    model = [PONTOON | {"size": [0.2, 0.1]}]
    case = moored(
        tmp_path, text.replace(" 88 ", " 1.38 "), **AT_SEA, sea={"depth": 0.5}, body=model
    )
    weight = 9.81 * (0.07 - 1025 * np.pi * 0.002**2)
    expected = exact.catenary_tension(1.2, 0.45, 1.38, weight, 40)
    assert tensions(case, 1) == pytest.approx(expected, rel=0.05)
