"""Waves beyond their theory, and air that a body seals in."""

import numpy as np
import pytest
import raschii
from conftest import in_water
from mpi4py import MPI

import fefloat
from fefloat.case import Waves
from fefloat.setup.preparation import Setup
from fefloat.waves.steady import SteadyWave
from fefloat.waves.theory import Site


def flume(depth, **waves):
    tank = {"domain.min": [0, -depth], "domain.max": [40, 1], "body": [], "gauge": []}
    return Setup.of(fefloat.load_example("box", tank | {"waves": waves}), MPI.COMM_SELF).basin


@pytest.mark.parametrize(
    ("depth", "waves", "is_replaced"),
    [
        (0.5, {"theory": "stokes", "height": 0.12, "period": 4.5}, True),
        (0.5, {"theory": "stokes", "height": 0.25, "period": 4.5}, True),
        (0.5, {"maker": "relaxation", "height": 0.1, "period": 3.5}, True),
        (6.0, {"theory": "stream", "height": 0.31, "period": 1.2}, False),
        (0.5, {"theory": "stokes", "height": 0.1, "period": 1.5}, False),
    ],
)
@pytest.mark.quick
def test_the_wave_made_is_the_one_asked_for(depth, waves, is_replaced):
    made = flume(depth, **waves, ramp=0)
    times = np.linspace(0, waves["period"], 201)
    heights = np.ravel([made.incident(np.zeros((1, 2)), time).height for time in times])
    assert np.ptp(heights) == pytest.approx(waves["height"], rel=0.01)
    assert abs(np.diff(heights)).sum() == pytest.approx(2 * waves["height"], rel=0.02)
    assert heights[-1] == pytest.approx(heights[0], rel=1e-4)
    assert any("stream-function wave is made" in text for text in made.warnings) == is_replaced


@pytest.mark.parametrize(("height", "period"), [(0.3, 2.0), (0.25, 6.0), (0.1, 0.9)])
def test_a_steady_waves_harmonics_give_what_raschii_gives(height, period):
    site = Site(0, 1, 9.81, np.zeros(1), np.zeros(1), "")
    ours = SteadyWave(Waves(height=height, period=period), False, site.wavelength(period), site)
    theirs = raschii.FentonWave(height, 1.0, ours._wave.length * ours._depth, N=20)
    x = np.linspace(0, theirs.length, 17)
    heights = theirs.surface_elevation(x, 0.3, include_depth=False)
    assert ours.elevation(x[:, None], 0.3) == pytest.approx(heights, abs=1e-3 * height)
    for z in (heights, heights - 0.4):
        speeds = theirs.velocity(x, z + 1, 0.3, all_points_wet=True)
        assert ours.velocity(x[:, None], z, 0.3) == pytest.approx(speeds, abs=1e-3 * speeds.max())
        left, right = (ours.potential(x[:, None] + shift, z, 0.3) for shift in (-1e-5, 1e-5))
        assert (right - left) / 2e-5 == pytest.approx(speeds[:, 0], abs=1e-3 * speeds.max())


def test_a_wave_that_no_theory_has_is_refused_with_a_height_that_holds():
    with pytest.raises(fefloat.CaseError, match=r"waves.height = 0.2.*One of 0.0\d+ m holds"):
        flume(0.5, theory="stream", height=0.2, period=14)


@pytest.mark.parametrize(
    ("waves", "warning"),
    [
        ({"height": 0.1, "period": 4}, "Ursell number"),
        ({"height": 0.19, "period": 1}, "of that at breaking"),
        ({"theory": "jonswap", "height": 0.14, "period": 1}, "breaking limit"),
    ],
)
def test_linear_waves_beyond_their_range_are_reported(waves, warning):
    assert warning in flume(0.5, **waves).warnings[-1]


ARCH = [[-0.5, -0.2], [-0.3, -0.2], [-0.3, 0.1], [0.3, 0.1], [0.3, -0.2], [0.5, -0.2], [0.5, 0.2]]
BUCKET = """SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, -0.2, 0, 0, 0.4, 0.5};
Cylinder(2) = {0, 0, -0.3, 0, 0, %g, 0.3};
BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}
"""


def sealed(case):
    return [text for text in fefloat.check(case, mesh=False)["warnings"] if "seals" in text]


def test_air_between_two_hulls_is_reported_unless_they_are_upside_down():
    arch = {"shape": "polygon", "points": [*ARCH, [-0.5, 0.2]], "density": 300}
    assert "m³/m" in sealed(in_water(2, **arch))[0]
    assert not sealed(in_water(2, **arch, rotation_deg=180))


@pytest.mark.parametrize(("bore", "count"), [(0.4, 1), (0.6, 0)], ids=["bucket", "moonpool"])
def test_air_in_a_bucket_is_reported(tmp_path, bore, count):
    (tmp_path / "bucket.geo").write_text(BUCKET % bore)
    assert len(sealed(in_water(file=tmp_path / "bucket.geo", density=300))) == count
