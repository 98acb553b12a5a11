"""One solid from closed parts that touch or overlap."""

import manifold3d
import numpy as np

from fefloat.geometry.findings import Findings, counted
from fefloat.geometry.skin import Skin, without_slivers

TOUCH = 3e-5
"""The gap, as a share of the size, up to which two parts touch."""
SLOT = 1.5e-3
"""The same for faces that lie against each other, such as two facet models of one cylinder."""


def united(parts: list[Skin], findings: Findings, tell: bool = True) -> Skin:
    """The outer skin of outward parts. With `tell`, their overlap counts as a repair."""
    if len(parts) == 1:
        return parts[0]
    size = Skin.joined(parts).size
    skin = _union(parts, TOUCH * size)
    united_volume = skin.volume
    if slot := _widest_slot(skin, SLOT * size):
        filled = _union(parts, 1.5 * slot)
        what = f"filled the slots of up to {slot:.2g} m between its parts"
        findings.repaired(what, filled.volume - skin.volume, size)
        skin = filled
    pieces = len(skin.manifold().decompose())
    if pieces == len(parts):
        skin = Skin.joined(parts)
    elif tell:
        change = united_volume - sum(part.volume for part in parts)
        change *= abs(change) > 1e-5 * skin.volume
        findings.repaired(f"united {len(parts)} parts that touch or overlap", change, size)
    if pieces > 1:
        findings.repaired(f"kept {counted(pieces, 'separate part')} as one rigid body")
    return skin


def _union(parts: list[Skin], gap: float) -> Skin:
    """The parts swell until they bridge a gap, and their union shrinks again."""
    swollen = [part.inflated(gap / 2).manifold() for part in parts]
    union = manifold3d.Manifold.batch_boolean(swollen, manifold3d.OpType.Add)
    pieces = union.decompose()
    shells = [piece for piece in pieces if piece.volume() > 0]
    if len(shells) < len(pieces):  # Sealed pockets belong to the body.
        union = manifold3d.Manifold.batch_boolean(shells, manifold3d.OpType.Add)
    return Skin.of(without_slivers(union.as_original(), gap)).inflated(-gap / 2)


def _widest_slot(skin: Skin, limit: float) -> float:
    """Among the gaps below `limit` between opposed faces, if these have any area to speak of."""
    picked = skin.samples(20_000)
    normals, origins = skin.normals[picked], skin.points[skin.triangles[picked]].mean(axis=1)
    hits, gaps, _ = skin.tree.intersect_ray_first(
        skin.points, skin.triangles, origins + 1e-5 * limit * normals, normals
    )
    is_slot = (hits >= 0) & (gaps < limit) & (np.vecdot(normals, skin.normals[hits]) < -0.97)
    is_notable = skin.areas[picked][is_slot].sum() > 10 * limit**2
    return float(gaps[is_slot].max()) if is_notable else 0.0


def uncrossed(part: Skin, findings: Findings) -> Skin:
    """A closed part without the faces that it has inside itself."""
    picked = part.samples(5000)
    outside = part.points[part.triangles[picked]].mean(axis=1)
    outside += TOUCH / 10 * part.size * part.normals[picked]
    if np.mean(np.array(part.manifold().winding_number(outside)) != 0) < 1e-3:
        return part
    from igl.copyleft import cgal

    outer = Skin(*cgal.outer_hull(part.points, part.triangles)[:2])
    what = "dropped the faces that lie inside a surface that crosses itself"
    findings.repaired(what, outer.volume - part.volume, part.size)
    return outer
