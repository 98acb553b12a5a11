"""What can be said of a case without running it."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from fefloat.arrays import DOF_NAMES, Floats, fixed_axis_angles
from fefloat.bodies.hydrostatics import Hydrostatics
from fefloat.bodies.mechanisms import Mechanism
from fefloat.bodies.morison import members_added_mass
from fefloat.bodies.system import BodySystem
from fefloat.case import Body, Case
from fefloat.clock import Step
from fefloat.geometry.curved import displacement, quadrature
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Pose
from fefloat.parallel import Comm, on_root
from fefloat.progress import phase
from fefloat.setup.cost import cost_if_captured, cost_of
from fefloat.setup.friction import Friction
from fefloat.setup.preparation import Setup
from fefloat.setup.surface import with_model
from fefloat.setup.water import hydrostatics

if TYPE_CHECKING:
    from fefloat.simulation.tank import Tank

_DISPLACEMENT_TOLERANCE = 0.002


@dataclass(frozen=True)
class AddedMassMatrix:
    """In the tank's axes, about the bodies' reference points."""

    dofs: list[str]
    """Its rows and columns, such as `"box.y"`."""
    matrix: Floats


def added_mass(case: Case, *, comm: Comm = MPI.COMM_WORLD) -> AddedMassMatrix:
    """The added mass at the start, for every direction, free or not.

    With a free surface this is the added mass at infinite frequency.
    """
    return _added_mass(freed_tank(Setup.of(case, comm), comm))


def survey(setup: Setup, tank: Tank | None) -> dict[str, Any]:
    """The repairs, mass properties, hydrostatics and warnings, and what a meshed tank adds."""
    case, geometry, flow = setup.case, setup.geometry, tank and tank.flow
    added = np.zeros(2 * [6 * len(case.body)])
    if tank:
        added[np.ix_(*2 * [tank.setup.bodies.free])] = _added_mass(tank).matrix
    bodies, meshed = {}, meshed_displacements(tank) if tank else {}
    as_run = with_model(case, setup.flow.scheme.surface)
    friction = Friction.of(as_run, setup.scales) if case.viscous else None
    layers = {name: str(choice) for name, choice in friction.bodies.items()} if friction else {}
    with phase("working out the hydrostatics"):
        for number, (body, solid) in enumerate(zip(case.body, geometry.solids, strict=True)):
            own, statics = np.diag(added)[6 * number :], hydrostatics(case, body, solid)
            masses = {dof: float(own[DOF_NAMES.index(dof)]) for dof in case.dofs} if tank else None
            if whole := setup.mechanisms.get(number):
                rest = _jointed_rest(case, number, statics, whole, added if tank else None)
            else:
                rest = _own_rest(case, body, statics, masses)
            bodies[body.name] = {
                "repairs": geometry.findings[number].repairs,
                **_body(case, body, statics, masses),
                "equilibrium": rest,
                "meshed_displaced_volume": meshed.get(number),
                "boundary_layer": layers.get(body.name),
            }
        warnings = setup.warnings() + mesh_warnings(setup, meshed)
    return {
        "dimension": case.dim,
        "cells": flow and flow.grid.cell_count,
        "smallest_cell": flow and flow.crossings.smallest_cell,
        "max_step": min(setup.stepping.longest, flow.longest_step if flow else math.inf),
        "cost": cost_of(setup, flow.grid.cell_count if flow else None)._asdict(),
        "cost_if_captured": captured._asdict() if (captured := cost_if_captured(setup)) else None,
        "wavelength": setup.basin.incident.wavelength if case.waves else None,
        "scheme": asdict(setup.flow.scheme) | {"terms": list(setup.flow.scheme.terms)},
        "turbulence": friction and str(friction.turbulence),
        "tank_boundary_layer": friction and friction.tank and str(friction.tank),
        "bodies": bodies,
        "seams": [f"joint {s.joint!r}: {s.describe(setup.bodies.names)}" for s in geometry.seams],
        "tensions_at_rest": setup.mooring.rest.tensions if setup.mooring else {},
        "warnings": warnings,
    }


def meshed_displacements(tank: Tank) -> dict[int, float]:
    """That of each body's own mesh at the start, unless the tank or a body covers some of it."""
    geometry, data = tank.setup.geometry, tank.data

    def volumes() -> dict[int, float]:
        assert data
        poses, found = [start_pose(body) for body in tank.setup.case.body], {}
        closed = [gap for gap in geometry.gaps(poses) if gap.is_closed]
        for body in range(len(poses)):
            if geometry.meshed(body) and not any(body in (g.body, g.other) for g in closed):
                rule = quadrature(data.points_3d[data.hull(body_patch(body))], data.dim)
                volume = displacement(*rule, data.dim, _fluid_top(geometry))[0]
                found[body] = 2 ** len(geometry.mirrors) * volume - _above_water(tank.setup, body)
        return found

    return on_root(tank.flow.grid.comm, volumes)


def _above_water(setup: Setup, body: int) -> float:
    """What a mesh has of a hull that it cuts above the waterline."""
    hull, pose = setup.flow.hulls[body], start_pose(setup.case.body[body])
    if not (hull.sunk and hull.solid):
        return 0.0
    cut, wet = (hull.solid.below(pose, setup.case.level + rise)[0] for rise in (hull.sunk, 0))
    return cut - wet


def mesh_warnings(setup: Setup, meshed: dict[int, float]) -> list[str]:
    """About the bodies whose `meshed_displacements` are not those of their surfaces."""
    warnings = []
    for number, volume in meshed.items():
        body, solid = setup.case.body[number], setup.geometry.meshed(number)
        assert solid
        true = solid.below(start_pose(body), _fluid_top(setup.geometry))[0]
        if true < 0.05 * solid.moments.volume:
            continue
        if abs(error := volume / true - 1) > _DISPLACEMENT_TOLERANCE:
            warnings.append(
                f"the mesh of body {body.name!r} displaces {abs(error):.2%} "
                f"{'more' if error > 0 else 'less'} than its surface, so the flow meets another "
                "shape. Raise mesh.refine, or give the body a smaller cell_size."
            )
    return warnings


def freed_tank(setup: Setup, comm: Comm) -> Tank:
    """The tank at the start, with every direction freed."""
    from fefloat.simulation.tank import Tank  # A survey with no mesh does not wait for the solver.

    freed = [
        body.replace(free=setup.case.dofs, motion={}, mass=0, density=None)
        for body in setup.case.body
    ]
    bodies = BodySystem(
        replace(
            setup.bodies.model, bodies=freed, resting=freed, joints=(), restraints=(), rotors=()
        )
    )
    return Tank.at_start(replace(setup, bodies=bodies), comm)[0]


def _added_mass(tank: Tank) -> AddedMassMatrix:
    bodies = tank.setup.bodies
    if not bodies.dofs:
        return AddedMassMatrix([], np.zeros((0, 0)))
    members = members_added_mass(tank.setup.strips, bodies.start)[np.ix_(bodies.free, bodies.free)]
    with phase("solving for the added mass"):
        impulses = tank.flow.impulse.at(Step(0.0, 0.0))
        return AddedMassMatrix(bodies.dofs, impulses.added_mass() + members)


def _fluid_top(geometry: Geometry) -> float:
    return float(geometry.high[-1]) if geometry.level is None else geometry.level


def _body(
    case: Case, body: Body, statics: Hydrostatics, added: dict[str, float] | None
) -> dict[str, Any]:
    dim, inertia, pose = case.dim, statics.inertia, start_pose(body)
    water = statics.water.displacement(statics.solid, pose)
    return {
        "volume": statics.solid.moments.volume,
        "mass": inertia.mass,
        "center_of_mass": inertia.centre[:dim].tolist(),
        "inertia": (inertia.tensor[2, 2] if dim == 2 else inertia.tensor).tolist(),
        "added_mass": added,
        "displaced_volume": water.volume,
        "displacement": case.fluid.density * water.volume,
        "center_of_buoyancy": water.centroid[:dim].tolist() if water.volume else None,
    }


def _own_rest(
    case: Case, body: Body, statics: Hydrostatics, added: dict[str, float] | None
) -> dict[str, Any] | None:
    rest = statics.equilibrium(start_pose(body))
    if rest is None or not statics.water.displacement(statics.solid, rest).volume:
        return None
    stiffness, mass = case.gravity * statics.stiffness(rest), statics.inertia.matrix(rest[1])
    periods = {}
    for dof in (statics.up, *statics.tilts):
        name = DOF_NAMES[dof]
        if added and name in added and stiffness[dof, dof] > 0:
            moving = mass[dof, dof] + added[name]
            periods[name] = 2 * math.pi * math.sqrt(moving / stiffness[dof, dof])
    return _rest(case, statics, rest, statics.metacentric_heights(rest), periods if added else None)


def _jointed_rest(
    case: Case, number: int, statics: Hydrostatics, whole: Mechanism, added: Floats | None
) -> dict[str, Any] | None:
    if whole.unbalanced:
        return None
    periods = None if added is None else whole.periods(number, added)
    return _rest(case, statics, whole.poses[number], whole.metacentric_heights(number), periods)


def _rest(
    case: Case,
    statics: Hydrostatics,
    pose: Pose,
    heights: dict[str, float],
    periods: dict[str, float] | None,
) -> dict[str, Any]:
    angles = np.degrees(fixed_axis_angles(pose[1]))
    return {
        "position": pose[0][: case.dim].tolist(),
        "rotation_deg": (angles[2] if case.dim == 2 else angles).tolist(),
        "draft": case.level - float(statics.solid.placed(*pose)[:, statics.up].min()),
        "trim_deg": float(angles[2 if case.dim == 2 else 1]),
        "metacentric_height": heights,
        "natural_period": periods,
    }
