"""One solid from closed parts that touch or overlap."""

import manifold3d
import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.findings import Findings, counted
from fefloat.geometry.skin import Skin, without_slivers

TOUCH = 3e-5
"""The gap, as a share of the size, up to which two parts touch."""
SLOT = 1.5e-3
"""The same for faces that lie against each other, such as two facet models of one cylinder."""
SHRINKAGE = 3e-4
"""The most of its volume that a hull may lose with its slivers."""


def united(parts: list[Skin], findings: Findings, tell: bool = True) -> Skin:
    """The outer skin of outward parts. With `tell`, their overlap counts as a repair."""
    if len(parts) == 1:
        return parts[0]
    size = Skin.joined(parts).size
    skin = _union(parts, TOUCH * size)
    united_volume = skin.volume
    if slot := _widest_slot(skin, SLOT * size):
        if filled := _without_slots(parts, skin, size):
            what = f"filled the slots of up to {slot:.2g} m between its parts"
            findings.mended(what, filled.volume - skin.volume, size)
            skin = filled
        else:
            findings.warnings.append(
                f"has slots of up to {slot:.2g} m between its parts, which cannot be filled "
                "without changing its shape, and need many cells. Let those parts overlap."
            )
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


def _without_slots(parts: list[Skin], plain: Skin, size: float) -> Skin | None:
    """Their union with its slots filled, unless each way to that spoils the `plain` one."""

    def is_sound(skin: Skin) -> bool:
        is_whole = skin.volume > (1 - SHRINKAGE) * plain.volume
        return is_whole and _folded(skin) < _folded(plain) + (SLOT * size) ** 2

    whole = Skin.joined(parts)
    stretched = [_stretched(part, whole, SLOT * size) for part in parts]
    if is_sound(skin := _union(stretched, TOUCH * size)):
        parts, plain = stretched, skin
    if not (slot := _widest_slot(plain, SLOT * size)):
        return plain
    tried = (_union(parts, 1.5 * slot, sliver * slot) for sliver in (1.5, 0.3, 0.03))
    return next(filter(is_sound, tried), None)


def _folded(skin: Skin) -> float:
    """The area of the triangles that lie back on their neighbours."""
    return float(skin.areas[skin.pairs[skin.cosines < -0.9] // 3].min(axis=1).sum())


def _stretched(part: Skin, whole: Skin, limit: float) -> Skin:
    """With each face that lies wholly against another pushed into it, as a short brace's end is."""
    inner = 0.98 * part.facets + 0.02 * part.facets.mean(axis=1, keepdims=True)
    gaps = _gaps(whole, inner.reshape(-1, 3), part.normals.repeat(3, axis=0), limit).reshape(-1, 3)
    if not (is_facing := gaps.all(axis=1)).any():
        return part
    moved = Skin(part.points, part.triangles[is_facing]).inflated(1.5 * gaps[is_facing].max())
    return Skin(moved.points, part.triangles)


def _union(parts: list[Skin], gap: float, sliver: float = 0.0) -> Skin:
    """The parts swell until they bridge a gap, and their union shrinks again."""
    swollen = [part.inflated(gap / 2).manifold() for part in parts]
    union = manifold3d.Manifold.batch_boolean(swollen, manifold3d.OpType.Add)
    pieces = union.decompose()
    shells = [piece for piece in pieces if piece.volume() > 0]
    if len(shells) < len(pieces):  # Sealed pockets belong to the body.
        union = manifold3d.Manifold.batch_boolean(shells, manifold3d.OpType.Add)
    return Skin.of(without_slivers(union.as_original(), sliver or gap)).inflated(-gap / 2)


def _widest_slot(skin: Skin, limit: float) -> float:
    """Among the gaps below `limit` between opposed faces, if these have any area to speak of."""
    picked = skin.samples(20_000)
    gaps = _gaps(skin, skin.facets[picked].mean(axis=1), skin.normals[picked], limit)
    return float(gaps.max()) if skin.areas[picked][gaps > 0].sum() > 10 * limit**2 else 0.0


def _gaps(skin: Skin, origins: Floats, normals: Floats, limit: float) -> Floats:
    """From points on faces to the opposed faces within `limit`, and zero where there is none."""
    hits, gaps = skin.tree.first_hits(origins + 1e-5 * limit * normals, normals)
    is_slot = (hits >= 0) & (gaps < limit) & (np.vecdot(normals, skin.normals[hits]) < -0.97)
    return np.where(is_slot, gaps, 0.0)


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
    change = outer.volume - part.volume  # A gain shows that some of it was inside out.
    (findings.mended if change > 0 else findings.repaired)(what, change, part.size)
    return outer
