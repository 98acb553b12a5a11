"""The well-balanced correction: the error that the level set would make in still water.

Where cells are large and grow fast, the smooth step's width goes along with a moving mesh, and the
quadrature does not hold it exactly. A level surface would then heave, and make energy. With H₀ the
step at the still level and U the current, that error is what is left of

    d/dt ∫ H₀ r = ∫ H₀ (U − w)·∇r − ∮ H₀ (U − w)·n r,

where w is the mesh's velocity.
"""

from collections import deque

import numpy as np
import ufl
from ufl import dot, grad

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.fem.assembly import LinearForm
from fefloat.flow.fields import Carry, Expression, Fields, history
from fefloat.flow.surfaces.captured.smoothing import DEGREE


class StillLevel:
    """Follows a level surface through the mesh's motion. `step` is H₀."""

    def __init__(self, fields: Fields, step: Expression) -> None:
        grid, current = fields.grid, fields.model.basin.incident.site.stream
        flux = step * (grid.constant(np.append(current, 0)) - fields.mesh_velocity)
        r, n = ufl.TestFunction(grid.linear_space), ufl.FacetNormal(grid.mesh)
        dx, ds = grid.dx(degree=DEGREE), ufl.ds(grid.mesh, degree=DEGREE)
        self.water = LinearForm(step * r * dx)
        """∫ H₀ r on the placed mesh."""
        self._rate = LinearForm(dot(flux, grad(r)) * dx - dot(flux, n) * r * ds)
        self._trend = fields.track(grid.linear_space, "still_trend", Carry.AFRESH)
        self._rates: deque[Floats] = history()
        self.past: deque[Floats] = history()
        """Of ∫ H₀ r."""

    def error(self, step: Step) -> Floats:
        """The water that a step to the present mesh would lose at each dof."""
        moved = step.h * step.foresee(self._rates, self._trend.past)
        return self.water() - step.backward(self.past) - moved

    def remember(self, step: Step | None) -> None:
        """Add the present mesh to the history."""
        rate = self._rate().copy()
        if step and step.number > 1:
            self._trend.now[:] = step.rate(rate, self._rates)
        self._rates.appendleft(rate)
        self.past.appendleft(self.water().copy())
