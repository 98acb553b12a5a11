"""Morison members, probes that ride on a body, and lines in moving water."""

import numpy as np
import pytest
from conftest import in_water

import fefloat
from benchmarks import exact
from benchmarks.validation.offshore import amplitude, at_sea
from benchmarks.validation.tools import simulate

COARSE = {"mesh": {"refine": 0.5}}


def member(start, end, diameter, **keys):
    return {"ends": [start, end], "diameter": diameter, "morison": True, **keys}


def test_members_count_in_the_hydrostatics_and_the_added_mass_but_get_no_cells():
    hull = {"shape": "box", "size": [0.6, 0.4, 0.2], "density": None, "mass": 25}
    keel = member([0, 0, 0], [0, 0, -0.7], 0.04, ca=0.8)
    bare, keeled = (fefloat.check(in_water(**hull, member=each)) for each in ([], [keel]))
    volume, (before,), (after,) = (
        np.pi * 0.02**2 * 0.6,
        bare["bodies"].values(),
        keeled["bodies"].values(),
    )
    assert after["displaced_volume"] - before["displaced_volume"] == pytest.approx(volume, rel=0.01)
    assert after["meshed_displaced_volume"] == pytest.approx(before["displaced_volume"])
    assert keeled["cells"] < 1.3 * bare["cells"]
    gained = after["added_mass"]["ry"] - before["added_mass"]["ry"]
    assert gained == pytest.approx(800 * volume / 0.6 * (0.7**3 - 0.1**3) / 3, rel=0.1)


def test_a_pile_of_one_member_takes_morisons_load_in_waves_and_a_current():
    pile = {"member": [member([0, 0, -19], [0, 0, 5], 2, cd=0.7, ca=0.9)], "free": []}
    k, sea = exact.wavenumber(8, 20), {"symmetry": ["y"]}
    record = simulate(at_sea(20, pile, {"height": 0.2, "period": 8}, 3, sea=sea))
    inertia = 1.9 * 1000 * np.pi * 9.81 * (np.sinh(20 * k) - np.sinh(k)) / np.cosh(20 * k)
    assert amplitude(record, record.body("load")[:, 0], 1) == pytest.approx(inertia, rel=0.06)
    assert record.body("load")[0, 2] == pytest.approx(1000 * 9.81 * np.pi * 19, rel=0.01)

    sea |= {"depth": 20, "current": 2}
    towed = simulate(fefloat.Case(sea=sea, body=[pile], time={"end": 0.5}, **COARSE))
    assert towed.body("load")[-1, 0] == pytest.approx(1025 / 2 * 0.7 * 2 * 19 * 4, rel=0.01)


def test_a_massless_member_rises_to_its_terminal_speed():
    """Its drag would be unstable at this step, if it were explicit."""
    rod = {"member": [member([-1, 0, 0], [1, 0, 0], 0.01)], "mass": 0, "free": ["z"]}
    case = fefloat.Case(
        domain={"min": [-3, -3, -3], "max": [3, 3, 3]},
        fluid={"density": 1000},
        body=[rod],
        time={"end": 2, "max_step": 0.05},
        **COARSE,
    )
    record = simulate(case)
    assert record.body("accelerations")[0, 2] == pytest.approx(9.81, rel=0.01)
    assert record.body("velocity")[-1, 2] == pytest.approx((9.81 * np.pi * 0.005) ** 0.5, rel=0.01)
    assert not record.states[-1].energy.warnings()


def test_a_probe_on_a_hull_gives_its_pressure_and_the_water_above_it(tmp_path):
    probes = [
        {"name": "keel", "body": "body", "position": [0, -0.1]},
        {"name": "deck", "body": "body", "position": [0.1 * 2**0.5, 0.1 / 2**0.5]},
    ]
    slow = {"y": {"amplitude": -0.02, "period": 40}, "rz": {"amplitude": 0.1, "period": 40}}
    case = in_water(2, shape="ellipse", semi_axes=[0.2, 0.1], motion=slow, density=None)
    results = fefloat.run(case.replace(probe=probes, time={"end": 10}), tmp_path)
    sunk = 0.02 * (1 + 0.4 / 3.6)  # The water that it displaces raises the level.
    depth, rise = sunk + 0.1 * np.cos(0.1), 0.1 * (2**0.5 * np.sin(0.1) + np.cos(0.1) / 2**0.5)
    assert results.probes["keel.p"][-1] == pytest.approx(9810 * depth, rel=0.01)
    assert results.probes["deck.wave"][-1] == pytest.approx(sunk - rise, abs=0.001)
    assert results.probes.units["deck.wave"] == "m"


TAUT = """A taut, vertical line
--- LINE TYPES ---
Name Diam Mass EA BA EI Cd Ca CdAx CaAx
(-) (m) (kg/m) (N) (-) (-) (-) (-) (-) (-)
rope 0.2 31.416 1e7 -0.8 0 1.2 1.0 0 0
--- POINTS ---
ID Type X Y Z Mass Volume CdA Ca
(-) (-) (m) (m) (m) (kg) (m3) (m2) (-)
1 Fixed 0 0 -20 0 0 0 0
2 Coupled 0 0 -2 0 0 0 0
--- LINES ---
ID Type A B Length Segments Outputs
(-) (-) (-) (-) (m) (-) (-)
1 rope 1 2 17.6 10 -
--- OPTIONS ---
0.0005 dtM
--- end ---
"""


@pytest.mark.parametrize("moving", ["current", "waves"])
def test_a_line_feels_the_water(tmp_path, moving):
    """The fairlead takes the load on the line in proportion to its height above the anchor."""
    (tmp_path / "line.txt").write_text(TAUT)
    case = fefloat.Case(
        sea={"depth": 20, "current": 1.0 * (moving == "current")},
        fluid={"density": 1000, "viscosity": 0},
        waves={"height": 0.1, "period": 6} if moving == "waves" else None,
        body=[{"shape": "disc", "radius": 2, "free": []}],
        mooring={"file": tmp_path / "line.txt"},
        time={"end": 12},
        mesh={"refine": 0.3},
    )
    record = simulate(case, lambda run: lambda: run._stepper._lines.system.forces()[0, 0])
    fit = fefloat.fit_harmonic(record.time, record.extras, 6, 1)
    if moving == "current":
        assert fit.mean == pytest.approx(500 * 1.2 * 0.2 * 18 / 2, rel=0.05)
    else:
        k, z = exact.wavenumber(6, 20), np.linspace(0, 18, 500)
        acceleration = 0.05 * 9.81 * k * np.cosh(k * z) / np.cosh(20 * k)
        assert fit.amplitude == pytest.approx(
            np.trapezoid(62.83 * acceleration * z / 18, z), rel=0.06
        )


def test_morison_braces_on_cad_columns_displace_what_the_members_do():
    case = fefloat.load_example("platform", {"mooring": None})
    (body,) = fefloat.check(case, mesh=False)["bodies"].values()
    assert body["displaced_volume"] == pytest.approx(13917, rel=1e-3)
