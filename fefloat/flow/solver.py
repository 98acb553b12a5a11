"""The fluid on one grid: its parts, and their state between steps."""

import numpy as np

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.flow.cfl import Crossings
from fefloat.flow.fields import Carry, Fields
from fefloat.flow.impulse import ImpulseProblems
from fefloat.flow.model import FlowModel
from fefloat.flow.paddles import Paddles
from fefloat.flow.projection import Projection
from fefloat.flow.surfaces import SURFACES
from fefloat.flow.surfaces.surface import Water
from fefloat.flow.terms import TERMS
from fefloat.flow.terms.term import Setting
from fefloat.flow.walls.boundaries import Boundaries
from fefloat.flow.walls.hulls import Hulls
from fefloat.geometry.meshdata import body_patch
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.motion import MeshMotion, Placement
from fefloat.parallel import largest

type Placements = dict[str, Placement]
"""Where the moving walls are, by patch."""


def drift_of(model: FlowModel, placements: Placements) -> Floats:
    """How far the basin's box has followed the bodies."""
    origins = [placements[body_patch(number)].origin for number in range(len(model.hulls))]
    return model.basin.drift(np.array(origins))


class Flow:
    """Built once per mesh. A `FlowStep` advances it.

    `reference` says where the walls were when the grid was made. `free` lists the directions, as
    indices into the flattened velocities, for which the added mass is wanted.
    """

    def __init__(
        self, model: FlowModel, grid: Grid, reference: Placements, free: list[int]
    ) -> None:
        self.model, self.grid = model, grid
        arms = {side: paddle.arm for side, paddle in model.basin.paddles.items()}
        self.motion = MeshMotion(grid, reference, arms, model.seams)
        self.fields = fields = Fields(model, grid, self.motion)
        self.boundaries = boundaries = Boundaries.of(model, grid)
        self.hulls = Hulls(model, grid, boundaries, free)
        self.surface = surface = SURFACES[model.scheme.surface](fields, boundaries)
        self.projection = Projection(fields, boundaries, surface.compliance, surface.zones.stretch)
        self.impulse = ImpulseProblems(fields, self.projection, self.hulls)
        setting = Setting(fields, boundaries, self.hulls, self.projection, surface)
        self.terms = [TERMS[name](setting) for name in model.scheme.terms]
        self.convection = surface.convection(self.terms)
        self.paddles = Paddles(model.basin.paddles, surface)
        self.crossings = Crossings(fields, surface.courant_weight)
        self._surface_shares = self.crossings.shares_for(surface.least_cell)
        self.probed = fields.track(grid.pressure_space, "probe_pressure", Carry.AFRESH)
        self.longest_step = np.inf
        """What the present state allows."""

    def place(self, time: float, placements: Placements) -> None:
        """Move the walls and the mesh, and set the inflows. This does not depend on their path.

        A surface that the mesh follows is where its tracks have it now.
        """
        self.surface.shape_mesh()
        self.motion.move(placements)
        self.time, self.drift = time, drift_of(self.model, placements)
        self._place_walls(placements)
        for inlet in self.boundaries.inlets:
            inlet.update(time)
        self.surface.zones.update(time, self.drift)

    def drive(self, placements: Placements) -> None:
        """Give the walls and the mesh other velocities, where they are."""
        self.motion.drive(placements)
        self._place_walls(placements)

    def update_operators(self) -> None:
        """Assemble the pressure's problem for the present mesh and density."""
        self.hulls.update()
        self.projection.solver.update()

    def make_solenoidal(self, velocities: Floats) -> None:
        """Project a velocity that no step has made: the first, or one from another mesh."""
        self.update_operators()
        imbalance = self.projection.imbalance(self.fields.velocity.now, self.hulls.flux(velocities))
        impulse = self.projection.solve_to(imbalance, None, min(self.model.tolerance, 1e-10))
        self.fields.velocity.now[:] += self.projection.acceleration(impulse)

    def remember(self, water: Water, step: Step | None = None) -> None:
        """Add the placed fields to the history. `step` is the one that made them, if any did."""
        rates = self.crossings()
        at_surface = self._surface_shares * rates
        self.surface.remember(water, at_surface, step)
        self.fields.density_before.x.array[:] = self.fields.density.x.array
        for track in self.fields.tracks.values():
            track.past.appendleft(track.now.copy())
        self.paddles.remember(self.time, self.motion.placements)
        carried = largest(self.grid.comm, self.crossings.shares * rates) / self.model.courant
        rate = max(carried, self.surface.rate(at_surface))
        self.longest_step = 1 / rate if rate else np.inf

    def _place_walls(self, placements: Placements) -> None:
        bodies = {body_patch(number): wall for number, wall in enumerate(self.boundaries.bodies)}
        for name, wall in (bodies | self.boundaries.paddles).items():
            wall.place(placements[name])
        for gap in self.boundaries.gaps:
            gap.update(self.motion)
