"""Mesh motion: the harmonic extension of the walls' displacement.

Each moving wall has harmonic weights that are one on it and zero on the others. They are solved
once. A node shifts by its weight times the wall's shift, and turns about a body by its weight
times the body's angle. The mesh therefore has no memory of its path.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import ufl

import fefloat.fem  # noqa: F401  (loads MPI ahead of DOLFINx)

# isort: split
from dolfinx import fem

from fefloat.arrays import Floats, Ints, rotation_vector, skew
from fefloat.fem.dofs import linear_parents
from fefloat.geometry.meshdata import MIRROR, SURFACE, body_patch
from fefloat.geometry.seams import Seam
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.harmonic import STIFFENING, Extension
from fefloat.mesh.moving.paths import Pose, Rigid, midway
from fefloat.mesh.moving.stretching import Lag, Stretch
from fefloat.mesh.moving.top import Lean, Top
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

    def is_still_at(self, now: "Placement") -> bool:
        """Whether a wall rests where this has it."""
        is_there = now.origin.tolist() == self.origin.tolist() and (now.frame == self.frame).all()
        return bool(is_there and not now.velocity.any() and not now.gradient.any())


@dataclass(frozen=True)
class _Influence:
    """How one wall moves the vertices."""

    start: Placement
    arm: Floats
    """From the wall's origin to the point that the mesh turns about."""
    levers: Floats
    """From that to each vertex at rest, shaped (3, count)."""
    shifts: Floats
    """The weights of its shift along each axis. They are free on sides along which nodes slide."""
    turns: Floats | None
    """The weight of a body's turn. A paddle has none: it shears instead."""
    nodes: Ints
    """The rows of the mesh's coordinates that lie on a body or in its layers."""

    def __call__(self, now: Placement) -> tuple[Floats, float]:
        """The vertices' shifts and their rates, shaped (dim, 2, count), and the body's angle."""
        dim, frame = len(self.shifts), now.frame @ self.start.frame.T
        arm = frame @ self.arm
        shift = now.origin - self.start.origin + arm - self.arm
        moves = np.array([shift, now.velocity + now.gradient @ arm]).T[:dim, :, None]
        if self.turns is None:
            frame = now.frame @ np.linalg.inv(self.start.frame)
            moves = moves + self._applied(frame - np.eye(3), now.gradient @ frame)
            return self.shifts[:, None] * moves, 0.0
        turn, moves = rotation_vector(frame), self.shifts[:, None] * moves
        if (angle := math.hypot(*turn)) < 1e-8:
            return moves + self.turns * self._applied(skew(turn), now.gradient), angle
        axis, spin = skew(turn / angle), now.gradient[[2, 0, 1], [1, 2, 0]]
        sine, cosine = np.sin(angle * self.turns), np.cos(angle * self.turns)
        rate, applied = float(turn @ spin) / angle, self._applied(axis, axis @ axis)
        across, inward = applied[:, 0], applied[:, 1]
        moves[:, 0] += sine * across + (1 - cosine) * inward
        moves[:, 1] += rate * self.turns * (cosine * across + sine * inward)
        if dim == 3:  # The axis itself moves if the body spins about another.
            tilt = skew((-axis @ spin - axis @ axis @ spin / math.tan(angle / 2)) / 2)
            applied = self._applied(tilt, tilt @ axis + axis @ tilt)
            moves[:, 1] += sine * applied[:, 0] + (1 - cosine) * applied[:, 1]
        return moves, angle

    def _applied(self, first: Floats, second: Floats) -> Floats:
        dim = len(self.shifts)
        return (np.hstack([first, second])[:dim].reshape(-1, 3) @ self.levers).reshape(dim, 2, -1)


class MeshMotion:
    """Moves a grid with its walls, which start at the placements in `reference`.

    A flap shears only down to its hinge, which lies one of the `arms` below its origin.
    """

    def __init__(
        self,
        grid: Grid,
        reference: Mapping[str, Placement],
        arms: Mapping[str, float] = {},
        seams: Sequence[Seam] = (),
    ) -> None:
        self.grid, self._arms, self._seams = grid, arms, seams
        origins = {name: start.origin for name, start in reference.items()}
        made = {name: (start.origin, start.frame) for name, start in reference.items()}
        self._stretches = [Stretch(grid, s, made) for s in seams if isinstance(s.giver, int)]
        self.velocity = fem.Function(grid.geometry_space, name="mesh_velocity")
        self._rest = np.stack([grid.x, 0 * grid.x], axis=2)[:, : grid.dim].copy()
        self._rows = grid.nodes_of(grid.geometry_space)
        self._parents = np.zeros((2, len(grid.x)), np.int32)
        self._parents[:, self._rows] = linear_parents(grid.geometry_space, grid.linear_space)
        self._normals = {name: self._normal_axis(name) for name in grid.patches if name != SURFACE}
        self._walls = self._influences(reference) if reference else {}
        self._is_curved = len(grid.x) > len(grid.vertex_nodes)
        self._rigid = {
            name: Rigid((grid.x[wall.nodes] - wall.start.origin)[:, : grid.dim])
            for name, wall in self._walls.items()
            if self._is_curved and len(wall.nodes)
        }
        self._lags = [self._lag(each) for each in self._stretches if each.giver in self._rigid]
        self.placements, self.top = reference, None
        """Those of the last move, and what moves a top that follows the water."""
        if SURFACE in grid.patches:
            held = [self._holding(axis) for axis in range(grid.dim)]
            self.top = Top(grid, origins, held, self._parents, self._stretches)
            self._flaps = {
                side: np.flatnonzero(grid.dofs_on(grid.linear_space, grid.patches[side]))
                for side, arm in arms.items()
                if arm < np.inf
            }
        self._shape = grid.pointwise(_shape_quality(grid))
        self._at_rest, self._angle = self._shape().copy(), 0.0

    def move(self, placements: Mapping[str, Placement]) -> None:
        """Put the mesh where the walls are, and give it their velocity."""
        if not (self._walls or self.top):
            return
        paths = self.drive(placements)
        for axis in range(self.grid.dim):
            self.grid.x[:, axis] = paths[:, axis, 0]
        self.grid.note_moved()

    def drive(self, placements: Mapping[str, Placement]) -> Floats:
        """Give the mesh only the walls' velocity. Gives the paths of its coordinates."""
        dim, self.placements = self.grid.dim, placements
        paths = self._by_walls()
        for name, rigid in self._rigid.items():
            paths[self._walls[name].nodes] = rigid(self.pose(name))
        for rows, own, lag in self._lags:
            paths[rows] = own(self.pose(lag.own[0])) + lag(self.pose)
        if self.top:
            paths = self.top.follow(self.pose, list(self._leans()), paths)
        for axis in range(dim):
            self.velocity.x.array[axis::dim] = paths[:, axis, 1].take(self._rows)
        return paths

    def quality(self) -> float:
        """The worst cell's shape as a share of its shape at rest. Below zero it is inverted."""
        if self._angle > LARGEST_TURN:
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

    def pose(self, name: str) -> Pose:
        """A body against its reference, where the last move put it."""
        now = self.placements[name]
        turn = now.frame @ self._walls[name].start.frame.T
        return Pose(now.origin, turn, now.velocity, now.gradient)

    def _by_walls(self) -> Floats:
        """The paths of all rows of the coordinates, as the walls' weights make them."""
        moved = [
            wall(now)
            for name, wall in self._walls.items()
            if not wall.start.is_still_at(now := self.placements[name])
        ]
        self._angle = max((angle for _, angle in moved), default=0.0)
        if not moved:
            return self._rest.copy()
        first, *others = (moves for moves, _ in moved)
        moves = np.ascontiguousarray(sum(others, first).transpose(2, 0, 1))
        if self._is_curved:
            return self._rest + midway(moves, self._parents)
        return self._rest + moves.take(self._parents[0], axis=0)

    def _lag(self, stretch: Stretch) -> tuple[Ints, Rigid, Lag]:
        """The rows that a seam holds back."""
        wall, grid = self._walls[stretch.giver], self.grid
        rows = wall.nodes[stretch.shares[self._parents[:, wall.nodes]].any(axis=0)]
        ends, levers = self._parents[:, rows], (grid.x[rows] - wall.start.origin)[:, : grid.dim]
        return rows, Rigid(levers), stretch.lag(grid.vertices[ends], stretch.shares[ends])

    def _leans(self) -> Iterator[Lean]:
        up = self.grid.dim - 1
        for side, vertices in self._flaps.items():
            now = self.placements[side]
            yield Lean(vertices, now.origin[up] - self._arms[side], now.frame[0, up])

    def _holding(self, axis: int) -> list[str]:
        """The patches whose nodes cannot slide along an axis."""
        return [name for name, normal in self._normals.items() if normal in (axis, None)]

    def _influences(self, reference: Mapping[str, Placement]) -> dict[str, _Influence]:
        grid, normals = self.grid, self._normals
        shifts = [
            self._weights(self._holding(axis), list(reference), STIFFENING)
            for axis in range(grid.dim)
        ]
        bodies = [name for name in reference if normals[name] is None]
        swept = [seam.giver for seam in self._seams]
        held = [name for name in normals if not name.startswith(MIRROR) and name not in swept]
        turns = self._weights(held, bodies, TURN_STIFFENING)
        pivots = {name: start.origin for name, start in reference.items()} | {
            body_patch(end): seam.pivot
            for seam in self._seams
            for end in (seam.rim, seam.other)
            if seam.pivot is not None and isinstance(end, int)
        }
        return {
            name: _Influence(
                start,
                pivots[name] - start.origin,
                self._levers(name, pivots[name]),
                np.array([weights[name] for weights in shifts]),
                turns.get(name),
                self._rows[grid.dofs_with(grid.geometry_space, name) & (name in bodies)],
            )
            for name, start in reference.items()
        }

    def _levers(self, wall: str, pivot: Floats) -> Floats:
        levers = np.ascontiguousarray((self.grid.x[self.grid.vertex_nodes] - pivot).T)
        levers[self.grid.dim - 1].clip(-self._arms.get(wall, np.inf), out=levers[self.grid.dim - 1])
        return levers

    def _weights(
        self, held: list[str], walls: list[str], stiffening: dict[int, float]
    ) -> dict[str, Floats]:
        """For each wall, the harmonic function that is one on it and zero on the rest of `held`."""
        grid, space = self.grid, self.grid.linear_space
        if not (moving := [name for name in walls if name in held]):
            return dict.fromkeys(walls, np.zeros(len(grid.vertices)))
        shares = {name: 1.0 * grid.dofs_with(space, name) * (name in moving) for name in walls}
        for stretch in self._stretches:
            if stretch.holder in shares:
                shares[stretch.holder][stretch.near] *= stretch.shares[stretch.near] == 0
                shares[stretch.holder] += stretch.shares
        for stretch in self._stretches:
            shares[stretch.giver] -= stretch.shares
        given = np.array(list(shares.values()))
        return dict(zip(walls, Extension(grid, held, stiffening)(given.T).T, strict=True))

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
