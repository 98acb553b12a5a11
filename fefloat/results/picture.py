"""Pictures of the mesh and the flow, drawn by PyVista.

They are drawn in a process of their own, because VTK crashes where it finds no OpenGL.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.errors import CaseError, RunError, Sketch
from fefloat.progress import phase
from fefloat.results.fields import field_files, read_fields

_TETRAHEDRON = 10
"""A straight one, as VTK numbers it. A mesh of quadratic ones comes with its bodies' skins."""


def draw_flow(folder: str | PathLike[str], picture: str | PathLike[str], index: int = -1) -> None:
    """Draw the water and its speed around the bodies as a PNG, at one of a run's field times."""
    files = field_files(Path(folder))
    if not files:
        raise RunError(f"{folder} holds no fields. Set output.field_interval above 0.")
    _in_own_process("flow", files[index][1], Path(picture))


def draw_mesh(fields: Path, picture: Path) -> None:
    """Draw the mesh of a field file, whole and near the bodies."""
    _in_own_process("mesh", fields, picture)


@contextmanager
def drawing_defects(picture: str | PathLike[str] | None) -> Iterator[None]:
    """If the block refuses a body's surface, draw the defect and name the picture."""
    try:
        yield
    except CaseError as error:
        if error.sketch and picture:
            with suppress(RunError, OSError):
                draw_sketch(error.sketch, Path(picture))
                raise CaseError(f"{error} {picture} shows the place in red.") from None
        raise


def draw_sketch(sketch: Sketch, picture: Path) -> None:
    """Draw a surface, whole and near its fault."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(file := Path(folder, "sketch.npz"), **sketch._asdict())
        _in_own_process("sketch", file, picture)


def _hull_surface(grid: Any) -> Any:
    """The bodies' skin in a 3D grid."""
    skin = grid.extract_surface(algorithm=None)
    return skin.extract_points(skin["body"] > 0, adjacent_cells=False).extract_surface(
        algorithm=None
    )


@phase("drawing")
def _in_own_process(kind: str, fields: Path, picture: Path) -> None:
    picture.parent.mkdir(parents=True, exist_ok=True)
    picture.touch()
    command = [sys.executable, "-m", __name__, kind, str(fields), str(picture)]
    if subprocess.run(command, capture_output=True, check=False).returncode:
        picture.unlink()
        raise RunError(
            "PyVista cannot render here. On Debian or Ubuntu: apt-get install libosmesa6"
        )


def _draw(kind: str, fields: str, picture: str) -> None:
    import pyvista

    grid: Any = pyvista.read(fields)
    grid["speed [m/s]"] = np.linalg.norm(grid["velocity"], axis=1)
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
        (_add_mesh if kind == "mesh" else _add_flow)(plotter, grid, (near[0] + near[1]) / 2, number)
        if len(skins):
            whole = pyvista.PolyData.from_regular_faces(skins, np.arange(len(skins)).reshape(-1, 3))
            opacity = 0.4 if kind == "mesh" else 1
            plotter.add_mesh(
                whole, color="orange", opacity=opacity, lighting=bool(high[2] > low[2])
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
    import pyvista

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


def _add_mesh(plotter: Any, grid: Any, centre: Any, view: int) -> None:
    if grid.bounds[4] < grid.bounds[5]:
        if grid["body"].any():
            plotter.add_mesh(_hull_surface(grid), color="orange", show_edges=True)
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


def _add_flow(plotter: Any, grid: Any, centre: Any, view: int) -> None:
    is_flat, water = grid.bounds[4] == grid.bounds[5], grid
    if "surface_distance" in grid.point_data:
        water, air = grid.clip_scalar(scalars="surface_distance", invert=False, both=True)
        if is_flat and air.n_cells:
            plotter.add_mesh(air, color="#e4edf5", lighting=False)
    bar: dict[str, Any] = {
        "position_x": 0.3,
        "width": 0.4,
        "height": 55 / plotter.renderer.GetSize()[1],
        "position_y": 0.02,
        "fmt": "%.2f",
        "n_labels": 2,
    }
    bar |= {"title_font_size": 18, "label_font_size": 16, "color": "black"}
    plotter.add_mesh(
        water,
        scalars="speed [m/s]",
        cmap="viridis",
        lighting=not is_flat,
        show_scalar_bar=view == 0,
        scalar_bar_args=bar,
    )
    if is_flat:
        edges = grid.clean().extract_feature_edges(feature_edges=False, manifold_edges=False)
        plotter.add_mesh(edges, color="black", line_width=2)
    elif grid["body"].any() and grid.celltypes[0] == _TETRAHEDRON:
        plotter.add_mesh(_hull_surface(grid), color="orange")


if __name__ == "__main__":
    if sys.argv[1] == "sketch":
        _draw_sketch(*sys.argv[2:])
    else:
        _draw(*sys.argv[1:])
