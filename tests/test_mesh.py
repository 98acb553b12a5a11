"""The shapes of the cells, and their motion."""

import mmgpy
import numpy as np
import pytest
from mpi4py import MPI

import fefloat
from benchmarks.validation import floating, spatial
from fefloat.arrays import rotation_matrix, skew
from fefloat.geometry.curved import displacement, quadrature
from fefloat.geometry.meshdata import body_patch
from fefloat.mesh.grid import Grid
from fefloat.mesh.making.generate import generate
from fefloat.mesh.making.mmg import run_mmg
from fefloat.mesh.making.splitting import Cells, edge_ends
from fefloat.mesh.moving.motion import MeshMotion, Placement
from fefloat.mesh.moving.sampling import sampled
from fefloat.setup.preparation import Setup

CURVED = [
    (fefloat.load_example("ellipse", {"mesh.refine": 0.3}), [0, 0, 0.7], [0, 0, -2]),
    (
        spatial.in_ideal_fluid(0.3, shape="ellipsoid", semi_axes=(1, 0.8, 0.7)),
        [0.4, -0.3, 0.2],
        [1, 2, -0.5],
    ),
]


@pytest.mark.parametrize(("case", "turn", "spin"), CURVED, ids=["2D", "3D"])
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
@pytest.mark.quick
def test_a_coarse_mesh_of_a_huge_tank_is_still_graded(radius, refine):
    case = fefloat.load_example("ellipse", {"domain.radius": radius, "mesh.refine": refine})
    added = np.diag(fefloat.added_mass(case).matrix)[:2]
    assert added == pytest.approx(np.pi * np.array([1.25, 0.75]) ** 2, rel=0.05)


@pytest.mark.parametrize("case", [case for case, *_ in CURVED], ids=["2D", "3D"])
def test_cut_cells_keep_their_curved_shape_exactly(case):
    setup = Setup.of(case, MPI.COMM_SELF)
    whole = Cells.of(generate(setup.geometry, setup.sizes, [(np.zeros(3), np.eye(3))]))
    cut = whole.split(edge_ends(np.random.default_rng(0).permutation(whole.curved)[::2]), 0.3)
    volumes = []
    for cells in (whole, cut):
        data = cells.to_data()
        rule = quadrature(data.points_3d[data.hull(body_patch(0))], case.dim)
        volumes.append(
            [displacement(*rule, case.dim, 10.0)[0], Grid(MPI.COMM_SELF, data).vertex_volumes.sum()]
        )
    assert len(cut.corners) > len(whole.corners)
    assert volumes[1][0] == pytest.approx(volumes[0][0], rel=1e-10)
    assert volumes[1][1] == pytest.approx(volumes[0][1], rel=1e-4)


def test_the_surface_stays_in_flat_cells_while_a_body_bobs():
    simulation = fefloat.Simulation(
        fefloat.load_example("decay", {"time.end": 0.7, "surface.model": "captured"})
    )
    flow = simulation._stepper.flow
    heights = []
    for _ in simulation:
        corners = flow.grid.x[flow.grid.corners]
        is_cut = (flow.surface.water_in_cells > 0.3) & (flow.surface.water_in_cells < 0.7)
        is_cut &= abs(corners[:, 0, 0]) < 0.3
        heights.append(np.ptp(corners[is_cut, :, 1], axis=1).mean())
    assert max(heights) < 1.3 * heights[0]


def test_a_barge_has_its_six_added_masses():
    assert floating.barge_added_masses() == pytest.approx(floating.BARGE, rel=0.03)


@pytest.mark.parametrize("case", [case for case, *_ in CURVED], ids=["2D", "3D"])
def test_a_linear_field_is_sampled_exactly_on_another_curved_mesh(case):
    from dolfinx import fem

    grids = []
    for refine in (0.3, 0.4):
        setup = Setup.of(case.replace(mesh={"refine": refine}), MPI.COMM_SELF)
        data = generate(setup.geometry, setup.sizes, [(np.zeros(3), np.eye(3))])
        grids.append(Grid(MPI.COMM_SELF, data))
    field, slope = fem.Function(grids[0].pressure_space), np.array([1, -2, 3])
    field.interpolate(lambda x: slope @ x)
    points = grids[1].velocity_space.tabulate_dof_coordinates()
    errors = abs(sampled(grids[0], [field], points)[0][:, 0] - points @ slope)
    assert np.percentile(errors, 99) < 1e-5


@pytest.mark.parametrize("size", [0.1, 0.007])
def test_the_limit_on_mmgs_memory_changes_no_mesh(size):
    def load(mesh):
        mesh.set_mesh_size(4, 2, 0)
        mesh.set_vertices(np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]))
        mesh.set_triangles(np.array([[0, 1, 2], [0, 2, 3]], np.int32))

    load(free := mmgpy.MmgMeshS())
    free.remesh(hsiz=size, verbose=-1)
    limited = run_mmg(mmgpy.MmgMeshS, 4, load, hsiz=size)
    assert len(limited.get_vertices()) == pytest.approx(1.15 / size**2, rel=0.5)
    assert np.array_equal(limited.get_vertices(), free.get_vertices())
