"""The waves of second order that every two components of a sea carry along with them.

With σ = σ₁ + σ₂ and κ = k₁ + k₂, where the second may be negated, they have an elevation
Re H a₁ a₂ exp(i θ) and a potential Im Ψ a₁ a₂ exp(i θ) cosh κ(z + d) / cosh κd.
By Sharma and Dean (1981),

    g H − σ Ψ = ½ (σ₁² + σ₂² + σ₁ σ₂ − g² k₁·k₂ / σ₁ σ₂),
    σ H − κ tanh(κ d) Ψ = ½ g κ·(k₁ / σ₁ + k₂ / σ₂).

There are too many pairs to sum at every point. Within a tile of the plane, a wave of any κ is a
blend of four on an even grid. So a step sums the pairs on that grid, and the grid at the points.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, override

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.waves.theory import LinearSea, Site

TILE = {1: 3.0, 2: 1.0}
"""Its width in peak wavelengths, for a long-crested sea and for a spread one."""
SPACING = 1.2
"""Of the grid, per the tile's width. A cubic blend then errs by 0.3 % at the tile's edge."""
KEPT = 0.99
"""The share of Σ a₁² a₂² that the pairs hold which are kept."""
MOST_COMPONENTS = 1200
"""The highest ones, which bounds the memory. In three hours of a record, as many count."""


class Pairs(NamedTuple):
    """The second of each is counted among the conjugates, which follow the components."""

    first: Ints
    second: Ints
    vectors: Floats
    elevations: Floats
    potentials: Floats


def pairs_of(sea: LinearSea) -> Pairs:
    """A wave's own mean level and current are left out, since a sea has no ends."""
    site, count, energies = sea.site, len(sea.amplitudes), abs(sea.amplitudes) ** 2
    highest = np.argsort(-energies)[:MOST_COMPONENTS]
    first, second = (highest[each] for each in np.triu_indices(len(highest)))
    order = np.argsort(-(weights := energies[first] * energies[second]))
    kept = order[: 1 + np.searchsorted(np.cumsum(weights[order]), KEPT * weights.sum())]
    first, second = first[kept], second[kept]
    are_two = first != second
    first, second = np.append(first, first[are_two]), np.append(second, count + second[are_two])

    vectors = sea.wavenumbers[:, None] * sea.directions
    intrinsic = sea.frequencies - vectors @ site.current
    k1, k2, s1, s2 = (np.r_[x, -x][n] for x in (vectors, intrinsic) for n in (first, second))
    g, kappa, sigma = site.gravity, k1 + k2, s1 + s2
    size = np.linalg.norm(kappa, axis=1)
    dynamic = (s1**2 + s2**2 + s1 * s2 - g**2 * np.vecdot(k1, k2) / (s1 * s2)) / 2
    kinematic = g / 2 * np.vecdot(kappa, k1 / s1[:, None] + k2 / s2[:, None])
    potentials = (g * kinematic - sigma * dynamic) / (
        sigma**2 - g * size * np.tanh(size * site.depth)
    )
    shares = np.where(first == second, 0.5, 1.0)
    return Pairs(
        first, second, kappa, shares * (dynamic + sigma * potentials) / g, shares * potentials
    )


class _Grid:
    """The bound waves on a grid of wave vectors, along and across a heading."""

    def __init__(self, sea: LinearSea, heading: Floats, wavelength: float) -> None:
        from scipy.sparse import csr_array

        self._sea, self._pairs = sea, (pairs := pairs_of(sea))
        is_spread = np.ptp(sea.directions, axis=0).any()
        self._axes = np.array([heading, [-heading[1], heading[0]]] if is_spread else [heading])
        self._width = TILE[len(self._axes)] * wavelength
        places = pairs.vectors @ self._axes.T * self._width / SPACING
        steps = np.array(list(product((-1, 0, 1, 2), repeat=len(self._axes))))
        x = places - (below := np.floor(places))
        cubics = np.array([-x * (x - 2) / 3, (x + 1) * (x - 2), -x * (x + 1), x * (x + 1) / 3])
        cubics *= np.array([x - 1, x - 1, x - 2, x - 1]) / 2
        weights = cubics[steps + 1, :, range(len(self._axes))].prod(axis=1)
        nodes, rows = np.unique(
            (below + steps[:, None]) @ [1, 1j][: len(self._axes)], return_inverse=True
        )
        columns = np.tile(np.arange(len(places), dtype=np.int32), len(steps))
        self._blend = csr_array((weights.ravel(), (rows.ravel().astype(np.int32), columns)))
        self.vectors = np.c_[nodes.real, nodes.imag][:, : len(self._axes)] @ self._axes
        self.vectors *= SPACING / self._width
        self._time, self._tiles = np.nan, dict[tuple[float, ...], Any]()

    def tiles(self, places: Floats, time: float) -> Iterator[tuple[Ints, Any, Any]]:
        """Some of the places, each node's phase at them, and its elevation and potential."""
        tiles = np.round(places @ self._axes.T / self._width)
        labels = tiles @ [1, 1j][: len(self._axes)]
        for first in np.unique(labels, return_index=True)[1]:
            rows, centre = (
                np.flatnonzero(labels == labels[first]),
                self._width * tiles[first] @ self._axes,
            )
            for some in np.array_split(rows, 1 + len(rows) * len(self.vectors) // 2_000_000):
                phases = ((places[some] - centre) @ self.vectors.T).astype(np.float32)
                yield some, phases, self._amplitudes(centre, time)

    def _amplitudes(self, centre: Floats, time: float) -> Any:
        if time != self._time:
            self._time, self._tiles = time, {}
        if (key := tuple(centre)) not in self._tiles:
            sea, pairs = self._sea, self._pairs
            phases = sea.wavenumbers * (sea.directions @ centre) - sea.frequencies * time
            waves = np.r_[(own := sea.amplitudes * np.exp(1j * phases)), own.conj()]
            both = waves[pairs.first] * waves[pairs.second]
            parts = np.column_stack([both * pairs.elevations, both * pairs.potentials])
            self._tiles[key] = (self._blend @ parts.view(float)).view(complex).T
        return self._tiles[key]


@dataclass(frozen=True)
class SecondOrderSea(LinearSea):
    """Above the still level, each profile goes on along its tangent."""

    heading: Floats
    wavelength: float
    """At the peak."""

    @cached_property
    def _grid(self) -> _Grid:
        return _Grid(self, self.heading, self.wavelength)

    @override
    def elevation(self, places: Floats, time: float) -> Floats:
        heights = super().elevation(places, time)
        for rows, phases, (waves, _) in self._grid.tiles(places, time):
            heights[rows] += np.cos(phases + np.angle(waves).astype(np.float32)) @ abs(waves)
        return heights

    @override
    def velocity(self, places: Floats, z: Floats, time: float) -> Floats:
        velocity = np.zeros((len(places), places.shape[1] + 1))
        for rows, phases, sizes, vectors in self._parts(places, time):
            k = np.linalg.norm(vectors, axis=1)
            even, odd = _profiles(k, z[rows], self.site)
            along = (np.cos(phases) * even) @ (sizes[:, None] * vectors)
            velocity[rows] += np.column_stack([along, (np.sin(phases) * odd) @ (sizes * k)])
        return velocity

    @override
    def potential(self, places: Floats, z: Floats, time: float) -> Floats:
        potential = np.zeros(len(places))
        for rows, phases, sizes, vectors in self._parts(places, time):
            even = _profiles(np.linalg.norm(vectors, axis=1), z[rows], self.site)[0]
            potential[rows] += (np.sin(phases) * even) @ sizes
        return potential

    def _parts(self, places: Floats, time: float) -> Iterator[tuple[Any, Any, Floats, Floats]]:
        """Of the potential at the still level: where, and its phases, sizes and vectors."""
        vectors = self.wavenumbers[:, None] * self.directions
        sizes = (
            self.site.gravity
            * abs(self.amplitudes)
            / (self.frequencies - vectors @ self.site.current)
        )
        yield slice(None), self._phases(places, time), sizes, vectors
        for rows, phases, (_, waves) in self._grid.tiles(places, time):
            yield rows, phases + np.angle(waves).astype(np.float32), abs(waves), self._grid.vectors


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


def less_bound_waves(record: LinearSea, place: Floats) -> LinearSea:
    """A measured record holds its bound waves already. These components give it with theirs."""
    sea, step = record, np.diff(record.frequencies).min()
    bins = np.round(record.frequencies / step).astype(int)
    here = np.exp(1j * record.wavenumbers * (record.directions @ place))
    for _ in range(4):
        pairs, own = pairs_of(sea), sea.amplitudes * here
        bound = pairs.elevations * own[pairs.first] * np.r_[own, own.conj()][pairs.second]
        at = bins[pairs.first] + np.r_[bins, -bins][pairs.second]
        sums = np.zeros(2 * bins.max() + 1, complex)
        np.add.at(sums, abs(at), np.where(at < 0, bound.conj(), bound))
        sea = replace(sea, amplitudes=record.amplitudes - sums[bins] / here)
    return sea
