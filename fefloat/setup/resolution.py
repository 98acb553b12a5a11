"""The default cell sizes, from the lengths of a case's bodies, waves and tank."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fefloat.arrays import DOF_NAMES
from fefloat.case import Body, Case
from fefloat.case.tank import BOX_SIDES, Region
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Solid
from fefloat.mesh.sizes.rules import (
    GROWTH,
    GROWTH_IN_ONE_FLUID,
    GROWTH_IN_VISCOUS_FLUID,
    Band,
    Box,
    Sizes,
    Waterline,
)
from fefloat.setup.basins import plan_of
from fefloat.setup.basins.towing import hull_cell, wake_of
from fefloat.setup.scales import TURBULENT_WAKE, Scales, heave_period
from fefloat.setup.thin import grading_of, layers_on
from fefloat.setup.water import hydrostatics, site_of
from fefloat.waves.theory import breaking_height, ursell_number

CELLS_AROUND_BODY = {2: 40, 3: 12}
"""Along the outline in 2D, and along the root of the area in 3D."""
FINER_IN_ONE_FLUID = {2: 2.0, 3: 2.0}
"""Without a surface to resolve, the cells are better spent on the bodies."""
FINER_IN_IDEAL_FLUID = {2: 3.0, 3: 2.0}
"""There nothing damps the errors that a body's outline makes, and its path shows their sum."""
CELLS_PER_TURN = {2: 32, 3: 16}
CELLS_PER_TURN_IN_ONE_FLUID = {2: 27, 3: 18.7}
"""Before the cells on the bodies are made finer."""
LEAST_BAND = {2: 0.75, 3: 1.25}
"""How far the surface's cells reach to each side of a still level, in cells."""
STANDING_BAND = 1.5
"""The same for a standing wave, whose period shows it if the cells grow within the smooth step."""
CELLS_PER_WAVELENGTH = {2: 24, 3: 20}
FITTED_PER_WAVELENGTH = {2: 12, 3: 8}
"""The same where the mesh follows the surface, which is then quadratic."""
LEAST_FITTED_PER_WAVELENGTH = 7
"""However small `mesh.refine` is. Coarser cells change the waves' speed by several percent."""
HEIGHTS_PER_WAVELENGTH = {2: 60, 3: 50}
"""The surface is smeared over a cell's height, and a wave is smooth along it."""
CELLS_PER_OWN_WAVE = (8, 16)
"""Widths and heights that take the bodies' waves into a still sea's zones. Coarser ones reflect."""
AT_WATERLINE = 0.08
"""The cells' height, as a share of the root of the displacement per length of waterline."""
FINER_FOR = {"irregular": 2, "sloshing": 1.5}
"""These hold shorter waves than the one that the cells are measured against."""
GENTLE = 1 / 3
"""The share of the breaking height from which a wave's shorter harmonics count."""
GENTLE_URSELL = 12
"""The same for H L² / d³ in shallow water. The second harmonic is then a ninth of the first."""
AMPLIFIED = (2, 4)
"""The range of a body's resonant gain over which cells and steps make up for it."""
CELLS_IN_DEPTH = {2: 8, 3: 5}
SHALLOWEST = 0.25
"""Of the tank's depth: the shallowest water whose waves the cells are made for."""
CELLS_ACROSS_REGION = {2: 20, 3: 8}
CELLS_ACROSS_TANK = {2: 8, 3: 4}
"""Along its shortest side. A laminar flow gets twice as many."""


def body_cell(case: Case, solid: Solid, scales: Scales) -> float:
    """The size at a body."""
    if case.speed:
        return hull_cell(case, solid)
    return float(
        solid.area ** (1 / (case.dim - 1)) / CELLS_AROUND_BODY[case.dim] / _fineness(case, scales)
    )


def tank_cells(case: Case, geometry: Geometry, scales: Scales) -> tuple[float, float, float]:
    """The size along the surface and across it, and the largest anywhere."""
    size = geometry.size
    if case.speed and case.is_fitted:
        largest = size[:-1].min() / CELLS_ACROSS_TANK[2]
        along = min([largest, *(cell for cell, _ in _surface_cells(case, geometry) if case.waves)])
        return along, along, largest
    if only_bodies_make_waves(case):
        largest = min(size[:-1].min() / CELLS_ACROSS_TANK[3], size[-1])
        length = plan_of(case).wavelength or np.inf
        along, across = np.minimum(largest, length / np.array(CELLS_PER_OWN_WAVE))
        return along, across, largest
    return wave_cells(case, geometry, scales)


def wave_cells(case: Case, geometry: Geometry, scales: Scales) -> tuple[float, float, float]:
    """The same for a mesh that carries waves all over the tank."""
    share = _narrowest(case, geometry) / CELLS_ACROSS_TANK[case.dim]
    largest = share / (2 if _is_laminar(case, scales) else 1)
    if case.waves:  # Their flow is smooth, and the surface's own rule is the finer one.
        largest = share * 2
    along, across = np.min([(largest, largest), *_surface_cells(case, geometry)], axis=0)
    return along, across, largest


def _narrowest(case: Case, geometry: Geometry) -> float:
    """The tank's least width. Between slip sides that every body spans, little varies."""
    size, domain = geometry.size.copy(), case.domain
    if case.body and domain.min and not case.surface:
        pairs = zip(case.body, geometry.solids, strict=True)
        rooms = [geometry.room(solid.placed(*start_pose(body))) for body, solid in pairs]
        for axis, sides in enumerate(BOX_SIDES[case.dim]):
            if all(domain.boundaries[s] == "slip" and r[s] <= 0 for s in sides for r in rooms):
                size[axis] *= 3 * CELLS_ACROSS_TANK[case.dim]
    return float(size.min())


def _shoaled(case: Case, geometry: Geometry) -> tuple[float, float]:
    """The least depth, and the wavelength there. Of a beach, only the deeper part counts."""
    depth, length = case.level - geometry.low[-1], plan_of(case).wavelength or 0
    if not case.domain.floor:
        return depth, length
    depth = max(case.level - max(height for _, height in case.domain.floor), SHALLOWEST * depth)
    if case.waves:
        length = min(length, replace(site_of(case), depth=depth).wavelength(case.waves.period))
    return depth, length


def wave_fineness(case: Case, geometry: Geometry) -> tuple[float, float]:
    """How much finer than for a gentle regular wave the surface's cells are, and the steps."""
    if not (waves := case.waves):
        return FINER_FOR["sloshing"], 1.0
    height, (depth, length) = waves.height or 0, _shoaled(case, geometry)
    steep = height / breaking_height(length, depth) / GENTLE
    shallow = ursell_number(height, length, depth) / GENTLE_URSELL
    shorter = max(FINER_FOR["irregular"] if waves.is_irregular else 1, min(max(steep, shallow), 2))
    shorter = plan_of(case).finer(shorter)
    detunings = [
        abs(1 - (heave_period(case, body, solid) / waves.period) ** 2)
        for body, solid in zip(case.body, geometry.solids, strict=True)
        if DOF_NAMES[case.dim - 1] in case.free_dofs(body)
    ]
    gain = 1 / np.clip(min(detunings, default=1), 1 / AMPLIFIED[1], 1 / AMPLIFIED[0])
    resonant = float(gain / AMPLIFIED[0]) ** 0.5  # The errors are of second order.
    shoaling = (plan_of(case).wavelength or 0) / length
    return max(shorter, resonant), max(shoaling * shorter**0.5, resonant)  # Short waves are slow.


def _around_bodies(case: Case, scales: Scales) -> tuple[float, float]:
    """The growth of the cells, and their number per turn."""
    if case.surface:
        return GROWTH[case.dim], CELLS_PER_TURN[case.dim]
    if _relies_on_thin_cells(case, scales):
        return GROWTH_IN_ONE_FLUID[3], CELLS_PER_TURN[2]
    growth = GROWTH_IN_VISCOUS_FLUID if _is_laminar(case, scales) else GROWTH_IN_ONE_FLUID
    return growth[case.dim], CELLS_PER_TURN_IN_ONE_FLUID[case.dim] * _fineness(case, scales)


def _relies_on_thin_cells(case: Case, scales: Scales) -> bool:
    """In 3D, the thin cells of a fast viscous flow leave little to spend on the others."""
    return case.dim == 3 and case.viscous and not _is_laminar(case, scales)


def _fineness(case: Case, scales: Scales) -> float:
    """How much finer than with a surface the cells on the bodies are."""
    if case.surface or _relies_on_thin_cells(case, scales):
        return 1.0
    return (FINER_IN_IDEAL_FLUID if case.ideal else FINER_IN_ONE_FLUID)[case.dim]


def _is_laminar(case: Case, scales: Scales) -> bool:
    """Whether viscosity reaches far from the walls."""
    return case.viscous and scales.reynolds < TURBULENT_WAKE


def only_bodies_make_waves(case: Case) -> bool:
    """In 3D, such waves fade as they spread, and so may the mesh."""
    surface = case.surface
    if case.dim == 2 or not (surface and case.body) or case.waves:
        return False
    return not (surface.wavelength or surface.region or surface.distance or case.has_inlet)


def _surface_cells(case: Case, geometry: Geometry) -> Iterator[tuple[float, float]]:
    """The widths and heights that carry the waves, and that resolve the depth and the regions."""
    dim, surface = case.dim, case.surface
    if not surface:
        return
    depth, length = _shoaled(case, geometry)
    length = length or 2 * geometry.size[:-1].max()
    finer = wave_fineness(case, geometry)[0]
    if case.is_fitted:
        fewest = LEAST_FITTED_PER_WAVELENGTH / case.mesh.refine if case.waves else 0
        cell = length / max(FITTED_PER_WAVELENGTH[dim] * finer, fewest)
        yield cell, cell
        return
    widths = CELLS_PER_WAVELENGTH[dim] * plan_of(case).narrower
    yield length / widths / finer, length / HEIGHTS_PER_WAVELENGTH[dim] / finer
    if surface.level is not None:
        height = depth / CELLS_IN_DEPTH[dim]
        yield height * (1 if surface.region or surface.distance else 2), height
    else:  # With no level to come back to, the water may go anywhere.
        yield from (2 * (_region_cell(region, dim),) for region in surface.region)


def _region_cell(region: Region, dim: int) -> float:
    return float(np.ptp(region.bounds, axis=0).min() / CELLS_ACROSS_REGION[dim])


def _around_region(region: Region, case: Case) -> Box:
    """Its water falls to the level, or its air rises to it, and spreads by about its own size."""
    low, high = np.array(region.bounds)
    margin = np.min(high - low) / 2
    low[-1], high[-1] = min(low[-1], case.level), max(high[-1], case.level)
    return Box(low - margin, high + margin, _region_cell(region, case.dim))


def sizes_of(case: Case, geometry: Geometry, scales: Scales) -> Sizes:
    """What the rules for cell sizes take from a case whose defaults are filled in."""
    assert case.mesh.max_size
    growth, per_turn = _around_bodies(case, scales)
    cells = [body.cell_size or case.mesh.max_size for body in case.body]
    bodies = list(enumerate(zip(case.body, geometry.solids, cells, strict=True)))
    return Sizes(
        bodies=cells,
        largest=case.mesh.max_size,
        band=_band(case, geometry),
        waterlines={
            number: line
            for number, (body, solid) in enumerate(zip(case.body, geometry.solids, strict=True))
            if (line := _waterline(case, body, solid))
        },
        growth=growth,
        cells_per_turn=per_turn,
        refine=case.mesh.refine,
        layers={
            n: found for n, (body, _, cell) in bodies if (found := layers_on(body, cell, scales))
        },
        edges={
            n: grading_of(*row, scales)
            for n, row in bodies
            if case.dim == 3 and not case.is_linearised
        },
        stroke=scales.stroke if case.has_fine_wakes else 0.0,
    )


def _band(case: Case, geometry: Geometry) -> Band | None:
    surface, waves, cell = case.surface, case.waves, case.mesh.surface_size
    if not (surface and cell):
        return None
    sides, length = plan_of(case).calm
    if case.is_fitted:
        sides = () if case.sea and waves else sides  # The zones have to carry the incident waves.
        band = Band(case.level, case.level, cell, cell, 0.0, sides, length or 1.0, is_fitted=True)
        if case.speed:
            band = replace(band, wake=wake_of(case, geometry), slides=not case.is_linearised)
        return replace(band, wavelength=_shoaled(case, geometry)[1]) if waves else band
    height = min(cell, case.mesh.vertical_size or cell)
    if surface.region and surface.level is not None:
        boxes = tuple(_around_region(region, case) for region in surface.region)
        swing = max(box.cell for box in boxes) * CELLS_ACROSS_REGION[case.dim] / 2
        swing += 0.6 * ((waves and waves.height) or 0.0)
        return Band(case.level - swing, case.level + swing, height, height, regions=boxes)
    if surface.region or surface.distance:
        return Band(float(geometry.low[-1]), float(geometry.high[-1]), height, height)
    swing = 0.6 * ((waves and waves.height) or 0.0) + abs(surface.amplitude or 0.0)
    spare = STANDING_BAND if surface.wavelength else LEAST_BAND[case.dim]
    band = Band(case.level - swing, case.level + swing, cell, height, spare)
    return replace(band, calm_sides=sides, calm_length=length) if sides else band


def _waterline(case: Case, body: Body, solid: Solid) -> Waterline | None:
    """A smeared surface adds to the added mass about the waterline's length times its width²."""
    if not case.surface or case.surface.level is None or case.is_fitted:
        return None
    statics, start, up = hydrostatics(case, body, solid), start_pose(body), case.dim - 1
    rest = (DOF_NAMES[up] in case.free_dofs(body) and statics.floated(start)) or start
    arm = abs(statics.load(rest)[statics.tilts]).max() / (statics.inertia.mass or np.inf)
    if rest is not start and arm > 1e-3 * solid.length:
        rest = statics.equilibrium(start) or rest
    if not (length := solid.waterline(rest, case.level)):
        return None
    volume = solid.below(rest, case.level)[0]
    lever = {DOF_NAMES[dof]: solid.lever(DOF_NAMES[dof]) for dof in (up, *statics.tilts)}
    swing = sum(abs(motion.amplitude) * lever.get(dof, 0) for dof, motion in body.motion.items())
    if case.gravity and body.velocity:
        swing += abs(body.velocity[up]) * (volume ** (1 / case.dim) / case.gravity) ** 0.5
    # A harmonic goes as the square of the swing. The cells of a 2D case carry it already.
    fall = abs(rest[0][up] - start[0][up])
    share = (swing + fall) / (solid.length / 2)
    plunge = round(min(share, 1) ** 2, 1) * (case.dim == 3)
    return Waterline(
        AT_WATERLINE * (volume / length) ** 0.5,
        rest,
        swing,
        plunge,
        plunge * min(fall, solid.length / 2),
    )
