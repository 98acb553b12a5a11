"""The water's surface, as a conservative level set (after Quezada de Luna, Kuzmin and Kees).

φ is the signed distance to the surface, positive in water, and H(φ) a smooth step of half-width
ε. The unknown is ψ = φ + height, continuous P1, which for gentle waves is their elevation and
holds a level surface exactly on any mesh. For all P1 functions r,

    d/dt ∫ H r + λ ∫ (∇φ − q)·∇r = ∫ H c·∇r − outflow,

where q is the unit normal. The λ term keeps φ a distance, and is a flux, so it loses no water.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from ufl import dot, grad

from fefloat.arrays import Flags, Floats
from fefloat.clock import Step
from fefloat.fem.assembly import BilinearForm, LinearForm, Part
from fefloat.fem.dofs import owned
from fefloat.fem.solvers import Solver
from fefloat.flow.fields import Carry, Expression, Fields, history
from fefloat.flow.surfaces.captured.balance import StillLevel
from fefloat.flow.surfaces.captured.smoothing import DEGREE, WIDTH, smooth_delta, smooth_step
from fefloat.flow.surfaces.captured.spacing import Spacing
from fefloat.flow.surfaces.captured.zones import LinearZones
from fefloat.flow.surfaces.surface import OUT_OF_REACH, Water
from fefloat.flow.walls.boundaries import Boundaries
from fefloat.parallel import largest, total

REDISTANCING = 0.2
"""λ as a share of the speed of the shortest waves, or of the surface if that is faster."""
STEEP = 0.5
"""The slope from which a surface counts as violent."""
_TOLERANCE = 1e-3
"""Of Newton's method, as a share of ε."""
_MOST_CHANGE = 0.5
"""In one of its iterations, as such a share."""
_MISPLACED = 2e-5
"""The share of the water that changes may hold back which were cut to that."""
_MOST_ITERATIONS = 30


@dataclass(frozen=True)
class _Balance:
    """∫ H r and its rate from transport, and the same for H = 1."""

    water: Floats
    water_rate: Floats
    volume: Floats
    volume_rate: Floats


class LevelSet:
    """Moves the surface. It keeps H in `fraction`, projected cell by cell.

    Against a velocity, that projection integrates just as H does.
    """

    def __init__(
        self,
        fields: Fields,
        boundaries: Boundaries,
        spacing: Spacing,
        fraction: fem.Function,
        zones: LinearZones | None,
    ) -> None:
        self.grid = grid = fields.grid
        self._fields, self.spacing, self._fraction = fields, spacing, fraction
        space = grid.linear_space
        self._owned = owned(space)
        self.elevation = fields.track(space, "elevation", Carry.SAMPLED)
        self.width = fields.track(space, "width", Carry.DERIVED).function
        self.width.x.array[:] = WIDTH * spacing.across
        self.distance: Expression = self.elevation.function - grid.height
        self.step = smooth_step(self.distance, self.width)
        self.delta = smooth_delta(self.distance, self.width)
        self.normal = fem.Function(fem.functionspace(grid.mesh, ("Lagrange", 1, (grid.dim,))))

        level = fields.model.surface.level if fields.model.surface else None
        height = grid.constant(-OUT_OF_REACH if level is None else level)
        self.outside: Expression = height - grid.height
        """The depth of the still water beyond an open side."""
        self._beyond = zones.elevation - grid.height if zones else self.outside
        """The same beyond an inlet."""
        still = smooth_step(self.outside, self.width.copy())
        self._still = None if level is None else StillLevel(fields, still)

        r, trial = ufl.TestFunction(space), ufl.TrialFunction(space)
        dx = grid.dx(degree=DEGREE)
        self._diffusion = fem.Function(space)
        self._water = LinearForm(self.step * r * dx)
        self._area = LinearForm(self.delta * r * dx)
        redistancing = self._diffusion * dot(grad(self.distance) - self.normal, grad(r)) * grid.dx
        self._residual = LinearForm(self.step * r * dx + redistancing)
        slope = self.delta + 1e-9 / self.width  # Not zero, even in a tank that has run dry.
        jacobian = slope * trial * r * dx + self._diffusion * dot(grad(trial), grad(r)) * grid.dx
        self._solver = Solver.for_layer(BilinearForm(jacobian))
        along = ufl.TestFunction(self.normal.function_space)
        self._gradient = LinearForm(dot(grad(self.distance), along) * grid.dx)
        self._projected = grid.pointwise(self.step, DEGREE)

        self.filling: Expression = 0.0
        """The water that the zones add, per volume and time."""
        sources = self._transport(boundaries, is_water=True)
        if zones and fields.model.basin.relaxes:
            self.filling = self._filling(zones)
            sources.append(self.filling * r * dx)
        self._water_rate = LinearForm(*sources)
        self._volume_rate = LinearForm(*self._transport(boundaries, is_water=False))
        self._open = grid.dofs_on(space, boundaries.open)
        self._past: deque[_Balance] = history()
        self._trends = [
            fields.track(space, f"{name}_trend", Carry.AFRESH) for name in ("water", "volume")
        ]
        """How fast the two rates of a `_Balance` change."""
        self._accounts: deque[Water] = history()
        self._speed = 0.0
        """The surface's largest, relative to the mesh."""

    def advance(self, step: Step) -> tuple[Water, bool]:
        """Move the surface to the end of a step. Give its account, and whether it has converged."""
        past, elevation = self._past, self.elevation.now
        elevation[:] = step.extrapolate(self.elevation.past)
        self.update_width()

        # The mesh and the flow do not keep H = 1 exactly. Charge their defect to the water.
        defect = self.grid.vertex_volumes - step.backward(b.volume for b in past)
        defect -= step.h * step.foresee((b.volume_rate for b in past), self._trends[1].past)
        balancing = self._well_balanced(step, defect)
        defect *= past[0].water / past[0].volume
        moved = step.h * step.foresee((b.water_rate for b in past), self._trends[0].past)
        water = step.backward(b.water for b in past) + moved + defect + balancing
        wet = elevation - self.grid.vertices[:, -1] > -self.width.x.array
        crossed = self._sum((moved + self._open * wet * defect)[self._owned])
        added = self._sum(balancing[self._owned])
        expected = step.backward(each.expected for each in self._accounts) + crossed + added
        account = Water(expected, step.backward(each.surplus for each in self._accounts) + added)

        shortest = WIDTH * self.spacing.least
        wave_speed = (self._fields.model.gravity * shortest) ** 0.5
        diffusion = step.h * REDISTANCING * max(wave_speed, self._speed, 1e-3 * shortest / step.h)
        self._diffusion.x.array[:] = diffusion * self._redistancing_share()
        return account, self._solve(water)

    def hold_volume(self, volume: float) -> float:
        """Shift the surface by the hair that gives it this volume, and give what that has added."""
        area, added = self._sum(self._area()[self._owned]), None
        for _ in range(10):
            excess = self.measure() - volume
            added = -excess if added is None else added
            if area <= 0 or abs(excess) <= 1e-13 * volume:
                break
            limit = largest(self.grid.comm, self.width.x.array)
            self.elevation.now[:] -= np.clip(excess / area, -limit, limit)
            if abs(excess) <= 1e-6 * volume:
                break
        return added or 0.0

    def band(self) -> Flags:
        """Which vertices lie within the smooth step."""
        return np.asarray(abs(self.elevation.now - self.grid.vertices[:, -1]) < self.width.x.array)

    def update_normal(self) -> None:
        """Recover q at the vertices. It fades where two surfaces are equally near."""
        gradient = self._gradient().reshape(-1, self.grid.dim) / self.grid.vertex_volumes[:, None]
        length = np.sqrt(np.einsum("ij,ij->i", gradient, gradient))
        self.normal.x.array[:] = (gradient / np.maximum(length, 0.3)[:, None]).ravel()

    def update_width(self) -> None:
        """Recover q, and let ε follow the cells' size along it."""
        self.update_normal()
        sideways = self.normal.x.array.reshape(-1, self.grid.dim)[:, :-1]
        slope = np.sqrt(np.einsum("ij,ij->i", sideways, sideways))
        self.width.x.array[:] = WIDTH * np.maximum(self.spacing.across, slope * self.spacing.along)

    def update_fraction(self) -> Floats:
        """Project H, and give its mean on each cell."""
        self._fraction.x.array[:] = self._projected()
        return self.grid.cell_mean(self._fraction.x.array)

    def measure(self) -> float:
        """The volume of the water now."""
        return self._sum(self._water()[self._owned])

    def still_volume(self) -> float:
        """The same for a level surface. Large cells miss the true volume by a little."""
        return self._sum(self._still.water()[self._owned]) if self._still else 0.0

    def remember(self, account: Water, crossings: Floats, step: Step | None) -> float:
        """Add the present state to the history, and give its volume."""
        rates = self._water_rate().copy(), self._volume_rate().copy()
        now = _Balance(self._water().copy(), rates[0], self.grid.vertex_volumes, rates[1])
        if step and step.number > 1:
            water_trend, volume_trend = self._trends
            water_trend.now[:] = step.rate(now.water_rate, (b.water_rate for b in self._past))
            volume_trend.now[:] = step.rate(now.volume_rate, (b.volume_rate for b in self._past))
        if self._still:
            self._still.remember(step)
        self._past.appendleft(now)
        self._accounts.appendleft(account)
        speeds = crossings * self.width.x.array / WIDTH
        self._speed = largest(self.grid.comm, speeds[self.band()])
        return self._sum(now.water[self._owned])

    def _filling(self, zones: LinearZones) -> Expression:
        target = smooth_step(zones.elevation - self.grid.height, self.width)
        risen = self.delta * (zones.elevation - self.grid.constant(self._fields.model.level))
        return zones.rate * (target - self.step) + zones.growth * risen

    def _well_balanced(self, step: Step, defect: Floats) -> Floats:
        """Still water's error beyond the mesh's `defect`, where the surface is near its level."""
        if not self._still:
            return np.zeros_like(defect)
        error = self._still.error(step) - defect * self._still.past[0] / self._past[0].volume
        raised = (self.elevation.now - self._fields.model.level) / self.width.x.array
        return np.asarray(error / (1 + (raised * raised) ** 2))

    def _redistancing_share(self) -> Floats:
        """λ fades away from a gentle surface, since in large cells it would damp the waves.

        Jets and splashes need all of it, or they gain energy.
        """
        dim, band = self.grid.dim, self.band()[self._owned]
        away = (self.elevation.now - self.grid.vertices[:, -1]) / self.width.x.array
        squared_slope = 2 * (1 + self.normal.x.array[dim - 1 :: dim])
        violence = np.minimum((squared_slope / STEEP**2) ** 2, 1)
        overall = self._sum(violence[self._owned][band]) / max(self._sum(band), 1)
        return np.clip(1 / (1 + (away * away) ** 2) + violence + 4 * overall, 0.02, 1)

    def _solve(self, water: Floats) -> bool:
        """Whether Newton's method converges. It keeps its Jacobian while the changes fall fast."""
        width, elevation, previous = self.width.x.array, self.elevation.now, np.inf
        band, stale = self.band(), True
        for _ in range(_MOST_ITERATIONS):
            if stale:
                self._solver.update()
            change = self._solver.solve(water - self._residual(), tolerance=1e-3) / width
            elevation += np.clip(change, -_MOST_CHANGE, _MOST_CHANGE) * width
            size = largest(self.grid.comm, abs(change[band]))
            if size < _TOLERANCE and not self._holds_back(change, water):
                return True
            stale, previous = size > min(0.2, 0.5 * previous), size
        return False

    def _holds_back(self, change: Floats, water: Floats) -> bool:
        """Whether water is missing because the distance is still changing, far from the surface."""
        if largest(self.grid.comm, abs(change)) <= _MOST_CHANGE:
            return False
        missing = self._sum((water - self._residual())[self._owned])
        return abs(missing) > _MISPLACED * self._sum(water[self._owned])

    def _transport(self, boundaries: Boundaries, is_water: bool) -> list[Part]:
        """The rate of ∫ H r, or of the same for H = 1.

        On the sides H is exact. A tall cell's projection of it would leak through a dry top.
        """
        grid, fields = self.grid, self._fields
        r, n = ufl.TestFunction(grid.linear_space), ufl.FacetNormal(grid.mesh)

        def leaving(velocity: Expression, depth: Expression) -> ufl.Form:
            speed = dot(velocity - fields.mesh_velocity, n)
            if is_water:
                entering = smooth_step(depth, self.width) * ufl.min_value(speed, 0)
                speed = self.step * ufl.max_value(speed, 0) + entering
            return -speed * r * ufl.ds(grid.mesh, degree=DEGREE)

        inside = self._fraction if is_water else 1.0
        parts: list[Part] = [inside * dot(fields.relative, grad(r)) * grid.dx]
        for inlet in boundaries.inlets:
            parts.append((leaving(inlet.velocity, self._beyond), inlet.facets))
        if not boundaries.is_closed:
            parts.append((leaving(fields.u, self.outside), boundaries.open))
        return parts

    def _sum(self, values: Floats | Flags) -> float:
        return float(total(self.grid.comm, np.array([values.sum()], float))[0])
