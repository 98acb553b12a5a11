"""A body at rest in still water: its buoyancy, its equilibrium and its stability."""

from dataclasses import dataclass

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats, rotation_matrix, skew
from fefloat.bodies.rigid import Inertia
from fefloat.case import Body, Case
from fefloat.geometry.layout import Pose
from fefloat.geometry.solid import Moments, Solid


def submerged(facets: Floats, level: float) -> Moments:
    """The moments of what a closed skin, shaped (count, dim, 3), encloses below a level."""
    dim = facets.shape[1]
    depths = level - facets[:, :, dim - 1]
    wet = depths > 0
    parts = [facets[wet.sum(axis=1) >= 2]]
    # A cut facet is its one wet corner, or else all of it less its one dry corner.
    for lone, order in ((wet, 1), (~wet & (dim == 3), -1)):
        cut = np.flatnonzero(lone.sum(axis=1) == 1)
        corner = lone[cut].argmax(axis=1)
        tips, tip_depths = facets[cut, corner][:, None], depths[cut, corner][:, None]
        shares = tip_depths / np.where(lone[cut], 1, tip_depths - depths[cut])
        parts.append((tips + shares[..., None] * (facets[cut] - tips))[:, ::order])
    apex = facets[:, 0].mean(axis=0)
    apex[dim - 1] = level  # The waterplane's own cones are then flat, and can be left out.
    return Moments.inside(np.concatenate(parts), apex)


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

    def displacement(self, pose: Pose) -> Moments:
        """The water that the body displaces. Without a level, it is under water."""
        facets = self.solid.placed(*pose)[self.solid.skin]
        floats = self.case.surface and self.case.surface.level is not None
        return submerged(facets, self.case.level) if floats else Moments.inside(facets)

    def load(self, pose: Pose) -> Floats:
        """Weight and buoyancy about the reference point, per unit of gravity."""
        return np.sum([self._lift(pose, *part) for part in self._parts(pose)], axis=0)

    def stiffness(self, pose: Pose) -> Floats:
        """The 6×6 restoring load per displacement, per unit of gravity."""
        nudges = 1e-5 * np.repeat([self.solid.extent.max(), 1], 3)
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
        scale = self.inertia.mass * self.solid.extent.max()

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
        low, high = case.level - heights.max(), case.level - heights.min()
        for _ in range(44):  # Bisection, to spare every run the import of SciPy's optimisers.
            middle = (low + high) / 2
            low, high = (
                (middle, high)
                if self.load(moved(pose, middle * rise))[self.up] > 0
                else (low, middle)
            )
        return moved(pose, middle * rise)

    def metacentric_heights(self, pose: Pose) -> dict[str, float]:
        """For each tilt of a floating pose, the righting arm per radian at one displacement."""
        stiffness, up = self.stiffness(pose), self.up
        righting = stiffness - np.outer(stiffness[:, up], stiffness[up]) / stiffness[up, up]
        return {DOF_NAMES[dof]: float(righting[dof, dof] / self.inertia.mass) for dof in self.tilts}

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
