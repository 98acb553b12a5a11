"""Three dimensions: added masses, Kirchhoff's equations, two spheres and the moored box."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import fefloat
from benchmarks import exact
from benchmarks.validation.tools import (
    Check,
    Record,
    added_masses,
    below,
    extrema,
    figure,
    height,
    near,
    simulate,
    validation,
)
from fefloat.helper import peak_megabytes

AXES = (1.0, 0.7, 0.45)
DROP = 0.02916
KRAMER = np.array([[0.386, -0.854], [0.768, 0.630], [1.150, -0.455], [1.526, 0.333]])
"""Kramer and others (2021): the time and the heave over the drop height, at each extremum."""
TEN_CATE = {"E1": (970, 0.373, 0.0363, 2.1), "E4": (960, 0.058, 0.1226, 1.0)}
"""ten Cate and others (2002): the oil's density and viscosity, and the peak speed. Then an end."""


def in_ideal_fluid(refine: float = 1.0, end: float = 1.0, **body: Any) -> fefloat.Case:
    """A massless body in a large sphere of ideal fluid."""
    return fefloat.Case(
        gravity=0,
        domain=fefloat.Domain(shape="sphere", radius=30),
        fluid=fefloat.Fluid(density=1),
        body=(fefloat.Body(density=0, **body),),
        time=fefloat.Time(end=end),
        mesh=fefloat.Mesh(refine=refine),
    )


def ellipsoid_run(refine: float, end: float) -> tuple[Record, float, float]:
    """A massless ellipsoid, and its largest distance and angle from Kirchhoff's path."""
    start = {"velocity": (0.15, 0.1, 1.0), "angular_velocity": (0.5, 0.6, 0.4)}
    record = simulate(in_ideal_fluid(refine, end, shape="ellipsoid", semi_axes=AXES, **start))
    position, rotation = exact.kirchhoff(
        exact.ellipsoid_added_mass(AXES), record.body("velocities")[0], record.time
    )
    angles = (Rotation.from_matrix(record.body("rotation")) * rotation.inv()).magnitude()
    return (
        record,
        float(np.linalg.norm(record.body("position") - position, axis=1).max()),
        float(angles.max()),
    )


def rest_tension() -> float:
    """Of the moored box's lines, from the elastic catenary."""
    weight = 9.81 * (0.0607 - 1000 * np.pi / 4 * 0.003656**2)
    return exact.catenary_tension(np.hypot(1.285, 0.323), 0.5 - 0.0736, 1.455, weight, 29)


def ellipsoid_added_error(refine: float = 1.0) -> float:
    """The worst of the six, against Lamb."""
    found = added_masses(in_ideal_fluid(refine, shape="ellipsoid", semi_axes=AXES))
    return float(abs(np.diag(found) / np.diag(exact.ellipsoid_added_mass(AXES)) - 1).max())


def sphere_decay(**overrides: Any) -> tuple[Record, exact.Array]:
    """A run of Kramer's sphere, and its first four extrema in the form of `KRAMER`."""
    record = simulate(fefloat.load_example("sphere", overrides))
    return record, extrema(record.time, record.body()[:, 2] / DROP, 4)


@validation
def added_mass_3d() -> Iterator[Check]:
    """A sphere and an ellipsoid, far from any wall."""
    sphere = np.diag(added_masses(in_ideal_fluid(shape="sphere", radius=1)))[:3]
    yield below("sphere", abs(sphere / (2 / 3 * np.pi) - 1).max(), 0.003, "%")
    yield below("ellipsoid: the worst of six, against Lamb", ellipsoid_added_error(), 0.01, "%")


@validation
def ellipsoid() -> Iterator[Check]:
    """Massless, and moving in all six directions. Its slower swing takes 1.06 s."""
    record, distance, angle = ellipsoid_run(refine=1, end=2.2)
    yield below("distance from Kirchhoff's path, per length", distance / 2, 0.02, "%")
    yield Check("largest angle from it", f"{angle:.3f} rad")
    yield Check("cost", record.cost)


@validation
def kramer() -> Iterator[Check]:
    """The heave decay of a floating sphere."""
    record, found = sphere_decay()
    yield below("first four extrema, per drop height", abs(found - KRAMER)[:, 1].max(), 0.018)
    yield below("their times", abs(found[:, 0] / KRAMER[:, 0] - 1).max(), 0.005, "%")
    yield Check("cost", record.cost)
    with figure("kramer", "heave / drop height") as (plot,):
        plot.plot(record.time, record.body()[:, 2] / DROP, label="fefloat")
        plot.plot(*KRAMER.T, "ko", label="Kramer and others")


@validation
def ten_cate() -> Iterator[Check]:
    """A sphere settling in oil."""
    with figure("settling", "speed [m/s]") as (plot,):
        for name, (density, viscosity, peak, end) in TEN_CATE.items():
            oil = {"fluid.density": density, "fluid.viscosity": viscosity, "time.end": end}
            record = simulate(fefloat.load_example("settling", oil))
            speed = -record.body("velocity")[:, 2]
            yield near(f"{name}: peak speed", speed.max(), peak, 0.05)
            yield Check(f"{name}: cost", record.cost)
            plot.axhline(peak, color="k", linestyle="--")
            plot.plot(record.time, speed, label=name)


def moored_series(record: Record) -> dict[str, exact.Array]:
    """Surge, heave and pitch, and the tension of a line toward the waves."""
    x, _, z = record.body("position").T
    pitch = np.degrees(Rotation.from_matrix(record.body("rotation")).as_euler("xyz")[:, 1])
    tension = np.array([state.tensions["line1"] for state in record.states])
    return {"surge [m]": x, "heave [m]": z - z[0], "pitch [°]": pitch, "tension [N]": tension}


@validation
def moored_box() -> Iterator[Check]:
    """No measured series is at hand, so this reports figures and how a finer mesh changes them."""
    record = simulate(fefloat.load_example("moored-box"))
    finer = simulate(fefloat.load_example("moored-box", {"mesh.refine": 1.5}))
    yield near("tension at rest", record.states[0].tensions["line1"], rest_tension(), 0.01)
    megabytes = peak_megabytes()
    yield below("peak memory of all ranks", record.simulation.comm.allreduce(megabytes), 8000, "MB")
    yield below("largest correction of the volume", record.volume_correction, 1e-4)
    series, references = moored_series(record), moored_series(finer)
    with figure("moored-box", *series) as axes:
        for plot, name in zip(axes, series, strict=True):
            yield near(
                f"{name}: height, beside that at refine 1.5",
                height(record.time, series[name], 2),
                height(finer.time, references[name], 2),
                0.03 if name.startswith(("surge", "heave")) else None,
            )
            plot.plot(record.time, series[name], label="default")
            plot.plot(finer.time, references[name], label="refine 1.5")
    yield Check("cost", f"{record.cost}; refine 1.5: {finer.cost}")
