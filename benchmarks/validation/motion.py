"""Motion that no single mesh can follow."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fefloat
from benchmarks.validation.ideal import ellipse_errors, plot_beside_kirchhoff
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

TUMBLING = {
    "body.velocity": [0.1, 0.0],
    "body.angular_velocity": 1.0,
    "time.end": 13.5,
}


def top_heavy_box(**overrides: Any) -> Record:
    """A box 0.3 m by 0.2 m of half the water's density, with its mass 0.05 m above its centre.

    It starts tilted by 5°, and can only rest upside down.
    """
    box = {
        "name": "box",
        "shape": "box",
        "size": [0.3, 0.2],
        "mass": 30,
        "inertia": 0.3,
        "rotation_deg": 5,
        "center_of_mass": [0, 0.05],
    }
    tank = {"domain.min": [-3, -0.6], "domain.max": [3, 0.4], "time.end": 25}
    return simulate(fefloat.load_example("decay", {"body": [box], **tank, **overrides}))


@validation
def tumbling() -> Iterator[Check]:
    """The massless ellipse, spun hard enough to turn over."""
    record = simulate(fefloat.load_example("ellipse", TUMBLING))
    distance, angle = ellipse_errors(record)
    yield above("turns", record.body()[-1, 5] / (2 * np.pi), 2)
    yield below("distance from Kirchhoff's path", distance, 0.05, "m")
    yield below("angle", angle, 0.05, "rad")
    yield Check("cost", record.cost)
    plot_beside_kirchhoff("tumbling", record)


@validation
def long_rise() -> Iterator[Check]:
    """A massless disc in a tall tank: free in a viscous fluid, and on a line in an ideal one."""
    tank = {"domain": {"min": [-15, -10], "max": [15, 130]}, "body.density": 0}
    viscous = simulate(
        fefloat.load_example("disc", tank | {"fluid.viscosity": 0.05, "time.end": 85})
    )
    yield above("viscous: radii risen", viscous.body()[-1, 1], 100)
    ideal = simulate(fefloat.load_example("disc", tank | {"body.free": ["y"], "time.end": 14.5}))
    yield above("ideal: radii risen", ideal.body()[-1, 1], 100)
    first, *_, last = ideal.body("accelerations")[:, 1]
    yield near("ideal: last acceleration, beside the first", last, first)
    yield Check("cost", f"{viscous.cost}; {ideal.cost}")


@validation
def long_drift() -> Iterator[Check]:
    """Ren's box at H = 0.10 m for a minute."""
    record = simulate(
        fefloat.load_example("box", {"waves.height": 0.1, "domain.max": [15, 0.4], "time.end": 60})
    )
    x, y = record.body().T[:2]
    early = record.time <= 20
    yield below("largest correction of the volume", record.volume_correction, 1e-3)
    yield Check("drift", f"{x[-1] - x[0]:.2f} m")
    yield near(
        "heave at 60 s, beside that at 20 s",
        height(record.time, y, 1.2),
        height(record.time[early], y[early], 1.2),
    )
    yield Check("cost", record.cost)
    with figure("long-drift", "x [m]", "heave [m]") as axes:
        axes[0].plot(record.time, x)
        axes[1].plot(record.time, y)


@validation
def capsize() -> Iterator[Check]:
    """A top-heavy box turns over."""
    record = top_heavy_box()
    angle = np.degrees(record.body()[:, 5])
    late = np.interp(np.linspace(-8, 0, 400) + record.time[-1], record.time, angle)
    yield below(
        "mean angle from upside down, over the last 8 s", abs(late.mean()) % 360 - 180, 2, "°"
    )
    yield Check("swing left by then", f"±{np.ptp(late) / 2:.1f}°")
    yield below("largest correction of the volume", record.volume_correction, 1e-3)
    yield Check("cost", record.cost)
    with figure("capsize", "angle [°]") as (plot,):
        plot.plot(record.time, angle)
