"""Specks of a surface mesh: edges far shorter than those around them, which make flat cells."""

import numpy as np

from fefloat.arrays import Flags, Ints
from fefloat.geometry.skin import Skin, edge_lengths
from fefloat.geometry.solid import area_vectors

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
