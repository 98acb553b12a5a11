"""The open sea with no body in it, and waves over a floor."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fefloat
from benchmarks import exact
from benchmarks.validation.seas import flume_of
from benchmarks.validation.tools import (
    Check,
    Record,
    below,
    figure,
    height,
    near,
    simulate,
    validation,
)

BAR = {10.5: 26, 12.5: 34, 13.5: 36, 14.5: 32, 15.7: 26, 17.3: 34, 19.0: 23, 21.0: 29}
"""Beji and Battjes (1993) and Luth and others (1994): at each gauge's x, the height in mm."""


def empty_sea(dim: int, end: float, waves: dict[str, Any] | None, **keys: Any) -> fefloat.Case:
    """60 m deep, with a gauge at the origin."""
    gauge = {"name": "origin", "position": (dim - 1) * [0]}
    table = {"sea": {"depth": 60}, "waves": waves, "gauge": [gauge], "time": {"end": end}}
    return fefloat.Case.from_table(table | keys)


def at_the_origin(dim: int, waves: dict[str, Any], **keys: Any) -> tuple[float, float]:
    """The errors in height and in phase, in degrees, from the third period to the sixth."""
    record = simulate(empty_sea(dim, 6 * waves["period"], waves, **keys))
    fit = fefloat.fit_harmonic(record.time, record.gauges()[0], waves["period"], 4)
    return 2 * fit.amplitude / waves["height"] - 1, float(np.degrees(fit.phase))


def jonswap_record(times: exact.Array, significant: float, period: float) -> exact.Array:
    """A seeded sea, made without fefloat."""
    random = np.random.default_rng(1)
    ratios = random.uniform(0.6, 2.5, 300)
    peak = 3.3 ** np.exp(-((ratios - 1) ** 2) / (2 * 0.08**2))
    energies = ratios**-5 * np.exp(-1.25 / ratios**4) * peak
    amplitudes = significant / 4 * np.sqrt(2 * energies / energies.sum())
    angles = np.outer(times, 2 * np.pi / period * ratios) + random.uniform(0, 2 * np.pi, 300)
    return np.asarray(np.cos(angles) @ amplitudes)


def reproduced(dim: int, periods: int, **keys: Any) -> tuple[Record, exact.Array, float]:
    """A run to a record of 2 m and 10 s, that record, and the rms error from the second period."""
    times, place = np.arange(0, 10 * periods + 0.1, 0.25), [30.0, 10.0][: dim - 1]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "record.txt"), np.c_[times, jonswap_record(times, 2, 10)])
        waves = {"record": path, "record_position": place, "heading_deg": 30 * (dim - 2)}
        gauge = [{"name": "there", "position": place}]
        record = simulate(empty_sea(dim, times[-1], waves, gauge=gauge, **keys))
    wanted, late = jonswap_record(record.time, 2, 10), record.time > 10
    return record, wanted, float(np.std((record.gauges()[0] - wanted)[late]) / np.std(wanted[late]))


def over_the_bar(**overrides: Any) -> Record:
    """Waves of 0.02 m and 2.02 s."""
    floor = {"domain.floor": [[6, -0.4], [12, -0.1], [14, -0.1], [17, -0.4]]}
    waves = {"height": 0.02, "period": 2.02}
    return simulate(flume_of(28, waves, np.array(list(BAR)), 36, **floor, **overrides))


@validation
def empty() -> Iterator[Check]:
    """Waves of 3 m and 10 s from three headings, and a current alone."""
    for heading, symmetry in ((0, ["y"]), (30, []), (90, ["x"])):
        waves = {"height": 3, "period": 10, "heading_deg": heading}
        error, lag = at_the_origin(3, waves, sea={"depth": 60, "symmetry": symmetry})
        yield below(f"heading {heading}°: height", error, 0.02, "%")
        yield below(f"heading {heading}°: phase", lag, 3, "°")
    sea = {"depth": 60, "current": 2, "current_heading_deg": 30}
    record = simulate(empty_sea(3, 30, None, sea=sea))
    yield below("a current alone: elevation per depth", abs(record.gauges()).max() / 60, 1e-4)


@validation
def spread_sea() -> Iterator[Check]:
    """Its significant height over a ring of gauges, for eight peak periods."""
    waves = {"theory": "jonswap", "height": 3, "period": 10, "spreading": 10, "heading_deg": 30}
    ring = 20 * np.exp(2j * np.pi * np.arange(6) / 6)
    gauges = [{"name": f"g{n}", "position": [z.real, z.imag]} for n, z in enumerate(ring)]
    record = simulate(empty_sea(3, 90, waves, gauge=gauges))
    incident, times = record.simulation._stepper.flow.model.basin.incident, np.linspace(10, 90, 400)
    points = np.column_stack([ring.real, ring.imag, np.zeros(6)])
    found = [np.interp(times, record.time, row) for row in record.gauges()]
    asked = [incident(points, time).height for time in times]
    whole = [incident(points, time).height for time in np.linspace(10, 1000, 3000)]
    yield near("beside the theory's for those periods", 4 * np.std(found), 4 * np.std(asked), 0.05)
    yield near("the theory's over 100 periods", 4 * np.std(whole), 3, 0.05)
    yield Check("cost", record.cost)


@validation
def wave_record() -> Iterator[Check]:
    """Twenty periods of a record, in 2D."""
    record, wanted, error = reproduced(2, 20)
    yield below("rms error", error, 0.07, "%")
    with figure("record", "elevation [m]") as (plot,):
        plot.plot(record.time, wanted, "k", linewidth=0.8, label="the record")
        plot.plot(record.time, record.gauges()[0], linewidth=0.8, label="fefloat")


@validation
def bar() -> Iterator[Check]:
    """Waves over Beji and Battjes' bar."""
    record = over_the_bar()
    heights = [1000 * height(record.time, row, 2.02, 2) for row in record.gauges()]
    for number, ((x, measured), found) in enumerate(zip(BAR.items(), heights, strict=True)):
        yield near(f"height at {x} m [mm]", found, measured, 0.12 if number < 5 else 0.2)
    yield Check("cost", record.cost)
    with figure("bar", "height [mm]", across="x [m]") as (plot,):
        plot.plot(list(BAR), list(BAR.values()), "ko", label="measured")
        plot.plot(list(BAR), heights, label="fefloat")
