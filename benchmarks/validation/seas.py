"""Steep and irregular waves, a wave energy converter, and a response amplitude operator."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fefloat
from benchmarks import exact
from benchmarks.validation.tools import (
    Check,
    below,
    figure,
    gauges_at,
    height,
    near,
    simulate,
    validation,
)
from benchmarks.validation.waves import split

STEEP = 0.1205
"""The height of the steep wave."""


def flume_of(
    length: float, waves: dict[str, Any], gauges: exact.Array, end: float, **overrides: Any
) -> fefloat.Case:
    """An empty flume 0.4 m deep."""
    tank = {"domain.max": [length, 0.3], "body": [], "gauge": gauges_at(gauges), "time.end": end}
    return fefloat.load_example("box", {**tank, "waves": waves, **overrides})


def section_response(period: float, refine: float) -> float:
    """Heave per incident amplitude of Ren's box, free only to heave, in waves of 4 mm."""
    length = 2 * np.pi / exact.wavenumber(period, 0.4)
    ahead = length * (0.6 + np.arange(4) / 8)
    tank = {"domain.max": [3.6 * length, 0.25], "mesh.refine": refine, "gauge": gauges_at(ahead)}
    box = {"body.position": [1.5 * length, 0], "body.free": ["y"]}
    waves = {"waves.period": period, "waves.height": 0.004, "time.end": 14 * period}
    record = simulate(fefloat.load_example("box", tank | box | waves))
    heave = fefloat.fit_harmonic(record.time, record.body()[:, 1], period).amplitude
    return heave / split(record, ahead)[0]


def steep_flume() -> fefloat.Case:
    """A stream-function wave with H/L = 0.06, at 1.2 s in 0.4 m of water."""
    length = 2.014
    places = length * (1.5 + np.add.outer([0, 5], np.arange(4) / 8).ravel())
    return flume_of(8.3 * length, {"theory": "stream", "height": STEEP, "period": 1.2}, places, 21)


def steep_heights(time: exact.Array, gauges: Any) -> exact.Array:
    """Beside the zone, and five lengths on."""
    return np.reshape([height(time, row, 1.2) for row in gauges], (2, 4)).mean(axis=1)


@validation
def steep_wave() -> Iterator[Check]:
    """It has to keep its height along a flume."""
    record = simulate(steep_flume())
    first, last = steep_heights(record.time, record.gauges())
    yield near("height beside the zone", first, STEEP, 0.03)
    yield near("height five lengths on", last, STEEP, 0.03)
    yield below("change over the five lengths", last / first - 1, 0.03, "%")
    yield Check("cost", record.cost)


@validation
def jonswap() -> Iterator[Check]:
    """A sea of 4 cm at a peak period of 1.2 s, over one repeat of 119 s."""
    sea = {"theory": "jonswap", "height": 0.04, "period": 1.2, "seed": 1}
    record = simulate(
        flume_of(
            5.5,
            sea,
            np.array([1.5, 2.0, 2.5]),
            127,
            **{"waves.zone_length": 2.4},
        )
    )
    even = np.linspace(7.6, 127, 10_000)
    heights = [4 * np.interp(even, record.time, row).std() for row in record.gauges()]
    yield near("significant height", float(np.mean(heights)), 0.04, 0.05)
    yield Check("cost", record.cost)


@validation
def rafts() -> Iterator[Check]:
    """The power balance of two hinged rafts."""
    ahead, behind = 2.2 + np.arange(4) / 4, 6.5 + np.arange(4) / 4
    record = simulate(fefloat.load_example("rafts", {"gauge": gauges_at([*ahead, *behind])}))
    (incident, reflected), (transmitted, returning) = (
        split(record, ahead, slice(4)),
        split(record, behind, slice(4, 8)),
    )
    k = exact.wavenumber(1.2, 0.4)
    flux = 1000 * 9.81 / 2 * (2 * np.pi / 1.2 / k) * (0.5 + 0.4 * k / np.sinh(0.8 * k))
    power = [state.restraints["take-off"].power for state in record.states]
    absorbed = fefloat.fit_harmonic(record.time, power, 1.2).mean
    shares = np.array([reflected**2, transmitted**2 - returning**2, absorbed / flux]) / incident**2
    yield Check(
        "reflected, transmitted and absorbed power", ", ".join(f"{share:.1%}" for share in shares)
    )
    yield near("their sum, per incident power", shares.sum(), 1, 0.1)
    ends = [
        state.bodies["fore"].locate(np.array([0.33, 0, 0]))
        - state.bodies["aft"].locate(np.array([-0.33, 0, 0]))
        for state in record.states
    ]
    yield below("opening of the hinge", np.linalg.norm(ends, axis=1).max(), 1e-6, "m")


@validation
def response() -> Iterator[Check]:
    """The heave of a floating section in small waves, against linear theory."""
    periods = (0.9, 1.0, 1.1, 1.3, 1.8)
    found = [section_response(period, refine=1) for period in periods]
    for period, value in zip(periods, found, strict=True):
        yield near(
            f"heave per wave amplitude at {period} s",
            value,
            exact.heave_response(0.3, 0.1, 0.4, period),
            0.05,
        )
    with figure("response", "heave / wave amplitude", across="period [s]") as (plot,):
        sweep = np.linspace(0.75, 2, 60)
        plot.plot(
            sweep,
            [exact.heave_response(0.3, 0.1, 0.4, period, 60) for period in sweep],
            "k--",
            label="linear theory",
        )
        plot.plot(periods, found, "o", label="fefloat")
