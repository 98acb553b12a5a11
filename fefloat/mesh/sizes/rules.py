"""How large the cells are: one rule per reason, each a function of position. The least rules."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.solid import Solid

GROWTH = {2: 0.25, 3: 0.35}
"""The gain in cell size per distance from a body."""
GROWTH_IN_ONE_FLUID = {2: 0.1, 3: 0.12}
"""Slower, since without a surface the flow around a body reaches far."""
GROWTH_IN_VISCOUS_FLUID = {2: 0.1, 3: 0.1}
"""The flow that a body drags along reaches further still."""
GROWTH_BELOW_SURFACE = 0.5
GROWTH_ALONG_SURFACE = {2: 0.1, 3: 0.2}
"""Slow, so that the surface carries the waves that a body radiates. In 3D they spread and fade."""
GROWTH_FROM_WATERLINES = 0.3
"""Of the cells' height, from a few of the body's cells away."""
GROWTH_OF_HEIGHTS = 1.5
"""Off the surface, as a multiple of that of the widths, so that cells soon stop being flat."""
GROWTH_FROM_EDGES = 0.3
FASTEST_GROWTH = 0.6
"""Far from the bodies, and in the air above all water, which weighs so little."""
STEEPEST_GROWTH = 1.0
"""After `refine` has divided the sizes. Beyond it gmsh leaves out whole rings of cells."""
SHARP = np.radians(45.1)
"""The outward turn from which a body has a sharp edge."""
SAG_PER_THICKNESS = 0.09
"""The most that an edge may sag on a thin part. A brace then has at least five around it."""
AT_EDGES = 0.6
"""The size at a body's sharp edges, as a share of the body's."""
AT_SUNKEN_EDGES = 1 / 3
"""The same in 3D, where an edge stays under water, and the fluid slips past it."""
ACROSS_GAPS = 0.6
"""The size in a gap, as a share of its width."""
CLEAR_OF_SEALS = 3.0
"""In a seal's widths: how far from it thin cells start."""
FLATTEST = 8.0
"""The most that a cell at the surface is wider than tall. Flatter ones slow the solvers."""
LAYERS = 3.0
"""The most cells, one above the other, in the range over which the surface moves."""
LAYERS_FOR_A_PLUNGE = 7.0
FIRST_LAYER = 0.5
"""The height of the cells on a no-slip body, as a share of Stokes' thickness."""
LAYER_GROWTH = 2.0
MOST_LAYERS = 8
CELLS_PER_STROKE = {2: 8, 3: 2}
"""Where a body sheds eddies, which are about as large as the stroke of the water past it. In 3D
the cells at its edges are sliced finer."""
IN_WAKES = {2: (0.1, np.inf), 3: (0.3, AT_EDGES)}
"""The range of those cells, as shares of the body's. Smaller eddies do little."""
GROWTH_IN_WAKES = 0.15
REACH_OF_WAKES = {2: 32, 3: 6}
"""In the finest cells: where that growth has doubled."""


@dataclass(frozen=True)
class Waterline:
    """Where a body meets the surface."""

    height: float
    """Of the cells there."""
    rest: tuple[Floats, Floats]
    """The pose about which the body swings."""
    swing: float
    """How far it rises and falls, besides the way from where it is meshed to that pose."""
    plunge: float = 0.0
    """From 0 to 1: how strong the short harmonics are in the waves that it makes."""
    fall: float = 0.0
    """How far a plunging body swings about that pose, wherever it is when it is meshed."""


@dataclass(frozen=True)
class Box:
    """Where a region of water or of air needs cells of its own."""

    low: Floats
    high: Floats
    cell: float


@dataclass(frozen=True)
class Band:
    """Where the water's surface moves, and the size of its cells."""

    low: float
    high: float
    cell: float
    height: float
    """Of the cells. `cell` is their width."""
    spare: float = 0.0
    """The fewest cells that it holds to each side of its middle."""
    calm_sides: tuple[str, ...] = ()
    """Those that have a zone, which damps the waves or holds them."""
    calm_length: float = 1.0
    is_fitted: bool = False
    """Whether the mesh ends at the surface, and follows it."""
    wavelength: float = np.inf
    """Of the shortest waves that its cells have to carry all over the tank."""
    regions: tuple[Box, ...] = ()
    wake: Box | None = None
    """In plan: where a ship's own waves run."""
    slides: bool = True
    """Whether a mesh that ends at the surface follows it up and down the hulls."""


@dataclass(frozen=True)
class Grading:
    """The thin cells at a 3D body's sharp edges."""

    MOST: ClassVar[int] = 16

    first: float
    growth: float
    """Of the distance from one cut to the next."""
    widest: float
    """The most of the angle around the edge that one cell may take."""
    sheds: bool = False
    """Whether the edge holds the fluid. Its flow is then bounded, and its cells may be longer."""

    def refined(self, refine: float) -> Self:
        """With cells that are smaller by this factor both ways across the edge."""
        finer = max(refine, 0.7) if self.sheds else 1.0
        return type(self)(self.first / refine, self.growth ** (1 / finer), self.widest / finer)

    @property
    def radii(self) -> Floats:
        """The distances from the edge at which cells are cut."""
        return self.first * self.growth ** np.arange(self.MOST)


@dataclass(frozen=True)
class Layers:
    """The thin cells on a body."""

    first: float
    """The height of the first."""
    least_curvature: float | None = None
    """Outward, of the parts that get them. Without it, all do."""


@dataclass(frozen=True)
class Sizes:
    """What the rules take from the case, before `refine` divides their result."""

    bodies: list[float]
    largest: float
    band: Band | None
    waterlines: dict[int, Waterline]
    """By body."""
    growth: float
    cells_per_turn: float
    """On a curve as tight as the body is thick, per 2π of its normal."""
    refine: float
    layers: dict[int, Layers] = field(default_factory=dict)
    edges: dict[int, Grading] = field(default_factory=dict)
    """Both by body, for those that get thin cells."""
    stroke: float = 0.0
    """That of the water past the bodies, if their wakes are to be resolved."""

    @property
    def is_fitted(self) -> bool:
        """Whether the mesh ends at the water's surface."""
        return bool(self.band and self.band.is_fitted)

    @property
    def is_linearised(self) -> bool:
        """Whether it does, but stays with the hulls."""
        return bool(self.band and not self.band.slides)

    @property
    def has_flat_cells(self) -> bool:
        """Whether the water's surface runs through the mesh, which is then flattened there."""
        return bool(self.band) and not self.is_fitted

    @property
    def plunge(self) -> float:
        """The strongest of the waterlines'."""
        return max((line.plunge for line in self.waterlines.values()), default=0.0)

    @property
    def smallest(self) -> float:
        """The least size asked for, apart from edges, tight curves and gaps."""
        surface = [self.band.height, *(box.cell for box in self.band.regions)] if self.band else []
        return min([*self.bodies, *surface, self.largest]) / self.refine

    def sag(self, radius: float) -> float:
        """How far a straight edge may leave a curve of this radius."""
        return radius * min(2 * np.pi / (self.cells_per_turn * self.refine), 1) ** 2 / 8


def ball_radius(solid: Solid) -> float:
    """That of a ball with its volume per area, unless its walls are very thin.

    With that ball's sag, a thin brace on a thick platform gets fewer cells per turn, and every body
    loses the same share of its volume.
    """
    return float(max(3 * solid.moments.volume / solid.area, 0.03 * solid.area**0.5))


def in_the_open(points: Floats, largest: float, band: Band | None) -> Floats:
    """Anywhere. In the air, cells grow to twice that."""
    above = points[:, -1] - (band.high if band else np.inf)
    return largest + np.clip(FASTEST_GROWTH * above, 0, largest)


def near_a_region(points: Floats, box: Box) -> Floats:
    """Its cells grow as those along a surface do, toward which its waves run."""
    beyond = np.maximum(np.maximum(box.low - points, points - box.high), 0)
    return box.cell + GROWTH_ALONG_SURFACE[len(box.low)] * np.linalg.norm(beyond, axis=1)


def in_a_ships_waves(places: Floats, wake: Box) -> Floats:
    """Of the surface, at places in plan. Beyond the wake's box the waves may fade."""
    beyond = np.maximum(np.maximum(wake.low - places, places - wake.high), 0)
    return wake.cell + GROWTH_ALONG_SURFACE[len(wake.low) + 1] * np.linalg.norm(beyond, axis=1)


def near_a_body(away: Floats, cell: float, length: float, growth: float) -> Floats:
    """A body's flow fades fast, so the growth has doubled two of its lengths away."""
    return cell + np.minimum(growth * (1 + away / (2 * length)), FASTEST_GROWTH) * away


def in_a_coarse_mesh(away: Floats, cell: Floats | float, refine: float) -> Floats:
    """However small `refine` is, cells grow step by step from a body and from its thin parts."""
    return cell + STEEPEST_GROWTH * refine * away


def near_an_edge(away: Floats, cell: Floats | float, sunk: Floats | float) -> Floats:
    """The flow around a sharp edge is singular, and sheds eddies. `sunk` is 0 to 1."""
    return (AT_EDGES + sunk * (AT_SUNKEN_EDGES - AT_EDGES)) * cell + GROWTH_FROM_EDGES * away


def in_a_wake(away: Floats, cell: float, stroke: float, dim: int) -> Floats:
    """Eddies stay within a few strokes of the corner or the bilge that has shed them."""
    finest = np.clip(stroke / CELLS_PER_STROKE[dim], *np.multiply(IN_WAKES[dim], cell))
    return finest + GROWTH_IN_WAKES * away * (1 + away / (REACH_OF_WAKES[dim] * finest))


def near_a_curve(away: Floats, cell: Floats, length: float, growth: float) -> Floats:
    """The small cells that a tight curve needs spread into the fluid. Its flow fades sooner."""
    return cell + near_a_body(away, 0.0, length, 1.5 * growth)


def in_a_gap(away: Floats, from_other: Floats, width: float) -> Floats:
    """The flow through a narrow gap is fast."""
    return ACROSS_GAPS * np.maximum(width, away + from_other)


def along_the_surface(
    to_sides: Floats, band: Band, bodies: list[tuple[Floats, float]], slow: float
) -> Floats:
    """Finer toward `bodies`, given as distance and cell, and doubling across a zone."""
    carried = band.cell * (1 + np.maximum(1 - to_sides / band.calm_length, 0))
    return np.min([carried, *(cell + slow * away for away, cell in bodies)], axis=0)


def across_the_surface(
    along: Floats, span: Floats, band: Band, at_waterlines: Floats, plunge: float
) -> Floats:
    """The surface is smeared over a cell's height. `span` is the range that it moves in."""
    for_waves = band.height * np.maximum(along / band.cell, 1)
    layers = LAYERS + plunge * (LAYERS_FOR_A_PLUNGE - LAYERS)
    needed = np.minimum(for_waves, np.maximum(at_waterlines, span / layers))
    return np.clip(needed, along / FLATTEST, along)


def near_a_waterline(away: Floats, height: float, cell: float) -> Floats:
    """The flow has a corner there. A few of the body's cells away, cells need not be flat."""
    return height + GROWTH_FROM_WATERLINES * away**2 / (away + 4 * cell)


def off_the_surface(below: Floats, above: Floats) -> Floats:
    """What cells gain with their distance from the range that the surface moves in."""
    return np.maximum(np.maximum(GROWTH_BELOW_SURFACE * below, FASTEST_GROWTH * above), 0)


def under_waves(below: Floats, along: Floats, wavelength: float, dim: int) -> Floats:
    """A cell errs in a wave's speed as h⁴ exp(−2 k z). This gives the least error for its cost.

    Where cells grow faster, waves run ahead, and are bent toward the fine cells at a hull.
    """
    return along * np.exp(np.clip(4 * np.pi / (4 + dim) * below / wavelength, 0, 10))


def dragged(away: Floats, length: float) -> Floats:
    """About the share of a body's motion that the mesh makes at a distance."""
    return 1 / (1 + (away / length) ** 2)
