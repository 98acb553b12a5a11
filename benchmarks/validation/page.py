"""The tables of docs/validation.md, written from the last results in docs/validation.json.

A line `<!-- table: NAME … -->` in the page stands above the table of those validations.
"""

import fcntl
import json
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

DOCS = Path(__file__).parents[2] / "docs"
RESULTS = DOCS / "validation.json"
PAGE = DOCS / "validation.md"
_TABLE = re.compile(r"(<!-- table: (.*) -->\n\n)(?:\|.*\n)*")

type Results = dict[str, list[dict[str, Any]]]

TRUST = [
    ("Added masses", "exact, and Capytaine", "yes", {
        "ellipse": "added masses", "added-mass-3d": "", "barge": ""}),
    ("Wave heights", "wave theory", "yes", {
        "flume": "height", "steep-wave": "height", "jonswap": "height", "empty": "height"}),
    ("Wave forces and motions", "linear theory", "yes", {
        "response": "", "pile": "force$", "oblique-barge": ""}),
    ("Natural periods", "measured, and NREL's runs", "yes", {
        "kramer": "times", "deepcwind": "period", "deepcwind-decay": "period"}),
    ("A ship's resistance", "measured", "yes", {"wigley": "resistance", "dtc": "resistance"}),
    ("A ship's heave and pitch under way", "measured", "no: too much heave at resonance", {
        "kcs": "heave|pitch"}),
    ("Drag in laminar flow", "benchmarks, and measured", "yes", {
        "schaefer-turek": "drag", "duetsch": "drag", "ten-cate": "speed"}),
    ("Roll damping of a section", "measured", "roughly", {"ikeda": r"rad$"}),
    ("A free box's pitch, with viscosity", "measured", "no", {"viscous-box": "pitch, inertia"}),
    ("A heave plate's drag", "fefloat's own axisymmetric runs", "roughly", {"discs": "drag"}),
    ("A column's drag at model scale", "theory, and fefloat's 2D runs", "roughly", {
        "columns": "model"}),
    ("Bluff bodies in a stream", "handbooks", "roughly", {"steady-drag": "drag"}),
    ("Roll damping of a sharp barge", "measured", "roughly", {"rolling-barge": "damping"}),
    ("Round columns at full scale", "a design rule, and NREL's runs", "no: too little drag", {
        "columns": "full", "deepcwind-decay": "surge: damping"}),
]  # fmt: skip
"""A quantity, its reference, the verdict, and the checks of each validation that bear on it."""


def keep(name: str, checks: list[dict[str, Any]], figures: Path) -> None:
    """Note a validation's results if the page shows it, and bring the page up to date."""
    with RESULTS.open("r+", encoding="utf-8") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # Several may run at once.
        text, results = PAGE.read_text("utf-8"), json.load(file)
        if name not in shown(text):
            return
        results[name] = [check for check in checks if not check["what"].endswith("cost")]
        file.seek(0)
        file.write(_as_json(results))
        file.truncate()
        PAGE.write_text(written(text, results), "utf-8")
        for figure in (DOCS / "figures").iterdir():
            if (new := figures / figure.name).exists():
                shutil.copyfile(new, figure)


def shown(text: str) -> list[str]:
    """The validations that a page has tables of."""
    return [name for _, names in _TABLE.findall(text) for name in names.split() if name != "trust"]


def written(text: str, results: Results) -> str:
    """A page with these results in its tables."""

    def table(found: re.Match[str]) -> str:
        rows = _trust(results) if found[2] == "trust" else _checks(found[2].split(), results)
        head, *body = (f"| {' | '.join(row)} |\n" for row in rows)
        return "".join([found[1], head, "|---|---|---|---|\n", *body])

    return _TABLE.sub(table, text)


def _checks(names: Iterable[str], results: Results) -> Iterator[tuple[str, ...]]:
    yield "validation", "quantity", "measured", "target"
    for name in names:
        for number, check in enumerate(results.get(name, [])):
            measured = check["measured"].strip()
            measured = f"**{measured}: missed**" if check["passed"] is False else measured
            yield "" if number else f"`{name}`", check["what"], measured, check["target"].strip()


def _trust(results: Results) -> Iterator[tuple[str, ...]]:
    yield "quantity", "against", "errors", "can it be trusted?"
    for quantity, reference, verdict, patterns in TRUST:
        errors = [
            check["error"]
            for name, pattern in patterns.items()
            for check in results.get(name, [])
            if check["error"] is not None and re.search(pattern, check["what"])
        ]
        span = f"{min(errors):+.1%} to {max(errors):+.1%}".replace("%", " %") if errors else ""
        yield quantity, reference, span, verdict


def _as_json(results: Results) -> str:
    """A check to a line."""
    lists = (
        f'"{name}": [\n' + ",\n".join(json.dumps(c, ensure_ascii=False) for c in checks) + "\n]"
        for name, checks in sorted(results.items())
    )
    return "{\n" + ",\n".join(lists) + "\n}\n"
