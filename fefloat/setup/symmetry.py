"""A symmetry plane is refused unless the bodies, and all that holds them, are symmetric in it."""

from collections.abc import Iterator

import numpy as np

from fefloat.arrays import DOFS, Floats, as_vector, rotation_matrix
from fefloat.bodies.mooring import MooringPlan
from fefloat.bodies.state import BodyState
from fefloat.bodies.system import BodySystem
from fefloat.case import Case
from fefloat.case.section import message
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry

OFF_CENTRE = 1e-3
"""The most that a centre may miss the plane by, as a share of the body's width."""
FACETING = 0.03
"""The most volume between a body and its image, as a share of the body's."""


def check_symmetry(
    case: Case, geometry: Geometry, bodies: BodySystem, mooring: MooringPlan | None
) -> None:
    """Raise `CaseError` for the first thing that a plane would mirror wrongly."""
    for axis, middle in geometry.mirrors.items():
        faults = [
            *_bodies(geometry, bodies, axis, middle),
            *_joints(case, axis, middle, geometry.size.max()),
            *_restraints(bodies, axis),
            *(_lines(mooring, bodies, axis, middle) if mooring else ()),
        ]
        if faults:
            reason = f"mirrors about {'xy'[axis]} = {middle:g}, but {faults[0]}, or drop the plane"
            key = "sea.symmetry" if case.sea else "domain.symmetry"
            raise CaseError(message(key, case.domain.symmetry, reason))


def _bodies(geometry: Geometry, bodies: BodySystem, axis: int, middle: float) -> Iterator[str]:
    rows = zip(bodies.names, geometry.solids, bodies.inertias, bodies.start, strict=True)
    for name, solid, inertia, state in rows:
        pose = position, rotation = state.position, state.rotation
        points = solid.placed(*pose)
        centres = [state.locate(inertia.centre), state.locate(solid.moments.centroid)]
        if geometry.level is not None and points[:, geometry.dim - 1].min() < geometry.level:
            centres.append(solid.below(pose, geometry.level)[1])
        offset = max(abs(centre[axis] - middle) for centre in centres) / np.ptp(points[:, axis])
        tensors = [rotation @ each @ rotation.T for each in (inertia.tensor, solid.moments.inertia)]
        is_skew = any(
            abs(np.delete(tensor[axis], axis)).max() > OFF_CENTRE * np.trace(tensor)
            for tensor in tensors
        )
        image = points[:: 1 + len(points) // 4000].copy()
        image[:, axis] = 2 * middle - image[:, axis]
        apart = solid.distances((image - position) @ rotation)
        is_lopsided = apart.mean() * solid.area > FACETING * solid.moments.volume
        is_lopsided |= apart.max() > 0.01 * solid.length
        is_beside = abs(position[axis] - middle) > 1e-5 * solid.length
        if offset > OFF_CENTRE or is_beside or is_skew or is_lopsided:
            yield (
                f"body {name!r} is not symmetric about that plane. Centre it and its mass there, "
                "with no heel or heading across it"
            )


def _joints(case: Case, axis: int, middle: float, size: float) -> Iterator[str]:
    for joint in case.joint:
        direction = as_vector(joint.axis or (0, 0, 1))
        across = abs(direction[axis]) / np.linalg.norm(direction)
        is_beside = (
            joint.type == "hinge" and abs(as_vector(joint.position)[axis] - middle) > 1e-6 * size
        )
        if across < 1 - 1e-6 and (across > 1e-6 or is_beside):
            yield f"joint {joint.name!r} would move a body out of that plane. Centre and align it"


def _restraints(bodies: BodySystem, axis: int) -> Iterator[str]:
    """Away from the start, and in motion, their sum must not push out of the plane."""
    kept = np.array([*(np.arange(3) != axis), *(np.arange(3) == axis)])
    specs = (each for each in bodies.model.restraints if each.anchor or each.direction)
    names = [str(spec.name) for spec in specs if spec.type != "function"]
    if not (names := names + [str(rotor.name) for rotor in bodies.model.rotors]):
        return
    lengths, random = bodies.lengths.reshape(-1, 6), np.random.default_rng(0)
    in_case = np.isin(range(6), DOFS[bodies.model.water.dim])
    for reach in (0.1, 0.5):
        states = []
        for state, length in zip(bodies.start, lengths, strict=True):
            move = reach * kept * in_case * random.uniform(-1, 1, 6) * length[3] / length
            rotation = rotation_matrix(move[3:]) @ state.rotation
            states.append(BodyState(state.coordinates + move, rotation, move))
        loads = np.array([bodies.restraints[name].act(0.3, states)[0] for name in names])
        loads = (loads / bodies.lengths).reshape(len(names), -1, 6)
        if abs(loads.sum(axis=0)[:, ~kept]).max() > 0.01 * abs(loads).max():
            name = names[int(abs(loads[:, :, ~kept]).max(axis=(1, 2)).argmax())]
            yield f"restraint {name!r} pulls to one side. Give it a twin on the other"


def _lines(mooring: MooringPlan, bodies: BodySystem, axis: int, middle: float) -> Iterator[str]:
    lines = mooring.layout(bodies.start)
    for number, (kind, length, ends) in enumerate(lines, 1):
        image = ends.copy()
        image[:, axis] = 2 * middle - ends[:, axis]
        twins = (
            other_ends
            for other_kind, other_length, other_ends in lines
            if other_kind == kind and abs(other_length - length) < 1e-3 * length
        )
        if not any(_are_same(image, twin, 2e-3 * length) for twin in twins):
            name = mooring.file.path.name
            yield f"line {number} of {name} has no twin on the other side. Add one"


def _are_same(ends: Floats, others: Floats, slack: float) -> bool:
    if ends.shape != others.shape:
        return False
    return any(abs(ends - each).max(initial=0) < slack for each in (others, others[::-1]))
