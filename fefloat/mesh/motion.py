"""Mesh motion: the harmonic extension of the walls' displacement.

The extension is linear, so it is solved once for each affine mode of each moving wall. A step is
then a small matrix product, and the mesh has no memory of its path.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import ufl
from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.fem.assembly import BilinearForm, LinearForm
from fefloat.fem.solvers import Solver
from fefloat.mesh.grid import Grid
from fefloat.parallel import largest


@dataclass(frozen=True)
class Placement:
    """Where a wall is: its point ξ lies at `origin + frame @ ξ`. Always in 3 axes."""

    origin: Floats
    frame: Floats = field(default_factory=lambda: np.eye(3))
    velocity: Floats = field(default_factory=lambda: np.zeros(3))
    """Of the origin."""
    gradient: Floats = field(default_factory=lambda: np.zeros((3, 3)))
    """Of the wall's velocity in space."""


class MeshMotion:
    """Moves a grid with its walls, which start at the placements in `reference`.

    Nodes slide along flat sides and stay put on curved ones. Small cells are stiffer than large
    ones, so that the fine mesh at a body moves with it.
    """

    def __init__(self, grid: Grid, reference: Mapping[str, Placement]) -> None:
        self.grid, self.reference = grid, dict(reference)
        self.velocity = fem.Function(grid.geometry_space, name="mesh_velocity")
        self._rest = grid.x.copy()
        self._nodes = grid.nodes_of(grid.geometry_space)
        self._modes = [self._extend(axis) for axis in range(grid.dim)] if reference else []

        self._shape = grid.pointwise(_shape_quality(grid))
        self._at_rest = self._shape().copy()

    def move(self, placements: Mapping[str, Placement]) -> None:
        """Put the mesh where the walls are, and give it their velocity."""
        dim = self.grid.dim
        shifts, rates = [], []
        for name, start in self.reference.items():
            now = placements[name]
            turn = now.frame @ np.linalg.inv(start.frame)
            shifts += [now.origin - start.origin, *(turn - np.eye(3)).T[:dim]]
            rates += [now.velocity, *(now.gradient @ turn).T[:dim]]
        coefficients = np.array([shifts, rates])
        for axis, modes in enumerate(self._modes):
            shift, rate = coefficients[:, :, axis] @ modes
            self.grid.x[:, axis] = self._rest[:, axis] + shift
            self.velocity.x.array[axis::dim] = rate[self._nodes]

    def quality(self) -> float:
        """The worst cell's shape as a share of its shape at rest. Below zero it is inverted."""
        return -largest(self.grid.comm, -self._shape() / self._at_rest) if self._modes else 1.0

    def _extend(self, axis: int) -> Floats:
        """Along one axis, the displacement of every node for each affine mode of each wall."""
        grid, dim = self.grid, self.grid.dim
        held = [name for name in grid.patches if self._normal_axis(name) in (axis, None)]
        fixed = grid.dofs_on(grid.linear_space, grid.facets(held))

        trial, test = ufl.TrialFunction(grid.linear_space), ufl.TestFunction(grid.linear_space)
        mode, stiffness = fem.Function(grid.linear_space), fem.Function(grid.cell_space)
        volumes = grid.cellwise(grid.cell_size)()
        stiffness.x.array[:] = volumes ** (-1 / dim)
        laplace = stiffness * ufl.dot(ufl.grad(trial), ufl.grad(test)) * grid.dx
        solver = Solver.for_linear(BilinearForm(laplace, fixed=fixed))
        solver.update()
        residual = LinearForm(ufl.action(laplace, mode))

        fine = fem.Function(grid.geometry_space.sub(0).collapse()[0])
        nodes, modes = grid.nodes_of(fine.function_space), []
        for name, start in self.reference.items():
            on_wall = np.zeros(len(grid.x), bool)
            on_wall[nodes] = grid.dofs_on(fine.function_space, grid.patches[name]) & (name in held)
            for exact in (np.ones(len(grid.x)), *(self._rest - start.origin).T[:dim]):
                mode.x.array[:] = (on_wall * exact)[grid.vertex_nodes]
                mode.x.array[:] -= solver.solve(residual() * ~fixed, tolerance=1e-10)
                fine.interpolate(mode)
                values = np.zeros(len(grid.x))
                values[nodes] = fine.x.array
                modes.append(np.where(on_wall, exact, values))
        return np.array(modes)

    def _normal_axis(self, patch: str) -> int | None:
        """The axis to which a flat patch is normal, if there is one."""
        grid = self.grid
        points = grid.vertices[grid.dofs_on(grid.linear_space, grid.patches[patch])]
        spans = [largest(grid.comm, x) + largest(grid.comm, -x) for x in points.T]
        return int(np.argmin(spans)) if min(spans) <= 1e-9 * max(spans) else None


def _shape_quality(grid: Grid) -> ufl.core.expr.Expr:
    """A cell's signed volume over that of the regular simplex with its mean squared edge."""
    dim, jacobian = grid.dim, ufl.Jacobian(grid.mesh)
    corners = [ufl.zero(dim), *(jacobian[:, column] for column in range(dim))]
    edges = [a - b for number, a in enumerate(corners) for b in corners[:number]]
    edge = ufl.sqrt(sum(ufl.dot(edge, edge) for edge in edges) / len(edges))
    return ufl.JacobianDeterminant(grid.mesh) * math.sqrt(2**dim / (dim + 1)) / edge**dim
