"""What each kind of study measures in a run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import override

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats, Ints, as_vector
from fefloat.bodies.hydrostatics import moved
from fefloat.case import Case
from fefloat.geometry.shapes import start_pose
from fefloat.results.load import Results, Table
from fefloat.setup.preparation import Setup
from fefloat.setup.water import hydrostatics
from fefloat.studies.damping import fit_damping
from fefloat.studies.fits import Harmonic, fit_average, fit_harmonic, fit_steady
from fefloat.studies.trial import STEADY, Figure, Row, Trial
from fefloat.waves.theory import direction

CYCLES = (2, 4)
"""The fewest and the most of the last periods, over which a steady response is fitted."""
WANDERING = 12
"""A response that has not settled in these periods wanders, and swings would fit that by chance."""
MOST_SWINGS = 10
DRY = 0.1
"""The share of its last added mass below which a body starts out of the water."""
UNEVEN = 1.3
"""The ratio of a decay's first two half swings from which it has no one period."""
SMALL = 0.1
"""A figure below this share of the largest in its unit need not settle to more than that does."""

type Fit = Callable[[Floats, Floats, float, int], Harmonic]


def load_name(dof: str) -> str:
    """The column of the load in a direction."""
    return f"m{dof[1]}" if dof.startswith("r") else f"f{dof}"


def dof_label(case: Case, body: int, dof: str) -> str:
    """With the body's name where there are several."""
    return dof if len(case.body) == 1 else f"{case.body[body].name}.{dof}"


def units_of(case: Case, dof: str) -> tuple[str, str]:
    """Of a direction's coordinate, and of its load with `{}` for what that is per."""
    per_span = " per m of span" * (case.dim == 2)
    return ("rad", "N m{}" + per_span) if dof.startswith("r") else ("m", "N{}" + per_span)


def as_complex(fit: Harmonic) -> complex:
    """The a of Re a exp(−i ω t)."""
    return complex(fit.amplitude * np.exp(1j * fit.phase))


def _about_rest(values: Floats) -> tuple[Floats, Ints]:
    """A decay less its last mean, and the samples at which it has just crossed that."""
    apart = values - values[len(values) // 2 :].mean()
    return apart, 1 + np.flatnonzero(np.diff(np.sign(apart)))


@dataclass(frozen=True)
class Decay(Trial):
    """A body is let go from an offset."""

    body: int
    dof: str
    matrices: bool = False
    """Whether its damping is wanted for other tools."""

    @property
    def offset(self) -> float:
        """From which it is let go."""
        return next(iter(self.case.body[self.body].offset.values()))

    @override
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        name, (coordinate, load) = self.case.body[self.body].name, units_of(self.case, self.dof)
        time, values = results.motion[name]["t"], results.motion[name][self.dof]
        if len(_about_rest(values)[1]) < 3:
            raise ValueError(
                f"body {name!r} has not swung to and fro in {self.dof} by t = {time[-1]:.4g} s. "
                "See that something restores it, or set a later time.end."
            )
        fit = fit_damping(time, values)
        offset = values[0] - fit.mean
        inertia = -self._first_load(results, setup) / offset / fit.frequency**2
        whole = 2 * max(fit.damping_ratio, 0.01) * fit.frequency * inertia
        figures = {
            "period": Figure(fit.period, "s"),
            "damping_ratio": Figure(fit.damping_ratio, "1", 0.02),
            # The two trade against each other, so each is held to a wider share of their sum.
            "linear_damping": Figure(
                inertia * fit.linear, load.format(f" s/{coordinate}"), 5 * whole
            ),
            "quadratic_damping": Figure(
                inertia * fit.quadratic,
                load.format(f" s²/{coordinate}²"),
                10 * whole / (fit.frequency * abs(offset)),
            ),
        }
        return [Row({}, figures)]

    @override
    def patience(self, time: float, rows: list[Row]) -> float:
        if not rows:
            return max(0.1 * time, 1e-3 * self.case.time.end)
        period, ratio = (rows[0].figures[name].value for name in ("period", "damping_ratio"))
        has_died = time / period > min(MOST_SWINGS, 1.5 + 0.5 / max(ratio, 1e-9))
        return 0.0 if has_died else period / 2

    @property
    @override
    def likely_end(self) -> float:
        return self.case.time.end / 20

    @override
    def doubts(self, results: Results) -> list[str]:
        name = self.case.body[self.body].name
        added = results.added_mass[f"{name}.{self.dof}:{name}.{self.dof}"]
        if added[0] < DRY * added[-1]:
            return ["It starts almost out of the water. Give a smaller --offset."]
        time, values = results.motion[name]["t"], results.motion[name][self.dof]
        apart, crossings = _about_rest(values)
        if len(crossings) < 3:
            return []
        turns = [start + abs(apart[start:end]).argmax() for start, end in pairwise(crossings[:3])]
        first, second = np.diff(time[[0, *turns]])
        if 1 / UNEVEN < first / second < UNEVEN:
            return []
        return [
            f"The first half swings take {first:.3g} s and {second:.3g} s, so no one period or "
            "damping fits. Give a smaller --offset, or hold the body's other directions."
        ]

    def _first_load(self, results: Results, setup: Setup) -> float:
        """All that restores the body when it is let go: (M + A) a."""
        system, first = setup.bodies, []
        for name in system.names:
            for dof in DOF_NAMES:
                column = f"alpha{dof[1]}" if dof.startswith("r") else f"a{dof}"
                first.append(results.motion[name].get(column, np.zeros(1))[0])
        own = system.inertias[self.body].matrix(system.start[self.body].rotation)
        load = own[DOF_NAMES.index(self.dof)] @ np.reshape(first, (-1, 6))[self.body]
        row = f"{system.names[self.body]}.{self.dof}"
        for label, index in zip(system.dofs, system.free, strict=True):
            load += results.added_mass[f"{row}:{label}"][0] * first[index]
        return float(load)


@dataclass(frozen=True)
class Periodic(Trial):
    """A run at the period among its keys."""

    arrival: float = field(default=0.0, kw_only=True)
    """The time from which the bodies are driven in full."""

    @property
    def period(self) -> float:
        """That at which the bodies are driven."""
        return float(self.keys["period"])

    @override
    def patience(self, time: float, rows: list[Row]) -> float:
        return self.period if time else self.arrival + CYCLES[0] * self.period

    def _fit(self, time: Floats, values: Floats, fit: Fit) -> Harmonic:
        """A fit leaves out the first period after the arrival, as soon as it can."""
        period = self.period
        whole = int((time[-1] - self.arrival) / period)
        if whole >= WANDERING:
            return fit_average(time, values, period, whole // 2)
        return fit(time, values, period, int(np.clip(whole - 1, *CYCLES)))


@dataclass(frozen=True)
class Forced(Periodic):
    """A body is moved to and fro in still water."""

    body: int
    dof: str

    @property
    @override
    def key_units(self) -> dict[str, str]:
        return {"amplitude": units_of(self.case, self.dof)[0], "period": "s"}

    @override
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        motion = results.motion[self.case.body[self.body].name]
        frequency, (coordinate, load) = (
            2 * np.pi / self.keys["period"],
            units_of(self.case, self.dof),
        )
        swing = as_complex(self._fit(motion["t"], motion[self.dof], fit_harmonic))
        buoyancy, masses = self._buoyancy(motion, setup), {}
        for dof in self.case.dofs:
            loads = motion[load_name(dof)] - buoyancy[dof]
            felt = as_complex(self._fit(motion["t"], loads, fit_harmonic))
            masses[dof] = felt / swing / frequency**2
        extras = {f"added_mass.{dof}": each.real for dof, each in masses.items()}
        extras |= {
            f"radiation_damping.{dof}": frequency * each.imag for dof, each in masses.items()
        }
        mass = masses[self.dof]
        least = SMALL * abs(mass)
        figures = {
            "added_mass": Figure(mass.real, load.format(f" s²/{coordinate}"), least),
            "damping": Figure(
                mass.imag * frequency, load.format(f" s/{coordinate}"), least * frequency
            ),
        }
        return [Row({}, figures, extras)]

    def _buoyancy(self, motion: Table, setup: Setup) -> dict[str, Floats]:
        """Still water's load, as a smooth function of the one coordinate that moves."""
        case, index = setup.case, DOF_NAMES.index(self.dof)
        massless = case.body[self.body].replace(mass=0, density=None, inertia=None)
        statics = hydrostatics(case, massless, setup.geometry.solids[self.body])
        shifts = motion[self.dof] - motion[self.dof][0]
        samples = np.linspace(shifts.min(), shifts.max(), 33)
        poses = (moved(start_pose(massless), shift * np.eye(6)[index]) for shift in samples)
        loads = case.gravity * np.transpose([statics.load(pose) for pose in poses])
        return {dof: np.interp(shifts, samples, x) for dof, x in zip(DOF_NAMES, loads, strict=True)}


@dataclass(frozen=True)
class Response(Periodic):
    """The bodies meet regular waves."""

    @property
    @override
    def key_units(self) -> dict[str, str]:
        return {"period": "s", "heading_deg": "deg"}

    @override
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        case, rows = setup.case, []
        for number, body in enumerate(case.body):
            motion, free = results.motion[body.name], case.free_dofs(body)
            wave, reach = self._wave(setup, number), setup.geometry.solids[number].length / 2
            weight = case.fluid.density * case.gravity * reach ** (case.dim - 1)
            clock = self._wave_clock(setup, motion)
            for dof in (dof for dof in case.dofs if dof not in body.motion):
                lever, (coordinate, load) = reach if dof.startswith("r") else 1, units_of(case, dof)
                values = motion[dof if dof in free else load_name(dof)]
                fit = self._fit(clock, values, fit_steady if free else fit_harmonic)
                ratio, least = (
                    as_complex(fit) / wave,
                    SMALL * (1 / lever if dof in free else weight * lever),
                )
                size = Figure(
                    abs(ratio), f"{coordinate}/m" if dof in free else load.format("/m"), least
                )
                phase = Figure(
                    float(np.degrees(np.angle(ratio))),
                    "deg",
                    100 * max(least / (abs(ratio) or 1e-300), 1),
                )
                figures = {"response" if dof in free else "force": size, "phase_deg": phase}
                if dof not in free:
                    drift = least * abs(wave) * min(20 * abs(wave) / reach, 1)
                    drift = max(drift, STEADY * fit.amplitude)  # In slight waves it is mere noise.
                    mean = self._fit(motion["t"], values, fit_harmonic).mean
                    mean -= self._before_waves(motion["t"], values)
                    figures["mean_force"] = Figure(mean, load.format(""), drift)
                rows.append(Row({"dof": dof_label(case, number, dof)}, figures))
        return rows

    def _before_waves(self, time: Floats, values: Floats) -> float:
        return float(values[0])

    def _wave_clock(self, setup: Setup, motion: Table) -> Floats:
        """The times, less those that a crest takes to come as far as the body has drifted."""
        axes = "xy"[: setup.case.dim - 1]
        drift = np.transpose([motion[axis] - motion[axis][0] for axis in axes])
        heading = direction(self.keys["heading_deg"], len(axes))
        speed = setup.basin.incident.wavelength / self.keys["period"]
        delays = drift @ heading / (speed - setup.case.speed * heading[0])
        return np.asarray(motion["t"] - delays)

    def _wave(self, setup: Setup, body: int) -> complex:
        """The incident elevation: at a sea's origin, or in a tank where the body starts."""
        case, period = setup.case, self.period
        place = as_vector(None if case.sea else case.body[body].position)[None, : case.dim]
        times = setup.basin.incident.risen + np.linspace(0, period, 33)
        heights = [setup.basin.incident(place, time).height[0] for time in times]
        return as_complex(fit_harmonic(times, heights, period, 1))


@dataclass(frozen=True)
class Statistics(Trial):
    """A plain run, to its end."""

    @override
    def measure(self, results: Results, setup: Setup) -> list[Row]:
        columns = [name for dof in self.case.dofs for name in (dof, load_name(dof))]
        series = [
            (f"{body}.{n}", table, n) for body, table in results.motion.items() for n in columns
        ]
        series += [(name, results.mooring, name) for name in results.mooring if name != "t"]
        series += [(n, results.restraints, n) for n in results.restraints if n.endswith(".force")]
        figures = dict[str, Figure]()
        for label, table, name in series:
            values, weights = table[name], np.gradient(table["t"])
            weights[[0, -1]] /= 2
            mean = np.average(values, weights=weights)
            spread = np.average((values - mean) ** 2, weights=weights) ** 0.5
            found = {"mean": mean, "std": spread, "min": values.min(), "max": values.max()}
            figures |= {
                f"{label}.{k}": Figure(float(x), table.units[name]) for k, x in found.items()
            }
        return [Row({}, figures)]
