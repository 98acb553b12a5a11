"""From a case to the record that the flow is built from."""

from functools import partial
from typing import Any

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.case import Body, Case, Domain, Region, Surface
from fefloat.case import Inlet as InletTable
from fefloat.flow.model import (
    NO_SLIP,
    SLIP,
    Boundary,
    FlowModel,
    Fluid,
    Hull,
    Inlet,
    Scheme,
    SurfaceModel,
    ThinLayer,
    WallModel,
)
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import FLOOR
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Solid
from fefloat.geometry.transoms import transom_of
from fefloat.setup.basins.towing import sinking_of
from fefloat.setup.friction import HELD_BELOW
from fefloat.setup.scales import Scales
from fefloat.waves.basin import Basin

LEAST_CELL = {2: 0.05, 3: 0.4}
"""As a share of the bodies' cells. The rules ask for none smaller, but a hull's details may."""


def flow_model(
    case: Case, geometry: Geometry, scales: Scales, basin: Basin, scheme: Scheme
) -> FlowModel:
    """For a case with all its defaults."""
    hulls = [
        Hull(
            _wall(body.wall, body, solid.length, scales),
            geometry.is_round(n),
            geometry.is_enclosed(n, start_pose(body)),
            geometry.stands(n, start_pose(body)),
            geometry.meshed(n),
            *_under_way(case, body, geometry.meshed(n)),
        )
        for n, (body, solid) in enumerate(zip(case.body, geometry.solids, strict=True))
    ]
    sides = {name: _side(name, case, geometry, scales) for name in case.domain.boundaries}
    if case.domain.floor:
        sides[FLOOR] = sides["bottom"]
    finest = min((body.cell_size or 0 for body in case.body), default=0) / case.mesh.refine
    return FlowModel(
        scheme=scheme,
        fluid=Fluid(case.fluid.density, case.fluid.viscosity),
        gravity=case.gravity,
        surface=_surface(case, geometry),
        basin=basin,
        hulls=hulls,
        seams=geometry.seams,
        sides=sides,
        mirrors=geometry.mirrors,
        moves=np.isin(DOF_NAMES, case.dofs),
        frequency=scales.frequency,
        initial_velocity=case.initial_velocity,
        courant=case.time.courant or 1.0,
        least_cell=LEAST_CELL[case.dim] * finest * (scheme.predictor_order == 2),
        tolerance=case.solver.tolerance,
        factors_pressure=case.solver.pressure == "direct",
    )


def _under_way(case: Case, body: Body, hull: Solid | None) -> tuple[Any, ...]:
    """The transom, and how much deeper it is meshed."""
    if not (case.is_linearised and hull):
        return ()
    pose = start_pose(body)
    return transom_of(hull, -pose[1][0]), sinking_of(case, hull, pose)


def _wall(kind: str | None, table: Body | Domain, length: float, scales: Scales) -> WallModel:
    if kind == "slip" or table.boundary_layer in (None, "resolved"):
        return SLIP if kind == "slip" else NO_SLIP
    held_below = HELD_BELOW * scales.layer * (table.boundary_layer == "mixed")
    return WallModel(held_below, ThinLayer(length, scales.thickness), table.roughness)


def _side(name: str, case: Case, geometry: Geometry, scales: Scales) -> Boundary:
    kind, length = case.domain.boundaries[name], float(geometry.size.max())
    if isinstance(kind, InletTable):
        wall = _wall("no-slip", case.domain, length, scales) if name in case.lids else NO_SLIP
        return Inlet(np.array(kind.velocity), kind.profile == "parabolic", kind.ramp, wall)
    return "open" if kind == "open" else _wall(kind, case.domain, length, scales)


def _surface(case: Case, geometry: Geometry) -> SurfaceModel | None:
    if not (surface := case.surface):
        return None
    assert case.air
    return SurfaceModel(
        air=Fluid(case.air.density, case.air.viscosity),
        tension=surface.tension,
        level=surface.level,
        start=partial(_distance, surface, geometry),
        starts_near_level=surface.level is not None and not (surface.region or surface.distance),
    )


def _distance(surface: Surface, geometry: Geometry, points: Floats) -> Floats:
    """The signed distance of points, shaped (count, dim), to the surface at the start."""
    distance = np.full(len(points), -2 * geometry.size.sum())
    if surface.distance:
        distance = np.asarray(surface.distance(points.T), float)
    elif surface.level is not None:
        wavenumber = 2 * np.pi / (surface.wavelength or np.inf)
        phase, amplitude = wavenumber * (points[:, 0] - geometry.low[0]), surface.amplitude or 0
        height = surface.level + amplitude * np.cos(phase)
        distance = (height - points[:, -1]) / np.hypot(1, amplitude * wavenumber * np.sin(phase))
    for region in surface.region:
        inside = _depth_in(region, geometry, points)
        water = region.phase == "water"
        distance = np.maximum(distance, inside) if water else np.minimum(distance, -inside)
    return distance


def _depth_in(region: Region, geometry: Geometry, points: Floats) -> Floats:
    if region.center and region.radius:
        return np.asarray(region.radius - np.linalg.norm(points - region.center, axis=1))
    assert region.min and region.max
    # A side that lies against the tank is no surface.
    far, slack = geometry.size.sum(), 1e-9 * geometry.size
    low = np.where(region.min <= geometry.low + slack, geometry.low - far, np.array(region.min))
    high = np.where(region.max >= geometry.high - slack, geometry.high + far, np.array(region.max))
    beyond = np.maximum(low - points, points - high)
    return np.asarray(
        -np.linalg.norm(np.maximum(beyond, 0), axis=1) - np.minimum(beyond.max(axis=1), 0)
    )
