"""The faces that a seal hides. They feel the mean pressure along its seam.

By the same weights, the water that they squeeze out comes out there. So the added mass stays
symmetric.
"""

import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.seams import Seam
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.motion import MeshMotion
from fefloat.mesh.moving.stretching import on_seam
from fefloat.parallel import total


class SealedGap:
    """Arrays over bodies and directions are shaped (bodies, 6)."""

    def __init__(self, grid: Grid, seam: Seam, bodies: int, level: float | None) -> None:
        self._comm, self._seam, self._bodies, space = grid.comm, seam, bodies, grid.pressure_space
        is_wet = grid.to_quadratic(grid.vertices[:, -1]) < (np.inf if level is None else level)
        self.dofs = np.flatnonzero(on_seam(grid, space, seam) & is_wet)
        lengths = grid.to_quadratic(grid.vertex_volumes)[self.dofs] ** (1 / grid.dim)
        self._is_mine = self.dofs < space.dofmap.index_map.size_local
        whole = float(total(grid.comm, np.array(lengths @ self._is_mine)))
        self._weights, self._is_meshed = lengths / (whole or 1), whole > 0
        self._push = np.zeros((bodies, 6))

    def update(self, motion: MeshMotion) -> None:
        """For the bodies' present places."""
        walls = (motion.placements[body_patch(number)] for number in range(self._bodies))
        poses = [(wall.origin, wall.frame) for wall in walls]
        self._push = self._is_meshed * self._seam.loads(self._seam.push, poses)

    def flux(self, velocities: Floats) -> Floats:
        """The volume per time that the whole gap takes in, at each of its `dofs`."""
        return self._weights * float(np.vdot(self._push, velocities))

    def load(self, pressure: Floats) -> Floats:
        """On the whole of each body."""
        mean = pressure[self.dofs] * self._is_mine @ self._weights
        return self._push * total(self._comm, np.array(mean))
