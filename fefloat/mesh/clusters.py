"""The vertices that lie close together, across thin cells."""

import numpy as np

from fefloat.arrays import Ints
from fefloat.geometry.meshdata import EDGES, MeshData

SHORT = 0.3
"""An edge below this share of its cell's longest ties its ends."""
LARGEST = 30
"""Beyond it, factoring the blocks of a cluster costs more than it saves."""


def clusters_of(data: MeshData) -> Ints:
    """A label for each point. The shortest edges tie their ends first, until a cluster is full."""
    corners, is_near = data.cells[:, : data.dim + 1], np.zeros(len(data.points), bool)
    is_near[corners[np.concatenate(list(data.layers.values()))]] = True
    ends = corners[is_near[corners].any(axis=1)][:, EDGES[data.dim]]
    lengths = np.linalg.norm(np.diff(data.points[ends], axis=2)[:, :, 0], axis=2)
    is_short = lengths < SHORT * lengths.max(axis=1, keepdims=True)
    ties, first = np.unique(np.sort(ends[is_short]) @ [len(is_near), 1], return_index=True)
    ties = ties[np.argsort(lengths[is_short][first], kind="stable")]

    labels, members = list(range(len(is_near))), dict[int, list[int]]()
    for tie in ties.tolist():
        kept, joining = (labels[end] for end in divmod(tie, len(is_near)))
        both = members.get(kept, [kept]), members.get(joining, [joining])
        if kept != joining and sum(map(len, both)) <= LARGEST:
            members[kept] = both[0] + both[1]
            for point in both[1]:
                labels[point] = kept
    return np.array(labels)
