"""What can be said of a case without running it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI

from fefloat.arrays import DOF_NAMES, Floats, fixed_axis_angles
from fefloat.bodies.hydrostatics import Hydrostatics
from fefloat.bodies.system import BodySystem
from fefloat.case import Case
from fefloat.geometry.layout import start_pose
from fefloat.parallel import Comm
from fefloat.setup.preparation import Setup
from fefloat.simulation.tank import Tank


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


def survey(setup: Setup, tank: Tank) -> dict[str, Any]:
    """The mesh, mass properties, hydrostatics and warnings, as plain values."""
    case = setup.case
    count = len(case.dofs)
    added = np.diag(_added_mass(tank).matrix).reshape(-1, count)
    statics = [
        Hydrostatics(case, *pair) for pair in zip(case.body, setup.geometry.solids, strict=True)
    ]
    return {
        "dimension": case.dim,
        "cells": tank.flow.grid.cell_count,
        "smallest_cell": tank.flow.pace.smallest_cell,
        "max_step": min(case.time.max_step or math.inf, tank.flow.pace.limit),
        "wavelength": setup.flume and setup.flume.wavelength,
        "bodies": {
            each.body.name: _body(each, masses) for each, masses in zip(statics, added, strict=True)
        },
        "warnings": setup.warnings(),
    }


def freed_tank(setup: Setup, comm: Comm) -> Tank:
    """The tank at the start, with every direction freed."""
    freed = [
        body.replace(free=setup.case.dofs, motion={}, mass=0, density=None)
        for body in setup.case.body
    ]
    bodies = BodySystem(
        setup.case.replace(body=freed, joint=(), restraint=()), setup.geometry.solids
    )
    return Tank.at_start(replace(setup, bodies=bodies), comm)[0]


def _added_mass(tank: Tank) -> AddedMassMatrix:
    dofs = tank.setup.bodies.dofs
    return AddedMassMatrix(dofs, tank.flow.added_mass() if dofs else np.zeros((0, 0)))


def _body(statics: Hydrostatics, added: Floats) -> dict[str, Any]:
    case, inertia, pose, dim = (
        statics.case,
        statics.inertia,
        start_pose(statics.body),
        statics.case.dim,
    )
    water = statics.displacement(pose)
    report: dict[str, Any] = {
        "volume": statics.solid.moments.volume,
        "mass": inertia.mass,
        "center_of_mass": inertia.centre[:dim].tolist(),
        "inertia": (inertia.tensor[2, 2] if dim == 2 else inertia.tensor).tolist(),
        "added_mass": dict(zip(case.dofs, added.tolist(), strict=True)),
        "displaced_volume": water.volume,
        "displacement": case.fluid.density * water.volume,
        "center_of_buoyancy": water.centroid[:dim].tolist() if water.volume else None,
        "equilibrium": None,
    }
    if (rest := statics.equilibrium(pose)) is None:
        return report
    angles = np.degrees(fixed_axis_angles(rest[1]))
    stiffness, mass = case.gravity * statics.stiffness(rest), inertia.matrix(rest[1])
    periods = {}
    for dof in (statics.up, *statics.tilts):
        name = DOF_NAMES[dof]
        if name in case.dofs and stiffness[dof, dof] > 0:
            moving = mass[dof, dof] + report["added_mass"][name]
            periods[name] = 2 * math.pi * math.sqrt(moving / stiffness[dof, dof])
    report["equilibrium"] = {
        "position": rest[0][:dim].tolist(),
        "rotation_deg": (angles[2] if dim == 2 else angles).tolist(),
        "draft": case.level - float(statics.solid.placed(*rest)[:, statics.up].min()),
        "trim_deg": float(angles[2 if dim == 2 else 1]),
        "metacentric_height": statics.metacentric_heights(rest),
        "natural_period": periods,
    }
    return report
