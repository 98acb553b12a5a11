"""Surfaces inside a mesh of tetrahedra. VTK takes longer to import than a short run."""

import numpy as np

from fefloat.arrays import Floats, Ints

_TRIANGLES = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}
"""By the number of negative corners, which come first: the edges that each triangle spans."""


def contour(cells: Ints, levels: Floats, values: Floats) -> tuple[Floats, Ints]:
    """Where `levels` at the points is zero: the `values` there, and the triangles between."""
    counts = sum((levels < 0)[corner].view(np.int8) for corner in cells.T)
    edges = []
    for count, triangles in _TRIANGLES.items():
        cut = cells[counts == count]
        ordered = np.take_along_axis(cut, np.argsort(levels[cut], axis=1), axis=1)
        edges.append(ordered[:, np.array(triangles)].reshape(-1, 2))
    keys, corners = np.unique(np.concatenate(edges) @ [len(levels), 1], return_inverse=True)
    below, above = np.divmod(keys, len(levels))
    shares = (levels[below] / (levels[below] - levels[above]))[:, None]
    return (1 - shares) * values[below] + shares * values[above], corners.reshape(-1, 3)


def hull(cells: Ints, on_body: Floats) -> Ints:
    """The facets that only one cell has, and whose corners all lie on bodies."""
    near = cells[sum((on_body > 0)[corner].view(np.int8) for corner in cells.T) >= 3]
    facets = near[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]].reshape(-1, 3)
    is_on = sum((on_body > 0)[corner].view(np.int8) for corner in facets.T) == 3
    facets = np.sort(facets[is_on]).astype(np.int64)
    keys = facets @ len(on_body) ** np.arange(3)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return facets[first[counts == 1]]
