"""The commands that run a study."""

import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fefloat.cli.shared import CaseFile, Json, Overrides, Overwrite, aligned, load, say
from fefloat.errors import CaseError, RunError

if TYPE_CHECKING:
    from fefloat.case import Case
    from fefloat.studies.table import StudyTable
    from fefloat.studies.trial import Trial

app = typer.Typer()

Dof = Annotated[list[str], typer.Option(metavar="[BODY.]DOF", help="x, y, z, rx, ry or rz.")]
Periods = Annotated[list[str], typer.Option(metavar="A,B", help="Seconds.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The default is CASE-COMMAND.")]
Resume = Annotated[bool, typer.Option("--resume", help="Repeat no run that has finished.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Runs at a time, on this machine.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on Dask's workers.")]
Uncertainty = Annotated[
    bool, typer.Option("--uncertainty", help="Repeat on four meshes, and give each figure a band.")
]


def _conduct(
    kind: str,
    plan: Callable[["Case"], list["Trial"]],
    case: CaseFile,
    out: Out = None,
    overrides: Overrides = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    uncertainty: Uncertainty = False,
    as_json: Json = False,
) -> None:
    from fefloat.studies.study import conduct

    accepted = load(case, overrides, in_deep_water=kind == "tow")
    trials, out = plan(accepted), out or Path(f"{case.stem}-{kind}")
    options: Any = {"resume": resume, "overwrite": overwrite, "jobs": jobs, "scheduler": scheduler}
    table = conduct(kind, trials, out=out, uncertainty=uncertainty, progress=True, **options)
    say(json.dumps(table.records, indent=1) if as_json else _text(table, out))
    if failed := {row["run"]: row["error"] for row in table.rows if row.get("error")}:
        raise RunError(
            f"{len(failed)} of {len(trials)} failed. The first: {next(iter(failed.values()))}"
        )


def _study(plan: Callable[..., list["Trial"]]) -> None:
    """Make a command of a plan, with its own options and then those that all studies share."""
    _, *own = inspect.signature(plan).parameters.values()
    _, _, case, *shared = inspect.signature(_conduct).parameters.values()

    def command(**given: Any) -> None:
        mine = {parameter.name: given.pop(parameter.name) for parameter in own}
        _conduct(plan.__name__, lambda accepted: plan(accepted, **mine), **given)

    parameters = [case, *own, *shared]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(plan.__name__, help=plan.__doc__)(command)


@_study
def decay(
    case: "Case",
    dof: Dof,
    offset: Annotated[list[float], typer.Option(help="Metres or radians.")],
    matrices: Annotated[
        bool, typer.Option("--matrices", help="Write the damping for HydroDyn and WEC-Sim.")
    ] = False,
) -> list["Trial"]:
    """Let a body go, and fit its natural period and its damping."""
    from fefloat.studies.plans import decay_trials

    return decay_trials(case, _only("dof", dof), _only("offset", offset), matrices)


@_study
def forced(
    case: "Case",
    dof: Annotated[
        list[str], typer.Option(metavar="A,B", help="x, y, z, rx, ry or rz, or BODY.DOF.")
    ],
    amplitude: Annotated[list[str], typer.Option(metavar="A,B", help="Metres or radians.")],
    period: Periods,
) -> list["Trial"]:
    """Move a body to and fro, and fit its added mass and its damping."""
    from fefloat.studies.plans import forced_trials

    return forced_trials(
        case, ",".join(dof), _numbers("amplitude", amplitude), _numbers("period", period)
    )


@_study
def rao(
    case: "Case",
    period: Periods,
    height: Annotated[
        list[float] | None, typer.Option(help="The default is the case's, or gentle.")
    ] = None,
    heading_deg: Annotated[list[str] | None, typer.Option(metavar="A,B", help="In a sea.")] = None,
    speed: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="m/s toward +x, by default in head seas."),
    ] = None,
) -> list["Trial"]:
    """Send regular waves, and fit the responses and the forces."""
    from fefloat.studies.towing import response_trials

    headings = _numbers("heading-deg", heading_deg) if heading_deg else None
    speeds = _numbers("speed", speed) if speed else None
    given = _only("height", height) if height else None
    return response_trials(case, _numbers("period", period), given, headings, speeds)


@_study
def tow(
    case: "Case", speed: Annotated[list[str], typer.Option(metavar="A,B", help="m/s toward +x.")]
) -> list["Trial"]:
    """Tow a ship through calm water, and give its resistance, sinkage and trim."""
    from fefloat.studies.towing import tow_trials

    return tow_trials(case, _numbers("speed", speed))


@_study
def power(
    case: "Case",
    height: Annotated[list[str], typer.Option(metavar="A,B", help="Metres.")],
    period: Periods,
    spectrum: Annotated[
        str | None, typer.Option(metavar="jonswap", help="In place of regular waves.")
    ] = None,
) -> list["Trial"]:
    """Send waves of each height and period, and give the power that the dampers absorb."""
    from fefloat.studies.power import power_trials

    return power_trials(case, _numbers("height", height), _numbers("period", period), spectrum)


@_study
def coefficients(
    case: "Case",
    period: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Seconds. The default is each natural period."),
    ] = None,
    amplitude: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Metres that the hull's outermost parts move."),
    ] = None,
) -> list["Trial"]:
    """Turn a hull into a whole model for OpenFAST and WEC-Sim."""
    from fefloat.studies.model.swings import swing_trials

    periods = _numbers("period", period) if period else None
    return swing_trials(case, periods, _numbers("amplitude", amplitude) if amplitude else None)


@_study
def sweep(
    case: "Case",
    vary: Annotated[list[str], typer.Option(metavar="KEY=A,B", help="Repeat it for more keys.")],
) -> list["Trial"]:
    """Run every combination of some keys' values, and give statistics."""
    from fefloat.case.read import parse_override
    from fefloat.studies.plans import sweep_trials

    varied: dict[str, list[Any]] = {}
    for key, _, text in (each.partition("=") for each in vary):
        if not (key.strip() and text.strip()) or key.strip() in varied:
            raise CaseError(f"--vary {key!r} must have the form KEY=A,B,C, and come once per key.")
        _, values = parse_override(f"{key}=[{text}]")
        if not isinstance(values, list):  # Some are words without quotes.
            values = [parse_override(f"{key}={word}")[1] for word in text.split(",")]
        varied[key.strip()] = values
    return sweep_trials(case, varied)


def _only[T](flag: str, given: list[T]) -> T:
    if len(set(given)) > 1:
        raise CaseError(f"--{flag} takes one value, and has {given}. Run a study for each.")
    return given[0]


def _numbers(flag: str, given: list[str]) -> list[float]:
    text = ",".join(given)
    try:
        return [float(word) for word in re.split(r"[,\s]+", text.strip(", "))]
    except ValueError:
        raise CaseError(
            f"--{flag} {text!r} must be numbers with commas between, as in 1,1.5."
        ) from None


def _text(table: "StudyTable", out: Path) -> str:
    """A column per figure, or for a single row or many figures a line per figure."""
    from fefloat.studies.report import shown

    names = [*table.keys, *table.figures]
    columns = [
        [
            f"{name} [{unit}]" if (unit := table.unit(name)) else name,
            *(shown(row, name) for row in table.rows),
        ]
        for name in names
    ]
    lines = columns if len(names) > 7 or len(table.rows) == 1 else list(zip(*columns, strict=True))
    text = aligned(lines)
    for remark, rows in table.remarks().items():
        where = "" if len(rows) == len(table.rows) else f" (in {len(rows)} of the rows)"
        text.append(f"{'failed' if rows[0].get('error') else 'warning'}{where}: {remark}")
    return "\n".join([*text, f"See {out / 'report.html'}"])
