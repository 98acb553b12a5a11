"""The facets of the hulls that the stream goes on through."""

import numpy as np

from fefloat.arrays import Ints
from fefloat.flow.fields import Fields
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.transoms import lie_on


def transom_facets(fields: Fields) -> Ints:
    """Of all bodies, on the mesh as it is made."""
    grid, found = fields.grid, []
    for number, hull in enumerate(fields.model.hulls):
        facets, at = grid.patches[name := body_patch(number)], fields.motion.placements[name]
        corners = (grid.x[grid.nodes_on(facets)[:, : grid.dim]] - at.origin) @ at.frame
        found.append(facets[lie_on(corners, hull.transom)])
    return np.concatenate(found)
