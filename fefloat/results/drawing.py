"""The process that draws: a mesh, a defect, or the frames of a flow."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

from fefloat.errors import Sketch
from fefloat.results.fields import read_fields
from fefloat.results.scenes import draw_frames, hull_surface, triangles


def _draw_mesh(fields: str, picture: str) -> None:
    grid: Any = pyvista.read(fields)
    low, high = np.reshape(grid.bounds, (3, 2)).T
    skins = read_fields(Path(fields)).get("skins", np.zeros((0, 3))).astype(float)
    hulls = np.concatenate([grid.points[grid["body"] > 0], skins])
    near = (hulls.min(axis=0), hulls.max(axis=0)) if len(hulls) else (low, high)
    views = [
        (low, high),
        (near[0] - 0.8 * np.ptp(near, axis=0), near[1] + 0.8 * np.ptp(near, axis=0)),
    ]
    wide = high[0] - low[0] > 2.5 * max(high[1:] - low[1:])
    layout = {"shape": (2, 1), "row_weights": [1, 2]} if wide else {"shape": (1, 2)}
    plotter: Any = pyvista.Plotter(off_screen=True, window_size=[1400, 800], border=False, **layout)
    for number, (start, end) in enumerate(views):
        plotter.subplot(*((number, 0) if wide else (0, number)))
        _add_mesh(plotter, grid, (near[0] + near[1]) / 2)
        if len(skins):
            plotter.add_mesh(
                triangles(skins), color="orange", opacity=0.4, lighting=bool(high[2] > low[2])
            )
        if high[2] == low[2]:
            plotter.view_xy()
            plotter.enable_parallel_projection()
            aspect = (5.25, 2.62)[number] if wide else 0.875
            plotter.reset_camera(bounds=np.ravel([start, end], "F"))
            plotter.camera.parallel_scale = 0.52 * max(
                end[1] - start[1], (end[0] - start[0]) / aspect
            )
        else:
            plotter.view_vector((-0.5, -1, 0.55))
            plotter.reset_camera(bounds=np.ravel([start, end], "F"))
            plotter.camera.zoom(2.5 if wide and number == 0 else 1)
    plotter.screenshot(picture)


def _draw_sketch(file: str, picture: str) -> None:
    sketch = Sketch(**np.load(file))
    skin = pyvista.PolyData.from_regular_faces(sketch.points, sketch.triangles).clean()
    edges = pyvista.line_segments_from_points(sketch.edges.reshape(-1, 3))
    outward = np.subtract(edges.center, skin.center) / skin.length
    plotter: Any = pyvista.Plotter(off_screen=True, window_size=[1400, 700], shape=(1, 2))
    for number, shown in enumerate((skin, edges)):
        plotter.subplot(0, number)
        plotter.add_mesh(
            skin, color="lightgrey", show_edges=skin.n_cells < 5000 * (1 + 9 * number), opacity=0.6
        )
        plotter.add_mesh(edges, color="red", line_width=5)
        plotter.add_axes()
        if sketch.points[:, 2].any():
            plotter.view_vector(outward + np.array([-0.1, -0.15, 0.1]))
        else:
            plotter.view_xy()
        reach = max(0.35 * shown.length, 0.02 * skin.length)
        plotter.reset_camera(bounds=np.add.outer(shown.center, [-reach, reach]).ravel())
    plotter.screenshot(picture)


def _add_mesh(plotter: Any, grid: Any, centre: Any) -> None:
    if grid.bounds[4] < grid.bounds[5]:
        if grid["body"].any():
            plotter.add_mesh(hull_surface(grid), color="orange", show_edges=True)
        if centre[1] > grid.bounds[2] and not np.any(
            grid["body"][grid.points[:, 1] == grid.bounds[2]]
        ):
            grid = grid.clip("-y", origin=centre, crinkle=True)
    colours = ["#f4f4f4", "#8fc1e8"]
    plotter.add_mesh(
        grid,
        scalars="water_fraction",
        cmap=colours,
        clim=(0, 1),
        show_edges=True,
        show_scalar_bar=False,
        lighting=False,
    )


if __name__ == "__main__":
    jobs = json.load(sys.stdin)
    if sys.argv[1] == "flow":
        draw_frames(jobs)
    else:
        (_draw_mesh if sys.argv[1] == "mesh" else _draw_sketch)(*jobs[0][1:])
