"""The mesh that follows the surface, and its hand-over to the captured one."""

import numpy as np
import pytest
from conftest import EXAMPLES, cli, in_water
from test_restart import assert_same, interrupt

import fefloat
from benchmarks.validation import fitted, seas, waves
from benchmarks.validation.tools import height, simulate
from fefloat.arrays import rotation_matrix, skew
from fefloat.mesh.moving import harmonic
from fefloat.mesh.moving.motion import Placement
from fefloat.setup.water import still_water

WATER = {"density": 1000, "viscosity": 1e-3}
FLARED = [[-0.1, -0.2], [0.1, -0.2], [0.25, 0.02], [0.3, 0.3], [-0.4, 0.3]]
LEGS = [
    {"ends": [[-0.3, 0, -0.3], [-0.2, 0, 0.3]], "diameter": 0.25},
    {"ends": [[0.3, 0, -0.3], [0.2, 0, 0.3]], "diameter": 0.25},
    {"ends": [[-0.3, 0, 0.25], [0.3, 0, 0.25]], "diameter": 0.15},
]
HULLS = {
    "flared, with a knuckle": (2, [], {"shape": "polygon", "points": FLARED}),
    "disc": (2, [], {"shape": "disc", "radius": 0.3}),
    "tilted creases": (
        3,
        [],
        {"shape": "box", "size": [0.8, 0.5, 0.5], "rotation_deg": [8, 5, 20]},
    ),
    "two legs": (3, ["y"], {"member": LEGS}),
    "a faceted ship": (3, ["y"], {"file": EXAMPLES / "wigley.stl", "scale": 0.8, "refine": 0.7}),
}


def placed(flow, time):
    """With the body sinking and trimming at steady rates, under a level surface."""
    dim = flow.grid.dim
    spin, velocity = 0.02 * np.eye(3)[4 - dim], -0.025 * np.eye(3)[dim - 1]
    start = flow.motion._walls["Body 0"].start
    is_round = flow.model.hulls[0].is_round
    frame = start.frame if is_round else rotation_matrix(time * spin) @ start.frame
    placement = Placement(
        start.origin + time * velocity, frame, velocity, skew(spin) * (not is_round)
    )
    flow.place(0, {"Body 0": placement})
    return placement


@pytest.mark.parametrize("fluid", [{"density": 1000}, WATER], ids=["ideal", "with layers"])
@pytest.mark.parametrize(("dim", "symmetry", "body"), HULLS.values(), ids=HULLS)
def test_a_waterline_slides_on_the_true_skin(dim, symmetry, body, fluid):
    case = in_water(dim, symmetry, **body).replace(fluid=fluid)
    tank = fefloat.Simulation(case)._stepper.tank
    flow, (solid,), water = tank.flow, tank.setup.geometry.solids, still_water(case)
    grid, rows = flow.grid, flow.grid.nodes_of(flow.grid.pressure_space)
    on_hull = rows[grid.dofs_on(grid.pressure_space, grid.patches["Body 0"])]

    def lift_and_misses(time):
        at = placed(flow, time)
        exact = 9.81 * water.load(water.lifts(solid, (at.origin, at.frame))[1:], at.origin)
        misses = solid.distances((grid.x[on_hull] - at.origin) @ at.frame)
        return flow.surface._hulls.load()[0] * flow.model.moves, exact, misses.max()

    at_rest, exact_at_rest, misses_at_rest = lift_and_misses(0)
    assert at_rest == pytest.approx(
        exact_at_rest * flow.model.moves, abs=1e-9 * exact_at_rest.max()
    )
    for time in (-1, 1):
        load, exact, misses = lift_and_misses(time)
        gained = abs(exact - exact_at_rest).max()
        assert load == pytest.approx(exact * flow.model.moves, abs=0.005 * gained)
        assert (
            misses
            < 2 * misses_at_rest + 0.02 * case.mesh.refine * solid.area ** (1 / (dim - 1)) / 6
        )
        assert flow.motion.quality() > 0.3
        assert grid.x[flow.motion.top.rows, dim - 1] == pytest.approx(0, abs=1e-12)

    velocity, before = flow.motion.velocity.x.array.reshape(-1, dim).copy(), grid.x.copy()
    placed(flow, 1 + 1e-5)
    moved = (grid.x - before)[grid.nodes_of(grid.geometry_space), :dim] / 1e-5
    assert moved == pytest.approx(velocity, abs=1e-3 * abs(velocity).max())


def test_sloshing_keeps_its_water_with_no_correction():
    states = simulate(waves.basin(6, amplitude=0.04, wavelength=2)).states
    assert states[-1].captured_from is None
    assert not any(state.health.volume_correction for state in states)
    assert max(abs(state.volume_drift) for state in states) < 1e-6


def test_the_shortest_waves_set_no_step():
    """The cells' own waves are ten times too quick for it."""
    case = waves.basin(30, amplitude=0.002, wavelength=0.5)
    case = case.replace(mesh={"surface_size": 0.02}, time={"end": 30, "max_step": 0.5})
    record = simulate(case)
    assert record.states[-1].steps < 80
    assert abs(record.gauges()[0, -10:]).max() < 1e-4


@pytest.mark.quick
def test_a_standing_waves_period_is_of_second_order():
    refines = np.array([1, 1.5, 2.25])
    assert fitted.order(refines, [waves.standing_wave(2, each)[0] for each in refines]) > 1.8


def test_a_sections_added_mass_and_damping_are_of_second_order():
    coarse, fine = (fitted.section_reaction(refine) - (1 + 1j) for refine in (0.5, 1))
    assert abs(fine.real) < min(abs(coarse.real) / 2**1.8, 0.01)
    assert abs(fine.imag) < min(abs(coarse.imag) / 2**1.8, 0.01)


def test_the_piles_force_is_of_second_order():
    coarse, fine = (abs(fitted.pile_ratio(refine, periods=3) - 1) for refine in (0.7, 1))
    assert fine < min(coarse * 0.7**1.8, 0.015)


def test_multigrid_moves_a_large_mesh_as_the_factors_move_a_small_one(monkeypatch):
    case = fitted.buoy().replace(time={"end": 3}, mesh={"refine": 0.7})
    factored = simulate(case).body("load")
    monkeypatch.setitem(harmonic.MOST_FACTORED, 3, 0)
    assert simulate(case).body("load") == pytest.approx(factored, abs=1e-5 * np.ptp(factored[:, 0]))


@pytest.mark.parametrize("current", [-0.25, 1.5])
def test_waves_keep_their_height_in_a_current(current):
    stream = {"height": 0.04, "period": 1.2, "current": current}
    record = simulate(seas.flume_of(12, stream, np.array([5.0]), 18 if current < 0 else 9))
    assert record.states[-1].captured_from is None
    assert height(record.time, record.gauges()[0], 1.2, 2) == pytest.approx(0.04, rel=0.04)


def test_a_massless_body_on_a_spring_stays_stable_and_has_the_added_mass_of_an_impulse():
    spring = {"type": "spring", "dof": "y", "stiffness": 300, "rest": -1.0}
    keys = {"body.mass": 0, "body.free": ["x", "y"], "restraint": [spring], "time.end": 3}
    case = fefloat.load_example("box", keys | {"waves.height": 0.004})
    record = simulate(case)
    assert record.states[-1].captured_from is None
    assert abs(record.body()[:, 1]).max() < 0.01
    sunk = fefloat.load_example("box", keys | {"body.position": [4, record.body()[40, 1]]})
    exact = np.diag(fefloat.added_mass(sunk).matrix)[:2]
    assert np.diag(record.states[40].added_mass) == pytest.approx(exact, rel=0.02)


def test_a_matched_zone_of_half_a_wavelength_does_what_a_wide_one_does():
    narrow, wide = (fitted.section_reaction(1, zone_length=length) for length in (60, 180))
    assert [narrow.real, narrow.imag] == pytest.approx([wide.real, wide.imag], rel=0.01)


def test_a_probe_reads_still_air_over_the_water_and_nothing_in_a_dry_hull():
    places = {"air": [2, 0.1], "hull": [4, 0.05], "water": [2, -1e-4]}
    probes = [{"name": name, "position": place} for name, place in places.items()]
    read = fefloat.Simulation(fefloat.load_example("box", {"probe": probes})).state.probes
    assert read["air"] == pytest.approx([-0.981, 0, 0])
    assert read["water"][0] == pytest.approx(0.981, rel=0.01)
    assert read["hull"] is None


CUP = [[-0.3, -0.1], [-0.25, -0.1], [-0.25, 0.1], [0.25, 0.1], [0.25, -0.1], [0.3, -0.1]]
CUP += [[0.3, 0.15], [-0.3, 0.15]]
WALL = np.array([[0.02, 0.1], [0.25, 0.1], [0.25, -0.1], [0.3, -0.1], [0.3, 0.15], [0.02, 0.15]])
VENTED = [
    {"name": name, "shape": "polygon", "points": WALL * [sign, 1], "position": [4, 0], "free": []}
    for name, sign in (("fore", -1), ("aft", 1))
]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"surface.tension": 0.07}, "has a tension"),
        ({"air.density": 500}, "air is heavy"),
        ({"body.position": [4, 0.15]}, "starts out of the water"),
        ({"body.position": [4, -0.1]}, "starts awash"),
        (
            {"body": [{"shape": "polygon", "points": CUP, "position": [4, 0], "density": 500}]},
            "shuts in air",
        ),
        ({"body": VENTED}, "shuts in air"),
        ({"domain.floor": [[0, -0.4], [6, -0.4], [8, 0.1]]}, "beach"),
        ({"mesh.remesh": False}, "mesh.remesh"),
    ],
)
def test_a_case_that_needs_air_is_captured_from_the_start(overrides, words):
    overrides = overrides | {"mesh.refine": 0.4}
    assert fefloat.Simulation(fefloat.load_example("box", overrides)).state.captured_from == 0
    with pytest.raises(fefloat.CaseError, match=f"surface.model = .*{words}"):
        fefloat.Simulation(fefloat.load_example("box", overrides | {"surface.model": "fitted"}))


def test_a_hand_over_leaves_no_jump_in_the_loads():
    case = fefloat.load_example(
        "box", {"time.end": 6.5, "domain.max": [5, 0.3], "body.position": [2, 0]}
    )
    changed = fitted.handed_over(case, 6)
    assert changed.states[-1].captured_from == pytest.approx(6, abs=0.03)
    assert fitted.jump(changed, simulate(case)) < 0.05
    assert not changed.states[-1].energy.warnings()


SINKING = {"body.density": 1300, "body.position": [0, 0], "time.end": 0.5, "mesh.refine": 0.5}


def test_a_deck_that_goes_under_hands_over_and_the_run_says_so(tmp_path):
    settings = [f"--set={key}={value}" for key, value in SINKING.items()]
    done = cli("run", EXAMPLES / "decay.toml", "--out", tmp_path / "out", *settings)
    summary = fefloat.load_results(tmp_path / "out").summary
    assert summary["finished"]
    assert 0.05 < summary["captured_from"] < 0.45
    assert "the surface is captured, since" in done.stdout
    assert "the surface is captured, since" in (tmp_path / "out" / "report.html").read_text()
    with pytest.raises(fefloat.RunError, match=r"cannot follow the surface.*surface\.model"):
        simulate(fefloat.load_example("decay", SINKING | {"surface.model": "fitted"}))


def test_a_new_mesh_that_cannot_be_made_is_the_reason_for_a_hand_over(monkeypatch):
    def fail(*_):
        raise fefloat.RunError("gmsh failed")

    monkeypatch.setattr("fefloat.simulation.course.FITTED_QUALITY", 2.0)
    monkeypatch.setattr("fefloat.simulation.tank.Tank.remeshed", fail)
    last = simulate(fefloat.load_example("decay", {"time.end": 0.02})).states[-1]
    assert last.captured_for == "no new mesh could be made to follow it"
    assert last.time == pytest.approx(0.02)


def test_a_crest_that_meets_a_deck_from_below_hands_over():
    def captured_for(gap):
        table = [[-0.02, -0.1], [0.02, -0.1], [0.02, 0.1], [0.1, 0.1], [0.1, gap], [0.2, gap]]
        table += [[0.2, 0.2], [-0.02, 0.2]]
        body = {"shape": "polygon", "points": table, "position": [0.1, 0], "free": []}
        case = waves.basin(0.7, 0.6, amplitude=-0.02, wavelength=2).replace(body=[body])
        return simulate(case).states[-1].captured_for

    assert "from below" in captured_for(0.005)
    assert not captured_for(0.05)


def test_a_dry_keel_hands_over_before_it_enters_the_water():
    """A proa sinks at a steady 2 cm/s. The V of its outrigger starts 1 cm above the water."""
    hull = [[-0.3, -0.1], [-0.1, -0.1], [-0.1, 0.15], [0.2, 0.15], [0.25, 0.01], [0.3, 0.15]]
    sinking = {"y": {"amplitude": 0.4 / np.pi, "period": 40, "phase_deg": 180}}
    points = [*hull, [0.3, 0.2], [-0.3, 0.2]]
    proa = {"shape": "polygon", "points": points, "free": [], "motion": sinking}
    last = simulate(in_water(2, **proa).replace(time={"end": 0.7, "max_step": 0.02})).states[-1]
    assert "from below" in last.captured_for
    assert last.captured_from == pytest.approx(0.5, abs=0.06)


def test_a_wave_that_is_about_to_break_hands_over():
    last = simulate(waves.basin(0.9, 0.6, amplitude=0.14, wavelength=1)).states[-1]
    assert 0 < last.captured_from < 0.9
    assert not last.energy.warnings()


@pytest.mark.parametrize(
    ("width", "slope", "in_waves", "is_breaking"),
    [
        (0.005, 0.9, False, False),
        (0.005, 1.5, False, True),
        (0.005, 1.5, True, False),
        (0.005, 2.5, True, True),
        (0.02, 1.5, True, True),
    ],
)
def test_only_a_low_bore_in_waves_may_be_steeper_than_45_degrees(
    width, slope, in_waves, is_breaking
):
    """A step in the surface, across one facet. The waves are 1 m long."""
    case = waves.basin(1).replace(domain={"min": [0, -0.5], "max": [4, 0.3]})
    case = case.replace(waves={"height": 0.01, "period": 0.8} if in_waves else None)
    flow = fefloat.Simulation(case)._stepper.flow
    x = flow.grid.x
    left, right = np.sort(x[flow.surface.shape._own_corners[0], 0])
    x[:, 0] *= width / (right - left)
    x[:, 1] += slope * np.clip(x[:, 0] - left * width / (right - left), 0, width)
    assert flow.surface.shape.steepest() == pytest.approx(slope)
    assert flow.surface.is_breaking() == is_breaking


@pytest.mark.parametrize("is_after", [False, True])
def test_a_run_resumes_exactly_on_either_side_of_a_hand_over(tmp_path, is_after):
    case = fefloat.load_example("decay", SINKING)
    unbroken = fefloat.run(case, tmp_path / "whole")
    interrupt(
        case, tmp_path / "out", lambda state: state.captured_from if is_after else state.steps == 6
    )
    resumed = fefloat.run(case, tmp_path / "out", resume=True)
    assert resumed.summary["captured_from"] == unbroken.summary["captured_from"]
    assert_same(resumed, unbroken)
