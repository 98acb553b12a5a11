"""The flow at t = 0."""

import numpy as np

from fefloat.arrays import Floats
from fefloat.errors import CaseError
from fefloat.flow.solver import Flow, Placements
from fefloat.flow.surfaces.surface import Water
from fefloat.parallel import largest, total


def start(flow: Flow, placements: Placements, velocities: Floats) -> Water:
    """Fill the tank. Walls that start with a velocity start in their potential flow."""
    model, grid = flow.model, flow.grid
    if flow.projection.has_no_level and flow.boundaries.inlets:
        _check_inflow(flow, placements)
    flow.place(0.0, placements)
    water = flow.surface.start()
    flow.place(0.0, placements)
    if given := model.initial_velocity:
        flow.fields.velocity.function.interpolate(lambda x: np.asarray(given(x[: grid.dim]), float))
    # A current is under way from the start, and so is a sea with no ramp.
    nodes = grid.velocity_space.tabulate_dof_coordinates()[:, : grid.dim]
    flow.fields.velocity.now += model.basin.arrived(nodes, 0.0).ravel()
    flow.surface.update()
    flow.make_solenoidal(velocities)
    flow.remember(water)
    return water


def _check_inflow(flow: Flow, placements: Placements) -> None:
    """What enters a closed tank, once all ramps have ended, has to leave it."""
    comm, projection = flow.grid.comm, flow.projection
    flow.place(np.inf, placements)
    inflow = projection.imbalance(flow.fields.velocity.now, 0.0)[projection.owned]
    (net,) = total(comm, inflow.sum(keepdims=True))
    speed = max(largest(comm, abs(inlet.velocity.x.array)) for inlet in flow.boundaries.inlets)
    if abs(net) > 1e-6 * speed * flow.model.size.min() ** (flow.grid.dim - 1):
        raise CaseError(
            f'domain.boundaries let a net {net:.3g} m³/s into a closed tank. Make one side "open".'
        )
