"""One solid from closed parts that touch or overlap."""

import manifold3d
import numpy as np

from fefloat.geometry.findings import Findings, counted
from fefloat.geometry.skin import Skin, without_slivers

TOUCH = 3e-5
"""The gap, as a share of the size, up to which two parts touch."""


def united(parts: list[Skin], findings: Findings, tell: bool = True) -> Skin:
    """The outer skin of outward parts. With `tell`, their overlap counts as a repair."""
    if len(parts) == 1:
        return parts[0]
    size = Skin.joined(parts).size
    # Rounding leaves hairline gaps between faces that touch. Swollen parts close them.
    swollen = [part.inflated(TOUCH * size / 2).manifold() for part in parts]
    union = manifold3d.Manifold.batch_boolean(swollen, manifold3d.OpType.Add)
    shells = [shell for shell in union.decompose() if shell.volume() > 0]
    if len(shells) < len(union.decompose()):  # Sealed pockets belong to the body.
        union = manifold3d.Manifold.batch_boolean(shells, manifold3d.OpType.Add)
    union = without_slivers(union.as_original(), TOUCH * size)
    skin, pieces = Skin.of(union).inflated(-TOUCH * size / 2), len(union.decompose())
    if pieces == len(parts):
        skin = Skin.joined(parts)
    elif tell:
        change = skin.volume - sum(part.volume for part in parts)
        change *= abs(change) > 1e-5 * skin.volume
        findings.repaired(f"united {len(parts)} parts that touch or overlap", change, size)
    if pieces > 1:
        findings.repaired(f"kept {counted(pieces, 'separate part')} as one rigid body")
    return skin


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
