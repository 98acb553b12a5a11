"""The default cell sizes, from the lengths of a case's bodies, waves and tank."""

from collections.abc import Iterator

import numpy as np

from fefloat.case import Case, Inlet
from fefloat.geometry.layout import Geometry
from fefloat.geometry.solid import Solid
from fefloat.mesh.sizes import GROWTH, GROWTH_IN_ONE_FLUID, Band, Sizes
from fefloat.waves.theory import peak_wavelength

CELLS_AROUND_BODY = {2: 50, 3: 12}
"""Along the outline in 2D, and along the root of the area in 3D."""
FINER_IN_ONE_FLUID = {2: 2.0, 3: 1.5}
"""Without a surface to resolve, the cells are better spent on the bodies."""
FINER_IN_IDEAL_FLUID = {2: 2.6, 3: 1.5}
"""There nothing damps the errors that a body's outline makes, and its path shows their sum."""
CELLS_PER_TURN = {2: 32, 3: 16}
CELLS_PER_TURN_IN_ONE_FLUID = {2: 27, 3: 18.7}
"""Before the cells on the bodies are made finer."""
LEAST_BAND = {2: 0.75, 3: 1.0}
"""How far the surface's cells reach to each side of a still level, in cells."""
STANDING_BAND = 1.5
"""The same for a standing wave, whose period shows it if the cells grow within the smooth step."""
CELLS_PER_WAVELENGTH = {2: 50, 3: 40}
FINER_FOR = {"jonswap": 2, "focused": 2, "sloshing": 1.5}
"""These hold shorter waves than the one that the cells are measured against."""
CELLS_IN_DEPTH = {2: 8, 3: 5}
CELLS_ACROSS_REGION = {2: 20, 3: 8}
CELLS_ACROSS_TANK = {2: 8, 3: 4}
"""Along its shortest side. A viscous flow gets twice as many."""


def body_cell(case: Case, solid: Solid) -> float:
    """The size at a body."""
    return float(solid.area ** (1 / (case.dim - 1)) / CELLS_AROUND_BODY[case.dim] / _fineness(case))


def tank_cells(case: Case, geometry: Geometry) -> tuple[float, float]:
    """The size at the surface, and the largest anywhere."""
    size = geometry.size
    if _only_bodies_make_waves(case):
        largest = min(size[:-1].min() / CELLS_ACROSS_TANK[3], size[-1])
        return largest, largest
    largest = size.min() / CELLS_ACROSS_TANK[case.dim] / (2 if case.viscous else 1)
    return min([largest, *_surface_cells(case, geometry)]), largest


def wavelength(case: Case, geometry: Geometry) -> float | None:
    """That of the case's waves, if it has any."""
    if case.waves:
        return peak_wavelength(case.waves, case.level - geometry.low[-1], case.gravity)
    return case.surface.wavelength if case.surface else None


def _fineness(case: Case) -> float:
    """How much finer than with a surface the cells on the bodies are."""
    if case.air:
        return 1.0
    return (FINER_IN_IDEAL_FLUID if case.ideal else FINER_IN_ONE_FLUID)[case.dim]


def _only_bodies_make_waves(case: Case) -> bool:
    """In 3D, such waves fade as they spread. Unless a gauge is to record them, so may the mesh."""
    surface = case.surface
    if case.dim == 2 or not (surface and case.body) or case.waves or case.gauge:
        return False
    has_inlet = any(isinstance(side, Inlet) for side in case.domain.boundaries.values())
    return not (surface.wavelength or surface.region or surface.distance or has_inlet)


def _surface_cells(case: Case, geometry: Geometry) -> Iterator[float]:
    """The sizes that carry the case's waves, and that resolve its depth and its regions."""
    dim, surface = case.dim, case.surface
    if not surface:
        return
    length = wavelength(case, geometry) or 2 * geometry.size[:-1].max()
    finer = FINER_FOR.get(case.waves.theory if case.waves else "sloshing", 1)
    yield length / CELLS_PER_WAVELENGTH[dim] / finer
    if surface.level is not None:
        yield (surface.level - geometry.low[-1]) / CELLS_IN_DEPTH[dim]
    for region in surface.region:
        box = np.subtract(region.max or 0, region.min or 0)
        yield (2 * region.radius if region.radius else box.min()) / CELLS_ACROSS_REGION[dim]


def sizes_of(case: Case, geometry: Geometry) -> Sizes:
    """What the rules for cell sizes take from a case whose defaults are filled in."""
    assert case.mesh.max_size
    per_turn = CELLS_PER_TURN if case.air else CELLS_PER_TURN_IN_ONE_FLUID
    return Sizes(
        bodies=[body.cell_size or case.mesh.max_size for body in case.body],
        largest=case.mesh.max_size,
        band=_band(case, geometry),
        growth=(GROWTH if case.air else GROWTH_IN_ONE_FLUID)[case.dim],
        cells_per_turn=per_turn[case.dim] * _fineness(case),
        refine=case.mesh.refine,
    )


def _band(case: Case, geometry: Geometry) -> Band | None:
    surface, waves, cell = case.surface, case.waves, case.mesh.surface_size
    if not (surface and cell):
        return None
    if _only_bodies_make_waves(case):
        return Band(case.level, case.level, cell, spare=LEAST_BAND[3])
    low, high = float(geometry.low[-1]), float(geometry.high[-1])
    if not (surface.region or surface.distance):
        swing = 0.6 * ((waves and waves.height) or 0.0) + abs(surface.amplitude or 0.0)
        refined = cell / case.mesh.refine
        least = STANDING_BAND if surface.wavelength else LEAST_BAND[case.dim]
        reach = max(swing + 0.5 * refined, least * refined)
        low, high = case.level - reach, case.level + reach
    if waves and waves.absorber == "damping" and waves.zone_length:
        return Band(low, high, cell, 0.0, geometry.high[0] - waves.zone_length, waves.zone_length)
    return Band(low, high, cell)
