"""Free bodies with water's viscosity, on the defaults."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fefloat
from benchmarks.validation.damping import VISCOUS
from benchmarks.validation.spatial import DROP, KRAMER
from benchmarks.validation.tools import (
    Check,
    below,
    extrema,
    figure,
    height,
    near,
    simulate,
    validation,
)

REN = {0.04: (5.8, 0.029), 0.1: (22.4, 0.122)}
"""Ren, He, Dong and Wen (2015): for each wave height, the pitch and the drift per period."""
INERTIAS = (0.3775, 0.325, 0.269)
"""The ballast spread over the whole section, a uniform box, and ballast in the middle third."""
DROPS = {DROP: (KRAMER[:, 1], 0.012), 0.15: (np.array([-0.858, 0.670, -0.489, 0.369]), 0.02)}
"""Kramer and others (2021): for each drop, its extrema. Then the target."""
SPRINGS = [
    ((-40.87, 0, -14), (-105.47, 0, -58.4)),
    ((20.43, 35.39, -14), (52.73, 91.34, -58.4)),
    ((20.43, -35.39, -14), (52.73, -91.34, -58.4)),
]
"""OC6's, from fairlead to anchor."""


def pitch_and_drift(wave: float, **overrides: Any) -> tuple[float, float]:
    """Of Ren's box over its last three periods, in degrees and in metres per period."""
    record = simulate(fefloat.load_example("box", VISCOUS | {"waves.height": wave} | overrides))
    x, angle = record.body()[:, 0], np.degrees(record.body()[:, 5])
    return height(record.time, angle, 1.2), 1.2 * fefloat.fit_harmonic(record.time, x, 1.2).drift


def on_springs(end: float, **start: Any) -> fefloat.Case:
    """DeepCwind as OC6 had it, with its mass trimmed to float at its draft."""
    springs = [
        {"type": "spring", "point": point, "anchor": anchor, "stiffness": 48.9e3, "rest": 55.432}
        for point, anchor in SPRINGS
    ]
    body = {"body.mass": 1.4076e7, "body.position": [0, 0, 0], **start}
    site = {"domain.min": [-400, -400, -180], "mooring": None, "restraint": springs}
    return fefloat.load_example("deepcwind", VISCOUS | body | site | {"time.end": end})


@validation
def viscous_box() -> Iterator[Check]:
    """Ren's box on three meshes, and with three inertias, since the true one is unknown."""
    for wave, measured in REN.items():
        meshes = [pitch_and_drift(wave, **{"mesh.refine": refine}) for refine in (1, 1.4, 2)]
        others = [pitch_and_drift(wave, **{"body.inertia": inertia}) for inertia in INERTIAS[1:]]
        for number, name in enumerate(("pitch", "drift")):
            values, what = np.array(meshes)[:, number], f"H = {wave} m: {name}"
            listed = ", ".join(f"{value:.3g}" for value in values)
            spread = np.ptp(values) / values.mean()
            yield below(f"{what} at refine 1, 1.4 and 2 is {listed}", spread, 0.1, "%")
            for inertia, found in zip(INERTIAS, [meshes[0], *others], strict=True):
                yield near(f"{what}, inertia {inertia}", found[number], measured[number])


@validation
def viscous_sphere() -> Iterator[Check]:
    """Kramer's two drops, and what viscosity costs."""
    with figure("kramer-viscous", "heave / drop height") as (plot,):
        for drop, (measured, target) in DROPS.items():
            start = {"body.position": [0, 0, drop], "time.end": 1.75}
            for keys in (VISCOUS, {}):  # Forms are compiled outside the timed runs.
                fefloat.Simulation(fefloat.load_example("sphere", keys | start))
            record = simulate(fefloat.load_example("sphere", VISCOUS | start))
            ideal = simulate(fefloat.load_example("sphere", start))
            times, found = extrema(record.time, record.body()[:, 2] / drop, 4).T
            what = f"drop of {1000 * drop:.0f} mm"
            yield below(
                f"{what}: first four extrema, per drop", abs(found - measured).max(), target
            )
            yield below(
                f"{what}: CPU time, per that with no viscosity",
                record.cpu_seconds / ideal.cpu_seconds,
                2,
            )
            (drawn,) = plot.plot(record.time, record.body()[:, 2] / drop, label=what)
            plot.plot(times, measured, "o", color=drawn.get_color())


@validation
def deepcwind_decay() -> Iterator[Check]:
    """Beside NREL's simulations of OC6, which are not measurements."""
    decays = {
        "pitch": (on_springs(64, **{"body.rotation_deg": [0, -3.95, 0]}), 4, 31.4, 0.040),
        "surge": (on_springs(115, **{"body.position": [-3.39, 0, 0]}), 0, 108, 0.061),
    }
    with figure("deepcwind-decay", "pitch [rad]", "surge [m]") as axes:
        for plot, (name, (case, dof, period, damping)) in zip(axes, decays.items(), strict=True):
            record = simulate(case)
            fit = fefloat.fit_decay(record.time, record.body()[:, dof])
            yield near(f"{name}: period", fit.period, period, 0.03)
            yield near(f"{name}: damping ratio", fit.damping_ratio, damping, 0.3)
            yield Check(f"{name}: cost", record.cost)
            plot.plot(record.time, record.body()[:, dof])
