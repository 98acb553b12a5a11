"""Close the seams of a surface whose faces were saved apart."""

import numpy as np
from scipy.spatial import KDTree

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.findings import Findings, counted
from fefloat.geometry.repair.parts import untangled
from fefloat.geometry.skin import Skin, components, edge_lengths, row_labels

ROUNDING = 2e-5
"""What a file's digits may put a point off by, as a share of the size."""
CHORD_GAP = 0.12
"""Panels that cut one curve into different chords part by at most this share of an edge."""
WIDEST_GAP = 0.01
"""As a share of the size."""


def sewn(skin: Skin, findings: Findings) -> Skin:
    """A welded skin with each triangle once, and with no crack between its triangles."""
    open_edges = len(skin.border)
    for share in (ROUNDING / 2, 10 * ROUNDING):
        skin = _weld_border(skin, share * skin.size, _each_point(skin))
    welded = open_edges - len(skin.border)
    skin = without_doubles(skin, findings)
    open_edges, volume = len(skin.border), _fanned_volume(skin)
    for mend, share, labels in (
        (_split_border, ROUNDING, _each_point),
        (_weld_border, WIDEST_GAP, _facing_rims),
        (_split_border, WIDEST_GAP, _facing_rims),
    ):
        if len(skin.border):
            skin = untangled(mend(skin, share * skin.size, labels(skin)))
    if closed := welded + max(open_edges - len(skin.border), 0):
        change = _fanned_volume(skin) - volume
        findings.mended(f"closed the cracks along {counted(closed, 'edge')}", change, skin.size)
    return skin


def without_doubles(skin: Skin, findings: Findings) -> Skin:
    """One of each set of triangles with the same corners. If it is a fin, that shows later."""
    first = np.unique(row_labels(np.sort(skin.triangles)), return_index=True)[1]
    if doubles := len(skin.triangles) - len(first):
        findings.repaired(f"dropped {counted(doubles, 'doubled or back-to-back triangle')}")
    return skin.only(np.sort(first)) if doubles else skin


def _each_point(skin: Skin) -> Ints:
    return np.arange(len(skin.points))


def _weld_border(skin: Skin, gap: float, labels: Ints) -> Skin:
    """Merge border points of different `labels` that are far nearer than their edges are long."""
    ends = np.unique(skin.border)
    if len(ends := ends[labels[ends] >= 0]) < 2:
        return skin
    shortest = np.full(len(skin.points), np.inf)
    np.minimum.at(shortest, skin.border, edge_lengths(skin.points, skin.border)[:, None])
    reach = np.clip(CHORD_GAP * shortest[ends], ROUNDING / 2 * skin.size, gap)
    tree = KDTree(skin.points[ends])
    distances, near = tree.query(tree.data, k=min(6, len(ends)), distance_upper_bound=gap)
    first, rank = np.nonzero(distances <= reach[:, None])
    second = near[first, rank]
    links = np.column_stack([ends[first], ends[second]])[distances[first, rank] <= reach[second]]
    links = links[labels[links[:, 0]] != labels[links[:, 1]]]
    return skin.merged(components(len(skin.points), links)) if len(links) else skin


def _split_border(skin: Skin, gap: float, labels: Ints) -> Skin:
    """Let each border edge take in the border points of other `labels` that lie along it."""
    ends, sides = np.unique(skin.border), np.flatnonzero(skin.uses == 1)
    if not len(ends := ends[labels[ends] >= 0]):
        return skin
    point, edge, shares = _along_border(skin, skin.points[ends], gap)
    point, own = ends[point], labels[skin.border[edge]]
    fits = np.all(skin.triangles[sides[edge] // 3] != point[:, None], axis=1)
    fitting = np.flatnonzero(fits & np.any((labels[point, None] != own) & (own >= 0), axis=1))
    nearest = fitting[np.unique(point[fitting], return_index=True)[1]]
    nearest = nearest[~_is_beyond_a_strip(skin, point[nearest], edge[nearest], shares[nearest])]
    return _with_points(skin, sides[edge[nearest]], point[nearest], shares[nearest])


def _is_beyond_a_strip(skin: Skin, points: Ints, edges: Ints, shares: Floats) -> Flags:
    """Whether another border edge lies far nearer to each point's foot on an edge than it does."""
    if not len(points):
        return np.zeros(0, bool)
    starts, stops = skin.points[skin.border[edges].T]
    feet = starts + shares[:, None] * (stops - starts)
    misses = np.linalg.norm(feet - skin.points[points], axis=1)
    foot, other, along = _along_border(skin, feet, misses.max())
    starts, stops = skin.points[skin.border[other].T]
    apart = np.linalg.norm(starts + along[:, None] * (stops - starts) - feet[foot], axis=1)
    is_between = (other != edges[foot]) & (apart < misses[foot] / 2 - ROUNDING * skin.size)
    is_between &= np.all(skin.border[other] != points[foot, None], axis=1)
    return np.isin(np.arange(len(points)), foot[is_between])


def _facing_rims(skin: Skin) -> Ints:
    """For each point, the number of its border if that and another run side by side, or else −1.

    Two holes that merely lie near each other are no crack.
    """
    borders = np.full(len(skin.points), -1)
    if not len(skin.border):
        return borders
    rings = components(len(skin.points), skin.border)[skin.border[:, 0]]
    patches = skin.patches()[np.flatnonzero(skin.uses == 1) // 3]
    of_edges, lengths = (
        row_labels(np.column_stack([rings, patches])),
        edge_lengths(skin.points, skin.border),
    )
    middles = skin.points[skin.border].mean(axis=1)
    own, other, _ = _along_border(skin, middles, WIDEST_GAP * skin.size)
    along = np.diff(skin.points[skin.border], axis=1)[:, 0] / lengths[:, None]
    beside = (of_edges[own] != of_edges[other]) & (abs(np.vecdot(along[own], along[other])) > 0.8)
    own, other = own[beside], other[beside]
    matched = np.bincount(of_edges, lengths * np.isin(np.arange(len(lengths)), own))
    is_crack = matched[of_edges[own]] > 0.55 * np.bincount(of_edges, lengths)[of_edges[own]]
    facing = np.isin(of_edges, of_edges[[own[is_crack], other[is_crack]]])
    borders[skin.border[facing]] = of_edges[facing, None]
    return borders


def _along_border(skin: Skin, points: Floats, gap: float) -> tuple[Ints, Ints, Floats]:
    """Each point that lies along a border edge, that edge, and how far along. Nearest first."""
    (starts, stops), lengths = skin.points[skin.border.T], edge_lengths(skin.points, skin.border)
    found = KDTree(points).query_ball_point((starts + stops) / 2, lengths / 2)
    edge = np.repeat(np.arange(len(found)), [len(row) for row in found])
    point = np.concatenate(found).astype(np.int64)
    arms, along = points[point] - starts[edge], (stops - starts)[edge]
    shares = np.vecdot(arms, along) / lengths[edge] ** 2
    misses = np.linalg.norm(arms - shares[:, None] * along, axis=1)
    near = np.flatnonzero(misses < np.minimum(gap, CHORD_GAP * lengths[edge]))
    near = near[np.argsort(misses[near], kind="stable")]
    return point[near], edge[near], shares[near]


def _with_points(skin: Skin, sides: Ints, points: Ints, shares: Floats) -> Skin:
    """Put points into sides, at shares of their length. Those triangles become fans."""
    if not len(sides):
        return skin
    split = np.unique(sides // 3)
    corners = (3 * split[:, None] + np.arange(3)).ravel()
    places = np.concatenate([corners, sides + shares])
    order = np.argsort(places, kind="stable")
    ring = np.concatenate([skin.triangles.ravel()[corners], points])[order]
    fan = np.searchsorted(split, places[order] // 3)
    following = np.roll(ring, -1)
    following[fan != np.append(fan[1:], -1)] = skin.triangles[split, 0]
    fans = np.column_stack([ring, following, len(skin.points) + fan])
    return Skin(
        np.concatenate([skin.points, skin.points[skin.triangles[split]].mean(axis=1)]),
        np.concatenate([np.delete(skin.triangles, split, axis=0), fans]),
    )


def _fanned_volume(skin: Skin) -> float:
    """The volume of the cones from the middle to all triangles, whichever way they face."""
    arms = skin.points[skin.triangles[:, 0]] - (skin.points.min(0) + skin.points.max(0)) / 2
    return float(skin.areas @ abs(np.einsum("fi,fi->f", skin.normals, arms))) / 3
