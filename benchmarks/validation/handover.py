"""The models that `fefloat coefficients` hands to other tools."""

import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import fefloat
from benchmarks import hydrodyn
from benchmarks.exact import Array
from benchmarks.validation.machines import ANCHORS, FAIRLEADS, catenary
from benchmarks.validation.tools import REFINE, Check, below, figure, near, simulate, validation
from fefloat.helper import cpu_seconds

DECAYS = ("z", 2, 2.0, 45.0), ("ry", 4, 0.06, 80.0)
"""DeepCwind's direction, its number, the offset and the end."""


def _apart(first: Array, second: Array) -> float:
    return float(np.linalg.norm(first - second) / np.linalg.norm(second))


@validation
def hydrodyn_loads() -> Iterator[Check]:
    """DeepCwind, swung and held in waves at a period that its damping was not fitted at."""
    hydrodyn.driver()
    kept, model, _ = _deepcwinds_coefficients()
    for dof, amplitude in (("z", 1.0), ("ry", 0.03)):
        ours, theirs = _swung(Path(kept.name), model, dof, amplitude, 11.0)
        yield below(f"load in {dof} without the buoyancy", _apart(theirs, ours), 0.1, "%")
    yield from _held(Path(kept.name), model)


@cache
def _deepcwinds_coefficients() -> tuple[tempfile.TemporaryDirectory[str], Any, float]:
    """Their folder, the model, and the CPU seconds that it took."""
    start, kept = cpu_seconds(), tempfile.TemporaryDirectory()
    model = fefloat.coefficients(deepcwind_afloat(), out=kept.name, resume=True, jobs=2)
    runs = [fefloat.load_results(run).summary for run in Path(kept.name, "runs").iterdir()]
    return kept, model, sum(run["cpu_seconds"] for run in runs) + cpu_seconds() - start


def _unmoored(keys: dict[str, Any], **tables: Any) -> fefloat.Case:
    case = deepcwind_afloat()
    body = case.body[0].replace(equilibrium=False, **keys)
    return case.replace(body=[body], mooring=None, **tables)


def _swung(folder: Path, model: Any, dof: str, size: float, period: float) -> tuple[Array, Array]:
    """The load of each program over the third period, about the still level."""
    n, omega = ["x", "y", "z", "rx", "ry", "rz"].index(dof), 2 * np.pi / period
    motion = {dof: {"amplitude": size, "period": period}}
    case = _unmoored({"motion": motion}, time={"end": 3 * period, "max_step": period / 50})
    record, times = simulate(case), np.arange(0, 3 * period, step := period / 200)
    ours = [sum(state.loads["semi"][1:])[n] for state in record.states]
    motions = np.zeros((len(times), 3, 6))
    motions[..., n] = size * np.imag(
        np.outer(np.exp(1j * omega * times), (1j * omega) ** np.r_[:3])
    )
    theirs = hydrodyn.loads(folder, model, step, motions.reshape(-1, 18))
    still = hydrodyn.loads(folder, model, step, (motions * np.c_[[1, 0, 0]]).reshape(-1, 18))
    is_late = times > 2 * period
    return np.interp(times, record.time, ours)[is_late], (theirs - still)[is_late, n]


def _held(folder: Path, model: Any) -> Iterator[Check]:
    height, period = 2.0, 11.0
    waves = {"height": height, "period": period}
    record = simulate(_unmoored({"free": []}, waves=waves, time={"end": 3 * period}))
    times = np.arange(0, 3 * period, step := period / 100)
    theirs = hydrodyn.loads(folder, model, step, np.zeros((len(times), 18)), (height, period))
    for dof, n in (("x", 0), ("z", 2), ("ry", 4)):
        pairs = (times, theirs[:, n]), (record.time, record.body("load")[:, n])
        fits = (fefloat.fit_harmonic(*pair, period, 1) for pair in pairs)
        apart = _apart(*(fit.amplitude * np.exp(1j * fit.phase) for fit in fits))
        yield below(f"the waves' load in {dof}, with its phase", apart, 0.1, "%")


def barge(folder: Path, origin: float) -> fefloat.Case:
    """12 × 6 m, at a draft of 2 m. It is drawn from this height over the still level."""
    corners = np.indices((2, 2, 2)).reshape(3, -1).T * [12, 6, 4] - [6, 3, 2 + origin]
    faces = "1 2 4 3", "5 7 8 6", "1 5 6 2", "3 4 8 7", "1 3 7 5", "2 6 8 4"
    file = folder / f"barge{origin}.obj"
    lines = [*(f"v {x} {y} {z}" for x, y, z in corners), *(f"f {face}" for face in faces)]
    file.write_text("\n".join(lines))
    body = {"name": "barge", "file": file, "mass": 144 * 1025, "position": [0, 0, origin]}
    body |= {"center_of_mass": [0, 0, -0.8 - origin]}
    return fefloat.Case(sea={"depth": 40}, body=[body], mesh={"refine": REFINE.get()})


@validation
def keel_and_waterline() -> Iterator[Check]:
    """The worst direction of each coefficient, per its largest value."""
    with tempfile.TemporaryDirectory() as folder:
        cases = (barge(Path(folder), origin) for origin in (0.0, -2.0))
        own, keel = (fefloat.coefficients(case, jobs=2) for case in cases)
    yield Check("frequencies in common", f"{len(np.intersect1d(own.omega, keel.omega))}")
    for name in ("added_mass", "radiation_damping", "excitation_force", "hydrostatic_stiffness"):
        others = set(own[name].dims) - {"influenced_dof"}
        errors = abs(keel[name] - own[name]).max(others) / abs(own[name]).max(others)
        yield below(name.replace("_", " "), float(errors.max()), 0.01, "%")
    speeds = 0.2 / np.array([1, 1, 1, 3, 6, 6])
    first, second = (
        np.diag(each.linear_damping + 8 / (3 * np.pi) * speeds * each.quadratic_damping)
        for each in (own, keel)
    )
    yield below("viscous damping at 0.2 m/s", abs(second / first - 1).max(), 0.01, "%")


def deepcwind_afloat() -> fefloat.Case:
    """The `turbine` example with no rotor and no waves."""
    keys = {"rotor": [], "wind": None, "waves": None, "mesh.refine": REFINE.get()}
    return fefloat.load_example("turbine", keys)


def chains_stiffness(centre: Array) -> Array:
    """Of exact catenaries, about a point."""

    def load(move: Array) -> Array:
        arms, total = Rotation.from_rotvec(move[3:]).apply(FAIRLEADS - centre), np.zeros(6)
        for arm, way in zip(arms, ANCHORS - centre - move[:3] - arms, strict=True):
            level, up = catenary(reach := np.hypot(*way[:2]), -way[2])
            total += np.r_[force := [*level * way[:2] / reach, -up], np.cross(arm, force)]
        return total

    return np.transpose([load(-move) - load(move) for move in 1e-3 * np.eye(6)]) / 2e-3


def model_decay(model: Any, start: Array, end: float) -> tuple[Array, Array]:
    """By Cummins' equation, as OpenFAST solves it."""
    times, step = np.linspace(0, end, 3000, retstep=True)
    omega, spacing = np.linspace(0, float(model.omega[-1]), 2000, retstep=True)
    damping = model.radiation_damping.interp(omega=omega).fillna(0).values
    kernel = 2 / np.pi * spacing * np.tensordot(np.cos(np.outer(times, omega)), damping, 1)
    kernel[0] /= 2
    stiffness = model.hydrostatic_stiffness.values + chains_stiffness(model.rotation_center.values)
    inverse = np.linalg.inv((model.inertia_matrix + model.added_mass_infinite).values)
    linear, quadratic = model.linear_damping.values, model.quadratic_damping.values
    places, speeds = np.tile(start, (len(times), 1)), np.zeros((len(times), 6))
    for n, speed in enumerate(speeds[:-1]):
        load = stiffness @ places[n] + (linear + quadratic * abs(speed)) @ speed
        load += step * np.einsum("tij,tj->i", kernel[n::-1], speeds[: n + 1])
        speeds[n + 1] = speed - step * inverse @ load
        places[n + 1] = places[n] + step * speeds[n + 1]
    return times, places


@validation
def deepcwind_model() -> Iterator[Check]:
    """Its decays, against fefloat's own with the chains."""
    (_, model, seconds), case = _deepcwinds_coefficients(), deepcwind_afloat()
    yield below("half of its CPU time", seconds / 2 / 60, 60, "min")
    with figure("model", "heave [m]", "pitch [rad]") as plots:
        for plot, (dof, n, offset, end) in zip(plots, DECAYS, strict=True):
            keys = {"body": [case.body[0].replace(offset={dof: offset})], "time": {"end": end}}
            record, shift = simulate(case.replace(**keys)), offset * np.eye(6)[n]
            shift[:3] += np.cross(shift[3:], model.rotation_center)
            times, places = model_decay(model, shift, end)
            own = record.body()[:, n] - record.body()[0, n] + offset
            ours, theirs = (
                fefloat.fit_damping(record.time, own),
                fefloat.fit_damping(times, places[:, n]),
            )
            yield near(f"period in {dof} [s]", theirs.period, ours.period, 0.03)
            yield near(f"damping ratio in {dof}", theirs.damping_ratio, ours.damping_ratio, 0.2)
            plot.plot(record.time, own, label="fefloat")
            plot.plot(times, places[:, n], "k--", label="its model")
