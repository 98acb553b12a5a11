"""The surface around a ship under way, linearised about a top that goes with the hull.

No mesh can follow the water over a bulb or under a flat stern. So the top stays where it meets the
hull, and fades to the still level. The surface lies r above it, and with c the flow past the nodes

    p = Δρ g s on the top,      ∂s/∂t = (u·n) / n_z − c·∇r.
"""

from typing import override

import numpy as np
import ufl
from dolfinx import fem
from pykdtree.kdtree import KDTree
from ufl import dot

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.fem.assembly import LinearForm, Part
from fefloat.flow.action import Effect, FlowEnergy
from fefloat.flow.fields import Fields
from fefloat.flow.means import VertexMean
from fefloat.flow.surfaces.fitted.smoothing import in_plan_gradient
from fefloat.flow.surfaces.fitted.surface import BREAKING, FittedSurface
from fefloat.flow.surfaces.fitted.waterlines import Waterlines
from fefloat.flow.walls.boundaries import Boundaries
from fefloat.geometry.meshdata import SURFACE
from fefloat.parallel import largest

REACH = 0.3
"""In lengths of the hull: the distance over which the top stops going with it."""


class LinearisedSurface(FittedSurface):
    """It never leaves a hull."""

    def __init__(self, fields: Fields, boundaries: Boundaries) -> None:
        self._r = fem.Function(fields.grid.pressure_space)
        super().__init__(fields, boundaries, self._r)
        self._top.fades, lines = self._fades(), self._waterlines
        q = ufl.TestFunction(self.grid.pressure_space)
        self._through = LinearForm((-lines.entering * q * self._ds, lines.transoms))
        self.wet = lines.wet
        slope = in_plan_gradient(self.grid, self._height.function)
        self._slopes = VertexMean(
            self.grid, (ufl.sqrt(dot(slope, slope)), self.grid.patches[SURFACE])
        )

    @override
    def shape_mesh(self) -> None:
        """The top goes with the walls."""

    @override
    def is_breaking(self) -> bool:
        """No steady flow rises above U² / 2g. A crest that does, and is steep too, overturns."""
        incident = self.model.basin.incident
        is_high = self._height.now > incident.site.head
        if incident.theory or not largest(self.grid.comm, is_high.astype(float)):
            return False
        slopes = self.grid.to_quadratic(self._slopes())
        return largest(self.grid.comm, slopes * is_high) > BREAKING

    @override
    def slammed_body(self) -> None:
        return None

    @override
    def energy(self, into: FlowEnergy) -> list[Part]:
        """With the motion of the water above the top, and with what leaves the transoms."""
        fields, u, lines = self.fields, self.fields.u, self._waterlines
        stream = self.grid.constant(np.append(self.model.basin.incident.site.stream, 0))
        above = fields.density * (self._height.function - self._placed.function + self._r)
        kinetic = dot(u, u) / 2 * into.kinetic + dot(stream, u - stream / 2) * into.stream
        brought = (fields.pressure + fields.density * dot(u, u) / 2) * lines.entering * into.sides
        return [
            *super().energy(into),
            self._in_plan(above * kinetic),
            (brought * self._ds, lines.transoms),
        ]

    @override
    def _draw(self) -> None:
        fields, zones = self.fields, self._zones
        self._waterlines = lines = Waterlines(fields, self.boundaries.bodies, self._r, self._weight)
        carried = dot(ufl.as_vector([*fields.relative][:-1]), in_plan_gradient(self.grid, self._r))
        zones.filling += lines.drawing * (lines.target - self._height.function) - carried
        zones.drawing += lines.drawing

    @override
    def _meshed_rate(self, step: Step) -> Floats:
        top, rate = self._top, np.zeros_like(self._placed.now)
        self._r.x.array[top.dofs] = self._placed.now[top.dofs] + self.model.level - top.heights
        self._waterlines.update(step.time)
        rate[top.dofs] = top.rates
        return rate

    @override
    def _completed(self, effect: Effect) -> Effect:
        flux, load = effect.flux + self._through(), effect.load + self._waterlines.load()
        return effect._replace(flux=flux, load=load)

    def _fades(self) -> Floats:
        """The share of the walls' rise that each node of the top takes."""
        grid, hulls = self.grid, self.model.hulls
        places, fades = grid.x[self._top.rows, : grid.dim - 1], np.zeros(len(self._top.rows))
        for wall, hull in zip(self.boundaries.bodies, hulls, strict=True):
            on_hull = grid.dofs_on(grid.pressure_space, wall.facets)[self._top.dofs]
            waterline = np.concatenate(grid.comm.allgather(places[on_hull]))
            if len(waterline) and len(places) and hull.solid:
                away = KDTree(waterline).query(np.ascontiguousarray(places))[0]
                fades = np.maximum(fades, np.exp(-((away / (REACH * hull.solid.length)) ** 2)))
        return fades
