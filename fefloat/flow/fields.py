"""The functions and constants that the flow's forms share, and their history."""

from collections import deque
from enum import Enum, auto
from typing import Any

from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.flow.model import FlowModel
from fefloat.mesh.grid import Grid
from fefloat.mesh.moving.motion import MeshMotion

type Expression = Any
"""UFL has no type annotations."""


def history[T]() -> deque[T]:
    """Room for a quantity's values at the last two steps. The newest goes on the left."""
    return deque(maxlen=2)


class Carry(Enum):
    """How a field gets onto a new mesh. A checkpoint keeps every field as it is."""

    SAMPLED = auto()
    """From the old mesh, at the new nodes."""
    DERIVED = auto()
    """Worked out anew from the sampled ones, by its owner."""
    AFRESH = auto()
    """It starts from zero, which costs a solve some iterations, or two steps a higher order."""


class Track:
    """A function whose `past` is the flow's state. Only a commit adds to that.

    `now` is where forms read it, and a step may write to it freely.
    """

    def __init__(self, space: fem.FunctionSpace, name: str, carry: Carry) -> None:
        self.carry = carry
        self.function = fem.Function(space, name=name)
        self.now: Floats = self.function.x.array
        self.past: deque[Floats] = history()


class Fields:
    """The flow's fields on one grid."""

    def __init__(self, model: FlowModel, grid: Grid, motion: MeshMotion) -> None:
        self.model, self.grid, self.motion = model, grid, motion
        self.tracks: dict[str, Track] = {}
        """All that a restart or a new mesh has to carry over."""
        self.velocity = self.track(grid.velocity_space, "velocity", Carry.SAMPLED)
        self.pressure = fem.Function(grid.pressure_space, name="dynamic_pressure")
        self.density = fem.Function(grid.cell_space, name="density")
        self.density.x.array[:] = model.fluid.density
        self.density_before = self.density.copy()
        """At the end of the last step."""
        self.gravity = grid.constant(model.gravity)
        self.h = grid.constant(1e-6)
        """The effective step. Before the first it is an instant, but long enough for a surface's
        compliance not to drown the rest of the matrix in rounding errors."""
        self.u: Expression = self.velocity.function
        """While a step is open, the velocity that is foreseen for its end."""
        self.mesh_velocity: Expression = motion.velocity
        self.relative: Expression = self.u - motion.velocity
        """The velocity that carries things across the moving mesh."""

    def track(self, space: fem.FunctionSpace, name: str, carry: Carry) -> Track:
        """Add a function to the state. Checkpoints know it by its name."""
        self.tracks[name] = Track(space, name, carry)
        return self.tracks[name]
