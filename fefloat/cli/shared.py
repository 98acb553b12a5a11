"""What the commands share: their common options, the case, and the terminal."""

import gc
import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from fefloat.case import Case

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="A case file in TOML.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override one key, as in time.end=2."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
DEEP = 1e4
"""m. Under a ship, only as much of it is meshed as its waves feel."""


def load(path: Path, overrides: list[str] | None, in_deep_water: bool = False) -> "Case":
    """The case, with what `--set` gives. It may be `in_deep_water` unless it says where it is."""
    from fefloat.case.read import has_water, load_case, parse_override

    deep = {"sea.depth": DEEP} if in_deep_water and not has_water(path) else {}
    return load_case(path, deep | dict(map(parse_override, overrides or ())))


def load_to_mesh(path: Path, overrides: list[str] | None) -> "Case":
    """The same, with the helper started. It and this process need the same libraries."""
    from fefloat.helper import copy_as_helper

    case = load(path, overrides)
    if is_first_rank():
        import_module("fefloat.mesh.making.generate")
        if case.body and case.surface:
            import_module("scipy.sparse.linalg")
        if case.dim == 3:
            import_module("fefloat.mesh.making.filling")
        gc.freeze()
        copy_as_helper()
    return case


def is_first_rank() -> bool:
    """From the launcher's variables, since starting MPI would slow the refusal of a typo."""
    names = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
    return all(os.environ.get(name, "0") == "0" for name in names)


def say(text: str, error: bool = False) -> None:
    """Once, however many ranks there are."""
    if is_first_rank():
        typer.echo(text, err=error)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """As the lines of a table."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
