"""Potential flow: what convection makes of vorticity is taken out again.

Outside its boundary layer a ship's flow has none. On a coarse mesh, upwinding makes some, and its
drag would be as large as that of the waves. The carried velocity u* is therefore replaced by the
nearest gradient,

    ∫ ∇φ·∇q = ∫ u*·∇q   for all q.

What is dropped has no momentum and crosses no boundary, so the loads keep their balance.
The upwinding's loss of head would stay, so it is taken back with the last step's velocity. A steady
flow is then carried by the central flux, and what changes fast is still damped.

Where the surface falls, water comes in through the top. It needs a velocity there, or the shortest
waves grow, and it gets the level part of the last one.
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
from fefloat.flow.projection import Projection
from fefloat.flow.terms.term import Setting, Term
from fefloat.geometry.meshdata import SURFACE



class Irrotational(Term):
    """Its track is ρ φ, less the stream's."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._projection = Projection(self.fields, setting.boundaries, lambda p, q: [])
        self._potential = self.fields.track(self.grid.pressure_space, "potential", Carry.AFRESH)
        self._last = fem.Function(self.grid.velocity_space)
        stream = np.append(self.fields.model.basin.incident.site.stream, 0)
        self._stream = np.resize(stream, len(self.fields.velocity.now))

    @override
    def advance(self, step: Step) -> None:
        self._last.x.array[:] = self.fields.velocity.past[0]

    @override
    def implicit(self, u: Expression, v: Expression, dS: ufl.Measure) -> list[Part]:
        return [self._coming_in(u * v)]

    @override
    def explicit(self, v: Expression, dS: ufl.Measure) -> list[Part]:
        fields, n = self.fields, ufl.FacetNormal(self.grid.mesh)
        crossing = dot(avg(fields.u) - fields.mesh_velocity("+"), n("+"))
        rising = dot(self._last - fields.mesh_velocity, n) * n
        taken_back = abs(crossing) / 2 * dot(jump(self._last), jump(v)) * dS
        return [taken_back, self._coming_in(dot(self._last - rising, v))]

    @override
    def predict(self, step: Step, carried: Carried) -> Action:
        projection, departure = self._projection, carried.velocity - self._stream
        projection.solver.update()
        guess = step.extrapolate(self._potential.past)
        self._potential.now[:] = projection.solve(projection.gathered(departure), guess)
        gradient = -projection.acceleration(self._potential.now)
        return Action(Effect(acceleration=(gradient - departure) / step.h))

    def _coming_in(self, carried: Expression) -> Part:
        """Through the top."""
        inflow = ufl.max_value(-dot(self.fields.relative, ufl.FacetNormal(self.grid.mesh)), 0)
        return inflow * carried * ufl.ds(self.grid.mesh, degree=3), self.grid.patches[SURFACE]
