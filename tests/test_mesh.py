"""The motion of the mesh."""

import numpy as np
import pytest
from mpi4py import MPI

import fefloat
from benchmarks.validation import spatial
from fefloat.arrays import rotation_matrix, skew
from fefloat.geometry.meshdata import body_patch
from fefloat.mesh.generate import generate
from fefloat.mesh.grid import Grid
from fefloat.mesh.motion import MeshMotion, Placement
from fefloat.setup.preparation import Setup


@pytest.mark.parametrize(
    ("case", "turn", "spin"),
    [
        (fefloat.load_example("ellipse", {"mesh.refine": 0.3}), [0, 0, 0.7], [0, 0, -2]),
        (
            spatial.in_ideal_fluid(0.3, shape="ellipsoid", semi_axes=(1, 0.8, 0.7)),
            [0.4, -0.3, 0.2],
            [1, 2, -0.5],
        ),
    ],
    ids=["2D", "3D"],
)
def test_the_hull_moves_rigidly_and_the_velocity_is_the_rate_of_the_position(case, turn, spin):
    setup = Setup.of(case, MPI.COMM_SELF)
    grid = Grid(MPI.COMM_SELF, generate(setup.geometry, setup.sizes, [(np.zeros(3), np.eye(3))]))
    motion, rest = MeshMotion(grid, {body_patch(0): Placement(np.zeros(3))}), grid.x.copy()
    rows, velocity, spin = (
        grid.nodes_of(grid.geometry_space),
        np.array([1.0, -0.5, 0]),
        np.array(spin, float),
    )

    def positions(time):
        frame = rotation_matrix(time * spin) @ rotation_matrix(np.array(turn))
        motion.move({body_patch(0): Placement((1 + time) * velocity, frame, velocity, skew(spin))})
        return grid.x.copy()

    rate = (positions(1e-5) - positions(-1e-5)) / 2e-5
    hull = rows[grid.dofs_on(grid.geometry_space, grid.patches[body_patch(0)])]
    assert positions(0)[hull] == pytest.approx(
        velocity + rest[hull] @ rotation_matrix(np.array(turn)).T
    )
    assert motion.velocity.x.array == pytest.approx(rate[rows, : grid.dim].ravel(), abs=1e-6)
    assert motion.quality() > 0.1


@pytest.mark.parametrize("radius", [40, 400, 2000])
@pytest.mark.parametrize("refine", [0.2, 0.35])
def test_a_coarse_mesh_of_a_huge_tank_is_still_graded(radius, refine):
    case = fefloat.load_example("ellipse", {"domain.radius": radius, "mesh.refine": refine})
    added = np.diag(fefloat.added_mass(case).matrix)[:2]
    assert added == pytest.approx(np.pi * np.array([1.25, 0.75]) ** 2, rel=0.05)
