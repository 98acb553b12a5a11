"""A run's pressures as load cases for a structural solver."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.arrays import Floats
from fefloat.case.section import suggest
from fefloat.design.mapping import Mapped, Source, Target
from fefloat.design.shells import Shells
from fefloat.errors import CaseError
from fefloat.progress import phase
from fefloat.results.columns import LOAD_NAMES
from fefloat.results.fields import read_fields, write_index, write_piece
from fefloat.results.hulls import hull_files
from fefloat.results.ledger import Ledger, write_listed
from fefloat.results.load import Results, load_results

UNITS = {"m": (1.0, "Pa"), "mm": (1e-3, "MPa")}
"""Metres per unit of the mesh, and the unit of pressure that goes with newtons."""
LARGE_CHANGE = 0.05
MISPLACED = 0.1
"""In lengths of the hull: how far it may reach beyond the structural mesh."""


def pressures(
    folder: str | PathLike[str],
    mesh: str | PathLike[str],
    *,
    body: str | None = None,
    time: float | None = None,
    unit: str = "m",
    out: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """Map a hull's pressures to the shell elements of a mesh in the body's axes, and write them.

    It takes every time that has fields, or the nearest to `time`. It gives the folder `out`, which
    is by default `pressures` within the run's, and the load of each case in SI.
    """
    results, (metres, pascals) = load_results(folder), _unit(unit)
    files, shells = _files(results, body, time), Shells.read(Path(mesh))
    shells = replace(shells, points=metres * shells.points)
    _check_place(read_fields(files[0][1])["points"], shells, Path(mesh), unit)
    place, target, cases = _cleared(results, out), Target(shells), []
    for number, (at, file) in enumerate(files, 1):
        with phase(f"mapping time {number} of {len(files)}"):
            mapped = target(source := Source.of(read_fields(file)))
            _write(place, number, f"t = {at:.6g} s, in {pascals}", shells, mapped, metres)
        loads = (*source.loads, mapped.unbalanced, mapped.load)
        rows = zip(("hull", "shear", "unbalanced", "mapped"), loads, strict=True)
        cases.append({"time": at, "change": mapped.change} | {k: x.tolist() for k, x in rows})
    Ledger(place).claim("pressures.pvd")
    rows_of_index = [f'timestep="{at!r}" file="{n:04d}.vtu"' for n, (at, _) in enumerate(files, 1)]
    write_index(place / "pressures.pvd", rows_of_index)
    write_listed(place, {"loads.csv": "".join(_table(cases)).encode()})
    return {"out": str(place), "cases": cases, "warnings": list(_warnings(shells, cases))}


def _unit(name: str) -> tuple[float, str]:
    if name.strip().lower() not in UNITS:
        raise CaseError(f"--unit {name!r} is unknown. Give {' or '.join(UNITS)}.")
    return UNITS[name.strip().lower()]


def _files(results: Results, body: str | None, time: float | None) -> list[tuple[float, Path]]:
    names = list(results.motion)
    if not names or "z" not in results.motion[names[0]]:
        raise CaseError(f"{results.folder} has no body in 3D. A section's are in hulls.pvd.")
    if (body := body or (names[0] if len(names) == 1 else "")) not in names:
        raise CaseError(f"--body {body!r} is not one of this run's. {suggest('', names)}.")
    if not (files := hull_files(results.folder, names.index(body))):
        raise CaseError(
            f"{results.folder} has no pressures of body {body!r}. Run it again with this release, "
            "and with output.field_interval above 0."
        )
    if time is not None and not 0 <= time <= results.health["t"][-1] * (1 + 1e-9):
        raise CaseError(f"--time {time:g} lies outside the run. Give 0 to {files[-1][0]:g}.")
    return files if time is None else [min(files, key=lambda each: abs(each[0] - time))]


def _check_place(hull: Floats, shells: Shells, path: Path, unit: str) -> None:
    """A structure may reach far above its wet part, as a tower does."""
    own = shells.points[shells.corners].reshape(-1, 3)
    (low, high), (start, end) = ((x.min(axis=0), x.max(axis=0)) for x in (hull, own))
    length = (high - low).max()
    if max(*(start - low), *(high - end)) > MISPLACED * length or max(end - start) > 20 * length:
        spans = (
            f"{(a.round(3) + 0).tolist()} to {(b.round(3) + 0).tolist()} m"
            for a, b in ((start, end), (low, high))
        )
        raise CaseError(
            f"--mesh {path.name!r} spans {next(spans)} with --unit {unit}, and the wet hull "
            f"{next(spans)}. Give the whole structure in the body's own axes, and its unit."
        )


def _cleared(results: Results, out: str | PathLike[str] | None) -> Path:
    place = results.folder / "pressures" if out is None else Path(out)
    if (ledger := Ledger(place)).is_foreign or ledger.names & {"case.toml", "study.json"}:
        raise CaseError(f"{place} holds other files than pressures. Choose another --out.")
    if out is None:
        Ledger(results.folder).claim("pressures/")
    ledger.remove()
    return place


def _write(
    place: Path, case: int, title: str, shells: Shells, mapped: Mapped, metres: float
) -> None:
    """Abaqus, CalculiX and Nastran all take a shell's pressure along its normal."""
    loaded = np.flatnonzero(values := mapped.pressure * metres**2)
    pairs = list(zip(shells.numbers[loaded].tolist(), values[loaded].tolist(), strict=True))
    inp = [f"** {title}\n*DLOAD, OP=NEW\n", *(f"{n}, P, {p:.6e}\n" for n, p in pairs)]
    bdf = [f"$ {title}\n", *(f"PLOAD4,{case},{n},{p:.6E}\n" for n, p in pairs)]
    decks = {f"{case:04d}.inp": "".join(inp), f"{case:04d}.bdf": "".join(bdf)}
    write_listed(place, {name: text.encode() for name, text in decks.items()})
    Ledger(place).claim(picture := f"{case:04d}.vtu")
    triangles, owners = shells.triangles()
    shape = {"points": shells.points / metres, "cells": triangles}
    write_piece(
        place / picture, shape, {}, {"pressure": values[owners], "element": shells.numbers[owners]}
    )


def _table(cases: list[dict[str, Any]]) -> Iterator[str]:
    kinds = ("hull", "mapped", "unbalanced", "shear")
    yield (
        ",".join(["case", "t", "change", *(f"{k}.{name}" for k in kinds for name in LOAD_NAMES)])
        + "\n"
    )
    for number, case in enumerate(cases, 1):
        row = [number, case["time"], case["change"], *(x for kind in kinds for x in case[kind])]
        yield ",".join(map(str, row)) + "\n"


def _warnings(shells: Shells, cases: list[dict[str, Any]]) -> Iterator[str]:
    if shells.others:
        yield f"{shells.others} of the mesh's elements are no shells, and get no pressure."
    if (change := max(case["change"] for case in cases)) > LARGE_CHANGE:
        yield (
            f"the pressures were changed by {change:.0%} to give the hull's force and moment. The "
            "mesh has another shape or place than the hull, or is coarse where that curves."
        )
    if not any(any(case["mapped"]) for case in cases):
        yield "no element faces the hull, so none has a pressure."
