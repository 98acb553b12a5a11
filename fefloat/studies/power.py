"""What a wave energy converter absorbs, over a table of heights and periods."""

from dataclasses import dataclass, replace
from itertools import product
from typing import override

import numpy as np

from fefloat.arrays import Floats
from fefloat.case import Case
from fefloat.errors import CaseError
from fefloat.results.load import Results
from fefloat.setup.preparation import Setup
from fefloat.studies.fits import resampled, time_mean
from fefloat.studies.kinds import CYCLES, SMALL, Periodic
from fefloat.studies.plans import Numbers, arrival_of, lasting, numbers, rao_trials
from fefloat.studies.trial import Figure, Row, Trial
from fefloat.waves.theory import LinearSea, Site, wavenumber

SEA_STATE = 100
"""The peak periods of a spectrum's run, unless the case has a `time.end`."""


def energy_flux(amplitudes: Floats, frequencies: Floats, site: Site, density: float) -> float:
    """Per length of crest, of linear waves in still water."""
    depths = 2 * wavenumber(frequencies, site.depth, site.gravity) * site.depth
    groups = frequencies * site.depth / depths * (1 + depths / np.sinh(np.minimum(depths, 50)))
    return float(density * site.gravity / 2 * amplitudes**2 @ groups)


@dataclass(frozen=True)
class Power(Periodic):
    """Regular waves run until the figures are steady, and a spectrum to its end."""

    @property
    def _is_random(self) -> bool:
        return bool(self.case.waves and self.case.waves.is_irregular)

    @property
    @override
    def key_units(self) -> dict[str, str]:
        return {"height": "m", "period": "s"}

    @override
    def patience(self, time: float, rows: list[Row]) -> float:
        return self.case.time.end if self._is_random else super().patience(time, rows)

    @override
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        case, table = setup.case, results.restraints
        span = table["t"][-1] - self.arrival
        if not self._is_random:
            span = self.period * int(np.clip(span / self.period - 1, *CYCLES))
        names = [str(each.name) for each in case.restraint if each.absorbs]
        powers, strokes = {}, {}
        for name in names:
            powers[name] = time_mean(table["t"], table[f"{name}.power"], span)
            stroke = resampled(table["t"], table[f"{name}.coordinate"], span)[1]
            swings = np.array_split(stroke, 1 if self._is_random else round(span / self.period))
            strokes[name] = float(np.mean([np.ptp(swing) for swing in swings]) / 2)
        whole, flux, is_2d = sum(powers.values()), self._flux(setup), case.dim == 2
        least = SMALL**2 * (1 if is_2d else setup.geometry.solids[0].length)
        figures = {
            "power": Figure(whole, "W" + " per m of span" * is_2d, least * flux),
            "capture_width": Figure(whole / flux, "1" if is_2d else "m", least),
        }
        for name in names:
            figures[f"{name}.share"] = Figure(powers[name] / (whole or 1), "1", 1.0)
            figures[f"{name}.stroke"] = Figure(strokes[name], table.units[f"{name}.coordinate"])
        return [Row({}, figures)]

    def _flux(self, setup: Setup) -> float:
        incident, density = setup.basin.incident, setup.case.fluid.density
        if self._is_random and isinstance(sea := incident.theory, LinearSea):
            return energy_flux(np.abs(sea.amplitudes), sea.frequencies, incident.site, density)
        amplitude, frequency = np.array([[self.keys["height"] / 2], [2 * np.pi / self.period]])
        return energy_flux(amplitude, frequency, incident.site, density)


def power_trials(
    case: Case, heights: Numbers, periods: Numbers, spectrum: str | None
) -> list[Trial]:
    """With a spectrum, the heights are significant ones and the periods those of its peak."""
    if not any(each.absorbs for each in case.restraint):
        raise CaseError(
            "no restraint takes power from the bodies. Add a [[restraint]] with "
            'type = "damper" and a damping, on the joint or the dof that drives the generator.'
        )
    if case.speed:
        raise CaseError(
            f"sea.speed = {case.speed:g}, and `power` is for a machine that stays in its place. "
            "Give the water's speed past it as sea.current."
        )
    if spectrum and spectrum.strip().lower() != "jonswap":
        raise CaseError(f"--spectrum {spectrum!r} is unknown. Give jonswap, or leave it out.")
    trials = list[Trial]()
    for height, period in product(numbers("height", heights), numbers("period", periods)):
        (regular,) = rao_trials(case, period, height, None)
        trial = Power(regular.case, {"height": height, "period": period})
        trials.append(_in_a_spectrum(trial, case) if spectrum else _arriving(trial))
    return trials


def _arriving(trial: Power) -> Power:
    return replace(trial, arrival=arrival_of(trial.case))


def _in_a_spectrum(trial: Power, given: Case) -> Power:
    """It keeps the spreading and the end that the case has."""
    assert trial.case.waves
    spreading = given.waves and given.waves.spreading
    case = given.replace(waves=trial.case.waves.replace(theory="jonswap", spreading=spreading))
    arrival = arrival_of(case)
    end = given.time.end or arrival + SEA_STATE * trial.period
    if end < (least := arrival + 10 * trial.period):
        raise CaseError(
            f"time.end = {end:g} is too short for a spectrum of period {trial.period:g} s. Give "
            f"{least:.3g} or far more, or remove it."
        )
    return _arriving(replace(trial, case=lasting(case, end, end / 60)))
