"""The open sea, currents, floors and the tables that describe waves."""

import numpy as np
import pytest
from mpi4py import MPI

import fefloat
from benchmarks import exact
from benchmarks.validation import ocean, offshore, seas
from benchmarks.validation.tools import simulate
from benchmarks.validation.waves import split
from fefloat.case.read import case_text
from fefloat.setup.preparation import Setup
from fefloat.setup.water import site_of
from fefloat.waves.paddles import transfer
from fefloat.waves.spectra import linear_sea

BUOY = {"shape": "ellipse", "semi_axes": [4, 2], "density": 500}
SEA = {"sea": {"depth": 30}, "body": [BUOY], "time": {"end": 10}}
WAVES = {"height": 1, "period": 6}


def set_up(**tables):
    return Setup.of(fefloat.Case.from_table(SEA | tables), MPI.COMM_SELF)


@pytest.mark.parametrize(("heading", "current"), [(0, 0), (180, 1)])
def test_a_wave_has_its_height_and_phase_at_the_origin(heading, current):
    waves = {"height": 3, "period": 10, "heading_deg": heading}
    error, lag = ocean.at_the_origin(2, waves, sea={"depth": 60, "current": current})
    assert abs(error) < 0.02
    assert abs(lag) < 3


def test_an_oblique_wave_crosses_an_oblique_current():
    sea = {"depth": 60, "current": 1.5, "current_heading_deg": 100}
    waves = {"height": 1, "period": 10, "heading_deg": 30}
    probe = [{"name": "p", "position": [0, 0, -8]}]
    record = simulate(ocean.empty_sea(3, 20, waves, sea=sea, probe=probe, mesh={"refine": 0.5}))
    fit = fefloat.fit_harmonic(record.time, record.gauges()[0], 10, 1)
    assert fit.amplitude == pytest.approx(0.5, rel=0.1)
    assert abs(fit.phase) < 0.15
    ux, uy = (
        fefloat.fit_harmonic(record.time, [s.probes["p"][n] for s in record.states], 10, 1)
        for n in (1, 2)
    )
    assert np.degrees(np.arctan2(uy.amplitude, ux.amplitude)) == pytest.approx(30, abs=3)
    assert ux.mean + 1j * uy.mean == pytest.approx(1.5 * np.exp(1j * np.radians(100)), abs=0.03)


def test_a_new_mesh_leaves_the_corners_of_the_zones_near_the_incident_wave():
    ball = {"shape": "sphere", "radius": 8, "position": [0, 0, -25], "density": 1025}
    keys = {"waves": {"height": 4, "period": 8}, "fluid": {"viscosity": 0}, "time": {"end": 20}}
    sea = {"depth": 60, "symmetry": ["y"]}
    simulation = fefloat.Simulation(fefloat.Case(sea=sea, body=[ball], **keys))
    course = simulation._stepper._course

    def departure():
        incident, top = course.setup.basin.incident, course.flow.motion.top
        places = course.flow.grid.x[top.rows, :2]
        is_far = (abs(places) > 0.7 * places[:, 1].max()).all(axis=1)
        return abs(top.heights - incident.elevation(places, simulation.state.time))[is_far].max()

    while simulation.state.time < 12:
        simulation.step()
    course._remesh()
    assert max(departure() for _ in zip(range(4), simulation, strict=False)) < 0.15 * 2


def test_a_current_alone_makes_no_wave():
    at_sea = ocean.empty_sea(2, 20, None, sea={"depth": 60, "current": 2})
    in_a_tank = seas.flume_of(4, {"current": 0.3}, np.array([1.0, 2.0]), 2)
    assert abs(simulate(at_sea).gauges()).max() < 1e-4 * 60
    assert abs(simulate(in_a_tank).gauges()).max() < 1e-4 * 0.4


def test_the_box_follows_a_body_that_is_towed_out_of_it(tmp_path):
    """Towing through still water and holding in a current are the same flow."""
    keys = {
        "fluid": {"viscosity": 0},
        "mesh": {"refine": 0.5},
        "time": {"end": 30, "max_step": 0.08},
    }
    box = {"depth": 30, "size": [90], "zone_length": 25}
    hull = {"shape": "ellipse", "semi_axes": [4, 1], "position": [0, -4.5], "wall": "slip"}
    towed = hull | {"motion": {"x": {"speed": -3}}}
    gauge = [{"name": "behind", "position": [10]}]
    moving = simulate(fefloat.Case(sea=box, body=[towed], gauge=gauge, **keys))
    held = simulate(fefloat.Case(sea=box | {"current": 3}, body=[hull | {"free": []}], **keys))
    assert moving.body()[-1, 0] == pytest.approx(-90)
    assert moving.states[-1].remeshes == 0
    assert moving.gauges()[0, -1] == 0
    drags = [each.body("load")[each.time > 15, 0].mean() for each in (moving, held)]
    assert drags[0] == pytest.approx(drags[1], rel=0.05)
    assert drags[0] > 200


def test_a_body_that_leaves_a_held_one_for_the_zone_ends_the_run():
    bodies = [
        BUOY | {"free": []},
        BUOY | {"name": "boat", "position": [12, 0], "motion": {"x": {"speed": 2}}},
    ]
    case = fefloat.Case(
        sea={"depth": 30},
        fluid={"viscosity": 0},
        body=bodies,
        time={"end": 30},
        mesh={"refine": 0.3},
    )
    with pytest.raises(fefloat.RunError, match=r"'boat' has drifted into the relax.*sea\.size"):
        simulate(case)


def test_rising_waves_leave_a_free_body_with_no_drift():
    record = simulate(
        offshore.at_sea(30, BUOY, {"height": 0.05, "period": 8}, 3, mesh={"refine": 0.5})
    )
    fit = fefloat.fit_harmonic(record.time, record.body()[:, 0], 8, 2)
    assert abs(fit.drift) < 0.03 * fit.amplitude * 2 * np.pi / 8


@pytest.mark.parametrize("shape", ["disc", pytest.param("sphere", marks=pytest.mark.long)])
def test_rising_waves_do_not_spin_a_round_body_in_an_ideal_fluid(shape):
    case = fefloat.Case(
        sea={"depth": 12} | ({"symmetry": ["y"]} if shape == "sphere" else {}),
        fluid={"viscosity": 0},
        air={"viscosity": 0},
        waves={"height": 0.3, "period": 4},
        body=[{"shape": shape, "radius": 1.5, "density": 512.5}],
        time={"end": 9},
        mesh={"refine": 0.6},
    )
    (body,) = simulate(case).states[-1].bodies.values()
    water = 0.15 * (2 * np.pi / 4) ** 3 / 9.81  # The rate at which its surface tilts.
    assert abs(np.array(body.angular_velocity)).max() < 0.02 * water


def test_a_spectrum_does_not_repeat_within_the_run():
    waves = {"theory": "jonswap", "height": 1, "period": 6}
    setup = set_up(waves=waves, time={"end": 3000})
    sea = linear_sea(setup.case.waves, site_of(setup.case), 3000)
    lags = np.arange(60, 3000, 0.25)
    energies = abs(sea.amplitudes) ** 2
    likeness = abs(np.exp(1j * np.outer(lags, sea.frequencies)) @ energies) / energies.sum()
    assert likeness.max() < 0.6
    (warning,) = (
        w
        for w in set_up(waves=waves | {"repeats": True}, time={"end": 3000}).warnings()
        if "repeats" in w
    )
    assert "waves.repeats = false" in warning


@pytest.mark.long
def test_a_held_section_feels_maruos_drift_force():
    found, implied = offshore.drift_and_reflection(4.5, mesh={"refine": 0.7})
    assert found == pytest.approx(implied, rel=0.1)


@pytest.mark.long
def test_a_record_is_reproduced():
    assert ocean.reproduced(2, 6)[2] < 0.08


@pytest.mark.quick
def test_a_sea_fills_in_water_and_air_and_its_saved_case_is_the_same(tmp_path):
    filled = set_up(waves=WAVES, fluid={"Density": 1000}).filled
    assert (filled.dim, filled.level, filled.fluid.density) == (2, 0, 1000)
    assert filled.fluid.viscosity == pytest.approx(1.2e-3, rel=0.1)
    (tmp_path / "case.toml").write_text(text := case_text(filled))
    assert "[domain" not in text
    assert Setup.of(fefloat.load_case(tmp_path / "case.toml"), MPI.COMM_SELF).filled == filled
    assert not set_up(fluid={"viscosity": 0}).case.viscous


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"domain": {"min": [0, 0], "max": [1, 1]}}, ["domain", "[sea]"]),
        ({"sea": None}, ["domain is missing", "[sea]"]),
        ({"surface": {"level": 1}}, ["surface.level", "must be 0"]),
        ({"waves": WAVES | {"heading_deg": 30}}, ["waves.heading_deg = 30", "0 or 180"]),
        ({"waves": WAVES | {"maker": "flap"}}, ["waves.maker", "tank"]),
        ({"waves": WAVES | {"current": 1}}, ["waves.current", "sea.current"]),
        ({"waves": WAVES | {"spreading": 5}}, ["waves.spreading", "spectrum"]),
        ({"waves": {"height": 1}}, ["waves.period", "missing"]),
        ({"waves": WAVES, "sea": {"depth": 30, "current": -4}}, ["sea.current", "blocks"]),
        ({"waves": WAVES, "sea": {"depth": 30, "symmetry": ["x"]}}, ["heading_deg", "mirror"]),
        ({"waves": WAVES, "sea": {"depth": 30, "size": [12]}}, ["sea.size", "Enlarge"]),
        ({"sea": {"depth": 1.5}}, ["position", "bottom"]),
        ({"probe": [{"name": "p", "body": "boy", "position": [0, 0]}]}, ["probe.p.body", "'body'"]),
        ({"probe": [{"name": "p", "body": "body", "position": [0, 0]}]}, ["position", "inside"]),
    ],
)
def test_bad_input_is_named(tables, words):
    with pytest.raises(fefloat.CaseError) as error:
        set_up(**tables)
    assert all(word in str(error.value) for word in words), error.value


def components(path, **waves):
    return set_up(waves={"spectrum": path} | waves).basin.incident.theory


def test_a_spectrum_has_its_height_however_it_is_saved(tmp_path):
    frequencies = np.linspace(0.05, 0.25, 41)
    densities = 2 * np.exp(-(((frequencies - 0.125) / 0.02) ** 2))
    rows = [f"{f:.4f},{s:.6f}" for f, s in zip(frequencies, densities, strict=True)]
    (plain := tmp_path / "plain.csv").write_text("\n".join(rows))
    german = "\r\n".join(
        ["f [Hz];S [m²/Hz]", *(r.replace(",", ";").replace(".", ",") for r in rows[::-1])]
    )
    (saved := tmp_path / "saved.csv").write_text(german, "utf-16")
    sea = components(plain)
    assert np.sum(abs(sea.amplitudes) ** 2) / 2 == pytest.approx(0.04 * np.pi**0.5, rel=0.005)
    assert sea.frequencies[abs(sea.amplitudes).argmax()] == pytest.approx(np.pi / 4, rel=0.03)
    assert components(saved).amplitudes == pytest.approx(sea.amplitudes)
    doubled = components(plain, height=8 * (0.04 * np.pi**0.5) ** 0.5)
    assert doubled.amplitudes == pytest.approx(2 * sea.amplitudes, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("omega [rpf],S\n1,1\n2,1\n3,0", "'rpf'"),
        ("0.1,1\n0.2,-1\n0.3,0", "line 2"),
        ("0.1,1\n0.3,1\n0.2,0", "line 3"),
        ("0.1,0\n0.2,0\n0.3,0", "no waves"),
    ],
)
def test_a_bad_spectrum_is_named(tmp_path, text, words):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(fefloat.CaseError, match=words):
        components(tmp_path / "s.csv")


@pytest.mark.parametrize("spreading", [2, 20])
def test_a_spread_sea_has_the_mean_direction_and_the_width_of_its_law(spreading):
    waves = {"theory": "jonswap", "height": 2, "period": 8, "heading_deg": 50}
    sea = set_up(body=[], waves=waves | {"spreading": spreading}).basin.incident.theory
    mean = np.average(sea.directions @ [1, 1j], weights=abs(sea.amplitudes) ** 2)
    assert np.degrees(np.angle(mean)) == pytest.approx(50, abs=2)
    assert abs(mean) == pytest.approx(spreading / (spreading + 1), abs=0.02)


def test_a_group_focuses_along_its_heading():
    group = {"theory": "focused", "height": 2, "period": 8, "focus_position": 40, "focus_time": 30}
    incident = set_up(body=[], waves=group | {"heading_deg": 90, "spreading": 5}).basin.incident
    assert incident(np.array([[0.0, 40, 0]]), 30).height == pytest.approx([1], rel=1e-5)


def test_a_raised_flap_makes_its_height():
    k, places = exact.wavenumber(1.0, 0.4), 1.5 + 0.18 * np.arange(4)
    z = np.linspace(0.25, 0.4, 2001)
    swept = np.trapezoid((z - 0.25) / 0.15 * np.cosh(k * z), z)
    gain = 4 * k * np.sinh(0.4 * k) * swept / (np.sinh(0.8 * k) + 0.8 * k)
    assert transfer(np.array(k), 0.4, 0.25) == pytest.approx(gain, rel=1e-5)
    waves = {"height": 0.02, "period": 1, "maker": "flap", "hinge_height": 0.25}
    record = simulate(seas.flume_of(4.5, waves, places, 7))
    assert split(record, places)[0] == pytest.approx(0.01, rel=0.05)


def test_waves_shoal_on_a_slope_as_their_energy_flux_says():
    def group_speed(depth):
        k = exact.wavenumber(1.5, depth)
        return (0.5 + k * depth / np.sinh(2 * k * depth)) / k

    floor = {"domain.floor": [[1, -0.4], [5, -0.12]], "mesh.refine": 0.6}
    record = simulate(
        seas.flume_of(10, {"height": 0.002, "period": 1.5}, np.array([5.5, 5.9]), 13, **floor)
    )
    found = np.mean([fefloat.fit_harmonic(record.time, g, 1.5).amplitude for g in record.gauges()])
    assert found == pytest.approx(0.001 * (group_speed(0.4) / group_speed(0.12)) ** 0.5, rel=0.05)


@pytest.mark.parametrize("dim", [2, 3])
def test_still_water_over_a_bar_and_a_beach_has_its_volume_and_stays_still(dim):
    floor = [[0.5, -1], [1, -0.6], [1.5, -1], [2, -1], [4, 0.2]]
    low, high = ([0, -1], [4, 0.5]) if dim == 2 else ([0, 0, -1], [4, 1, 0.5])
    case = fefloat.Case(
        domain={"min": low, "max": high, "floor": floor},
        fluid={"density": 1000},
        air={"density": 1},
        surface={"level": 0},
        time={"end": 0.2},
        mesh={"refine": 0.4},
    )
    record = simulate(case)
    assert record.states[-1].water_volume == pytest.approx(2 - 0.2 + 5 / 6, rel=0.003)
    assert abs(record.simulation.velocity.x.array).max() < 1e-9


@pytest.mark.parametrize(
    ("floor", "words"),
    [
        ([[1, 0.1], [2, 0.3]], "left end"),
        ([[2, -0.4], [1, -0.2]], "rising x"),
        ([[1, -0.4], [2, -0.5]], "height of -0.5"),
        ([[3, -0.4], [4, -0.05], [5, -0.4]], "gap at its bottom"),
    ],
)
def test_a_bad_floor_is_named(floor, words):
    with pytest.raises(fefloat.CaseError, match=words):
        fefloat.check(fefloat.load_example("box", {"domain.floor": floor}), mesh=False)
