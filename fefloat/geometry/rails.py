"""A hull in a mesh that ends at the water's surface: its wet part, and the rails of its nodes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.solid import area_vectors


@dataclass(frozen=True)
class Rails:
    """In the tank's axes as the mesh was made. A hull that lies under water has no `nodes`."""

    wetted: Floats
    """The `wet_moments` about the body's origin, with its mirror images."""
    nodes: Ints
    """All on the hull, in rising order."""
    levers: Floats
    """From the body's origin to each."""
    facets: Ints
    """These and the following count in `nodes`."""
    waterline: Ints
    """Its pieces: the ends and the middle of each edge in 3D, and single nodes in 2D."""
    senses: Floats
    """For each piece, the sign that makes its direction × the way up point into the water."""
    rises: Floats
    """Of the waterline, from below zero to above it."""
    shifts: Floats
    """Of each node for each of those rises, shaped (rises, nodes, dim)."""
    reach: Floats
    """The lowest and the highest that each node can shift before its skin turns level."""

    @classmethod
    def sunk(cls, wetted: Floats) -> Self:
        """Those of a hull that has no waterline."""
        numbers, values = np.zeros(0, np.int64), np.zeros(0)
        return cls(wetted, numbers, values, numbers, numbers, values, values, values, values)


def wet_moments(points: Floats, areas: Floats) -> Floats:
    """∫ n_i ξ_j ξ_k by a rule on a skin, where n points into the water and ξ = (x, y, z, 1).

    Still water's load on that skin and its energy follow from them, in any pose.
    """
    places = np.column_stack([points, np.ones(len(points))])
    return (areas.T @ (places[:, :, None] * places[:, None]).reshape(-1, 16)).reshape(3, 4, 4)


def flat_moments(facets: Floats) -> Floats:
    """The same, exactly, for flat facets."""
    corners = facets.shape[1]
    areas = area_vectors(facets) / (corners * (corners + 1))
    of_corners = wet_moments(facets.reshape(-1, 3), areas.repeat(corners, axis=0))
    return of_corners + wet_moments(facets.mean(axis=1), corners**2 * areas)
