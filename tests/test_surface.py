"""Water and air."""

import numpy as np
import pytest

import fefloat
from benchmarks.validation import seas, violent, waves
from benchmarks.validation.tools import gauges_at, height, simulate
from fefloat.clock import Step
from fefloat.setup import surface


@pytest.fixture(params=["fitted", "captured"])
def each_surface(request, monkeypatch):
    if request.param == "captured":
        monkeypatch.setattr(surface, "reasons_to_capture", lambda *_: iter(["it is tested"]))


@pytest.mark.quick
def test_still_water_stays_still_and_hydrostatic(each_surface):
    simulation = fefloat.Simulation(
        waves.basin(1).replace(probe=[fefloat.Probe(name="deep", position=(0.3, -0.4))])
    )
    for state in simulation:
        assert abs(simulation.velocity.x.array).max() < 1e-8
        assert state.probes["deep"][0] == pytest.approx(1000 * 9.81 * 0.4)
        assert state.gauges["wall"] == pytest.approx(0, abs=1e-9)


@pytest.mark.quick
def test_a_standing_wave_keeps_its_period_and_height(each_surface):
    period, loss = waves.standing_wave(4)
    assert abs(period) < 0.005
    assert abs(loss) < 0.005


@pytest.mark.parametrize(
    "ends",
    [
        {},
        {"waves.maker": "flap", "waves.absorber": "active"},
        {"waves.maker": "relaxation", "waves.zone_length": 1.8},
    ],
)
def test_a_flume_makes_and_absorbs_its_waves(ends, each_surface):
    made, reflected = waves.empty_flume(1.9, **{"domain.max": [5.5, 0.2], "time.end": 11, **ends})
    assert made == pytest.approx(1, abs=0.04)
    assert reflected < 0.05


def test_a_running_wave_keeps_its_height():
    near = np.linspace(0.8, 1.77, 4, endpoint=False)
    flume = {"body": [], "gauge": gauges_at([*near, *near + 2.9])}
    record = simulate(fefloat.load_example("box", flume))
    first, _ = waves.split(record, near, slice(4), cycles=2)
    later, _ = waves.split(record, near + 2.9, slice(4, 8), cycles=2)
    assert later == pytest.approx(first, rel=0.02)


def test_impulse_problems_that_take_turns_give_the_direct_solvers_motion():
    tilted = {"body.position": [4, 0.03], "body.rotation_deg": 10, "mesh.refine": 0.4}
    tilted["time"] = {"end": 0.6, "max_step": 0.008}
    usual, exact = (
        simulate(fefloat.load_example("box", tilted | {"solver": solver}))
        for solver in ({}, {"pressure": "direct", "tolerance": 1e-12})
    )
    assert usual.body() == pytest.approx(exact.body(), abs=1e-4)
    for ours, theirs in zip(usual.states, exact.states, strict=True):
        assert np.diag(ours.added_mass) == pytest.approx(np.diag(theirs.added_mass), rel=1e-3)


def test_waves_drive_a_return_flow_at_every_depth():
    shallow, deep, exact = waves.return_flow(height=0.07, period=0.95, depth=0.3, periods=14)
    assert [shallow, deep] == pytest.approx([exact, exact], rel=0.2)


def test_the_maker_absorbs_what_a_wall_reflects():
    # The tank is one wavelength long, so without absorption the waves would grow without bound.
    wall = {
        "domain.max": [1.936, 0.2],
        "body": [],
        "gauge": gauges_at([1.936]),
        "waves.absorber": "none",
        "waves.height": 0.01,
    }
    record = simulate(fefloat.load_example("box", {**wall, "mesh.refine": 0.6}))
    assert height(record.time, record.gauges()[0], 1.2) == pytest.approx(0.02, rel=0.1)


def test_a_piston_follows_a_signal(tmp_path):
    times = np.linspace(0, 1, 101)
    np.savetxt(
        tmp_path / "stroke.csv",
        np.column_stack([times, 0.02 * np.sin(3 * times) ** 2]),
        delimiter=";",
        header="t;x",
    )
    signal = {
        "waves": {"signal": tmp_path / "stroke.csv", "period": 1.0},
        "time.end": 1,
        "mesh.refine": 0.3,
        "body": [],
    }
    record = simulate(
        fefloat.load_example("box", signal), lambda run: lambda: run.mesh.geometry.x[:, 0].min()
    )
    assert record.extras == pytest.approx(0.02 * np.sin(3 * record.time) ** 2, abs=1e-7)


def test_a_group_focuses_where_and_when_it_should():
    group = {
        "theory": "focused",
        "height": 0.02,
        "period": 1.2,
        "focus_position": 2,
        "focus_time": 6,
    }
    record = simulate(seas.flume_of(5, group, np.array([2.0]), 7, **{"mesh.refine": 0.6}))
    assert record.gauges().max() == pytest.approx(0.01, rel=0.08)
    assert record.time[record.gauges().argmax()] == pytest.approx(6, abs=0.05 * 1.2)


def test_a_current_stretches_a_stokes_wave(each_surface):
    stokes = {"theory": "stokes", "height": 0.03, "period": 1.0, "current": 0.2}
    case = seas.flume_of(5.5, stokes, np.array([2.4, 2.9]), 7)
    record = simulate(case.replace(probe=[fefloat.Probe(name="deep", position=(2.6, -0.3))]))
    first, second = (
        fefloat.fit_harmonic(record.time, row, 1.0, cycles=2) for row in record.gauges()
    )
    k = (second.phase - first.phase) % (2 * np.pi) / 0.5
    assert np.sqrt(9.81 * k * np.tanh(0.4 * k)) + 0.2 * k == pytest.approx(2 * np.pi, rel=0.02)
    assert 2 * first.amplitude == pytest.approx(0.03, rel=0.05)
    speed = [state.probes["deep"][1] for state in record.states]
    assert fefloat.fit_harmonic(record.time, speed, 1.0).mean == pytest.approx(0.2, rel=0.03)


def test_rens_box_heaves_as_measured(each_surface):
    record = simulate(fefloat.load_example("box", {"time.end": 10}))
    assert height(record.time, record.body()[:, 1], 1.2) == pytest.approx(0.050, rel=0.15)
    assert record.volume_correction < 1e-4


def test_a_model_and_its_full_scale_twin_agree(each_surface):
    def run(scale):
        box = {
            "shape": "box",
            "size": scale * np.array([0.3, 0.2]),
            "position": [scale, 0],
            "density": 400,
        }
        sea = {"height": 0.05 * scale, "period": scale**0.5}
        tank = {"min": [0, -0.4 * scale], "max": [4 * scale, 0.3 * scale]}
        record = simulate(
            fefloat.load_example(
                "box",
                {
                    "body": [box],
                    "waves": sea,
                    "domain": tank,
                    "time.end": 1.5 * scale**0.5,
                    "mesh.refine": 0.4,
                },
            )
        )
        return record.body()[:, [0, 1, 5]] / [scale, scale, 1]

    assert run(100) == pytest.approx(run(1), abs=1e-6)


@pytest.mark.parametrize("density", [500, 10])
def test_a_disc_enters_the_water(density):
    record = simulate(fefloat.load_example("drop", {"body.density": density, "time.end": 1.5}))
    added = [state.added_mass[0, 0] for state in record.states]
    assert added[0] == pytest.approx(1.25 * np.pi, rel=0.3)  # The water below acts as a wall.
    assert max(added) > 80 * added[0]  # For the light disc, fine meshes give 96.
    assert record.body("velocity")[:, 1].max() > 0
    assert record.volume_correction < 1e-3


def test_a_dam_break_gains_no_energy():
    _, energy, front = violent.dam_break_run(**{"mesh.refine": 0.3})
    assert (energy - np.minimum.accumulate(energy)).max() < 0.01
    assert front.max() > 4.9


def test_a_dense_drop_keeps_its_momentum():
    assert violent.dense_drop_run(0.4) == pytest.approx((1, 1), abs=0.02)


def test_no_water_crosses_a_low_top_that_it_does_not_reach():
    low = {"body": [], "domain.max": [4, 0.16], "mesh.refine": 0.6, "time.end": 3}
    low["surface.model"] = "captured"
    volumes = [state.water_volume for state in simulate(fefloat.load_example("box", low)).states]
    assert np.ptp(volumes) < 1e-10 * volumes[0]


def test_water_that_leaves_is_accounted_for():
    open_end = {"domain.boundaries.right": "open", "mesh.refine": 0.3, "time.end": 0.4}
    states = simulate(fefloat.load_example("dam-break", open_end)).states
    assert states[len(states) // 4].water_volume == pytest.approx(states[0].water_volume, rel=1e-6)
    assert states[-1].water_volume < 0.6 * states[0].water_volume
    assert max(abs(state.health.volume_correction) for state in states) < 1e-4


def test_a_tank_can_run_dry():
    drain = {"domain.boundaries.bottom": "open", "mesh.refine": 0.25, "time.end": 0.3}
    states = simulate(fefloat.load_example("dam-break", drain)).states
    assert states[-1].water_volume < 1e-3 * states[0].water_volume


def test_a_drop_holds_its_laplace_pressure():
    drop = {
        "surface": {"tension": 0.07, "region": [{"center": [0.5, 1], "radius": 0.25}]},
        "gravity": 0,
        "mesh.refine": 0.6,
    }
    probes = [{"name": "in", "position": [0.5, 1]}, {"name": "out", "position": [0.1, 0.1]}]
    state = simulate(
        fefloat.load_example("bubble", {**drop, "probe": probes, "time.end": 0.5})
    ).states[-1]
    assert state.probes["in"][0] - state.probes["out"][0] == pytest.approx(0.07 / 0.25, rel=0.03)


def test_remeshing_keeps_the_water_and_the_surface():
    turning = {
        "body.motion": {"rz": {"speed": 0.8}},
        "body.free": [],
        "body.shape": "box",
        "mesh.refine": 0.5,
        "time.end": 2.5,
    }
    square = [{"shape": "box", "size": [0.15, 0.15]}]
    record = simulate(
        fefloat.load_example(
            "decay",
            {
                "body": square,
                "domain.min": [-1, -0.5],
                "domain.max": [1, 0.4],
                "gauge": gauges_at([0.3]),
                **turning,
            },
        )
    )
    assert record.states[-1].remeshes >= 1
    assert record.volume_correction < 1e-4
    assert abs(np.diff(record.gauges())).max() < 1e-3


def test_a_gauge_under_a_body_reads_its_hull_and_a_covered_probe_reads_nothing(each_surface):
    covered = {
        "gauge.position": [4.0],
        "probe": [{"name": "inside", "position": [4, 0]}],
        "mesh.refine": 0.3,
    }
    state = fefloat.Simulation(fefloat.load_example("box", covered)).state
    assert state.gauges["ahead"] == pytest.approx(-0.1)
    assert state.probes["inside"] is None


def test_an_absorbing_flap_does_not_flutter_in_long_waves():
    waves = {"waves.maker": "flap", "waves.period": 3, "waves.height": 0.01, "time.end": 12}
    tank = {"body": [], "domain.max": [14, 0.2], "gauge": gauges_at([0.3])}
    assert abs(simulate(fefloat.load_example("box", waves | tank)).gauges()).max() < 0.007


def test_the_foreseen_rate_keeps_an_oscillations_period_and_height():
    """With y′ = v explicit and v′ = −y implicit, as for the surface, at 40 steps per period."""
    size = 2 * np.pi / 40
    step, back = Step(0, size, 1), np.array([[0], [-size]])
    heights, speeds, rates = list(np.cos(back)), list(-np.sin(back)), list(-np.cos(back))
    for _ in range(400):
        height = step.backward(heights) + step.h * step.foresee(speeds, rates)
        speed = step.backward(speeds) - step.h * height
        heights, speeds, rates = [height, heights[0]], [speed, speeds[0]], [-height, rates[0]]
    assert heights[0] == pytest.approx(1, abs=0.03)
    assert speeds[0] == pytest.approx(0, abs=0.06)
