"""A body at rest in still water: its buoyancy, its equilibrium and its stability."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats, rotation_matrix, skew
from fefloat.bodies.rigid import Inertia
from fefloat.geometry.solid import Pose, Solid


class Displacement(NamedTuple):
    """The water that a body displaces."""

    volume: float
    centroid: Floats


type Lift = tuple[float, Floats]
"""An upward force per unit of gravity, and where it acts."""


@dataclass(frozen=True)
class StillWater:
    """The fluids at rest."""

    dim: int
    gravity: float
    density: float
    air: float
    """The density above the level."""
    level: float | None
    """Without one, all is under water."""

    @property
    def up(self) -> int:
        """The vertical axis."""
        return self.dim - 1

    def displacement(self, solid: Solid, pose: Pose) -> Displacement:
        """The part of a solid that is under water."""
        if self.level is not None:
            return Displacement(*solid.below(pose, self.level))
        return Displacement(solid.moments.volume, pose[0] + pose[1] @ solid.moments.centroid)

    def lifts(self, solid: Solid, pose: Pose) -> list[Lift]:
        """The buoyancy of a solid."""
        water, whole = self.displacement(solid, pose), solid.moments
        return [
            (self.air * whole.volume, pose[0] + pose[1] @ whole.centroid),
            ((self.density - self.air) * water.volume, water.centroid),
        ]

    def load(self, lifts: list[Lift], origin: Floats) -> Floats:
        """Their force and their torque about a point, per unit of gravity."""
        up = np.eye(3)[self.up]
        return np.sum([lift * np.append(up, skew(at - origin) @ up) for lift, at in lifts], axis=0)

    def potential(self, lifts: list[Lift]) -> float:
        """Their energy per unit of gravity, which is zero at the level."""
        return float(sum(-lift * (at[self.up] - (self.level or 0.0)) for lift, at in lifts))


@dataclass(frozen=True)
class Hydrostatics:
    """Weight and buoyancy on one body. Joints, restraints and moorings are not counted."""

    water: StillWater
    solid: Solid
    inertia: Inertia
    free: Collection[str]
    """The directions in which it may settle."""

    @property
    def up(self) -> int:
        """The vertical axis."""
        return self.water.up

    @property
    def tilts(self) -> list[int]:
        """The rotations that gravity acts on, among the six directions."""
        return [5] if self.water.dim == 2 else [3, 4]

    def load(self, pose: Pose) -> Floats:
        """Weight and buoyancy about the reference point, per unit of gravity."""
        return self.water.load(self._lifts(pose), pose[0])

    def stiffness(self, pose: Pose) -> Floats:
        """The 6×6 restoring load per displacement, per unit of gravity."""
        nudges = 1e-5 * np.repeat([self.solid.length, 1], 3)
        stiffness = np.zeros((6, 6))
        for dof in (self.up, *self.tilts):
            move = nudges * np.eye(6)[dof]
            change = self.load(moved(pose, -move)) - self.load(moved(pose, move))
            stiffness[:, dof] = change / (2 * nudges[dof])
        return stiffness

    def equilibrium(self, pose: Pose) -> Pose | None:
        """The pose at which the body settles from `pose`, or None if it cannot float."""
        from scipy.optimize import minimize

        if self.floated(pose) is None:
            return None
        free = [DOF_NAMES.index(dof) for dof in self.free]
        tilts = [dof for dof in self.tilts if dof in free]
        scale = self.inertia.mass * self.solid.length

        def settled(angles: Floats) -> Pose:
            tilted = moved(pose, angles @ np.eye(6)[tilts])
            return (self.floated(tilted) if self.up in free else None) or tilted

        def energy(angles: Floats) -> tuple[float, Floats]:
            pose = settled(angles)
            height = self.water.potential(self._lifts(pose))
            return height / scale, -self.load(pose)[tilts] / scale

        angles = np.zeros(len(tilts))
        if tilts and abs(energy(angles)[1]).max() > 1e-5:
            angles = minimize(
                energy,
                angles,
                jac=True,
                method="trust-constr",
                options={"gtol": 1e-9, "initial_tr_radius": 0.05},
            ).x
        return settled(angles)

    def floated(self, pose: Pose) -> Pose | None:
        """The pose raised or lowered until it floats, or None if it cannot."""
        water, volume = self.water, self.solid.moments.volume
        lifts = [density * volume - self.inertia.mass for density in (water.density, water.air)]
        if water.level is None or not lifts[1] < 0 < lifts[0]:
            return None
        heights, rise = self.solid.placed(*pose)[:, self.up], np.eye(6)[self.up]
        shifts = [water.level - heights.max(), water.level - heights.min()]
        kept = None
        for _ in range(100):  # The Illinois method, to spare every run SciPy's optimisers.
            shift = (shifts[0] * lifts[1] - shifts[1] * lifts[0]) / (lifts[1] - lifts[0])
            lift = self.load(moved(pose, shift * rise))[self.up]
            if abs(lift) < 1e-13 * water.density * volume:
                break
            end = int(lift < 0)
            lifts[1 - end] /= 2 if kept == 1 - end else 1
            shifts[end], lifts[end], kept = shift, lift, 1 - end
        return moved(pose, shift * rise)

    def metacentric_heights(
        self, pose: Pose, free: Collection[str] = DOF_NAMES
    ) -> dict[str, float]:
        """The righting arm per radian of a floating pose, at one displacement, in its `free` tilts.

        They are about the waterplane's principal axes, each named for the tank's nearest axis.
        """
        stiffness, up = self.stiffness(pose), self.up
        heaving = stiffness[up, up] or np.inf  # Without a waterplane, heave changes nothing.
        righting = stiffness - np.outer(stiffness[:, up], stiffness[up]) / heaving
        tilts = [dof for dof in self.tilts if DOF_NAMES[dof] in free]
        righting = righting[np.ix_(tilts, tilts)] / self.inertia.mass
        heights, axes = np.linalg.eigh((righting + righting.T) / 2)
        if tilts and abs(axes[0, 0]) < 0.5**0.5:
            heights = heights[::-1]
        return {DOF_NAMES[dof]: float(height) for dof, height in zip(tilts, heights, strict=True)}

    def _lifts(self, pose: Pose) -> list[Lift]:
        weight = -self.inertia.mass, pose[0] + pose[1] @ self.inertia.centre
        return [weight, *self.water.lifts(self.solid, pose)]


def moved(pose: Pose, move: Floats) -> Pose:
    """A pose after a shift and a turn about the reference point."""
    return pose[0] + move[:3], rotation_matrix(move[3:]) @ pose[1]
