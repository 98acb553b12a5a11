"""A hull in a mesh that ends at the water's surface: its wet part, and the rails of its nodes."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.solid import area_vectors


@dataclass(frozen=True)
class Rails:
    """In the tank's axes as the mesh was made. A hull that lies under water has no nodes.

    The nodes are the hull's before any thin cells were made. The mesh's own points follow them.
    """

    wetted: Floats
    """The `wet_moments` about the body's origin, with its mirror images."""
    levers: Floats
    """From the body's origin to each node."""
    facets: Ints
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
    points: Ints
    """The mesh's point at each node of the waterline, in the order of their numbers."""
    guides: Ints
    """The mesh's points at the other nodes of the cells that were cut into thin ones."""
    ties: Ints
    """Pairs of a point of the mesh and what it follows: a node, or after those a guide."""
    weights: Floats
    """Of each tie."""

    @classmethod
    def sunk(cls, wetted: Floats) -> Self:
        """Those of a hull that has no waterline."""
        none: Any = np.zeros(0)
        return cls(wetted, *(len(fields(cls)) - 1) * [none])

    @property
    def slides(self) -> bool:
        """Whether the hull has a waterline."""
        return bool(len(self.waterline))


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
