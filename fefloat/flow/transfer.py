"""Carry the flow's state from one mesh to another."""

from collections.abc import Mapping

import numpy as np
from dolfinx import fem

from fefloat.arrays import Floats
from fefloat.flow.solver import Flow


def transfer(old: Flow, new: Flow, age: int) -> Mapping[str, Floats]:
    """The state of `age` steps ago, on the new mesh. Both must be placed as they were then."""
    grid = new.grid
    cells = np.arange(grid.owned_cells, dtype=np.int32)
    padding = 0.5 * old.pace.smallest_cell  # Two meshes of a curved wall do not quite coincide.
    located, values = {}, {}
    for name, track in new.fields.tracks.items():
        source, space = old.fields.tracks[name], track.function.function_space
        if track.is_guess:
            continue
        if id(space) not in located:
            located[id(space)] = fem.create_interpolation_data(
                space, source.function.function_space, cells, padding
            )
        source.now[:] = source.past[age]
        track.function.interpolate_nonmatching(source.function, cells, located[id(space)])
        track.function.x.scatter_forward()
        values[name] = track.now.copy()
    return values
