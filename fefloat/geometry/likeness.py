"""A body as a few triangles, for pictures."""

import manifold3d
import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.skin import Skin, loops
from fefloat.geometry.solid import Solid

_DETAIL = 5e-3
"""As a share of the body's length."""


def likeness(solid: Solid) -> Floats:
    """The corners of each triangle, in the body's axes: of its skin, or in 2D of its area."""
    points = solid.points / solid.length
    if solid.dim == 3:
        light = Skin(points, solid.skin).manifold().simplify(_DETAIL).refine_to_length(0.2)
        return solid.length * Skin.of(light).facets.reshape(-1, 3)
    outline = manifold3d.CrossSection([points[ring, :2] for ring in loops(solid.skin)])
    rings = outline.simplify(_DETAIL).to_polygons() or outline.to_polygons()  # A plate may vanish.
    corners = np.concatenate(rings)[np.ravel(manifold3d.triangulate(rings))]
    return solid.length * np.pad(corners, ((0, 0), (0, 1)))
