"""Thin layers of cells on no-slip bodies."""

import numpy as np
import pytest
import ufl
from conftest import in_water
from mpi4py import MPI

import fefloat
from benchmarks.validation.damping import VISCOUS, bilged
from benchmarks.validation.tools import simulate
from fefloat.fem.assembly import LinearForm
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import boundary
from fefloat.mesh.grid import Grid
from fefloat.mesh.making.generate import generate
from fefloat.setup.preparation import Setup

KNIFE = {"shape": "polygon", "points": [[-0.3, 0.1], [0, -0.02], [0.3, 0.1], [0, 0.04]]}
BODIES = {
    "bilges": (2, ["x"], {"shape": "polygon", "points": bilged(0.01)}),
    "knife edges and a hollow": (2, [], KNIFE | {"rotation_deg": 20}),
    "on the floor": (2, [], {"shape": "disc", "radius": 0.3, "position": [0, -0.9], "free": []}),
    "ellipsoid": (3, ["x", "y"], {"shape": "ellipsoid", "semi_axes": [0.4, 0.3, 0.2]}),
    "box": (
        3,
        ["y"],
        {"shape": "box", "size": [0.6, 0.4, 0.3], "rotation_deg": [0, 20, 0], "model": "captured"},
    ),
}


def meshed(case):
    setup = Setup.of(case, MPI.COMM_SELF)
    return generate(setup.geometry, setup.sizes, [start_pose(case.body[0])]), setup


@pytest.mark.parametrize(("dim", "symmetry", "body"), BODIES.values(), ids=BODIES)
def test_layers_fill_the_same_fluid_with_sound_cells(dim, symmetry, body):
    case = in_water(dim, symmetry, boundary_layer=None, **body)
    case = case.replace(fluid={"density": 1000, "viscosity": 1e-3}, initial_velocity=np.ones_like)
    volumes = []
    for layer in ("law", "resolved"):
        data, setup = meshed(case.replace(body=[case.body[0].replace(boundary_layer=layer)]))
        grid = Grid(MPI.COMM_SELF, data)
        volumes.append(LinearForm(ufl.TestFunction(grid.cell_space) * ufl.dx(degree=4))().sum())
    assert volumes[1] == pytest.approx(volumes[0], rel=1e-11)  # Each is rounded by about 1e-12.

    named = np.concatenate(list(data.patches.values()))
    outer = boundary(data.points_3d, data.cells[:, : dim + 1])
    assert sorted(np.sort(outer).tolist()) == sorted(np.sort(named).tolist())

    (cells,) = data.layers.values()
    on_hull = np.isin(data.cells[cells, : dim + 1], data.patches["Body 0"]).sum(axis=1) == dim
    corners = data.points[data.cells[cells[on_hull], : dim + 1]]
    rises = 1 / np.linalg.norm(np.linalg.inv(corners[:, 1:] - corners[:, :1])[..., 0], axis=1)
    assert len(rises) > 0.9 * len(data.patches["Body 0"])
    assert np.median(rises) == pytest.approx(setup.scales.layer / 2 / 0.5, rel=0.1)


def test_layers_and_the_closure_survive_a_turn_and_a_remesh():
    plate = {"shape": "ellipse", "semi_axes": [0.1, 0.04], "motion": {"rz": {"speed": 10}}}
    plate["boundary_layer"] = "resolved"
    keys = {"domain.radius": 0.6, "fluid": {"density": 1000, "viscosity": 1e-3}, "body": [plate]}
    case = fefloat.load_example("oscillating", keys | {"mesh.refine": 0.3, "time.end": 0.3})

    def probe(run):
        def measure():
            flow = run._stepper.flow
            volumes = flow.grid.cellwise(flow.grid.cell_size)()
            eddies = (flow.terms[0].shown()["eddy_viscosity"] - 3e-7).clip(0)
            return volumes[flow.grid.in_layers].sum(), eddies @ volumes

        return measure

    record = simulate(case, probe)
    layers, eddies = np.transpose(record.extras)
    first = next(n for n, state in enumerate(record.states) if state.remeshes)
    assert layers[:first] == pytest.approx(layers[0], rel=1e-9)
    assert layers[first] == pytest.approx(layers[0], rel=0.3)
    assert eddies[first - 1] > 1e-9
    assert eddies[first] == pytest.approx(2 * eddies[first - 1] - eddies[first - 2], rel=0.15)


def test_layers_do_not_set_the_step():
    keys = VISCOUS | {"mesh.refine": 0.5, "time": {"end": 1, "max_step": 1}}
    layered, plain = (
        simulate(fefloat.load_example("decay", keys | {"body.boundary_layer": layer})).states[-1]
        for layer in ("resolved", "law")
    )
    assert layered.cells > plain.cells
    assert layered.steps < 1.3 * plain.steps
