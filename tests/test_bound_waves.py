"""The second-order waves of spectra and records."""

import numpy as np
import pytest
from mpi4py import MPI

import fefloat
from benchmarks import exact
from fefloat.setup.preparation import Setup
from fefloat.waves.bound import pairs_of
from fefloat.waves.second_order import SecondOrderSea
from fefloat.waves.theory import LinearSea, Site, direction, wavenumber

G = 9.81


def sea_of(amplitudes, frequencies, depth, headings=0.0, current=0.0):
    site = Site(0.0, depth, G, np.array([current, 0.0]), np.zeros(2), "")
    frequencies = np.array(frequencies)
    directions = direction(headings + 0 * frequencies, 2)
    k = wavenumber(frequencies, depth, G, directions @ site.current)
    parts = np.array(amplitudes, complex), frequencies, k, directions, site
    return SecondOrderSea(*parts, directions[0], 2 * np.pi / k[0]), LinearSea(*parts)


@pytest.mark.quick
def test_near_waves_have_the_set_down_of_a_group_and_each_has_stokes_harmonic():
    sea = sea_of([1, 1], [0.8, 0.8001], depth := 20.0)[0]
    pairs, k = pairs_of(sea), sea.wavenumbers[0]
    assert pairs.elevations[pairs.second > 1] == pytest.approx(exact.set_down(0.8, depth), rel=1e-3)
    stokes = k / 4 * np.cosh(k * depth) * (2 + np.cosh(2 * k * depth)) / np.sinh(k * depth) ** 3
    assert pairs.elevations[pairs.first == pairs.second] == pytest.approx(stokes, rel=1e-3)


@pytest.mark.parametrize(
    ("depth", "headings", "current"), [(20, 0, 0), (1e4, 30, 0), (30, [0, 40, -25], 0.5)]
)
def test_the_surface_conditions_hold_to_second_order(depth, headings, current):
    random = np.random.default_rng(0)
    places, time, nudge = random.uniform(-300, 300, (200, 2)), 7.0, 0.02

    def misses(sea):
        height = sea.elevation(places, time)
        velocity = sea.velocity(places, height, time) + np.array([current, 0, 0])
        rises = [
            sea.elevation(places + way * velocity[:, :2], time + way) for way in (nudge, -nudge)
        ]
        changes = [sea.potential(places, height, time + way) for way in (nudge, -nudge)]
        head = np.subtract(*changes) / (2 * nudge) + np.sum(velocity**2, axis=1) / 2 + G * height
        return np.array([np.std(np.subtract(*rises) / (2 * nudge) - velocity[:, 2]), head.std()])

    second, first = sea_of([0.1, 0.08j, 0.06], [0.8, 0.93, 1.1], depth, np.array(headings), current)
    assert (misses(second) < 0.1 * misses(first).max()).all()


@pytest.mark.quick
@pytest.mark.parametrize(("depth", "spread"), [(12, 0), (3000, 0), (60, 40)])
def test_the_spline_of_the_potential_has_the_velocity_that_the_waves_sum_to(depth, spread):
    random = np.random.default_rng(0)
    frequencies = np.linspace(0.6, 1.5, 12)
    amplitudes = 0.1 * np.exp(2j * np.pi * random.random(12)) / frequencies**2
    sea = sea_of(amplitudes, frequencies, depth, 20 + spread * random.uniform(-1, 1, 12))[0]
    points = np.c_[random.uniform(-400, 400, (300, 2)), 1 - depth ** random.uniform(-1, 1, 300)]

    def potential(points):
        return sea.potential(points[:, :2], points[:, 2], 3.0)

    slopes = [potential(points + way) - potential(points - way) for way in 1e-4 * np.eye(3)]
    velocity = sea.velocity(points[:, :2], points[:, 2], 3.0)
    velocity[:, 2] = sea.velocity(points[:, :2], points[:, 2].clip(None, 0), 3.0)[:, 2]
    assert abs(np.transpose(slopes) / 2e-4 - velocity).max() < 0.005 * abs(velocity).max()


def test_a_record_is_met_with_its_bound_waves(tmp_path):
    times = np.arange(0, 300, 0.25)
    measured = sea_of([1.0, 0.8j, 0.6], [0.6, 0.68, 0.77], 40)[0]
    heights = [measured.elevation(np.zeros((1, 2)), time)[0] for time in times]
    np.savetxt(tmp_path / "buoy.csv", np.c_[times, heights], delimiter=",")
    waves = {"record": tmp_path / "buoy.csv", "record_position": [30.0]}
    case = fefloat.Case(sea={"depth": 40}, waves=waves, time={"end": 250})
    sea = Setup.of(case, MPI.COMM_SELF).basin.incident.theory
    made = np.array([sea.elevation(np.array([[30.0]]), time)[0] for time in times[80:900]])
    linear = [LinearSea.elevation(sea, np.array([[30.0]]), time)[0] for time in times[80:900]]
    assert np.std(made - heights[80:900]) < 0.5 * np.std(made - linear)
