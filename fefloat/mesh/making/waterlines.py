"""A cut along each waterline whose cells are large for its hull's draft.

The flow has a corner there, which one cell over the whole draft would miss by a few percent of the
added mass.
"""

from typing import Any

import numpy as np

from fefloat.geometry.meshdata import SURFACE, body_patch
from fefloat.geometry.skin import edge_lengths
from fefloat.mesh.making.slicing import sliced
from fefloat.mesh.making.splitting import Cells, edge_ends, edge_keys
from fefloat.mesh.sizes.plan import Plan

LARGE = 0.35
"""As a share of the root of the displacement per length of waterline."""


def cut_at_waterlines(cells: Cells, plan: Plan[Any]) -> Cells:
    """Half way along each edge that leaves it, so that every node of the top stays one."""
    is_foot, level = np.zeros(len(cells.points), bool), float(plan.high[-1])
    for body, (shape, pose) in enumerate(zip(plan.shapes, plan.poses, strict=True)):
        edges = edge_ends(np.unique(edge_keys(cells.patches[body_patch(body)])))
        on_top = np.isin(edges, cells.patches[SURFACE])
        if on_top.any() and (length := shape.solid.waterline(pose, level)):
            sizes = edge_lengths(cells.points, edges[on_top.any(axis=1)])
            depth = (shape.solid.below(pose, level)[0] / length) ** 0.5
            is_foot[edges[on_top]] |= np.median(sizes) * plan.sizes.refine > LARGE * depth
    if not is_foot.any():
        return cells
    return sliced(cells, is_foot, lambda rays: np.full((len(rays), 1), 0.5))[0]
