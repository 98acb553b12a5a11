"""The runs that each kind of study needs. It moves or frees what it has to in the user's case."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from fefloat.arrays import DOF_NAMES, as_vector
from fefloat.case import Body, Case
from fefloat.case.read import with_overrides
from fefloat.case.section import suggest
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Solid
from fefloat.setup.scales import heave_period, spring_periods
from fefloat.setup.water import hydrostatics, site_of
from fefloat.studies.kinds import Decay, Forced, Response, Statistics, dof_label
from fefloat.studies.trial import Trial

MOST_PERIODS = 30
LONGEST_DECAY = {"free": 60, "moored": 200}
"""In estimated periods. A mooring's are not estimated, and may be far longer than that of heave."""
GENTLE = 0.005
"""The default height of the waves, per the deep-water length of the shortest."""
GENTLE_SWING = 0.1
"""As a share of a decay's offset."""
_OF_A_SEA_STATE = (
    "spreading",
    "spectrum",
    "record",
    "column",
    "row",
    "repeats",
    "record_position",
    "signal",
    "focus_position",
    "focus_time",
)

type Numbers = float | Sequence[float]
type Labels = str | Sequence[str]


def decay_trials(case: Case, dof: str, offset: float, matrices: bool) -> list[Trial]:
    """Without the case's waves."""
    (number, dof), (offset,) = _direction(case, dof), numbers("offset", offset, positive=False)
    if not offset:
        raise CaseError("--offset 0 leaves the body at rest. Give the distance or the angle.")
    if case.coupling.scheme != "floatstepper":
        raise CaseError('a decay needs the added mass. Set coupling.scheme = "floatstepper".')
    if matrices and case.dim == 2:
        raise CaseError("--matrices needs a 3D case, since HydroDyn and WEC-Sim do. Drop it.")
    body = case.body[number]
    motion = {name: each for name, each in body.motion.items() if name != dof}
    free = tuple(dict.fromkeys([*case.free_dofs(body), dof]))
    released = body.replace(
        free=free, motion=motion, offset={dof: offset}, velocity=None, angular_velocity=None
    )
    case = _in_still_water(case, number, released)
    solid = Geometry.of(case).solids[number]
    _check_angle("offset", dof, offset, case)
    if not _is_restored(case, released, solid, dof):
        raise CaseError(
            f"--dof {dof!r}: nothing restores body {body.name!r} in that direction, so it has no "
            "natural period. Add a spring or a mooring, or choose another direction."
        )
    periods = list(spring_periods(case, released, solid))
    periods += [heave_period(case, released, solid)] if case.gravity else []
    longest = max(periods, default=0) * LONGEST_DECAY["moored" if case.mooring else "free"]
    if not (end := case.time.end or longest):
        raise CaseError("time.end is missing, and no spring or gravity tells the period. Give it.")
    return [
        Decay(lasting(case, max(end, longest), max(end, longest) / 200), {}, number, dof, matrices)
    ]


def forced_trials(case: Case, dofs: Labels, amplitudes: Numbers, periods: Numbers) -> list[Trial]:
    """One direction at a time. The body's others are held, and the case's waves left out."""
    directions, trials = _directions(case, dofs), list[Trial]()
    for (number, dof), amplitude, period in product(
        directions, numbers("amplitude", amplitudes), numbers("period", periods)
    ):
        _check_angle("amplitude", dof, amplitude, case)
        keys = {"amplitude": amplitude, "period": period}
        moved = case.body[number].replace(
            free=(), motion={dof: keys}, offset={}, velocity=None, angular_velocity=None
        )
        forced = lasting(_in_still_water(case, number, moved), MOST_PERIODS * period, period / 4)
        named = {"dof": dof_label(case, number, dof)} if len(directions) > 1 else {}
        trials.append(Forced(forced, named | keys, number, dof, arrival=period))
    return trials


def wave_damping_trial(decay: Decay) -> Trial:
    """The same decay in an ideal fluid with no dampers, and too gentle to shed eddies."""
    case = decay.case
    plain = {"wall": None, "boundary_layer": None, "roughness": 0.0}
    keys: dict[str, Any] = {"fluid.viscosity": 0, "air.viscosity": 0, "turbulence": None}
    keys |= {f"body.{n}.{key}": x for n in range(len(case.body)) for key, x in plain.items()}
    if not case.sea:
        sides = {side: "slip" for side, kind in case.domain.boundaries.items() if kind == "no-slip"}
        keys |= {f"domain.boundaries.{side}": kind for side, kind in sides.items()}
        keys |= {"domain.boundary_layer": None, "domain.roughness": 0.0}
    keys[f"body.{decay.body}.offset"] = {decay.dof: GENTLE_SWING * decay.offset}
    dampers = (number for number, each in enumerate(case.restraint) if each.damping)
    keys |= {f"restraint.{number}.damping": 0.0 for number in dampers}
    return replace(decay, case=with_overrides(case, keys), keys={"waves": "alone"})


def rao_trials(
    case: Case, periods: Numbers, height: float | None, headings: Numbers | None
) -> list[Trial]:
    """In regular waves, from the case's maker."""
    if not case.body:
        raise CaseError("body is missing: only a body has a response. Add a [[body]].")
    periods = numbers("period", periods)
    given = regular_waves(case, height, GENTLE, min(periods))
    headings = given.get("heading_deg", 0.0) if headings is None else headings
    trials = list[Trial]()
    for period, heading in product(periods, numbers("heading-deg", headings, positive=False)):
        keys = {"period": period, "heading_deg": heading}
        waving = case.replace(waves=given | keys)
        arrival = arrival_of(waving)
        waving = lasting(waving, arrival + MOST_PERIODS * period, period / 4)
        trials.append(Response(waving, keys, arrival=arrival))
    return trials


def regular_waves(case: Case, height: float | None, steep: float, period: float) -> dict[str, Any]:
    """The keys of the case's waves, with a height. By default it is `steep` at that period."""
    given = dict(waves) if (waves := case.waves) else {}
    if waves and (waves.is_irregular or waves.signal):
        given |= dict.fromkeys((*_OF_A_SEA_STATE, "height")) | {"theory": "linear"}
    default = steep * case.gravity * period**2 / (2 * math.pi)
    (height,) = numbers("height", given.get("height") or default if height is None else height)
    return given | {"height": height}


def arrival_of(case: Case) -> float:
    """When the waves are at the last body in full. In a tank they first have to run there."""
    assert case.waves
    period, ramp = case.waves.period, case.waves.ramp
    if case.sea or not (case.domain.min and case.gravity and case.surface):
        return case.waves.delay + (period if ramp is None else ramp)
    way = max(as_vector(body.position)[0] for body in case.body) - case.domain.min[0]
    site = site_of(case)
    shorter, longer = (2 * math.pi / site.wavelength(share * period) for share in (0.99, 1.01))
    group_speed = 2 * math.pi / period * (1 / 0.99 - 1 / 1.01) / (shorter - longer)
    return (period if ramp is None else ramp) + way / group_speed


def sweep_trials(case: Case, vary: Mapping[str, Sequence[Any]]) -> list[Trial]:
    """Every combination of the values."""
    if not vary or not all(len(values) for values in vary.values()):
        raise CaseError("--vary is missing or empty. Give it as KEY=A,B,C.")
    trials = list[Trial]()
    for values in product(*vary.values()):
        chosen = {
            key: np.asarray(x).tolist() if hasattr(x, "tolist") else x
            for key, x in zip(vary, values, strict=True)
        }
        labels = {key: _label(value, vary[key]) for key, value in chosen.items()}
        if all(labels != trial.keys for trial in trials):
            trials.append(Statistics(with_overrides(case, chosen), labels))
    return trials


def _label(value: Any, among: Sequence[Any]) -> float | str:
    are_numbers = all(np.isscalar(x) and not isinstance(x, str | bool) for x in among)
    return float(value) if are_numbers else str(value)


def _directions(case: Case, labels: Labels) -> list[tuple[int, str]]:
    """From a list, or from a text with commas between. A body's name may hold commas too."""
    if isinstance(labels, str):
        labels = re.split(r"(?<=[xyzXYZ]),(?=.)", labels)
    return list(dict.fromkeys(_direction(case, label) for label in labels or [""]))


def _direction(case: Case, label: str) -> tuple[int, str]:
    known = {dof_label(case, n, dof): (n, dof) for n in range(len(case.body)) for dof in case.dofs}
    named = {
        f"{body.name}.{dof}": (n, dof) for n, body in enumerate(case.body) for dof in case.dofs
    }
    name, dot, dof = label.strip().rpartition(".")
    if not (found := (known | named).get(name + dot + dof.lower())):
        raise CaseError(f"--dof {label!r} is no direction of this case. {suggest('', known)}.")
    return found


def _check_angle(flag: str, dof: str, value: float, case: Case) -> None:
    """Beyond a right angle, a floating body lies on its side."""
    if dof.startswith("r") and abs(value) > (math.pi / 2 if case.surface else 2 * math.pi):
        raise CaseError(
            f"--{flag} {value:g} is in radians, and so {math.degrees(value):.0f}°. For {value:g}°, "
            f"give {math.radians(value):.4g}."
        )


def _is_restored(case: Case, body: Body, solid: Solid, dof: str) -> bool:
    """Whether anything may bring a body back. A current turns one as a vane."""
    is_turn, index = dof.startswith("r"), DOF_NAMES.index(dof)
    springs = (each for each in case.restraint if each.type != "damper")
    if case.mooring or case.joint or any(each.dof in (None, dof) for each in springs):
        return True
    if is_turn and (case.has_inlet or ((case.sea or case.waves) and site_of(case).current.any())):
        return True
    statics, start = hydrostatics(case, body, solid), start_pose(body)
    stiffness = case.gravity * statics.stiffness(statics.floated(start) or start)[index, index]
    weight = case.fluid.density * case.gravity * solid.moments.volume
    return bool(abs(stiffness) > 1e-4 * weight * solid.length ** (1 if is_turn else -1))


def numbers(flag: str, given: Numbers, positive: bool = True) -> list[float]:
    """Those of a flag, each once."""
    values = list(dict.fromkeys(np.ravel(given).astype(float).tolist()))
    if not values or not all(math.isfinite(x) and (x > 0 or not positive) for x in values):
        raise CaseError(f"--{flag} {given!r} must be finite{' and above 0' * positive}.")
    return values


def _in_still_water(case: Case, number: int, body: Body) -> Case:
    """A tank keeps its current."""
    current = case.waves.current if case.waves else 0
    bodies = [*case.body[:number], body, *case.body[number + 1 :]]
    return case.replace(body=bodies, waves={"current": current} if current else None)


def lasting(case: Case, end: float, field_interval: float) -> Case:
    """With that end, and with fields at that interval unless it has its own."""
    if case.output.field_interval is None:
        case = case.replace(output=case.output.replace(field_interval=field_interval))
    return case.replace(time=dict(case.time) | {"end": end})
