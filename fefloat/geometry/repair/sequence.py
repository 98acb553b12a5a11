"""From the triangles that a file holds to the closed, outward skin that its author meant."""

import numpy as np

from fefloat.geometry.findings import Findings, SurfaceError, counted
from fefloat.geometry.repair.holes import capped, closed, openings_of
from fefloat.geometry.repair.intent import Intent
from fefloat.geometry.repair.parts import drop_sheet, oriented, parts_of, untangled
from fefloat.geometry.repair.seams import ROUNDING, WIDEST_GAP, sewn, without_doubles
from fefloat.geometry.repair.union import uncrossed, united
from fefloat.geometry.skin import Skin

NOTABLE = 1e-3
"""Of a hull's volume. That is 0.2 % of the displacement of one that floats half sunk."""


def repaired(skin: Skin, intent: Intent, findings: Findings) -> Skin:
    """Each repair goes into `findings`. A surface whose intent is unclear raises `ValueError`."""
    skin = skin.welded()
    if not len(skin.triangles) or not skin.areas.any():
        raise ValueError("holds no triangle with an area. Export it again")
    skin = _without_lid(sewn(skin, findings), intent, findings)
    for axis in (1, 0):
        if _is_half(half := _flush(skin, axis), axis, intent):
            skin = without_doubles(mirrored(half, axis), Findings())
            added = abs(_outward(max(parts_of(skin, Findings()), key=_area))[1].volume) / 2
            findings.repaired(f"mirrored half a hull in the plane {'xy'[axis]} = 0", added)
    solids = _solids(skin, intent, findings)
    if not solids:
        raise ValueError("encloses no volume. Give it a thickness")
    skin = united([uncrossed(solid, findings) for solid in solids], findings)
    if findings.guessed > NOTABLE * skin.volume:
        findings.warnings.append(
            f"has repairs that move {findings.guessed:.3g} m³, which is "
            f"{findings.guessed / skin.volume:.2%} of its volume. Check its displacement, or close "
            "its holes and slots in the file."
        )
    return skin


def mirrored(skin: Skin, axis: int) -> Skin:
    """With its image in the plane on which a coordinate is zero."""
    points, image = skin.points.copy(), 1 - 2 * np.eye(3)[axis]
    points[abs(points[:, axis]) < ROUNDING * skin.size, axis] = 0
    halves = [Skin(points, skin.triangles), Skin(points * image, skin.triangles).flipped()]
    return Skin.joined(halves).welded()


def _solids(skin: Skin, intent: Intent, findings: Findings) -> list[Skin]:
    """The parts, closed and facing outward, without the loose faces among them."""
    solids: list[Skin] = []
    flips = inner = 0
    for part in sorted(parts_of(skin, findings), key=_area, reverse=True):
        part, shell, flipped = _outward(part)
        if len(part.border) and _is_inside(part, solids):
            inner += 1
        elif shell.volume > 1e-7 * skin.size * _area(part):
            solids.append(closed(part, skin, intent, findings))
            flips += flipped
        elif len(part.border):
            drop_sheet(part, skin, findings)
        else:
            findings.repaired(f"dropped a flat part of {counted(len(part.triangles), 'triangle')}")
    if inner:
        findings.repaired(f"dropped {counted(inner, 'loose inner face')}")
    if flips:
        findings.repaired(f"flipped {counted(flips, 'triangle')} to face outward")
    if intent.freeboard and not findings.has_raised_deck:
        raise ValueError("has no open edge at its top to raise. Remove the body's freeboard")
    return solids


def _outward(part: Skin) -> tuple[Skin, Skin, int]:
    """The part facing outward, the same with its openings closed, and the triangles flipped."""
    part, flips = oriented(untangled(part))
    shell = capped(part, openings_of(part))
    if np.any(shell.uses % 2):
        reason = "has faces that branch near {place}, with no clear outside. Remove the extra ones"
        raise SurfaceError.at(part, shell.points[shell.sides[shell.uses % 2 == 1]], reason)
    if shell.volume < 0:
        return part.flipped(), shell.flipped(), int(np.sum(~flips))
    return part, shell, int(flips.sum())


def _is_inside(part: Skin, solids: list[Skin]) -> bool:
    centres = part.facets[part.samples(50)].mean(axis=1)
    inside = np.zeros(len(centres), bool)
    for solid in solids:
        if np.all((centres >= solid.points.min(0)) & (centres <= solid.points.max(0)), 1).any():
            inside |= np.array(solid.manifold().winding_number(centres)) != 0
    return bool(inside.mean() > 0.9)


def _flush(skin: Skin, axis: int) -> Skin:
    """With the border's points that lap over a plane through the origin moved into it."""
    points, ends = skin.points.copy(), np.unique(skin.border)
    lap = min(abs(points[:, axis].min()), abs(points[:, axis].max()))
    if lap < WIDEST_GAP / 10 * skin.size:
        points[ends[abs(points[ends, axis]) <= lap], axis] = 0
    return Skin(points, skin.triangles)


def _is_half(skin: Skin, axis: int, intent: Intent) -> bool:
    """Whether a skin ends at a plane through the origin, and is open along it as a hull is."""
    across, slack = skin.points[:, axis], ROUNDING * skin.size
    if intent.up[axis] or min(abs(across.min()), abs(across.max())) > slack:
        return False
    cut = skin.border[np.all(abs(across[skin.border]) < slack, axis=1)]
    extent = np.ptp(skin.points, axis=0)
    length = np.delete(extent * (intent.up == 0), axis).max()
    is_wide_open = len(cut) > 1 and np.ptp(skin.points[cut.ravel()], axis=0).max() > 0.1 * length
    # A ship that starts at an open transom is far longer than the opening is wide.
    return bool(is_wide_open and slack < extent[axis] < 1.25 * length)


def _without_lid(skin: Skin, intent: Intent, findings: Findings) -> Skin:
    """A mesh for potential flow may have a lid on its waterplane, which is no deck."""
    heights = skin.points @ intent.up
    top = heights > heights.max() - ROUNDING * skin.size
    lid = top[skin.triangles].all(axis=1)
    is_wetted = intent.wetted and intent.is_waterline(heights[top], np.ptp(heights))
    if not (intent.freeboard or is_wetted) or intent.freeboard == 0 or lid.all() or not lid.any():
        return skin
    findings.repaired("took the lid off its waterplane")
    return skin.only(~lid)


def _area(skin: Skin) -> float:
    return float(skin.areas.sum())
