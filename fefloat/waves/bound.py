"""The waves of second order that every two components of a sea carry along with them.

With σ = σ₁ + σ₂ and κ = k₁ + k₂, where the second may be negated, they have an elevation
Re H a₁ a₂ exp(i θ) and a potential Im Ψ a₁ a₂ exp(i θ) cosh κ(z + d) / cosh κd.
By Sharma and Dean (1981),

    g H − σ Ψ = ½ (σ₁² + σ₂² + σ₁ σ₂ − g² k₁·k₂ / σ₁ σ₂),
    σ H − κ tanh(κ d) Ψ = ½ g κ·(k₁ / σ₁ + k₂ / σ₂).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.waves.theory import LinearSea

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
