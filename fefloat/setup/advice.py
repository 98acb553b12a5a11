"""Warnings about a case that can run. Each gives the value, the limit and the remedy."""

from collections.abc import Iterator, Mapping

import numpy as np

from fefloat.arrays import rotation_matrix
from fefloat.bodies.hydrostatics import Hydrostatics
from fefloat.bodies.mechanisms import Mechanism
from fefloat.case import Body, Case
from fefloat.case.body import DOFS_BY_DIM
from fefloat.geometry.layout import Geometry
from fefloat.geometry.pockets import sealed_air
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.skin import sharp_points
from fefloat.geometry.solid import Pose
from fefloat.mesh.sizes.rules import SHARP
from fefloat.setup.basins import plan_of
from fefloat.setup.resolution import LEAST_FITTED_PER_WAVELENGTH, only_bodies_make_waves, wave_cells
from fefloat.setup.scales import Scales
from fefloat.setup.slips import slips, y_up_hint
from fefloat.setup.water import hydrostatics
from fefloat.waves.basin import Basin

LEAST_CELLS_PER_WAVELENGTH = {"fitted": LEAST_FITTED_PER_WAVELENGTH, "captured": 20}
LEAST_STEPS_PER_PERIOD = 30
SLENDER = 5.0
"""A length per the width of its mean section. A full tanker has about 9, and a sphere 2."""
LEAST_POCKET = 0.005
"""Of sealed air, as a share of the body's volume."""


def advice(
    case: Case, geometry: Geometry, scales: Scales, basin: Basin, jointed: Mapping[int, Mechanism]
) -> list[str]:
    """All warnings about a case with its defaults."""
    warnings = [
        *slips(case, geometry),
        *basin.warnings,
        *_about_waves(case, geometry, basin),
        *plan_of(case).advice(basin),
        *_about_gauges(case, geometry, scales),
    ]
    for body, findings in zip(case.body, geometry.findings, strict=True):
        warnings += [f"body {body.name!r} {warning}" for warning in findings.warnings]
    if case.surface and case.surface.level is not None and case.gravity:
        for number, (body, solid) in enumerate(zip(case.body, geometry.solids, strict=True)):
            statics = hydrostatics(case, body, solid)
            warnings += _about_pockets(case, body, statics)
            if number in jointed:
                warnings += _about_jointed(case, number, statics, jointed[number])
            else:
                warnings += _about_floating(case, body, statics)
    if case.is_linearised:
        warnings += _about_bluntness(case, geometry)
    elif not case.viscous:
        floor = float(geometry.low[-1])
        for body, solid in zip(case.body, geometry.solids, strict=True):
            warnings += _about_eddies(case, body, hydrostatics(case, body, solid), scales, floor)
    return warnings


def _about_gauges(case: Case, geometry: Geometry, scales: Scales) -> Iterator[str]:
    if not (case.gauge and only_bodies_make_waves(case)) or geometry.given:
        return
    along, across, _ = wave_cells(case, geometry, scales)
    width = (case.mesh.surface_size or along) / case.mesh.refine
    height = "" if case.is_fitted else f" and mesh.vertical_size = {across:.3g}"
    if width > 1.05 * along:
        yield (
            f"the surface's cells grow to {width:.3g} m away from the bodies, and damp their "
            f"waves before a gauge reads them. Set mesh.surface_size = {along:.3g}{height}, "
            "or less."
        )


def _about_bluntness(case: Case, geometry: Geometry) -> Iterator[str]:
    for number, body in enumerate(case.body):
        if not (hull := geometry.meshed(number)):
            continue
        pose = start_pose(body)
        points, volume = hull.placed(*pose), hull.below(pose, case.level)[0]
        length = np.ptp(points[:, 0])
        if volume and (slender := length / (volume / length) ** (1 / (case.dim - 1))) < SLENDER:
            yield (
                f"body {body.name!r} is only {slender:.2g} times as long as its mean section is "
                f"wide, and a ship is at least {SLENDER:g} times. The flow would separate from it, "
                'which that around a ship does not. Set turbulence = "spalart-allmaras".'
            )


def _about_eddies(
    case: Case, body: Body, statics: Hydrostatics, scales: Scales, floor: float
) -> Iterator[str]:
    solid, start = statics.solid, start_pose(body)
    level = case.surface.level if case.surface else None
    floats = level is not None and bool(case.gravity and case.free_dofs(body))
    rest = (floats and statics.floated(start)) or start
    is_at_rest = abs(rest[0] - start[0]).max() < 1e-3 * solid.length
    if not scales.is_driven and (not floats or (is_at_rest and _is_balanced(statics, start))):
        return
    heights = solid.placed(*rest)[sharp_points(solid.points, solid.skin, SHARP), statics.up]
    if np.any((floor < heights) & (heights < (np.inf if level is None else level))):
        yield (
            f"body {body.name!r} sheds eddies from its sharp edges, and with fluid.viscosity = 0 "
            "their damping depends on the mesh. For roll, pitch and drift, set fluid.viscosity: "
            "water has 1e-3."
        )


def _about_pockets(case: Case, body: Body, statics: Hydrostatics) -> Iterator[str]:
    start = start_pose(body)
    poses = (start, statics.floated(start) or start)
    sealed = max(sealed_air(statics.solid, pose, case.level) for pose in poses)
    if sealed > LEAST_POCKET * statics.solid.moments.volume:
        remedy = "run it in 3D" if case.dim == 2 else "give it a vent"
        yield (
            f"body {body.name!r} seals about {sealed:.2g} m³{'/m' * (case.dim == 2)} of air under "
            "it, which can neither escape nor be compressed. The body floats on that air, and "
            f"not where its hydrostatics say. Unless that is meant, {remedy}."
        )


def _about_jointed(
    case: Case, number: int, statics: Hydrostatics, whole: Mechanism
) -> Iterator[str]:
    name, lost, unstable = case.body[number].name, whole.unbalanced, whole.unstable
    if lost and lost.body == number and statics.inertia.mass:
        yield (
            f"body {name!r} will sink or drift off unless something holds it: its joints and its "
            f"buoyancy leave a load in {lost.dof}. Check its mass of {statics.inertia.mass:.4g} kg."
        )
    if unstable and unstable.body == number:
        height = whole.metacentric_heights(number).get(unstable.dof, 0.0)
        yield (
            f"body {name!r} will capsize unless something holds it: with its joints, its "
            f"metacentric height in {unstable.dof} is {height:.3g} m, and must be above 0. "
            "Lower its centre of mass, or lighten it."
        )


def _about_floating(case: Case, body: Body, statics: Hydrostatics) -> Iterator[str]:
    mass, free = statics.inertia.mass, case.free_dofs(body)
    most = case.fluid.density * statics.solid.moments.volume
    if mass > most and "xyz"[statics.up] in free:
        yield (
            f"body {body.name!r} will sink unless something holds it: its mass of {mass:.4g} kg "
            f"exceeds the {most:.4g} kg of water that it can displace."
        )
    start = start_pose(body)
    upright = _upright(start, statics.up)
    # A mirror plane holds a body upright that would be free to heel without it.
    is_loose = set(free) == set(case.dofs)
    tilts = DOFS_BY_DIM[case.dim] if is_loose else free
    heights = [_least_height(statics, pose, tilts) for pose in (upright, start)]
    dof, height = heights[0]
    # A body may be meant to float on a corner, as a square log does.
    is_at_rest = heights[1][1] > 0 and _is_balanced(statics, start)
    if height < -2e-3 * statics.solid.length and not is_at_rest:
        yield (
            f"body {body.name!r} will capsize unless something holds it: its metacentric "
            f"height in {dof} is {height:.3g} m, and must be above 0. Lower its centre of mass."
            + " Only the symmetry plane keeps it upright here." * (dof not in free)
            + y_up_hint(case, body, statics)
        )


def _upright(pose: Pose, up: int) -> Pose:
    """Turned by the least that makes one of the body's own axes vertical."""
    position, rotation = pose
    nearest = abs(rotation[up]).argmax()
    axis = np.sign(rotation[up, nearest]) * rotation[:, nearest]
    turn = np.cross(axis, np.eye(3)[up])
    sine = np.linalg.norm(turn)
    return position, rotation_matrix(turn * (np.arcsin(sine) / sine if sine else 0)) @ rotation


def _least_height(statics: Hydrostatics, pose: Pose, free: tuple[str, ...]) -> tuple[str, float]:
    floating = statics.floated(pose)
    heights = statics.metacentric_heights(floating, free) if floating else {}
    return min(heights.items(), key=lambda item: item[1], default=("", 0.0))


def _is_balanced(statics: Hydrostatics, pose: Pose) -> bool:
    torque = statics.load(statics.floated(pose) or pose)[statics.tilts]
    return bool(abs(torque).max() < 1e-3 * statics.inertia.mass * statics.solid.length)


def _about_waves(case: Case, geometry: Geometry, basin: Basin) -> Iterator[str]:
    if not (case.waves and case.mesh.surface_size and case.time.max_step):
        return
    length = basin.incident.wavelength
    cells = length * case.mesh.refine / case.mesh.surface_size
    least = LEAST_CELLS_PER_WAVELENGTH["fitted" if case.is_fitted else "captured"]
    if round(cells, 1) < least and not geometry.given:
        yield (
            f"the mesh cannot resolve the waves: it has {cells:.1f} cells per wavelength of "
            f"{length:.3g} m, and needs {least}. "
            "Lower mesh.surface_size."
        )
    steps = (plan_of(case).period or case.waves.period) / case.time.max_step
    if steps < LEAST_STEPS_PER_PERIOD:
        yield (
            f"time.max_step allows as few as {steps:.1f} steps per wave period, and "
            f"{LEAST_STEPS_PER_PERIOD} are needed. Lower it."
        )
