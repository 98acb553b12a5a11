"""The report: one HTML page that needs no other file and no network."""

import json
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any

from fefloat.durable import durable
from fefloat.progress import phase
from fefloat.results.animation import animation
from fefloat.results.answers import answers, hand_over
from fefloat.results.charts import chart
from fefloat.results.columns import LOAD_NAMES
from fefloat.results.ledger import Ledger
from fefloat.results.load import Results, Table, load_results
from fefloat.results.wake import wake_views

_MOTION = ("x", "y", "z", "rx", "ry", "rz")


@phase("writing the report")
def write_report(folder: str | PathLike[str]) -> Path:
    """Write `report.html` for a finished or unfinished run, and give its path."""
    results = load_results(folder)
    film = animation(results.folder)
    return write_page(results.folder, _sections(results, film), film)


def write_page(folder: Path, parts: Iterable[str], film: dict[str, Any] | None = None) -> Path:
    """Write pieces of HTML as a folder's `report.html`, and give its path."""
    page = Template(files(__package__).joinpath("report.html").read_text("utf-8")).substitute(
        title=escape(folder.resolve().name), body="\n".join(parts), frames=json.dumps(film)
    )
    Ledger(folder).claim("report.html")
    with durable(folder / "report.html", sync=False) as stream:
        stream.write(page.encode(errors="replace"))
    return folder / "report.html"


def _sections(results: Results, film: dict[str, Any] | None) -> Iterator[str]:
    summary, health = results.summary, results.health
    reached = health["t"][-1] if len(health.get("t", ())) else 0.0
    if summary["finished"]:
        yield f'<p class="done">Finished at t = {reached:g} s.</p>'
    else:
        reason = summary["error"] or "The run is still going, or was killed."
        yield f'<p class="problem">Unfinished, at t = {reached:g} s: {escape(reason)}</p>'
    yield from (f'<p class="problem">Warning: {escape(text)}</p>' for text in summary["warnings"])
    if note := hand_over(summary):
        yield f"<p>{escape(note)}</p>"
    yield from answers(results)
    for name, repairs in summary.get("repairs", {}).items():
        yield f"<p>Repairs to {escape(name)}: {escape('; '.join(repairs))}.</p>"

    if film:
        yield (
            '<h2>Flow</h2><canvas id="flow" width="1400" height="520"></canvas><div id="controls">'
            '<button id="play"></button><input id="slider" type="range" min="0" aria-label="frame">'
            '<span id="clock"></span><label><input id="near" '
            'type="checkbox"> near the bodies</label>'
            '<span>speed 0</span><span id="scale"></span><span>'
            f"{film['fastest']:.3g} m/s</span></div>"
        )
    yield _section("Under way", list(wake_views(results)))
    for name, table in results.motion.items():
        yield _section(f"Motion of {name}", _each(table, _MOTION, hide_zero=True))
        yield _section(f"Fluid loads on {name}", _each(table, LOAD_NAMES, hide_zero=True))
    yield _section("Gauges", _by_unit(results.gauges, "elevation", list(results.gauges)))
    yield _section("Probes", _by_unit(results.probes, "probes", list(results.probes)))
    yield _section("Mooring tensions", _by_unit(results.mooring, "tension", list(results.mooring)))
    yield _section(
        "Restraints", _by_unit(results.restraints, "restraints", list(results.restraints))
    )
    diagonal = [
        name for name in results.added_mass if name[: len(name) // 2] == name[len(name) // 2 + 1 :]
    ]
    yield _section("Added mass", _by_unit(results.added_mass, "diagonal", diagonal))
    yield _section("Energy", _energy(results.energy))
    yield _section("Health", _each(health, ("volume_drift", "step", "mesh_quality", "cells")))

    facts = {
        key: summary[key]
        for key in ("steps", "cells", "remeshes", "ranks", "cpu_seconds", "peak_megabytes")
    }
    facts |= summary["versions"]
    rows = "".join(
        f"<tr><th>{escape(k.replace('_', ' '))}<td>{escape(str(v))}" for k, v in facts.items()
    )
    case = escape((results.folder / "case.toml").read_text("utf-8"))
    yield f"<h2>Set-up</h2><table>{rows}</table><pre>{case}</pre>"


def _section(title: str, charts: list[str]) -> str:
    return (
        f'<h2>{escape(title)}</h2><div class="charts">{"".join(charts)}</div>'
        if any(charts)
        else ""
    )


def _each(table: Table, names: tuple[str, ...], hide_zero: bool = False) -> list[str]:
    return [
        chart(name, table.units.get(name, "1"), table["t"], {name: table[name]})
        for name in names
        if name in table and (table[name].any() or not hide_zero)
    ]


def _energy(table: Table) -> list[str]:
    changes = {name: table[name] - table[name][:1] for name in table if name != "t"}
    shown = {name: change for name, change in changes.items() if change.any()}
    unit = table.units.get("balance", "J")
    return [chart("change since the start", unit, table["t"], shown)] if shown else []


def _by_unit(table: Table, title: str, names: list[str]) -> list[str]:
    groups: dict[str, dict[str, Any]] = {}
    for name in names:
        if name != "t":
            groups.setdefault(table.units.get(name, "1"), {})[name] = table[name]
    return [chart(title, unit, table["t"], series) for unit, series in groups.items()]
