"""Mesh motion: the harmonic extension of the walls' displacement.

Each moving wall has harmonic weights that are one on it and zero on the others. They are solved
once. A node shifts by its weight times the wall's shift, and turns about a body by its weight
times the body's angle. The mesh therefore has no memory of its path.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import ufl
from dolfinx import fem

from fefloat.arrays import Floats, Ints, rotation_vector, skew
from fefloat.fem.assembly import BilinearForm, LinearForm
from fefloat.fem.dofs import linear_parents
from fefloat.fem.solvers import Solver
from fefloat.mesh.data import MIRROR
from fefloat.mesh.grid import Grid
from fefloat.parallel import largest

STIFFENING = {2: 1.0, 3: 2.0}
"""A cell's stiffness goes as its size to minus this power, so that fine cells move with a body."""
TURN_STIFFENING = {2: 0.4, 3: 1.0}
"""The same for turns. It is lower, since the shear of a turn grows with the distance."""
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
    """The rows of the mesh's coordinates that lie on a body."""


class MeshMotion:
    """Moves a grid with its walls, which start at the placements in `reference`."""

    def __init__(self, grid: Grid, reference: Mapping[str, Placement]) -> None:
        self.grid = grid
        self.velocity = fem.Function(grid.geometry_space, name="mesh_velocity")
        self._rest, self._rows = grid.x.copy(), grid.nodes_of(grid.geometry_space)
        self._parents = np.zeros((2, len(grid.x)), np.int32)
        self._parents[:, self._rows] = linear_parents(grid.geometry_space, grid.linear_space)
        self._walls = self._influences(reference) if reference else {}
        self._shape = grid.pointwise(_shape_quality(grid))
        self._at_rest = self._shape().copy()
        self._turned = 0.0

    def move(self, placements: Mapping[str, Placement]) -> None:
        """Put the mesh where the walls are, and give it their velocity."""
        if not self._walls:
            return
        dim, self._turned = self.grid.dim, 0.0
        at_vertices = sum(
            self._follow(wall, placements[name]) for name, wall in self._walls.items()
        )
        first, second = self._parents
        shift, rate = at_nodes = np.take(at_vertices, first, axis=2)
        if len(first) > len(self.grid.vertex_nodes):  # Mid-side nodes follow their edges' ends.
            at_nodes[:] = (at_nodes + np.take(at_vertices, second, axis=2)) / 2
            for name, wall in self._walls.items():
                now, levers = placements[name], (self._rest[wall.nodes] - wall.start.origin).T
                turned = now.frame @ wall.start.frame.T @ levers
                shift[:, wall.nodes] = (
                    (now.origin - wall.start.origin)[:, None] + turned - levers
                )[:dim]
                rate[:, wall.nodes] = (now.velocity[:, None] + now.gradient @ turned)[:dim]
        for axis in range(dim):
            self.grid.x[:, axis] = self._rest[:, axis] + shift[axis]
            self.velocity.x.array[axis::dim] = rate[axis].take(self._rows)
        self.grid.note_moved()

    def quality(self) -> float:
        """The worst cell's shape as a share of its shape at rest. Below zero it is inverted."""
        if self._turned > LARGEST_TURN:
            return 0.0
        return -largest(self.grid.comm, -self._shape() / self._at_rest) if self._walls else 1.0

    def _follow(self, wall: _Influence, now: Placement) -> Floats:
        """One wall's share of the vertices' shift and velocity, shaped (2, dim, count)."""
        dim, frame = self.grid.dim, now.frame @ np.linalg.inv(wall.start.frame)
        motion = np.array([now.origin - wall.start.origin, now.velocity])[:, :dim, None]
        if wall.turns is None:
            shear = np.array([frame - np.eye(3), now.gradient @ frame])[:, :dim]
            return wall.shifts * (motion + shear @ wall.levers if shear.any() else motion)
        turn, spin = rotation_vector(frame), now.gradient[[2, 0, 1], [1, 2, 0]]
        self._turned = max(self._turned, float(np.linalg.norm(turn)))
        if not (turn.any() or spin.any()):
            return wall.shifts * motion
        return wall.shifts * motion + _partly_turned(wall.levers, wall.turns, turn, spin)[:, :dim]

    def _influences(self, reference: Mapping[str, Placement]) -> dict[str, _Influence]:
        grid = self.grid
        normals = {name: self._normal_axis(name) for name in grid.patches}
        shifts = [
            self._weights(
                [name for name in normals if normals[name] in (axis, None)],
                list(reference),
                STIFFENING,
            )
            for axis in range(grid.dim)
        ]
        bodies = [name for name in reference if normals[name] is None]
        turns = self._weights(
            [name for name in normals if not name.startswith(MIRROR)], bodies, TURN_STIFFENING
        )
        return {
            name: _Influence(
                start,
                np.ascontiguousarray((self._rest[grid.vertex_nodes] - start.origin).T),
                np.array([weights[name] for weights in shifts]),
                turns.get(name),
                self._rows[
                    grid.dofs_on(grid.geometry_space, grid.patches[name]) & (name in bodies)
                ],
            )
            for name, start in reference.items()
        }

    def _weights(
        self, held: list[str], walls: list[str], stiffening: dict[int, float]
    ) -> dict[str, Floats]:
        """For each wall, the harmonic function that is one on it and zero on the rest of `held`."""
        grid, space = self.grid, self.grid.linear_space
        fixed = grid.dofs_on(space, grid.facets(held))
        weight, stiffness = fem.Function(space), fem.Function(grid.cell_space)
        volumes = grid.cellwise(grid.cell_size)()
        stiffness.x.array[:] = (volumes / largest(grid.comm, volumes)) ** (
            -stiffening[grid.dim] / grid.dim
        )
        laplace = (
            stiffness
            * ufl.dot(ufl.grad(ufl.TrialFunction(space)), ufl.grad(ufl.TestFunction(space)))
            * grid.dx
        )
        solver, residual = (
            Solver.for_linear(BilinearForm(laplace, fixed=fixed)),
            LinearForm(ufl.action(laplace, weight)),
        )
        solver.update()
        weights = {}
        for name in walls:
            weight.x.array[:] = grid.dofs_on(space, grid.patches[name]) & (name in held)
            weights[name] = weight.x.array - ~fixed * solver.solve(
                residual() * ~fixed, tolerance=1e-10
            )
        return weights

    def _normal_axis(self, patch: str) -> int | None:
        """The axis to which a flat patch is normal, if there is one."""
        grid = self.grid
        points = grid.vertices[grid.dofs_on(grid.linear_space, grid.patches[patch])]
        spans = [largest(grid.comm, x) + largest(grid.comm, -x) for x in points.T]
        return int(np.argmin(spans)) if min(spans) <= 1e-9 * max(spans) else None


def _partly_turned(levers: Floats, weights: Floats, turn: Floats, spin: Floats) -> Floats:
    """The shift and the velocity of levers that each turn by their weight's share of `turn`."""
    angle = float(np.linalg.norm(turn))
    if angle < 1e-8:
        return weights * (np.array([skew(turn), skew(spin)]) @ levers)
    axis, swing = skew(turn / angle), skew(spin)
    rate = float(turn @ spin) / angle
    # The axis itself moves if the body spins about another.
    tilt = skew((-axis @ spin - axis @ axis @ spin / math.tan(angle / 2)) / 2)
    sine, versine = np.sin(angle * weights), 1 - np.cos(angle * weights)
    across, inward = axis @ levers, axis @ axis @ levers
    velocity = rate * weights * ((1 - versine) * across + sine * inward)
    if abs(swing - rate * axis).max() > 1e-12 * abs(rate):
        velocity += sine * (tilt @ levers) + versine * ((tilt @ axis + axis @ tilt) @ levers)
    return np.array([sine * across + versine * inward, velocity])


def _shape_quality(grid: Grid) -> ufl.core.expr.Expr:
    """A cell's signed volume over that of the regular simplex with its mean squared edge."""
    dim, jacobian = grid.dim, ufl.Jacobian(grid.mesh)
    corners = [ufl.zero(dim), *(jacobian[:, column] for column in range(dim))]
    edges = [a - b for number, a in enumerate(corners) for b in corners[:number]]
    edge = ufl.sqrt(sum(ufl.dot(edge, edge) for edge in edges) / len(edges))
    return ufl.JacobianDeterminant(grid.mesh) * math.sqrt(2**dim / (dim + 1)) / edge**dim
