"""A ship's waves and the pressure on its hull, from the last fields of a run under way."""

import base64
import io
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.geometry.meshdata import EDGES
from fefloat.results.charts import chart
from fefloat.results.fields import field_files, read_fields
from fefloat.results.load import Results

_QUARTERS = [[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]]
"""Of a quadratic triangle."""


class Wake(NamedTuple):
    """At the nodes of a mesh that ends at the surface."""

    points: Floats
    elevation: Floats
    pressure: Floats
    """Beyond still water's, per ½ ρ U²."""
    top: Ints
    hull: Ints
    """The nodes of the quadratic facets on each."""
    speed: float
    is_halved: bool

    @classmethod
    def of(cls, results: Results) -> Self | None:
        """None for any other run."""
        files = field_files(results.folder)
        if "elevation" not in (fields := read_fields(files[-1][1]) if files else {}):
            return None
        case, cells, points = results.case, fields["cells"], fields["points"]
        facets = _outer_facets(cells, dim := 2 if cells.shape[1] == 6 else 3)
        is_top = (fields["surface_distance"][facets] < 0).all(axis=1)
        is_hull = (fields["body"][facets] > 0).all(axis=1) & ~is_top
        speed, density = case["sea"]["speed"], case["fluid"]["density"]
        dynamic = fields["pressure"] / density + case["gravity"] * points[:, dim - 1]
        is_halved = "y" in case["sea"].get("symmetry", ())
        found = fields["elevation"], 2 * dynamic / speed**2, facets[is_top], facets[is_hull]
        return cls(points, *found, speed, is_halved)

    def along_hull(self) -> tuple[Floats, Floats]:
        """The places along x and the elevations: on the port waterlines, or in 2D all over."""
        nodes = np.intersect1d(self.top, self.hull if self.top.shape[1] == 6 else self.top)
        if len(nodes) and not self.is_halved:
            sides = self.points[nodes, 1]
            nodes = nodes[(sides >= (sides.min() + sides.max()) / 2) | (self.top.shape[1] == 3)]
        nodes = nodes[np.argsort(self.points[nodes, 0])]
        return self.points[nodes, 0], self.elevation[nodes].astype(float)


def wake_views(results: Results) -> Iterator[str]:
    """As figures in HTML."""
    if not (wake := Wake.of(results)):
        return
    if wake.top.shape[1] == 6:
        yield _picture("Wave pattern", wave_pattern(wake))
        yield _picture("Pressure on the hull, beyond still water's, per ½ ρ U²", _hull(wake))
    else:
        nodes = np.unique(wake.hull)
        nodes = nodes[np.argsort(wake.points[nodes, 0])]
        title = "pressure on the hull, beyond still water's, per ½ ρ U²"
        yield chart(title, "", wake.points[nodes, 0], {title: wake.pressure[nodes]}, across="x [m]")
    places, heights = wake.along_hull()
    if len(places):
        title = "wave along the hull"
        yield chart(title, "m", places, {title: heights}, across="x [m]")


def _outer_facets(cells: Ints, dim: int) -> Ints:
    """Those of quadratic cells that no two share: their corners, and then their edges' middles."""
    middles = {frozenset(edge): dim + 1 + n for n, edge in enumerate(EDGES[dim].tolist())}
    own = [
        [*corners, *(middles[frozenset(e)] for e in reversed(list(combinations(corners, 2))))]
        for corners in combinations(range(dim + 1), dim)
    ]
    facets = cells[:, own].reshape(-1, len(own[0]))
    corners = np.sort(facets[:, :dim])
    _, first, counts = np.unique(corners, axis=0, return_index=True, return_counts=True)
    return np.asarray(facets[first[counts == 1]])


def wave_pattern(wake: Wake) -> Any:
    """From above, as a Matplotlib figure."""
    low, high = wake.points[wake.hull, 0].min(), wake.points[wake.hull, 0].max()
    figure, (axes,) = _figure(1, 5.2)
    length, triangles = high - low, wake.top[:, _QUARTERS].reshape(-1, 3)
    most = 0.7 * abs(wake.elevation[triangles]).max()
    colours = _shaded(axes, wake, (0, 1), triangles, wake.elevation, most)
    middle = wake.points[wake.hull, 1].mean() * (not wake.is_halved)
    axes.set(xlim=(low - length, high + length / 3), ylim=middle + length * np.array([-0.6, 0.6]))
    figure.colorbar(colours, shrink=0.8, label="elevation [m]")
    return figure


def _hull(wake: Wake) -> Any:
    """From the side and from below. What is nearest is drawn last."""
    figure, views = _figure(2, 3.2)
    triangles = wake.hull[:, _QUARTERS].reshape(-1, 3)
    middles, most = (
        wake.points[triangles].mean(axis=1),
        np.percentile(abs(wake.pressure[triangles]), 98),
    )
    nearness = abs(middles[:, 1]) if wake.is_halved else -middles[:, 1]
    for axes, across, near in zip(views, (2, 1), (nearness, -middles[:, 2]), strict=True):
        colours = _shaded(axes, wake, (0, across), triangles[np.argsort(near)], wake.pressure, most)
    figure.colorbar(colours, ax=views, shrink=0.9)
    return figure


def _figure(rows: int, height: float) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure((11, height), layout="constrained")
    return figure, figure.subplots(rows, sharex=True, squeeze=False)[:, 0]


def _shaded(
    axes: Any, wake: Wake, plane: tuple[int, int], triangles: Ints, values: Floats, most: float
) -> Any:
    x, y = wake.points[:, plane].T
    style = {"shading": "gouraud", "cmap": "RdBu_r", "vmin": -most, "vmax": most}
    for side in (1, -1) if wake.is_halved and plane[1] == 1 else (1,):
        colours = axes.tripcolor(x, side * y, triangles, values, **style)
    shown = wake.points[np.unique(triangles)][:, plane]
    low, high = shown.min(axis=0), shown.max(axis=0)
    if wake.is_halved and plane[1] == 1:
        low[1], high[1] = abs(shown[:, 1]).max() * np.array([-1, 1])
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1, facecolor="#8d949b")
    axes.set(xlabel="x [m]", ylabel=f"{'xyz'[plane[1]]} [m]")
    axes.label_outer()
    return colours


def _picture(title: str, figure: Any) -> str:
    figure.savefig(data := io.BytesIO(), format="png", dpi=100)
    source = f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"
    caption = f"<figcaption><b>{title}</b></figcaption>"
    return f'<figure class="broad">{caption}<img src="{source}" alt="{title}"></figure>'
