"""Still water, standing and running waves, and the free box of Ren et al."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fefloat
from benchmarks import exact
from benchmarks.exact import Array
from benchmarks.validation.tools import (
    Check,
    Record,
    below,
    figure,
    gauges_at,
    height,
    near,
    simulate,
    validation,
)

REN = {  # Ren, He, Dong and Wen (2015): heights crest to trough, and the drift per period.
    0.04: {"heave": 0.050, "surge": 0.045, "pitch": 5.8, "drift": 0.029},
    0.10: {"heave": 0.096, "surge": 0.108, "pitch": 22.4, "drift": 0.122},
}


def basin(end: float, refine: float = 1.0, **surface: float) -> fefloat.Case:
    """Water 0.5 m deep in a tank 1 m long, with a gauge at the left wall."""
    return fefloat.Case(
        domain=fefloat.Domain(min=(0, -0.5), max=(1, 0.3)),
        fluid=fefloat.Fluid(density=1000),
        air=fefloat.Fluid(density=1),
        surface=fefloat.Surface(level=0, **surface),
        gauge=(fefloat.Gauge(name="wall", position=(0,)),),
        time=fefloat.Time(end=end),
        mesh=fefloat.Mesh(refine=refine),
    )


def standing_wave(periods: float, refine: float = 1.0) -> tuple[float, float]:
    """The relative error of the first sloshing mode's period, and the height lost per period."""
    of_water, of_air = 1000 / np.tanh(0.5 * np.pi), 1 / np.tanh(0.3 * np.pi)
    alone, period = 2 * np.pi / np.sqrt(9.81 * np.pi * 999 / np.cumsum([of_water, of_air]))
    record = simulate(basin(periods * period, refine, amplitude=0.005, wavelength=2))
    if record.states[-1].captured_from is None:  # Over a fitted surface, the air has no inertia.
        period = alone
    decay = fefloat.fit_decay(record.time, record.gauges()[0])
    return decay.period / period - 1, 1 - np.exp(-2 * np.pi * decay.damping_ratio)


def split(
    record: Record, positions: Array, gauges: slice = slice(None), cycles: int = 3
) -> tuple[float, float]:
    """The amplitudes of the waves toward the right and toward the left, at some gauges."""
    case = record.simulation.case
    assert case.waves and case.domain.min
    fits = [
        fefloat.fit_harmonic(record.time, row, case.waves.period, cycles)
        for row in record.gauges()[gauges]
    ]
    length = 2 * np.pi / exact.wavenumber(case.waves.period, -case.domain.min[-1])
    return fefloat.split_waves(positions, fits, length)


def empty_flume(first_gauge: float = 2.5, **overrides: Any) -> tuple[float, float]:
    """The waves' height over that asked for, and the reflected share of their amplitude."""
    positions = first_gauge + np.linspace(0, 0.97, 8, endpoint=False)
    case = fefloat.load_example(
        "box", {"body": [], "gauge": gauges_at(positions), "time.end": 18, **overrides}
    )
    record = simulate(case)
    assert case.waves and case.waves.height
    incident, reflected = split(record, positions, cycles=2)
    mean_height = np.mean([height(record.time, row, 1.2, cycles=2) for row in record.gauges()])
    return float(mean_height / case.waves.height), reflected / incident


def return_flow(height: float, period: float, depth: float, periods: int) -> Array:
    """A closed flume's mean current under the troughs and near the floor, and g H² / (8 c d)."""
    length = 2 * np.pi / exact.wavenumber(period, depth)
    places = [
        (x, y) for y in (-0.7 * height, -0.75 * depth) for x in np.linspace(0.8, 1.8, 11) * length
    ]
    flume = {
        "body": [],
        "gauge": [],
        "domain": {"min": [0, -depth], "max": [3.2 * length, 3 * height]},
        "waves": {"height": height, "period": period},
        "probe": [{"name": f"at {n}", "position": place} for n, place in enumerate(places)],
        "time.end": periods * period,
    }
    record = simulate(fefloat.load_example("box", flume))
    speeds = np.array([[sample[1] for sample in state.probes.values()] for state in record.states])
    means = [fefloat.fit_harmonic(record.time, speed, period).mean for speed in speeds.T]
    theory = -9.81 * height**2 * period / (8 * length * depth)
    return np.append(np.reshape(means, (2, -1)).mean(axis=1), theory)


def box_response(time: Array, x: Array, y: Array, angle: Array) -> dict[str, float]:
    """The box's heights and drift over the last three periods."""
    return {
        "heave": height(time, y, 1.2),
        "surge": height(time, x, 1.2),
        "pitch": float(np.degrees(height(time, angle, 1.2))),
        "drift": 1.2 * fefloat.fit_harmonic(time, x, 1.2).drift,
    }


@validation
def still_and_standing() -> Iterator[Check]:
    """Water and air at 1000:1 on an unstructured mesh."""
    record = simulate(basin(10), lambda run: lambda: abs(run.velocity.x.array).max())
    yield below("still water: largest speed in 10 s", max(record.extras), 1e-8, "m/s")
    period, loss = standing_wave(10)
    yield below("standing wave: period", period, 0.005, "%")
    yield below("standing wave: height lost per period", loss, 0.005, "%")


@validation
def flume() -> Iterator[Check]:
    """Ren's flume without the box."""
    ends = {
        "piston, H = 0.04 m": {},
        "piston, H = 0.10 m": {"waves.height": 0.1},
        "flap": {"waves.maker": "flap"},
        "active absorber": {"waves.absorber": "active"},
    }
    for label, overrides in ends.items():
        made, reflected = empty_flume(**overrides)
        yield below(f"{label}: height", made - 1, 0.03, "%")
        yield below(f"{label}: reflection", reflected, 0.05, "%")


@validation
def return_flows() -> Iterator[Check]:
    """Convection between water and air was calibrated on the first of these flows alone."""
    for keys in ((0.1, 1.2, 0.4), (0.07, 0.95, 0.3), (0.16, 1.4, 1.0), (0.06, 1.5, 0.35)):
        *found, theory = return_flow(*keys, periods=16)
        for place, speed in zip(("under the troughs", "near the floor"), found, strict=True):
            yield near("H = {} m, T = {} s, d = {} m: ".format(*keys) + place, speed, theory)


@validation
def ren_box() -> Iterator[Check]:
    """The free box, against the measurements."""
    with figure("box", "surge [m]", "heave [m]", "pitch [°]") as axes:
        for wave, measured in REN.items():
            record = simulate(fefloat.load_example("box", {"waves.height": wave}))
            x, y, angle = record.body()[:, [0, 1, 5]].T
            shares = {"heave": 0.15, "drift": 0.25 if wave == 0.1 else None}
            for name, value in box_response(record.time, x, y, angle).items():
                yield near(f"H = {wave} m: {name}", value, measured[name], shares.get(name))
            yield below(
                f"H = {wave} m: largest correction of the volume", record.volume_correction, 1e-4
            )
            yield below(f"H = {wave} m: CPU time", record.cpu_seconds, 120, "s")
            for plot, values in zip(axes, (x - x[0], y, np.degrees(angle)), strict=True):
                plot.plot(record.time, values, label=f"H = {wave} m")
