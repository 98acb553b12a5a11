"""The CSV files of a result folder: their names, their columns and their units."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fefloat.arrays import DOF_NAMES, DOFS, Floats, fixed_axis_angles
from fefloat.bodies.state import BodyState
from fefloat.case import Case

if TYPE_CHECKING:
    from fefloat.simulation.state import State

type Row = dict[str, tuple[float | None, str]]
"""For each column, its value and its unit."""

LOAD_NAMES = ("fx", "fy", "fz", "mx", "my", "mz")
_MOTION = (("", "r", "m", "rad"), ("v", "w", "m/s", "rad/s"), ("a", "alpha", "m/s²", "rad/s²"))


def body_file(folder: str, body: str) -> str:
    """The file of a body. Characters that a file name cannot hold are written as %XX."""
    safe = re.sub(r'[%/\\:*?"<>|]|^\.|[. ]$', lambda found: f"%{ord(found[0]):02X}", body)
    return f"{folder}/{safe}.csv"


def as_text(name: str) -> str:
    """A column's name that a spreadsheet will not take for a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@", "'")) else name


def rows(case: Case, dofs: Sequence[str], state: "State") -> Iterator[tuple[str, Row]]:
    """Each file's row for a state, without the time."""
    span = "/m" if case.dim == 2 else ""
    for name, body in state.bodies.items():
        yield body_file("motion", name), _motion(case.dim, body, span)
        yield body_file("loads", name), _loads(case.dim, state.loads[name]._asdict(), span)
    if state.added_mass.size:
        turns = [dof.rpartition(".")[2].startswith("r") for dof in dofs]
        yield (
            "added_mass.csv",
            {
                f"{dofs[i]}:{dofs[j]}": (mass, ("kg", "kg m", "kg m²")[turns[i] + turns[j]] + span)
                for (i, j), mass in np.ndenumerate(state.added_mass)
            },
        )
    yield "gauges.csv", {name: (height, "m") for name, height in state.gauges.items()}
    yield "probes.csv", _probes(case, state)
    yield "restraints.csv", _restraints(case, state, span)
    yield "mooring.csv", {name: (tension, "N") for name, tension in state.tensions.items()}
    energies = {**state.energy.held, **state.energy.work, "balance": state.energy.balance}
    yield "energy.csv", {name: (value, "J" + span) for name, value in energies.items()}
    yield (
        "health.csv",
        {
            "step": (state.step_size, "s"),
            "water_volume": (state.water_volume, "m³" + span),
            "volume_drift": (state.volume_drift, "1"),
            "mesh_quality": (state.mesh_quality, "1"),
            "cells": (state.cells, "1"),
            **{name: (value, "1") for name, value in state.health._asdict().items()},
        },
    )


def _motion(dim: int, body: BodyState, span: str) -> Row:
    pose = (
        body.coordinates
        if dim == 2
        else np.concatenate([body.position, fixed_axis_angles(body.rotation)])
    )
    groups = zip(
        (*_MOTION, ("f", "m", "N" + span, "N m" + span)),
        (pose, body.velocities, body.accelerations, body.load),
        strict=True,
    )
    row: Row = {
        labels[dof > 2] + DOF_NAMES[dof % 3]: (values[dof], labels[2 + (dof > 2)])
        for labels, values in groups
        for dof in DOFS[dim]
    }
    if dim == 3:
        row |= {
            f"q{part}": (value, "1")
            for part, value in zip("wxyz", _quaternion(body.rotation), strict=True)
        }
    return row


def _loads(dim: int, parts: dict[str, Floats], span: str) -> Row:
    kinds = ("f", "N" + span), ("m", "N m" + span)
    return {
        f"{part}.{kinds[dof > 2][0]}{DOF_NAMES[dof % 3]}": (values[dof], kinds[dof > 2][1])
        for part, values in parts.items()
        for dof in DOFS[dim]
    }


def _quaternion(rotation: Floats) -> Floats:
    """With w first and not negative. `products` holds four times each pair's product."""
    products, trace = np.zeros((4, 4)), np.trace(rotation)
    products[1:, 1:] = rotation + rotation.T + (1 - trace) * np.eye(3)
    products[0] = products[:, 0] = 1 + trace, *(rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
    best = products[products.diagonal().argmax()]
    return np.asarray(best / np.copysign(np.linalg.norm(best), best[0]))


def _probes(case: Case, state: "State") -> Row:
    row: Row = {}
    for probe, sample in zip(case.probe, state.probes.values(), strict=True):
        units = {"p": "Pa"} | dict.fromkeys(("ux", "uy", "uz")[: case.dim], "m/s")
        units |= {"wave": "m"} if probe.body and case.surface else {}
        for index, (part, unit) in enumerate(units.items()):
            row[f"{probe.name}.{part}"] = (None if sample is None else sample[index], unit)
    return row


def _restraints(case: Case, state: "State", span: str) -> Row:
    hinges = {joint.name for joint in case.joint if joint.type == "hinge"}
    row: Row = {}
    for spec in case.restraint:
        reading = state.restraints[name := str(spec.name)]
        turns = spec.joint in hinges or (spec.dof or "").startswith("r")
        row[f"{name}.coordinate"] = (reading.coordinate, "rad" if turns else "m")
        row[f"{name}.force"] = (reading.force, ("N m" if turns else "N") + span)
        row[f"{name}.power"] = (reading.power, "W" + span)
    for rotor in case.rotor:
        reading = state.restraints[name := str(rotor.name)]
        row[f"{name}.wind"] = (reading.coordinate, "m/s")
        row[f"{name}.force"] = (reading.force, "N" + span)
    return row
