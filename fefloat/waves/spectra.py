"""The linear components of a regular wave, a spectrum, a focused group or a record."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fefloat.arrays import Floats
from fefloat.case import Waves
from fefloat.case.tables import Record, Spectrum, read_record, read_spectrum
from fefloat.case.tables.cells import once_per_file
from fefloat.errors import CaseError
from fefloat.waves.theory import LinearSea, Site, direction, wavenumber

BAND = (0.5, 2.5)
"""The frequencies of JONSWAP's spectrum, as multiples of its peak's. They hold 98 % of it."""
WIDEST_BAND = (0.2, 3.0)
"""The same for a table. The mesh carries no shorter waves, and the zones no longer ones."""
COMPONENTS = 200
LOST = 0.03
"""The share of the energy that may be left out with no warning."""
MARGIN = 10
"""The peak periods of a record that are kept beyond the run, since its waves spread in time."""

type Components = tuple[Floats, NDArray[np.complex128]]
"""Angular frequencies, and the amplitudes a of Re a exp(−i ω t)."""


def described(waves: Waves, end: float) -> Waves:
    """With what is left out of a table's height and peak period, and of whether a sea repeats."""
    if path := waves.spectrum or waves.record:
        if waves.record:
            read_record(path, waves.column).needed(end)
        frequencies, energies = _energies(waves)
        if not energies.sum() > 0:
            raise CaseError(f"{path.name} holds no waves. Check its second column.")
        shares = (energies / energies.max()) ** 4  # Young's peak, which noise does not move.
        found = 4 * energies.sum() ** 0.5, 2 * np.pi * shares.sum() / (frequencies @ shares)
        height, period = (float(f"{x:.12g}") for x in found)
        waves = waves.replace(height=waves.height or height, period=waves.period or period)
    if waves.is_random and waves.repeats is None:
        return waves.replace(repeats=end <= _repeat_time(waves))
    return waves


def spectrum_warnings(waves: Waves, site: Site, end: float) -> list[str]:
    """How a table was read, what is left out of the waves, and whether they repeat."""
    path, warnings = waves.spectrum or waves.record or waves.signal, []
    if path:
        read = _spectrum(waves) if waves.spectrum else read_record(path, waves.column)
        warnings += read.remarks
    if not waves.is_irregular:
        return warnings
    if path:
        frequencies, energies = _energies(waves)
        if (lost := energies[~_is_in_band(frequencies, waves)].sum() / energies.sum()) > LOST:
            warnings.append(
                f"{lost:.0%} of the energy in {path.name} lies outside {WIDEST_BAND[0]:g} to "
                f"{WIDEST_BAND[1]:g} times the frequency of waves.period = {waves.period:.3g} s, "
                "and is left out. Set waves.period so that they hold more, or filter the table."
            )
    if site.current.any():
        made, asked = linear_sea(waves, site, end).amplitudes, _components(waves, site, end)[1]
        if (blocked := 1 - (abs(made) ** 2).sum() / (abs(asked) ** 2).sum()) > LOST:
            left = (1 - blocked) ** 0.5
            warnings.append(
                f"{site.current_key} blocks the shorter waves, which hold {blocked:.0%} of the "
                f"energy. They are left out, so the significant height is {left:.0%} "
                "of that asked for. Weaken the current, or lengthen waves.period."
            )
    is_even = waves.is_random and (waves.repeats or _has_phases(waves))
    if is_even and end > (time := _repeat_time(waves)):
        remedy = "Give more rows" if _has_phases(waves) else "Run anew with waves.repeats = false"
        warnings.append(f"the sea repeats after {time:.4g} s, before time.end. {remedy}.")
    return warnings


def linear_sea(waves: Waves, site: Site, end: float, from_crest: bool = False) -> LinearSea:
    """For a run until `end`. Components that a current blocks are left out.

    A regular wave starts as a sine at the origin, or `from_crest`.
    """
    if waves.is_irregular:
        frequencies, amplitudes = _components(waves, site, end)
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


def _components(waves: Waves, site: Site, end: float) -> Components:
    if waves.record:
        place = np.array(waves.record_position or site.origin)
        slowest = site.gravity * waves.period / (8 * np.pi)  # At twice the peak's frequency.
        travel = float(np.linalg.norm(place - site.origin)) / slowest
        return _of_record(waves, end, MARGIN * waves.period + travel)
    assert waves.height
    frequencies, shares = _bins(waves)
    if waves.focus_time:
        sizes = waves.height / 2 * shares / shares.sum()
        return frequencies, np.asarray(sizes * np.exp(1j * frequencies * waves.focus_time), complex)
    random = np.random.default_rng(waves.seed)
    phases = random.uniform(0, 2 * np.pi, len(shares))
    if _has_phases(waves):
        table = _spectrum(waves)
        assert table.phases is not None
        phases = -table.phases[_is_in_band(2 * np.pi * table.frequencies, waves)]
    elif waves.repeats is False:  # Each lies anywhere in its bin, so they share no period.
        frequencies = frequencies + np.gradient(frequencies) * random.uniform(-0.5, 0.5, COMPONENTS)
    sizes = waves.height / 4 * np.sqrt(2 * shares)
    return frequencies, np.asarray(sizes * np.exp(1j * phases), complex)


def _bins(waves: Waves) -> tuple[Floats, Floats]:
    """A spectrum's angular frequencies, and the share of its energy at each."""
    peak = 2 * np.pi / waves.period
    if not waves.spectrum:
        ratios = np.linspace(*BAND, COMPONENTS)
        sharpening = np.exp(-((ratios - 1) ** 2) / (2 * np.where(ratios < 1, 0.07, 0.09) ** 2))
        shares = ratios**-5 * np.exp(-1.25 / ratios**4) * waves.peak_enhancement**sharpening
        return peak * ratios, shares / shares.sum()
    if _has_phases(waves):
        table = _spectrum(waves)
        frequencies = 2 * np.pi * table.frequencies
        energies, kept = table.densities * np.gradient(frequencies), _is_in_band(frequencies, waves)
        return frequencies[kept], energies[kept] / energies.sum()
    frequencies, energies = _energies(waves)
    below = np.cumsum(energies) / energies.sum()
    ends = np.clip(np.interp([0.001, 0.999], below, frequencies) / peak, *WIDEST_BAND)
    edges = peak * np.linspace(0.999 * ends[0], 1.001 * ends[1], COMPONENTS + 1)
    return (edges[1:] + edges[:-1]) / 2, np.diff(np.interp(edges, frequencies, below))


def _repeat_time(waves: Waves) -> float:
    """That of a spectrum's bins, if they are evenly spaced."""
    steps = np.diff(_bins(waves)[0])
    is_even = len(steps) and np.ptp(steps) < 0.01 * steps.mean()
    return float(2 * np.pi / steps.mean()) if is_even else np.inf


def _spectrum(waves: Waves) -> Spectrum:
    assert waves.spectrum
    return read_spectrum(waves.spectrum, waves.column, waves.row)


def _has_phases(waves: Waves) -> bool:
    return bool(waves.spectrum and waves.is_random) and _spectrum(waves).phases is not None


def _of_record(waves: Waves, end: float, margin: float) -> Components:
    """Of the part that the run needs.

    Its ends are joined by the smoothest waves that will do (Papoulis and Gerchberg).
    """
    assert waves.record
    record = read_record(waves.record, waves.column)
    times, values = _evenly(record, record.needed(end, margin))
    step = times[1] - times[0]
    whole = np.append(values, np.zeros(min(round(4 * waves.period / step), 100 * len(values))))
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(whole), step)
    kept = _is_in_band(frequencies, waves)
    for _ in range(100):
        whole[len(values) :] = np.fft.irfft(kept * np.fft.rfft(whole), len(whole))[len(values) :]
    amplitudes = 2 * np.fft.rfft(whole).conj() / len(whole) * np.exp(1j * frequencies * times[0])
    scale = (waves.height or 0) / (4 * _energies(waves)[1].sum() ** 0.5)
    return frequencies[kept], np.asarray(scale * amplitudes[kept], complex)


def _energies(waves: Waves) -> tuple[Floats, Floats]:
    """The angular frequencies of a table, and the variance at each."""
    if waves.record:
        return _periodogram(waves.record, waves.column)
    table = _spectrum(waves)
    lowest, highest = table.frequencies[[0, -1]].tolist()
    frequencies, step = np.linspace(lowest, highest, 20_000, retstep=True)
    energies = np.interp(frequencies, table.frequencies, table.densities) * step
    return 2 * np.pi * frequencies, energies


@once_per_file
def _periodogram(path: Path, column: int | str | None) -> tuple[Floats, Floats]:
    """Of a record's longest part with no gap."""
    record = read_record(path, column)
    times, values = _evenly(record, record.longest)
    values -= values.mean()
    frequencies = np.fft.rfftfreq(len(values), times[1] - times[0])
    energies = abs(np.fft.rfft(values)) ** 2
    return 2 * np.pi * frequencies, np.asarray(energies * values.var() / (energies.sum() or 1))


def _evenly(record: Record, rows: slice) -> tuple[Floats, Floats]:
    """Some of a record at even steps, about the mean of all of it."""
    spline = record.spline(rows)
    even = np.linspace(spline.x[0], spline.x[-1], len(spline.x))
    return even, spline(even) - record.values.mean()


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
