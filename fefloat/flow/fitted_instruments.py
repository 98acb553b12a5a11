"""The instruments of a mesh that ends at the water's surface."""

from functools import cached_property
from typing import Any, override

import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.clock import Step
from fefloat.flow.instruments import Instruments, Places
from fefloat.flow.solver import Flow
from fefloat.flow.surfaces.fitted.surface import FittedSurface
from fefloat.geometry.likeness import likeness
from fefloat.geometry.meshdata import EDGES, body_patch


class FittedInstruments(Instruments):
    """For a mesh that holds only the water. Its cells are large, and quadratic at the top."""

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        assert isinstance(flow.surface, FittedSurface) and flow.motion.top
        self._fitted = flow.surface
        self._cell, self._on_top = flow.surface.shape.least_cell, flow.motion.top.dofs
        self._space, to_corners = self._grid.pressure_space, self._to_nodes
        self._to_nodes = np.vstack([to_corners, to_corners[EDGES[self._grid.dim]].mean(axis=1)])

    @override
    def at_vertices(self) -> dict[str, Any]:
        """With the middles of the edges, and the corners of the triangles of the whole `skins`.

        The top lies a hair out of the water, so that it is a contour of the `surface_distance`.
        """
        fields, walls = super().at_vertices(), self._flow.motion.placements
        skins = [
            walls[name].origin + own @ walls[name].frame.T for name, own in self._skins.items()
        ]
        if self._flow.model.basin.incident.site.speed:
            fields["elevation"] = self._fitted.heights_nearby() - self._flow.model.level
        return fields | {"skins": np.concatenate([np.zeros((0, 3)), *skins])}

    @cached_property
    def _skins(self) -> dict[str, Floats]:
        """Rank 0 has them all."""
        hulls = enumerate(self._flow.model.hulls if self._grid.comm.rank == 0 else ())
        return {body_patch(number): likeness(hull.solid) for number, hull in hulls if hull.solid}

    @override
    def samples(self, places: Places, rides: bool = False) -> list[Floats | None]:
        """Above the water lies still air."""
        if not len(places):
            return []
        points, model = np.asarray(places, float), self._flow.model
        levels, is_covered = self._surface.heights_at(self._mirrored(points)[0][:, :-1])
        depths = levels - points[:, -1]
        rows, is_inside = np.zeros((len(points), points.shape[1] + 2)), np.zeros(len(points), bool)
        if (is_wet := depths >= 0).any():
            # Just under the top, a place may lie outside the straight cell that is searched.
            reaches = rides | (is_covered & (depths < self._cell / 4))
            for each in (is_wet & reaches, is_wet & ~reaches):
                if each.any():
                    found, signs = self._located(points[each], reaches=bool(reaches[each][0]))
                    rows[each, :-1], is_inside[each] = self._values(found, signs), found.is_inside
        rows[:, -1] = depths
        still = model.lightest.density * model.gravity * (model.level - points[:, -1])
        rows[depths < 0, 0] = still[depths < 0]
        is_read = is_inside | (depths < 0)
        if (is_in_doubt := (depths < 0) & ~is_covered & (not rides)).any():
            is_read[is_in_doubt] = ~self._in_bodies(points[is_in_doubt])
        return [
            row[: None if rides else -1] if is_in else None
            for row, is_in in zip(rows, is_read, strict=True)
        ]

    @override
    def water_at(self, places: Floats, step: Step) -> tuple[Floats, Floats, Floats]:
        levels = self._surface.heights_at(self._mirrored(places)[0][:, :-1])[0]
        below = np.column_stack([places[:, :-1], np.minimum(places[:, -1], levels)])
        return *self._expected(*self._located(below), step), levels

    @override
    def _pressures(self, points: Floats) -> Floats:
        model, up = self._flow.model, self._grid.dim - 1
        static = model.fluid.density * model.gravity * (model.level - points[:, up])
        return np.asarray(self._flow.fields.pressure.x.array + static)

    @override
    def _quadratic_pressures(self) -> Floats:
        return self._pressures(self._grid.x[self._nodes])

    @override
    def _depths(self, points: Floats) -> Floats:
        hair, up = 1e-6 * self._cell, self._grid.dim - 1
        depths = np.maximum(self._fitted.heights_nearby() - points[:, up], hair)
        depths[self._on_top] = -1e-3 * hair
        return depths

    @override
    def _highest(self, places: Floats) -> Floats:
        heights, is_covered = self._surface.heights_at(places)
        if not is_covered.all():
            heights[~is_covered] = super()._highest(places[~is_covered])
        return heights

    def _in_bodies(self, points: Floats) -> Flags:
        """Above the water, the mesh does not show them."""
        is_inside, points = (
            np.zeros(len(points), bool),
            np.pad(points, ((0, 0), (0, 3 - self._grid.dim))),
        )
        for number, hull in enumerate(self._flow.model.hulls):
            at = self._flow.motion.placements[body_patch(number)]
            own = (points - at.origin) @ at.frame
            is_inside |= hull.solid.contains(own) if hull.solid else False
        return is_inside


def instruments_of(flow: Flow) -> Instruments:
    """Those that fit its mesh."""
    return FittedInstruments(flow) if flow.motion.top else Instruments(flow)
