"""The motion of the wave paddles, which listen to the water at their faces."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.flow.fields import history
from fefloat.flow.surfaces.surface import Surface
from fefloat.mesh.moving.motion import Placement
from fefloat.waves.paddles import Paddle


def paddle_placement(paddle: Paddle, stroke: float = 0.0, speed: float = 0.0) -> Placement:
    """A piston moves as a whole, and a flap shears about its hinge."""
    shear, along = np.zeros((3, 3)), np.eye(3)[0]
    shear[0, paddle.up] = 1 / paddle.arm
    origin = paddle.origin + stroke * along
    return Placement(origin, np.eye(3) + stroke * shear, speed * along, speed * shear)


class Paddles:
    """Each paddle's offset from its stroke, which grows as it yields to the waves."""

    def __init__(self, paddles: dict[str, Paddle], surface: Surface) -> None:
        self._paddles, self._surface = paddles, surface
        self._past: dict[str, deque[Floats]] = {side: history() for side in paddles}

    def predict(self, step: Step) -> dict[str, Placement]:
        """Where the paddles are at the end of a step."""
        placements = {}
        for side, paddle in self._paddles.items():
            past = self._past[side]
            (offset, give, _), wanted = step.backward(past), step.extrapolate(past)[2]
            give = (paddle.lag * give + step.h * wanted) / (paddle.lag + step.h)
            stroke = paddle.stroke(step.time) + offset + step.h * give
            placements[side] = paddle_placement(paddle, stroke, paddle.speed(step.time) + give)
        return placements

    def remember(self, time: float, placements: Mapping[str, Placement]) -> None:
        """Add the present offsets and their rates to the history."""
        for side, paddle in self._paddles.items():
            height = self._surface.height_on(side)
            elevation = 0.0 if height is None else height - paddle.origin[paddle.up]
            offset = placements[side].origin[0] - paddle.origin[0] - paddle.stroke(time)
            give = placements[side].velocity[0] - paddle.speed(time)
            self._past[side].appendleft(
                np.array([offset, give, paddle.give(time, elevation, offset)])
            )
