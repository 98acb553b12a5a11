"""A sum of waves with its bound waves, at the many points of a mesh.

There are too many pairs to sum at every point. Within a tile of the plane, a wave of any κ is a
blend of four on an even grid. So a step sums the pairs on that grid, and the grid at the points.
The potential is wanted at the most points, so it goes through a spline over each tile.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, override

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.waves.bound import pairs_of
from fefloat.waves.theory import LinearSea, Site

TILE = {1: 3.0, 2: 1.0}
"""Its width in peak wavelengths, for a long-crested sea and for a spread one."""
SPACING = 1.2
"""Of the grid, per the tile's width. A cubic blend then errs by 0.3 % at the tile's edge."""
KNOTS = (1.0, 0.2)
"""Their spacing in plan, in radians of the shortest wave, and in the logarithm of the depth."""


class _Tiles:
    """The free waves, and the bound ones on a grid of wave vectors along and across a heading."""

    def __init__(self, sea: LinearSea, heading: Floats, wavelength: float) -> None:
        from scipy.sparse import csr_array

        self._sea, self._pairs = sea, (pairs := pairs_of(sea))
        is_spread = np.ptp(sea.directions, axis=0).any()
        self.axes = np.array([heading, [-heading[1], heading[0]]] if is_spread else [heading])
        self.width = TILE[count := len(self.axes)] * wavelength
        places = pairs.vectors @ self.axes.T * self.width / SPACING
        steps = np.array(list(product((-1, 0, 1, 2), repeat=count)))
        x = places - (below := np.floor(places))
        cubics = np.array([-x * (x - 2) / 3, (x + 1) * (x - 2), -x * (x + 1), x * (x + 1) / 3])
        cubics *= np.array([x - 1, x - 1, x - 2, x - 1]) / 2
        weights = cubics[steps + 1, :, range(count)].prod(axis=1)
        nodes, rows = np.unique((below + steps[:, None]) @ [1, 1j][:count], return_inverse=True)
        columns = np.tile(np.arange(len(places), dtype=np.int32), len(steps))
        self._blend = csr_array((weights.ravel(), (rows.ravel().astype(np.int32), columns)))
        bound = np.c_[nodes.real, nodes.imag][:, :count] @ self.axes * SPACING / self.width
        self._free = sea.wavenumbers[:, None] * sea.directions
        self.vectors = np.r_[self._free, bound]
        self._time, self._kept = np.nan, dict[tuple[float, ...], Any]()

    def __call__(self, places: Floats, time: float) -> Iterator[tuple[Ints, Floats, Any]]:
        """A tile's places, their way from its centre, and each wave's elevation and potential."""
        if time != self._time:
            self._time, self._kept = time, {}
        tiles = np.round(places @ self.axes.T / self.width)
        labels = tiles @ [1, 1j][: len(self.axes)]
        for first in np.unique(labels, return_index=True)[1]:
            rows = np.flatnonzero(labels == labels[first])
            centre = self.width * tiles[first] @ self.axes
            if (key := tuple(centre)) not in self._kept:
                self._kept[key] = self._amplitudes(centre, time)
            yield rows, places[rows] - centre, self._kept[key]

    def waves(self, places: Floats, time: float, part: int) -> Iterator[tuple[Ints, Any, Floats]]:
        """A few places at a time, with the phases and sizes of the elevation or the potential."""
        for rows, ways, amplitudes in self(places, time):
            sizes, starts = abs(amplitudes[part]), np.angle(amplitudes[part])
            for some in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(sizes) // 500_000):
                yield rows[some], (ways[some] @ self.vectors.T + starts).astype(np.float32), sizes

    def _amplitudes(self, centre: Floats, time: float) -> Any:
        sea, pairs = self._sea, self._pairs
        own = sea.amplitudes * np.exp(1j * (self._free @ centre - sea.frequencies * time))
        potentials = own * sea.site.gravity / (sea.frequencies - self._free @ sea.site.current)
        both = own[pairs.first] * np.r_[own, own.conj()][pairs.second]
        parts = np.column_stack([both * pairs.elevations, both * pairs.potentials])
        return np.c_[[own, potentials], (self._blend @ parts.view(float)).view(complex).T]


class _Spline:
    """A wave is a product of one factor for each axis, so those are fitted once."""

    def __init__(self, tiles: _Tiles, site: Site) -> None:
        from scipy.interpolate import make_interp_spline

        sizes, self._axes = np.linalg.norm(tiles.vectors, axis=1), tiles.axes
        self._scale, factors = sizes.max(), []
        for k in self._axes @ tiles.vectors.T:
            x = tiles.width * np.linspace(-0.5, 0.5, 5 + int(tiles.width * max(abs(k)) / KNOTS[0]))
            factors.append(make_interp_spline(x, np.exp(1j * np.outer(x, k))))
        lowest = np.log1p(self._scale * site.depth)
        depths = np.linspace(0, lowest, 5 + int(lowest / KNOTS[1]))
        profiles = _profiles(sizes, -np.expm1(depths) / self._scale, site)[0]
        factors.append(make_interp_spline(depths, profiles))
        self._knots = tuple(factor.t for factor in factors)
        self._along, *self._others = (factor.c.astype(np.complex64) for factor in factors)

    def __call__(self, waves: Any, ways: Floats, z: Floats) -> Floats:
        from scipy.interpolate import NdBSpline

        rest = waves.astype(np.complex64)
        for factor in self._others:
            rest = rest[..., None, :] * factor
        table = np.tensordot(self._along, rest, (-1, -1)).imag.astype(float)
        spline, above = NdBSpline(self._knots, table, 3), z > 0
        points = np.c_[ways @ self._axes.T, np.log1p(-self._scale * np.minimum(z, 0))]
        values, downward = spline(points), np.eye(table.ndim, dtype=int)[-1]
        values[above] -= self._scale * z[above] * spline(points[above], nu=downward)
        return np.asarray(values)


@dataclass(frozen=True)
class SecondOrderSea(LinearSea):
    """Above the still level, each profile goes on along its tangent."""

    heading: Floats
    wavelength: float
    """At the peak."""

    @cached_property
    def _tiles(self) -> _Tiles:
        return _Tiles(self, self.heading, self.wavelength)

    @cached_property
    def _spline(self) -> _Spline:
        return _Spline(self._tiles, self.site)

    @override
    def elevation(self, places: Floats, time: float) -> Floats:
        heights = np.zeros(len(places))
        for rows, phases, sizes in self._tiles.waves(places, time, 0):
            heights[rows] = np.cos(phases) @ sizes
        return heights

    @override
    def velocity(self, places: Floats, z: Floats, time: float) -> Floats:
        velocity, vectors = np.zeros((len(places), places.shape[1] + 1)), self._tiles.vectors
        k = np.linalg.norm(vectors, axis=1)
        for rows, phases, sizes in self._tiles.waves(places, time, 1):
            even, odd = _profiles(k, z[rows], self.site)
            along = (np.cos(phases) * even) @ (sizes[:, None] * vectors)
            velocity[rows] = np.column_stack([along, (np.sin(phases) * odd) @ (sizes * k)])
        return velocity

    @override
    def potential(self, places: Floats, z: Floats, time: float) -> Floats:
        potential = np.zeros(len(places))
        for rows, ways, (_, waves) in self._tiles(places, time):
            potential[rows] = self._spline(waves, ways, z[rows])
        return potential


def _profiles(wavenumbers: Floats, heights: Floats, site: Site) -> tuple[Any, Any]:
    """Cosh k(z + d) and sinh k(z + d), per cosh k d."""
    k, z = wavenumbers.astype(np.float32), heights.astype(np.float32)[:, None]
    below, image = np.minimum(z, 0), np.float32(-2 * site.depth)
    rising, falling, scale = np.exp(below * k), np.exp((image - below) * k), 1 + np.exp(image * k)
    even, odd = (rising + falling) / scale, (rising - falling) / scale
    above = np.flatnonzero(z > 0)
    even[above], odd[above] = (
        even[above] + z[above] * k * odd[above],
        odd[above] + z[above] * k * even[above],
    )
    return even, odd
