"""Sort a surface's triangles into parts, each a single sheet that faces one way."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.findings import Findings, SurfaceError, counted, place
from fefloat.geometry.skin import Skin, components, row_labels

NEGLIGIBLE_SHEET = 0.01
"""The share of the whole area up to which a sheet in the open is a flaw, and not a plate."""
_RAYS = 64


def parts_of(skin: Skin, findings: Findings) -> list[Skin]:
    """Where three or more faces meet in an edge, inner faces and fins are dropped."""
    whole, parts = skin, []
    while True:
        patches = skin.patches()
        is_open = np.bincount(patches, _unpaired(skin, patches).reshape(-1, 3).any(axis=1)) > 0
        stray = _strays(skin, patches, is_open, whole, findings)
        done = ~is_open[patches] if stray.any() or not is_open.all() else is_open[patches]
        if done.any():
            parts += skin.only(done).split(np.unique(patches[done], return_inverse=True)[1])
        if np.all(done | stray):
            return parts
        skin = skin.only(~(done | stray))


def untangled(skin: Skin) -> Skin:
    """Where faces lap, sewing folds slivers over. Without those, it has small holes instead."""
    least = (1 - NEGLIGIBLE_SHEET) * skin.areas.sum()
    while (fewer := _untwisted(_unbranched(skin))) is not skin and fewer.areas.sum() > least:
        skin = fewer
    return skin


def _unbranched(skin: Skin) -> Skin:
    """Without the smallest triangle at each edge where a sheet runs into itself."""
    shared = np.flatnonzero(skin.uses > 2)
    shared = shared[np.argsort(skin.areas[shared // 3], kind="stable")]
    keys = skin.edges[shared] * np.int64(len(skin.triangles)) + skin.patches()[shared // 3]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return _without(skin, shared[first[counts > 2]] // 3)


def _without(skin: Skin, triangles: Ints) -> Skin:
    kept = np.delete(np.arange(len(skin.triangles)), triangles)
    return skin.only(kept) if len(triangles) else skin


def _untwisted(skin: Skin) -> Skin:
    """Without the smallest triangles that leave a sheet only one side."""
    own, twins = _twin_labels(skin, skin.pairs)
    if not np.any(own == twins):
        return skin
    count, pairs = len(own), skin.pairs[(own == twins)[skin.pairs[:, 0] // 3]]
    pairs = pairs[np.argsort(-skin.areas[pairs // 3].min(axis=1), kind="stable")]
    ranks = np.unique(row_labels(np.sort(pairs // 3)), return_index=True)[1]
    tree = minimum_spanning_tree(coo_array((ranks + 1, tuple(pairs[ranks].T // 3)), (count, count)))
    own, twins = _twin_labels(skin, pairs[tree.data.astype(int) - 1])
    (first, second), flips = pairs.T, own > twins
    clash = skin.sides[first, 0] == skin.sides[second, 0]
    odd = pairs[clash != (flips[first // 3] ^ flips[second // 3])] // 3
    return _without(skin, odd[np.arange(len(odd)), skin.areas[odd].argmin(axis=1)])


def _twin_labels(skin: Skin, pairs: Ints) -> Ints:
    """Each triangle has a twin that is flipped. Neighbours that agree share a label."""
    count, (first, second) = len(skin.triangles), pairs.T
    clash = skin.sides[first, 0] == skin.sides[second, 0]
    links = np.column_stack([first // 3, second // 3 + count * clash])
    links = np.concatenate([links, (links + count) % (2 * count)])
    return components(2 * count, links).reshape(2, count)


def oriented(part: Skin) -> tuple[Skin, Flags]:
    """The part with its triangles facing one way, and which of them were flipped for that."""
    count, (first, second) = len(part.triangles), part.pairs.T
    clash = part.sides[first, 0] == part.sides[second, 0]
    if not clash.any():
        return part, np.zeros(count, bool)
    labels, twins = _twin_labels(part, part.pairs)
    if labels[0] == twins[0]:
        reason = "is twisted near {place}, so that it has no inside. Mend its faces there"
        raise SurfaceError.at(part, part.points[part.sides[first[clash][:1]]], reason)
    flips = labels != labels[0]
    return part.flipped(flips), flips


def drop_sheet(sheet: Skin, whole: Skin, findings: Findings) -> None:
    """Note that a face with no thickness is left out, unless it is large and would be wet."""
    if sheet.areas.sum() > NEGLIGIBLE_SHEET * whole.areas.sum():
        reason = (
            "has a sheet with no thickness at {place}. If it is a plate, give it a thickness. "
            "If not, remove it"
        )
        raise SurfaceError.at(whole, sheet.points[sheet.border], reason)
    where = place(sheet.points.mean(axis=0), whole.size)
    findings.repaired(f"dropped a fin of {sheet.areas.sum():.2g} m² with no thickness at {where}")


def _unpaired(skin: Skin, patches: Ints) -> Flags:
    """Which sides lie on the border of their patch."""
    unpaired, shared = skin.uses == 1, np.flatnonzero(skin.uses > 2)
    keys = skin.edges[shared] * np.int64(len(patches)) + patches[shared // 3]
    _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
    unpaired[shared] = counts[inverse] % 2 == 1
    return unpaired


def _strays(skin: Skin, patches: Ints, is_open: Flags, whole: Skin, findings: Findings) -> Flags:
    """The triangles of the patches that look least like a hull wherever they meet others."""
    shared = np.flatnonzero((skin.uses > 2) & _unpaired(skin, patches))
    if not len(shared) or not is_open.all():  # Closed parts are set aside first.
        return np.zeros(len(patches), bool)
    meeting, sheets = patches[shared // 3], skin.split(patches)
    views = np.zeros((len(sheets), 2))
    for patch in np.unique(meeting):
        views[patch] = _open_sky(sheets[patch], whole)
    # A hull sees the sky from one side. An inner face sees it from neither, and a fin from both.
    rank = np.argsort(np.argsort(abs(views[:, 0] - views[:, 1]), kind="stable"))[meeting]
    least = np.full(len(skin.edges), len(sheets))
    np.minimum.at(least, skin.edges[shared], rank)
    beats_another = rank > least[skin.edges[shared]]
    is_contested = np.isin(skin.edges[shared], skin.edges[shared[beats_another]])
    strays = np.setdiff1d(meeting[is_contested], meeting[beats_another])
    inner = [patch for patch in strays if views[patch].max() < 0.5]
    for patch in np.setdiff1d(strays, inner):
        drop_sheet(sheets[patch], whole, findings)
    if inner:
        findings.repaired(f"dropped {counted(len(inner), 'inner face')}")
    return np.isin(patches, strays)


def _open_sky(sheet: Skin, whole: Skin) -> Floats:
    """The share of all directions in which each of a sheet's two sides sees past the body."""
    sheet = oriented(untangled(sheet))[0]
    picked = sheet.samples(12)
    normals = np.concatenate([sheet.normals[picked], -sheet.normals[picked]])
    origins = np.tile(sheet.facets[picked].mean(axis=1), (2, 1)) + 1e-5 * whole.size * normals
    rays = np.random.default_rng(0).normal(size=(len(origins), _RAYS, 3))
    rays *= np.sign(np.einsum("ork,ok->or", rays, normals))[..., None]
    hits = whole.tree.first_hits(np.repeat(origins, _RAYS, axis=0), rays.reshape(-1, 3))[0]
    return np.mean(hits.reshape(2, -1) < 0, axis=1)
