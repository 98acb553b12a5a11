"""A flow as an engineer shows it: whole bodies, the surface, the moorings and the eddies."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyvista
from matplotlib.colors import LinearSegmentedColormap

from fefloat.arrays import Floats
from fefloat.geometry.meshdata import HALVES
from fefloat.results.fields import read_fields

HULL, LINE, EDDY = "#f0b429", "#22262b", "#c8377d"
SEA, SPIN = ("#04275c", "#1470bd", "#9fe0f5"), ("#16417c", "#a9d3ee", "#b3261e")
AROUND = 0.7
"""The water that is shown beside the bodies, in their lengths."""
_BAR = {"position_x": 0.35, "width": 0.3, "height": 0.06, "position_y": 0.03, "n_labels": 3}
_TEXT = {"title_font_size": 18, "label_font_size": 16, "color": "black", "fmt": "%.3g"}


def triangles(corners: Floats) -> Any:
    """From three rows for each."""
    return pyvista.PolyData.from_regular_faces(corners, np.arange(len(corners)).reshape(-1, 3))


def hull_surface(grid: Any) -> Any:
    """The bodies' skin in a 3D grid."""
    return _facets_among(grid, "body", 1)


def _facets_among(grid: Any, name: str, sign: int) -> Any:
    skin = grid.extract_surface(algorithm=None)
    kept = skin.extract_points(sign * skin[name] > 0, adjacent_cells=False)
    return kept.extract_surface(algorithm=None)


class Scene:
    """One time's fields, on straight cells."""

    def __init__(self, file: str) -> None:
        self._fields = fields = read_fields(Path(file))
        cells, self.is_fitted = fields["cells"], "skins" in fields
        if cells.shape[1] > 4:
            cells = np.concatenate(cells[:, HALVES[cells.shape[1]]].swapaxes(0, 1))
        self.is_flat, self.has_surface = cells.shape[1] == 3, "surface_distance" in fields
        kind = pyvista.CellType.TRIANGLE if self.is_flat else pyvista.CellType.TETRA
        self.grid: Any = pyvista.UnstructuredGrid({kind: cells}, fields["points"])
        for name in {"velocity", "body", "surface_distance", "elevation"} & fields.keys():
            self.grid[name] = fields[name]

    def rows(self, name: str, width: int = 3) -> Floats:
        """Of some field data, which the folders of earlier releases lack."""
        return np.array(self._fields.get(name, np.zeros((0, width))), float)

    def mirrored(self, mesh: Any) -> Any:
        """With its images."""
        for axis, place in self.rows("mirrors", 2) if mesh.n_points else ():
            normal = np.eye(3)[int(axis)]
            mesh = mesh + mesh.reflect(normal, point=place * normal)
        return mesh

    @cached_property
    def bodies(self) -> Any:
        """Whole, and with their Morison members."""
        if self.is_fitted:
            parts = [triangles(self.rows("skins")).clean()]
        elif self.grid["body"].any():
            skin = self.grid.extract_feature_edges() if self.is_flat else hull_surface(self.grid)
            parts = [self.mirrored(skin.extract_points(skin["body"] > 0, adjacent_cells=False))]
        else:
            parts = [pyvista.PolyData()]
        for start, end in self.rows("members", 4).reshape(-1, 2, 4):
            parts.append(pyvista.Line(start[:3], end[:3]).tube(radius=start[3] / 2, n_sides=12))
        return pyvista.merge(parts, merge_points=False).extract_surface(algorithm=None)

    @property
    def box(self) -> Floats:
        """The lowest and the highest corner of the bodies, or with none of the tank."""
        shown = self.bodies if self.bodies.n_points else self.mirrored(self.grid.outline())
        return np.reshape(shown.bounds, (3, 2)).T

    @cached_property
    def water(self) -> Any:
        """What is coloured: a section's water by its vorticity, and a surface by its height."""
        if self.is_flat:
            water = self.grid.compute_derivative("velocity", gradient=False, vorticity=True)
            water["colour"] = water["vorticity"][:, 2]
            if self.has_surface and not self.is_fitted:
                water = water.clip_scalar(scalars="surface_distance", invert=False)
            return water
        if not self.has_surface:
            middle = self.box.mean(axis=0) + 1e-6 * np.ptp(self.box, axis=0)
            water = self.grid.slice("y", middle)
            water["colour"] = np.linalg.norm(water["velocity"], axis=1)
            return water
        if self.is_fitted:
            water = _facets_among(self.grid, "surface_distance", -1)
        else:
            water = self.grid.contour([0.0], "surface_distance")
        if "elevation" in water.point_data:  # A linearised mesh does not show it.
            water.points[:, 2] = water["elevation"]
        level = self.rows("level", 1)
        water["colour"] = water.points[:, 2] - np.median(
            level if len(level) else water.points[:, 2]
        )
        return water

    @property
    def most(self) -> float:
        """Where the colours end. A quarter of a section's circulation lies beyond."""
        if not self.is_flat:
            return float(np.quantile(abs(self.water["colour"]), 0.99)) if self.water.n_points else 0
        cells = self.water.point_data_to_cell_data().compute_cell_sizes()
        weights = (sizes := abs(cells["colour"])) * abs(cells["Area"]) + 1e-300
        return float(np.quantile(sizes, 0.75, weights=weights, method="inverted_cdf"))

    @cached_property
    def swirl(self) -> Any:
        """The water near the bodies with Hunt's Q, which is positive where spin beats strain."""
        (low, high), points = self.box, self.grid.points
        margin = AROUND / 2 * max(high - low)
        is_near = np.all((points > low - margin) & (points < high + margin), axis=1)
        if self.has_surface:
            is_near &= self.grid["surface_distance"] > margin / 20
        near = self.grid.extract_points(is_near, adjacent_cells=False)
        if self.is_flat or not near.n_cells:
            return None
        return near.compute_derivative("velocity", gradient=False, qcriterion=True)


class Look(NamedTuple):
    """What all frames of a film share."""

    box: Floats
    most: float
    eddies: float
    """The Q at which they are outlined: the median of its size around the bodies."""

    @classmethod
    def of(cls, scenes: Sequence[Scene]) -> "Look":
        """From some of its frames."""
        boxes = np.concatenate([scene.box for scene in scenes])
        most = max(scene.most for scene in scenes)
        strains = [np.median(abs(scene.swirl["qcriterion"])) for scene in scenes if scene.swirl]
        return cls(
            np.array([boxes.min(axis=0), boxes.max(axis=0)]), most or 1, max(strains, default=0)
        )


def draw_frames(jobs: Sequence[tuple[float, str, str]]) -> None:
    """For each a time, a field file and the picture to make."""
    picks = np.unique(np.linspace(0, len(jobs) - 1, 5).round().astype(int))
    look = Look.of([Scene(jobs[n][1]) for n in picks])
    plotter: Any = pyvista.Plotter(off_screen=True, window_size=[1400, 800])
    for time, file, picture in jobs:
        plotter.clear_actors()
        scene = Scene(file)
        (_add_section if scene.is_flat else _add_space)(plotter, scene, look)
        if len(lines := scene.rows("lines")):
            plotter.add_mesh(pyvista.line_segments_from_points(lines), color=LINE, line_width=3)
        plotter.add_text(f"t = {time:.4g} s", font_size=11, color="black")
        _aim(plotter, scene, look)
        plotter.render()
        plotter.screenshot(picture)
        print(time, flush=True)


def _blend(colours: Sequence[str]) -> Any:
    return LinearSegmentedColormap.from_list("", colours)


def _coloured(plotter: Any, water: Any, title: str, **style: Any) -> None:
    plotter.add_mesh(
        water, scalars="colour", scalar_bar_args=_BAR | _TEXT | {"title": f"{title}\n"}, **style
    )


def _add_section(plotter: Any, scene: Scene, look: Look) -> None:
    water = scene.mirrored(scene.water)
    water["colour"][scene.water.n_points :] *= -1
    style = {"cmap": _blend(SPIN), "lighting": False}
    _coloured(plotter, water, "vorticity [1/s]", clim=(-look.most, look.most), **style)
    if scene.bodies.n_points:
        plotter.add_mesh(
            scene.bodies, color=HULL if scene.is_fitted else LINE, line_width=3, lighting=False
        )


def _add_space(plotter: Any, scene: Scene, look: Look) -> None:
    style = {
        "cmap": _blend(SEA),
        "clim": (-1.2 * look.most, 1.2 * look.most),
        "smooth_shading": True,
    }
    title = "elevation [m]" if scene.has_surface else "speed [m/s]"
    style |= {} if scene.has_surface else {"clim": (0, look.most), "cmap": "Blues"}
    if scene.water.n_points:
        _coloured(plotter, scene.mirrored(scene.water), title, opacity=0.6, ambient=0.35, **style)
    if scene.bodies.n_points:
        plotter.add_mesh(
            scene.bodies, color=HULL, smooth_shading=True, split_sharp_edges=True, ambient=0.2
        )
    if scene.swirl and look.eddies:
        eddies = scene.swirl.contour([look.eddies], "qcriterion")
        if eddies.n_points:
            plotter.add_mesh(
                scene.mirrored(eddies), color=EDDY, opacity=0.7, smooth_shading=True, ambient=0.2
            )


def _aim(plotter: Any, scene: Scene, look: Look) -> None:
    (low, high), camera = look.box, plotter.camera
    middle, length = (
        (low + high) / 2,
        max(high - low) * (1 + 2 * AROUND * bool(scene.bodies.n_points)),
    )
    camera.focal_point = middle
    if scene.is_flat:
        camera.position, camera.up = middle + length * np.eye(3)[2], (0, 1, 0)
        plotter.enable_parallel_projection()
        room = 1.5 * (length - max(high - low))
        camera.parallel_scale = 0.52 * max(
            high[1] - low[1] + room, (high[0] - low[0] + room) / 1.75
        )
    else:
        reach = 0.85 * length * np.linalg.norm(high - low) / max(high - low)
        camera.position, camera.up = middle + reach * np.array([-0.45, -0.9, 0.42]), (0, 0, 1)
    plotter.reset_camera_clipping_range()
