"""Wave gauges and probes, which stay put while the mesh moves past them, or ride on a body."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem
from mpi4py import MPI

from fefloat.arrays import Flags, Floats, Ints
from fefloat.clock import Step
from fefloat.flow.solver import Flow
from fefloat.flow.tractions import Loaded, Tractions
from fefloat.geometry.meshdata import body_patch
from fefloat.mesh.moving.locating import SLACK, Located, Locator

type Places = Sequence[Sequence[float]] | Floats


class Instruments:
    """Reads the flow. Every rank gets every reading, and no point is counted twice."""

    def __init__(self, flow: Flow) -> None:
        self._flow, self._surface, self._locator = flow, flow.surface, Locator(flow.grid)
        self._grid = grid = flow.grid
        self._pressure = grid.pointwise(flow.fields.pressure + flow.surface.static_pressure)
        self._pressure_function = fem.Function(grid.point_space, name="pressure")
        self._static = grid.pointwise(flow.surface.static_pressure + grid.constant())
        self._tractions = Tractions(flow)
        self._space, self._to_nodes = grid.linear_space, grid.at_corners
        """The fields are written at the nodes of this, and that takes a cell's values there."""

    def pressure(self) -> fem.Function:
        """The whole pressure, static part included."""
        self._pressure_function.x.array[:] = self._pressure()
        return self._pressure_function

    def at_vertices(self) -> dict[str, Any]:
        """This rank's `cells` and `points`, the fields there, and which points are on a `body`."""
        grid, flow, dofs = self._grid, self._flow, self._space.dofmap.list
        points, velocity = grid.x[self._nodes], np.zeros((len(self._nodes), 3))
        for axis in range(grid.dim):
            velocity[:, axis] = self._averaged(flow.fields.velocity.now[axis :: grid.dim])
        fields = {
            "cells": dofs[: grid.owned_cells],
            "points": points,
            "velocity": velocity,
            "pressure": self._pressures(points),
            "water_fraction": np.clip(self._averaged(self._surface.fraction.x.array), 0, 1),
            "body": self._on_hulls,
        }
        if flow.model.surface:
            fields["surface_distance"] = self._depths(points)
        for term in flow.terms:
            fields |= {
                name: self._averaged(x.repeat(grid.dim + 1)) for name, x in term.shown().items()
            }
        return fields

    def on_hulls(self) -> list[Loaded]:
        """Rank 0 gets the whole of each."""
        return self._tractions(self._quadratic_pressures())

    def elevations(self, places: Places) -> Floats:
        """Above each horizontal place, the height of the highest water over the still level.

        Under a body that is the hull, and where there is no water it is the floor.
        """
        flow, grid, basin = self._flow, self._grid, self._flow.model.basin
        if not len(places):
            return np.zeros(0)
        heights = self._highest(self._mirrored(places)[0])
        # The box may have followed the bodies away from a gauge.
        drifted, (low, high) = places - flow.drift[: grid.dim - 1], basin.box[:, :-1]
        if (is_left := np.any((drifted < low) | (drifted > high), axis=1)).any():
            points = np.column_stack([places, heights])[is_left]
            heights[is_left] = basin.incident(points, flow.time).height
        return heights - flow.model.level

    def samples(self, places: Places, rides: bool = False) -> list[Floats | None]:
        """At each place, the pressure and then the velocity, or None inside a body.

        A place that `rides` may lie on a hull. With a surface, the water's height above comes last.
        """
        if not len(places):
            return []
        found, signs = self._located(places, reaches=rides)
        values = [self._values(found, signs)]
        if rides and self._flow.model.surface:
            points = np.asarray(places)
            values.append((self._levels(points, found) - points[:, -1])[:, None])
        rows = zip(np.hstack(values), found.is_inside, strict=True)
        return [row if is_inside else None for row, is_inside in rows]

    def water_at(self, places: Floats, step: Step) -> tuple[Floats, Floats, Floats]:
        """The velocity and the acceleration that a step expects, and the surface's height.

        Near the surface they are taken from just below it, where the cells hold no air.
        """
        found, signs = self._located(places)
        levels = found.at_vertices(self._surface.heights)
        below = np.minimum(places[:, -1], levels - found.at_vertices(self._surface.blur))
        found, _ = self._located(np.column_stack([places[:, :-1], below]))
        return *self._expected(found, signs, step), levels

    @cached_property
    def _nodes(self) -> Ints:
        return self._grid.nodes_of(self._space)

    @cached_property
    def _on_hulls(self) -> Flags:
        hulls = map(body_patch, range(len(self._flow.model.hulls)))
        return self._grid.dofs_on(self._space, self._grid.facets(hulls))

    def _averaged(self, values: Floats) -> Floats:
        """From the velocity's nodes to those of the fields."""
        dofs, by_cell = self._space.dofmap.list.ravel(), values.reshape(-1, self._grid.dim + 1)
        return np.bincount(dofs, (by_cell @ self._to_nodes.T).ravel()) / np.bincount(dofs)

    def _pressures(self, points: Floats) -> Floats:
        return self._averaged(self.pressure().x.array)

    def _quadratic_pressures(self) -> Floats:
        static = self._grid.to_quadratic(self._averaged(self._static()))
        return np.asarray(self._flow.fields.pressure.x.array + static)

    def _depths(self, points: Floats) -> Floats:
        return self._surface.heights - points[:, self._grid.dim - 1]

    def _values(self, found: Located, signs: Floats) -> Floats:
        velocity = signs * found.at_nodes(self._flow.fields.velocity.now)
        return np.hstack([found.at_nodes(self.pressure().x.array), velocity])

    def _expected(self, found: Located, signs: Floats, step: Step) -> tuple[Floats, Floats]:
        flow = self._flow
        velocity = signs * found.at_nodes(step.extrapolate(flow.fields.velocity.past))
        return velocity, signs * found.at_nodes(flow.convection.acceleration(step))

    def _highest(self, places: Floats) -> Floats:
        heights = np.full(len(places), self._flow.model.basin.box[0, -1])
        depths = self._surface.heights - self._grid.vertices[:, -1]
        for number, place in enumerate(places):
            heights[number] = self._tops(place, depths).max(initial=heights[number])
        self._grid.comm.Allreduce(MPI.IN_PLACE, heights, MPI.MAX)
        return heights

    def _levels(self, places: Floats, found: Located) -> Floats:
        """Away from the surface, its heights may be known only roughly."""
        for _ in range(2):
            levels = found.at_vertices(self._surface.heights)
            found, _ = self._located(np.column_stack([places[:, :-1], levels]))
        return found.at_vertices(self._surface.heights)

    def _tops(self, place: Floats, depths: Floats) -> Floats:
        """In each cell that has water above a horizontal place, the highest of it."""
        dofs = self._grid.linear_space.dofmap.list[self._locator.bounding(place)]
        corners = np.concatenate([np.ones((*dofs.shape, 1)), self._grid.vertices[dofs]], axis=2)
        to_weights = np.linalg.inv(corners.transpose(0, 2, 1))
        # The barycentric coordinates and the depth, as offset + slope × height.
        lines = np.stack([to_weights[:, :, :-1] @ np.append(1, place), to_weights[:, :, -1]])
        wet = np.einsum("kci,ci->kc", lines, depths[dofs])
        lines[0] += SLACK
        offset, slope = np.concatenate([lines, wet[:, :, None]], axis=2)
        with np.errstate(divide="ignore", invalid="ignore"):
            top = np.where(slope < 0, -offset / slope, np.inf).min(axis=1)
            bottom = np.where(slope > 0, -offset / slope, -np.inf).max(axis=1)
        return np.asarray(top[(bottom <= top) & ~np.any((slope == 0) & (offset < 0), axis=1)])

    def _located(self, places: Places, reaches: bool = True) -> tuple[Located, Floats]:
        points, signs = self._mirrored(places)
        return self._locator(points, reaches), signs

    def _mirrored(self, places: Places) -> tuple[Floats, Floats]:
        """Places on the meshed side of the symmetry planes, and what that does to a vector."""
        points = np.array(places, float)
        signs = np.ones_like(points)
        for axis, middle in self._flow.model.mirrors.items():
            signs[:, axis] = np.where(points[:, axis] >= middle, 1, -1)
            points[:, axis] = middle + abs(points[:, axis] - middle)
        return points, signs
