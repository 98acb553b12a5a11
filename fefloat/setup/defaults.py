"""The defaults that follow from a case.

Each is a share of one of the case's own lengths or times, so that a model and its full-scale twin
get the same scaled answer.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fefloat.arrays import DOF_NAMES, fixed_axis_angles
from fefloat.bodies.hydrostatics import moved
from fefloat.bodies.rigid import Inertia
from fefloat.case import Body, Case, Inlet
from fefloat.case.section import message
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Pose, Solid
from fefloat.setup.basins import plan_of
from fefloat.setup.filling import filled, rounded
from fefloat.setup.friction import Friction
from fefloat.setup.resolution import body_cell, tank_cells, wave_fineness
from fefloat.setup.scales import Scales, heave_period, spring_periods
from fefloat.setup.water import hydrostatics, site_of
from fefloat.waves.spectra import described

IDEAL_COURANT = 0.55
"""Lower than 1, since in one ideal fluid the errors of all steps add up and nothing damps them."""
UNDER_WAY_COURANT, CELLS_PER_STEP = 5.0, 3.0
"""A ship's own flow is steady. These hold in its smallest cells, and in those all over its hull."""
STEPS_PER_PERIOD = 80
"""Of a force, a spring or a prescribed motion."""
STEPS_PER_SWING = 40
"""Of waves and of floating bodies, whose errors in period and height the scheme cancels."""
IN_WAVES = 0.5
"""The share of those that a body's own period needs when waves drive it at theirs."""
FOR_DAMPING = 1.5
"""The same where the scheme's own loss has to stay below a viscous damping: in still water, and
where eddies are resolved. So too for a fitted surface in a current, which is of lower order."""
STEPS_PER_RUN = 100
FIELDS_PER_RUN = 60


def with_waves(case: Case, geometry: Geometry) -> Case:
    """With the height and the period that the case leaves to a table, or has no need of."""
    if not (waves := case.waves):
        return case
    waves = described(waves, case.time.end)
    if not waves.period:  # A current alone: the zones still need a length.
        frequency = site_of(case).frequency(geometry.size[0] / 5)
        waves = waves.replace(period=rounded(2 * np.pi / frequency))
    return case.replace(waves=waves)


def with_defaults(case: Case, geometry: Geometry, scales: Scales) -> Case:
    """The case with every default filled in. Filling it again changes nothing."""
    bodies = [
        _body(case, body, solid, scales)
        for body, solid in zip(case.body, geometry.solids, strict=True)
    ]
    restraints = [
        restraint.replace(name=restraint.name or f"{restraint.type}{number}")
        for number, restraint in enumerate(case.restraint)
    ]
    rotors = [filled(rotor, name=f"rotor{number}") for number, rotor in enumerate(case.rotor)]
    case = case.replace(
        body=bodies, restraint=restraints, rotor=rotors, domain=_domain(case, geometry)
    )
    case = case.replace(waves=plan_of(case).filled_waves(geometry))
    case = _with_friction(case.replace(mesh=_mesh(case, geometry, scales)), scales)
    return case.replace(
        time=filled(
            case.time,
            max_step=_longest_step(case, geometry),
            courant=_courant(case),
        ),
        output=filled(case.output, field_interval=case.time.end / FIELDS_PER_RUN),
        coupling=filled(case.coupling, correctors=1 if case.coupling.scheme == "relaxed" else None),
    )


def refilled(before: Case, now: Case, geometry: Geometry, scales: Scales) -> Case:
    """A filled case with another surface. Sizes and steps that were the defaults change with it."""
    sizes = ("surface_size", "max_size")
    bare = {
        "mesh": before.mesh.replace(**dict.fromkeys(sizes)),
        "time": before.time.replace(max_step=None),
    }
    old = with_defaults(before.replace(**bare), geometry, scales)
    unset = [key for key in sizes if getattr(before.mesh, key) == getattr(old.mesh, key)]
    time = bare["time"] if before.time.max_step == old.time.max_step else before.time
    mesh = before.mesh.replace(**dict.fromkeys(unset))
    return with_defaults(now.replace(mesh=mesh, time=time), geometry, scales)


def _courant(case: Case) -> float:
    """At 2, the eddy from a round bilge is a tenth too weak. Only a section can afford less."""
    if case.is_linearised:
        return UNDER_WAY_COURANT
    if case.ideal:
        return IDEAL_COURANT
    if case.dim == 2 and case.has_fine_wakes:
        return 1.0
    return 2.0 if case.surface or case.is_turbulent else 1.0


def _with_friction(case: Case, scales: Scales) -> Case:
    if not case.viscous:
        return case
    friction = Friction.of(case, scales)
    bodies = [
        filled(body, boundary_layer=friction.bodies[body.name].value)
        if body.name in friction.bodies
        else body
        for body in case.body
    ]
    domain = filled(case.domain, boundary_layer=friction.tank and friction.tank.value)
    return case.replace(body=bodies, domain=domain, turbulence=friction.turbulence.value)


def _wall(case: Case) -> str:
    return "no-slip" if case.viscous else "slip"


def _domain(case: Case, geometry: Geometry) -> Any:
    domain, bodies = case.domain, {body.name.lower() for body in case.body}
    sides = [side for side in domain.sides if not (domain.file and side in bodies)]
    boundaries: dict[str, Any] = {
        side: "open" if side == "top" and case.surface else _wall(case) for side in sides
    }
    boundaries |= domain.boundaries
    if case.waves and "open" not in boundaries.values():
        reason = 'closes the tank, so that the wave maker cannot move. Make it "open"'
        raise CaseError(message("domain.boundaries.top", boundaries["top"], reason))
    return filled(domain, shape=None if domain.file else "box").replace(boundaries=boundaries)


def _body(case: Case, body: Body, solid: Solid, scales: Scales) -> Body:
    dim, inertia = case.dim, Inertia.of(body, solid.moments)
    rest: Any = 0.0 if dim == 2 else (0.0, 0.0, 0.0)
    body = filled(
        body,
        position=dim * (0.0,),
        rotation_deg=rest,
        velocity=dim * (0.0,),
        angular_velocity=rest,
        free=case.free_dofs(body),
        wall=_wall(case),
        cell_size=case.mesh.body_size or rounded(body_cell(case, solid, scales)),
    )
    if body.mass is not None:
        tensor = inertia.tensor[2, 2] if dim == 2 else inertia.tensor
        body = filled(body, center_of_mass=inertia.centre[:dim], inertia=tensor)
    return body


def settled(case: Case, geometry: Geometry) -> Case:
    """The case with the bodies that ask for it moved to their hydrostatic equilibrium."""
    pairs = zip(case.body, geometry.solids, strict=True)
    return case.replace(
        body=[_settled(case, b, solid) if b.equilibrium else b for b, solid in pairs]
    )


def _settled(case: Case, body: Body, solid: Solid) -> Body:
    dim, inertia = case.dim, Inertia.of(body, solid.moments)
    pose = hydrostatics(case, body, solid).equilibrium(start_pose(body))
    if pose is None:
        reason = (
            f"has no solution: the body's {inertia.mass:.4g} kg must lie between the mass of the "
            f"air and the {case.fluid.density * solid.moments.volume:.4g} "
            "kg of water that it can displace"
        )
        raise CaseError(message(f"body.{body.name}.equilibrium", True, reason))
    return _posed(body, pose, dim).replace(equilibrium=False)


def displaced(case: Case) -> Case:
    """The case with its bodies moved by their offsets."""

    def shifted(body: Body) -> Body:
        move = np.zeros(6)
        move[[DOF_NAMES.index(dof) for dof in body.offset]] = list(body.offset.values())
        return _posed(body, moved(start_pose(body), move), case.dim).replace(offset={})

    return case.replace(body=[shifted(body) if body.offset else body for body in case.body])


def _posed(body: Body, pose: Pose, dim: int) -> Body:
    angles = np.degrees(fixed_axis_angles(pose[1]))
    return body.replace(position=pose[0][:dim], rotation_deg=angles[2] if dim == 2 else angles)


def _mesh(case: Case, geometry: Geometry, scales: Scales) -> Any:
    along, across, largest = tank_cells(case, geometry, scales)
    body_sizes = {body.cell_size for body in case.body}
    return filled(
        case.mesh,
        body_size=body_sizes.pop() if len(body_sizes) == 1 else None,
        surface_size=rounded(along) if case.surface else None,
        vertical_size=rounded(min(across, case.mesh.surface_size or along))
        if case.surface and not case.is_fitted
        else None,
        max_size=rounded(largest),
    )


def _longest_step(case: Case, geometry: Geometry) -> float:
    """A share of the shortest period. With a surface under gravity, the end time has no say."""
    steps = [period / STEPS_PER_PERIOD for period in _periods(case, geometry) if period]
    if case.is_linearised:
        cell = min(body.cell_size or np.inf for body in case.body)
        steps.append(CELLS_PER_STEP * cell / np.linalg.norm(site_of(case).stream))
        is_let_go = any(body.offset or (body.velocity and any(body.velocity)) for body in case.body)
        if not (case.waves or is_let_go):
            return rounded(min(steps) / case.mesh.refine)
    if period := plan_of(case).period:
        is_in_current = case.is_fitted and site_of(case).stream.any()
        least = FOR_DAMPING if case.waves and (case.has_fine_wakes or is_in_current) else 1
        steps.append(period / STEPS_PER_SWING / max(wave_fineness(case, geometry)[1], least))
    if case.surface and case.gravity:
        in_still_water = FOR_DAMPING if case.viscous else 1
        per_swing = STEPS_PER_SWING * (IN_WAVES if case.waves else in_still_water)
        steps += [period / per_swing for period in _swings(case, geometry)]
    else:
        steps.append(case.time.end / STEPS_PER_RUN)
    return rounded(min(steps) / max(case.mesh.refine, 1))


def _periods(case: Case, geometry: Geometry) -> Iterator[float | None]:
    yield from (restraint.period for restraint in case.restraint)
    yield from (motion.period for body in case.body for motion in body.motion.values())
    yield from (
        2 * side.ramp for side in case.domain.boundaries.values() if isinstance(side, Inlet)
    )
    for body, solid in zip(case.body, geometry.solids, strict=True):
        # A stiffer spring acts as a support.
        yield from (
            each for each in spring_periods(case, body, solid) if each > case.time.end / 100
        )


def _swings(case: Case, geometry: Geometry) -> Iterator[float]:
    """The periods of the tank's sloshing and of each body's heave."""
    assert case.surface
    lengths = [float(geometry.size.max()) / 8]
    if case.surface.wavelength:
        k, depth = 2 * math.pi / case.surface.wavelength, case.level - geometry.low[-1]
        lengths.append(1 / (k * math.tanh(k * depth)))
    yield from (2 * math.pi * math.sqrt(length / case.gravity) for length in lengths)
    for body, solid in zip(case.body, geometry.solids, strict=True):
        yield heave_period(case, body, solid)
