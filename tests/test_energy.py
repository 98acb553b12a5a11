"""The energy account, and the cases that once made energy."""

import numpy as np
import pytest

import fefloat
from benchmarks import campaign
from benchmarks.validation.tools import simulate
from fefloat.flow import convection


def dropped_wedge(**tables):
    """A flat section, heeled so that its knife edge skims the water."""
    wedge = {"shape": "polygon", "points": [[0, -0.4], [1, 0], [-1, 0]], "density": 460}
    return fefloat.Case.from_table(
        {
            "domain": {"min": [-9, -2.2], "max": [12, 2.6]},
            "fluid": {"density": 1000},
            "air": {"density": 1.2},
            "surface": {"level": 0},
            "body": [wedge | {"position": [0, 0.18], "rotation_deg": 30}],
            "time": {"end": 4, "courant": 0.15},
            "mesh": {"refine": 0.8},
            **tables,
        }
    )


def test_the_air_at_a_knife_edge_calms_down_however_short_the_steps():
    case = dropped_wedge(time={"end": 8, "courant": 0.15})  # Its deck takes 4 s to drain.
    record = simulate(case, lambda run: lambda: abs(run.velocity.x.array).max())
    speeds = np.array(record.extras)
    assert speeds[record.time > 2].max() < speeds[record.time < 1].max() / 2
    assert record.states[-1].energy.gain < 0.02 * record.states[-1].energy.in_play
    # A triangle floats at the root of its density ratio.
    rest = 0.4 * (1 - 0.459**0.5)
    assert record.body()[record.time > 5, 1].mean() == pytest.approx(rest, abs=0.005)


def test_a_scheme_that_makes_energy_is_found_out(monkeypatch, tmp_path):
    carry = convection.Convection.carry

    def gaining(*arguments):
        carried = carry(*arguments)
        return carried._replace(velocity=1.03 * carried.velocity)

    monkeypatch.setattr(convection.Convection, "carry", gaining)
    case = fefloat.load_example("decay", {"mesh.refine": 0.6, "time.end": 0.4})
    summary = fefloat.run(case, tmp_path / "short").summary
    assert summary["energy_gain"] > 0.1
    assert "energy from nowhere" in summary["warnings"][0]
    assert "energy from nowhere" in (tmp_path / "short" / "report.html").read_text()
    with pytest.raises(fefloat.RunError, match="blew up") as raised:
        fefloat.run(case.replace(time=case.time.replace(end=50)), tmp_path / "long")
    assert "contact" not in str(raised.value)
    assert fefloat.load_results(tmp_path / "long").energy["t"][-1] < 3


def test_a_gain_is_seen_in_a_current_whose_own_energy_dwarfs_it(monkeypatch):
    case = fefloat.Case(
        sea={"depth": 30, "current": 1.5},
        body=[
            {
                "shape": "ellipse",
                "semi_axes": [2, 0.5],
                "position": [0, -3],
                "free": [],
                "density": 1025,
            }
        ],
        time={"end": 4},
        mesh={"refine": 0.5},
    )
    assert not simulate(case).states[-1].energy.warnings()
    carry = convection.Convection.carry

    def gaining(*arguments):
        carried = carry(*arguments)
        return carried._replace(velocity=1.00005 * carried.velocity)

    monkeypatch.setattr(convection.Convection, "carry", gaining)
    simulation = fefloat.Simulation(case)
    for _ in range(9):
        energy = simulation.step().energy
    assert energy.gain < 0.01 * energy.held["fluid_kinetic"]
    assert "energy from nowhere" in energy.warnings()[0]


def test_a_gentle_berthing_raises_no_alarm():
    case = fefloat.Case(
        domain={"min": [-60, -6], "max": [9, 4.5]},
        fluid={"density": 1025, "viscosity": 1.2e-3},
        air={"density": 1.2, "viscosity": 1.8e-5},
        surface={"level": 0},
        body=[{"shape": "box", "size": [15, 4.5], "density": 512.5, "velocity": [0.45, 0]}],
        restraint=[
            {"type": "stop", "dof": "x", "limits": [-50, 0.75], "stiffness": 7e4},
            {"type": "load", "dof": "x", "force": 1000},
        ],
        time={"end": 17},
    )
    energy = simulate(case).states[-1].energy
    assert energy.gain < 0.03 * energy.in_play


def test_a_standing_wave_holds_the_energy_of_linear_theory():
    case = fefloat.load_example(
        "decay",
        {"body": [], "domain.min": [0, -0.5], "domain.max": [1, 0.3], "time.end": 0.6}
        | {"surface.amplitude": 0.001, "surface.wavelength": 2},
    )
    held = [state.energy.held for state in fefloat.Simulation(case)]
    exact = (case.fluid.density - case.air.density) * 9.81 * 0.001**2 / 4
    totals = [each["surface"] + each["fluid_kinetic"] for each in held]
    assert totals == pytest.approx(len(held) * [exact], rel=0.03)
    assert max(each["fluid_kinetic"] for each in held) == pytest.approx(exact, rel=0.03)


SMALL_WAVES = {"body": [], "waves.height": 0.01, "domain.max": [5, 0.2], "time.end": 4}
HEAVING = {"body.free": [], "body.motion": {"y": {"amplitude": 0.005, "period": 0.6}}}
SPRING = {"restraint": [{"type": "spring", "dof": "y", "stiffness": 2000, "rest": -0.02}]}


@pytest.mark.parametrize(
    ("example", "overrides", "source"),
    [
        ("box", SMALL_WAVES, "paddles"),
        ("box", SMALL_WAVES | {"waves.maker": "flap"}, "paddles"),
        ("box", SMALL_WAVES | {"waves.maker": "relaxation"}, "zones"),
        ("box", SMALL_WAVES | {"waves.maker": "relaxation", "surface.model": "captured"}, "zones"),
        ("decay", HEAVING | {"time.end": 0.8}, "motion"),
        ("decay", SPRING | {"body.position": [0, 0], "time.end": 0.5}, "restraints"),
        ("sphere", {"time.end": 0.5, "mesh.refine": 0.8}, None),
    ],
)
def test_a_gentle_ideal_flow_keeps_what_it_is_given(example, overrides, source):
    accounts = [
        state.energy for state in fefloat.Simulation(fefloat.load_example(example, overrides))
    ]
    in_play = accounts[-1].in_play
    # Two zones give and take several times what is in play, with the error of a time step.
    share = 0.2 if source == "zones" else 0.08
    assert max(abs(account.balance) for account in accounts) < share * in_play
    assert not source or max(abs(account.work[source]) for account in accounts) > 0.2 * in_play


def test_a_lid_works_by_shear_alone():
    lid = {"top": {"velocity": [1, 0], "ramp": 0.05}}
    case = fefloat.Case.from_table(
        {
            "domain": {"min": [0, 0], "max": [1, 1], "boundaries": lid},
            "fluid": {"density": 1, "viscosity": 0.01},
            "time": {"end": 0.5},
        }
    )
    *_, last = fefloat.Simulation(case)
    assert last.energy.work["sides"] > last.energy.held["fluid_kinetic"] > 0
    assert not last.energy.warnings()


@pytest.mark.parametrize(
    "seed",
    [2, 12, 102, 165] + [pytest.param(n, marks=pytest.mark.long) for n in (0, 223, 234, 297)],
)
def test_a_random_ordinary_case(seed):
    assert not campaign.outcome(seed, 2).faults


def test_a_low_back_within_the_smooth_step_makes_no_energy(tmp_path):
    case, _ = campaign.random_case(160, 2, tmp_path)
    ideal = {name: {"density": getattr(case, name).density} for name in ("fluid", "air")}
    last = simulate(case.replace(time={"end": 3}, **ideal)).states[-1]
    assert last.captured_from < 2
    assert last.energy.gain < 0.03 * last.energy.in_play


def test_a_slam_that_seals_in_air_makes_no_energy(tmp_path):
    case, _ = campaign.random_case(42, 2, tmp_path)
    ideal = {name: {"density": getattr(case, name).density} for name in ("fluid", "air")}
    assert not simulate(case.replace(time={"end": 0.4}, **ideal)).states[-1].energy.warnings()


def test_a_remesh_of_large_cells_keeps_the_level_and_the_energy():
    keys = {"body.position": [0, 0, 0.15], "mesh.refine": 0.6, "time.end": 0.8}
    keys["surface.model"] = "captured"
    first, *_, last = states = list(fefloat.Simulation(fefloat.load_example("sphere", keys)))
    assert last.remeshes
    assert last.water_volume == pytest.approx(first.water_volume, rel=1e-5)
    assert max(np.diff([state.energy.balance for state in states])) < 0.1 * last.energy.in_play


def test_large_cells_that_move_with_a_body_make_no_waves():
    buoy = {"shape": "cylinder", "radius": 5, "height": 20, "mass": 0}
    case = fefloat.Case(
        domain={"min": [-400, -400, -200], "max": [400, 400, 40], "symmetry": ["y"]},
        fluid={"density": 1000},
        air={"density": 1},
        surface={"level": 0, "model": "captured"},
        body=[buoy | {"motion": {"x": {"amplitude": 3, "period": 100, "phase_deg": 90}}}],
        time={"end": 10},
        mesh={"refine": 0.5},
    )
    energy = simulate(case).states[-1].energy
    assert energy.held["surface"] - energy.start["surface"] < 0.1 * energy.held["fluid_kinetic"]
