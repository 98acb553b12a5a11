"""The studies: their fits, their answers and their bands."""

import logging
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from mpi4py import MPI
from scipy.integrate import solve_ivp

import fefloat
from benchmarks import exact
from benchmarks.validation.tools import REFINE, Check, above, below, figure, near, validation
from fefloat.setup.preparation import Setup
from fefloat.studies.linear import linear_theory
from fefloat.studies.plans import forced_trials

SECTION_PERIODS = [8.0, 9.0, 10.0, 13.0, 18.0]
BUOY_PERIODS = [4.5, 5.0, 5.5, 6.5, 8.0]
"""Both span the body's resonance."""
SLIGHT = 0.02
"""The section's amplitude. Linear theory has no eddies, whose damping grows in proportion to it."""
SEA_WATER = 1025
AS_IN_THEORY = {"fluid": {"density": SEA_WATER, "viscosity": 0}, "air": {"density": 1e-3}}
"""Viscosity and the air's weight each change a figure by more than its band."""
CONFINED_DISC = np.pi * (20**2 + 1) / (20**2 - 1)
"""The added mass of `sprung_disc`."""


def decay_errors(linear: float, quadratic: float, seed: int) -> exact.Array:
    """Of both terms, for ten swings of 2 m and 17 s with noise of 5 mm."""
    times, frequency = np.linspace(0, 170, 2000), 2 * np.pi / 17

    def rates(_: float, state: exact.Array) -> list[float]:
        x, speed = state
        return [speed, -(linear + quadratic * abs(speed)) * speed - frequency**2 * x]

    clean = solve_ivp(rates, (0, 170), [2, 0], t_eval=times, rtol=1e-10, atol=1e-12).y[0]
    fit = fefloat.fit_damping(
        times, 0.3 + clean + np.random.default_rng(seed).normal(0, 0.005, 2000)
    )
    return np.array([fit.linear / linear, fit.quadratic / quadratic]) - 1


def sprung_disc(**keys: Any) -> fefloat.Case:
    """On a spring and a damper, in the middle of a round tank of ideal fluid."""
    table = {
        "gravity": 0,
        "domain": {"shape": "disc", "radius": 20},
        "fluid": {"density": 1},
        "body": [{"name": "=disc", "shape": "disc", "radius": 1, "mass": 2, "free": ["x"]}],
        "restraint": [{"type": "spring", "dof": "x", "stiffness": 50, "damping": 1.5}],
        "mesh": {"refine": REFINE.get()},
    }
    return fefloat.Case.from_table(table | keys)


def section(**keys: Any) -> fefloat.Case:
    """A box of 30 m with 10 m of draft, in a sea of 40 m, free only to heave."""
    box = {"shape": "box", "size": [30, 20], "density": SEA_WATER / 2, "free": ["y"]}
    table = {"sea": {"depth": 40}, "body": [box], "mesh": {"refine": REFINE.get()}}
    return fefloat.Case.from_table(table | keys)


def section_theory(periods: list[float]) -> exact.Array:
    """Its added masses, dampings and responses."""
    reactions = SEA_WATER * np.array([exact.heave_reaction(30, 10, 40, each) for each in periods])
    responses = [exact.heave_response(30, 10, 40, period) for period in periods]
    return np.array([reactions.real, 2 * np.pi * reactions.imag / periods, responses])


def buoy() -> fefloat.Case:
    """A cylinder of 10 m with 4 m of draft, in 30 m of fresh water, free only to heave."""
    body = {"shape": "cylinder", "radius": 5, "height": 8, "density": 500.6, "free": ["z"]}
    table = {"sea": {"depth": 30, "symmetry": ["y"]}, "mesh": {"refine": REFINE.get()}}
    return fefloat.Case.from_table(table | {"fluid": {"density": 1000}, "body": [body]})


def buoy_theory(periods: list[float]) -> exact.Array:
    """The same three by Capytaine, extrapolated to no panel size."""
    import capytaine

    logging.getLogger("capytaine").setLevel(logging.ERROR)
    solver, found = capytaine.BEMSolver(), np.zeros((2, 3, len(periods)))
    for fineness, count in enumerate((12, 24)):
        mesh = capytaine.mesh_vertical_cylinder(
            length=8, radius=5, resolution=(count, 6 * count, 2 * count), axial_symmetry=True
        )
        body = capytaine.FloatingBody(mesh, capytaine.rigid_body_dofs()).immersed_part()
        for number, period in enumerate(periods):
            keys = {"body": body, "period": period, "water_depth": 30, "rho": 1000}
            heave = solver.solve(capytaine.RadiationProblem(radiating_dof="Heave", **keys))
            mass, damping = heave.added_mass["Heave"], heave.radiation_damping["Heave"]
            omega, k = 2 * np.pi / period, exact.wavenumber(period, 30)
            group = omega / k * (0.5 + 30 * k / np.sinh(60 * k))
            force = np.sqrt(4 * 9810 * group * damping / k)  # Haskind's relation.
            impedance = np.pi * 25 * 9810 - omega**2 * (np.pi * 1e5 + mass) - 1j * omega * damping
            found[fineness, :, number] = mass, damping, force / abs(impedance)
    return 2 * found[1] - found[0]


def ship() -> fefloat.Case:
    """The hull of the `ship` example, in an ideal sea."""
    sea, fluid = {"depth": 2.5, "symmetry": ["y"]}, {"density": 1000, "viscosity": 0}
    hull = fefloat.load_example("ship").body
    return fefloat.Case(sea=sea, fluid=fluid, body=hull, mesh={"refine": REFINE.get()})


def beside_theory(
    name: str, case: fefloat.Case, amplitude: float, periods: list[float], theory: exact.Array
) -> Iterator[Check]:
    """Forced heave, and heave in waves. Within a resonance's half power, the peak is the scale."""
    up = "xyz"[case.dim - 1]
    forced = fefloat.forced(case, up, amplitude, periods)
    responses = fefloat.rao(case, periods, 2 * amplitude).response.sel(dof=up)
    found = np.reshape([forced.added_mass[0], forced.damping[0], responses[:, 0]], (3, -1))
    peak = theory[2].max()
    scales = np.array([*theory[:2], np.where(theory[2] > peak / 2**0.5, peak, theory[2])])
    labels = ("added mass", "damping", "response")
    for label, errors in zip(labels, (found - theory) / scales, strict=True):
        measured = ", ".join(f"{error:+.1%}" for error in errors)
        yield Check(label, measured, "± 5 %", bool(abs(errors).max() < 0.05))
    with figure(name, *labels, across="period [s]") as axes:
        for plot, ours, theirs in zip(axes, found, theory, strict=True):
            plot.plot(periods, theirs, "k.--", label="linear theory")
            plot.plot(periods, ours, "o", label="fefloat")


@validation
def decay_fit() -> Iterator[Check]:
    """Made-up signals."""
    pairs = ((0.01, 0.02), (0.02, 0.1), (0.005, 0.2))
    errors = abs(np.array([decay_errors(*pair, seed) for pair in pairs for seed in range(3)]))
    yield below("linear damping, the worst of nine", errors[:, 0].max(), 0.02, "%")
    yield below("quadratic damping, the same", errors[:, 1].max(), 0.02, "%")


@validation
def section_study() -> Iterator[Check]:
    """In motions of 2 cm."""
    theory = section_theory(SECTION_PERIODS)
    yield from beside_theory("section-study", section(), SLIGHT, SECTION_PERIODS, theory)


@validation
def buoy_study() -> Iterator[Check]:
    """In motions of 5 mm. In those of 5 cm, the sharp edge's eddies already lower the peak."""
    yield from beside_theory("buoy-study", buoy(), 0.005, BUOY_PERIODS, buoy_theory(BUOY_PERIODS))


@validation
def ship_study() -> Iterator[Check]:
    """Forced heave of 2 mm, which makes waves of 0.4 and 0.75 of the hull's length."""
    for period in (0.85, 1.2):
        (trial,) = trials = forced_trials(ship(), "z", 0.002, period)
        (theory,) = linear_theory(trials, Setup.of(trial.case, MPI.COMM_SELF)).rows
        found = fefloat.forced(ship(), "z", 0.002, period)
        for name in ("added_mass", "damping"):
            yield near(f"{name.replace('_', ' ')} at {period} s", found[name].item(), theory[name])


class Bands:
    """Figures with their bands, beside exact answers."""

    def __init__(self, periods: list[float]) -> None:
        self._periods, self._found = periods, {}

    def note(self, label: str, study: Any, name: str, truths: Any) -> None:
        """One figure of a study, at each of its periods."""
        values, widths = (study[each].values.ravel() for each in (name, f"{name}_uncertainty"))
        for number, each in enumerate(zip(values, widths, np.ravel(truths), strict=True)):
            period = f" at {self._periods[number]} s" if len(values) > 1 else ""
            self._found[label + period] = each

    def checks(self, widest: float) -> Iterator[Check]:
        """`widest` bounds the median band."""
        values, widths, truths = np.transpose(list(self._found.values()))
        errors, widths = values / truths - 1, widths / truths
        for label, error, width in zip(self._found, errors, widths, strict=True):
            yield Check(label, f"error {error:+.2%}, band ±{width:.2%}")
        inside, count = int(np.sum(abs(errors) <= widths)), len(errors)
        is_met = 12 * inside >= 11 * count
        yield Check("inside their bands", f"{inside} of {count}", "11 in 12", is_met)
        yield below("the median band", float(np.median(widths)), widest, "%")


@validation
def bands() -> Iterator[Check]:
    """Every figure with an exact answer, of five studies in 2D with `uncertainty`."""
    periods, case = [9.0, 11.0, 15.0], section(**AS_IN_THEORY)
    note = (found := Bands(periods)).note
    masses, dampings, responses = section_theory(periods)
    forced = fefloat.forced(case, "y", SLIGHT / 10, periods, uncertainty=True)
    note("section: added mass", forced, "added_mass", masses)
    note("section: damping", forced, "damping", dampings)
    waves = fefloat.rao(case, periods, SLIGHT / 5, uncertainty=True).sel(dof="y")
    note("section: response", waves, "response", responses)

    mass, spring = 2 + CONFINED_DISC, fefloat.decay(sprung_disc(), "x", 0.01, uncertainty=True)
    ratio = 1.5 / 2 / np.sqrt(50 * mass)
    note("disc: period", spring, "period", 2 * np.pi * np.sqrt(mass / 50 / (1 - ratio**2)))
    note("disc: damping ratio", spring, "damping_ratio", ratio)
    note("disc: linear damping", spring, "linear_damping", 1.5)
    disc = fefloat.forced(sprung_disc(), "x", 0.01, 2, uncertainty=True)
    note("disc: added mass", disc, "added_mass", CONFINED_DISC)
    ellipse = sprung_disc(
        body=[{"shape": "ellipse", "semi_axes": [1, 0.5], "mass": 1}], restraint=[]
    )
    turned = fefloat.forced(ellipse, "rz", 0.01, 2, uncertainty=True)
    note("ellipse: added inertia", turned, "added_mass", exact.ellipse_added_mass(1, 0.5)[5, 5])
    yield from found.checks(0.01)


@validation
def bands_3d() -> Iterator[Check]:
    """The same for a hemisphere of 5 m radius that heaves in deep water."""
    periods, displaced = [3.5, 4.0, 5.0, 6.0], SEA_WATER * 2 / 3 * np.pi * 5**3
    ball = {"shape": "sphere", "radius": 5, "density": SEA_WATER / 2, "free": ["z"]}
    case = section(sea={"depth": 60, "symmetry": ["y"]}, body=[ball], **AS_IN_THEORY)
    omega = 2 * np.pi / np.array(periods)
    reactions = displaced * np.array([exact.hemisphere_reaction(w**2 / 9.81 * 5) for w in omega])
    dampings, stiffness = omega * reactions.imag, SEA_WATER * 9.81 * np.pi * 5**2
    forces = np.sqrt(2 * SEA_WATER * 9.81**3 * dampings / omega**3)  # Haskind's relation.
    responses = forces / abs(stiffness - omega**2 * (displaced + reactions))
    found, forced = Bands(periods), fefloat.forced(case, "z", 0.002, periods, uncertainty=True)
    found.note("added mass", forced, "added_mass", reactions.real)
    found.note("damping", forced, "damping", dampings)
    waves = fefloat.rao(case, periods, 0.004, uncertainty=True).sel(dof="z")
    found.note("response", waves, "response", responses)
    yield from found.checks(0.04)


@validation
def response_curve() -> Iterator[Check]:
    """Eight periods of a section, with one job and with two."""
    periods, curves, seconds = [8, 9, 9.5, 10, 11, 13, 15, 18], [], []
    fefloat.Simulation(section(waves={"height": 2 * SLIGHT, "period": 10}, time={"end": 10}))
    for jobs in (1, 2):
        start = time.monotonic()
        curves.append(fefloat.rao(section(), periods, 2 * SLIGHT, jobs=jobs).response.sel(dof="y"))
        seconds.append(time.monotonic() - start)
    linear = section_theory(periods)[2]
    yield below(
        "the worst error, per the peak",
        abs(curves[0].values.ravel() - linear).max() / linear.max(),
        0.05,
        "%",
    )
    yield below("with one job", seconds[0], 120, "s")
    yield above("gain of two jobs", seconds[0] / seconds[1], 1.7)
    yield below("their difference", float(abs(curves[1] - curves[0]).max()), 1e-9)
