"""Real hulls in the tank: meshed true, cut by symmetry planes, and standing on the floor."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from conftest import GEOMETRIES, LINE, in_ideal_fluid, in_water
from mpi4py import MPI

import fefloat
from benchmarks import hulls, surfaces
from benchmarks.surfaces import brick, column, save
from benchmarks.validation.damping import WATER
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.skin import Skin
from fefloat.mesh.making import generate, shaping
from fefloat.mesh.sizes.plan import MeshingError
from fefloat.setup.preparation import Setup

SHIP = surfaces.ship(120, 30, beam=0.2, depth=0.15)
SHIP = Skin(SHIP.points - [0.45, 0, 0.08], SHIP.triangles)
SPAR = surfaces.turned(
    [(0, -0.6), (0.3, -0.6), (0.3, -0.598), (0.07, -0.598), (0.07, 0.2), (0, 0.2)], 40
)
SEMI = surfaces.union(
    [
        brick((0.9, 0.15, 0.08), (0, 0, -0.2)),
        *(column(0.1, -0.24, 0.2, 12, (x, 0)) for x in (-0.45, 0.45)),
    ]
)


def meshed(case):
    setup = Setup.of(case, MPI.COMM_SELF)
    return generate.generate(setup.geometry, setup.sizes, [start_pose(b) for b in setup.case.body])


@pytest.mark.parametrize(
    ("skin", "symmetry"),
    [
        pytest.param(SHIP, [], id="ship"),
        pytest.param(SHIP, ["y"], id="half a ship"),
        pytest.param(SPAR, [], id="thin plate", marks=pytest.mark.long),
        pytest.param(SPAR, ["y"], id="half a thin plate"),
        pytest.param(SEMI, [], id="faceted semi", marks=pytest.mark.long),
        pytest.param(SEMI, ["y"], id="half a faceted semi"),
    ],
)
def test_a_hull_at_equilibrium_displaces_the_same_and_stays(tmp_path, skin, symmetry):
    centre = [0.01, 0, -0.45 if skin is SPAR else -0.1]
    path = save(skin, tmp_path / "hull.stl")
    case = in_water(symmetry=symmetry, file=path, center_of_mass=centre, equilibrium=True)
    body = fefloat.check(case)["bodies"]["body"]
    assert body["volume"] == pytest.approx(skin.volume, rel=1e-6)
    assert body["meshed_displaced_volume"] == pytest.approx(body["displaced_volume"], rel=1e-3)
    state = fefloat.Simulation(case).step().bodies["body"]
    assert abs(state.accelerations).max() < 1e-6 * case.gravity


def test_a_thin_plate_keeps_its_thickness_and_its_edges(tmp_path):
    data = meshed(in_water(file=save(SPAR, tmp_path / "spar.stl")))
    points = data.points[np.unique(data.hull(body_patch(0)))]
    radii = np.hypot(*points.T[:2])
    for height in (-0.6, -0.598):
        on_face = abs(points[:, 2] - height) < 4e-4
        assert np.sum(on_face & (radii > 0.297)) > 40
    assert abs(points[radii > 0.08, 2] + 0.599).max() < 0.0014


def test_a_slender_pile_gets_few_cells():
    case = in_water(shape="cylinder", radius=0.02, height=1, position=[0, 0, -0.3], refine=0.7)
    report = fefloat.check(case)
    assert report["cells"] < 20_000
    assert report["bodies"]["body"]["added_mass"]["x"] == pytest.approx(
        1000 * np.pi * 0.02**2 * 0.8, rel=0.15
    )


def test_half_and_quarter_of_triangles_have_the_wholes_added_mass(tmp_path):
    path = save(SEMI, tmp_path / "semi.stl")
    heave = []
    for symmetry in ([], ["y"], ["x", "y"]):
        result = fefloat.added_mass(in_water(symmetry=symmetry, file=path, refine=1))
        heave.append(np.diag(result.matrix)[result.dofs.index("body.z")])
    assert heave[1:] == pytest.approx(2 * heave[:1], rel=0.03)


def test_members_are_united_with_a_shape_or_a_file(tmp_path):
    leg = {"ends": [[0, 0, 0], [0, 0, -0.5]], "diameter": 0.1}
    for base in (
        {"shape": "box", "size": [0.4, 0.4, 0.2]},
        {"file": save(brick((0.4, 0.4, 0.2)), tmp_path / "a.stl")},
    ):
        body = fefloat.check(in_water(member=[leg], **base), mesh=False)["bodies"]["body"]
        assert body["volume"] == pytest.approx(0.032 + np.pi * 0.05**2 * 0.4, rel=1e-4)
    with pytest.raises(fefloat.CaseError, match=r"body\.body\.member applies to 3D"):
        in_ideal_fluid({"member": [leg], "density": 1})


def test_deepcwind_displaces_its_published_volume():
    case = fefloat.load_example("deepcwind", {"body.position": [0, 0, 0], "mesh.refine": 0.5})
    semi = fefloat.check(case)["bodies"]["semi"]
    assert (semi["displaced_volume"], semi["meshed_displaced_volume"]) == pytest.approx(
        (13_917, 13_917), rel=1e-3
    )
    assert semi["equilibrium"]["natural_period"]["z"] == pytest.approx(17.5, rel=0.08)


@pytest.mark.parametrize(("seed", "model"), [(3, None), (5, None), (11, "captured")])
def test_a_random_hull_meshes_and_steps(tmp_path, seed, model):
    case, volume, _ = hulls.random_case(seed, tmp_path)
    case = case.replace(surface=case.surface.replace(model=model))
    errors = hulls.trial(case.replace(mesh={"refine": 0.5}), volume)
    assert errors == pytest.approx((0, 0), abs=2e-3)


@pytest.mark.parametrize("seed", [31, 63], ids=["a fold on a narrow face", "a sliver at the bilge"])
@pytest.mark.long
def test_a_flaw_of_the_remesher_spoils_no_mesh(tmp_path, seed):
    case, volume, _ = hulls.random_case(seed, tmp_path)
    assert hulls.trial(case, volume) == pytest.approx((0, 0), abs=2e-3)


@pytest.mark.parametrize("sunk", [-1e-4, 0, 0.07])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_held_base_on_the_floor_carries_the_water_above_it(dim, sunk):
    size, position = [0.4, 0.5, 0.2][-dim:], [0, 0, -0.9 - sunk][-dim:]
    case = in_water(dim, shape="box", size=size, position=position, free=[])
    load = fefloat.Simulation(case).step().bodies["body"].load
    weight = 1000 * 9.81 * (0.8 + sunk) * np.prod(size[:-1])
    assert load[:dim] == pytest.approx([0, 0, -weight][-dim:], rel=2e-4, abs=1e-6)
    with pytest.raises(fefloat.CaseError, match=r"gap at its bottom.*free = \[\]"):
        fefloat.check(in_water(dim, shape="box", size=size, position=position), mesh=False)


def test_a_pile_through_floor_and_lid_has_the_added_mass_of_a_disc():
    pile = {"shape": "cylinder", "radius": 0.5, "height": 3, "free": []}
    tank = {"min": [-12, -12, -0.5], "max": [12, 12, 0.5], "symmetry": ["y"]}
    mesh = {"max_size": 3, "refine": 0.8}
    result = fefloat.added_mass(in_ideal_fluid(pile, domain=tank, mesh=mesh))
    assert result.matrix[0, 0] == pytest.approx(np.pi / 4, rel=0.02)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_breakwater_across_the_tank_parts_two_basins(dim):
    wall = {"shape": "box", "size": [0.2, *(dim - 1) * [5]], "free": []}
    case = in_water(dim, **wall)
    deeper = {"min": [-2, -2, -1][-dim:], "max": [0, 2, 0.2][:: 4 - dim]}
    case = case.replace(surface={"level": 0, "region": [deeper]}, mesh={"surface_size": 0.25})
    push = fefloat.Simulation(case).step().bodies["body"].load[0]
    assert push == pytest.approx(9810 * (1.2**2 - 1) / 2 * 4 ** (dim - 2), rel=0.1)


def test_a_body_floats_in_waves_beside_a_pile_on_a_base():
    case = in_water(shape="sphere", radius=0.2, position=[-0.6, 0, 0], refine=0.35)
    base = {"name": "base", "shape": "box", "size": [0.5, 0.5, 0.2], "position": [0.4, 0, -0.9]}
    pile = {"name": "pile", "shape": "cylinder", "radius": 0.1, "height": 1.1}
    held = [base | {"free": []}, pile | {"position": [0.4, 0, -0.25], "free": []}]
    simulation = fefloat.Simulation(
        case.replace(body=[*case.body, *held], waves={"height": 0.03, "period": 1})
    )
    loads = [body.load[2] for body in simulation.state.bodies.values()]
    assert sum(loads[1:]) == pytest.approx(-9810 * 0.8 * (0.25 - np.pi * 0.01), rel=0.01)
    assert abs(simulation.step().health.volume_correction) < 1e-8


def test_a_disc_in_a_curved_mesh_has_its_whole_area_and_stays():
    case = in_ideal_fluid(
        {"name": "disc", "density": 1}, domain={"file": GEOMETRIES / "annulus.msh"}, gravity=9.81
    )
    assert fefloat.check(case)["bodies"]["disc"]["volume"] == pytest.approx(np.pi, rel=1e-5)
    assert abs(fefloat.Simulation(case).step().bodies["disc"].accelerations).max() < 1e-9


ANCHORED = {"type": "spring", "stiffness": 10, "anchor": [-1, -1], "point": [-0.2, 0]}


@pytest.mark.parametrize(
    ("body", "tables", "words"),
    [
        ({"rotation_deg": 0.5}, {}, "body 'body' is not symmetric"),
        ({"rotation_deg": 3, "size": [0.3, 0.3], "position": [0, -0.5]}, {}, "not symmetric"),
        ({"center_of_mass": [0.01, 0]}, {}, "not symmetric"),
        ({}, {"restraint": [ANCHORED]}, "restraint 'spring0' pulls to one side"),
        ({}, {"joint": [{"type": "slider", "body": "body", "axis": [1, 1]}]}, "joint 'joint'"),
        ({}, {"mooring": {"file": "line.txt"}}, "line 1 of line.txt has no twin"),
    ],
)
def test_what_is_only_nearly_symmetric_is_refused(tmp_path, monkeypatch, body, tables, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.txt").write_text(LINE, "utf-8")
    case = in_water(2, symmetry=["x"], **{"shape": "box", "size": [0.8, 0.2], **body})
    with pytest.raises(fefloat.CaseError, match=rf"domain\.symmetry.*{words}"):
        Setup.of(case.replace(**tables), MPI.COMM_SELF)


def test_twin_springs_and_lines_are_symmetric():
    twin = ANCHORED | {"anchor": [1, -1], "point": [0.2, 0]}
    raft = in_water(2, symmetry=["x"], shape="box", size=[0.8, 0.2])
    moored = fefloat.load_example("moored-box", {"domain.symmetry": ["y"]})
    for case in (raft.replace(restraint=[ANCHORED, twin]), moored):
        assert Setup.of(case, MPI.COMM_SELF).geometry.mirrors


@pytest.mark.parametrize("heading", [0, 15, 45, 100])
def test_an_unstable_barge_is_warned_of_at_any_heading(heading):
    case = in_water(shape="box", size=[1.6, 0.3, 0.4], rotation_deg=[0, 0, heading])
    report = fefloat.check(case, mesh=False)
    heights = report["bodies"]["body"]["equilibrium"]["metacentric_height"]
    assert min(heights.values()) == pytest.approx(0.3**2 / 2.4 - 0.1, rel=0.01)
    assert "will capsize" in report["warnings"][0]


@pytest.mark.parametrize(("size", "heel"), [([1, 0.2], 30), ([0.3, 0.3], 45)])
def test_a_stable_body_released_at_a_heel_gets_no_warning(size, heel):
    case = in_water(2, shape="box", size=size, rotation_deg=heel).replace(fluid=WATER)
    assert not fefloat.check(case, mesh=False)["warnings"]


def test_meshing_falls_back_and_at_last_names_the_place():
    case, real, calls = in_water(shape="sphere", radius=0.3), generate.in_helper, []

    def failing(work, name, seconds):
        calls.append(name)
        if len(calls) in fails:
            raise MeshingError("a cell is flat", np.array([0.25, 0, -0.125]))
        return real(work, name, seconds)

    with mock.patch.object(generate, "in_helper", failing):
        fails = (1, 3)
        assert len(meshed(case).cells) > 500
        fails = range(100)
        with pytest.raises(fefloat.RunError, match=r"a cell is flat near \[0\.25, 0, -0\.125\]"):
            meshed(case)


@pytest.mark.parametrize("dim", [2, 3])
def test_still_water_does_not_push_a_lopsided_body_sideways(dim):
    step = [[-0.4, -0.2], [0.4, -0.2], [0.4, -0.05], [-0.1, -0.05], [-0.1, 0.2], [-0.4, 0.2]]
    tower = {"ends": [[-0.25, 0.1, 0], [-0.25, 0.1, 0.3]], "diameter": 0.2}
    shape = {"shape": "polygon", "points": step}
    if dim == 3:
        shape = {"shape": "box", "size": [0.8, 0.6, 0.15], "member": [tower]}
    case = in_water(dim, density=300, equilibrium=True, **shape)
    first, *_, last = fefloat.Simulation(case.replace(time={"end": 3 if dim == 2 else 0.1}))
    start, end = first.bodies["body"], last.bodies["body"]
    assert abs(start.load[: dim - 1]).max() < 1e-5 * start.load[dim - 1]
    assert abs(end.position - start.position)[: dim - 1].max() < 1e-5 * 0.8


def test_a_mesh_that_displaces_too_little_gets_a_warning(tmp_path):
    def slightly_small(data, plan):
        return replace(data, points=0.995 * data.points)

    case = fefloat.load_example("disc", {"mesh.refine": 0.3, "time.end": 0.01})
    assert not fefloat.check(case)["warnings"]
    with (
        mock.patch.object(generate, "in_helper", lambda work, *_: work()),
        mock.patch.object(shaping, "finished", slightly_small),
    ):
        (warning,) = fefloat.check(case)["warnings"]
        assert fefloat.run(case, tmp_path / "out").summary["warnings"] == [warning]
    assert "displaces 1.00% less than its surface" in warning


@pytest.mark.long
def test_the_flow_past_coarse_braces_stays_calm():
    simulation = fefloat.Simulation(fefloat.load_example("deepcwind", {"time.end": 3.2}))
    *_, last = simulation
    (semi,) = last.bodies.values()
    assert abs(simulation.velocity.x.array).max() < 8 * abs(semi.velocity[2])
