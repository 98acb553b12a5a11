"""What the case says of a body that bears on how to read its surface."""

from dataclasses import dataclass, field

import numpy as np

from fefloat.arrays import Floats


@dataclass(frozen=True)
class Intent:
    """In the body's axes."""

    up: Floats = field(default_factory=lambda: np.eye(3)[2])
    """The axis that points most nearly up at the start."""
    waterlines: tuple[float, ...] = (0.0,)
    """The heights at which a mesh of the wetted hull would end."""
    freeboard: float | None = None
    held: bool = False
    """Whether it may stand on the floor, where it needs no bottom."""
    wetted: bool = False
    """Whether the file is of a kind that holds only what lies under water."""

    def is_waterline(self, heights: Floats, draft: float) -> bool:
        """Whether points at these heights, on a hull of this draft, lie on a waterline."""
        return any(abs(heights - line).max() < 0.01 * draft for line in self.waterlines)
