"""A body at rest in still water: its buoyancy, its equilibrium and its stability."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats, rotation_matrix, skew
from fefloat.bodies.rigid import Inertia
from fefloat.case import Body, Case
from fefloat.geometry.solid import Pose, Solid


class Displacement(NamedTuple):
    """The water that a body displaces."""

    volume: float
    centroid: Floats


@dataclass(frozen=True)
class Hydrostatics:
    """Weight and buoyancy on one body. Joints, restraints and moorings are not counted."""

    case: Case
    body: Body
    solid: Solid

    @property
    def inertia(self) -> Inertia:
        """The body's mass."""
        return Inertia.of(self.body, self.solid.moments)

    @property
    def up(self) -> int:
        """The vertical axis."""
        return self.case.dim - 1

    @property
    def tilts(self) -> list[int]:
        """The rotations that gravity acts on, among the six directions."""
        return [5] if self.case.dim == 2 else [3, 4]

    def displacement(self, pose: Pose) -> Displacement:
        """Without a level, the body is under water."""
        if self.case.surface and self.case.surface.level is not None:
            return Displacement(*self.solid.below(pose, self.case.level))
        whole = self.solid.moments
        return Displacement(whole.volume, pose[0] + pose[1] @ whole.centroid)

    def load(self, pose: Pose) -> Floats:
        """Weight and buoyancy about the reference point, per unit of gravity."""
        return np.sum([self._lift(pose, *part) for part in self._parts(pose)], axis=0)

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

        case = self.case
        if self.floated(pose) is None:
            return None
        free = [DOF_NAMES.index(dof) for dof in case.free_dofs(self.body)]
        tilts = [dof for dof in self.tilts if dof in free]
        scale = self.inertia.mass * self.solid.length

        def settled(angles: Floats) -> Pose:
            tilted = moved(pose, angles @ np.eye(6)[tilts])
            return (self.floated(tilted) if self.up in free else None) or tilted

        def energy(angles: Floats) -> tuple[float, Floats]:
            pose = settled(angles)
            height = sum(-lift * (place[self.up] - case.level) for lift, place in self._parts(pose))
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
        case, volume = self.case, self.solid.moments.volume
        if not (case.air and case.surface and case.surface.level is not None):
            return None
        if not case.air.density * volume < self.inertia.mass < case.fluid.density * volume:
            return None
        heights, rise = self.solid.placed(*pose)[:, self.up], np.eye(6)[self.up]
        shifts = [case.level - heights.max(), case.level - heights.min()]
        lifts = [(fluid.density * volume - self.inertia.mass) for fluid in (case.fluid, case.air)]
        kept = None
        for _ in range(100):  # The Illinois method, to spare every run SciPy's optimisers.
            shift = (shifts[0] * lifts[1] - shifts[1] * lifts[0]) / (lifts[1] - lifts[0])
            lift = self.load(moved(pose, shift * rise))[self.up]
            if abs(lift) < 1e-13 * case.fluid.density * volume:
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
        righting = stiffness - np.outer(stiffness[:, up], stiffness[up]) / stiffness[up, up]
        tilts = [dof for dof in self.tilts if DOF_NAMES[dof] in free]
        righting = righting[np.ix_(tilts, tilts)] / self.inertia.mass
        heights, axes = np.linalg.eigh((righting + righting.T) / 2)
        if tilts and abs(axes[0, 0]) < 0.5**0.5:
            heights = heights[::-1]
        return {DOF_NAMES[dof]: float(height) for dof, height in zip(tilts, heights, strict=True)}

    def _parts(self, pose: Pose) -> list[tuple[float, Floats]]:
        """The upward forces per unit of gravity, and where they act."""
        (position, rotation), water, whole = pose, self.displacement(pose), self.solid.moments
        air = self.case.air.density if self.case.air else 0.0
        return [
            (-self.inertia.mass, position + rotation @ self.inertia.centre),
            (air * whole.volume, position + rotation @ whole.centroid),
            ((self.case.fluid.density - air) * water.volume, water.centroid),
        ]

    def _lift(self, pose: Pose, lift: float, place: Floats) -> Floats:
        force = lift * np.eye(3)[self.up]
        return np.concatenate([force, skew(place - pose[0]) @ force])


def moved(pose: Pose, move: Floats) -> Pose:
    """A pose after a shift and a turn about the reference point."""
    return pose[0] + move[:3], rotation_matrix(move[3:]) @ pose[1]
