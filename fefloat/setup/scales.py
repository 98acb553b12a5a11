"""The length, the speed and the frequency of a case's flow, estimated before it runs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from fefloat.arrays import DOF_NAMES, as_axial
from fefloat.bodies.rigid import Inertia
from fefloat.case import Body, Case, Inlet, Restraint
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Solid
from fefloat.setup.water import hydrostatics

TURBULENT_WAKE = 2000
"""U L / ν. The shear layers behind a bluff body turn turbulent between 1000 and 3000."""
TURBULENT_LAYER = 1e5
"""U A / ν, where A is the stroke: U over the frequency."""
FREE_SWING = 0.1
"""The amplitude that a free body is taken to swing with, as a share of its length."""

type Swing = tuple[float, float]
"""A speed, and the angular frequency at which it changes."""


@dataclass(frozen=True)
class Scales:
    """Of the water. A steady speed counts as changing while it passes the length."""

    length: float
    """That of the longest body, or the tank's shortest side."""
    speed: float
    frequency: float
    viscosity: float
    """Kinematic."""
    is_driven: bool
    """Whether anything moves, besides floating bodies that are let go."""

    @classmethod
    def of(cls, case: Case, geometry: Geometry) -> Self:
        """From the fastest of the motions that the case asks for, and from the quickest."""
        length = max(
            (solid.length for solid in geometry.solids), default=float(geometry.size.min())
        )
        swings = list(_of_the_water(case, geometry, length))
        for body, solid in zip(case.body, geometry.solids, strict=True):
            swings += [*_prescribed(case, body, solid), *_thrown(case, body, solid)]
        is_driven = any(speed for speed, _ in swings) or any(r.force for r in case.restraint)
        is_driven |= bool(case.wind)
        for body, solid in zip(case.body, geometry.solids, strict=True):
            swings += _swinging(case, body, solid)
        speed, frequency = np.max([(0, 0), *(each for each in swings if each[0])], axis=0).tolist()
        return cls(length, speed, frequency, case.fluid.viscosity / case.fluid.density, is_driven)

    @property
    def stroke(self) -> float:
        """How far the water moves past a body before it turns back."""
        return self.speed / self.frequency if self.speed else 0.0

    @property
    def thickness(self) -> float:
        """Of Stokes' layer."""
        return math.sqrt(2 * self.viscosity / self.frequency) if self.frequency else math.inf

    @property
    def layer(self) -> float:
        """The same, or what a turbulent layer has in its place.

        Fredsøe and Deigaard (1992) give the height of the largest speed, which in Stokes' layer is
        3π/4 thicknesses.
        """
        if not self.is_layer_turbulent:
            return self.thickness
        return 0.086 * self.layer_reynolds**-0.11 * self.stroke / (0.75 * math.pi)

    @property
    def reynolds(self) -> float:
        """U L / ν, and zero without viscosity."""
        return self.speed * self.length / (self.viscosity or math.inf)

    @property
    def layer_reynolds(self) -> float:
        """U A / ν."""
        return self.reynolds * self.stroke / self.length

    @property
    def is_layer_turbulent(self) -> bool:
        """On a smooth wall."""
        return self.layer_reynolds > TURBULENT_LAYER


def heave_period(case: Case, body: Body, solid: Solid) -> float:
    """An estimate, as that of a pendulum."""
    statics, size = hydrostatics(case, body, solid), solid.moments.volume ** (1 / case.dim)
    rest, draft = statics.floated(start_pose(body)), size / 3
    if rest and (stiffness := statics.stiffness(rest)[statics.up, statics.up]) > 0:
        draft = statics.inertia.mass / stiffness
    # Added mass slows a light body too, and a slender one may pitch faster than it heaves.
    return float(2 * np.pi * np.sqrt(np.clip(1.5 * draft, size / 3, 2 * size) / case.gravity))


def spring_periods(case: Case, body: Body, solid: Solid) -> Iterator[float]:
    """An estimate for each spring on a body."""

    def period(spring: Restraint) -> float:
        assert spring.stiffness
        added_mass = case.fluid.density * solid.moments.volume / 2
        mass = Inertia.of(body, solid.moments).mass + added_mass
        may_turn = spring.joint or (spring.dof or "").startswith("r")
        arm = solid.length / 4 if may_turn else 1
        return 2 * math.pi * arm * math.sqrt(mass / spring.stiffness)

    springs = (each for each in case.restraint if each.type == "spring" and each.stiffness)
    return (period(spring) for spring in springs if spring.body in (None, body.name))


def _of_the_water(case: Case, geometry: Geometry, length: float) -> Iterator[Swing]:
    sides = case.domain.boundaries.values()
    speeds = [math.hypot(*side.velocity) for side in sides if isinstance(side, Inlet)]
    speeds += [abs(table.current) for table in (case.sea, case.waves) if table]
    speeds.append(case.speed)
    if (waves := case.waves) and (waves.height or waves.signal):
        yield _swing((waves.height or FREE_SWING * length) / 2, waves.period)
    if case.initial_velocity:
        shares = np.indices(case.dim * [9]).reshape(case.dim, -1).T / 9 + 1 / 18
        velocities = case.initial_velocity((geometry.low + shares * geometry.size).T)
        speeds.append(float(abs(np.asarray(velocities)).max()))
    if surface := case.surface:
        if surface.region or surface.distance:
            speeds.append(math.sqrt(case.gravity * length))
        if surface.wavelength and case.gravity:
            period = math.sqrt(2 * math.pi * surface.wavelength / case.gravity)
            yield _swing(surface.amplitude or 0, period)
    yield from ((speed, speed / length) for speed in speeds)


def _prescribed(case: Case, body: Body, solid: Solid) -> Iterator[Swing]:
    for dof, motion in body.motion.items():
        lever = solid.lever(dof)
        yield abs(lever * motion.speed), abs(lever * motion.speed) / solid.length
        yield _swing(lever * motion.amplitude, motion.period or math.inf)
        if motion.function:
            times, step = np.linspace(0, case.time.end, 1001, retstep=True)
            speeds = lever * np.diff([motion.function(time) for time in times]) / step
            top = float(abs(speeds).max())
            yield top, max(abs(np.diff(speeds)).max() / step / (top or 1), top / solid.length)


def _thrown(case: Case, body: Body, solid: Solid) -> Iterator[Swing]:
    free, length, viscosity = case.free_dofs(body), solid.length, case.fluid.viscosity
    spin = float(np.linalg.norm(as_axial(body.angular_velocity)))
    speeds = [math.hypot(*(body.velocity or ())), spin * length / 2]
    if not case.surface and DOF_NAMES[case.dim - 1] in free:
        density = Inertia.of(body, solid.moments).mass / solid.moments.volume
        weight = abs(density - case.fluid.density) * case.gravity * length
        creeping = weight * length / (18 * viscosity) if viscosity else math.inf
        speeds.append(min(math.sqrt(weight / case.fluid.density), creeping))
    for load in (each for each in case.restraint if each.force and not each.period):
        if free and load.body in (None, body.name):
            force = abs(load.force or 0) / (length if (load.dof or "").startswith("r") else 1)
            speeds.append(math.sqrt(force / case.fluid.density / length ** (case.dim - 1)))
    yield from ((speed, speed / length) for speed in speeds)


def _swinging(case: Case, body: Body, solid: Solid) -> Iterator[Swing]:
    """In waves, a body follows them instead."""
    if not case.free_dofs(body) or case.waves:
        return
    periods = [each.period for each in case.restraint if each.period]
    if case.surface and case.gravity:
        periods.append(heave_period(case, body, solid))
    elif softest := max(spring_periods(case, body, solid), default=0):
        periods.append(softest)
    yield from (_swing(FREE_SWING * solid.length, period) for period in periods)


def _swing(amplitude: float, period: float) -> Swing:
    return 2 * math.pi * abs(amplitude) / period, 2 * math.pi / period
