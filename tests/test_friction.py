"""Wall laws, the closure, and the choice between them."""

import numpy as np
import pytest
from conftest import in_ideal_fluid, in_water

import fefloat
from benchmarks.validation import damping
from benchmarks.validation.damping import VISCOUS, WATER
from benchmarks.validation.tools import simulate
from fefloat.flow.terms.viscosity import Viscosity
from fefloat.flow.terms.wall_function import RATES, mode_weights

COARSE = {"mesh.refine": 0.4}


def test_the_modes_sum_to_the_root():
    s = 1j * np.geomspace(1 / 30, 5, 50)
    assert abs((mode_weights() / np.add.outer(s, RATES)).sum(axis=1) * s**0.5 - 1).max() < 0.02


@pytest.mark.parametrize("layer", ["resolved", "law"])
def test_a_turning_cylinder_has_stokes_torque(layer):
    keys = {"body.boundary_layer": layer, "mesh.refine": 0.5}
    assert abs(damping.stokes_torque(6e4, **keys) - 1) < 0.03


def test_the_law_displaces_the_outer_flow():
    """Half of Stokes' damping of a cylinder that moves to and fro is the pressure of that."""
    motion = {"x": {"amplitude": 0.001, "period": 1, "phase_deg": 90}}
    disc, time = {"shape": "disc", "radius": 0.1, "motion": motion}, {"end": 4}
    viscous, ideal = (
        damping.first_harmonic(
            simulate(in_ideal_fluid(body, radius=3, fluid=fluid, time=time)), 0, 1, 1
        )
        for body, fluid in ((disc | {"boundary_layer": "law"}, WATER), (disc, {"density": 1000}))
    )
    exact = 4 * np.pi * 0.1 * 1000 * np.sqrt(2 * np.pi * 1e-6 / 2)
    assert (viscous - ideal).real == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize(("roughness", "fit"), [(0, 0.0033), (0.002, 0.0071)])
def test_a_turbulent_layer_has_its_friction_factor(roughness, fit):
    assert damping.friction_factor(2, roughness, **COARSE) == pytest.approx(fit, rel=0.15)


@pytest.mark.parametrize("layer", ["resolved", "law"])
def test_a_light_disc_spins_as_its_layer_allows(layer):
    """With next to no inertia, its speed is the torque over 2π R³ ρ √(ν ω)."""
    disc = {"shape": "disc", "radius": 0.1, "density": 0.1, "boundary_layer": layer}
    torque = {"type": "load", "dof": "rz", "force": 1e-3, "period": 1}
    case = in_ideal_fluid(
        disc,
        radius=1,
        refine=0.5,
        end=4,
        fluid=WATER,
        restraint=[torque],
    )
    record = simulate(case)
    spin = fefloat.fit_harmonic(record.time, record.body("velocities")[:, 5], 1, 2).amplitude
    assert spin == pytest.approx(1e-3 / (2 * np.pi * 1e-3 * np.sqrt(2 * np.pi)), rel=0.04)


def test_diffusion_damps_a_vortex_at_the_exact_rate():
    def vortex(x):
        return np.array([np.sin(x[0]) * np.cos(x[1]), -np.cos(x[0]) * np.sin(x[1])])

    sides = dict.fromkeys(("left", "right", "bottom", "top"), "slip")
    case = fefloat.Case(
        domain={"min": (0, 0), "max": (np.pi, np.pi), "boundaries": sides},
        fluid={"density": 1, "viscosity": 0.001},
        turbulence="spalart-allmaras",
        initial_velocity=lambda x: 0.01 * vortex(x),
        time={"end": 5, "max_step": 0.1},
        mesh={"refine": 3},
    )
    record = simulate(case)
    assert "diffusion" in record.simulation._stepper.flow.model.scheme.terms
    first, *_, last = (state.energy.held["fluid_kinetic"] for state in record.states)
    ambient = 1 + 3 * 27 / (27 + 7.1**3)
    assert np.log(first / last) == pytest.approx(
        4 * 0.001 * ambient * 5, rel=0.05
    )  # First order at walls.


@pytest.mark.parametrize("term", ["diffusion", "viscous stress"])
def test_a_varying_viscosity_takes_energy_by_the_strain_and_not_by_the_spin(term, monkeypatch):
    """In the vortex's core, μ |∇u|² is forty times 2 μ |S|²."""

    def thick(x, y):
        return 1e-6 + 1e-2 * np.exp(-((x - 0.5) ** 2 + (y - 0.45) ** 2) / 0.02)

    def advance(viscosity, _):
        grid = viscosity._fields.grid
        values = thick(*grid.x[grid.corners, :2].mean(axis=1).T)
        viscosity.function.x.array[:] = viscosity.molecular.x.array[:] = values

    def vortex(x):
        (sx, sy), (cx, cy) = np.sin(np.pi * x[:2]), np.cos(np.pi * x[:2])
        return 0.01 * np.array([sx * cy, -cx * sy])

    monkeypatch.setattr(Viscosity, "advance", advance)
    monkeypatch.setattr("fefloat.setup.scheme._friction", lambda *_: (term,))
    sides = dict.fromkeys(("left", "right", "bottom", "top"), "slip")
    case = fefloat.Case(
        domain={"min": (0, 0), "max": (1, 1), "boundaries": sides},
        fluid={"density": 1, "viscosity": 1e-6},
        initial_velocity=vortex,
        time={"end": 0.1, "max_step": 0.005},
        mesh={"max_size": 0.03},
    )
    first, *_, last = (state.energy.held["fluid_kinetic"] for state in simulate(case).states)
    x, y = (np.mgrid[:200, :200] + 0.5) / 200
    strain = 0.01 * np.pi * np.cos(np.pi * x) * np.cos(np.pi * y)
    assert (first - last) / 0.1 == pytest.approx(np.mean(4 * thick(x, y) * strain**2), rel=0.1)


def test_a_round_bilge_separates_and_its_eddies_alone_are_turbulent():
    record, found = damping.forced_roll(0.01, 0.2, **{"mesh.refine": 0.6, "time.end": 4})
    assert found == pytest.approx(0.31, rel=0.3)
    fields = record.simulation._stepper.tank.instruments.at_vertices()
    far = abs(fields["points"][:, 0]) > 0.7
    assert fields["eddy_viscosity"].max() > 1e-5
    assert fields["eddy_viscosity"][far | fields["body"]].max() < 5e-7


@pytest.mark.parametrize(
    ("example", "keys", "layer", "turbulence"),
    [
        ("roll", {}, "resolved: the layer is laminar", "spalart-allmaras"),
        ("roll", {"turbulence": "None"}, "resolved", "none: the case asks for it"),
        ("roll", {"body.roughness": 1e-3}, "mixed: the wall is rough", "spalart-allmaras"),
        ("sphere", VISCOUS, "mixed: the layer is laminar", "spalart-allmaras"),
        ("deepcwind", VISCOUS | {"mooring": None}, "mixed: the layer is turbulent", "spalart"),
        ("oscillating", {}, "resolved", "none: the Reynolds number is about 1e+02"),
        ("channel", {}, "resolved", "none"),
        ("settling", {}, "resolved", "none"),
    ],
)
def test_check_says_what_is_chosen_and_why(example, keys, layer, turbulence):
    report = fefloat.check(fefloat.load_example(example, keys), mesh=False)
    (body,) = report["bodies"].values()
    assert body["boundary_layer"].startswith(layer)
    assert report["turbulence"].startswith(turbulence)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("shape", "height", "viscosity", "is_warned"),
    [
        ("box", 0.03, 0, True),
        ("box", 0.03, 1e-3, False),
        ("box", 0, 0, False),
        ("", 0.03, 0, False),
    ],
)
def test_eddies_in_an_ideal_fluid_get_a_warning(dim, shape, height, viscosity, is_warned):
    size = [0.6, 0.6, 0.2][-dim:]
    keys = {"size": size} if shape else {"semi_axes": size}
    shape = shape or ("ellipse", "ellipsoid")[dim - 2]
    case = in_water(dim, shape=shape, position=[0, 0, height][-dim:], **keys)
    case = case.replace(fluid={"density": 1000, "viscosity": viscosity})
    warnings = fefloat.check(case, mesh=False)["warnings"]
    assert any("depends on the mesh" in warning for warning in warnings) == is_warned
