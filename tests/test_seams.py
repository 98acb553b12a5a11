"""Jointed bodies that touch or nearly touch, and the hydrostatics of joints."""

import shlex

import manifold3d
import numpy as np
import pytest
from conftest import blocks, cli
from mpi4py import MPI

import fefloat
from benchmarks import exact
from fefloat.arrays import rotation_matrix
from fefloat.case.read import case_text
from fefloat.geometry.seams import seals_of
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.skin import Skin
from fefloat.mesh.making.cutting import cut_walls
from fefloat.mesh.making.generate import plan_of
from fefloat.mesh.making.walls import Care, _sags
from fefloat.setup.preparation import Setup

IDEAL = {"fluid": {"density": 1000, "viscosity": 0}, "air": {"density": 1e-6}}


def drum(radius, low, high, sides=32):
    return manifold3d.Manifold.cylinder(high - low, radius, radius, sides).translate([0, 0, low])


def saved(path, solid):
    skin = Skin.of(solid)
    lines = [f"v {x:.6f} {y:.6f} {z:.6f}" for x, y, z in skin.points]
    path.write_text("\n".join(lines + [f"f {a} {b} {c}" for a, b, c in skin.triangles + 1]))
    return path


def sleeve(folder, clearance=0.0, sides=32, **keys):
    """A ring of radii 1 and 4 on a spar, as panel models draw them."""
    ring = saved(folder / "ring.obj", drum(4, -1, 1) - drum(1 + clearance, -2, 2, sides))
    spar = {"file": saved(folder / "spar.obj", drum(1, -12, 3)), "center_of_mass": [0, 0, -8]}
    bodies = [{"name": "ring", "file": ring, "mass": 46822}, {"name": "spar", "mass": 37457} | spar]
    slider = {"name": "slide", "type": "slider", "body": "ring", "to": "spar", "axis": [0, 0, 1]}
    table = {"sea": {"depth": 50, "symmetry": ["x", "y"]}, "body": bodies, "joint": [slider]}
    return fefloat.Case.from_table(table | IDEAL | {"time": {"end": 2}}, None).replace(**keys)


def flap(gap=0.0, density=400, **keys):
    """A section down to the floor."""
    box = {"shape": "box", "size": [1, 12], "position": [0, gap - 4], "density": density}
    hinge = {"name": "hinge", "type": "hinge", "body": "flap", "position": [0, gap - 10]}
    table = {"sea": {"depth": 10}, "body": [{"name": "flap", **box}], "joint": [hinge]}
    return fefloat.Case(**table | IDEAL | {"time": {"end": 8}} | keys)


def rafts(gap, **keys):
    box = {"shape": "box", "size": [10, 2], "density": 500}
    bodies = [
        {"name": n, "position": [x * (5 + gap / 2), 0], **box} for n, x in (("a", -1), ("b", 1))
    ]
    hinge = {"name": "hinge", "type": "hinge", "body": "b", "to": "a", "position": [0, 0]}
    table = {"sea": {"depth": 20}, "body": bodies, "joint": [hinge], "time": {"end": 12}}
    return fefloat.Case(**table | IDEAL | keys)


def last_state(case):
    *_, state = fefloat.Simulation(case)
    return state


@pytest.mark.quick
def test_a_sleeve_keeps_both_volumes_and_floats_as_one(tmp_path):
    report = fefloat.check(sleeve(tmp_path), mesh=False)
    ring, spar = report["bodies"].values()
    assert [b["displaced_volume"] for b in (ring, spar)] == pytest.approx([46.82, 37.46], abs=0.01)
    assert (
        "'ring' and 'spar' touch" in report["seams"][0] and "'spar' stretches" in report["seams"][0]
    )
    sea = {"depth": 50, "symmetry": ["y"]}
    bodies = fefloat.check(sleeve(tmp_path, sea=sea), mesh=False)["bodies"]
    turn = 2 * np.pi / 32
    waterplane = 4**4 * 32 / 24 * np.sin(turn) * (2 + np.cos(turn))
    height = (waterplane - 46.82 * 0.5 + 37.46 * 2) / (46.82 + 37.46)
    for body in bodies.values():
        assert body["equilibrium"]["metacentric_height"]["ry"] == pytest.approx(height, rel=2e-3)


@pytest.mark.parametrize(("clearance", "sides"), [(0, 32), (0.03, 50)])
def test_a_float_slides_on_its_spar_with_no_remesh(tmp_path, clearance, sides):
    case = sleeve(tmp_path, clearance, sides, mesh={"refine": 0.7})
    ring, spar = case.body
    held = spar.replace(free=[]), ring.replace(free=["z"], mass=0, offset={"z": -0.3})
    load = {"type": "load", "body": "ring", "dof": "z", "force": -46822 * 9.81}
    simulation = fefloat.Simulation(case.replace(body=held, restraint=[load]))
    radii = np.hypot(*simulation.mesh.geometry.x[:, :2].T)
    on_spar = (radii < 1.01) & (abs(simulation.mesh.geometry.x[:, 2] + 6.5) < 5)
    states = list(simulation)
    rises = [state.bodies["ring"].position[2] for state in states]
    assert 0.05 < max(rises) < 0.3 and states[-1].energy.gain < 0.02 * states[-1].energy.in_play
    assert not states[-1].remeshes and states[-1].captured_from is None
    assert states[-1].steps < 1.5 * 2 / simulation.case.time.max_step + 15
    assert np.hypot(*simulation.mesh.geometry.x[on_spar, :2].T) == pytest.approx(radii[on_spar])
    for state in states:
        assert state.loads["spar"].hydrostatic[2] == pytest.approx(37457 * 9.81, rel=1e-3)


@pytest.mark.parametrize("gap", [0, 0.02])
def test_a_flap_down_to_the_floor_makes_the_waves_of_a_paddle(gap):
    moment = {"type": "load", "joint": "hinge", "force": 2e4, "period": 5.0}
    damper = {"type": "damper", "joint": "hinge", "damping": 3e5}
    case = flap(gap, restraint=[moment, damper], time={"end": 40})
    states = list(fefloat.Simulation(case))
    times, angles = np.transpose([(s.time, s.bodies["flap"].coordinates[5]) for s in states])
    omega, reaction = 2 * np.pi / 5, 2000 * exact.flap_reaction(10, 5.0)
    own = 9.81 * (1000 * (50 + 1 / 12) - 4800 * 6) - omega**2 * 4800 * (48 + 1 / 12)
    wanted = 2e4 / abs(own - 3e5j * omega - omega**2 * reaction)
    assert fefloat.fit_harmonic(times, angles, 5.0, 2).amplitude == pytest.approx(wanted, rel=0.03)
    assert not states[-1].remeshes and states[-1].step_size > 0.02


@pytest.mark.parametrize("model", ["fitted", "captured"])
def test_the_hidden_ends_of_rafts_feel_the_waves(model):
    """In a long wave each raft has the surge load of the water that it displaces."""
    keys = {"waves": {"height": 0.2, "period": 20}, "surface": {"model": model}}
    case = rafts(0.002, time={"end": 45}, mesh={"refine": 0.6}, **keys)
    states = list(simulation := fefloat.Simulation(case))
    assert not states[-1].remeshes and states[-1].steps < 45 / simulation.case.time.max_step + 15
    times, k = [state.time for state in states], 2 * np.pi / 270.7
    for name in "ab":
        fit = fefloat.fit_harmonic(times, [s.bodies[name].load[0] for s in states], 20, 1)
        assert fit.amplitude == pytest.approx(1e4 * 9.81 * k * 0.1, rel=0.1)


def test_a_base_has_still_waters_load_under_its_flaps_foot():
    foot = {"shape": "disc", "radius": 1, "position": [0, -8], "density": 500}
    base = {"name": "base", "shape": "box", "size": [6, 1], "position": [0, -9.5], "free": []}
    case = flap(body=[{"name": "flap", **foot}, base])
    hinge = case.joint[0].replace(to="base", position=[0, -8])
    bodies = fefloat.Simulation(case.replace(joint=[hinge])).state.bodies
    assert bodies["flap"].load[1] == pytest.approx(9810 * np.pi, rel=1e-3)
    assert bodies["base"].load[1] == pytest.approx(-9810 * 9 * 6, rel=0.01)


def test_a_seal_spans_no_open_water(tmp_path):
    tube = saved(tmp_path / "tube.obj", drum(3, -12, 3) - drum(2, -13, 4))
    ring = saved(tmp_path / "wide.obj", drum(6, -1, 1) - drum(3.02, -2, 2))
    case = sleeve(tmp_path)
    bodies = [
        b.replace(file=f, mass=None, center_of_mass=None, density=600)
        for b, f in zip(case.body, (ring, tube), strict=True)
    ]
    geometry = Setup.of(case.replace(body=bodies), MPI.COMM_SELF).geometry
    (seals,) = seals_of(geometry, [start_pose(body) for body in bodies]).values()
    assert len(seals) >= 4 and min(np.hypot(*seal.mean(axis=0)[:2]) for seal in seals) > 2


@pytest.mark.quick
def test_only_jointed_bodies_are_sealed_and_only_below_the_joints_seal():
    def seams(case):
        return fefloat.check(case, mesh=False)["seams"]

    assert "are 0.1 m apart" in seams(rafts(0.1))[0] and not seams(rafts(0.5))
    (hinge,) = rafts(0).joint
    assert not seams(rafts(0.1, joint=[hinge.replace(seal=0)]))
    assert seams(rafts(0.5, joint=[hinge.replace(seal=0.6)]))
    with pytest.raises(fefloat.CaseError, match=r"overlap or touch body 'b'.*or join them"):
        seams(rafts(0, joint=[]))


@pytest.mark.quick
def test_a_hinge_on_the_floor_decides_whether_a_flap_stands():
    report = fefloat.check(flap(fluid={"density": 1000}), mesh=False)
    rest = report["bodies"]["flap"]["equilibrium"]
    assert rest["position"] == pytest.approx([0, -4]) and not report["warnings"]
    height = 1000 * (50 + 1 / 12) / 4800 - 6
    assert rest["metacentric_height"]["rz"] == pytest.approx(height, rel=1e-3)
    (warning,) = fefloat.check(flap(density=800, fluid={"density": 1000}), mesh=False)["warnings"]
    assert "will capsize" in warning and "with its joints" in warning and "-0.783 m" in warning


def test_a_flaps_natural_period_is_that_about_its_hinge():
    rest = fefloat.check(flap())["bodies"]["flap"]["equilibrium"]
    inertia = 4800 * (48 + 1 / 12) + 2000 * exact.flap_reaction(10, 1e-3).real
    period = 2 * np.pi * np.sqrt(inertia / (9.81 * (1000 * (50 + 1 / 12) - 4800 * 6)))
    assert rest["natural_period"] == pytest.approx({"rz": period}, rel=0.02)


def test_a_seam_is_the_same_on_two_ranks_and_after_a_resume(tmp_path):
    case = rafts(0.01, waves={"height": 1, "period": 6}, solver={"tolerance": 1e-10})
    (file := tmp_path / "rafts.toml").write_text(case_text(case.replace(time={"end": 6})))
    whole = fefloat.run(fefloat.load_case(file), tmp_path / "whole").motion["b"]
    for options in (["--set=time.end=4"], ["--resume"]):
        done = cli("run", file, "--out", tmp_path / "parts", *options, ranks=2)
        assert done.returncode == 0, done.stderr
    parts = fefloat.load_results(tmp_path / "parts").motion["b"]
    assert abs(whole["rz"]).max() > 0.02
    assert parts["rz"] == pytest.approx(whole["rz"], abs=1e-5)


@pytest.mark.parametrize("name", ["rm3", "flap", "turbine"])
def test_the_machines_page_plans_its_runs(name, tmp_path):
    (block,) = (each for each in blocks("docs/machines.md", "sh") if f"example {name}" in each)
    (tmp_path / f"{name}.toml").write_text(cli("example", name).stdout)
    study = shlex.split(block.splitlines()[-1])[1:]
    done = cli(*study, "--set=limits.cells=100", cwd=tmp_path)
    assert done.returncode == 2 and "past limits.cells = 100" in done.stderr


def test_a_mirror_plane_stays_flat_where_slivers_are_taken_out():
    """Nodes slide only along a flat side. On a bent one they are pinned, and the mesh tears."""
    setup = Setup.of(fefloat.load_example("rm3", {"waves.period": 6}), MPI.COMM_SELF)
    plan = plan_of(setup.geometry, setup.sizes, [start_pose(body) for body in setup.case.body])
    walls = cut_walls(plan, [Care().detail * sag for sag in _sags(plan)[:2]])
    for number, plane in enumerate(plan.planes):
        assert np.ptp(walls.skin.facets[walls.owners == -1 - number][..., plane.axis]) == 0


def test_a_sealed_hull_has_no_false_crease_under_its_waterline():
    """In this pose a point of the float's side lies 16 mm deep, which is a seal's ledge."""
    setup = Setup.of(fefloat.load_example("rm3"), MPI.COMM_SELF)
    turn = rotation_matrix(np.array([0, 0.04993348, 0]))
    poses = [(np.array([x, 0, z]), turn) for x, z in ((1.320468, 0.334457), (1.289263, -0.289999))]
    plan = plan_of(setup.geometry, setup.sizes, poses)
    walls = cut_walls(plan, [Care().detail * sag for sag in _sags(plan)[:2]])
    skin = walls.skin
    is_high = plan.unit * skin.points[skin.sides[skin.pairs[:, 0]], 2].min(axis=1) > -0.5
    is_on_the_side = (walls.owners[skin.pairs // 3] == 0).all(axis=1) & is_high
    assert skin.cosines[is_on_the_side].min() > np.cos(np.radians(20))
