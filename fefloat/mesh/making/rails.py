"""The rails on which a hull's nodes slide when the waterline rises and falls.

The hull's mesh is led up and down the true skin, one small rise after another. The waterline's
vertices climb, and the others follow as springs would have them: along their face, or along their
crease. A corner stays. Searching the skin only here, and not at every step, keeps the loads smooth.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import bsr_array, eye_array, kron
from scipy.sparse.linalg import spsolve

from fefloat.arrays import Flags, Floats, Ints
from fefloat.geometry.curved import quadrature
from fefloat.geometry.meshdata import EDGES, SURFACE, MeshData, body_patch
from fefloat.geometry.rails import Rails, flat_moments, wet_moments
from fefloat.geometry.simplices import Simplices
from fefloat.geometry.skin import Skin, edge_lengths, outline_turns
from fefloat.geometry.solid import area_vectors, measured, wet_parts
from fefloat.geometry.springs import stiffness
from fefloat.mesh.making.lineage import ties_of
from fefloat.mesh.making.splitting import Cells
from fefloat.mesh.sizes.plan import Plan

CREASE = np.radians(35)
"""The turn of a skin from which the mesh keeps it as an edge."""
LEAST_SLOPE = 0.2
"""The sine of the flattest slope that a waterline climbs."""
FIRST_RISE, GROWTH, MOST_RISES = 0.15, 1.4, 9
"""The first is a share of the waterline's cells, or of the draft if that is less."""
_ON_A_CREASE = 0.1
"""As a share of a node's shortest edge."""


def railed(cells: Cells, coarse: MeshData, laid: Floats, plan: Plan[Any]) -> MeshData:
    """The mesh with its rails. They are led on the `coarse` one, which has no thin cells yet.

    `laid` are that one's points where they lay on the true skins.
    """
    fine, rails = cells.to_data(may_bend=True), {}
    for body, (origin, _) in enumerate(plan.poses):
        hull = fine.hull(name := body_patch(body))
        wetted = _wetted(fine, hull, plan, body)
        if plan.sizes.is_linearised or not np.isin(hull, fine.patches[SURFACE]).any():
            rails[name] = Rails.sunk(wetted)
            continue
        led = _Leader(replace(coarse, points=laid), plan, body)
        places, (pieces, senses) = coarse.points[led.nodes], _waterline(led.facets, led.on_top)
        line = fine.nearest(places[np.unique(pieces)])
        levers, ties = places - origin[: fine.dim], ties_of(cells, fine, coarse, name)
        rails[name] = Rails(wetted, levers, led.facets, pieces, senses, *led.rails(), line, *ties)
    return replace(fine, rails=rails)


def _wetted(data: MeshData, facets: Ints, plan: Plan[Any], body: int) -> Floats:
    """Of the true skin, unless the tank or a body covers some of it."""
    solid, (origin, rotation) = plan.shapes[body].solid, plan.poses[body]
    if plan.touches(body) and body not in plan.enclosed:
        rule = quadrature(data.points_3d[facets] - origin, data.dim)
        return 2 ** len(plan.mirrors) * wet_moments(*rule)
    placed = (solid.points @ rotation.T)[solid.skin]
    depths = plan.high[-1] - origin[data.dim - 1] - placed[..., data.dim - 1]
    return flat_moments(wet_parts(placed, depths))


def _waterline(facets: Ints, on_top: Flags) -> tuple[Ints, Floats]:
    """Of facets that face into the water."""
    if facets.shape[1] == 3:
        facet, end = np.nonzero(on_top[facets[:, :2]])
        return facets[facet, end, None], 2.0 * end - 1
    edges = facets[:, [[1, 2, 3], [2, 0, 4], [0, 1, 5]]].reshape(-1, 3)
    edges = edges[on_top[edges].all(axis=1)]
    return edges, -np.ones(len(edges))


class _TrueSkin:
    """Its faces, its creases and its corners."""

    def __init__(self, points: Floats, facets: Ints) -> None:
        creases = np.zeros((0, 2), np.int64)
        if facets.shape[1] == 2:
            is_corner = abs(outline_turns(points, facets)) > CREASE
        else:
            skin = Skin(points, facets)
            creases = skin.sides[skin.pairs[skin.cosines < np.cos(CREASE), 0]]
            along, leaving = _unit(np.diff(points[creases], axis=1)[:, 0]), np.zeros_like(points)
            np.add.at(leaving, creases, np.stack([along, -along], axis=1))
            counts = np.bincount(creases.ravel(), minlength=len(points))
            is_bent = np.linalg.norm(leaving, axis=1) > 2 * np.sin(CREASE / 2)
            is_corner = (counts > 2) | ((counts == 2) & is_bent)
        self.faces, self.creases = Simplices(points, facets), Simplices(points, creases)
        self.corners = Simplices(points, np.flatnonzero(is_corner)[:, None])

    def laid(self, places: Floats, on_crease: Flags, up: Floats) -> tuple[Floats, Floats]:
        """The nearest points, and at each the way up, as long as the sine of its slope."""
        _, facets, points = self.faces.nearest(places)
        normals = _unit(area_vectors(self.faces.corners(facets)))
        ascents = up - normals * (normals @ up)[:, None]
        _, creases, on_line = self.creases.nearest(places[on_crease])
        along = self.along(creases)
        points[on_crease], ascents[on_crease] = on_line, along * (along @ up)[:, None]
        return points, ascents

    def along(self, creases: Ints) -> Floats:
        """The direction of each."""
        ends = self.creases.corners(creases)
        return _unit(ends[:, 1] - ends[:, 0])


class _Leader:
    """Leads one hull's mesh over its skin. Inside, points have three axes and the plan's unit."""

    def __init__(self, data: MeshData, plan: Plan[Any], body: int) -> None:
        name, shape, (origin, rotation) = body_patch(body), plan.shapes[body], plan.poses[body]
        self._dim, self._unit = dim, unit = data.dim, plan.unit
        self.nodes, facets = np.unique(hull := data.hull(name), return_inverse=True)
        self.facets = facets = facets.reshape(hull.shape)
        self._up = np.eye(3)[dim - 1]
        self._rest = rest = measured(data.points_3d[self.nodes], unit)
        true = (shape.skin.points, shape.skin.triangles) if dim == 3 else ()
        points, simplices = true or (shape.solid.points, shape.solid.skin)
        self._skin = _TrueSkin(measured(origin + points @ rotation.T, unit), simplices)

        self._corners = facets[:, :dim]
        self._ends = np.arange(len(rest)).repeat(2).reshape(-1, 2)
        self._ends[facets[:, dim:]] = facets[:, EDGES[dim - 1]]
        self._is_vertex = self._ends[:, 0] == self._ends[:, 1]
        edges = self._ends[~self._is_vertex]
        lengths, shortest = edge_lengths(rest, edges), np.full(len(rest), np.inf)
        np.minimum.at(shortest, edges, lengths[:, None])
        near = _ON_A_CREASE * shortest[self._ends].min(axis=1)

        def on(patch: str) -> Flags:
            return np.isin(self.nodes, data.hull(patch))

        self.on_top = on(SURFACE)
        away, creases, _ = self._skin.creases.nearest(rest)
        is_level = abs(self._skin.along(creases) @ self._up) < LEAST_SLOPE
        on_crease = (away < near) & ~(self.on_top & is_level)
        self._on_crease = on_crease & on_crease[self._ends].all(axis=1)
        self._is_held = np.zeros((len(rest), 3), bool)
        """Along each axis."""
        self._is_held[(self._skin.corners.nearest(rest)[0] < near) & ~self.on_top] = True
        self._is_held[:, dim:] = True
        axes = {plane.name: plane.axis for plane in plan.planes}
        for patch in data.patches.keys() - {name, SURFACE}:
            if np.isin(self.nodes, data.patches[patch]).any():
                is_held = on(patch) & (~self.on_top | (patch in axes))  # A seam's top may climb.
                self._is_held[is_held, axes.get(patch, slice(None))] = True
        cell = np.median(lengths[self.on_top[edges].any(axis=1)])
        self._first = FIRST_RISE * min(cell, np.ptp(rest @ self._up))

    def rails(self) -> tuple[Floats, Floats, Floats]:
        """The rises, the shifts and the reach, as `Rails` has them."""
        (falls, down, lowest), (rises, up, highest) = self._led(-1), self._led(1)
        shifts = np.concatenate([down[:0:-1], up])[..., : self._dim]
        reach = np.column_stack([lowest, highest])
        return self._unit * np.append(falls[:0:-1], rises), self._unit * shifts, self._unit * reach

    def _led(self, sense: int) -> tuple[Floats, Floats, Floats]:
        """Up or down. A rail whose skin turns level goes straight on, past its reach."""
        start = self._skin.laid(self._rest[self._ends].mean(axis=1), self._on_crease, self._up)[0]
        rises, shifts = [0.0], [np.zeros_like(start)]
        climbs, reach = self.on_top & self._is_vertex, np.full(len(start), sense * np.inf)
        speeds = np.tile(self._up, (len(start), 1))
        for rise in sense * self._first * GROWTH ** np.arange(MOST_RISES):
            rises.append(rises[-1] + rise)
            now, goes_on = start + shifts[-1], climbs & np.isinf(reach)
            moved = now + rise * self._directions(self._rest + shifts[-1], now, speeds, goes_on)
            for _ in range(3):
                moved, ascents = self._skin.laid(moved, self._on_crease, self._up)
                gains = (moved - start) @ self._up
                lacks = goes_on * (rises[-1] - gains)
                laid, moved = moved, moved + lacks[:, None] * _per_rise(ascents, self._up)
            reach = np.where(abs(lacks) > abs(rise) / 4, gains, reach)
            has_ended = climbs & np.isfinite(reach)
            laid[has_ended] = (now + rise * speeds)[has_ended]
            shift = (laid - start) * ~self._is_held
            speeds = (shift - shifts[-1]) / rise
            shifts.append(self._with_middles(start, shift, has_ended))
            if has_ended.sum() > climbs.sum() / 2 and len(rises) > 2:
                break
        reach = sense * (sense * reach)[self._ends].min(axis=1)
        return np.array(rises), np.array(shifts), reach

    def _with_middles(self, start: Floats, shift: Floats, has_ended: Flags) -> Floats:
        """The middle of an edge lies on the skin too, unless an end has left it."""
        chords = shift[self._ends].mean(axis=1)
        places = self._rest[self._ends].mean(axis=1) + chords
        laid = (self._skin.laid(places, self._on_crease, self._up)[0] - start) * ~self._is_held
        keeps_chord = self._is_vertex | has_ended[self._ends].any(axis=1)
        return np.where(keeps_chord[:, None], chords, laid)

    def _directions(self, mesh: Floats, laid: Floats, speeds: Floats, climbs: Flags) -> Floats:
        """Of the vertices, per rise. Those of the waterline that do not climb keep their speeds."""
        normals = np.zeros_like(mesh)
        np.add.at(normals, self._corners, area_vectors(mesh[self._corners])[:, None])
        barred = _projectors(_unit(normals))
        creases = self._skin.creases.nearest(laid[self._on_crease])[1]
        barred[self._on_crease] = np.eye(3) - _projectors(self._skin.along(creases))
        sizes, axes = np.linalg.eigh(barred + self._is_held[:, None] * np.eye(3))
        free = (axes * (sizes < 0.05)[:, None]) @ axes.transpose(0, 2, 1)

        ascents, has_ended = free @ self._up, self.on_top & ~climbs
        given = np.where(has_ended[:, None], speeds, climbs[:, None] * _per_rise(ascents, self._up))
        free[climbs] -= _projectors(_unit(ascents[climbs]))
        free[has_ended] = 0

        kept = np.flatnonzero(self._is_vertex)
        springs = kron(stiffness(mesh[kept], np.searchsorted(kept, self._corners)), np.eye(3))
        along = bsr_array((free[kept], np.arange(len(kept)), np.arange(len(kept) + 1)))
        matrix = along @ springs @ along + eye_array(3 * len(kept)) - along
        slides = spsolve(matrix.tocsc(), -along @ (springs @ given[kept].ravel()))
        given[kept] += slides.reshape(-1, 3)
        return given


def _per_rise(ascents: Floats, up: Floats) -> Floats:
    """The way along a slope that gains a unit of height. On one that is too flat, it gains less."""
    return ascents / np.maximum(ascents @ up, LEAST_SLOPE**2)[:, None]


def _projectors(directions: Floats) -> Floats:
    return directions[:, :, None] * directions[:, None]


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
