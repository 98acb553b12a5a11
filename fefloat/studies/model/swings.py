"""The runs that give a hull's viscous damping: it is swung in each direction about its centre."""

from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any, override

import numpy as np
from mpi4py import MPI

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.bodies.hydrostatics import moved
from fefloat.bodies.mooring import at_rest
from fefloat.case import Case
from fefloat.errors import CaseError
from fefloat.results.load import Results
from fefloat.setup.defaults import FOR_DAMPING, STEPS_PER_SWING
from fefloat.setup.preparation import Setup
from fefloat.setup.scales import heave_period
from fefloat.setup.water import site_of
from fefloat.studies.fits import fit_harmonic
from fefloat.studies.kinds import SMALL, Periodic, as_complex, load_name, units_of
from fefloat.studies.linear import restraint_matrices
from fefloat.studies.model.hull import Hull
from fefloat.studies.model.potential import infinite_added_mass
from fefloat.studies.plans import Numbers, lasting, numbers
from fefloat.studies.trial import Figure, Row, Trial

LARGE = 0.1
"""The default amplitude, per the lesser of the draft and the cube root of the displacement."""
SMALLER = 3.0
"""A second amplitude is smaller by this, to part the linear term from the quadratic one."""
MOST_PERIODS = 5
STEPS = STEPS_PER_SWING * FOR_DAMPING
"""Per period. A held hull's own period of heave has no say."""
SETTLED = 5.0
"""The damping may change by so many times more than other studies' figures."""
_MIRRORS = {"x": "y", "y": "x", "z": "xy", "rx": "x", "ry": "y", "rz": ""}


@dataclass(frozen=True)
class Swing(Periodic):
    """`shape` is its direction's motion about the body's origin."""

    dof: str
    shape: tuple[float, ...]
    periods: tuple[float, ...]
    """Those that the user has asked for."""

    @property
    @override
    def key_units(self) -> dict[str, str]:
        return {"amplitude": units_of(self.case, self.dof)[0], "period": "s"}

    @override
    def patience(self, time: float, rows: list[Row]) -> float:
        return self.period / 2 if time else self.arrival + 1.5 * self.period

    @override
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        name, omega = self.case.body[0].name, 2 * np.pi / self.period
        motion, parts = results.motion[name], results.loads[name]
        loads = [motion[key] - parts[f"hydrostatic.{key}"] for key in map(load_name, DOF_NAMES)]
        time, cycles = motion["t"], 1 + (motion["t"][-1] > 2.9 * self.period)
        felt = as_complex(fit_harmonic(time, np.dot(self.shape, loads), self.period, cycles))
        mass = felt / (1j * self.keys["amplitude"] * omega**2)
        coordinate, load = units_of(self.case, self.dof)
        least = omega * max(SMALL * abs(mass), SETTLED * abs(mass.imag))
        figures = {
            "added_mass": Figure(mass.real, load.format(f" s²/{coordinate}"), abs(mass)),
            "damping": Figure(omega * mass.imag, load.format(f" s/{coordinate}"), least),
        }
        return [Row({}, figures)]


def swing_trials(case: Case, periods: Numbers | None, amplitudes: Numbers | None) -> list[Trial]:
    """Each direction has its natural period, or the nearest of those given."""
    _check(case)
    given = () if periods is None else tuple(numbers("period", periods))
    sizes = [] if amplitudes is None else numbers("amplitude", amplitudes)
    still, resting, notes = _resting(case)
    alone = _alone(still, resting)
    mirrors = "".join(axis for axis in "xy" if _is_possible(_mirrored(alone, axis)))
    hull = Hull(Setup.of(_mirrored(alone, mirrors), MPI.COMM_SELF))
    solid, state = hull.setup.geometry.solids[0], hull.state
    draft = -solid.placed(state.position, state.rotation)[:, 2].min()
    sizes = sizes or [LARGE * min(draft, hull.displacement[0] ** (1 / 3))]
    sizes = [*sizes, sizes[0] / SMALLER] if len(sizes) == 1 else sizes

    natural = np.full(6, given[0]) if len(given) == 1 else _natural_periods(hull, resting)
    trials = list[Trial]()
    for dof, period, shape in zip(DOF_NAMES, natural, hull.shapes.T, strict=True):
        period = min(given, key=lambda x: abs(np.log(x / period))) if given else _short(period)
        halved = _mirrored(alone, "".join(axis for axis in _MIRRORS[dof] if axis in mirrors))
        shape = np.where(abs(shape) > 1e-3 * solid.lever(dof), shape, 0) if dof[0] == "r" else shape
        shape[DOF_NAMES.index(dof)] = 1
        for amplitude in sorted(_short(size / solid.lever(dof)) for size in sizes):
            motion = {
                name: {"amplitude": amplitude * share, "period": period}
                for name, share in zip(DOF_NAMES, shape.tolist(), strict=True)
                if share
            }
            time = dict(halved.time) | {"max_step": period / STEPS / max(case.mesh.refine, 1)}
            swung = halved.replace(body=[halved.body[0].replace(motion=motion)], time=time)
            swung = lasting(swung, MOST_PERIODS * period, period / 4)
            keys = {"dof": dof, "amplitude": amplitude, "period": period}
            trials.append(Swing(swung, keys, dof, tuple(shape), given, arrival=period, notes=notes))
    return trials


def _check(case: Case) -> None:
    if not find_spec("capytaine"):
        raise CaseError("`coefficients` needs Capytaine. Install it: pip install capytaine.")
    if case.dim == 2 or len(case.body) != 1:
        raise CaseError(
            f"body: the case has {len(case.body)} in {case.dim}D, and `coefficients` makes the "
            "model of one hull in 3D. Give it a case with just that."
        )
    if not (case.surface and case.surface.level is not None and case.gravity):
        raise CaseError(
            "surface.level is missing, or there is no gravity. Put the hull in a [sea]."
        )
    if not (case.sea or case.domain.min) or case.domain.floor:
        raise CaseError("domain has no flat floor. Replace it by a [sea] with a depth.")
    (body,) = case.body
    if not (body.shape or body.file or not all(member.morison for member in body.member)):
        raise CaseError(f"body {body.name!r} has only Morison members, and so no panels. Mesh one.")


def _resting(case: Case) -> tuple[Case, Setup, tuple[str, ...]]:
    """Where it floats in still water, and what the user has to know of that."""
    (body,), notes = case.body, []
    is_tied, floats = (
        bool(case.mooring or case.restraint or case.joint),
        "z" in case.free_dofs(body),
    )
    body = body.replace(
        equilibrium=("loaded" if is_tied else True) if floats else False,
        free=case.free_dofs(body),
        **{"motion": {}, "offset": {}, "velocity": None, "angular_velocity": None},
    )
    sea = case.sea and case.sea.replace(current=0.0, speed=0.0)
    if sea != case.sea or case.rotor or (case.waves and case.waves.current):
        notes.append("The model is of the hull in still water, with no current, speed or rotor.")
    if not case.viscous:
        notes.append(
            "With fluid.viscosity = 0, the damping has no friction and depends on the mesh."
        )
    still = case.replace(body=[body], sea=sea, waves=None, wind=None, rotor=())
    setup = Setup.of(lasting(still, 1.0, 0.0), MPI.COMM_SELF)
    state, solid = setup.bodies.start[0], setup.geometry.solids[0]
    volume, centroid = solid.below((state.position, state.rotation), case.level)
    if not volume:
        raise CaseError(f"body {body.name!r} is out of the water. Lower its position, or free it.")
    if body.mass is None and body.density is None:
        notes.append("The body has no mass. The model's is its displacement, at its centroid.")
        centre = body.center_of_mass or (centroid - state.position) @ state.rotation
        body = body.replace(mass=case.fluid.density * volume, center_of_mass=centre)
        setup = Setup.of(lasting(still.replace(body=[body]), 1.0, 0.0), MPI.COMM_SELF)
    return still.replace(body=[body]), setup, tuple(notes)


def _alone(case: Case, resting: Setup) -> Case:
    """The hull held in a sea, with its own origin on the z axis."""
    (posed,) = resting.case.body
    assert posed.position and case.surface
    height = round(posed.position[2] - case.level, 9)
    pose = {"position": (0, 0, height), "rotation_deg": np.round(posed.rotation_deg or 0, 6) + 0.0}
    kept = ("gravity", "fluid", "air", "turbulence", "mesh", "solver", "limits", "output")
    tables: dict[str, Any] = {key: getattr(case, key) for key in kept}
    tables |= {
        "sea": {"depth": site_of(resting.case).depth},
        "surface": {"model": case.surface.model},
    }
    tables["body"] = [case.body[0].replace(free=(), equilibrium=False, **pose)]
    tables["time"] = {"end": 1.0, "courant": case.time.courant}
    return Case(**tables)


def _mirrored(case: Case, axes: str) -> Case:
    assert case.sea
    return case.replace(sea=case.sea.replace(symmetry=list(axes)))


def _is_possible(case: Case) -> bool:
    with suppress(CaseError):
        return bool(Setup.of(case, MPI.COMM_SELF))
    return False


def _natural_periods(hull: Hull, resting: Setup) -> Floats:
    """Roughly, and each direction alone. One that nothing restores takes that of heave."""
    held = restraint_matrices(resting)[0] + _mooring_stiffness(resting)
    stiffness = np.diag(hull.stiffness + hull.centred(held))
    mass, (body,) = np.diag(hull.inertia + infinite_added_mass(hull)), hull.setup.case.body
    usual = heave_period(hull.setup.case, body, hull.setup.geometry.solids[0])
    is_restored = stiffness > mass * (2 * np.pi / (50 * usual)) ** 2
    periods = 2 * np.pi * np.sqrt(mass / np.where(is_restored, stiffness, np.inf))
    return np.where(is_restored, periods, periods[2] or usual)


def _mooring_stiffness(setup: Setup) -> Floats:
    if not (plan := setup.mooring):
        return np.zeros((6, 6))
    (start,), columns = setup.bodies.start, []
    for nudge in np.diag(0.01 * np.repeat([setup.geometry.solids[0].length, 1], 3)):
        rotation = moved((start.position, start.rotation), nudge)[1]
        states = [replace(start, coordinates=start.coordinates + nudge, rotation=rotation)]
        change = plan.loads([start], plan.rest.forces) - plan.loads(
            states, at_rest(plan, states).rest.forces
        )
        columns.append(change[0] / nudge.sum())
    return np.transpose(columns)


def _short(value: float) -> float:
    """So that a resumed study plans the same runs."""
    return float(f"{value:.3g}")
