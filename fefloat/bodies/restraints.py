"""Springs, dampers, stops and loads: a force along a coordinate.

To add a restraint, write its force here, and list it in `FORCES` and in the case's `Restraint`.
The bodies' step treats every force implicitly, and needs no derivative of it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats, as_vector
from fefloat.bodies.controllers import Control
from fefloat.bodies.joints import Link
from fefloat.bodies.state import GROUND, BodyState
from fefloat.case import Restraint
from fefloat.errors import RunError

type Coordinate = Callable[[Sequence[BodyState]], tuple[float, Floats]]
"""A length or an angle, and its gradient in all the bodies' coordinates."""
type Force = Callable[[Restraint, float, float, float], float]
"""The force along a coordinate, from the case's table, the time, the coordinate and its rate."""


def _spring(spec: Restraint, time: float, value: float, rate: float) -> float:
    return -(spec.stiffness or 0) * (value - (spec.rest or 0))


def _table(spec: Restraint, time: float, value: float, rate: float) -> float:
    rows = np.array(spec.table)
    upper = min(max(int(np.searchsorted(rows[:, 0], value)), 1), len(rows) - 1)
    (start, low), (end, high) = rows[upper - 1 : upper + 1]
    return -float(low + (high - low) * (value - start) / (end - start))


def _stop(spec: Restraint, time: float, value: float, rate: float) -> float:
    low, high = spec.limits or (0, 0)
    return -(spec.stiffness or 0) * (value - min(max(value, low), high))


def _load(spec: Restraint, time: float, value: float, rate: float) -> float:
    if not spec.period:
        return spec.force or 0
    angle = 2 * math.pi * time / spec.period + math.radians(spec.phase_deg or 0)
    return (spec.force or 0) * math.sin(angle)


def _function(spec: Restraint, time: float, value: float, rate: float) -> float:
    assert spec.function
    return float(_checked(spec, spec.function(time, value, rate), ()))


FORCES: dict[str, Force] = {
    "spring": _spring,
    "damper": _spring,
    "table": _table,
    "stop": _stop,
    "load": _load,
    "function": _function,
    "controller": _spring,
}


@dataclass(frozen=True)
class Reading:
    """A restraint at one instant."""

    coordinate: float
    force: float
    """On the body, toward a larger coordinate."""
    power: float
    """What its damping absorbs. For a load, a function or a controller, all that it takes."""


class Along:
    """A restraint that acts along one coordinate."""

    def __init__(self, spec: Restraint, coordinate: Coordinate, start: Sequence[BodyState]) -> None:
        if spec.type == "spring" and spec.rest is None:
            spec = spec.replace(rest=coordinate(start)[0])
        self._spec, self._coordinate = spec, coordinate
        self.control = Control(str(spec.name), spec.controller) if spec.controller else None

    def ask(self, time: float, states: Sequence[BodyState]) -> None:
        """Its controller, with the states that are foreseen for the end of a step."""
        if self.control:
            value, gradient = self._coordinate(states)
            self.control.ask(time, value, _rate(gradient, states))

    def act(self, time: float, states: Sequence[BodyState]) -> tuple[Floats, Reading]:
        """The load on all the bodies, flattened, and what a gauge on the restraint would read."""
        spec, (value, gradient) = self._spec, self._coordinate(states)
        rate = _rate(gradient, states)
        force = FORCES[spec.type](spec, time, value, rate)
        drag = -(spec.damping or 0) * rate + (
            self.control.command(value, rate) if self.control else 0
        )
        if spec.type == "stop":  # Its damping grows no larger than its push, so it never pulls.
            drag = min(max(drag, -abs(force)), abs(force))
        absorbing = force if spec.type in ("load", "function") else drag
        return (force + drag) * gradient, Reading(value, force + drag, -absorbing * rate)


class Whole:
    """A Python function that gives the whole load on one body."""

    def __init__(self, spec: Restraint, body: int) -> None:
        self._spec, self._body = spec, body

    def act(self, time: float, states: Sequence[BodyState]) -> tuple[Floats, Reading]:
        """The load on all the bodies, flattened, with the size of its force and its power."""
        assert self._spec.function
        state, loads = states[self._body], np.zeros((len(states), 6))
        loads[self._body] = load = _checked(self._spec, self._spec.function(time, state), (6,))
        return loads.ravel(), Reading(
            0.0, float(np.linalg.norm(load[:3])), -float(load @ state.velocities)
        )


def restraint_of(
    spec: Restraint, bodies: Sequence[str], links: Mapping[str, Link], start: Sequence[BodyState]
) -> Along | Whole:
    """The restraint that a table of the case describes."""
    body = bodies.index(spec.body) if spec.body else 0
    if spec.joint:
        return Along(spec, links[spec.joint].travel, start)
    if spec.dof:
        return Along(spec, _displacement(body, DOF_NAMES.index(spec.dof), start), start)
    if spec.direction:
        return Along(spec, _shift(spec, body, start), start)
    if spec.anchor:
        base = bodies.index(spec.to) if spec.to else None
        return Along(
            spec, _length(body, as_vector(spec.point), base, as_vector(spec.anchor)), start
        )
    return Whole(spec, body)


def _displacement(body: int, dof: int, start: Sequence[BodyState]) -> Coordinate:
    gradient, origin = np.eye(6 * len(start))[6 * body + dof], start[body].coordinates[dof]
    return lambda states: (float(states[body].coordinates[dof] - origin), gradient)


def _rate(gradient: Floats, states: Sequence[BodyState]) -> float:
    return float(gradient @ np.concatenate([state.velocities for state in states]))


def _shift(spec: Restraint, body: int, start: Sequence[BodyState]) -> Coordinate:
    point, first = as_vector(spec.point), as_vector(spec.direction)
    first, origin = first / np.linalg.norm(first), start[body].locate(point)

    def coordinate(states: Sequence[BodyState]) -> tuple[float, Floats]:
        state, gradient = states[body], np.zeros((len(states), 6))
        along = state.rotation @ start[body].rotation.T @ first if spec.follows else first
        gradient[body] = along @ state.jacobian(place := state.locate(point))
        return float(along @ (place - origin)), gradient.ravel()

    return coordinate


def _length(body: int, point: Floats, base: int | None, anchor: Floats) -> Coordinate:
    def coordinate(states: Sequence[BodyState]) -> tuple[float, Floats]:
        here, there = (
            states[body].locate(point),
            (GROUND if base is None else states[base]).locate(anchor),
        )
        length = float(np.linalg.norm(here - there))
        direction, gradient = (here - there) / (length or 1), np.zeros((len(states), 6))
        gradient[body] = direction @ states[body].jacobian(here)
        if base is not None:
            gradient[base] -= direction @ states[base].jacobian(there)
        return length, gradient.ravel()

    return coordinate


def _checked(spec: Restraint, result: object, shape: tuple[int, ...]) -> Floats:
    values = np.asarray(result, float)
    if values.shape != shape or not np.isfinite(values).all():
        wanted = "six finite numbers, a force and a torque" if shape else "one finite number"
        raise RunError(f"restraint {spec.name!r} returned {result!r}. It must return {wanted}.")
    return values
