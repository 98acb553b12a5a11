"""Mesh motion: the harmonic extension of the walls' displacement.

Each moving wall has harmonic weights that are one on it and zero on the others. They are solved
once. A node shifts by its weight times the wall's shift, and turns about a body by its weight
times the body's angle. The mesh therefore has no memory of its path.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import ufl

import fefloat.fem  # noqa: F401  (loads MPI ahead of DOLFINx)

# isort: split
from dolfinx import fem

from fefloat.arrays import Floats, Ints, rotation_vector, skew
from fefloat.fem.dofs import linear_parents
from fefloat.geometry.meshdata import MIRROR, SURFACE
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.harmonic import STIFFENING, Extension
from fefloat.mesh.moving.sliding import Pose
from fefloat.mesh.moving.top import Top
from fefloat.parallel import largest

TURN_STIFFENING = {2: 0.4, 3: 1.0}
"""Lower than that of shifts, since the shear of a turn grows with the distance."""
CORNER_ALLOWANCE = 4.0
"""How many times worse than its inside the corner of a cell may be."""
LARGEST_TURN = 2.5
"""Radians from the reference. Near π, the way round becomes ambiguous."""


@dataclass(frozen=True)
class Placement:
    """Where a wall is: its point ξ lies at `origin + frame @ ξ`. Always in 3 axes."""

    origin: Floats
    frame: Floats = field(default_factory=lambda: np.eye(3))
    velocity: Floats = field(default_factory=lambda: np.zeros(3))
    """Of the origin."""
    gradient: Floats = field(default_factory=lambda: np.zeros((3, 3)))
    """Of the wall's velocity in space."""


@dataclass(frozen=True)
class _Influence:
    """How one wall moves the vertices."""

    start: Placement
    levers: Floats
    """From the wall's origin to each vertex at rest, shaped (3, count)."""
    shifts: Floats
    """The weights of its shift along each axis. They are free on sides along which nodes slide."""
    turns: Floats | None
    """The weight of a body's turn. A paddle has none: it shears instead."""
    nodes: Ints
    """The rows of the mesh's coordinates that lie on a body or in its layers."""


class _Followers:
    """The vertices as one wall moves them. Vectors are shaped (dim, count)."""

    def __init__(self, wall: _Influence, now: Placement) -> None:
        self._wall, self._dim = wall, len(wall.shifts)
        self._frame = now.frame @ np.linalg.inv(wall.start.frame)
        self._turn = np.zeros(3) if wall.turns is None else rotation_vector(self._frame)
        self.angle = float(np.linalg.norm(self._turn))
        offset = (now.origin - wall.start.origin)[: self._dim, None]
        if wall.turns is None:
            self.shift = wall.shifts * (offset + self._applied(self._frame - np.eye(3)))
        elif self.angle < 1e-8:
            self.shift = wall.shifts * offset + wall.turns * self._applied(skew(self._turn))
        else:
            self._axis = axis = skew(self._turn / self.angle)
            angles = self.angle * wall.turns
            self._sine, self._versine = np.sin(angles), 1 - np.cos(angles)
            self._across, self._inward = self._applied(axis), self._applied(axis @ axis)
            turned = self._sine * self._across + self._versine * self._inward
            self.shift = wall.shifts * offset + turned

    def velocity(self, now: Placement) -> Floats:
        """The rate of the shift."""
        wall, velocity = self._wall, now.velocity[: self._dim, None]
        if wall.turns is None:
            return wall.shifts * (velocity + self._applied(now.gradient @ self._frame))
        if self.angle < 1e-8:
            return wall.shifts * velocity + wall.turns * self._applied(now.gradient)
        axis, spin = self._axis, now.gradient[[2, 0, 1], [1, 2, 0]]
        rate = float(self._turn @ spin) / self.angle
        along = (1 - self._versine) * self._across + self._sine * self._inward
        velocity = wall.shifts * velocity + rate * wall.turns * along
        if abs(now.gradient - rate * axis).max() > 1e-12 * abs(rate):
            # The axis itself moves if the body spins about another.
            tilt = skew((-axis @ spin - axis @ axis @ spin / math.tan(self.angle / 2)) / 2)
            velocity += self._sine * self._applied(tilt)
            velocity += self._versine * self._applied(tilt @ axis + axis @ tilt)
        return velocity

    def _applied(self, matrix: Floats) -> Floats | float:
        return matrix[: self._dim] @ self._wall.levers if matrix.any() else 0.0


class MeshMotion:
    """Moves a grid with its walls, which start at the placements in `reference`.

    A flap shears only down to its hinge, which lies one of the `arms` below its origin.
    """

    def __init__(
        self, grid: Grid, reference: Mapping[str, Placement], arms: Mapping[str, float] = {}
    ) -> None:
        self.grid, self._arms = grid, arms
        self.velocity = fem.Function(grid.geometry_space, name="mesh_velocity")
        self._rest, self._rows = grid.x.copy(), grid.nodes_of(grid.geometry_space)
        self._parents = np.zeros((2, len(grid.x)), np.int32)
        self._parents[:, self._rows] = linear_parents(grid.geometry_space, grid.linear_space)
        self._normals = {name: self._normal_axis(name) for name in grid.patches if name != SURFACE}
        self._walls = self._influences(reference) if reference else {}
        self.placements, self.top = reference, None
        """Those of the last move, and what moves a top that follows the water."""
        if SURFACE in grid.patches:
            held = [self._holding(axis) for axis in range(grid.dim)]
            origins = {name: start.origin for name, start in reference.items()}
            self.top = Top(grid, origins, held, self._parents)
            rows, space = grid.nodes_of(grid.pressure_space), grid.pressure_space
            self._flaps = {
                side: rows[grid.dofs_on(space, grid.patches[side])]
                for side, arm in arms.items()
                if arm < np.inf
            }
        self._curved = self._walls if len(grid.x) > len(grid.vertex_nodes) else {}
        self._shape = grid.pointwise(_shape_quality(grid))
        self._at_rest = self._shape().copy()
        self._followers: dict[str, _Followers] = {}

    def move(self, placements: Mapping[str, Placement]) -> None:
        """Put the mesh where the walls are, and give it their velocity."""
        if not (self._walls or self.top):
            return
        grid, self.placements = self.grid, placements
        self._followers = {
            name: _Followers(wall, placements[name]) for name, wall in self._walls.items()
        }
        shift = self._at_nodes([followers.shift for followers in self._followers.values()])
        for axis in range(grid.dim):
            grid.x[:, axis] = self._rest[:, axis] + shift[axis]
        for name, wall in self._curved.items():
            grid.x[wall.nodes] = placements[name].origin + self._arms_of(wall, placements[name])
        if self.top:
            self.top.shift(self._poses(placements), list(self._leans()))
        grid.note_moved()
        self.drive(placements)

    def drive(self, placements: Mapping[str, Placement]) -> None:
        """Give the mesh the velocity of walls that are where `move` put them."""
        if not (self._followers or self.top):
            return
        dim = self.grid.dim
        rate = self._at_nodes([f.velocity(placements[name]) for name, f in self._followers.items()])
        for name, wall in self._curved.items():
            now = placements[name]
            rigid = now.velocity + self._arms_of(wall, now) @ now.gradient.T
            rate[:, wall.nodes] = rigid.T[:dim]
        if self.top:
            self.top.drive(self._poses(placements), rate)
        for axis in range(dim):
            self.velocity.x.array[axis::dim] = rate[axis].take(self._rows)

    def quality(self) -> float:
        """The worst cell's shape as a share of its shape at rest. Below zero it is inverted."""
        if any(followers.angle > LARGEST_TURN for followers in self._followers.values()):
            return 0.0
        if self.top and any(slide.has_run_off for slide in self.top.slides.values()):
            return 0.0
        if not (self._walls or self.top):
            return 1.0
        shares = self._shape() / self._at_rest
        if self.top:  # Its cells bend, and may fold at a corner first.
            at_corners = shares.reshape(-1, self.grid.dim + 1) @ self.grid.at_corners.T
            shares = np.minimum(shares, CORNER_ALLOWANCE * at_corners.ravel())
        return -largest(self.grid.comm, -shares)

    def pose(self, name: str, now: Placement | None = None) -> Pose:
        """A body against its reference. By default it is where the last move put it."""
        now = now or self.placements[name]
        turn = now.frame @ self._walls[name].start.frame.T
        return Pose(now.origin, turn, now.velocity, now.gradient)

    def _arms_of(self, wall: _Influence, now: Placement) -> Floats:
        """From a body's origin to its nodes, if they do not slide."""
        return (self._rest[wall.nodes] - wall.start.origin) @ wall.start.frame @ now.frame.T

    def _poses(self, placements: Mapping[str, Placement]) -> dict[str, Pose]:
        assert self.top
        return {name: self.pose(name, placements[name]) for name in self.top.slides}

    def _leans(self) -> Iterator[tuple[Ints, float, float]]:
        up = self.grid.dim - 1
        for side, rows in self._flaps.items():
            now = self.placements[side]
            yield rows, now.origin[up] - self._arms[side], now.frame[0, up]

    def _holding(self, axis: int) -> list[str]:
        """The patches whose nodes cannot slide along an axis."""
        return [name for name, normal in self._normals.items() if normal in (axis, None)]

    def _at_nodes(self, shares: list[Floats]) -> Floats:
        """The sum of the walls' shares at each node. Mid-side nodes follow their edges' ends."""
        if not shares:
            return np.zeros((self.grid.dim, len(self._rest)))
        at_vertices, (first, second) = sum(shares[1:], shares[0]), self._parents
        values = at_vertices.take(first, axis=1)
        return (values + at_vertices.take(second, axis=1)) / 2 if self._curved else values

    def _influences(self, reference: Mapping[str, Placement]) -> dict[str, _Influence]:
        grid, normals = self.grid, self._normals
        shifts = [
            self._weights(self._holding(axis), list(reference), STIFFENING)
            for axis in range(grid.dim)
        ]
        bodies = [name for name in reference if normals[name] is None]
        turns = self._weights(
            [name for name in normals if not name.startswith(MIRROR)], bodies, TURN_STIFFENING
        )
        return {
            name: _Influence(
                start,
                self._levers(name, start),
                np.array([weights[name] for weights in shifts]),
                turns.get(name),
                self._rows[grid.dofs_with(grid.geometry_space, name) & (name in bodies)],
            )
            for name, start in reference.items()
        }

    def _levers(self, wall: str, start: Placement) -> Floats:
        levers = np.ascontiguousarray((self._rest[self.grid.vertex_nodes] - start.origin).T)
        levers[self.grid.dim - 1].clip(-self._arms.get(wall, np.inf), out=levers[self.grid.dim - 1])
        return levers

    def _weights(
        self, held: list[str], walls: list[str], stiffening: dict[int, float]
    ) -> dict[str, Floats]:
        """For each wall, the harmonic function that is one on it and zero on the rest of `held`."""
        grid, space = self.grid, self.grid.linear_space
        extension = Extension(grid, held, stiffening)
        return {
            name: extension(1.0 * grid.dofs_with(space, name) * (name in held)) for name in walls
        }

    def _normal_axis(self, patch: str) -> int | None:
        """The axis to which a flat patch is normal, if there is one."""
        grid = self.grid
        points = grid.vertices[grid.dofs_on(grid.linear_space, grid.patches[patch])]
        spans = [largest(grid.comm, x) + largest(grid.comm, -x) for x in points.T]
        return int(np.argmin(spans)) if -np.inf < min(spans) <= 1e-9 * max(spans) else None


def _shape_quality(grid: Grid) -> ufl.core.expr.Expr:
    """A cell's signed volume over that of the regular simplex with its mean squared edge."""
    dim, jacobian = grid.dim, ufl.Jacobian(grid.mesh)
    corners = [ufl.zero(dim), *(jacobian[:, column] for column in range(dim))]
    edges = [a - b for number, a in enumerate(corners) for b in corners[:number]]
    edge = ufl.sqrt(sum(ufl.dot(edge, edge) for edge in edges) / len(edges))
    return ufl.JacobianDeterminant(grid.mesh) * math.sqrt(2**dim / (dim + 1)) / edge**dim
