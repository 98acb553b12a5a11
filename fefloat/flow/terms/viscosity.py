"""The dynamic viscosity in each cell: that of the fluids in it, and that of their eddies."""

import numpy as np
from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.flow.terms.term import Setting
from fefloat.flow.terms.turbulence import Turbulence


class Viscosity:
    """Forms read it from `function`."""

    def __init__(self, setting: Setting) -> None:
        self._fields, self._surface = setting.fields, setting.surface
        self.function = fem.Function(setting.fields.grid.cell_space, name="viscosity")
        self.molecular = self.function.copy()
        """Without that of the eddies."""
        has_closure = setting.fields.model.scheme.closure != "none"
        self.closure = Turbulence(setting) if has_closure else None

    def advance(self, step: Step) -> None:
        """Set it for the end of a step."""
        model, values = self._fields.model, self.function.x.array
        air, water = model.lightest.viscosity, model.fluid.viscosity
        mixed = air + (water - air) * self._surface.water_in_cells
        values[:] = self.molecular.x.array[:] = np.maximum(mixed, 1e-12 * max(air, water))
        if self.closure:
            self.closure.advance(step)
            values += self._fields.density.x.array * self.closure.eddy_viscosity()

    def shown(self) -> dict[str, Floats]:
        """For the result files."""
        return {"eddy_viscosity": self.closure.eddy_viscosity()} if self.closure else {}
