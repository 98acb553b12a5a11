"""What every kind of surface does for the flow. As it stands, it is a tank full of one fluid.

The pressure is the projection's dynamic part plus a `static_pressure`, chosen so that the force
left over vanishes when the water is at rest, on any mesh.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from fefloat.arrays import Flags, Floats
from fefloat.clock import Step
from fefloat.fem.assembly import Part
from fefloat.flow.action import Action, Effect, FlowEnergy
from fefloat.flow.convection import Convection, Joining
from fefloat.flow.fields import Expression, Fields
from fefloat.flow.walls.boundaries import Boundaries
from fefloat.flow.walls.hulls import WallLoad
from fefloat.flow.zones import NoZones, Zones
from fefloat.geometry.curved import DEGREE

OUT_OF_REACH = 1e30
"""The height of a surface that is not there."""


class Water(NamedTuple):
    """The account of the water's volume, in the part of the tank that is meshed."""

    expected: float = 0.0
    """What there was at the start and has crossed the boundary since, as this mesh measures it."""
    surplus: float = 0.0
    """What the mesh measures more in still water than it did at the start. Taking that out would
    lower the level, and so make energy."""


class Advance(NamedTuple):
    """The surface's part in one step."""

    action: Action
    water: Water = Water()
    has_converged: bool = True
    correction: float = 0.0
    """The volume that it had to add, to hold what it should."""


class Surface:
    """One fluid, whose weight the static pressure carries in full."""

    def __init__(self, fields: Fields, boundaries: Boundaries) -> None:
        self.fields, self.boundaries = fields, boundaries
        self.grid, self.model = grid, model = fields.grid, fields.model
        self.zones: Zones | NoZones = NoZones(grid.dim)

        depth = grid.constant(model.level) - grid.height
        self.static_pressure: Expression = (
            grid.constant(model.lightest.density) * fields.gravity * depth
        )
        self.still_pressure: Expression = self.static_pressure
        """The same under a level surface."""
        self.smearing: Expression = 0.0
        """What a smeared surface adds on the hulls, so that their work is what the water gives."""
        self.wet: Expression = 1.0
        """The share of water."""
        self.deep: Expression = 1.0
        """The same, without the water whose vorticity is an error of the surface."""
        self.courant_weight: Expression = 1.0
        """How much a cell counts for the CFL limit."""
        self.least_cell: Floats | float = 0.0
        """At each vertex: the surface's own limit takes no cell as smaller."""
        self.head: Expression = 0.0
        """The static pressure plus ρ g z, with z from the still level."""
        self.energy_density: Expression = 0.0
        """The surface's energy per volume, which a moving side sweeps in."""

        self.fraction = fem.Function(grid.point_space, name="water_fraction")
        """`wet` at the velocity's nodes."""
        self.fraction.x.array[:] = 1
        self.water_in_cells = np.ones(len(grid.corners))
        self.heights = np.full(len(grid.vertices), OUT_OF_REACH)
        """The surface's, above or below each vertex."""
        self.blur = np.zeros(len(grid.vertices))
        """How far below the surface the fields are the water's alone."""
        self.ripple = 0.0
        """The height of a wave whose energy it cannot tell from its own errors."""
        self.volume = 0.0
        """Of the water, in the state that was last remembered."""

    def convection(self, terms: Sequence[Joining]) -> Convection:
        """That of the fluids which the mesh holds."""
        return Convection(self.fields, self.boundaries, self.zones, terms)

    def compliance(self, p: Expression, q: Expression) -> list[Part]:
        """What the surface adds to the pressure's matrix, if it yields within a step."""
        return []

    def yielded(self, impulses: Floats | list[Floats]) -> Floats | float:
        """What its compliance adds to the added mass of these impulses, on this rank."""
        return 0.0

    def start(self) -> Water:
        """Take the shape of t = 0."""
        return Water()

    def foresee(self, step: Step) -> None:
        """If the mesh follows it, take the shape that it is expected to have at a step's end."""

    def shape_mesh(self) -> None:
        """Tell the mesh's motion that shape."""

    def adopt(self, old: "Surface") -> None:
        """Take from the surface on another mesh what cannot be sampled there."""

    def heights_at(self, places: Floats) -> tuple[Floats, Flags]:
        """If the mesh ends at it: above places in plan, and which of those lie under no hull."""
        return np.full(len(places), OUT_OF_REACH), np.zeros(len(places), bool)

    def measure(self) -> float:
        """The water's volume, with its tracks as they are now."""
        return 0.0

    def is_breaking(self) -> bool:
        """Whether its shape is about to be one that it cannot hold."""
        return False

    def slammed_body(self) -> int | None:
        """One that it meets from below, where the mesh has no wall."""
        return None

    def conform(self, water: Water) -> None:
        """Derive what a new mesh has not been given, and make it hold its water."""

    def update(self) -> None:
        """Bring the density and the static pressure up to date with the tracks."""

    def advance(self, step: Step) -> Advance:
        """Go from the history to the end of a step, on the placed mesh."""
        return Advance(Action(Effect(load=self.static_load())))

    def remember(self, water: Water, crossings: Floats, step: Step | None) -> None:
        """Add what is no track to the history. `crossings` are the flow's cells per time."""

    def rate(self, crossings: Floats) -> float:
        """One over the longest step that the surface allows."""
        return 0.0

    def still_volume(self) -> float:
        """The water below the still level, as the placed mesh measures it."""
        return 0.0

    def height_on(self, patch: str) -> float | None:
        """The surface's mean height along a side, if it meets that."""
        return None

    def buoyancy_energy(self) -> float:
        """That of the buoyancy which it gives the bodies itself."""
        return 0.0

    def energy(self, into: FlowEnergy) -> list[Part]:
        """Its energy, and the power of its zones."""
        return []

    def still_load(self) -> Floats | float:
        """What of its load in a step is that of still water."""
        return 0.0 if all(hull.is_enclosed for hull in self.model.hulls) else self._still_load()

    @cached_property
    def _still_load(self) -> WallLoad:
        n, hulls = ufl.FacetNormal(self.grid.mesh), self.model.hulls
        shares = [self.grid.constant(not hull.is_enclosed) for hull in hulls]
        tractions = [share * self.still_pressure * n for share in shares]
        return WallLoad(self.fields, self.boundaries.bodies, tractions, DEGREE[self.grid.dim])

    @cached_property
    def static_load(self) -> WallLoad:
        """On an enclosed body it leaves out still water's, which is known from its skin."""
        n, hulls = ufl.FacetNormal(self.grid.mesh), self.model.hulls
        whole = self.static_pressure + self.smearing
        pressures = [whole - hull.is_enclosed * self.still_pressure for hull in hulls]
        tractions = [pressure * n for pressure in pressures]
        return WallLoad(self.fields, self.boundaries.bodies, tractions, DEGREE[self.grid.dim])
