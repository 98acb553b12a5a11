"""Points on their way. Their paths are shaped (count, dim, 2), with each place and its rate."""

from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats, Ints


class Pose(NamedTuple):
    """A body against its pose when the mesh was made, in three axes."""

    origin: Floats
    turn: Floats
    velocity: Floats
    gradient: Floats


class Rigid:
    """Points that go with a body. `levers` led to them from its origin when the mesh was made."""

    def __init__(self, levers: Floats, weights: Floats | float = 1.0) -> None:
        self._levers = np.column_stack([levers, np.ones(len(levers))]) * np.c_[weights]

    def __call__(self, pose: Pose) -> Floats:
        """Their paths, times their weights."""
        count, dim = len(self._levers), self._levers.shape[1] - 1
        affine = np.empty((dim + 1, dim, 2))
        affine[:dim, :, 0], affine[dim, :, 0] = pose.turn.T[:dim, :dim], pose.origin[:dim]
        affine[:dim, :, 1] = (pose.gradient @ pose.turn).T[:dim, :dim]
        affine[dim, :, 1] = pose.velocity[:dim]
        return (self._levers @ affine.reshape(dim + 1, -1)).reshape(count, dim, 2)


def midway(values: Floats, ends: Ints) -> Floats:
    """The means of pairs of rows. Mid-side nodes follow their edges' ends in this way."""
    means = values.take(ends[0], axis=0)
    means += values.take(ends[1], axis=0)
    means *= 0.5
    return means
