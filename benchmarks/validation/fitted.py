"""The mesh that follows the surface: its orders, its smoothness, and the captured one beside it."""

from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

import fefloat
from benchmarks import exact
from benchmarks.exact import Array
from benchmarks.validation.offshore import IDEAL, amplitude, at_sea, pile_case, pile_force
from benchmarks.validation.spatial import sphere_decay
from benchmarks.validation.tools import (
    Check,
    Record,
    above,
    below,
    figure,
    height,
    near,
    simulate,
    validation,
)
from benchmarks.validation.waves import box_response, standing_wave
from fefloat.setup.resolution import FITTED_PER_WAVELENGTH
from fefloat.simulation.tank import Tank


def order(refines: Array, values: Array) -> float:
    """Of convergence, from three meshes that are finer by the same factor."""
    coarse, fine = abs(np.diff(values))
    return float(np.log(coarse / fine) / np.log(refines[1] / refines[0]))


def refined(case: fefloat.Case, refine: float, period: float) -> fefloat.Case:
    """With the step shortened as much as the cells, on coarse meshes too."""
    time = case.time.replace(max_step=period / 40 / refine)
    return case.replace(time=time, mesh=case.mesh.replace(refine=refine))


def section_reaction(refine: float, **sea: Any) -> complex:
    """Of a heaving rectangle, over that of linear theory."""
    period, stroke = 9.0, 0.002
    box = {
        "shape": "box",
        "size": [30, 20],
        "motion": {"y": {"amplitude": stroke, "period": period}},
    }
    tables = {
        "sea": {"depth": 40} | sea,
        "fluid": {"density": 1000, "viscosity": 0},
        "air": {"density": 1e-3},
    }
    case = fefloat.Case(body=[box], time={"end": 7 * period}, **tables)
    record = simulate(refined(case, refine, period))
    heave, load = record.body()[:, 1], record.body("load")[:, 1]
    fits = [
        fefloat.fit_harmonic(record.time, x, period, 2) for x in (heave, load + 9810 * 30 * heave)
    ]
    motion, force = (fit.amplitude * np.exp(1j * fit.phase) for fit in fits)
    found, theory = (
        force / motion / 1000 * (period / 2 / np.pi) ** 2,
        exact.heave_reaction(30, 10, 40, period),
    )
    return complex(found.real / theory.real, abs(found.imag / theory.imag))


def pile_ratio(refine: float, periods: int = 6) -> float:
    """The force at k a = 1, over MacCamy and Fuchs'."""
    case = pile_case(1)
    mesh = {"surface_size": 2 * np.pi * 5 / FITTED_PER_WAVELENGTH[3]}  # Or it would have a floor.
    case = case.replace(time={"end": periods * case.waves.period}, probe=(), mesh=mesh)
    record = simulate(refined(case, refine, case.waves.period))
    return amplitude(record, record.body("load")[:, 0], periods // 2) / pile_force(1)


def handed_over(case: fefloat.Case, time: float) -> Record:
    """A run whose surface is made to be captured from a time on."""

    def breach(tank: Tank) -> str | None:
        return "it was asked for" if tank.flow.motion.top and tank.flow.time > time else None

    with mock.patch.object(Tank, "breach", breach):
        return simulate(case)


def with_surface(case: fefloat.Case, model: str) -> fefloat.Case:
    """With this `surface.model`."""
    return case.replace(surface=case.surface.replace(model=model))


def buoy(**keys: Any) -> fefloat.Case:
    """A free sphere of 10 m in gentle waves of 6 s."""
    ball = {"shape": "sphere", "radius": 5, "density": 500, "free": ["x", "z"]} | keys
    return at_sea(30, ball, {"height": 0.5, "period": 6}, 7, sea={"symmetry": ["y"]})


def _swings(record: Record) -> dict[str, float]:
    case = record.simulation.case
    columns = {"surge": 0, "heave": case.dim - 1}
    return {
        name: height(record.time, record.body()[:, n], case.waves.period)
        for name, n in columns.items()
    }


@validation
def surface_orders() -> Iterator[Check]:
    """On three meshes each, with the step shortened as much."""
    refines = np.array([1, 2**0.5, 2])
    reactions = np.array([section_reaction(refine) for refine in refines])
    found: dict[str, Any] = {
        "standing wave: period": [1 + standing_wave(5, refine)[0] for refine in refines],
        "section: added mass": reactions.real,
        "section: damping": reactions.imag,
        "pile: force": [pile_ratio(refine / 2) for refine in refines],
    }
    for name, ratios in found.items():
        yield Check(f"{name}: errors", ", ".join(f"{ratio - 1:+.2%}" for ratio in ratios))
        yield above(f"{name}: order", order(refines, ratios), 1.8)
    finer = (pile_ratio(refine) - 1 for refine in refines[1:])
    yield Check("pile: force: errors on finer meshes", ", ".join(f"{x:+.2%}" for x in finer))


def _phasor(record: Record, dof: int, period: float, stiffness: float) -> complex:
    """Of the fluid's load over the last two periods, without the hydrostatic part."""
    load = record.body("load")[:, dof] + stiffness * record.body()[:, dof]
    fit = fefloat.fit_harmonic(record.time, load, period, 2)
    return complex(fit.amplitude * np.exp(1j * fit.phase))


def _per_wide_zones(case: fefloat.Case, *load: Any) -> complex:
    usual = simulate(case)
    sea = usual.simulation.case.sea
    size = np.array(sea.size) + 2.5 * sea.zone_length
    wide = simulate(case.replace(sea=sea.replace(size=size, zone_length=2 * sea.zone_length)))
    return _phasor(usual, *load) / _phasor(wide, *load)


@validation
def zones() -> Iterator[Check]:
    """A load's change, in size and phase, with zones that are twice as wide and further out."""
    box, ball = {"shape": "box", "size": [30, 20]}, {"shape": "sphere", "radius": 5}
    waves = {"height": 0.2, "period": 9}

    def heaving(body: dict[str, Any], dof: str, period: float, **sea: Any) -> fefloat.Case:
        body = body | {"motion": {dof: {"amplitude": 0.01, "period": period}}}
        sea, time = sea | {"depth": 40}, {"end": 8 * period}
        return fefloat.Case(sea=sea, fluid=IDEAL, body=[body], time=time)

    cases = {
        "a heaving section": (heaving(box, "y", 9), 1, 9, 9810 * 30),
        "a held section in waves": (at_sea(40, box | {"free": []}, waves, 8), 0, 9, 0),
        "a heaving sphere": (heaving(ball, "z", 4, symmetry=["x", "y"]), 2, 4, 9810 * 25 * np.pi),
        "the pile": (pile_case(1), 0, pile_case(1).waves.period, 0),
    }
    for name, (case, *load) in cases.items():
        fine = case.replace(mesh={"refine": 1.5})
        yield below(f"{name}, at refine 1.5", abs(_per_wide_zones(fine, *load) - 1), 0.01, "%")
        ratio = _per_wide_zones(case, *load)
        told = f"{abs(ratio) - 1:+.2%}, {np.degrees(np.angle(ratio)):+.2f}°"
        yield Check("… size and phase on the default mesh", told)


@validation
def nudged() -> Iterator[Check]:
    """Ren's box in its gentle waves, moved by 1 mm so that it gets other cells."""
    for label, viscosity in (("water", 1e-3), ("ideal fluid", 0)):
        keys = ({"body.position": [x, 0], "fluid.viscosity": viscosity} for x in (4, 4.001, 3.999))
        runs = (simulate(fefloat.load_example("box", each)) for each in keys)
        first, *others = (box_response(run.time, *run.body()[:, [0, 1, 5]].T) for run in runs)
        for name, value in first.items():
            change = max(abs(other[name] / value - 1) for other in others)
            yield below(f"{label}: {name}", change, 0.03, "%")


@validation
def two_surfaces() -> Iterator[Check]:
    """The fitted surface beside the captured one, and a run that changes between them."""
    cases: dict[str, Callable[[], fefloat.Case]] = {
        "box": lambda: fefloat.load_example("box"),
        "buoy": buoy,
    }
    with figure("two-surfaces", "box: heave force [N/m]", "buoy: heave force [N]") as axes:
        for (label, make), plot in zip(cases.items(), axes, strict=True):
            case = make()
            runs = {model: simulate(with_surface(case, model)) for model in ("fitted", "captured")}
            runs["handed over"] = changed = handed_over(
                case, case.time.end - 3.3 * case.waves.period
            )
            for name, value in _swings(runs["fitted"]).items():
                for other in ("captured", "handed over"):
                    yield near(f"{label}: {name}, {other}", _swings(runs[other])[name], value, 0.05)
            yield below(
                f"{label}: the force's jump, per its height",
                jump(changed, runs["fitted"]),
                0.05,
                "%",
            )
            for name, run in runs.items():
                late = run.time > case.time.end - 4 * case.waves.period
                plot.plot(run.time[late], run.body("load")[late, case.dim - 1], label=name)
    ships = (with_surface(fefloat.load_example("ship"), each) for each in ("fitted", "captured"))
    runs = [simulate(ship) for ship in ships]
    for name, dof in (("heave", 2), ("pitch", 4)):
        fitted, captured = (amplitude(run, run.body()[:, dof], 1) for run in runs)
        yield near(f"ship: {name}, captured", captured, fitted, 0.05)
    fitted, captured = (
        sphere_decay(**{"surface.model": model})[1] for model in ("fitted", "captured")
    )
    yield below("sphere: extrema, per drop height", abs(fitted - captured)[:, 1].max(), 0.05, "%")
    yield below("sphere: their times", abs(captured[:, 0] / fitted[:, 0] - 1).max(), 0.05, "%")


def jump(changed: Record, fitted: Record) -> float:
    """How far a force departs from the unchanged run's, in the quarter period after a hand-over."""
    case, start = fitted.simulation.case, changed.states[-1].captured_from
    after = (changed.time > start) & (changed.time < start + case.waves.period / 4)
    errors = []
    for axis in range(case.dim):
        ours, theirs = changed.body("load")[after, axis], fitted.body("load")[:, axis]
        if size := height(fitted.time, theirs, case.waves.period):
            errors.append(
                abs(ours - np.interp(changed.time[after], fitted.time, theirs)).max() / size
            )
    return float(max(errors))
