"""From a case to the record that the flow is built from."""

from functools import partial

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.case import Body, Case, Domain, Region, Surface
from fefloat.case import Inlet as InletTable
from fefloat.flow.model import (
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
from fefloat.setup.scales import Scales
from fefloat.waves.basin import Basin


def flow_model(
    case: Case, geometry: Geometry, scales: Scales, basin: Basin, scheme: Scheme
) -> FlowModel:
    """For a case with all its defaults."""
    hulls = [
        Hull(_wall(body.wall, body, solid.length), geometry.is_round(n), not geometry.held[n])
        for n, (body, solid) in enumerate(zip(case.body, geometry.solids, strict=True))
    ]
    sides = {name: _side(kind, case, geometry) for name, kind in case.domain.boundaries.items()}
    if case.domain.floor:
        sides[FLOOR] = sides["bottom"]
    return FlowModel(
        scheme=scheme,
        fluid=Fluid(case.fluid.density, case.fluid.viscosity),
        gravity=case.gravity,
        surface=_surface(case, geometry),
        basin=basin,
        hulls=hulls,
        sides=sides,
        mirrors=geometry.mirrors,
        moves=np.isin(DOF_NAMES, case.dofs),
        frequency=scales.frequency,
        initial_velocity=case.initial_velocity,
        courant=case.time.courant or 1.0,
        tolerance=case.solver.tolerance,
        factors_pressure=case.solver.pressure == "direct",
    )


def _wall(kind: str | None, table: Body | Domain, length: float) -> WallModel:
    if kind != "slip" and table.boundary_layer == "law":
        return WallModel(slip=True, layer=ThinLayer(length, table.roughness))
    return WallModel(slip=kind == "slip")


def _side(kind: str | InletTable, case: Case, geometry: Geometry) -> Boundary:
    if isinstance(kind, InletTable):
        return Inlet(np.array(kind.velocity), kind.profile == "parabolic", kind.ramp)
    return "open" if kind == "open" else _wall(kind, case.domain, float(geometry.size.max()))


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
