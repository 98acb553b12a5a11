"""Whether a run can start with a mesh that follows its surface."""

from collections.abc import Iterator

import numpy as np

from fefloat.case import Case
from fefloat.case.section import message
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.pockets import has_chamber
from fefloat.geometry.shapes import start_pose

HEAVY_AIR = 0.005
"""As a share of the water's density. Leaving out its inertia shortens a period by half as much."""
LEAST_DRAFT = 0.02
"""As a share of the side of a cube with the hull's volume. With less, it is about to slam."""
SHOALEST = 0.1
"""As a share of the tank's depth: the least water over a floor. In less, waves break."""


def asked_model(case: Case) -> str | None:
    """The case's own word."""
    return case.surface.model if case.surface else None


def with_model(case: Case, model: str | None) -> Case:
    """With this `surface.model`, if it has a surface."""
    return case.replace(surface=case.surface.replace(model=model)) if case.surface else case


def surface_model(case: Case, geometry: Geometry) -> str | None:
    """The one to start with. `case` has the bodies where they start."""
    if not case.surface or case.surface.model == "captured":
        return asked_model(case)
    if case.is_fitted and case.mesh.vertical_size:
        remedy = 'applies only to a captured surface. Remove it, or surface.model = "fitted"'
        raise CaseError(message("mesh.vertical_size", case.mesh.vertical_size, remedy))
    if case.speed and asked_model(case) != "fitted":
        if not (reason := next(_reasons_for_eddies(case), None)):
            return "linearised"
        if case.is_linearised:
            raise CaseError(message("surface.model", "linearised", f"{reason}. Remove one"))
    reason = next(reasons_to_capture(case, geometry), None)
    if reason and case.is_fitted:
        raise CaseError(message("surface.model", "fitted", f"cannot hold: {reason}. Remove it"))
    return "captured" if reason else "fitted"


def _reasons_for_eddies(case: Case) -> Iterator[str]:
    """What the case asks for that a potential flow under a linearised surface does not have."""
    assert case.surface
    given = {
        "turbulence": case.is_turbulent,
        "surface.tension": case.surface.tension,
        "surface.region": case.surface.region or case.surface.distance,
        "initial_velocity": case.initial_velocity,
    }
    for body in case.body:
        given[f"body.{body.name}.boundary_layer"] = body.boundary_layer in ("mixed", "resolved")
    return (f"does not go with {key}" for key, value in given.items() if value)


def reasons_to_capture(case: Case, geometry: Geometry) -> Iterator[str]:
    """What the case has that needs the air, or a mesh that the surface runs through."""
    surface, air, domain = case.surface, case.air, case.domain
    assert surface and air
    sides = {
        side: kind for side, kind in domain.boundaries.items() if kind not in ("slip", "no-slip")
    }
    needs = {
        "the water does not start under one level": surface.region or surface.distance,
        "the surface has a tension": surface.tension,
        "there is no gravity": not case.gravity,
        "the air is heavy": air.density > HEAVY_AIR * case.fluid.density,
        "only the air is viscous": air.viscosity and not case.fluid.viscosity,
        "the tank is no box": domain.file or domain.radius,
        "a side of the tank is open, or an inlet": sides not in ({}, {"top": "open"}),
        "mesh.remesh is false": not case.mesh.remesh,
    }
    yield from (reason for reason, holds in needs.items() if holds)
    depth = case.level - geometry.low[-1]
    if domain.floor and case.level - max(z for _, z in domain.floor) < SHOALEST * depth:
        yield "the floor rises to a beach"
    poses = [start_pose(body) for body in case.body]
    hulls = [(hull, pose) for n, pose in enumerate(poses) if (hull := geometry.meshed(n))]
    for number, (body, pose) in enumerate(zip(case.body, poses, strict=True)):
        if hull := geometry.meshed(number):
            heights, size = (
                hull.placed(*pose)[:, case.dim - 1],
                hull.moments.volume ** (1 / case.dim),
            )
            if heights.min() > case.level - LEAST_DRAFT * size:
                yield f"body {body.name!r} starts out of the water"
            if abs(heights.max() - case.level) < LEAST_DRAFT * size:
                yield f"body {body.name!r} starts awash"
            if heights.max() >= geometry.high[-1] and not geometry.open_top:
                yield f"body {body.name!r} parts the air under the tank's lid"
    sealed = max((seam.width for seam in geometry.seams), default=0.0)
    if has_chamber(hulls, case.level, np.array([geometry.low, geometry.high]), sealed):
        yield "a body shuts in air over the water"
