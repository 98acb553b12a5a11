"""Potential flow: what convection makes of vorticity is taken out again.

Outside its boundary layer a ship's flow has none. On a coarse mesh, upwinding makes some, and its
drag would be as large as that of the waves. The carried velocity u* is therefore replaced by the
nearest gradient,

    ∫ ∇φ·∇q = ∫ u*·∇q   for all q.

What is dropped has no momentum and crosses no boundary, so the loads keep their balance.
The upwinding's loss of head would stay, so it is taken back with the last step's velocity. A steady
flow is then carried by the central flux, and what changes fast is still damped.

Where the surface falls, water comes in through the top. It needs a velocity there, or the shortest
waves grow. It gets the last one, with the part across the top smoothed over a cell. What
comes in through a transom has the stream's.
"""

from typing import override

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, dot, jump

from fefloat.clock import Step
from fefloat.fem.assembly import Part
from fefloat.flow.action import Action, Effect
from fefloat.flow.convection import Carried
from fefloat.flow.fields import Carry, Expression
from fefloat.flow.means import VertexMean
from fefloat.flow.projection import Projection
from fefloat.flow.terms.term import Setting, Term
from fefloat.flow.walls.transoms import transom_facets
from fefloat.geometry.meshdata import SURFACE

PULL = 3.0
"""Per the speed at which water comes in. At 1, ripples on the top would neither grow nor fade."""


class Irrotational(Term):
    """Its track is ρ φ, less the stream's."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._projection = Projection(self.fields, setting.boundaries, lambda p, q: [])
        self._potential = self.fields.track(self.grid.pressure_space, "potential", Carry.AFRESH)
        self._n = ufl.FacetNormal(self.grid.mesh)
        self._pull = self.grid.constant(PULL) * ufl.max_value(
            -dot(self.fields.relative, self._n), 0
        )
        self._transoms = transom_facets(self.fields)
        self._last = fem.Function(self.grid.velocity_space)
        self._rising, self._smooth = dot(self._last, self._n), fem.Function(self.grid.linear_space)
        self._smoothed = VertexMean(self.grid, (self._rising, self.grid.patches[SURFACE]))
        stream = np.append(self.fields.model.basin.incident.site.stream, 0)
        self._stream = self.grid.constant(stream)
        self._undisturbed = np.resize(stream, len(self.fields.velocity.now))

    @override
    def advance(self, step: Step) -> None:
        self._last.x.array[:] = self.fields.velocity.past[0]
        self._smooth.x.array[:] = self._smoothed()

    @override
    def implicit(self, u: Expression, v: Expression, dS: ufl.Measure) -> list[Part]:
        return [self._on_top(self._pull * u * v), self._through_transoms(u * v)]

    @override
    def explicit(self, v: Expression, dS: ufl.Measure) -> list[Part]:
        fields, n, last = self.fields, self._n, self._last
        crossing = dot(avg(fields.u) - fields.mesh_velocity("+"), n("+"))
        taken_back = abs(crossing) / 2 * dot(jump(last), jump(v)) * dS
        coming = last + (self._smooth - self._rising) * n
        entering = (
            self._on_top(self._pull * dot(coming, v)),
            self._through_transoms(dot(self._stream, v)),
        )
        return [taken_back, *entering]

    @override
    def predict(self, step: Step, carried: Carried) -> Action:
        projection, departure = self._projection, carried.velocity - self._undisturbed
        projection.solver.update()
        guess = step.extrapolate(self._potential.past)
        self._potential.now[:] = projection.solve(projection.gathered(departure), guess)
        gradient = -projection.acceleration(self._potential.now)
        return Action(Effect(acceleration=(gradient - departure) / step.h))

    def _on_top(self, integrand: Expression) -> Part:
        return integrand * ufl.ds(self.grid.mesh, degree=3), self.grid.patches[SURFACE]

    def _through_transoms(self, carried: Expression) -> Part:
        inflow = abs(dot(self._stream, self._n))
        return inflow * carried * ufl.ds(self.grid.mesh, degree=3), self._transoms
