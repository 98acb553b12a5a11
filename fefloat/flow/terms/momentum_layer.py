"""A ship's turbulent boundary layer, by its momentum thickness θ on the hull.

With V the water's slip past the hull, von Kármán's balance along the streamlines is

    ∂θ/∂t + div (V θ) + (1 + H) θ ∂|V|/∂s = |V| c_f / 2,      τ = ½ ρ c_f |V| V,

where c_f is Kármán and Schoenherr's law of |V| θ / ν. The layer is turbulent from the stem on, as
a tripped model's is. Water that comes in across an edge or the waterline has no layer yet.

The layer dissipates τ·V, and only the ship's speed U through the water can supply that. The whole
viscous resistance is therefore ∫ τ·V / U. What that has beyond the shear acts through the pressure.
"""

from typing import override

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, grad

from fefloat.arrays import Ints
from fefloat.clock import Step
from fefloat.fem.assembly import BilinearForm, LinearForm, Part
from fefloat.fem.patch import PatchSolver
from fefloat.flow.action import Action, Effect
from fefloat.flow.convection import Carried
from fefloat.flow.fields import Carry, Expression
from fefloat.flow.means import VertexMean
from fefloat.flow.terms.term import Setting, Term
from fefloat.flow.walls.boundaries import Wall
from fefloat.flow.walls.hulls import WallLoad

SHAPE = 1.4
"""H, as on a flat plate."""
THICKEST = 0.01
"""θ, per the tank's longest body. Where the flow comes to rest behind it, θ has no other bound."""
LEAST_REYNOLDS = 30.0
"""Of θ. The law has a pole not far below."""
SAND = 0.3
"""A roughness k moves the log law as a viscosity of this × k u* does: z₀ = k / 30 + ν / (9 u*)."""


def schoenherr(reynolds: Expression) -> Expression:
    """The local c_f of a flat plate, at a Reynolds number of its momentum thickness."""
    decades = ufl.ln(ufl.max_value(reynolds, LEAST_REYNOLDS)) / np.log(10)
    return 1 / (17.08 * decades**2 + 25.11 * decades + 6.012)


class MomentumLayer(Term):
    """θ is continuous P1, and steps by backward Euler. The loads are explicit."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        fields, grid, bodies = self.fields, self.grid, setting.boundaries.bodies
        fluid, space = fields.model.fluid, grid.linear_space
        self._walls = [wall for wall in bodies if wall.layer]
        self._nu, self._size = grid.constant(fluid.viscosity / fluid.density), grid.constant()
        self._n, self._ds = ufl.FacetNormal(grid.mesh), ufl.ds(grid.mesh, degree=3)
        self._thickness = fields.track(space, "momentum_thickness", Carry.SAMPLED)
        self._thinning, self._thickening = fem.Function(space), fem.Function(space)
        self._thickest = THICKEST * max(h.solid.length for h in fields.model.hulls if h.solid)

        new, r, old = ufl.TrialFunction(space), ufl.TestFunction(space), self._thickness.function
        self._spreading, self._speeding = (
            VertexMean(grid, *((rate(wall), wall.facets) for wall in self._walls))
            for rate in (self._divergence, self._acceleration)
        )
        slips = {wall: self._slip(wall) for wall in self._walls}
        self._gathered = LinearForm(*self._parts({w: dot(V, grad(r)) for w, V in slips.items()}))
        changes, sources = {}, {}
        for wall, slip in slips.items():
            crossings = sum(abs(dot(slip, g)) for g in grid.barycentric_gradients)
            test = r + dot(slip, grad(r)) / (crossings + 2 / self._size)
            rate = new / self._size + dot(slip, grad(new))
            changes[wall] = rate * test + self._thinning * new * r
            sources[wall] = (old / self._size + self._friction(wall)) * test
            sources[wall] += self._thickening * old * r
        self._change = BilinearForm(*self._parts(changes))
        on_walls = grid.dofs_on(space, np.concatenate([wall.facets for wall in self._walls]))
        self._solver = PatchSolver.unsymmetric(self._change, np.flatnonzero(on_walls), 1e-6)
        self._source = LinearForm(*self._parts(sources))

        stream = grid.constant(np.append(fields.model.basin.incident.site.stream, 0))
        shears = [
            grid.constant(bool(wall.layer))
            * setting.surface.wet
            * fields.density
            * self._friction(wall)
            * self._slip(wall)
            for wall in bodies
        ]
        pressures = [
            dot(shear, self._slip(wall) - stream) * stream / dot(stream, stream)
            for wall, shear in zip(bodies, shears, strict=True)
        ]
        self._drags = {w: a + b for w, a, b in zip(bodies, shears, pressures, strict=True)}
        self._shear = WallLoad(fields, bodies, shears, degree=3)
        self._pressure = WallLoad(fields, bodies, pressures, degree=3)

    @override
    def predict(self, step: Step, carried: Carried) -> Action:
        self._size.value, thickness = step.size, self._thickness
        thickness.now[:] = thickness.past[0]
        spreading = np.maximum(self._spreading(), -self._gathered() / self._spreading.areas())
        rate = spreading + (1 + SHAPE) * self._speeding()
        self._thinning.x.array[:], self._thickening.x.array[:] = np.maximum([rate, -rate], 0)
        self._change.assemble()
        thickness.now[:] = np.clip(self._solver.solve(self._source()), 0, self._thickest)
        return Action(Effect(load=self._pressure(), shear=self._shear()))

    @override
    def shear_on(self, wall: Wall) -> list[tuple[Expression, Ints]]:
        """With the drag that the layer adds to the pressure."""
        return [(self._drags[wall], wall.facets)]

    def _slip(self, wall: Wall) -> Expression:
        """V."""
        relative = self.fields.u - wall.velocity
        return relative - dot(relative, self._n) * self._n

    def _divergence(self, wall: Wall) -> Expression:
        """Of V, without what comes in across edges."""
        strain = grad(self.fields.u)
        return ufl.tr(strain) - dot(self._n, strain * self._n)

    def _acceleration(self, wall: Wall) -> Expression:
        """∂|V|/∂s."""
        slip = self._slip(wall)
        return dot(slip, grad(self.fields.u) * slip) / (dot(slip, slip) + 1e-30)

    def _friction(self, wall: Wall) -> Expression:
        """|V| c_f / 2."""
        speed = ufl.sqrt(dot(self._slip(wall), self._slip(wall)))
        sand, half = self.grid.constant(SAND * wall.roughness), 0.0
        for _ in range(3):
            viscosity = self._nu + sand * speed * ufl.sqrt(half)
            half = schoenherr(speed * self._thickness.function / viscosity) / 2
        return speed * half

    def _parts(self, integrands: dict[Wall, Expression]) -> list[Part]:
        return [(integrand * self._ds, wall.facets) for wall, integrand in integrands.items()]
