"""Jointed bodies at rest under their weight and buoyancy, and their small motions about that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.bodies.hydrostatics import Hydrostatics, moved
from fefloat.bodies.statics import Balance
from fefloat.bodies.system import BodySystem
from fefloat.geometry.skin import components
from fefloat.geometry.solid import Pose

NEUTRAL = 1e-5
"""The stiffness, per weight and radius, below which nothing restores a motion."""
TOPPLING = 4e-3
"""The same below zero, from which it is unstable."""


class Direction(NamedTuple):
    """A body by its number, and one of its six."""

    body: int
    dof: str

    @classmethod
    def of(cls, index: int) -> "Direction":
        """From an index into flattened arrays."""
        return cls(index // 6, DOF_NAMES[index % 6])


class Mechanism:
    """Bodies that joints tie to each other or to the ground. No restraint or line is counted."""

    def __init__(
        self, system: BodySystem, floats: Sequence[Hydrostatics], bodies: list[int]
    ) -> None:
        self.bodies, self._system, self._floats = bodies, system, floats
        self._free = free = [index for index in system.free if index // 6 in bodies]
        balance = Balance(system, floats, free)
        place, unbalanced = balance.solve()
        self.unbalanced = None if unbalanced is None else Direction.of(unbalanced)
        """Where nothing balances the load, if it finds no rest."""
        pairs = zip(system.start, balance.moves(place), strict=True)
        self.poses: list[Pose] = [moved((s.position, s.rotation), move) for s, move in pairs]
        self._stiffnesses, self._shapes = balance.modes(place)
        self._motions, self._energy = balance.units[:, None] * self._shapes, balance.energy

    @property
    def unstable(self) -> Direction | None:
        """The turn that has most of a motion which its weight would drive on."""
        if self.unbalanced or self._stiffnesses.min(initial=0) > -TOPPLING:
            return None
        shares = abs(self._shapes[:, 0]) * np.where(np.mod(self._free, 6) < 3, 1e-3, 1)
        return Direction.of(self._free[shares.argmax()])

    def metacentric_heights(self, body: int) -> dict[str, float]:
        """Per radian of a body's tilt, and per weight of all. The other motions find their rest."""
        weight = self._system.model.water.gravity * sum(
            self._floats[each].inertia.mass for each in self.bodies
        )
        is_stiff, heights = abs(self._stiffnesses) > NEUTRAL, {}
        for dof, row in self._rows(body, self._floats[body].tilts).items():
            yielding = self._motions[row, is_stiff] ** 2 @ (1 / self._stiffnesses[is_stiff])
            heights[dof] = float(self._energy / yielding / weight) if yielding and weight else 0.0
        return heights

    def periods(self, body: int, added_mass: Floats) -> dict[str, float]:
        """In heave and in each tilt, that of the mode which has most of it.

        `added_mass` is over all six directions of all bodies.
        """
        from scipy.linalg import block_diag, eigh

        pairs = zip(self._system.inertias, self.poses, strict=True)
        own = block_diag(*(inertia.matrix(pose[1]) for inertia, pose in pairs))
        mass = self._motions.T @ (own + added_mass)[np.ix_(self._free, self._free)] @ self._motions
        mass += 1e-9 * np.trace(mass) * np.eye(len(mass))  # A direction may have no inertia.
        stiffnesses = self._energy * self._stiffnesses * (abs(self._stiffnesses) > NEUTRAL)
        squares, modes = eigh(np.diag(stiffnesses), mass)
        statics, periods = self._floats[body], {}
        for dof, row in self._rows(body, [statics.up, *statics.tilts]).items():
            if (square := squares[abs(self._shapes[row] @ modes).argmax()]) > 1e-9 * squares.max():
                periods[dof] = float(2 * np.pi / np.sqrt(square))
        return periods

    def _rows(self, body: int, dofs: list[int]) -> dict[str, int]:
        """Among the free directions, of those in which the joints let it move."""
        rows = {DOF_NAMES[i % 6]: n for n, i in enumerate(self._free) if i - 6 * body in dofs}
        return {dof: row for dof, row in rows.items() if np.linalg.norm(self._shapes[row]) > 1e-2}


def mechanisms_of(system: BodySystem, floats: Sequence[Hydrostatics]) -> dict[int, Mechanism]:
    """By the number of each free body that has a joint."""
    model, moving = system.model, {index // 6 for index in system.free}
    ends = [[system.names.index(n) for n in (j.body, j.to or j.body)] for j in model.joints]
    if not (ends and model.water.gravity and model.water.level is not None):
        return {}
    links = np.array([pair for pair in ends if set(pair) <= moving], np.int64)
    labels, found = components(len(floats), links), dict[int, Mechanism]()
    for label in np.unique(labels[sorted(moving.intersection(np.ravel(ends)))]):
        bodies = np.flatnonzero(labels == label).tolist()
        found |= dict.fromkeys(bodies, Mechanism(system, floats, bodies))
    return found
