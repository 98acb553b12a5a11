"""Viscous flow, in quick forms of the validations."""

import numpy as np
import pytest
from conftest import in_ideal_fluid

import fefloat
from benchmarks import exact
from benchmarks.validation import viscous
from benchmarks.validation.tools import simulate


def test_taylor_green_converges_at_second_order_on_a_moving_mesh():
    assert np.log2(viscous.taylor_green_error(1) / viscous.taylor_green_error(2)) > 1.8


@pytest.mark.parametrize("viscosity", [0.01, 1e4], ids=["laminar", "Stokes"])
def test_couette_flow_gives_the_exact_torque(viscosity):
    disc = {"shape": "disc", "radius": 1, "motion": {"rz": {"speed": 0.1}}}
    case = in_ideal_fluid(
        disc,
        radius=2,
        refine=0.5,
        fluid={"density": 1, "viscosity": viscosity},
        time={"end": 100, "courant": 5},
    )
    assert simulate(case).body("load")[-1, 5] == pytest.approx(
        -0.4 * np.pi * viscosity * 4 / 3, rel=0.01
    )


def test_a_massless_disc_in_stokes_flow_reaches_its_exact_speed():
    # A step is a million times the viscous limit of an explicit scheme.
    disc = {"shape": "disc", "radius": 1, "density": 0}
    case = in_ideal_fluid(
        disc, radius=4, refine=0.6, end=100, gravity=1, fluid={"density": 1, "viscosity": 1000}
    )
    drag = 4 * np.pi * 1000 / (np.log(4) - 15 / 17)
    assert simulate(case).body("velocity")[-1, 1] == pytest.approx(np.pi / drag, rel=0.02)


def test_poiseuille_flow_leaves_as_it_entered():
    probes = [
        {"name": name, "position": [x, 0.1025]} for name, x in (("first", 0.5), ("last", 2.19))
    ]
    case = fefloat.load_example(
        "channel",
        {"body": [], "probe": probes, "fluid.viscosity": 0.05, "mesh.refine": 0.7, "time.end": 2},
    )
    first, last = simulate(case).states[-1].probes.values()
    assert last[1:] == pytest.approx([1.125, 0], abs=0.01)
    assert (first[0] - last[0]) / 1.69 == pytest.approx(8 * 0.05 * 1.5 / 0.41**2, rel=0.02)


def test_an_inlet_without_an_outlet_is_refused():
    with pytest.raises(fefloat.CaseError, match="closed tank"):
        fefloat.Simulation(
            fefloat.load_example("channel", {"domain.boundaries.right": "slip", "mesh.refine": 0.3})
        )


def test_the_steady_drag_in_a_channel():
    _, (drag, _) = viscous.channel_forces(
        0.3, **{"mesh.refine": 0.5, "time.end": 5, "time.courant": 3}
    )
    assert drag[-1] == pytest.approx(5.5795, rel=0.03)


def test_an_oscillating_cylinder_has_its_morison_coefficients():
    assert viscous.morison(**{"mesh.refine": 0.5, "time.end": 10}) == pytest.approx(
        (2.09, 1.45), rel=0.1
    )


@pytest.mark.parametrize("viscosity", [0.3, 0.01])
def test_a_massless_disc_rises_stably(viscosity):
    record, swing = viscous.massless_rise(viscosity, end=3, refine=0.3)
    assert swing < 0.01
    speed = np.interp(
        0.75, record.time, record.body("velocity")[:, 1]
    )  # Within a third of a radius.
    assert speed == pytest.approx(exact.massless_disc_speed(0.75, 0.5, viscosity), rel=0.04)


def test_a_bubble_reaches_its_peak_speed():
    _, _, speed = viscous.bubble_rise(**{"mesh.refine": 0.5, "time.end": 1.2})
    assert speed.max() == pytest.approx(0.2417, rel=0.04)
