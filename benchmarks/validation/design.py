"""What goes into a design: bound waves, extremes, and pressures on a structure."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from scipy.spatial.transform import Rotation

import fefloat
from benchmarks.exact import Array
from benchmarks.validation.tools import REFINE, Check, above, below, simulate, validation
from fefloat.design.statistics import STORM, described
from fefloat.waves.theory import wavenumber

G = 9.81


def long_wave(omegas: Array, depth: float) -> float:
    """Per both amplitudes, in the form of Longuet-Higgins and Stewart (1962) and Dalzell (1999)."""
    (w1, w2), (k1, k2) = omegas, wavenumber(omegas, depth, G)
    free, beat = G * abs(k1 - k2) * np.tanh(abs(k1 - k2) * depth), (w1 - w2) ** 2
    tilt = 1 + 1 / (np.tanh(k1 * depth) * np.tanh(k2 * depth))
    floor = (w1 - w2) * (w1**3 / np.sinh(k1 * depth) ** 2 - w2**3 / np.sinh(k2 * depth) ** 2)
    return float(w1**2 + w2**2 + (w1 * w2 * tilt * (beat + free) + floor) / (beat - free)) / (2 * G)


def two_waves(dim: int, depth: float, beats: float = 4.0, **keys: Any) -> tuple[complex, float]:
    """Of 10 and 8.3 s, and 0.5 m each: the long wave at the origin, and that of theory."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "two.csv")
        table.write_text(
            "f [Hz],S [m2/Hz],phase [deg]\n0.08,0,0\n0.10,6.25,0\n0.12,6.25,0\n0.14,0,0\n"
        )
        gauge = {"name": "origin", "position": (dim - 1) * [0]}
        sea = {"depth": depth, "symmetry": ["y"] * (dim - 2)}
        waves, time = {"spectrum": table}, {"end": 50 * beats}
        record = simulate(fefloat.Case(sea=sea, waves=waves, gauge=[gauge], time=time, **keys))
    times = np.linspace(50 * beats - 50 * (beats // 2), 50 * beats, 2000, endpoint=False)
    heights = np.interp(times, record.time, record.gauges()[0])
    slow, first, second = (
        2 * np.mean(heights * np.exp(2j * np.pi * f * times)) for f in (0.02, 0.1, 0.12)
    )
    return slow / (second * first.conjugate()), long_wave(2 * np.pi * np.array([0.1, 0.12]), depth)


@validation
def bound_waves() -> Iterator[Check]:
    """In a sea's own box, which is far shorter than the long wave."""
    for dim, depth in ((2, 30.0), (2, 200.0), (3, 30.0)):
        found, theory = two_waves(dim, depth, 4.0 if dim == 2 else 2.0)
        yield below(
            f"error with its phase, in {dim}D and {depth:g} m", abs(found / theory - 1), 0.1, "%"
        )


def gaussian(random: np.random.Generator, seconds: float, step: float = 0.5) -> Array:
    """A JONSWAP sea of 10 s and a deviation of 1."""
    count = round(seconds / step)
    ratios = 10 * np.fft.rfftfreq(count, step)[1:]
    shares = (
        ratios**-5 * np.exp(-1.25 / ratios**4) * 3.3 ** np.exp(-(((ratios - 1) / 0.08) ** 2) / 2)
    )
    shares *= ratios < 3
    waves = np.sqrt(shares / shares.sum()) * ([1, 1j] @ random.normal(size=(2, len(ratios))))
    return np.fft.irfft(np.append(0, waves), count) * count / 2


def made_up(shape: Callable[[Array], Array], seconds: float, count: int) -> tuple[Array, float]:
    """Each record's error, and the share of their bands that hold the mean of 500 storms."""
    random = np.random.default_rng(1)
    truth = np.mean([shape(gaussian(random, STORM, 0.25)).max() for _ in range(500)])
    records = (shape(gaussian(random, seconds)) for _ in range(count))
    found = [described([(0.5 * np.arange(len(x)), x)])["expected_max"] for x in records]
    holds = [each["band"][0] < truth < each["band"][1] for each in found]
    return np.array([each["value"] for each in found]) / truth - 1, float(np.mean(holds))


@validation
def extremes() -> Iterator[Check]:
    """A hundred records of each kind."""
    for name, shape, hours in (
        ("Gaussian", lambda x: x, 1),
        ("Gaussian", lambda x: x, 3),
        ("with sharp crests", lambda x: x + 0.05 * x**2, 3),
        ("with a drag", lambda x: x + 0.5 * x * abs(x), 3),
    ):
        errors, holds = made_up(shape, 3600 * hours, 100)
        yield below(f"{name}, {hours} h: mean error", errors.mean(), 0.05, "%")
        yield below("one record's rms error", np.mean(errors**2) ** 0.5, 0.05, "%")
        yield above("share of the bands that hold the truth", holds, 0.895)


def spar_shells(sides: int, rows: int) -> meshio.Mesh:
    """Of 3 m by 12 m: quadrangles around it, and triangles on its ends and on a bulkhead."""
    ring = 3 * np.exp(2j * np.pi * (np.arange(sides) + 0.3) / sides)
    heights = np.linspace(-6, 6, rows + 1)
    points = [(p.real, p.imag, z) for z in heights for p in ring]
    now, after = np.arange(sides), (np.arange(sides) + 1) % sides
    quads = [sides * row + np.c_[now, after, after + sides, now + sides] for row in range(rows)]
    decks = []
    for row in (0, 2, rows):
        decks.append(np.c_[sides * row + now, sides * row + after, sides * [len(points)]])
        points.append((0, 0, heights[row]))
    return meshio.Mesh(points, [("quad", np.vstack(quads)), ("triangle", np.vstack(decks))])


def spar_in_waves(end: float, refine: float = 1.0, **tables: Any) -> fefloat.Case:
    """Held, at a draft of 8 m and a heel of 10°."""
    spar = {"name": "spar", "shape": "cylinder", "radius": 3, "height": 12, "free": []}
    spar |= {"position": [0, 0, -2], "rotation_deg": [0, 10, 0]}
    sea, waves = {"depth": 30, "symmetry": ["y"]}, {"height": 1.5, "period": 6}
    tables = {"sea": sea, "waves": waves, "body": [spar], "mesh": {"refine": refine}} | tables
    return fefloat.Case(time={"end": end}, output={"field_interval": 1.0}, **tables)


def load_errors(results: fefloat.Results, cases: list[dict[str, Any]], kind: str) -> Array:
    """Of the force and the moment against the run's own, per the largest of each."""
    motion, times = results.motion["spar"], [case["time"] for case in cases]
    own = [np.interp(times, motion["t"], motion[a + axis]) for a in "fm" for axis in "xyz"]
    own = np.transpose(own).reshape(-1, 2, 3) @ Rotation.from_euler("y", 10, True).as_matrix()
    mapped = np.reshape([np.add(case[kind], case["shear"]) for case in cases], own.shape)
    return np.linalg.norm(mapped - own, axis=2).max(axis=0) / np.linalg.norm(own, axis=2).max(
        axis=0
    )


@validation
def mapped_pressures() -> Iterator[Check]:
    """At each second of two periods, against the load that moves the body."""
    with tempfile.TemporaryDirectory() as folder:
        results = fefloat.run(spar_in_waves(12, REFINE.get()), Path(folder, "run"))
        for sides, rows in ((14, 7), (61, 47)):
            spar_shells(sides, rows).write(mesh := Path(folder, "spar.inp"))
            cases = fefloat.pressures(results.folder, mesh)["cases"]
            force, moment = load_errors(results, cases, "mapped")
            yield below(f"on {sides} sides: force", force, 0.01, "%")
            yield below("moment", moment, 0.01, "%")
            before = load_errors(results, cases, "unbalanced")
            yield Check(
                "both before the balancing", "{:.2%}, {:.2%}".format(*before).replace("%", " %")
            )
