"""How large the cells are: one rule per reason, each a function of position. The least rules."""

from dataclasses import dataclass

import numpy as np

from fefloat.arrays import Floats

GROWTH = {2: 0.25, 3: 0.35}
"""The gain in cell size per distance from a body."""
GROWTH_IN_ONE_FLUID = {2: 0.1, 3: 0.16}
"""Slower, since without a surface the flow around a body reaches far."""
GROWTH_BELOW_SURFACE = 0.35
GROWTH_ALONG_SURFACE = {2: 0.07, 3: 0.2}
"""Slow, so that the surface carries the waves that a body radiates. In 3D they spread and fade."""
GROWTH_FROM_EDGES = 0.3
FASTEST_GROWTH = 0.5
"""Far from the bodies, and in the air above all water, which weighs so little."""
STEEPEST_GROWTH = 1.0
"""After `refine` has divided the sizes. Beyond it gmsh leaves out whole rings of cells."""
SHARP = np.radians(45.1)
"""The outward turn from which a body has a sharp edge."""
AT_EDGES = 0.6
"""The size at a body's sharp edges, as a share of the body's."""
ACROSS_GAPS = 0.6
"""The size in a gap, as a share of its width."""


@dataclass(frozen=True)
class Band:
    """Where the water's surface moves, and the size of its cells."""

    low: float
    high: float
    cell: float
    spare: float = 0.0
    """How many of its local cells the band reaches further to each side."""
    calm_from: float = np.inf
    """The x at which a damping zone starts."""
    calm_length: float = 1.0


@dataclass(frozen=True)
class Sizes:
    """What the rules take from the case, before `refine` divides their result."""

    bodies: list[float]
    largest: float
    band: Band | None
    growth: float
    cells_per_turn: float
    """On a curve as tight as the body is thick, per 2π of its normal."""
    refine: float

    @property
    def smallest(self) -> float:
        """The least size asked for, apart from edges, tight curves and gaps."""
        surface = [self.band.cell] if self.band else []
        return min([*self.bodies, *surface, self.largest]) / self.refine


def in_the_open(points: Floats, largest: float, band: Band | None) -> Floats:
    """Anywhere. In the air, cells grow to twice that."""
    above = points[:, -1] - (band.high if band else np.inf)
    return largest + np.clip(FASTEST_GROWTH * above, 0, largest)


def near_a_body(away: Floats, cell: float, length: float, growth: float) -> Floats:
    """A body's flow fades fast, so the growth has doubled two of its lengths away."""
    return cell + np.minimum(growth * (1 + away / (2 * length)), FASTEST_GROWTH) * away


def in_a_coarse_mesh(away: Floats, cell: float, refine: float) -> Floats:
    """However small `refine` is, the cells grow from a body step by step."""
    return cell + STEEPEST_GROWTH * refine * away


def near_an_edge(away: Floats, cell: float) -> Floats:
    """The flow around a sharp edge is singular, and sheds eddies."""
    return AT_EDGES * cell + GROWTH_FROM_EDGES * away


def near_a_curve(away: Floats, cell: Floats, length: float, growth: float) -> Floats:
    """The small cells that a tight curve needs spread into the fluid. Its flow fades sooner."""
    return cell + near_a_body(away, 0.0, length, 1.5 * growth)


def in_a_gap(away: Floats, from_other: Floats, width: float) -> Floats:
    """The flow through a narrow gap is fast."""
    return ACROSS_GAPS * np.maximum(width, away + from_other)


def at_the_surface(points: Floats, band: Band, bodies: list[tuple[Floats, float]]) -> Floats:
    """Finer toward `bodies`, given as distance and cell, and doubling as a zone damps the waves."""
    x, height, slow = points[:, 0], points[:, -1], GROWTH_ALONG_SURFACE[points.shape[1]]
    carried = band.cell * (1 + np.maximum(x - band.calm_from, 0) / band.calm_length)
    along = np.min([carried, *(cell + slow * away for away, cell in bodies)], axis=0)
    below = GROWTH_BELOW_SURFACE * (band.low - band.spare * along - height)
    above = FASTEST_GROWTH * (height - band.high - band.spare * along)
    return along + np.maximum(np.maximum(below, above), 0)
