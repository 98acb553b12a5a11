"""Viscous flow in 2D: an exact solution, and the usual benchmarks."""

from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import ufl

import fefloat
from benchmarks.exact import Array
from benchmarks.validation.tools import (
    Check,
    Record,
    above,
    below,
    figure,
    integrals,
    near,
    simulate,
    validation,
)
from fefloat.flow.solver import Flow


def taylor_green_error(refine: float, viscosity: float = 0.05) -> float:
    """The velocity's error after 1 s, on a mesh whose inside swings by up to 0.2 m.

    The step shrinks with the cells, so the error measures space and time together.
    """
    place = Flow.place

    def wobble(flow: Flow, time: float, placements: Any) -> None:
        place(flow, time, placements)
        grid = flow.grid
        rest = flow.__dict__.setdefault("rest", grid.x[:, :2].copy())
        shape = 0.2 * np.outer(np.sin(rest).prod(axis=1), [1, 0.5])
        grid.x[:, :2] = rest + np.sin(4 * time) * shape
        grid.note_moved()
        flow.motion.velocity.x.array[:] = (4 * np.cos(4 * time) * shape)[grid.vertex_nodes].ravel()

    def vortex(x: Any, library: Any = np) -> list[Any]:
        return [library.sin(x[0]) * library.cos(x[1]), -library.cos(x[0]) * library.sin(x[1])]

    case = fefloat.Case(
        domain=fefloat.Domain(
            min=(0, 0),
            max=(np.pi, np.pi),
            boundaries=dict.fromkeys(("left", "right", "bottom", "top"), "slip"),
        ),
        fluid=fefloat.Fluid(density=1, viscosity=viscosity),
        initial_velocity=lambda x: np.array(vortex(x)),
        time=fefloat.Time(end=1, max_step=0.025 / refine),
        mesh=fefloat.Mesh(refine=refine),
    )
    with mock.patch.object(Flow, "place", wobble):
        run = simulate(case).simulation
    error = run.velocity - float(np.exp(-2 * viscosity)) * ufl.as_vector(
        vortex(ufl.SpatialCoordinate(run.mesh), ufl)
    )
    return float(np.sqrt(integrals(run, ufl.dot(error, error))()[0]))


def channel_forces(peak_inflow: float, **overrides: Any) -> tuple[Record, Array]:
    """A run of Schäfer and Turek's channel, and its drag and lift coefficients."""
    inflow = {"domain.boundaries.left.velocity": [peak_inflow, 0]}
    record = simulate(fefloat.load_example("channel", inflow | overrides))
    return record, record.body("load")[:, :2].T / (0.05 * (2 / 3 * peak_inflow) ** 2)


def morison(**overrides: Any) -> tuple[float, float]:
    """The drag and added-mass coefficients of the oscillating cylinder, over its last period."""
    record = simulate(fefloat.load_example("oscillating", overrides))
    time = record.time[-1] - np.linspace(5, 0, 400, endpoint=False)
    force, speed, acceleration = (
        np.interp(time, record.time, record.body(name)[:, 0])
        for name in ("load", "velocities", "accelerations")
    )
    drag, added = np.linalg.lstsq(
        np.column_stack([speed * abs(speed) / 2, np.pi / 4 * acceleration]), -force
    )[0]
    return float(drag), float(added)


def massless_rise(viscosity: float, end: float, refine: float = 1.0) -> tuple[Record, float]:
    """A free, massless disc of diameter 1 m, and the largest swing of its velocities between steps.

    An unstable coupling shows as velocities that alternate from step to step. Gravity is 1 m/s².
    """
    case = fefloat.Case(
        gravity=1,
        domain=fefloat.Domain(min=(-8, -6), max=(8, 44)),
        fluid=fefloat.Fluid(density=1, viscosity=viscosity),
        body=(fefloat.Body(shape="disc", radius=0.5, density=0, position=(1, 0)),),
        time=fefloat.Time(end=end),
        mesh=fefloat.Mesh(refine=refine),
    )
    record = simulate(case)
    velocities = record.body("velocities")[10:]
    changes = np.diff(velocities, axis=0)
    alternates = (changes[:-2] * changes[1:-1] < 0) & (changes[1:-1] * changes[2:] < 0)
    return record, float(abs(alternates * changes[1:-1]).max() / abs(velocities).max())


def bubble_rise(**overrides: Any) -> tuple[Array, Array, Array]:
    """The times, and the centroid and rise speed of Hysing's bubble."""

    def probe(run: fefloat.Simulation) -> Any:
        air = 1 - run.water_fraction
        return integrals(run, air, air * ufl.SpatialCoordinate(run.mesh)[1], air * run.velocity[1])

    record = simulate(fefloat.load_example("bubble", overrides), probe)
    area, moment, momentum = np.transpose(record.extras)
    return record.time, moment / area, momentum / area


@validation
def taylor_green() -> Iterator[Check]:
    """A decaying vortex on a moving mesh."""
    coarse, fine = taylor_green_error(2), taylor_green_error(4)
    yield above("order in space and time", np.log2(coarse / fine), 1.9)


@validation
def schaefer_turek() -> Iterator[Check]:
    """A cylinder in a channel, at Reynolds numbers 20 and 100."""
    _, (drag, _) = channel_forces(0.3, **{"time.end": 12})
    yield near("steady drag", drag[-1], 5.5795, 0.01)
    record, (drag, lift) = channel_forces(1.5, **{"time.end": 5})
    late = record.time > 4
    period = fefloat.fit_decay(record.time[late], lift[late]).period
    yield near("peak drag", drag[late].max(), 3.23, 0.02)
    yield near("Strouhal number", 0.1 / period, 0.3, 0.02)
    yield near("peak lift", lift[late].max(), 1.0)
    yield Check("cost", record.cost)


@validation
def duetsch() -> Iterator[Check]:
    """An oscillating cylinder at Re = 100 and KC = 5."""
    drag, added = morison()
    yield near("drag coefficient", drag, 2.09, 0.05)
    yield near("added-mass coefficient", added, 1.45, 0.05)


@validation
def viscous_rise() -> Iterator[Check]:
    """A massless disc, free in all three directions."""
    with figure("viscous-rise", "rise speed [m/s]", "spin [rad/s]") as axes:
        for viscosity, end in ((0.3, 20), (0.01, 35)):
            record, swing = massless_rise(viscosity, end)
            velocities = record.body("velocities")
            label = f"Re = {velocities[len(velocities) // 2 :, 1].mean() / viscosity:.3g}"
            yield below(f"{label}: step-to-step swing of the velocities", swing, 0.01, "%")
            for plot, values in zip(axes, velocities.T[[1, 5]], strict=True):
                plot.plot(record.time, values, label=label)


@validation
def hysing() -> Iterator[Check]:
    """The rising bubble, case 1."""
    _, centroid, speed = bubble_rise()
    yield near("peak rise speed", speed.max(), 0.2417, 0.02)
    yield near("final centroid", centroid[-1], 1.0818, 0.02)
