"""The nodes of a body near a seam. They lag behind it, and at the seam go with the holder."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pykdtree.kdtree import KDTree

from fefloat.arrays import Flags, Floats
from fefloat.geometry.meshdata import FLOOR, body_patch
from fefloat.geometry.seams import GROUND, Seam
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.paths import Pose, Rigid

STILL = Pose(np.zeros(3), np.eye(3), np.zeros(3), np.zeros((3, 3)))


def patches_of(grid: Grid, end: int | str) -> list[str]:
    """Those of a body or of a side."""
    names = [body_patch(end)] if isinstance(end, int) else [end, *[FLOOR] * (end == "bottom")]
    return [name for name in names if name in grid.patches]


def on_seam(grid: Grid, space: Any, seam: Seam) -> Flags:
    """Which nodes of a continuous space lie on it."""
    ends = (grid.facets(patches_of(grid, end)) for end in (seam.rim, seam.other))
    return np.asarray(np.logical_and(*(grid.dofs_on(space, facets) for facets in ends)))


class Lag(NamedTuple):
    """What some points add to the paths that their own body gives them."""

    own: tuple[str, Rigid]
    held: tuple[str, Rigid]

    def __call__(self, pose_of: Callable[[str], Pose]) -> Floats:
        """Their share of the way to where the holder would take them."""
        (giver, own), (holder, held) = self
        return held(pose_of(holder) if holder else STILL) - own(pose_of(giver))


class Stretch:
    """For a seam at which a body gives. `made` has the bodies' poses in the mesh as made."""

    def __init__(self, grid: Grid, seam: Seam, made: Mapping[str, tuple[Floats, Floats]]) -> None:
        space, self._dim, self._reach = grid.geometry_space, grid.dim, seam.reach
        self.giver = body_patch(int(seam.giver))
        self.holder = body_patch(seam.holder) if isinstance(seam.holder, int) else ""
        origin, turn = made.get(self.holder, GROUND)
        self._origins = {self.giver: made[self.giver][0], self.holder: origin}
        self._middle, self._axis = (seam.divide @ turn.T + [origin, 0 * origin])[:, : grid.dim]
        rows = grid.nodes_of(space)[on_seam(grid, space, seam)]
        self._seam = np.concatenate(grid.comm.allgather(grid.x[rows, : grid.dim]))

        self.near = grid.dofs_with(grid.linear_space, self.giver) & bool(len(self._seam))
        """The vertices on the giver and in its thin cells."""
        self.shares = self.near * self.shares_at(grid.vertices)
        """Of the holder's motion, at each of those."""
        on_holder = grid.dofs_on(grid.linear_space, grid.facets(patches_of(grid, seam.holder)))
        self.shares[self.near & on_holder] = 1

    def shares_at(self, points: Floats) -> Floats:
        """They fall evenly from the seam, so that all cells are strained alike."""
        if not (len(self._seam) and len(points)):
            return np.zeros(len(points))
        away = KDTree(self._seam).query(np.ascontiguousarray(points))[0]
        reach = np.where((points - self._middle) @ self._axis < 0, *self._reach)
        return np.asarray(np.maximum(1 - away / reach, 0))

    def lag(self, points: Floats, shares: Floats) -> Lag:
        """The mean over a first axis, such as the two ends of the edges that nodes lie on."""
        weights = shares.mean(axis=0)
        centres = (shares[..., None] * points).mean(axis=0) / np.maximum(weights, 1e-300)[:, None]
        pairs = self._origins.items()
        return Lag(*((name, Rigid(centres - at[: self._dim], weights)) for name, at in pairs))
