"""How long a step the level set allows."""

import numpy as np

from fefloat.arrays import Floats
from fefloat.flow.model import FlowModel
from fefloat.flow.surfaces.captured.levelset import LevelSet
from fefloat.flow.surfaces.captured.smoothing import WIDTH
from fefloat.parallel import largest

AIR_ALLOWANCE = 4.0
"""How far light air may exceed the CFL limit."""
JET = 6.0
"""In units of √(g × cell): the speed from which air near the surface counts as a jet."""
SURFACE_COURANT = 0.45
"""The surface is moved explicitly, and may cross only this share of what the flow may."""
LEAST_CELL = 1 / 3
"""As a share of the cells around. The implicit redistancing smooths all that is finer."""
GRAVITY_WAVES = 0.7
"""The longest step, in units of √(the cells' width / g). The scheme's limit is 0.95."""
CAPILLARY_WAVES = 0.3
"""The longest step, in units of √(ρ cell³ / σ)."""


def surface_rate(model: FlowModel, level_set: LevelSet, crossings: Floats) -> float:
    """One over that step: from its own speed, its shortest waves, and jets of air along it."""
    assert model.surface
    comm, band = level_set.grid.comm, level_set.band()
    size = -largest(comm, -level_set.spacing.along[band])
    inertia = model.fluid.density + model.surface.air.density
    gravity = np.sqrt(model.gravity / size) / GRAVITY_WAVES
    capillary = np.sqrt(model.surface.tension / (inertia * size**3)) / CAPILLARY_WAVES
    crossing = largest(comm, crossings[band]) / (SURFACE_COURANT * min(model.courant, 1))
    jets = _jets(level_set, crossings, model.gravity) / model.courant
    return max(crossing, jets, float(np.hypot(gravity, capillary)))


def _jets(level_set: LevelSet, crossings: Floats, gravity: float) -> float:
    """Air that a slam squeezes out along the water gets no allowance."""
    sizes = level_set.width.x.array / WIDTH
    heights = level_set.grid.vertices[:, -1] - level_set.elevation.now
    in_air = AIR_ALLOWANCE * crossings * (heights > 0) * (heights < 2 * sizes)
    return largest(level_set.grid.comm, in_air * (in_air**2 * sizes > JET**2 * gravity))
