"""All the bodies of a case, and one step of their motion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats, as_axial, as_vector, rotation_matrix, skew
from fefloat.bodies.controllers import Control
from fefloat.bodies.hydrostatics import StillWater
from fefloat.bodies.joints import Link
from fefloat.bodies.restraints import Along, Reading, Whole, restraint_of
from fefloat.bodies.rigid import Inertia, prescribed
from fefloat.bodies.rotors import Breeze, Thrust
from fefloat.bodies.state import BodyState
from fefloat.case import Body, Joint, Restraint, Rotor
from fefloat.clock import Step
from fefloat.errors import CaseError, RunError
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Solid

type States = list[BodyState]

NO_INERTIA = 1e-6
"""Below this share of a body's scale of inertia, what a direction has is the mesh's error."""


@dataclass(frozen=True)
class BodyModel:
    """All that the bodies' motion depends on. The tables have all their defaults."""

    bodies: Sequence[Body]
    resting: Sequence[Body]
    """The same without their offsets. Joints and restraints refer to these poses."""
    solids: Sequence[Solid]
    joints: Sequence[Joint]
    restraints: Sequence[Restraint]
    water: StillWater
    longest_step: float
    poses_lag: float
    """The share of the last velocities, beside extrapolated ones, in the prediction of the poses.
    Buoyancy acts at those poses, and their lag undoes that share of BDF2's error in its period."""
    rotors: Sequence[Rotor] = ()
    wind: Breeze = lambda time: np.zeros(3)


class BodySystem:
    """What stays the same through a run. Arrays over bodies and directions are (bodies, 6)."""

    def __init__(self, model: BodyModel) -> None:
        self.model, bodies, solids, water = model, model.bodies, model.solids, model.water
        self.names = [body.name for body in bodies]
        self.inertias = [Inertia.of(b, s.moments) for b, s in zip(bodies, solids, strict=True)]
        self.gravity = -water.gravity * np.eye(3)[water.up]
        self.free = [
            6 * number + index
            for number, body in enumerate(bodies)
            for index, dof in enumerate(DOF_NAMES)
            if dof in (body.free or ())
        ]
        """The free directions, as indices into flattened arrays."""
        self.dofs = [f"{self.names[index // 6]}.{DOF_NAMES[index % 6]}" for index in self.free]
        radii = [solid.length / 2 for solid in solids]
        self.lengths = np.ravel([[1, 1, 1, radius, radius, radius] for radius in radii])
        """Metres per unit of each coordinate."""
        self.displaced = np.array([(water.air or water.density) * s.moments.volume for s in solids])

        self.start, reference = self._start(bodies), self._start(model.resting)
        self.links = {
            joint.name: Link(
                joint,
                self.names.index(joint.body),
                self.names.index(joint.to) if joint.to else None,
                reference,
            )
            for joint in model.joints
        }
        self.restraints: dict[str, Along | Whole | Thrust] = {
            str(spec.name): restraint_of(spec, self.names, self.links, reference)
            for spec in model.restraints
        }
        for rotor in model.rotors:
            body = self.names.index(rotor.body) if rotor.body else 0
            self.restraints[str(rotor.name)] = Thrust(rotor, body, model.wind)
        self._check_joints()

    @property
    def controls(self) -> dict[str, Control]:
        """By the names of their restraints."""
        pairs = self.restraints.items()
        return {name: r.control for name, r in pairs if isinstance(r, Along) and r.control}

    def ask_controllers(self, time: float, predicted: States) -> None:
        """Once for each real step."""
        for restraint in self.restraints.values():
            if isinstance(restraint, Along):
                restraint.ask(time, predicted)

    def prescribed(self, time: float) -> dict[tuple[int, int], tuple[float, float]]:
        """The displacement and the velocity of each prescribed direction of each body."""
        instant = 1e-3 * self.model.longest_step
        return {
            (number, DOF_NAMES.index(dof)): prescribed(motion, time, instant)
            for number, body in enumerate(self.model.bodies)
            for dof, motion in body.motion.items()
        }

    def constraints(self, states: States) -> tuple[Floats, Floats]:
        """The joints' errors, and their gradient in all the bodies' coordinates."""
        errors, gradients = zip(
            *(link.constraints(states) for link in self.links.values()), strict=True
        )
        return np.concatenate(errors), np.concatenate(gradients)

    def readings(self, time: float, states: States) -> dict[str, Reading]:
        """What each restraint does."""
        return {name: restraint.act(time, states)[1] for name, restraint in self.restraints.items()}

    def energies(self, states: States) -> tuple[float, float]:
        """The kinetic energy, and that of the weight above the level."""
        water, kinetic, potential = self.model.water, 0.0, 0.0
        for inertia, state in zip(self.inertias, states, strict=True):
            momenta = inertia.matrix(state.rotation) @ state.velocities
            kinetic += float(momenta @ state.velocities) / 2
            potential += water.gravity * water.potential(
                [(-inertia.mass, state.locate(inertia.centre))]
            )
        return kinetic, float(potential)

    def powers(self, time: float, states: States, lines: Floats | float) -> dict[str, float]:
        """What goes into the bodies, besides the fluid's work. `lines` is the mooring's load."""
        velocities = np.reshape([state.velocities for state in states], (-1, 6))
        loads = (each.act(time, states)[0] for each in self.restraints.values())
        powers = {
            "restraints": float(sum(load @ velocities.ravel() for load in loads)),
            "lines": float(np.sum(lines * velocities)),
        }
        if not any(body.motion for body in self.model.bodies):
            return powers | {"motion": 0.0}
        needed = 0.0
        for inertia, state in zip(self.inertias, states, strict=True):
            own = inertia.load(state.rotation, state.angular_velocity, self.gravity)
            lacking = inertia.matrix(state.rotation) @ state.accelerations - own - state.load
            needed += float(lacking @ state.velocities)
        return powers | {"motion": needed - sum(powers.values())}

    def _start(self, bodies: Sequence[Body]) -> States:
        states = []
        for body in bodies:
            position, rotation = start_pose(body)
            turn = np.radians(as_axial(body.rotation_deg))
            velocities = np.concatenate([as_vector(body.velocity), as_axial(body.angular_velocity)])
            states.append(BodyState(np.concatenate([position, turn]), rotation, velocities))
        for (number, dof), (_, rate) in self.prescribed(0.0).items():
            states[number].velocities[dof] = rate
        return states

    def _check_joints(self) -> None:
        velocities = np.ravel([state.velocities for state in self.start])
        for name, link in self.links.items():
            errors, gradient = link.constraints(self.start)
            if abs(errors).max() > 1e-6 * self.lengths.max():
                raise CaseError(
                    f"joint.{name} would come apart at the bodies' offsets. Give offsets that the "
                    "joint allows, such as a turn of a body whose position is on its hinge."
                )
            opening = gradient @ velocities
            if abs(opening).max() > 1e-6 * abs(velocities * self.lengths).max():
                raise CaseError(
                    f"joint.{name} would come apart at the bodies' starting velocities. "
                    "Give velocities that the joint allows, or start from rest."
                )


class BodyStep:
    """The bodies during one step, between their history and an acceleration still to be found.

    The mesh is put at the `predicted` poses, which are explicit. The poses that are kept follow
    from the new velocities, so that stiff restraints are implicit.
    """

    def __init__(self, system: BodySystem, step: Step, past: Sequence[States]) -> None:
        self.system, self.step, self.previous = system, step, past[0]
        coordinates = [np.reshape([s.coordinates for s in states], (-1, 6)) for states in past]
        velocities = [np.reshape([s.velocities for s in states], (-1, 6)) for states in past]
        self._origin = coordinates[0]
        self._drift = step.backward(coordinates) - self._origin
        self._backward = step.backward(velocities)
        self._prescribed = system.prescribed(step.time)
        self.external: Floats | float = 0.0
        """A load that does not depend on the acceleration, such as a mooring's."""

        self.coasting = self._backward.copy()
        """The velocities if no free direction accelerates."""
        expected = step.extrapolate(velocities)
        for index, (_, rate) in self._prescribed.items():
            self.coasting[index] = expected[index] = rate
        poses = self._states(expected + system.model.poses_lag * (velocities[0] - expected))
        self.predicted = [replace(p, velocities=v) for p, v in zip(poses, expected, strict=True)]

        self._mass = np.zeros((self._origin.size, self._origin.size))
        self._own_load = np.zeros_like(self._origin)
        for number, (inertia, state) in enumerate(
            zip(system.inertias, self.predicted, strict=True)
        ):
            block = slice(6 * number, 6 * number + 6)
            self._mass[block, block] = inertia.matrix(state.rotation)
            self._own_load[number] = inertia.load(
                state.rotation, state.angular_velocity, system.gravity
            )
        self.mass = self._mass[np.ix_(system.free, system.free)]
        """M for the free directions."""

    def velocities(self, acceleration: Floats) -> Floats:
        """The velocities at the end of the step, for an acceleration of the free directions."""
        velocities = self.coasting.copy()
        velocities.ravel()[self.system.free] += self.step.h * acceleration
        return velocities

    def accelerations(self, velocities: Floats) -> Floats:
        """Those of all directions, for the velocities at the end of the step."""
        return (velocities - self._backward) / self.step.h

    def acceleration(self, fluid_load: Floats, added_mass: Floats | float) -> Floats:
        """Solve (M + A) a = f_other for the free directions, with joints and restraints."""
        system, free = self.system, self.system.free
        driven = (self.coasting - self._backward).ravel() / self.step.h
        load = ((fluid_load + self._own_load + self.external).ravel() - self._mass @ driven)[free]
        inertia = self.mass + added_mass
        acceleration, basis = self._allowed(added_mass)
        if not system.restraints:
            inverse = _inverse(basis.T @ inertia @ basis)
            return acceleration + basis @ inverse @ basis.T @ (load - inertia @ acceleration)
        return self._restrained(load, inertia, acceleration, basis)

    def finish(self, acceleration: Floats, fluid_load: Floats) -> States:
        """The bodies at the end of the step."""
        velocities = self.velocities(acceleration)
        accelerations = self.accelerations(velocities)
        states = self._closed(self._states(velocities))
        return [
            replace(state, accelerations=rate, load=load)
            for state, rate, load in zip(states, accelerations, fluid_load, strict=True)
        ]

    def _states(self, velocities: Floats) -> States:
        """The poses that these velocities lead to. Turns count from the last pose, on SO(3)."""
        moves = self._drift + self.step.h * velocities
        if self.system.model.water.dim == 3:
            for move, velocity in zip(moves, velocities, strict=True):
                move[3:] -= self.step.h / 2 * skew(move[3:]) @ velocity[3:]
        for (number, dof), (shift, _) in self._prescribed.items():
            start = self.system.start[number].coordinates[dof]
            moves[number, dof] = start + shift - self._origin[number, dof]
        return [_moved(*row) for row in zip(self.previous, moves, velocities, strict=True)]

    def _allowed(self, added_mass: Floats | float) -> tuple[Floats, Floats]:
        """An acceleration that the joints allow, and a basis for all that may be added to it.

        The basis is scaled so that the inertia of the fluid around each body is about one.
        """
        system, free = self.system, np.array(self.system.free, int)
        masses = system.displaced.copy()
        np.maximum.at(
            masses, free // 6, np.diag(added_mass + 0 * self.mass) / system.lengths[free] ** 2
        )
        scales = 1 / (np.sqrt(masses[free // 6]) * system.lengths[free])
        if not system.links:
            return np.zeros(len(free)), np.diag(scales)
        gradient = system.constraints(self.predicted)[1]
        scaled = gradient[:, free] * scales
        _, sizes, directions = np.linalg.svd(scaled)
        opening = gradient @ self.coasting.ravel() / self.step.h
        rank = np.count_nonzero(sizes > 1e-9 * sizes.max(initial=0))
        return -scales * (np.linalg.pinv(scaled, 1e-9) @ opening), (directions[rank:] * scales).T

    def _restrained(
        self, load: Floats, inertia: Floats, acceleration: Floats, basis: Floats
    ) -> Floats:
        """Newton's method, with the restraints taken at the end of the step."""
        system, step = self.system, self.step

        def restraint(acceleration: Floats) -> Floats:
            states = self._states(self.velocities(acceleration))
            loads = [each.act(step.time, states)[0] for each in system.restraints.values()]
            return np.asarray(basis.T @ np.sum(loads, axis=0)[system.free])

        def imbalance(acceleration: Floats) -> Floats:
            return basis.T @ (load - inertia @ acceleration) + restraint(acceleration)

        # Each probe moves the bodies by a billionth of their size.
        reach = abs(basis * system.lengths[system.free, None]).max(axis=0, initial=0)
        nudges = 1e-9 * system.lengths.max() / step.h**2 / reach
        residual = imbalance(acceleration)
        floor = 1e-9 * np.linalg.norm(abs(basis.T) @ abs(load) + abs(residual))
        for _ in range(30):
            if np.linalg.norm(residual) <= floor:
                return acceleration
            probes = [imbalance(acceleration + nudge) for nudge in (basis * nudges).T]
            stiffness = (residual - np.array(probes)).T / nudges
            change = basis @ _inverse(stiffness) @ residual
            for share in 0.5 ** np.arange(30):
                trial = imbalance(acceleration + share * change)
                if np.linalg.norm(trial) < np.linalg.norm(residual):
                    acceleration, residual = acceleration + share * change, trial
                    break
            else:
                break
        self._check_resisted(stiffness, restraint(acceleration))
        return acceleration

    def _check_resisted(self, stiffness: Floats, restraint: Floats) -> None:
        unresisted = restraint - stiffness @ _inverse(stiffness) @ restraint
        if np.linalg.norm(unresisted) > 1e-3 * np.linalg.norm(restraint):
            raise RunError(
                "a restraint pushes a body in a direction that has no inertia, such as a massless "
                "disc's spin. Give the body an inertia, or hold that direction."
            )

    def _closed(self, states: States) -> States:
        """Shift the bodies by the least that closes the joints, which the step opens slightly."""
        system = self.system
        for _ in range(2 if system.links else 0):
            error, gradient = system.constraints(states)
            moves, lengths = np.zeros_like(self._origin), system.lengths[system.free]
            moves.ravel()[system.free] = (
                -np.linalg.pinv(gradient[:, system.free] / lengths, 1e-9) @ error / lengths
            )
            states = [
                _moved(state, move, state.velocities)
                for state, move in zip(states, moves, strict=True)
            ]
        return states


def _moved(state: BodyState, move: Floats, velocities: Floats) -> BodyState:
    rotation = rotation_matrix(move[3:]) @ state.rotation
    rotation = rotation @ (1.5 * np.eye(3) - 0.5 * rotation.T @ rotation)  # Sheds rounding errors.
    return BodyState(state.coordinates + move, rotation, velocities)


def _inverse(matrix: Floats) -> Floats:
    """The inverse, except that a direction without inertia does not accelerate."""
    left, sizes, right = np.linalg.svd(matrix)
    kept = sizes > NO_INERTIA
    return np.asarray(right[kept].T / sizes[kept] @ left[:, kept].T)
