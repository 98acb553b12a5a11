"""Drag in 3D, on the defaults with water's viscosity."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import fefloat
from benchmarks.exact import Array
from benchmarks.validation.damping import IKEDA, WATER, first_harmonic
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
from benchmarks.validation.wedge import COPIES, on_mesh, wavy, wedge

SLIP = dict.fromkeys(("left", "right", "front", "back", "bottom", "top"), "slip")
PERIODS, FITTED = 6, 2
"""The first periods overshoot, so only the last ones are fitted."""


class Disc(NamedTuple):
    """One that swings along its axis. At a `scale` of 1 it is 0.4 m wide, and its period 1 s."""

    thickness: float
    kc: float
    scale: float = 1.0

    def __str__(self) -> str:
        return f"{self.thickness * self.scale:g} m thick, KC {self.kc:g}"

    def case(self, periods: float = PERIODS, **keys: Any) -> fefloat.Case:
        """A quarter of it is meshed."""
        width, period = 0.4 * self.scale, self.scale**0.5
        sizes = {"body.radius": width / 2, "body.height": self.thickness * self.scale}
        sizes |= {"domain.min": 3 * [-3 * width], "domain.max": 3 * [3 * width]}
        swing = {"body.motion.z": _swing(self.kc, width, period), "time.end": periods * period}
        return fefloat.load_example("heave-plate", sizes | swing | keys)

    def coefficients(self, record: Record, cycles: int = FITTED) -> Array:
        """The drag coefficient, and the added mass per ρ D³ / 3."""
        width, period = 0.4 * self.scale, self.scale**0.5
        return morison(record, 2, cycles, period, np.pi * width**2 / 4, width**3 / 3)


DISCS = {
    Disc(0.1, 0.1): (3.17, 1.265),
    Disc(0.1, 0.3): (3.25, 1.314),
    Disc(0.008, 0.3): (7.06, 1.173),
    Disc(0.008, 1): (6.55, 1.598),
    Disc(0.1, 0.3, 60): (4.27, 1.328),
}
"""Their coefficients on the finest wedge of `converge_discs`. They are not measurements."""
WEDGES = ((0.001, 0.2), (0.0005, 0.1), (0.00035, 0.07))
"""The cells at a disc's edges at a scale of 1, and their growth."""
NO_SLIP = {"body.boundary_layer": "resolved", "time.courant": 3}


def _swing(kc: float, width: float, period: float) -> dict[str, float]:
    return {"amplitude": kc * width / (2 * np.pi), "period": period, "phase_deg": 90}


def morison(
    record: Record, dof: int, cycles: int, period: float, area: float, volume: float
) -> Array:
    """The coefficients of drag and of added mass that give the load's first harmonic."""
    answer = first_harmonic(record, dof, period, cycles) / WATER["density"]
    speed = abs(record.body("velocities")[:, dof]).max()
    drag = answer.real / (4 / (3 * np.pi) * area * speed)
    return np.array([drag, abs(answer.imag) * period / (2 * np.pi * volume)])


def column(kc: float, scale: float = 1.0, periods: int = PERIODS, **keys: Any) -> Array:
    """The coefficients of an endless one, 0.24 m wide at 10.95 s, and scaled by Froude's law."""
    width, period = 0.24 * scale, 10.95 * scale**0.5
    body = {"shape": "cylinder", "radius": width / 2, "height": 2 * width}
    body["motion"] = {"x": _swing(kc, width, period)}
    reach = width * np.array([15, 15, 0.5])
    tank = {"domain": {"min": -reach, "max": reach, "boundaries": SLIP}}
    keys = tank | {"body": [body], "time.end": periods * period} | keys
    record = simulate(fefloat.load_example("heave-plate", keys))
    return morison(record, 0, max(periods - 3, 1), period, width**2, np.pi * width**3 / 4)


def stokes_and_wang(kc: float, beta: float) -> float:
    """The drag coefficient of attached laminar flow, at this D² / (ν T)."""
    small = (np.pi * beta) ** -0.5
    return float(1.5 * np.pi**3 / kc * (small + small**2 - small**3 / 4))


def in_stream(body: dict[str, Any], area: float, **keys: Any) -> tuple[Record, float]:
    """A held body 0.2 m wide in 1 m/s, and its mean drag coefficient after 16 of its widths."""
    sides = SLIP | {"bottom": {"velocity": [0, 0, 1], "ramp": 0.4}, "top": "open"}
    tank = {"domain.min": [-1.2, -1.2, -1.2], "domain.max": [1.2, 1.2, 2.4]}
    tank |= {"domain.boundaries": sides, "body": [body | {"free": []}], "time.end": 4.8}
    record = simulate(fefloat.load_example("heave-plate", tank | keys))
    loads = np.interp(np.linspace(3.2, 4.8, 200), record.time, record.body("load")[:, 2])
    return record, float(loads.mean() / (WATER["density"] / 2 * area))


def _on_wedge(disc: Disc, corner: float, growth: float) -> Record:
    case = disc.case(**NO_SLIP, **{"solver.pressure": "direct"})
    with on_mesh(wedge(case, corner * disc.scale, growth)):
        return simulate(case)


def _swirl(simulation: fefloat.Simulation) -> Callable[[], Array]:
    """Twice the kinetic energy per density: of the flow around the axis, and of all of it."""
    import ufl

    u, (x, y, _) = simulation.velocity, ufl.SpatialCoordinate(simulation.mesh)
    around = (x * u[1] - y * u[0]) ** 2 / (x**2 + y**2 + 1e-12)  # Some points lie on the axis.
    return integrals(simulation, around, ufl.dot(u, u))


def _until(record: Record, time: float) -> Record:
    return Record(record.simulation, [s for s in record.states if s.time <= time + 1e-9])


def converge_discs(numbers: list[str]) -> None:
    """Print the coefficients of some of `DISCS`, or of all, on ever finer wedges."""
    for disc in [list(DISCS)[int(number)] for number in numbers] or DISCS:
        for corner, growth in WEDGES:
            record = _on_wedge(disc, corner, growth)
            drag, added = COPIES * disc.coefficients(record)
            print(f"{disc}: drag {drag:.3f}, added mass {added:.3f}; {record.cost}", flush=True)


@validation
def discs() -> Iterator[Check]:
    """Heave plates, beside fefloat's own axisymmetric runs."""
    with figure("discs", "load / its amplitude", across="t / period") as (plot,):
        for disc, references in DISCS.items():
            record, is_model = simulate(disc.case()), disc.scale == 1
            drag, added = disc.coefficients(record)
            yield near(f"{disc}: drag", drag, references[0], 0.15 if is_model else 0.2)
            yield near(f"{disc}: added mass", added, references[1], 0.05)
            yield below(f"{disc}: {record.states[-1].cells:,} cells", record.cpu_seconds, 180, "s")
            load = record.body("load")[:, 2]
            plot.plot(record.time / disc.scale**0.5, load / abs(load).max(), label=str(disc))


@validation
def disc_meshes() -> Iterator[Check]:
    """Finer cells must bring the drag nearer to its limit, and not take it away."""
    for disc in (Disc(0.1, 0.1), Disc(0.1, 0.3)):
        errors = []
        for refine in (0.5, 0.7, 1.4):
            drag = disc.coefficients(simulate(disc.case(**{"mesh.refine": refine})))[0]
            errors.append(abs(drag / DISCS[disc][0] - 1))
            yield near(f"{disc}: drag at refine {refine}", drag, DISCS[disc][0])
        yield below(f"{disc}: finest error, per the others' least", errors[2] / min(errors[:2]), 1)


@validation
def disc_rings() -> Iterator[Check]:
    """A wedge is the limit of the 3D flow only as long as the shed rings stay whole."""
    disc, errors = Disc(0.1, 0.3), []
    young = COPIES * disc.coefficients(_until(_on_wedge(disc, *WEDGES[1]), 2), 1)[0]
    for refine in (0.7, 1, 1.4):
        drag = disc.coefficients(simulate(disc.case(2, **{"mesh.refine": refine})), 1)[0]
        errors.append(abs(drag / young - 1))
        yield near(f"second period: drag at refine {refine}", drag, young)
    yield above("least gain of a refinement", min(np.divide(errors[:-1], errors[1:])), 1)

    case, section = disc.case(**NO_SLIP), (0.002, 0.4)
    settled = COPIES * disc.coefficients(_on_wedge(disc, *section))[0]
    quarter = wedge(case, *section, np.pi / 2, sectors=16)
    for name, data in {"even": quarter, "wavy": wavy(quarter, case, 0.0005)}.items():
        with on_mesh(data):
            record = simulate(case, _swirl)
        yield near(f"16 wedges, {name} edges: drag", disc.coefficients(record)[0], settled)
        swirl, whole = (np.interp([1, 3, 6], record.time, e) for e in np.transpose(record.extras))
        told = ", ".join(f"{share:.1f}" for share in 100 * swirl / whole)
        yield Check("… energy of the swirl after 1, 3 and 6 periods", f"{told} %")


@validation
def columns() -> Iterator[Check]:
    """Beside theory, fefloat's own resolved 2D runs, and the design rule DNV-RP-C205."""
    attached = stokes_and_wang(0.5, 0.24**2 / 10.95e-6)
    yield near("model, KC 0.5: drag", column(0.5, periods=3)[0], attached, 0.1)
    for kc, drag in {6: 0.81, 10: 1.14}.items():
        yield near(f"model, KC {kc}: drag", column(kc)[0], drag, 0.25)
    for kc, drag in {2: 0.19, 6: 0.45, 10: 0.71}.items():
        yield near(f"full scale, KC {kc}: drag", column(kc, 50)[0], drag, 0.35)


@validation
def steady_drag() -> Iterator[Check]:
    """Beside the handbooks' figures."""
    bodies = {
        "cube": ({"shape": "box", "size": 3 * [0.2]}, 0.04, 1.05),
        "thin disc": ({"shape": "cylinder", "radius": 0.1, "height": 0.004}, 0.01 * np.pi, 1.17),
    }
    for name, (body, area, drag) in bodies.items():
        record, found = in_stream(body, area)
        yield near(f"{name}: drag", found, drag, 0.12)
        yield Check(f"{name}: cost", record.cost)


@validation
def rolling_barge() -> Iterator[Check]:
    """Ikeda's sharp section, 1.6 m long, rolled by 0.2 rad about its waterline."""
    barge = {"shape": "box", "size": [1.6, 0.28, 0.224]}
    barge["motion"] = {"rx": {"amplitude": 0.2, "period": 1}}
    sea = {"depth": 1.5, "symmetry": ["x"]}
    record = simulate(fefloat.Case(sea=sea, fluid=WATER, body=[barge], time={"end": 5}))
    measured = float(np.dot(IKEDA[0, 1], [1, 0.2]))
    yield near("damping per metre", first_harmonic(record, 3, 1, 3).real / 1.6, measured, 0.3)
    yield below(f"{record.states[-1].cells:,} cells", record.cpu_seconds, 900, "s")
