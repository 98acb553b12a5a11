"""What is measured on a ship under way: in calm water, and then in waves."""

from dataclasses import dataclass, field
from typing import override

import numpy as np

from fefloat.arrays import Floats, as_vector
from fefloat.case import Body, Case
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Solid, wet_area, wet_parts
from fefloat.results.answers import hand_over
from fefloat.results.load import Results, Table
from fefloat.results.wake import Wake
from fefloat.setup.preparation import Setup
from fefloat.setup.water import site_of
from fefloat.studies.fits import fit_average, time_mean
from fefloat.studies.kinds import CYCLES, Response
from fefloat.studies.trial import Figure, Row, Trial

SINKAGE, TRIM = 0.005, 0.5
"""In lengths of the ship, and in degrees: what a change of each is measured against."""
RESONANT = 1.1
"""Heave, per the waves' amplitude."""
BREAKING_CREST = 0.75
"""Per U² / 2g. The flow there has slowed to a half."""


def ittc_line(reynolds: Floats | float) -> Floats | float:
    """The friction coefficient of the ITTC 1957 line."""
    return 0.075 / (np.log10(reynolds) - 2) ** 2


def at_rest(case: Case, body: Body, solid: Solid) -> tuple[float, float]:
    """The wetted area, and the length of the waterline. Under water, the whole length."""
    facets = solid.placed(*start_pose(body))[solid.skin]
    wet = wet_parts(facets, depths := case.level - facets[..., case.dim - 1])
    on_level = abs(wet[..., case.dim - 1] - case.level) < 1e-9 * solid.length
    along = (wet[on_level] if on_level.any() else facets)[..., 0]
    return wet_area(facets, depths), float(np.ptp(along))


def _attitude(motion: Table, body: Body) -> tuple[Floats, Floats]:
    """How far its centre of mass has risen since the start, and its bow in degrees."""
    from scipy.spatial.transform import Rotation

    angles = [motion.get(name, 0 * motion["t"]) for name in ("rx", "ry", "rz")]
    turns, up = Rotation.from_euler("xyz", np.transpose(angles)).as_matrix(), 1 + ("z" in motion)
    heights = motion["xyz"[up]] + turns[:, up] @ as_vector(body.center_of_mass)
    return heights - heights[0], np.degrees(np.arcsin(turns[:, up] @ turns[0, 0]))


@dataclass(frozen=True)
class Tow(Trial):
    """Its figures are means over a `window`, which is a period of what is left of the start."""

    arrival: float
    """The time from which the start is over."""
    window: float

    @property
    @override
    def key_units(self) -> dict[str, str]:
        return {"speed": "m/s"}

    @override
    def patience(self, time: float, rows: list[Row]) -> float:
        return self.window / 2 if time else self.arrival + self.window

    @override
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        case = setup.case
        return [
            Row({"body": body.name} if len(case.body) > 1 else {}, self._of(results, case, body, s))
            for body, s in zip(case.body, setup.geometry.solids, strict=True)
        ]

    @override
    def doubts(self, results: Results) -> list[str]:
        if note := hand_over(results.summary):
            return [
                f"{note} The resistance of such a run is not validated, and may be far too high."
            ]
        wake, head = Wake.of(results), self.case.speed**2 / (2 * self.case.gravity)
        if not wake or (crest := wake.elevation[wake.top].max() / head) < BREAKING_CREST:
            return []
        return [
            f"A crest reaches {crest:.0%} of U² / 2g, and would break. A linearised surface does "
            'not, so the resistance may be too low. surface.model = "captured" lets it break.'
        ]

    def _of(self, results: Results, case: Case, body: Body, solid: Solid) -> dict[str, Figure]:
        motion, loads = results.motion[body.name], results.loads[body.name]
        area, length = at_rest(case, body, solid)
        speed, per_span = abs(site_of(case).stream[0]), " per m of span" * (case.dim == 2)
        force = case.fluid.density * speed**2 / 2 * area or 1.0
        whole = -time_mean(motion["t"], motion["fx"], self.window)
        friction = 0.0 - time_mean(loads["t"], loads["friction.fx"], self.window)

        rise, trim = (time_mean(motion["t"], each, self.window) for each in _attitude(motion, body))
        return {
            "froude": Figure(speed / (case.gravity * length) ** 0.5, "1"),
            "resistance": Figure(whole, f"N{per_span}"),
            "pressure_resistance": Figure(whole - friction, f"N{per_span}", abs(whole)),
            "friction_resistance": Figure(friction, f"N{per_span}"),
            "wetted_area": Figure(area, f"m²{per_span}"),
            "ct": Figure(whole / force, "1"),
            "cf": Figure(friction / force, "1"),
            "sinkage": Figure(0.0 - rise, "m", SINKAGE * length),
            "trim_deg": Figure(trim, "deg", TRIM),
        }


@dataclass(frozen=True)
class UnderWay(Response):
    """The waves wait until the ship is steady, so that one mesh gives both resistances."""

    encounter: float = field(kw_only=True)
    """Their period, as the ship meets them."""
    window: float = field(kw_only=True)
    """The time before them over which it is steady."""

    @property
    @override
    def key_units(self) -> dict[str, str]:
        return {"speed": "m/s", **super().key_units}

    @property
    @override
    def period(self) -> float:
        return self.encounter

    @override
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        rows, case = super().measure(results, setup), setup.case
        calm, added = 0.0, 0.0
        for motion in results.motion.values():
            time, cycles = motion["t"], int((motion["t"][-1] - self.arrival) / self.period)
            calm -= self._before_waves(time, motion["fx"])
            added -= fit_average(time, motion["fx"], self.period, max(cycles - 1, 2)).mean
        figures = {
            "encounter_period": Figure(self.period, "s"),
            "added_resistance": Figure(
                added - calm, "N" + " per m of span" * (case.dim == 2), calm
            ),
        }
        return [row._replace(figures=row.figures | figures) for row in rows]

    @override
    def doubts(self, results: Results) -> list[str]:
        assert self.case.waves and self.case.waves.height
        up, cycles = "xyz"[self.case.dim - 1], CYCLES[0]
        fits = (fit_average(m["t"], m[up], self.period, cycles) for m in results.motion.values())
        if max(fit.amplitude for fit in fits) < RESONANT * self.case.waves.height / 2:
            return []
        return ["Heave is near its resonance, where it has come out up to 64 % too large."]

    @override
    def _before_waves(self, time: Floats, values: Floats) -> float:
        assert self.case.waves
        count = np.searchsorted(time, self.case.waves.delay, "right")
        return time_mean(time[:count], values[:count], self.window)
