"""The cases that ship with fefloat."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fefloat.case.model import Case
from fefloat.case.read import load_case
from fefloat.case.section import suggest
from fefloat.errors import CaseError

FOLDER = Path(__file__).parent.parent / "examples"


def example_titles() -> dict[str, str]:
    """The name and the first line of each."""
    paths = sorted(FOLDER.glob("*.toml"))
    return {path.stem: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def example_path(name: str) -> Path:
    """The file of a shipped case."""
    titles = example_titles()
    if name.lower() not in titles:
        raise CaseError(f"there is no example {name!r}. {suggest(name.lower(), titles)}")
    return FOLDER / f"{name.lower()}.toml"


def example_text(name: str) -> str:
    """A shipped case that runs wherever it is saved: the files that it uses have full paths."""

    def full(found: re.Match[str]) -> str:
        return f"file = {json.dumps(str(FOLDER / found[1]), ensure_ascii=False)}"

    return re.sub(r'(?m)^file = "(.*)"', full, example_path(name).read_text("utf-8"))


def load_example(name: str, overrides: Mapping[str, Any] | None = None) -> Case:
    """A shipped case, with overrides as for `load_case`."""
    return load_case(example_path(name), overrides)
