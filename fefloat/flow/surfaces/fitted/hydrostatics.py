"""The hydrostatic pressure −Δρ g z on the wet part of each hull.

That part is the true skin under the waterline of the mesh as it was made, and a strip from there
to the present waterline. A body at its equilibrium is then at rest on any mesh, its stiffness is
exact, and nodes that slide over its facets add no noise.
"""

from collections.abc import Iterator

import numpy as np

from fefloat.arrays import Floats
from fefloat.flow.fields import Fields
from fefloat.geometry.meshdata import body_patch


class WetHulls:
    """The air's share is left to the buoyancy, unless a hull stands on the floor."""

    def __init__(self, fields: Fields) -> None:
        self._fields, self._up, model = fields, fields.grid.dim - 1, fields.model
        water, air = model.fluid.density, model.lightest.density
        self._weights = [model.gravity * (water - air * (not h.stands)) for h in model.hulls]
        self._strips: dict[str, Floats] = {}
        self._of: object = None

    def load(self) -> Floats:
        """On the whole of each body of the placed mesh, shaped (bodies, 6)."""
        loads = np.zeros((len(self._fields.model.hulls), 6))
        for number, turn, moments, height in self._hulls():
            push = self._weights[number] * turn @ (moments @ height)
            twist = push[:, :3] @ turn.T
            loads[number] = *push[:, 3], *(twist - twist.T)[[2, 0, 1], [1, 2, 0]]
        return loads

    def energy(self) -> float:
        """That of the water which the hulls keep out."""
        return -sum(
            self._weights[number] / 2 * float(turn[self._up] @ (moments @ height @ height))
            for number, turn, moments, height in self._hulls()
        )

    def _hulls(self) -> Iterator[tuple[int, Floats, Floats, Floats]]:
        """Each one's number, its turn, its moments, and z as a linear function in its axes."""
        grid, model, motion = self._fields.grid, self._fields.model, self._fields.motion
        assert motion.top
        if self._of is not grid.vertices:
            self._of = grid.vertices
            self._strips = {name: slide.strip() for name, slide in motion.top.slides.items()}
        for number in range(len(model.hulls)):
            if rails := grid.rails.get(name := body_patch(number)):
                pose = motion.pose(name)
                height = np.append(pose.turn[self._up], pose.origin[self._up] - model.level)
                moments = rails.wetted + model.copies * self._strips.get(name, 0)
                yield number, pose.turn, moments, height
