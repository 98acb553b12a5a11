"""A hull's model for OpenFAST and WEC-Sim."""

import numpy as np
import pytest
import xarray
from conftest import cli
from mpi4py import MPI

import fefloat
from benchmarks.validation.handover import barge
from fefloat.case.read import case_text
from fefloat.setup.preparation import Setup
from fefloat.studies.model.assembly import viscous_terms
from fefloat.studies.model.hull import Hull
from fefloat.studies.model.potential import potential_of
from fefloat.studies.model.swings import swing_trials

OF_WECSIM = """complex body_name g rho water_depth influenced_dof radiating_dof omega wave_direction
added_mass radiation_damping diffraction_force Froude_Krylov_force hydrostatic_stiffness
center_of_mass center_of_buoyancy volume""".split()  # noqa: SIM905


def hull_of(case):
    return Hull(Setup.of(case.replace(time={"end": 1}), MPI.COMM_SELF))


@pytest.mark.quick
def test_viscous_terms_are_what_waves_leave_and_never_negative():
    def terms(*dampings):
        rows = [
            {"dof": "z", "period": 2 * np.pi, "amplitude": 3 * np.pi / 8 * n, "damping": damping}
            for n, damping in enumerate(dampings, 1)
        ]
        return viscous_terms(rows, [row | {"damping": 10} for row in rows], "z")

    assert terms(15, 18) == pytest.approx([2, 3])
    assert terms(9, 8) == pytest.approx([0, 0])
    assert terms(9, 18)[0] == 0 < terms(9, 18)[1]


def test_a_hull_swings_about_its_centre_of_mass_wherever_it_is_drawn_from(tmp_path):
    own, keel = (swing_trials(barge(tmp_path, origin), 4, [0.1, 0.3]) for origin in (0.0, -2.0))
    assert [trial.keys for trial in own] == [trial.keys for trial in keel]
    assert [len(trial.case.sea.symmetry) for trial in own[::2]] == [1, 1, 2, 1, 1, 0]
    motions = keel[-3].case.body[0].motion
    assert motions["x"].amplitude == pytest.approx(-1.2 * motions["ry"].amplitude)
    for hull in (hull_of(barge(tmp_path, origin)) for origin in (0.0, -2.0)):
        exact = 9.81 * 1025 * np.array([0, 0, 72, 216 - 28.8, 864 - 28.8, 0])
        assert hull.stiffness == pytest.approx(np.diag(exact), rel=2e-3, abs=1)
        assert hull.inertia[:3, 3:] == pytest.approx(np.zeros((3, 3)), abs=1e-6)


def test_a_hull_gets_the_same_panels_wherever_it_is_drawn_from(tmp_path):
    cases = (barge(tmp_path, origin) for origin in (0.0, -2.0))
    own, keel = (
        hull_of(c.replace(body=[c.body[0].replace(equilibrium=True)])).facets for c in cases
    )
    assert own == pytest.approx(keel, abs=1e-6)


def test_a_morison_member_has_the_coefficients_of_its_panels():
    def potential(morison):
        bar = {"ends": [[-8, 0, -6], [8, 0, -6]], "diameter": 0.8, "morison": morison}
        members = [bar, {"ends": [[0, 0, -6], [0, 0, 1]], "diameter": 0.9}]
        body = {"member": members, "density": 900, "center_of_mass": [0, 0, -5]}
        sea = {"depth": 200, "symmetry": ["x", "y"]}
        case = fefloat.Case(sea=sea, body=[body], mesh={"refine": 0.7})
        return potential_of(hull_of(case), np.array([1.0]))

    strips, panels = potential(True), potential(False)
    assert np.diag(strips.added_mass[0])[[1, 2]] == pytest.approx(
        np.diag(panels.added_mass[0])[[1, 2]], rel=0.15
    )
    ours, theirs = ((each.incident + each.scattered)[0, 7, [1, 2, 4]] for each in (strips, panels))
    assert ours == pytest.approx(theirs, rel=0.15)


def test_the_files_hold_what_other_tools_read(tmp_path):
    from capytaine.io.xarray import merge_complex_values
    from capytaine.post_pro import rao

    ball = {"name": "a+b", "shape": "sphere", "radius": 1, "density": 512.5}
    case = fefloat.Case(
        sea={"depth": 10}, fluid={"viscosity": 0}, body=[ball], mesh={"refine": 0.4}
    )
    (file := tmp_path / "ball.toml").write_text(case_text(case))
    done = cli(
        "coefficients", file, "--period=2", "--amplitude=0.01", "--out", out := tmp_path / "m"
    )
    assert not done.returncode, done.stderr
    assert "Runs to make: 12. They will take about" in done.stderr
    model = xarray.load_dataset(out / "hydrodynamics.nc")
    assert set(OF_WECSIM) <= set(model.variables) and model.body_name == "a_b"
    assert all(np.isfinite(each).all() for each in model.data_vars.values())
    for name in ("radiation_damping", "linear_damping", "quadratic_damping"):
        assert np.diagonal(model[name], axis1=-2, axis2=-1).min() >= 0
    waves = model.radiation_damping.sel(omega=np.pi)[2, 2]
    assert model.linear_damping[2, 2] + 0.03 * model.quadratic_damping[2, 2] < 0.2 * waves
    assert abs(rao(merge_complex_values(model)).sel(radiating_dof="Heave")[0]).values == (
        pytest.approx(1, abs=0.02)
    )
    rows = [line.split() for line in (out / "hydrodynamics.1").read_text().splitlines()]
    limits = {(float(row[0]), row[1]): float(row[3]) for row in rows if row[1] == row[2]}
    half = np.pi / 3  # A hemisphere's, as half a sphere between a wall or a free surface.
    assert (limits[-1, "1"], limits[0, "3"]) == pytest.approx((half, half), rel=0.08)
    stiffness = np.loadtxt(out / "hydrodynamics.hst")[:, 2].reshape(6, 6)
    assert stiffness[2, 2] == pytest.approx(np.pi, rel=5e-3)
    assert "AddBQuad" in (out / "hydrodyn.txt").read_text()
    assert "quadDrag.drag" in (out / "wecsim.m").read_text()
    assert "Capytaine and fefloat" in (out / "report.html").read_text()


@pytest.mark.parametrize(("name", "words"), [("box", "1 in 2D"), ("heave-plate", "surface.level")])
def test_what_is_no_floating_hull_is_refused(name, words):
    with pytest.raises(fefloat.CaseError, match=words):
        fefloat.coefficients(fefloat.load_example(name))
