"""The usual slips in a case: units, axes and places. Each message names the likely cause."""

from collections.abc import Iterator

import numpy as np

from fefloat.arrays import Floats, rotation_matrix
from fefloat.bodies.hydrostatics import Hydrostatics
from fefloat.case import Body, Case
from fefloat.case.section import message
from fefloat.case.tank import Region
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.skin import components
from fefloat.geometry.solid import Solid
from fefloat.setup.water import hydrostatics

LONGEST_HULL = 500.0
"""In metres. No ship is longer."""
THINNEST_LIQUID = 2e-8
"""A kinematic viscosity, in m²/s. Mercury has five times as much."""
LIGHTEST = 1 / 300
"""The share of the water that a body can displace, below which its mass looks like tonnes."""


def slips(case: Case, geometry: Geometry) -> Iterator[str]:
    """Warnings about a case with its defaults."""
    fluid = case.fluid
    if fluid.density > 100 and 0 < fluid.viscosity < THINNEST_LIQUID * fluid.density:
        yield (
            f"fluid.viscosity = {fluid.viscosity:g} is below that of any liquid. It is the dynamic "
            f"one, in Pa s. If it was meant in m²/s, set {fluid.viscosity * fluid.density:.3g}."
        )
    yield from too_long(case, geometry)
    if case.surface and case.surface.level is not None and case.gravity:
        for body, solid in zip(case.body, geometry.solids, strict=True):
            yield from _about_floating(case, body, hydrostatics(case, body, solid))


def too_long(case: Case, geometry: Geometry) -> Iterator[str]:
    """About files whose lengths look like millimetres."""
    for body, solid in zip(case.body, geometry.solids, strict=True):
        if body.file and body.scale == 1 and solid.length > LONGEST_HULL:
            yield (
                f"body {body.name!r} is {solid.length:.4g} m long. If {body.file.name} is in "
                f"millimetres, set body.{body.name}.scale = 0.001."
            )


def y_up_hint(case: Case, body: Body, statics: Hydrostatics) -> str:
    """A sentence, if a file's hull that would capsize is stable with its y axis up."""
    if case.dim == 2 or not body.file or np.any(body.rotation_deg):
        return ""
    upright = statics.floated((start_pose(body)[0], rotation_matrix(np.array([np.pi / 2, 0, 0]))))
    if not upright or min(statics.metacentric_heights(upright).values()) <= 0:
        return ""
    return f" If {body.file.name} was drawn with y up, set rotation_deg = [90, 0, 0]."


def _about_floating(case: Case, body: Body, statics: Hydrostatics) -> Iterator[str]:
    solid, mass, can_heave = statics.solid, statics.inertia.mass, "xyz"[statics.up] in statics.free
    most = case.fluid.density * solid.moments.volume
    if can_heave and 0 < mass < max(LIGHTEST * most, statics.water.air * solid.moments.volume):
        key, value = ("mass", mass) if body.density is None else ("density", body.density)
        yield (
            f"body {body.name!r} has {mass:.4g} kg and can displace {most:.4g} kg, so it will rise "
            f"out of the water unless it is held. If its {key} was given in tonnes, set "
            f"body.{body.name}.{key} = {1000 * value:.6g}."
        )
    gap = solid.placed(*start_pose(body))[:, statics.up].min() - case.level
    reach = (case.waves and case.waves.height) or 0
    is_still = not (can_heave or body.motion or (case.surface and case.surface.region))
    if is_still and not case.joint and (case.sea or len(case.body) == 1) and gap > reach:
        yield (
            f"body {body.name!r} stays {gap:.3g} m above the water, which never reaches it. Its "
            f"position is that of its own origin, and the level is at {case.level:g}. Lower it."
        )


def check_regions(case: Case, geometry: Geometry) -> None:
    """Refuse water that a body shuts in. No mesh is made there."""
    for number, region in enumerate(case.surface.region if case.surface else ()):
        points = _samples(region)
        for body, solid in zip(case.body, geometry.solids, strict=True):
            position, rotation = start_pose(body)
            if _is_shut_in(solid, (points - position) @ rotation).mean() > 0.9:
                reason = (
                    f"lies inside body {body.name!r}, and closed tanks are not modelled. Open the "
                    "tank to the air, or count its water in the body's mass"
                )
                raise CaseError(message(f"surface.region.{number}", None, reason))


def _samples(region: Region) -> Floats:
    """On a lattice, with three axes."""
    low, high = np.array(region.bounds)
    shares = (np.indices(len(low) * [6]).reshape(len(low), -1).T + 0.5) / 6
    if region.radius:
        shares = shares[np.linalg.norm(shares - 0.5, axis=1) < 0.5]
    return np.pad(low + shares * (high - low), ((0, 0), (0, 3 - len(low))))


def _is_shut_in(solid: Solid, points: Floats) -> Floats:
    """Which points lie in a solid, or in a cavity of it."""
    links = np.column_stack([solid.skin.ravel(), np.roll(solid.skin, 1, axis=1).ravel()])
    shells = components(len(solid.points), links)[solid.skin[:, 0]]
    parts = (Solid(solid.points, solid.skin[shells == n], solid.moments) for n in set(shells))
    return np.asarray(np.any([part.contains(points) for part in parts], axis=0), float)
