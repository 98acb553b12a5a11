"""The linear components of a regular wave, a spectrum, a focused group or a record."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fefloat.arrays import Floats
from fefloat.case import Waves
from fefloat.case.table import read_record, read_spectrum
from fefloat.errors import CaseError
from fefloat.waves.theory import LinearSea, Site, direction, wavenumber

BAND = (0.5, 2.5)
"""The frequencies of JONSWAP's spectrum, as multiples of its peak's. They hold 98 % of it."""
WIDEST_BAND = (0.2, 3.0)
"""The same for a table. The mesh carries no shorter waves, and the zones no longer ones."""
COMPONENTS = 200
LOST = 0.03
"""The share of a table's energy outside that band from which it gets a warning."""

type Components = tuple[Floats, NDArray[np.complex128]]
"""Angular frequencies, and the amplitudes a of Re a exp(−i ω t)."""


def described(waves: Waves) -> Waves:
    """With the significant height and the peak period of its table, where those are left out."""
    if not (path := waves.spectrum or waves.record):
        return waves
    frequencies, energies = _energies(waves)
    if not energies.sum() > 0:
        raise CaseError(f"{path.name} holds no waves. Check its second column.")
    peak = frequencies @ energies**4 / np.sum(energies**4)  # Young's, which noise does not move.
    height, period = (float(f"{x:.12g}") for x in (4 * energies.sum() ** 0.5, 2 * np.pi / peak))
    return waves.replace(height=waves.height or height, period=waves.period or period)


def table_warnings(waves: Waves) -> list[str]:
    """About the part of a table that is left out."""
    if not (path := waves.spectrum or waves.record):
        return []
    frequencies, energies = _energies(waves)
    if (lost := energies[~_is_in_band(frequencies, waves)].sum() / energies.sum()) < LOST:
        return []
    return [
        f"{lost:.0%} of the energy in {path.name} lies outside {WIDEST_BAND[0]:g} to "
        f"{WIDEST_BAND[1]:g} times the frequency of waves.period = {waves.period:.3g} s, and is "
        "left out. Set waves.period so that they hold more, or filter the table."
    ]


def linear_sea(waves: Waves, site: Site, from_crest: bool = False) -> LinearSea:
    """Components that a current blocks are left out.

    A regular wave starts as a sine at the origin, or `from_crest`.
    """
    if waves.record:
        frequencies, amplitudes = _of_record(waves)
    elif waves.is_irregular:
        frequencies, amplitudes = _of_spectrum(waves)
    else:
        frequencies = np.array([2 * np.pi / waves.period])
        amplitudes = np.array([(waves.height or 0) * (0.5 + 0j if from_crest else 0.5j)])
    headings = waves.heading_deg + _spread(waves.spreading, len(frequencies))
    directions = direction(headings, len(site.current))
    k = wavenumber(frequencies, site.depth, site.gravity, directions @ site.current)
    runs = np.isfinite(k)
    sea = LinearSea(amplitudes[runs], frequencies[runs], k[runs], directions[runs], site)

    place = np.array(waves.record_position or site.origin)
    if waves.focus_position is not None:
        place = waves.focus_position * site.heading(waves)
    lags = sea.wavenumbers * (sea.directions @ (place - site.origin))
    return replace(sea, amplitudes=sea.amplitudes * np.exp(-1j * lags))


def _of_spectrum(waves: Waves) -> Components:
    assert waves.height
    peak = 2 * np.pi / waves.period
    if waves.spectrum:
        frequencies, energies = _energies(waves)
        below = np.cumsum(energies) / energies.sum()
        ends = np.clip(np.interp([0.001, 0.999], below, frequencies) / peak, *WIDEST_BAND)
        edges = peak * np.linspace(0.999 * ends[0], 1.001 * ends[1], COMPONENTS + 1)
        frequencies, shares = (
            (edges[1:] + edges[:-1]) / 2,
            np.diff(np.interp(edges, frequencies, below)),
        )
    else:
        ratios = np.linspace(*BAND, COMPONENTS)
        sharpening = np.exp(-((ratios - 1) ** 2) / (2 * np.where(ratios < 1, 0.07, 0.09) ** 2))
        shares = ratios**-5 * np.exp(-1.25 / ratios**4) * waves.peak_enhancement**sharpening
        frequencies, shares = peak * ratios, shares / shares.sum()
    if waves.focus_time:
        sizes = waves.height / 2 * shares / shares.sum()
        return frequencies, np.asarray(sizes * np.exp(1j * frequencies * waves.focus_time), complex)
    turns = np.exp(1j * np.random.default_rng(waves.seed).uniform(0, 2 * np.pi, COMPONENTS))
    return frequencies, np.asarray(waves.height / 4 * np.sqrt(2 * shares) * turns, complex)


def _of_record(waves: Waves) -> Components:
    """Its ends are joined by the smoothest waves that will do (Papoulis and Gerchberg)."""
    assert waves.record
    times, values = _evenly(waves.record)
    step = times[1] - times[0]
    whole = np.append(values, np.zeros(round(4 * waves.period / step)))
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(whole), step)
    kept = _is_in_band(frequencies, waves)
    for _ in range(100):
        whole[len(values) :] = np.fft.irfft(kept * np.fft.rfft(whole), len(whole))[len(values) :]
    amplitudes = 2 * np.fft.rfft(whole).conj() / len(whole) * np.exp(1j * frequencies * times[0])
    scale = (waves.height or 0) / (4 * values.std())
    return frequencies[kept], np.asarray(scale * amplitudes[kept], complex)


def _energies(waves: Waves) -> tuple[Floats, Floats]:
    """The angular frequencies of a table, and the variance at each."""
    if waves.record:
        times, values = _evenly(waves.record)
        frequencies = np.fft.rfftfreq(len(values), times[1] - times[0])
        energies = abs(np.fft.rfft(values)) ** 2
        return 2 * np.pi * frequencies, np.asarray(energies * values.var() / (energies.sum() or 1))
    assert waves.spectrum
    given, densities = read_spectrum(waves.spectrum)
    frequencies, step = np.linspace(given[0], given[-1], 20_000, retstep=True)
    return 2 * np.pi * frequencies, np.interp(frequencies, given, densities) * step


def _evenly(path: Path) -> tuple[Floats, Floats]:
    """A record at even steps, about its mean."""
    from scipy.interpolate import CubicSpline

    times, values = read_record(path, 0.0)
    even = np.linspace(times[0], times[-1], len(times))
    values = CubicSpline(times, values)(even)
    return even, values - values.mean()


def _is_in_band(frequencies: Floats, waves: Waves) -> NDArray[np.bool_]:
    ratios = frequencies * waves.period / (2 * np.pi)
    return (ratios >= WIDEST_BAND[0]) & (ratios <= WIDEST_BAND[1])


def _spread(spreading: float | None, count: int) -> Floats:
    """One angle per component. The golden ratio spreads every few neighbours over all angles."""
    if not spreading:
        return np.zeros(count)
    angles = np.linspace(-180, 180, 3601)
    density = np.cos(np.radians(angles) / 2) ** (2 * spreading)
    below = (np.cumsum(density) - density / 2) / density.sum()
    return np.interp((0.5 + np.arange(count) * (5**0.5 - 1) / 2) % 1, below, angles)
