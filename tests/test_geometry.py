"""Users' own geometry, and what `check` says of it."""

import json

import numpy as np
import pytest
import pyvista
from conftest import EXAMPLES, GEOMETRIES, ROOT, cli, in_ideal_fluid
from mpi4py import MPI

import fefloat
from fefloat.setup.preparation import Setup

BRICK = pyvista.Cube(x_length=0.6, y_length=0.4, z_length=0.2).triangulate().subdivide(1)


def with_hull(path, **body):
    tank = {"min": [-2, -2, -2], "max": [2, 2, 2]}
    return in_ideal_fluid({"file": path, "density": 1, **body}, domain=tank, refine=0.5)


def moments_of(path, **body):
    return Setup.of(with_hull(path, **body), MPI.COMM_SELF).geometry.solids[0].moments


def save(path, faces=BRICK.regular_faces, points=BRICK.points, binary=True):
    pyvista.PolyData.from_regular_faces(points, faces).save(path, binary=binary)
    return path


def test_an_stl_gives_the_same_whatever_its_form_and_normals(tmp_path):
    box = {"shape": "box", "size": [0.6, 0.4, 0.2], "density": 1}
    expected = fefloat.added_mass(
        with_hull(save(tmp_path / "clean.stl")).replace(body=[box])
    ).matrix
    some = BRICK.regular_faces.copy()
    some[::3] = some[::3, ::-1]
    results = [
        fefloat.added_mass(with_hull(path, **keys)).matrix
        for path, keys in (
            (tmp_path / "clean.stl", {}),
            (save(tmp_path / "TEXT.STL", some, binary=False), {}),
            (save(tmp_path / "flipped.stl", BRICK.regular_faces[:, ::-1]), {}),
        )
    ]
    assert np.diag(results[0]) == pytest.approx(np.diag(expected), rel=0.05)
    for result in results[1:]:
        assert result == pytest.approx(results[0], abs=1e-6)


def test_mass_properties_come_from_the_geometry(tmp_path):
    path = save(tmp_path / "brick.stl", points=1000 * BRICK.points + [100, 0, 0])
    moments = moments_of(path, scale=0.001)
    assert (moments.volume, *moments.centroid) == pytest.approx((0.048, 0.1, 0, 0), abs=1e-8)
    assert np.diag(moments.inertia) == pytest.approx(0.004 * np.array([0.2, 0.4, 0.52]))


def test_the_floater_is_the_same_as_geo_step_and_stl():
    geo, step, stl = (
        moments_of(GEOMETRIES / f"floater.{ending}") for ending in ("geo", "step", "stl")
    )
    assert step.volume == pytest.approx(geo.volume, rel=1e-6)
    assert np.diag(stl.inertia) == pytest.approx(np.diag(geo.inertia), rel=0.01)
    assert 3 * np.pi * 0.08**2 * 0.32 < geo.volume < 3 * (np.pi * 0.08**2 * 0.32 + 0.27 * 0.08**2)


def test_the_floater_demo_floats_upright():
    report = fefloat.check(fefloat.load_case(ROOT / "demos" / "floater.toml", {"mesh.refine": 0.5}))
    rest = report["bodies"]["floater"]["equilibrium"]
    assert rest["trim_deg"] == pytest.approx(0, abs=0.05)
    assert rest["draft"] == pytest.approx(0.2, abs=0.01)
    assert all("sheds eddies" in warning for warning in report["warnings"])


@pytest.mark.parametrize("kernel", ["OpenCASCADE", "Built-in"])
def test_a_geo_section_in_either_kernel_is_a_disc(tmp_path, kernel):
    (tmp_path / "disc.geo").write_text(
        f'SetFactory("{kernel}"); Point(1) = {{0, 0, 0}};\n'
        "For n In {0:2}\nPoint(2 + n) = {10 * Cos(2 * Pi * n / 3), "
        "10 * Sin(2 * Pi * n / 3), 0};\nEndFor\n"
        "Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {4, 1, "
        "2};\nCurve Loop(1) = {1:3}; Plane Surface(1) = {1};",
        "utf-16",
    )
    case = in_ideal_fluid(
        {"file": tmp_path / "disc.geo", "scale": 0.1, "density": 0}, radius=100, refine=0.6
    )
    assert np.diag(fefloat.added_mass(case).matrix) == pytest.approx([np.pi, np.pi, 0], abs=0.005)


def test_a_tagged_mesh_is_a_whole_domain():
    case = in_ideal_fluid(
        {"name": "disc", "density": 0}, domain={"file": GEOMETRIES / "annulus.msh"}, gravity=1
    )
    assert fefloat.Simulation(case).step().bodies["disc"].accelerations[1] == pytest.approx(
        24 / 26, rel=0.005
    )
    with pytest.raises(fefloat.CaseError, match=r"'disk'.*Did you mean 'disc'"):
        case.replace(body=[{"name": "disk", "density": 0}])


def test_check_gives_the_hydrostatics_of_a_box(tmp_path):
    done = cli(
        "check",
        EXAMPLES / "box.toml",
        "--json",
        "--set",
        "body.mass=24",
        "--picture",
        tmp_path / "mesh.png",
    )
    report = json.loads(done.stdout)
    box = report["bodies"]["box"]
    assert (box["displacement"], *box["center_of_buoyancy"]) == pytest.approx((30, 4, -0.05))
    assert box["equilibrium"]["draft"] == pytest.approx(0.08, rel=2e-3)
    assert box["equilibrium"]["metacentric_height"]["rz"] == pytest.approx(
        0.3**2 / (12 * 0.08) - 0.06, rel=0.01
    )
    assert (tmp_path / "mesh.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            {"body.mass": 70},
            "will sink unless something holds it: its mass of 70 kg exceeds the 60 kg",
        ),
        ({"body.center_of_mass": [0, 0.06]}, "metacentric height in rz is -0.035"),
        ({"mesh.surface_size": 0.4}, "4.8 cells per wavelength"),
        ({"gauge.position": [7.5]}, "lies in a zone"),
    ],
)
def test_warnings_give_numbers(overrides, words):
    case = fefloat.load_example("box", {"fluid.viscosity": 1e-3, **overrides})
    (warning,) = Setup.of(case, MPI.COMM_SELF).warnings()
    assert words in warning


def test_a_body_that_drifts_into_the_absorber_is_warned_of(tmp_path):
    zone = {"waves.zone_length": 2, "body.position": [5.99, 0], "body.velocity": [0.3, 0]}
    case = fefloat.load_example("box", {"mesh.refine": 0.5, "time.end": 0.2, **zone})
    assert not any("zone" in each for each in Setup.of(case, MPI.COMM_SELF).warnings())
    assert "past 6 m and into a zone" in fefloat.run(case, tmp_path).summary["warnings"][-1]


@pytest.mark.quick
def test_a_body_started_at_equilibrium_does_not_accelerate():
    listing = {
        "body.equilibrium": True,
        "body.center_of_mass": [0.005, -0.02],
        "body.mass": 20,
        "mesh.refine": 0.5,
    }
    state = fefloat.Simulation(fefloat.load_example("box", listing)).state.bodies["box"]
    assert state.coordinates[5] == pytest.approx(-0.005 / (0.3**2 / 0.8 - 0.0667 + 0.02), rel=0.02)
    assert abs(state.accelerations).max() < 0.01
