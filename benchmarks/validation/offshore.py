"""Bodies in the open sea."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import h1vp

import fefloat
from benchmarks import exact
from benchmarks.validation.tools import Check, Record, below, figure, near, simulate, validation

IDEAL = {"density": 1000, "viscosity": 0}
"""For the comparisons with potential theory."""


def at_sea(
    depth: float, body: dict[str, Any], waves: dict[str, Any], periods: float, **keys: Any
) -> fefloat.Case:
    """One body in an ideal sea. `sea` holds further keys of that table."""
    sea, time = {"depth": depth} | keys.pop("sea", {}), {"end": periods * waves["period"]}
    return fefloat.Case(sea=sea, fluid=IDEAL, body=[body], waves=waves, time=time, **keys)


def amplitude(record: Record, values: exact.Array, cycles: int = 3) -> float:
    """Of the first harmonic, per that of the waves."""
    waves = record.simulation.case.waves
    return (
        2 * fefloat.fit_harmonic(record.time, values, waves.period, cycles).amplitude / waves.height
    )


def pile_case(ka: float, **keys: Any) -> fefloat.Case:
    """A radius of 5 m in 20 m of water, and waves of 0.2 m."""
    pile = {"name": "pile", "shape": "cylinder", "radius": 5, "height": 26}
    pile |= {"position": [0, 0, -9], "free": []}
    waves = {"height": 0.2, "period": 2 * np.pi / np.sqrt(9.81 * ka / 5 * np.tanh(4 * ka))}
    front = {"name": "front", "body": "pile", "position": [-5, 0, 9]}
    return at_sea(20, pile, waves, 6, sea={"symmetry": ["y"]}, probe=[front], **keys)


def pile_force(ka: float) -> float:
    """MacCamy and Fuchs', per wave amplitude."""
    return float(4 * 9810 * np.tanh(4 * ka) / (ka / 5) ** 2 / abs(h1vp(1, ka)))


def pile_run_up(ka: float) -> float:
    """The same for the elevation at the front."""
    orders = np.arange(20)
    terms = (2 - (orders == 0)) * (-1j) ** orders / h1vp(orders, ka)
    return float(2 / (np.pi * ka) * abs(terms.sum()))


def pile_drift(ka: float) -> float:
    """The mean force per squared amplitude, as Kim and Yue (1989) sum it."""
    orders, kd = np.arange(20), 4 * ka
    slopes = abs(h1vp(orders, ka) * h1vp(orders + 1, ka))
    terms = ((1 - orders * (orders + 1) / ka**2) / slopes) ** 2
    return float(9810 * 5 * 4 / (np.pi**2 * ka**3) * (1 + 2 * kd / np.sinh(2 * kd)) * terms.sum())


def barge_by_panels(case: fefloat.Case) -> exact.Array:
    """Capytaine's six responses per wave amplitude."""
    import capytaine

    logging.getLogger("capytaine").setLevel(logging.ERROR)
    (barge,), waves = case.body, case.waves
    mesh = capytaine.mesh_parallelepiped(size=barge.size, resolution=(40, 16, 12)).immersed_part()
    dofs = capytaine.rigid_body_dofs(rotation_center=(0, 0, 0))
    body = capytaine.FloatingBody(mesh, dofs, center_of_mass=barge.center_of_mass, mass=barge.mass)
    keys = {"body": body, "period": waves.period, "water_depth": case.sea.depth, "rho": 1000}
    problems = [capytaine.RadiationProblem(radiating_dof=dof, **keys) for dof in body.dofs]
    problems.append(
        capytaine.DiffractionProblem(wave_direction=np.radians(waves.heading_deg), **keys)
    )
    results = capytaine.BEMSolver().solve_all(problems, progress_bar=False)
    dataset = capytaine.assemble_dataset(results)
    lever = np.cross(np.eye(3), barge.center_of_mass)
    turning = np.diag(barge.inertia) - barge.mass * lever @ lever
    mass = np.block([[barge.mass * np.eye(3), -barge.mass * lever], [barge.mass * lever, turning]])
    dataset["inertia_matrix"] = body.add_dofs_labels_to_matrix(mass)
    return np.asarray(
        abs(capytaine.post_pro.rao(dataset)).sel(radiating_dof=list(body.dofs))
    ).ravel()


def drift_and_reflection(period: float, **keys: Any) -> tuple[float, float]:
    """A held section's mean force, and Maruo's for the reflection that it is seen to have."""
    depth, wave, k = 30, 0.5, exact.wavenumber(period, 30)
    section = {"shape": "ellipse", "semi_axes": [5, 4], "free": []}
    places = -2 * np.pi / k * (0.6 + np.arange(4) / 8)
    gauges = [{"name": f"g{n}", "position": [x]} for n, x in enumerate(places)]
    record = simulate(
        at_sea(depth, section, {"height": wave, "period": period}, 12, gauge=gauges, **keys)
    )
    fits = [fefloat.fit_harmonic(record.time, row, period) for row in record.gauges()]
    reflected = fefloat.split_waves(places, fits, 2 * np.pi / k).reflected
    implied = 1000 * 9.81 * reflected**2 * (0.5 + k * depth / np.sinh(2 * k * depth))
    return fefloat.fit_harmonic(record.time, record.body("load")[:, 0], period).mean, float(implied)


def with_morison_braces(case: fefloat.Case) -> fefloat.Case:
    """DeepCwind, with no cells on its members of 1.6 m."""
    (body,) = case.body
    members = [each.replace(morison=each.diameter < 2) for each in body.member]
    return case.replace(body=[body.replace(member=members)])


@validation
def sea_size() -> Iterator[Check]:
    """A heaving buoy in the default water, and in twice as much each way."""
    buoy = {"shape": "cylinder", "radius": 5, "height": 8, "density": 500, "free": ["z"]}
    case = at_sea(30, buoy, {"height": 0.4, "period": 6.5}, 9, sea={"symmetry": ["y"]})
    small = simulate(case)
    sea = small.simulation.case.sea
    large = simulate(case.replace(sea=sea.replace(size=2 * np.array(sea.size))))
    first, second = (amplitude(record, record.body()[:, 2]) for record in (small, large))
    yield below(f"change of a response of {first:.3f}", second / first - 1, 0.02, "%")
    yield Check("cost", f"{small.cost}; {large.cost}")


@validation
def pile() -> Iterator[Check]:
    """Against MacCamy and Fuchs (1954)."""
    for ka, limit in ((0.2, 0.03), (1, 0.015)):
        record = simulate(pile_case(ka))
        force = amplitude(record, record.body("load")[:, 0])
        run_up = amplitude(record, [state.probes["front"][-1] for state in record.states])
        yield below(f"k a = {ka}: force", force / pile_force(ka) - 1, limit, "%")
        yield below(f"k a = {ka}: run-up", run_up / pile_run_up(ka) - 1, 0.05, "%")
        yield Check(f"k a = {ka}: cost", record.cost)
    period = record.simulation.case.waves.period
    mean = fefloat.fit_harmonic(record.time, record.body("load")[:, 0], period, 3).mean
    yield near("k a = 1: mean drift force [N]", mean, 0.1**2 * pile_drift(1), 0.05)


@validation
def oblique_barge() -> Iterator[Check]:
    """Free, 40 by 16 m with 4 m of draft, in waves of 10 s from 45°."""
    barge = {"shape": "box", "size": [40, 16, 8], "mass": 2.56e6, "center_of_mass": [0, 0, -1]}
    barge["inertia"] = 2.56e6 * np.array([5, 11, 12]) ** 2
    record = simulate(at_sea(40, barge, {"height": 0.2, "period": 10, "heading_deg": 45}, 7))
    linear = barge_by_panels(record.simulation.case)
    with figure("oblique-barge", "shifts per amplitude", "turns [rad/m]") as axes:
        for dof, name in enumerate(("surge", "sway", "heave", "roll", "pitch", "yaw")):
            yield near(name, amplitude(record, record.body()[:, dof]), linear[dof], 0.07)
            axes[dof // 3].plot(record.time, record.body()[:, dof] / 0.1)
    yield Check("cost", record.cost)


@validation
def mean_drift() -> Iterator[Check]:
    """Maruo's (1960) balance of momentum."""
    for period in (4.5, 6):
        yield near(f"at {period} s [N/m]", *drift_and_reflection(period), 0.1)


@validation
def morison_braces() -> Iterator[Check]:
    """DeepCwind's heave decay, with its braces meshed and not."""
    case = fefloat.load_example("deepcwind")
    records = simulate(with_morison_braces(case)), simulate(case)
    periods = (fefloat.fit_decay(record.time, record.body()[:, 2]).period for record in records)
    yield near("period, beside the resolved one", *periods, 0.015)
    yield Check("cost", "; ".join(record.cost for record in records))
