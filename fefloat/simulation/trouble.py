"""Where a flow that cannot go on has gone wrong."""

import numpy as np

from fefloat.arrays import Floats
from fefloat.errors import BlowUpError, CollapseError, Sketch
from fefloat.geometry.findings import place
from fefloat.geometry.meshdata import EDGES, MeshData, body_patch
from fefloat.simulation.tank import Tank


def located(error: BlowUpError, tank: Tank) -> BlowUpError:
    """The same error with its place: the fastest cell, of those that set a collapsed step."""
    flow, grid = tank.flow, tank.flow.grid
    velocities = np.nan_to_num(flow.fields.velocity.past[0]).reshape(-1, grid.dim + 1, grid.dim)
    scores = speeds = np.hypot.reduce(velocities, axis=2).max(axis=1)
    if isinstance(error, CollapseError):
        scores = (flow.crossings.shares * flow.crossings())[grid.linear_space.dofmap.list].max(
            axis=1
        )
    numbers, middles = grid.mesh.topology.original_cell_index, grid.x[grid.corners].mean(axis=1)
    mine = [
        (scores[n], speeds[n], numbers[n], middles[n]) for n in np.lexsort((speeds, scores))[-1:]
    ]
    found = (row for rows in grid.comm.allgather(mine) for row in rows)
    _, speed, cell, middle = max(found, key=lambda row: row[:3])
    where = place(
        middle[: grid.dim], min(tank.setup.sizes.bodies, default=flow.model.size.min()) * 100
    )
    result = type(error)(f"{error} The place is near {where}, where the flow has {speed:.3g} m/s.")
    if tank.data:
        result.sketch = _sketch(tank.data, len(flow.model.hulls), cell)
    return result


def _sketch(data: MeshData, bodies: int, cell: int) -> Sketch:
    """In the mesh as it was made: the hulls in 3D and the fluid in 2D, with one cell's edges."""
    names = [body_patch(number) for number in range(bodies)]
    names = [name for name in names if len(data.patches[name])] or list(data.patches)
    triangles = np.concatenate([data.patches[name] for name in names])
    edges: Floats = data.points_3d[data.cells[cell][EDGES[data.dim]]]
    return Sketch(data.points_3d, triangles if data.dim == 3 else data.cells[:, :3], edges)
