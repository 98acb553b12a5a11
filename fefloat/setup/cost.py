"""What a run is likely to cost on this machine, before it has a mesh.

The constants are rounded fits to the examples, which `python -m benchmarks.costs` times.
"""

import math
import time
from functools import cache
from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats
from fefloat.errors import CaseError
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.skin import Skin, edge_lengths
from fefloat.mesh.making.generate import estimate_cells
from fefloat.mesh.sizes.rules import AT_EDGES, CLEAR_OF_SEALS, SAG_PER_THICKNESS, SHARP, ball_radius
from fefloat.setup.preparation import Setup

YARDSTICK = 2.15e-3
"""The seconds of the sum in `slowness` at which the times here hold. It is fitted with them."""
START = 0.6
PER_STEP, PER_BODY = 3e-3, 3e-3
PER_CELL = {2: 3e-6, 3: 12e-6}
"""Seconds in each step."""
FITTED = 1.5
"""The cost of a step under a fitted surface, which moves all cells and bends them, per another."""
EXACT_STRESS = {2: 1.5, 3: 3.0}
MESHING = {2: 1e-4, 3: 6e-4}
"""Seconds per cell."""
LET_GO = 3
"""The meshes of a run whose bodies are let go, and so swing far from where they were meshed."""
MEGABYTES, MEGABYTES_PER_CELL = 170.0, {2: 0.005, 3: 0.025}

OF_RULES = {"fitted": 0.5, "other": 0.8}
"""The share of `estimate_cells` that a mesh has, apart from those at curves and edges."""
AT_CURVES = 1.5
"""Cells per turn of the hull × its length / the sag that its triangles may have."""
ALONG_EDGES = {False: 350.0, True: 750.0}
"""Cells along a sharp edge, per length of the body's cells, by whether it sheds eddies."""
CROSSINGS = {"ideal": 3.0, "captured": 5.0, "other": 1.2}
"""The fastest crossing of cells that counts, per the case's speed over the smallest cell."""


class Cost(NamedTuple):
    """On one rank, with the forms compiled, and with no hand-over to a captured surface."""

    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        seconds = self.cpu_seconds
        unit, size = ("h", 3600) if seconds > 5400 else ("min", 60) if seconds > 90 else ("s", 1)
        return f"about {_round(seconds / size):g} {unit} of CPU time, in {self.megabytes:g} MB"


def cost_of(setup: Setup, cells: float | None = None, end: float | None = None) -> Cost:
    """With the number of `cells` if that is known, and until an `end` other than the case's."""
    dim, cells = setup.case.dim, cells or _cells(setup)
    per_cell = PER_CELL[dim] * EXACT_STRESS[dim] ** ("viscous stress" in setup.flow.scheme.terms)
    per_step = PER_STEP + PER_BODY * len(setup.case.body) + per_cell * cells
    per_step *= FITTED if setup.sizes.is_fitted else 1
    meshing = MESHING[dim] * cells * (1 if setup.scales.is_driven else LET_GO)
    seconds = START + meshing + per_step * (end or setup.case.time.end) / _step(setup)
    return Cost(_round(slowness() * seconds), _round(MEGABYTES + MEGABYTES_PER_CELL[dim] * cells))


def cost_if_captured(setup: Setup) -> Cost | None:
    """That of a run which hands over at its start. None for one that cannot hand over."""
    if not setup.sizes.is_fitted or setup.case.is_fitted:
        return None
    try:
        return cost_of(setup.captured())
    except CaseError:  # The run would stop there, and say why.
        return None


@cache
def slowness() -> float:
    """From gathering and summing an array, as the solvers do."""
    random, times = np.random.default_rng(0), []
    values, places = random.random(100_000), random.integers(100_000, size=(8, 100_000))
    for _ in range(40):
        start = time.thread_time()
        sum((values * values.take(row)).sum() for row in places)
        times.append(time.thread_time() - start)
    return min(times) / YARDSTICK or 1.0


def _cells(setup: Setup) -> float:
    geometry, sizes = setup.geometry, setup.sizes
    if geometry.given:
        return len(geometry.given.cells)
    share = OF_RULES["fitted" if sizes.is_fitted and geometry.dim == 2 else "other"]
    on_hulls = sum(_on_hull(setup, n) for n in range(len(geometry.solids)) if geometry.dim == 3)
    return share * estimate_cells(geometry, sizes) + on_hulls / 2 ** len(geometry.mirrors)


def _on_hull(setup: Setup, body: int) -> float:
    """Those at the wet curves and sharp edges of a whole 3D body."""
    geometry, sizes = setup.geometry, setup.sizes
    if not (solid := geometry.meshed(body)):
        return 0.0
    skin = Skin(solid.placed(*start_pose(setup.case.body[body])), solid.skin)
    ends, turns = skin.sides[skin.pairs[:, 0]], np.arccos(skin.cosines.clip(-1, 1))
    middles, hair = skin.points[ends].mean(axis=1), 1e-3 * solid.length
    top = np.inf if geometry.level is None else geometry.level
    is_wet = (middles[:, 2] < top) & (middles[:, 2] > geometry.low[2] + hair)
    for axis, place in geometry.mirrors.items():
        is_wet &= (abs(middles[:, axis] - place) > hair) | (turns < SHARP)
    for seam in (each for each in geometry.seams if body in (each.rim, each.other)):
        if isinstance(other := seam.other if body == seam.rim else seam.rim, int):
            position, rotation = start_pose(setup.case.body[other])
            away = geometry.solids[other].distances((middles - position) @ rotation)
            is_wet &= away > (CLEAR_OF_SEALS + 1) * seam.width
    lengths, sag = is_wet * edge_lengths(skin.points, ends), sizes.sag(ball_radius(solid))
    per_edge = 0.0
    if grading := sizes.edges.get(body):  # Refining adds cuts and wedges too.
        finer = grading.widest / grading.refined(sizes.refine).widest
        per_edge = ALONG_EDGES[grading.sheds] * finer**2
    cell = sizes.bodies[body] / sizes.refine
    along = lengths[turns >= SHARP].sum() / cell + 2 * is_wet @ _on_rims(skin, turns, sag, cell)
    return float(AT_CURVES * (lengths @ (turns * (turns < SHARP))) / sag + per_edge * along)


def _on_rims(skin: Skin, turns: Floats, sag: float, cell: float) -> Floats:
    """A thin plate's rim may sag less. For each edge across one, the `cell`s that this adds."""
    ends = skin.sides[skin.pairs[:, 0]]
    is_across = np.isin(ends, ends[turns >= SHARP]).all(axis=1) & (turns < SHARP)
    heights = edge_lengths(skin.points, ends)
    widths = skin.areas[skin.pairs // 3].sum(axis=1) / heights
    chords = np.sqrt(turns * widths / (8 * np.clip(SAG_PER_THICKNESS * heights, sag / 10, sag)))
    return np.asarray(is_across * (AT_EDGES * chords - widths / cell).clip(0))


def _step(setup: Setup) -> float:
    case, sizes, speed = setup.case, setup.sizes, setup.scales.speed
    heights = [sizes.band.height] if sizes.band and not sizes.is_fitted else []
    cell, steps = (
        min([*sizes.bodies, *heights, sizes.largest]) / sizes.refine,
        [setup.stepping.longest],
    )
    if speed:
        kind = "ideal" if case.ideal else "captured" if sizes.has_flat_cells else "other"
        steps.append(setup.flow.courant * cell / (CROSSINGS[kind] * speed))
    if case.surface and case.surface.tension and case.air:
        inertia = case.fluid.density + case.air.density
        steps.append(math.sqrt(inertia * cell**3 / (4 * math.pi * case.surface.tension)))
    return min(steps)


def _round(value: float) -> float:
    return float(f"{value:.2g}")
