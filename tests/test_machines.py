"""Loads at a point, rotors, controllers and absorbed power."""

import json

import numpy as np
import pytest
from conftest import cli, in_ideal_fluid
from mpi4py import MPI
from test_bodies import move

import fefloat
from benchmarks.validation.machines import tuned_section
from fefloat.case.read import case_text
from fefloat.setup.preparation import Setup
from fefloat.studies.power import energy_flux, power_trials
from fefloat.waves.theory import Site

BLOCK = {"name": "block", "shape": "box", "size": [1, 1], "mass": 2, "inertia": 3}
ROTOR = {"position": [0, 4], "thrust": [[5, 1], [15, 3]]}
DISC = {"name": "disc", "shape": "disc", "radius": 1, "mass": 1, "free": ["x"]}


class Counter:
    def __init__(self):
        self.times = []

    def __call__(self, time, coordinate, rate):
        self.times.append(time)
        return {"force": len(self.times), "damping": 2.0}


@pytest.mark.quick
@pytest.mark.parametrize("follows", [False, True])
def test_a_load_at_a_point_does_its_work(follows):
    load = {"type": "load", "force": 1.5, "point": [0, 2], "direction": [3, 0], "follows": follows}
    _, states, system = move([BLOCK], 1.5, 0.002, restraint=[load])
    (last,) = states[-1]
    if follows:  # Its torque stays the same.
        assert last.angular_velocity[2] == pytest.approx(-1.5 * 2 / 3 * 1.5, rel=1e-4)
        assert last.position[1] < -0.05
    else:
        work = 1.5 * last.locate(np.array([0, 2, 0]))[0]
        assert system.energies(states[-1])[0] == pytest.approx(work, rel=1e-3)
        assert last.velocity == pytest.approx([1.5 / 2 * 1.5, 0, 0], abs=1e-6)


@pytest.mark.quick
@pytest.mark.parametrize("axis", [[1, 0], [-2, 0]])
def test_a_rotor_damps_pitch_by_its_curves_slope(axis):
    spring = {"type": "spring", "dof": "rz", "stiffness": 3000}
    tables = {"restraint": [spring], "rotor": [ROTOR | {"axis": axis}], "wind": {"speed": 10}}
    times, states, _ = move([BLOCK | {"free": ["rz"]}], 1.2, 0.001, **tables)
    fit = fefloat.fit_decay(times, [state.coordinates[5] for (state,) in states])
    assert fit.mean == pytest.approx(-2 * 4 / 3000, rel=0.002)
    assert fit.damping_ratio == pytest.approx(0.2 * 4**2 / (2 * (3000 * 3) ** 0.5), rel=0.01)


@pytest.mark.quick
def test_a_recorded_wind_is_read_in_its_unit(tmp_path):
    (file := tmp_path / "wind.csv").write_text("t [s];wind [km/h]\n0;18\n1;36\n2;54\n3;36\n")
    tables = {"rotor": [ROTOR], "wind": {"record": file}}
    _, states, system = move([BLOCK | {"free": []}], 0.1, 0.1, **tables)
    reading = system.readings(0.1, states[-1])["rotor0"]
    assert [reading.coordinate, reading.force] == pytest.approx([5.5, 1.1])
    with pytest.raises(fefloat.CaseError, match=r"wind\.csv has values from 0 to 3 s"):
        move([BLOCK], 4, 1, **tables)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"rotor": [ROTOR]}, "wind is missing"),
        ({"wind": {"speed": 1}}, "acts only on rotors"),
        ({"rotor": [ROTOR | {"body": "blok"}], "wind": {"speed": 1}}, "Did you mean 'block'"),
        ({"restraint": [{"type": "load", "force": 1, "direction": [0, 0]}]}, "points nowhere"),
        ({"restraint": [{"type": "load", "force": 1, "dof": "x", "follows": True}]}, "follows"),
    ],
)
def test_a_machines_slips_are_named(tables, message):
    with pytest.raises(fefloat.CaseError, match=message):
        move([BLOCK], 1, 1, **tables)


@pytest.mark.quick
def test_a_rotor_off_the_mirror_plane_is_refused():
    rotor = {"position": [0, 1, 4], "thrust": [[5, 1], [15, 3]]}
    body, sea = {"shape": "sphere", "radius": 1, "density": 500}, {"depth": 9, "symmetry": ["y"]}
    case = fefloat.Case(sea=sea, body=[body], rotor=[rotor], wind={"speed": 9}, time={"end": 1})
    with pytest.raises(fefloat.CaseError, match="'rotor0' pulls to one side"):
        Setup.of(case, MPI.COMM_SELF)


def barge(name, x, **keys):
    box = {"shape": "box", "size": [4, 1], "density": 500, "equilibrium": "Loaded"}
    return {"name": name, "position": [x, 0.1], **box, **keys}


def afloat(*bodies, **tables):
    sea = {
        "sea": {"depth": 9},
        "fluid": {"density": 1000, "viscosity": 0},
        "air": {"density": 1e-6},
    }
    return fefloat.Case(body=bodies, time={"end": 2}, mesh={"refine": 0.5}, **sea, **tables)


def test_a_loaded_body_starts_at_rest_under_its_thrust(tmp_path):
    spring = {"type": "spring", "dof": "x", "stiffness": 400}
    rotor = {"position": [0, 5], "thrust": [[0, 0], [20, 400]]}
    case = afloat(barge("a", 0), restraint=[spring], rotor=[rotor], wind={"speed": 10})
    results = fefloat.run(case, tmp_path)
    motion, heel = results.motion["a"], 200 * 5 / (9810 * 4**3 / 12 - 2000 * 9.81 * 0.25)
    assert [motion["x"][0], motion["rz"][0]] == pytest.approx([0.5, -heel], rel=2e-3)
    assert motion["y"][0] == pytest.approx(-200 * heel / (4 * 9810), rel=0.01)
    assert np.ptp(motion["rz"]) < 0.01 * heel and np.ptp(motion["x"]) < 1e-3
    assert results.case["body"][0]["equilibrium"] == "loaded"
    with pytest.raises(fefloat.CaseError, match="nothing balances the load in x"):
        Setup.of(case.replace(restraint=[]), MPI.COMM_SELF)


@pytest.mark.quick
def test_a_hinge_shares_a_loaded_rafts_weight():
    hinge = {"type": "hinge", "body": "a", "to": "b", "position": [0, 0.1]}
    load = {"type": "load", "body": "a", "force": 100, "point": [2.5, 0], "direction": [0, -1]}
    case = afloat(barge("a", -2.5), barge("b", 2.5), joint=[hinge], restraint=[load])
    a, b = Setup.of(case, MPI.COMM_SELF).bodies.start
    tilt = 50 * 2.5 / (9810 * 4**3 / 12 - 2000 * 9.81 * 0.25)
    assert [a.coordinates[5], b.coordinates[5]] == pytest.approx([-tilt, tilt], rel=0.01)
    assert [a.position[1], b.position[1]] == pytest.approx(2 * [-50 / (4 * 9810)], rel=0.01)


@pytest.mark.quick
def test_a_loaded_start_keeps_a_scripts_own_objects():
    spring = {"type": "function", "dof": "x", "function": lambda t, x, v: 100 - 400 * x}
    case = afloat(barge("a", 0), restraint=[spring, {"dof": "y", "controller": Counter()}])
    setup = Setup.of(case, MPI.COMM_SELF)
    assert setup.bodies.start[0].position[0] == pytest.approx(0.25)
    assert setup.case.restraint[1].controller is case.restraint[1].controller


def test_a_controller_is_asked_once_a_step_and_survives_a_resume(tmp_path):
    def run(out, end, **options):
        restraint = fefloat.Restraint(dof="x", controller=(counter := Counter()))
        time = {"end": end, "max_step": 0.01}
        case = in_ideal_fluid(DISC, restraint=[restraint]).replace(time=time)
        return fefloat.run(case, tmp_path / out, **options), counter

    whole, counter = run("whole", 0.3)
    assert counter.times == list(whole.restraints["t"][1:])
    wanted = np.arange(len(counter.times) + 1) - 2 * whole.motion["disc"]["vx"]
    assert whole.restraints["controller0.force"] == pytest.approx(wanted)
    run("parts", 0.15)
    resumed, again = run("parts", 0.3, resume=True)
    assert again.times == counter.times
    assert resumed.motion["disc"]["x"] == pytest.approx(whole.motion["disc"]["x"], rel=1e-6)


@pytest.mark.quick
def test_the_incident_power_in_deep_and_in_shallow_water():
    def flux(depth):
        site = Site(0.0, depth, 9.81, np.zeros(1), np.zeros(1), "")
        return energy_flux(np.array([0.1]), np.array([0.5]), site, 1000)

    energy = 1000 * 9.81 * 0.1**2 / 2
    assert flux(1e4) == pytest.approx(energy * 9.81 / (2 * 0.5))
    assert flux(0.05) == pytest.approx(energy * (9.81 * 0.05) ** 0.5, rel=1e-3)


def test_a_tuned_section_absorbs_half_of_the_waves(tmp_path):
    (file := tmp_path / "case.toml").write_text(case_text(tuned_section(10.0)))
    arguments = ("--height=0.04", "--period=10", "--set=mesh.refine=0.6", "--json")
    (row,) = json.loads(cli("power", file, *arguments, cwd=tmp_path).stdout)
    assert row["capture_width"] == pytest.approx(0.5, rel=0.05)
    damping, speed = tuned_section(10.0).restraint[0].damping, 0.2 * np.pi * row["pto.stroke"]
    assert row["power"] == pytest.approx(damping * speed**2 / 2, rel=0.02)
    assert row["pto.share"] == 1
    assert "Power matrix" in (tmp_path / "case-power" / "report.html").read_text()


@pytest.mark.quick
def test_power_needs_a_damper_and_a_known_spectrum():
    case = tuned_section(10.0)
    (trial,) = power_trials(case, 1, 10, "JONSWAP")
    assert trial.case.waves.theory == "jonswap" and trial.case.time.end == 1010
    with pytest.raises(fefloat.CaseError, match="--spectrum 'pm' is unknown"):
        power_trials(case, 1, 10, "pm")
    with pytest.raises(fefloat.CaseError, match="no restraint takes power"):
        power_trials(case.replace(restraint=[]), 1, 10, None)
    with pytest.raises(fefloat.CaseError, match=r"sea\.speed = 2, .* sea\.current"):
        power_trials(case.replace(sea=case.sea.replace(speed=2)), 1, 10, None)


def test_a_power_matrix_comes_back_from_dask_and_resumes(tmp_path):
    from distributed import LocalCluster

    case, out = tuned_section(10.0).replace(mesh={"refine": 0.4}), tmp_path / "power"
    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
        first = fefloat.power(case, 0.04, 10, out=out, scheduler=cluster.scheduler_address)
    (kept,) = out.glob("runs/*/summary.json")
    written = kept.stat().st_mtime_ns
    both = fefloat.power(case, [0.04, 0.08], 10, out=out, resume=True).power.values.ravel()
    assert kept.stat().st_mtime_ns == written and both[0] == first.power.item()
    assert both[1] / both[0] == pytest.approx(4, rel=0.05)
    page = (out / "report.html").read_text()
    assert page.count("pto.share") < page.count("pto.stroke")  # It is 1 throughout, with no chart.
