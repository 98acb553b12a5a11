"""What every force on the fluid does for the flow."""

from abc import abstractmethod
from dataclasses import dataclass

import ufl

from fefloat.arrays import Floats, Ints
from fefloat.clock import Step
from fefloat.fem.assembly import Part
from fefloat.flow.action import Action, FlowEnergy
from fefloat.flow.convection import Carried
from fefloat.flow.fields import Expression, Fields
from fefloat.flow.projection import Projection
from fefloat.flow.surfaces.surface import Surface
from fefloat.flow.walls.boundaries import Boundaries, Side, Wall
from fefloat.flow.walls.hulls import Hulls


@dataclass(frozen=True)
class Setting:
    """The parts of the flow that a term builds on."""

    fields: Fields
    boundaries: Boundaries
    hulls: Hulls
    projection: Projection
    surface: Surface


class Term:
    """Built once per mesh. It keeps its state in tracks."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.fields, self.grid = setting, setting.fields, setting.fields.grid

    def advance(self, step: Step) -> None:
        """Bring its own fields to the end of a step, before the velocity is carried."""

    def implicit(self, u: Expression, v: Expression, dS: ufl.Measure) -> list[Part]:
        """What it adds to the convection's matrix: per mass, and for one component."""
        return []

    def explicit(self, v: Expression, dS: ufl.Measure) -> list[Part]:
        """The acceleration that it adds to the convection's source."""
        return []

    @abstractmethod
    def predict(self, step: Step, carried: Carried) -> Action:
        """Its part in a step, from the history and from `fields.u`."""

    def energy(self, into: FlowEnergy) -> list[Part]:
        """The energy that it holds, and the power that it brings. Losses are not listed."""
        return []

    def traction(self, side: Side) -> Expression:
        """Its force per area on the fluid, at a paddle or an inlet that works against it."""
        return ufl.zero(self.grid.dim)

    def shear_on(self, wall: Wall) -> list[tuple[Expression, Ints]]:
        """Its force per area on a body after a step, with the facets that have it."""
        return []

    def shown(self) -> dict[str, Floats]:
        """Fields for the result files, with a value for each cell."""
        return {}
