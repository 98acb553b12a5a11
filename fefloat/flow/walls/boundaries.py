"""The boundary of the fluid: walls that may move, inlets, and open sides."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import ufl
from dolfinx import fem

from fefloat.arrays import DOFS, Floats, Ints, skew
from fefloat.fem.dofs import linear_parents
from fefloat.flow.fields import Expression
from fefloat.flow.model import NO_SLIP, SLIP, FlowModel, Inlet, WallModel
from fefloat.flow.walls.gaps import SealedGap
from fefloat.geometry.meshdata import SURFACE, body_patch
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.motion import Placement
from fefloat.mesh.moving.paths import midway
from fefloat.parallel import largest
from fefloat.waves.basin import Inflow
from fefloat.waves.theory import ramp


class Side:
    """Facets whose `velocity` is given. They hold the fluid to it, or let it slip."""

    velocity: Expression

    def __init__(self, grid: Grid, facets: Ints, model: WallModel) -> None:
        self.grid, self.facets = grid, facets
        self.layer, self.roughness = model.layer, model.roughness
        self.holds = model.held_below > 0
        """Whether it may hold the fluid anywhere, on any rank."""
        heights = grid.heights_on(facets)
        is_held = (heights < model.held_below) | (grid.touch_thin_cells(facets) & self.holds)
        self.held = facets[is_held]
        """With those beside thin cells, which the eddies sweep that are shed there."""
        self.slipping = facets[~is_held & (heights >= (self.layer.thickness if self.layer else 0))]
        """The facets that may carry a sheet. It would feed itself in cells thinner than it."""


class Wall(Side):
    """Impermeable facets, whose velocity is an affine function of position.

    A flap stands still from an `arm` below its origin.
    """

    def __init__(
        self, grid: Grid, facets: Ints, model: WallModel, arm: float | None = None
    ) -> None:
        super().__init__(grid, facets, model)
        self._origin, self._speed = (grid.constant(np.zeros(grid.dim)) for _ in range(2))
        self._gradient = grid.constant(np.zeros((grid.dim, grid.dim)))
        self._lever = ufl.SpatialCoordinate(grid.mesh) - self._origin
        if arm:
            *level, rise = self._lever
            self._lever = ufl.as_vector([*level, ufl.max_value(rise, grid.constant(-arm))])
        self.velocity = self._speed + self._gradient * self._lever

    def place(self, placement: Placement) -> None:
        """Take the position and the velocity of a placement."""
        dim = self.grid.dim
        self._origin.value[:] = placement.origin[:dim]
        self._speed.value[:] = placement.velocity[:dim]
        self._gradient.value[:] = placement.gradient[:dim, :dim]

    def drive(self, velocity: Floats) -> None:
        """Take a rigid velocity of six components, and stay in place."""
        dim = self.grid.dim
        self._speed.value[:] = velocity[:dim]
        self._gradient.value[:] = skew(velocity[3:])[:dim, :dim]

    def wrench(self, traction: Expression) -> Expression:
        """A force on the wall and its torque about the origin, per degree of freedom."""
        lever = self._lever
        if self.grid.dim == 2:
            return ufl.as_vector([*traction, lever[0] * traction[1] - lever[1] * traction[0]])
        return ufl.as_vector([*traction, *ufl.cross(lever, traction)])


class Inflowing(Side):
    """Facets on which the velocity is given."""

    def __init__(self, grid: Grid, patch: str, inflow: Inflow, model: WallModel) -> None:
        super().__init__(grid, grid.patches[patch], model)
        self._inflow = inflow
        space = fem.functionspace(grid.mesh, ("Lagrange", 2, (grid.dim,)))
        self.velocity = fem.Function(space)
        self._dofs = np.flatnonzero(grid.dofs_on(space, self.facets))
        self._ends = grid.vertex_nodes[linear_parents(space, grid.linear_space)[:, self._dofs]]
        if SURFACE in grid.patches:  # Its edges bend.
            self._ends = np.tile(grid.nodes_of(space)[self._dofs], (2, 1))

    def update(self, time: float) -> None:
        """Take the inflow at a time."""
        values = self.velocity.x.array.reshape(-1, self.grid.dim)
        points = midway(self.grid.x, self._ends)[:, : self.grid.dim]
        values[self._dofs] = self._inflow(points, time)


@dataclass
class Boundaries:
    """Every boundary facet, by what happens there."""

    bodies: list[Wall]
    paddles: dict[str, Wall]
    still: list[Wall]
    inlets: list[Inflowing]
    open: Ints
    is_closed: bool
    """Whether no rank has an open facet, so that the pressure has no level of its own."""
    gaps: list[SealedGap]

    @classmethod
    def of(cls, model: FlowModel, grid: Grid) -> Self:
        """Sort the grid's patches."""
        hulls = {body_patch(number): hull.wall for number, hull in enumerate(model.hulls)}
        sides = {name: model.sides.get(name, SLIP) for name in grid.patches if name != SURFACE}
        inflows = {
            name: _inflow(side, model, grid, name)
            for name, side in sides.items()
            if isinstance(side, Inlet)
        }
        lids = {name: side.wall for name, side in sides.items() if isinstance(side, Inlet)}
        inflows |= model.basin.inflows
        walls = {name: side for name, side in sides.items() if isinstance(side, WallModel)}
        paddles = {
            name: Wall(grid, grid.patches[name], walls[name], paddle.arm)
            for name, paddle in model.basin.paddles.items()
        }
        still: dict[WallModel, list[str]] = {}
        for name in (name for name in walls if name not in {*hulls, *paddles, *inflows}):
            still.setdefault(walls[name], []).append(name)
        opened = [name for name, side in sides.items() if isinstance(side, str)]
        level = model.surface.level if model.surface else None
        return cls(
            [Wall(grid, grid.patches[name], wall) for name, wall in hulls.items()],
            paddles,
            [Wall(grid, grid.facets(names), wall) for wall, names in still.items()],
            [
                Inflowing(grid, name, inflow, lids.get(name, NO_SLIP))
                for name, inflow in inflows.items()
            ],
            grid.facets(opened),
            not opened,
            [SealedGap(grid, seam, len(hulls), level) for seam in model.seams],
        )

    @property
    def walls(self) -> list[Wall]:
        """All that is impermeable."""
        return [*self.bodies, *self.paddles.values(), *self.still]

    @property
    def layered(self) -> list[Side]:
        """The sides that leave some of their boundary layer to the wall function."""
        return [side for side in (*self.walls, *self.inlets) if side.layer]

    @property
    def no_slip(self) -> Ints:
        """The facets that have a boundary layer, whether the cells resolve it or not."""
        sides = [*(wall for wall in self.walls if wall.holds), *self.layered]
        return np.concatenate([np.zeros(0, np.int32), *(side.facets for side in sides)])


def _inflow(inlet: Inlet, model: FlowModel, grid: Grid, patch: str) -> Inflow:
    points = grid.vertices[grid.dofs_on(grid.linear_space, grid.patches[patch])]
    low = np.array([-largest(grid.comm, -x) for x in points.T])
    high = np.array([largest(grid.comm, x) for x in points.T])
    across = high - low > 1e-9 * model.size.max()
    for axis, middle in model.mirrors.items():
        low[axis] = 2 * middle - high[axis]

    def inflow(points: Floats, time: float) -> Floats:
        profile = np.ones(len(points))
        if inlet.is_parabolic:
            share = (points - low)[:, across] / (high - low)[across]
            profile = np.prod(4 * share * (1 - share), axis=1)
        return np.outer(ramp(time, inlet.ramp) * profile, inlet.velocity)

    return inflow


def spread(grid: Grid, values: Floats) -> Floats:
    """Values per degree of freedom of the grid's dimension, as six components."""
    result = np.zeros((*values.shape[:-1], 6))
    result[..., DOFS[grid.dim]] = values
    return result
