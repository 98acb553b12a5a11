"""Where a step had to settle for less than its equations ask, and the warnings about that."""

from dataclasses import dataclass
from typing import NamedTuple, Self

OFTEN = 0.05
"""The share of the steps from which it may show in the results."""


class Health(NamedTuple):
    """Of one step."""

    surface_unconverged: bool = False
    """Whether Newton's method for the surface ran out of iterations."""
    held_cells: int = 0
    """Those that kept their velocity, because the solve for convection did not settle there."""
    volume_correction: float = 0.0
    """The water that was added to keep its volume, as a share of that at the start."""


@dataclass(frozen=True)
class Lapses:
    """The steps so far with each lapse of `Health`."""

    unconverged: int = 0
    held: int = 0

    def after(self, health: Health) -> Self:
        """One step later."""
        unconverged = self.unconverged + health.surface_unconverged
        return type(self)(unconverged, self.held + bool(health.held_cells))

    def warnings(self, steps: int) -> list[str]:
        """A splash often costs the surface a step or two, so that alone gets none."""
        warnings = []
        if self.unconverged > OFTEN * steps:
            warnings.append(
                f"the surface's equation did not converge in {self.unconverged} of {steps} steps, "
                f"past the limit of {OFTEN:.0%}. health.csv shows when. Try a smaller time.courant."
            )
        if self.held:
            warnings.append(
                f"in {self.held} of {steps} steps, convection did not settle in some cells, which "
                "kept their velocity. health.csv shows when. Try a smaller time.courant, or "
                "another mesh.refine."
            )
        return warnings
