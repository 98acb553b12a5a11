"""Viscous damping in forced motion, on the defaults with water's viscosity."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import kve

import fefloat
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

WATER = {"density": 1000.0, "viscosity": 1e-3}
VISCOUS = {"fluid.viscosity": 1e-3, "air.viscosity": 1.8e-5}
"""Overrides that give an example the viscosities of water and air."""
IKEDA = {
    (0.0, 1.0): (0.1025, 2.716),
    (0.01, 1.0): (0.0504, 1.297),
    (0.03, 1.0): (0.0372, 0.325),
    (0.0, 1.48): (-0.0332, 2.473),
    (0.01, 1.4): (0.0149, 0.874),
    (0.03, 0.8): (0.0319, 0.501),
}
"""Ikeda, Himeno and Tanaka (1978). For each bilge radius and period, the line through their points:
the damping at no amplitude in N m s/m, and its slope per radian."""


def first_harmonic(record: Record, dof: int, period: float, cycles: int) -> complex:
    """The load per velocity of a forced body: its real part is the damping."""
    load, speed = (
        fefloat.fit_harmonic(record.time, record.body(name)[:, dof], period, cycles)
        for name in ("load", "velocities")
    )
    return complex(-load.amplitude / speed.amplitude * np.exp(1j * (speed.phase - load.phase)))


def bilged(radius: float) -> list[list[float]]:
    """The outline of Ikeda's section."""
    arc = 0.14 - radius + 1j * (radius - 0.112) + radius * np.exp(np.linspace(-0.5j * np.pi, 0, 61))
    half = [*arc, 0.14 + 0.08j]
    return [[z.real, z.imag] for z in (*half, *-np.conj(half[::-1]))]


def forced_roll(
    radius: float, amplitude: float, period: float = 1.0, **overrides: Any
) -> tuple[Record, float]:
    """Ikeda's section, rolled about the middle of its waterline, and its damping."""
    keys = {
        "body.points": bilged(radius),
        "body.motion.rz": {"amplitude": amplitude, "period": period},
        "domain": {"min": [-3 * period**2, -0.8], "max": [3 * period**2, 0.3]},
        "time.end": 5 * period,
    }
    record = simulate(fefloat.load_example("roll", keys | overrides))
    return record, first_harmonic(record, 5, period, 3).real


def oscillating_plate(kc: float, **overrides: Any) -> tuple[Record, float]:
    """A plate 100 by 2 mm that oscillates across itself with a period of 2 s, and its drag."""
    width, period = 0.1, 2.0
    motion = {"x": {"amplitude": kc * width / (2 * np.pi), "period": period, "phase_deg": 90}}
    plate = {"name": "plate", "shape": "box", "size": [0.02 * width, width], "motion": motion}
    tank = {"domain.radius": 25 * width, "fluid": WATER, "time.end": 5 * period}
    record = simulate(fefloat.load_example("oscillating", {"body": [plate], **tank, **overrides}))
    per_drag = 4 / (3 * np.pi) * WATER["density"] * width * kc * width / period
    return record, first_harmonic(record, 0, period, 3).real / per_drag


def turning_cylinder(radius: float, period: float, stroke: float, **keys: Any) -> fefloat.Case:
    """A cylinder that turns to and fro about its axis."""
    motion = {"rz": {"amplitude": stroke / radius, "period": period, "phase_deg": 90}}
    cylinder = {"name": "cylinder", "shape": "disc", "radius": radius, "motion": motion}
    tank = {"domain.radius": 10 * radius, "fluid": WATER, "time.end": 4 * period}
    return fefloat.load_example("oscillating", {"body": [cylinder], **tank, **keys})


def stokes_torque(stokes_number: float, **overrides: Any) -> complex:
    """The torque on such a cylinder at this ω R² / ν, per the exact one."""
    radius, period = 0.1, 2 * np.pi * 0.1**2 / (1e-6 * stokes_number)
    record = simulate(turning_cylinder(radius, period, 0.1 * radius, **overrides))
    root = np.sqrt(1j * stokes_number)
    exact = 2 * np.pi * WATER["viscosity"] * radius**2 * (2 + root * kve(0, root) / kve(1, root))
    return complex(first_harmonic(record, 5, period, 1) / exact)


def friction_factor(stroke: float, roughness: float, **overrides: Any) -> float:
    """Jonsson's: the peak stress per ½ ρ U², on a cylinder of 20 m radius that turns in 10 s."""
    keys = {"body.roughness": roughness, "time.end": 20} | overrides
    record = simulate(turning_cylinder(20, 10, stroke, **keys))
    stress = abs(record.body("load")[record.time > 10, 5]).max() / (2 * np.pi * 20**2)
    return float(stress / (500 * (2 * np.pi * stroke / 10) ** 2))


def _ikedas(radius: float, period: float, amplitude: float) -> float:
    return float(np.dot(IKEDA[radius, period], [1, amplitude]))


@validation
def ikeda() -> Iterator[Check]:
    """Forced roll, for three bilges. The other periods are only reported."""
    amplitudes, slowest = (0.125, 0.2), 0.0
    with figure("ikeda", "damping [N m s/m]", across="amplitude [rad]") as (plot,):
        for radius in (0.0, 0.01, 0.03):
            runs = [forced_roll(radius, amplitude) for amplitude in amplitudes]
            for amplitude, (record, damping) in zip(amplitudes, runs, strict=True):
                what, line = (
                    f"bilge {1000 * radius:g} mm, {amplitude} rad",
                    _ikedas(radius, 1, amplitude),
                )
                finer = forced_roll(radius, amplitude, **{"mesh.refine": 1.5})[1]
                yield near(what, damping, line, 0.2)
                yield below(f"{what}: change at refine 1.5", finer / damping - 1, 0.1, "%")
                slowest = max(slowest, record.cpu_seconds)
            lines = [_ikedas(radius, 1, amplitude) for amplitude in (0.1, 0.23)]
            (drawn,) = plot.plot((0.1, 0.23), lines, label=f"Ikeda, {1000 * radius:g} mm")
            plot.plot(amplitudes, [damping for _, damping in runs], "o", color=drawn.get_color())
        plot.plot([], [], "ko", label="fefloat")
    yield below("the slowest run", slowest, 60, "s")
    for radius, period in (key for key in IKEDA if key[1] != 1):
        what = f"bilge {1000 * radius:g} mm, 0.2 rad, at {period} s"
        yield near(what, forced_roll(radius, 0.2, period)[1], _ikedas(radius, period, 0.2))


@validation
def plate() -> Iterator[Check]:
    """Between 0.9 of Graham's (1980) drag and 1.1 of Luhar and Nepf's (2016)."""
    for kc in (2, 5, 10):
        drag, (low, high) = oscillating_plate(kc)[1], np.array([7.2, 11]) / kc ** (1 / 3)
        yield Check(
            f"drag at KC = {kc}", f"{drag:.2f}", f"{low:.2f} to {high:.2f}", bool(low < drag < high)
        )


@validation
def wall_friction() -> Iterator[Check]:
    """Stokes' layer, and the fits of Fredsøe and Deigaard (1992) to turbulent ones."""
    for number, layer in ((6e2, None), (6e4, None), (6e4, "law")):
        ratio = stokes_torque(number, **{"body.boundary_layer": layer})
        what = f"ω R² / ν = {number:g}{', by the wall function' * bool(layer)}"
        yield below(f"{what}: torque", abs(ratio) - 1, 0.03, "%")
        yield below(f"{what}: phase", float(np.degrees(np.angle(ratio))), 3, "°")
    smooth = 0.035 * (2 * np.pi / 10 * 2**2 / 1e-6) ** -0.16
    yield near("smooth, U A / ν = 2.5e6: friction factor", friction_factor(2, 0), smooth, 0.2)
    yield near(
        "rough, A / k = 1000: friction factor", friction_factor(2, 0.002), 0.04 / 1000**0.25, 0.25
    )


@validation
def closure_in_waves() -> Iterator[Check]:
    """What the closure takes from a wave of H/L = 0.04 over five lengths."""
    length, waves = 1.97, {"theory": "stream", "height": 0.08, "period": 1.2}
    places = length * (6.5 + np.arange(4) / 8)
    off, on = (
        simulate(flume_of(8.3 * length, waves, places, 60, **VISCOUS, turbulence=model))
        for model in ("none", "spalart-allmaras")
    )
    for periods in (20, 50):
        heights = [
            np.mean([height(r.time[kept], row[kept], 1.2) for row in r.gauges()])
            for r, kept in ((r, r.time <= 1.2 * periods) for r in (off, on))
        ]
        yield below(f"after {periods} periods", heights[1] / heights[0] - 1, 0.01, "%")
