"""No speck of a hull's skin, and no sliver of its mesh, sets the step or feeds the flow."""

from itertools import islice

import numpy as np
import pytest

import fefloat
from benchmarks import appendages, surfaces
from fefloat.geometry.skin import Skin, edge_lengths
from fefloat.mesh.making.remeshing import Sheet


def sheet_of(skin):
    return Sheet.of(skin, np.zeros(len(skin.triangles), int), np.zeros(0, int), 1, 0)


def shortest(sheet):
    return edge_lengths(sheet.skin.points, sheet.skin.sides).min()


@pytest.mark.quick
@pytest.mark.parametrize(
    ("moved", "toward"),
    [
        ((0, 0, 2), (1, 0, 2)),
        ((1, 0, 2), (2, 0, 2)),
        ((2, 0, 2), (2, 1, 2)),
        ((2, 1, 2), (2, 2, 2)),
    ],
    ids=["in a face", "beside a crease", "along a crease", "beside a corner"],
)
def test_a_speck_is_collapsed_and_the_shape_stays(moved, toward):
    cube = surfaces.brick((4, 4, 4), cuts=4)
    (point,) = np.flatnonzero(np.isclose(cube.points, moved).all(axis=1))
    points = cube.points.copy()
    points[point] = 0.01 * np.array(moved) + 0.99 * np.array(toward)
    clean = sheet_of(Skin(points, cube.triangles)).without_specks()
    assert shortest(clean) > 0.9
    assert len(clean.skin.points) == len(points) - 1
    assert np.all(clean.skin.uses == 2)
    assert clean.skin.volume == pytest.approx(64)
    assert edge_lengths(clean.skin.points, clean.lines).sum() == pytest.approx(48)


@pytest.mark.quick
def test_a_plates_thickness_is_no_speck():
    plate = surfaces.column(1, 0, 0.001, 24)
    assert sheet_of(plate).without_specks().skin.volume == pytest.approx(plate.volume)


@pytest.mark.parametrize("seed", [0, 21], ids=["ideal", "with a sliver in the surface's way"])
def test_a_pointed_bulb_and_a_thin_rudder_leave_the_step_even(seed, tmp_path):
    run = fefloat.Simulation(appendages.random_case(seed, 0.5, tmp_path)[0])
    steps = [state.step_size for state in islice(run, 20, 70)]
    assert min(steps) > 0.5 * max(steps)


@pytest.mark.long
def test_the_flow_across_a_sliver_does_not_grow(monkeypatch):
    """With its specks left, this platform has cells 10,000 times longer than thick."""
    monkeypatch.setattr(Sheet, "without_specks", lambda sheet: sheet)
    monkeypatch.setattr("fefloat.mesh.making.generate.in_helper", lambda work, *_: work())
    assert not appendages.outcome(2, 0.5)[1]
