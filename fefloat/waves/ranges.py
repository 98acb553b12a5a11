"""Where each theory holds, and the one that makes a case's waves."""

import math

import numpy as np

from fefloat.case import Waves
from fefloat.waves.bound import less_bound_waves
from fefloat.waves.second_order import SecondOrderSea
from fefloat.waves.spectra import linear_sea, spectrum_warnings
from fefloat.waves.theory import (
    LinearSea,
    Site,
    Theory,
    breaking_height,
    peak_wavelength,
    ursell_number,
)

URSELL = {"linear": 26, "stokes": 40}
"""The largest H L² / d³: at 26 the second harmonic humps the trough, and 40 is Hedges'."""
STEEPEST_LINEAR = 0.7
"""As a share of the breaking height. A sine's crest is a fifth too low by then."""
SLIGHT = (0.05, 3.0)
"""The k a and the Ursell number up to which a sea's regular wave is linear. Beyond them it would
run ahead of its phase and shed free harmonics, so the steady wave takes its place."""
HIGHEST_IN_A_SEA = 1.6
"""Per significant height, among a hundred or so waves."""


def theory_of(
    waves: Waves, site: Site, end: float, is_everywhere: bool
) -> tuple[Theory, list[str]]:
    """For a relaxation zone: the case's theory, or one that holds, with a warning.

    A wave that `is_everywhere` at once has a crest at the origin, and has to keep its phase.
    """
    beyond = _beyond_range(waves, waves.height or 0, site)
    is_linear = waves.theory == "linear" and not beyond
    if waves.is_irregular or (is_linear and (not is_everywhere or _is_slight(waves, site))):
        warnings = range_warnings(waves, waves.height or 0, site, end)
        sea = linear_sea(waves, site, end, is_everywhere)
        if (
            (waves.is_random or waves.record)
            and not (beyond or site.speed)
            and len(sea.amplitudes) > 1
        ):
            sea = _with_bound_waves(sea, waves)
        return sea, warnings
    from fefloat.waves.steady import SteadyWave

    is_stokes, length = waves.theory == "stokes", peak_wavelength(waves, site)
    wave = SteadyWave(waves, is_stokes and not beyond, length, site)
    if wave.theory == waves.theory or is_linear:
        return wave, []
    return wave, [
        f"waves.theory = {waves.theory!r} does not hold, since "
        f"{beyond or 'its series gives no clean wave of that height'}. A stream-function wave is "
        'made in its place. Set waves.theory = "stream" to say so.'
    ]


def _with_bound_waves(sea: LinearSea, waves: Waves) -> LinearSea:
    site = sea.site
    if waves.record:
        sea = less_bound_waves(sea, np.array(waves.record_position or site.origin) - site.origin)
    parts = sea.amplitudes, sea.frequencies, sea.wavenumbers, sea.directions
    return SecondOrderSea(*parts, site, site.heading(waves), peak_wavelength(waves, site))


def range_warnings(waves: Waves, height: float, site: Site, end: float) -> list[str]:
    """About waves that only linear theory can make: a paddle's, and those of a spectrum."""
    is_regular = not (waves.is_irregular or waves.signal)
    remedy = 'Set waves.theory = "stream", with no paddle' if is_regular else "Lower the waves"
    warnings = spectrum_warnings(waves, site, end)
    if reason := _beyond_range(waves, height, site):
        warnings.append(
            f"linear theory does not hold for these waves, since {reason}. Their height and shape "
            f"will change along the tank. {remedy}."
        )
    highest = breaking_height(peak_wavelength(waves, site), site.depth)
    is_random = waves.is_irregular and waves.theory != "focused"
    if (top := height * (HIGHEST_IN_A_SEA if is_random else 1)) > highest:
        warnings.append(
            f"the highest waves, of about {top:.3g} m, are past the breaking limit of "
            f"{highest:.3g} m, and will lose height. Lower them or lengthen their period."
        )
    return warnings


def _is_slight(waves: Waves, site: Site) -> bool:
    height, length = waves.height or 0, peak_wavelength(waves, site)
    steepness, ursell = math.pi * height / length, ursell_number(height, length, site.depth)
    return steepness < SLIGHT[0] and ursell < SLIGHT[1]


def _beyond_range(waves: Waves, height: float, site: Site) -> str | None:
    """Why the case's theory does not hold, if it does not."""
    if waves.theory == "stream":
        return None
    length = peak_wavelength(waves, site)
    limit = URSELL.get(waves.theory, URSELL["linear"])
    if (ursell := ursell_number(height, length, site.depth)) > limit:
        return f"the Ursell number H L² / d³ is {ursell:.3g}, past its limit of {limit}"
    share = height / breaking_height(length, site.depth)
    if waves.theory != "stokes" and share > STEEPEST_LINEAR:
        return f"the height is {share:.0%} of that at breaking, past {STEEPEST_LINEAR:.0%}"
    return None
