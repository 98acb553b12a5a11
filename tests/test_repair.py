"""Surfaces with the defects of ordinary files give the body that their author meant."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from benchmarks import hulls, surfaces
from benchmarks.surfaces import brick, clipped, column
from fefloat.geometry.findings import Findings
from fefloat.geometry.members import Cylinder, with_members
from fefloat.geometry.repair.intent import Intent
from fefloat.geometry.repair.sequence import repaired
from fefloat.geometry.skin import Skin

SHIP = surfaces.ship(30, 8)

pytestmark = pytest.mark.quick


def mended(skin, **intent):
    findings = Findings()
    result = repaired(skin, Intent(**intent), findings)
    assert np.all(result.uses % 2 == 0)
    return result.volume, "; ".join(findings.repairs + findings.warnings)


def prism(radius, sides):
    return sides / 2 * np.sin(2 * np.pi / sides) * radius**2


def test_a_sound_surface_needs_no_repair():
    assert mended(SHIP) == (pytest.approx(SHIP.volume), "")


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        ("holes", "hole"),
        ("slivers", ""),
        ("cracks", "closed the cracks"),
        ("pairs", "back-to-back"),
        ("flipped", "flipped"),
        ("unwelded", "closed the cracks"),
    ],
)
def test_each_flaw_is_mended_and_told(flaw, words):
    volume, told = mended(hulls.FLAWS[flaw](SHIP, np.random.default_rng(1)))
    assert volume == pytest.approx(SHIP.volume, rel=1e-4)
    assert words in told
    assert told.count("(volume") == len(told.split("; ")) * bool(words)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sets(st.sampled_from(list(hulls.FLAWS))), st.floats(-2, 3))
def test_flaws_in_any_mixture_pose_and_scale_leave_the_volume(seed, flaws, exponent):
    random, skin = np.random.default_rng(seed), SHIP
    for name in (name for name in hulls.FLAWS if name in flaws):
        skin = hulls.FLAWS[name](skin, random)
    points = 10**exponent * Rotation.random(rng=random).apply(skin.points)
    volume, _ = mended(Skin(points, skin.triangles))
    assert volume == pytest.approx(SHIP.volume * 1000**exponent, rel=1e-3)


def test_an_open_deck_is_closed_at_its_rim():
    volume, told = mended(surfaces.without_deck(SHIP))
    assert volume == pytest.approx(SHIP.volume)
    assert "closed the open deck" in told
    assert "waterline" not in told


def test_a_deck_is_found_in_a_file_whose_y_is_up():
    tub = surfaces.without_deck(column(1, -1, 0.5, 20))
    on_its_side = Skin(tub.points[:, [1, 2, 0]], tub.triangles)
    assert mended(on_its_side, up=np.eye(3)[1])[0] == pytest.approx(1.5 * prism(1, 20))
    with pytest.raises(ValueError, match="not watertight"):
        mended(on_its_side)


@pytest.mark.parametrize(("freeboard", "height"), [(None, 0.5), (0.2, 0.2), (0.0, 0.0)])
def test_a_wetted_hull_with_a_moonpool_gets_its_freeboard(freeboard, height):
    ring = surfaces.turned([(1, -1), (2, -1), (2, 1), (1, 1), (1, -1)], 16)
    volume, told = mended(clipped(ring, 2, 0, -1), freeboard=freeboard)
    area = prism(2, 16) - prism(1, 16)
    assert volume == pytest.approx((1 + height) * area)
    assert ("Set its freeboard" in told) == (freeboard is None)
    assert (f"(volume +{height * area:.3g} m³)" in told) == bool(height)


def test_the_lid_of_a_panel_mesh_is_no_deck():
    lidded = column(1, -1, 0, 16)
    assert mended(lidded)[0] == pytest.approx(prism(1, 16))
    assert mended(lidded, wetted=True)[0] == pytest.approx(1.5 * prism(1, 16))


def test_a_freeboard_with_no_rim_to_raise_is_refused():
    cone = surfaces.turned([(0, -1), (1, 0), (0, 1)], 12)
    with pytest.raises(ValueError, match="Remove the body's freeboard"):
        mended(cone, freeboard=0.3)


def test_halves_and_quarters_are_mirrored_but_an_open_transom_is_closed():
    half = clipped(SHIP, 1, 0, -1)
    for skin in (half, surfaces.without_deck(half)):
        volume, told = mended(skin)
        assert volume == pytest.approx(SHIP.volume)
        assert f"plane y = 0 (volume +{SHIP.volume / 2:.3g} m³)" in told
    quarter = Skin.of(column(1, -1, 1, 16).manifold().trim_by_plane((1, 0, 0), 0))
    quarter = clipped(quarter, 1, 0, 1)
    quarter = quarter.only(abs(quarter.facets[:, :, 0]).max(axis=1) > 1e-9)
    assert mended(quarter)[0] == pytest.approx(2 * prism(1, 16))
    assert mended(SHIP.only(SHIP.facets[:, :, 0].any(axis=1)))[0] == pytest.approx(SHIP.volume)


@pytest.mark.parametrize(
    ("centre", "size", "volume"),
    [
        ((0.5, 0.2, 0.3), (1, 1, 1), 2 - 0.5 * 0.8 * 0.7),
        ((0, 0, 1), (1, 1, 1), 2),
        ((0, 0, 0.75), (0.5, 0.5, 0.5), 1.125),
        ((0.25, 0, 0.75), (0.5, 1, 0.5), 1.25),
        ((0, 0, 0), (0.5, 0.5, 0.5), 1),
    ],
    ids=["overlapping", "face to face", "standing on it", "sharing an edge", "inside"],
)
@pytest.mark.parametrize("rounded", [False, True])
def test_parts_are_united(centre, size, volume, rounded):
    both = Skin.joined([brick((1, 1, 1)), brick(size, centre)])
    if rounded:
        turned = Rotation.from_rotvec([0.3, 0.5, 0.7]).apply(both.points)
        both = Skin(turned.astype(np.float32).astype(float), both.triangles)
    findings = Findings()
    result = repaired(both, Intent(), findings)
    assert result.volume == pytest.approx(volume, rel=1e-4)
    assert (len(result.manifold().decompose()), result.manifold().genus()) == (1, 0)
    assert len(findings.repairs) >= 1


def test_separate_hulls_make_one_body():
    volume, told = mended(Skin.joined([brick((3, 1, 1), (0, y, 0)) for y in (-2, 2)]))
    assert volume == pytest.approx(6)
    assert "2 separate parts" in told


def test_inner_faces_are_dropped_under_a_closed_or_an_open_deck():
    divided = surfaces.with_bulkhead(SHIP, 0.4)
    loose = Skin.joined([SHIP, brick((0.1, 0.05, 0.02), (0.5, 0, 0.05)).only(np.arange(2))])
    for skin in (divided, surfaces.without_deck(divided), loose):
        volume, told = mended(skin)
        assert volume == pytest.approx(SHIP.volume)
        assert "inner face" in told


def test_one_shell_that_crosses_itself_is_counted_once():
    folded = surfaces.turned(
        [(0, 0), (2, 0), (2, 1), (0.5, 1), (0.5, 0.8), (1, 0.8), (1, 2), (0, 2)], 12
    )
    volume, told = mended(folded)
    assert volume == pytest.approx(prism(2, 12) + prism(1, 12))
    assert "crosses itself" in told


def test_panels_that_do_not_conform_are_sewn():
    wall, ends = column(1, -1, 1, 24), column(1, -1, 1, 17)
    is_end = [abs(skin.normals[:, 2]) > 0.5 for skin in (wall, ends)]
    volume, told = mended(Skin.joined([wall.only(~is_end[0]), ends.only(is_end[1])]))
    assert volume == pytest.approx(2 * prism(1, 24), rel=0.01)
    assert "closed the cracks" in told


def test_a_pile_needs_no_bottom_but_a_floating_body_does():
    tube = clipped(column(1, -3, 1, 16), 2, -2, 1)
    assert mended(tube, held=True)[0] == pytest.approx(3 * prism(1, 16))
    with pytest.raises(ValueError, match=r"not watertight.*around \[0, 0, -2\]"):
        mended(tube)


def test_a_large_plate_with_no_thickness_is_refused_with_its_place():
    plate = brick((3, 3, 1), (0, 0, -2.5))
    plate = plate.only(plate.normals[:, 2] > 0.5)
    with pytest.raises(ValueError, match=r"no thickness at \[0, 0, -2\]"):
        mended(Skin.joined([column(0.5, -2, 1, 12), plate]))


def test_a_brace_that_only_touches_a_column_is_joined_to_it():
    upright, brace = np.array([[0, 0, -2], [0, 0, 2]]), np.array([[1.01, 0, 0], [5, 0, 0]])
    findings = Findings()
    skin = with_members(None, [Cylinder(upright, 1), Cylinder(brace, 0.3)], findings)
    # The brace reaches the column's curve, which lies r² / 8 R behind its tangent in the mean.
    assert skin.volume == pytest.approx(4 * np.pi + 0.09 * np.pi * (4 + 0.09 / 8), rel=1e-4)
    assert len(skin.manifold().decompose()) == 1
    assert "lengthened 1 end" in findings.repairs[0]


def test_the_slots_between_two_facet_models_of_one_cylinder_are_filled():
    collar = surfaces.turned([(3, -2), (10, -2), (10, 2), (3, 2), (3, -2)], 72)
    findings = Findings()
    skin = repaired(Skin.joined([collar, column(3, -20, 9, 50)]), Intent(), findings)
    assert skin.manifold().genus() == 0
    assert skin.volume == pytest.approx(4 * prism(10, 72) + 25 * prism(3, 50), rel=1e-4)
    assert "filled the slots" in findings.repairs[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_strip_and_lapped_faces_are_sewn(seed):
    random, skin = np.random.default_rng(seed), SHIP
    for flaw in hulls.SEAMS.values():
        skin = flaw(skin, random)
    assert mended(skin)[0] == pytest.approx(SHIP.volume, rel=2e-4)


def test_half_a_hull_whose_faces_lap_over_its_middle_is_mirrored():
    half = clipped(SHIP, 1, 0, 1)
    points = half.points.copy()
    points[half.border[:3, 0], 1] = -2e-4
    assert mended(Skin(points, half.triangles))[0] == pytest.approx(SHIP.volume, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_filling_a_slot_takes_nothing_from_round_columns(seed):
    sample = hulls.slotted(np.random.default_rng(seed))
    volume, told = mended(sample.skin)
    assert volume == pytest.approx(sample.volume, rel=5e-4)
    assert "Check its displacement" not in told


def test_a_repair_that_guesses_much_of_the_volume_warns():
    plates = [brick((1, 1, 0.1), (0, 0, z)) for z in (0, 0.101)]
    volume, told = mended(Skin.joined(plates))
    assert volume == pytest.approx(0.201, rel=1e-3)
    assert "0.50% of its volume. Check its displacement" in told
