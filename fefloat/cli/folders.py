"""The commands that take a result folder."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import fefloat
from fefloat.cli.shared import Json, aligned, is_first_rank, say
from fefloat.progress import showing_phases

app = typer.Typer()

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]


@app.command()
def report(folder: Folder) -> None:
    """Write report.html for a finished or unfinished run."""
    if is_first_rank():
        with showing_phases():
            page = fefloat.write_report(folder)
        say(f"See {page}")


@app.command()
def statistics(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result or study folder.")],
    start: Annotated[
        float | None,
        typer.Option("--from", metavar="T", help="The default is when the waves have settled."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Give each series' moments, extremes, spectrum and rainflow count."""
    found = fefloat.statistics(folder, start)
    if as_json:
        say(json.dumps(found))
        return
    lines = [line for group in found["groups"] for line in _described(group)]
    lines += [f"warning: {each}" for each in found["warnings"]]
    say(
        "\n".join(
            [*lines, "A band holds in nine of ten. --json has the spectra and the rainflow counts."]
        )
    )


def _described(group: dict[str, Any]) -> Iterator[str]:
    keys = "".join(f"{key} = {value}, " for key, value in group["keys"].items())
    yield f"{keys}from t = {group['from']:.4g} s" + f", of {group['runs']} seeds" * (
        group["runs"] > 1
    )
    rows = [["", "mean", "deviation", "min", "max", "least in 3 h", "largest in 3 h"]]
    doubts = dict[str, list[str]]()
    for name, each in (
        pair for pair in group["series"].items() if pair[1]["min"] or pair[1]["max"]
    ):
        moments = (f"{each[key]:.4g}" for key in ("mean", "deviation", "min", "max"))
        extremes = (
            "{:.4g} ({:.4g} to {:.4g})".format(x["value"], *x["band"]) if x else ""
            for x in (each["expected_min"], each["expected_max"])
        )
        rows.append([f"{name} [{each['unit']}]", *moments, *extremes])
        for doubt in each["warnings"]:
            doubts.setdefault(doubt, []).append(name)
    yield from aligned(rows)
    yield from (f"warning: {', '.join(names)}: {doubt}" for doubt, names in doubts.items())


@app.command()
def pressures(
    folder: Folder,
    mesh: Annotated[Path, typer.Option(metavar="FILE", help="Shell elements, in the body's axes.")],
    body: Annotated[str | None, typer.Option(metavar="NAME", help="If there are several.")] = None,
    time: Annotated[float | None, typer.Option(metavar="T", help="Only the nearest time.")] = None,
    unit: Annotated[str, typer.Option(metavar="m|mm", help="Of the mesh.")] = "m",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The default is DIR/pressures.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Map a hull's pressures to a structural mesh, for Abaqus, CalculiX or Nastran."""
    with showing_phases():
        found = fefloat.pressures(folder, mesh, body=body, time=time, unit=unit, out=out)
    if as_json:
        say(json.dumps(found))
        return
    change = max(case["change"] for case in found["cases"])
    say(f"Load cases: {len(found['cases'])}. To give the hull's load they changed by {change:.2%}.")
    say("".join(f"warning: {each}\n" for each in found["warnings"]) + f"See {found['out']}")


@app.command()
def movie(
    folder: Folder,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The default is DIR/movie.mp4, or .gif with no ffmpeg."),
    ] = None,
    seconds: Annotated[float, typer.Option(help="How long it plays.")] = 6.0,
) -> None:
    """Make a film of a run's fields."""
    with showing_phases():
        film = fefloat.movie(folder, out, seconds)
    say(f"See {film}")
