"""Specks of a surface mesh: edges far shorter than those around them, which make flat cells."""

from dataclasses import replace

import numpy as np

from fefloat.arrays import Flags, Ints
from fefloat.geometry.skin import Skin, edge_lengths
from fefloat.geometry.solid import area_vectors
from fefloat.mesh.making.splitting import Cells, edge_ends, edge_keys
from fefloat.mesh.sizes.field import Cloud, SizeField

SPECK = 0.15
"""As a share of the mean edge at either end. Sizes that are graded never come near it."""
_LEAST_COSINE = 0.9
"""Of the turn that a triangle may take when its corner moves."""


def collapsed(skin: Skin, lines: Ints, is_corner: Flags) -> Ints:
    """For each point, itself or the other end of its speck.

    Corners stay, and a point of a line moves only along it. So a plate keeps its thickness.
    """
    count, (starts, ends) = len(skin.points), skin.sides.T
    lengths, targets = edge_lengths(skin.points, skin.sides), np.arange(count)
    around = np.bincount(starts, lengths, count) / np.bincount(starts, minlength=count).clip(1)
    specks = np.flatnonzero(lengths < SPECK * np.minimum(around[starts], around[ends]))
    along, is_taken = set(map(frozenset, lines.tolist())), np.zeros(count, bool)
    for speck in skin.sides[specks[np.argsort(lengths[specks], kind="stable")]]:
        for gone, kept in (speck, speck[::-1]):
            may_move = not is_corner[gone] and (gone not in lines or {gone, kept} in along)
            if may_move and not is_taken[speck].any() and _stays_sound(skin, gone, kept):
                targets[gone] = kept
                is_taken[_fan(skin, gone)] = True
    return targets


def without_seal_specks(cells: Cells, field: SizeField) -> Cells:
    """A section without the short sides that a seal has across its gap."""
    if not (seals := field.plan.all_seals):
        return cells
    near = Cloud(np.concatenate(seals))
    while True:
        sides = np.concatenate(list(cells.patches.values()))
        middles, lengths = cells.points[sides].mean(axis=1), edge_lengths(cells.points, sides)
        sizes = field(middles)
        is_speck = (lengths < 2 * SPECK * sizes) & (near.nearest(middles)[0] < sizes)
        specks = sides[is_speck][np.argsort(lengths[is_speck], kind="stable")]
        trials = (_merged(cells, *_straighter_first(cells, sides, ends)) for ends in specks)
        if not (merged := next(filter(None, trials), None)):
            return cells
        cells = merged


def _straighter_first(cells: Cells, sides: Ints, ends: Ints) -> Ints:
    """So that a corner stays."""
    ways = [cells.points[sides[(sides == end).any(axis=1)]] - cells.points[end] for end in ends]
    turns = [abs(np.angle(-np.divide(*(way.sum(axis=1)[:2] @ [1, 1j])))) for way in ways]
    return np.asarray(ends[np.argsort(np.round(turns, 6), kind="stable")])


def _merged(cells: Cells, gone: int, kept: int) -> Cells | None:
    """None if that would turn a cell over."""

    def moved(simplices: Ints) -> tuple[Ints, Flags]:
        is_left = ~((simplices == gone).any(axis=1) & (simplices == kept).any(axis=1))
        new = np.where(simplices == gone, kept, simplices)[is_left]
        return new - (new > gone), is_left

    (corners, is_left), (curved, is_curved) = moved(cells.corners), moved(edge_ends(cells.curved))
    keys, first = np.unique(edge_keys(curved), return_index=True)
    merged = replace(
        cells,
        points=np.delete(cells.points, gone, axis=0),
        corners=corners,
        patches={name: moved(facets)[0] for name, facets in cells.patches.items()},
        curved=keys,
        sags=cells.sags[is_curved][first],
    )
    return merged if np.all(merged.volumes / cells.volumes[is_left] > SPECK) else None


def _fan(skin: Skin, point: int) -> Ints:
    return np.asarray(skin.triangles[(skin.triangles == point).any(axis=1)])


def _stays_sound(skin: Skin, gone: int, kept: int) -> bool:
    """Whether the move neither pinches the skin nor turns a triangle far."""
    fan = _fan(skin, gone)
    left = fan[(fan != kept).all(axis=1)]
    if len(np.intersect1d(fan, _fan(skin, kept))) != 2 + len(fan) - len(left):
        return False
    old, new = (area_vectors(skin.points[np.where(left == gone, at, left)]) for at in (gone, kept))
    sizes = np.linalg.norm(old, axis=1) * np.linalg.norm(new, axis=1)
    return bool(np.all((old * new).sum(axis=1) > _LEAST_COSINE * sizes))
