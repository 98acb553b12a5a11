"""The statistics of a run's series, or of a study's, whose seeds count together."""

import json
import math
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import rainflow
from scipy.interpolate import CubicSpline

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.design.extremes import ENOUGH, largest_of, peaks_of
from fefloat.errors import CaseError
from fefloat.results.answers import spectrum
from fefloat.results.columns import LOAD_NAMES
from fefloat.results.folder import read_json
from fefloat.results.load import Results, load_results

STORM = 3 * 3600.0
RANGES = 32
"""The bins of the rainflow count."""
DRIFT = 0.5
"""In deviations: the change of the mean, from a record's first half to its second, that warns."""
_SEED = "waves.seed"

type Record = tuple[Floats, Floats]
"""Times, and values."""


def statistics(folder: str | PathLike[str], start: float | None = None) -> dict[str, Any]:
    """For each series of a result or study folder, as plain values.

    It gives `groups`: one for a run, and in a study one for all runs that differ only in their
    seed. By default the records `start` a period after the waves have reached the bodies.
    """
    if start is not None and not (math.isfinite(start) and start >= 0):
        raise CaseError(f"--from {start:g} must be a time of 0 or later.")
    folder, warnings = Path(folder), list[str]()
    groups = (
        list(_groups(folder, warnings)) if (folder / "study.json").exists() else [({}, [folder])]
    )
    found = [
        {"keys": keys, **_of_runs(list(map(load_results, runs)), start)} for keys, runs in groups
    ]
    return {"duration": STORM, "groups": found, "warnings": warnings}


def _groups(folder: Path, warnings: list[str]) -> Iterator[tuple[dict[str, Any], list[Path]]]:
    import xarray

    read_json(folder / "study.json")
    if not (folder / "study.csv").exists():
        raise CaseError(f"the study in {folder} has not ended. Finish it with --resume.")
    table = pandas.read_csv(folder / "study.csv").drop_duplicates("run")
    warnings += [f"{run} has failed, and is left out." for run in table.run[table.error.notna()]]
    count = len(xarray.load_dataset(folder / "study.nc", engine="scipy").run.dims)
    keys = [key for key in table.columns[:count] if key != _SEED]
    groups = dict[str, list[Path]]()
    for row in json.loads(table[table.error.isna()].to_json(orient="records")):
        groups.setdefault(json.dumps({key: row[key] for key in keys}), []).append(
            folder / row["run"]
        )
    yield from ((json.loads(keys), runs) for keys, runs in groups.items())


def _of_runs(runs: Sequence[Results], start: float | None) -> dict[str, Any]:
    end = min(float(run.health["t"][-1]) for run in runs)
    if start is None:
        start = min(_settled(runs[0].case), end / 2)
    elif start >= end:
        raise CaseError(f"--from {start:g} is past the record's end at {end:g} s. Give less.")
    records, units = dict[str, list[Record]](), {}
    for run in runs:
        for name, unit, times, values in _series(run):
            if (is_used := (times >= start) & np.isfinite(values)).sum() > 3:
                records.setdefault(name, []).append((times[is_used], values[is_used]))
                units[name] = unit
    series = {name: {"unit": units[name], **described(each)} for name, each in records.items()}
    return {"runs": len(runs), "from": start, "series": series}


def _settled(case: dict[str, Any]) -> float:
    """In a tank, the waves first have to run its length."""
    if not (waves := case.get("waves")):
        return 0.0
    time = waves.get("delay", 0) + waves.get("ramp", 0) + waves["period"]
    if "sea" in case or not case.get("gravity"):
        return float(time)
    low, high = (np.array(case["domain"][key]) for key in ("min", "max"))
    depth, gravity = case["surface"]["level"] - low[-1], case["gravity"]
    slowest = min(gravity * waves["period"] / (4 * np.pi), (gravity * depth) ** 0.5 / 2)
    farthest = max((body["position"][0] for body in case.get("body", [])), default=high[0])
    return float(time + (farthest - low[0]) / slowest)


def _series(run: Results) -> Iterator[tuple[str, str, Floats, Floats]]:
    """Named as in `Results.to_xarray`."""
    tables = [(name, table, (*DOF_NAMES, *LOAD_NAMES)) for name, table in run.motion.items()]
    for name in ("gauges", "probes", "restraints", "mooring"):
        tables.append((name, table := getattr(run, name), tuple(table)))
    for name, table, columns in tables:
        for column in (each for each in columns if each in table and each != "t"):
            yield f"{name}.{column}", table.units.get(column, "1"), table["t"], table[column]


def described(records: Sequence[Record]) -> dict[str, Any]:
    """Some records of one series. Long steps count for more than short ones."""
    spans = [float(np.ptp(times)) for times, _ in records]
    step = sum(spans) / sum(len(times) for times, _ in records)
    evens = [CubicSpline(t, x)(np.arange(t[0], t[-1], step / 2)) for t, x in records]
    every, raw = np.concatenate(evens), np.concatenate([values for _, values in records])
    mean, deviation = float(every.mean()), float(every.std())
    found: dict[str, Any] = {"mean": mean, "deviation": deviation * bool(np.ptp(raw))}
    found |= {"min": float(raw.min()), "max": float(raw.max()), "seconds": sum(spans)}
    found |= dict.fromkeys(("expected_max", "expected_min", "spectrum", "rainflow"))
    if np.ptp(raw) <= 1e-12 * abs(mean):
        return found | {"warnings": []}

    for name, sign in (("expected_max", 1), ("expected_min", -1)):
        if extreme := largest_of([sign * (even - mean) for even in evens], STORM / sum(spans)):
            value, *band = (mean + sign * each for each in extreme)
            found[name] = {"value": value, "band": sorted(band)}
    window = min(max(sum(spans) / 8, spans[0] / 2 if len(every) < 512 else 0), *spans)
    densities = [spectrum(even[::2], step, window) for even in evens]
    density = np.average([each[1] for each in densities], axis=0, weights=spans)
    found["spectrum"] = {"frequency": densities[0][0].tolist(), "density": density.tolist()}
    cycles = np.array([row[:3] for even in evens for row in rainflow.extract_cycles(even)])
    counts, edges = np.histogram(
        cycles[:, 0], RANGES, (0, cycles[:, 0].max()), weights=cycles[:, 2]
    )
    found["rainflow"] = {"range": ((edges[1:] + edges[:-1]) / 2).tolist(), "count": counts.tolist()}
    return found | {"warnings": _doubts(evens, mean, deviation)}


def _doubts(evens: Sequence[Floats], mean: float, deviation: float) -> list[str]:
    doubts = []
    if sum(len(peaks_of(even - mean)) for even in evens) < ENOUGH:
        doubts.append(
            f"The record is too short for a three-hour extreme: it has fewer than {ENOUGH} peaks. "
            f"Run for longer, or sweep over {_SEED}."
        )
    halves = np.mean(
        [[np.average(h, weights=np.hanning(len(h))) for h in np.array_split(x, 2)] for x in evens],
        axis=0,
    )
    if np.ptp(halves) > DRIFT * deviation:
        doubts.append("Its mean drifts, so it is not stationary. Give a later --from.")
    return doubts
