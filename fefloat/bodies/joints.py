"""Hinges and sliders, as constraints on the relative motion of two bodies."""

from collections.abc import Sequence

import numpy as np

from fefloat.arrays import Floats, as_vector, skew
from fefloat.bodies.state import GROUND, BodyState
from fefloat.case import Joint


class Link:
    """A joint between the bodies numbered `body` and `base`. A base of None is the ground."""

    def __init__(
        self, joint: Joint, body: int, base: int | None, start: Sequence[BodyState]
    ) -> None:
        self._body, self._base, self._is_hinge = body, base, joint.type == "hinge"
        self._start = self._pair(start)
        place = as_vector(joint.position or start[body].position)
        self._points = [state.rotation.T @ (place - state.position) for state in self._start]
        axis = as_vector(joint.axis or (0, 0, 1))
        self._axis = axis / np.linalg.norm(axis)

    def constraints(self, states: Sequence[BodyState]) -> tuple[Floats, Floats]:
        """Six errors that should be zero, and their gradient in all the bodies' coordinates."""
        error, gradient, along = self._relative(states)
        blocked = np.eye(6) - np.outer(along, along)
        return blocked @ error, blocked @ gradient

    def travel(self, states: Sequence[BodyState]) -> tuple[float, Floats]:
        """The turn or the slide since the start, and its gradient."""
        error, gradient, along = self._relative(states)
        if not self._is_hinge:
            return float(along @ error), along @ gradient
        (body, base), (body_start, base_start) = self._pair(states), self._start
        turns = (
            body.coordinates - body_start.coordinates - base.coordinates + base_start.coordinates
        )
        angle = np.arctan2(along @ error, (np.trace(self._turn(body, base)) - 1) / 2)
        laps = np.round((along @ turns - angle) / (2 * np.pi))
        return float(angle + 2 * np.pi * laps), along @ gradient

    def _relative(self, states: Sequence[BodyState]) -> tuple[Floats, Floats, Floats]:
        """The body's offset and turn from the base, their gradient, and the free direction."""
        body, base = self._pair(states)
        place, turn = body.locate(self._points[0]), self._turn(body, base)
        axis = base.rotation @ self._start[1].rotation.T @ self._axis
        sine = (
            np.array([turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1]])
            / 2
        )
        if self._is_hinge:
            sine = (sine @ axis) * axis + skew(axis) @ turn @ axis
        gradient = np.zeros((6, len(states), 6))
        for number, state, sign in ((self._body, body, 1), (self._base, base, -1)):
            if number is not None:
                gradient[:, number] = sign * np.vstack([state.jacobian(place), np.eye(6)[3:]])
        along = np.roll(np.concatenate([axis, np.zeros(3)]), 3 * self._is_hinge)
        error = np.concatenate([place - base.locate(self._points[1]), sine])
        return error, gradient.reshape(6, -1), along

    def _turn(self, body: BodyState, base: BodyState) -> Floats:
        body_start, base_start = self._start
        return body.rotation @ body_start.rotation.T @ base_start.rotation @ base.rotation.T

    def _pair(self, states: Sequence[BodyState]) -> tuple[BodyState, BodyState]:
        return states[self._body], GROUND if self._base is None else states[self._base]
