"""Integrals over the facets of a mesh's boundary, which may be of second order."""

import basix
import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.solid import Moments

DEGREE = {2: 30, 3: 8}
"""Of the rule for hydrostatic pressure, which has a kink at the waterline."""


def quadrature(facets: Floats, dim: int) -> tuple[Floats, Floats]:
    """Points on facets, whose nodes are in DOLFINx's order, and the area vector of each."""
    cell = (basix.CellType.interval, basix.CellType.triangle)[dim - 2]
    order = 1 if facets.shape[1] == dim else 2
    element = basix.create_element(basix.ElementFamily.P, cell, order)
    places, weights = basix.make_quadrature(cell, DEGREE[dim])
    table = np.asarray(element.tabulate(1, np.asarray(places)))[..., 0]
    points, *tangents = (table[:, None] @ facets).reshape(dim, -1, 3)
    areas = np.cross(tangents[0], tangents[1] if dim == 3 else [0.0, 0.0, 1.0])
    return points, areas * np.tile(weights, len(facets))[:, None]


def displacement(points: Floats, areas: Floats, dim: int, level: float) -> tuple[float, Floats]:
    """The volume under a level and its centroid, from a rule on a hull or on half of one."""
    depths = np.minimum(points[:, dim - 1] - level, 0)
    columns = depths * areas[:, dim - 1]
    volume = float(columns.sum())
    middles = points - np.outer(depths / 2, np.eye(3)[dim - 1])
    return volume, columns @ middles / (volume or 1)


def moments(points: Floats, areas: Floats, dim: int) -> Moments:
    """Those of what a closed hull encloses, from a rule on it."""
    arms = points - points.mean(axis=0)
    cones = np.einsum("ij,ij->i", arms, areas)
    volume = float(cones.sum()) / dim
    offset = cones @ arms / ((dim + 1) * volume)
    second = (cones * arms.T) @ arms / (dim + 2) - volume * np.outer(offset, offset)
    return Moments(volume, points.mean(axis=0) + offset, second)
