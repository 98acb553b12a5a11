"""All that the flow is told of a case: plain values, with no default left open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.geometry.seams import Seam
from fefloat.geometry.solid import Solid
from fefloat.waves.basin import Basin


@dataclass(frozen=True)
class Scheme:
    """The choices that the scheme leaves."""

    surface: str
    """One of `SURFACES`."""
    terms: tuple[str, ...]
    """Some of `TERMS`."""
    closure: str
    predictor_order: int
    """In time, of the velocity that carries the flow: 2 or 3."""
    poses_lag: float
    """The share of the bodies' last velocities in those that take the mesh to its place."""
    in_stream: bool = False
    """Whether water streams past the mesh. A fitted surface then gives up some accuracy in time,
    and its matched zones, for stability."""

    @property
    def is_fitted(self) -> bool:
        """Whether the mesh ends at the surface."""
        return self.surface in ("fitted", "linearised")


class Fluid(NamedTuple):
    """The water or the air. Its viscosity is the dynamic one."""

    density: float
    viscosity: float


class ThinLayer(NamedTuple):
    """A boundary layer that is left to the wall function, on a wall of this length."""

    length: float
    thickness: float


class WallModel(NamedTuple):
    """Where a wall holds the fluid, and the layer that the cells leave out where they slip."""

    held_below: float
    """The height of the cells that it holds: zero for none, and infinite for all."""
    layer: ThinLayer | None = None
    roughness: float = 0.0


SLIP, NO_SLIP = WallModel(0.0), WallModel(np.inf)


class Inlet(NamedTuple):
    """A side of given velocity, which rises over `ramp` seconds."""

    velocity: Floats
    is_parabolic: bool
    ramp: float
    wall: WallModel
    """A lid, which moves along itself, has a boundary layer as any wall has."""


type Boundary = WallModel | Inlet | Literal["open"]


class Hull(NamedTuple):
    """A body as the flow meets it."""

    wall: WallModel
    is_round: bool
    """Whether it spins inside a mesh that does not turn."""
    is_enclosed: bool
    """Whether fluid lies all around it, so that its buoyancy is known without the mesh."""
    stands: bool = False
    """Whether it reaches the floor, so that nothing lifts it from below."""
    solid: Solid | None = None
    """Its true skin, unless it has only Morison members."""
    transom: Floats = np.zeros((0, 3, 3))
    """Under a linearised surface: the corners of the facets of its blunt ends, in its own axes."""
    sunk: float = 0.0
    """Under the same: how much deeper than it lies it is meshed."""


@dataclass(frozen=True)
class SurfaceModel:
    """A free surface, and the air above it."""

    air: Fluid
    tension: float
    level: float | None
    """The still one."""
    start: Callable[[Floats], Floats]
    """The signed distance to it at t = 0, positive in water, of points shaped (count, dim)."""
    starts_near_level: bool


@dataclass(frozen=True)
class FlowModel:
    """The same for every mesh of a run."""

    scheme: Scheme
    fluid: Fluid
    gravity: float
    surface: SurfaceModel | None
    basin: Basin
    hulls: Sequence[Hull]
    seams: Sequence[Seam]
    sides: Mapping[str, Boundary]
    """By patch. The basin's paddles and inflows come first, and any other patch is a mirror."""
    mirrors: Mapping[int, float]
    """Where each symmetry plane cuts its axis."""
    moves: Flags
    """Which of a body's six directions the dimension and the mirrors leave."""
    frequency: float
    """That of the quickest motion."""
    initial_velocity: Callable[[Floats], Floats] | None
    courant: float
    least_cell: float
    """The CFL limit takes no cell as smaller."""
    tolerance: float
    factors_pressure: bool

    @property
    def lightest(self) -> Fluid:
        """The air, or else the one fluid."""
        return self.surface.air if self.surface else self.fluid

    @property
    def level(self) -> float:
        """Where the static pressure is zero."""
        return self.basin.incident.level

    @property
    def size(self) -> Floats:
        """The tank's extent along each axis."""
        return np.ptp(self.basin.box, axis=0)

    @property
    def copies(self) -> int:
        """The whole tank per the part that is meshed."""
        return int(2 ** len(self.mirrors))
