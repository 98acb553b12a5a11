"""The `fefloat` command. The solver is imported only once the case has been accepted."""

import atexit
import gc
import io
import json
import sys
import warnings
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any

import typer

import fefloat
from fefloat.cli import folders, studies
from fefloat.cli.shared import (
    CaseFile,
    Json,
    Overrides,
    Overwrite,
    is_first_rank,
    load_to_mesh,
    say,
)
from fefloat.errors import CaseError, RunError
from fefloat.progress import showing_phases

app = typer.Typer(
    help="Rigid bodies of any mass, floating in incompressible flow.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"fefloat {fefloat.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def example(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the shipped cases, or print one to start from."""
    from fefloat.case.examples import example_text, example_titles

    if name:
        say(example_text(name).rstrip("\n"))
    else:
        say("\n".join(f"{name:<12} {title}" for name, title in example_titles().items()))


@app.command()
def check(
    case: CaseFile,
    overrides: Overrides = None,
    as_json: Json = False,
    picture: Annotated[
        Path | None,
        typer.Option(help="Where to draw the mesh. Without --json, the default is CASE-mesh.png."),
    ] = None,
    no_mesh: Annotated[
        bool, typer.Option("--no-mesh", help="Give only what needs no mesh of the fluid.")
    ] = False,
) -> None:
    """Report the repairs, mass properties, hydrostatics and mesh, without running."""
    accepted, default = load_to_mesh(case, overrides), None if as_json else f"{case.stem}-mesh.png"
    with _drawing_defects(case), showing_phases(is_first_rank()):
        report = fefloat.check(accepted, picture=picture or default, mesh=not no_mesh)
    if as_json:
        say(json.dumps(report, indent=1))
        return
    from fefloat.setup.cost import Cost

    for key in ("cost", "cost_if_captured"):
        report[key] = report[key] and str(Cost(**report[key]))
    say(_outline({key: value for key, value in report.items() if key != "warnings"}))
    for warning in report["warnings"]:
        say(f"warning: {warning}")


@app.command("added-mass")
def added_mass(case: CaseFile, overrides: Overrides = None, as_json: Json = False) -> None:
    """Print the added mass at the start."""
    accepted = load_to_mesh(case, overrides)
    if not accepted.body:
        raise CaseError("body is missing: only a body has an added mass. Add a [[body]].")
    with _drawing_defects(case), showing_phases(is_first_rank()):
        result = fefloat.added_mass(accepted)
    if as_json:
        say(json.dumps({"dofs": result.dofs, "matrix": result.matrix.tolist()}))
        return
    width = max(13, 2 + max(map(len, result.dofs)))
    say(width * " " + "".join(f"{dof:>{width}}" for dof in result.dofs))
    for dof, row in zip(result.dofs, result.matrix, strict=True):
        say(f"{dof:<{width}}" + "".join(f"{value:>{width}.5g}" for value in row))


@app.command()
def run(
    case: CaseFile,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The default is CASE-results.")
    ] = None,
    overrides: Overrides = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the last checkpoint.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Run a case. For several ranks, put `mpiexec -n N` in front."""
    from fefloat.results.answers import hand_over

    accepted, out = load_to_mesh(case, overrides), out or Path(f"{case.stem}-results")
    with _drawing_defects(case):
        results = fefloat.run(accepted, out, resume=resume, overwrite=overwrite, progress=True)
    summary = results.summary
    say(
        f"Reached t = {summary['time']:g} s in {summary['steps']} "
        f"steps on {summary['cells']} cells, "
        f"in {summary['cpu_seconds']:.1f} CPU seconds. Volume drift {summary['volume_drift']:.1e}."
    )
    if note := hand_over(summary):
        say(note)
    for name, motion in results.motion.items():
        moved = [dof for dof in accepted.dofs if motion[dof].min() < motion[dof].max()]
        spans = [
            f"{d} {motion[d].min():.4g} to {motion[d].max():.4g} {motion.units[d]}" for d in moved
        ]
        say(f"{name}: {', '.join(spans) or 'did not move'}")
    say(f"See {out / 'report.html'}")


app.add_typer(folders.app)
app.add_typer(studies.app)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, and 1 when the run failed."""
    # Collecting the libraries' many objects, as they load and at the exit, is slow.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For terminals that know only ASCII.
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", error=True)
    try:
        app(prog_name="fefloat")
    except (CaseError, RunError, OSError, MemoryError) as error:
        say(f"error: {error or 'out of memory. Coarsen the mesh, or use more nodes.'}", error=True)
        sys.exit(2 if isinstance(error, CaseError) else 1)
    except ImportError as error:
        say(f"error: {error}. See the installation guide for what fefloat needs.", error=True)
        sys.exit(1)


def _drawing_defects(case: Path) -> AbstractContextManager[None]:
    from fefloat.results.picture import drawing_defects

    return drawing_defects(f"{case.stem}-defect.png" if is_first_rank() else None)


def _outline(values: dict[str, Any], indent: int = 0) -> str:
    lines = []
    for key, value in values.items():
        label = indent * " " + (key if indent == 2 else key.replace("_", " "))
        is_table = key in ("bodies", "equilibrium") or indent == 2
        if is_table and value:
            lines += [label, _outline(value, indent + 2)]
        elif key in ("repairs", "seams"):
            lines += [f"{indent * ' '}{key[:-1]}: {each}" for each in value]
        elif value not in (None, {}):
            lines.append(f"{label:<30}{_rounded(value)} {_UNITS.get(key, '')}".rstrip())
    return "\n".join(lines)


def _rounded(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_rounded(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_rounded, value))}]"
    return f"{round(value, 10) + 0:.5g}" if isinstance(value, float) else str(value)


_UNITS = {
    **dict.fromkeys(("smallest_cell", "wavelength", "center_of_mass", "center_of_buoyancy"), "m"),
    **dict.fromkeys(("position", "draft", "metacentric_height"), "m"),
    **dict.fromkeys(("max_step", "natural_period"), "s"),
    **dict.fromkeys(("volume", "displaced_volume", "meshed_displaced_volume"), "m³"),
    **dict.fromkeys(("mass", "displacement"), "kg"),
    "inertia": "kg m²",
    "tensions_at_rest": "N",
}
