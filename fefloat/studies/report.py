"""A study's report: its table first, and then its curves with their bands."""

from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path
from urllib.parse import quote

import numpy as np

from fefloat.arrays import Floats
from fefloat.results.charts import chart
from fefloat.results.load import load_results
from fefloat.results.report import write_page
from fefloat.results.wake import wake_views
from fefloat.studies.linear import Theory
from fefloat.studies.ships import ittc_line
from fefloat.studies.table import Cells, StudyTable

_THEORY, _ITTC = "linear theory", "ITTC 1957"
_FORCES = ("resistance", "friction_resistance")


def write_study_report(
    table: StudyTable, theory: Theory, folder: Path, lead: Iterable[str] = ()
) -> None:
    """As `report.html`. A `lead` comes first, and takes the place of the curves."""
    is_tow = table.kind == "tow"
    parts = [
        *(_resistance(table, folder) if is_tow else ()),
        *_table(table, theory),
        *_remarks(table),
    ]
    parts[:0] = _matrix(table) if table.kind == "power" and table.figures else ()
    parts += _wakes(table, folder) if is_tow else ()
    if theory.remark:
        parts.append(f"<p><small>{escape(theory.remark)}</small></p>")
    if charts := "".join(() if lead else _curves(table, theory)):
        parts.append(f'<h2>Curves</h2><div class="charts">{charts}</div>')
    write_page(folder, [*lead, *parts])


def shown(row: Cells, column: str) -> str:
    """A cell, with its band if it has one."""
    value, band = row.get(column), row.get(f"{column}_uncertainty")
    if value is not None and band:  # Two digits of the band, and none of the value beyond them.
        digits = 1 - int(np.floor(np.log10(band)))
        return f"{round(value, digits) + 0.0:.6g} ± {round(band, digits):g}"
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def _resistance(table: StudyTable, folder: Path) -> Iterator[str]:
    """Each body's curves, beside the friction of the ITTC 1957 line."""
    rows = sorted((row for row in table.rows if not row.get("error")), key=lambda r: r["speed"])
    charts = []
    for body in dict.fromkeys(row.get("body") for row in rows):
        own = [row for row in rows if row.get("body") == body]
        case = load_results(folder / own[0]["run"]).case

        def column(name: str, own: list[Cells] = own) -> Floats:
            return np.array([row.get(name) or 0.0 for row in own])

        speed, fluid = column("speed"), case["fluid"]
        length = (speed / column("froude")) ** 2 / case["gravity"]
        line = np.full(len(own), np.nan)
        if fluid["viscosity"]:
            line[:] = ittc_line(speed * length * fluid["density"] / fluid["viscosity"])
        force = fluid["density"] * speed**2 / 2 * column("wetted_area")
        for title, unit, along, axis, names, scale, ittc in (
            (
                "resistance",
                table.unit("resistance"),
                speed,
                "speed [m/s]",
                _FORCES,
                1,
                line * force,
            ),
            ("1000 × coefficient", "", column("froude"), "Froude number", ("ct", "cf"), 1e3, line),
        ):
            series = {name: scale * column(name) for name in names} | {_ITTC: scale * ittc}
            bands = {name: scale * column(f"{name}_uncertainty") for name in series}
            label = f"{title} of {body}" if body else title
            charts.append(chart(label, unit, along, series, bands, axis, dashed=[_ITTC]))
    if charts:
        yield f'<h2>Resistance</h2><div class="charts pair">{"".join(charts)}</div>'


def _wakes(table: StudyTable, folder: Path) -> Iterator[str]:
    runs = {row["run"]: row["speed"] for row in table.rows if not row.get("error")}
    for run, speed in runs.items():
        if views := "".join(wake_views(load_results(folder / run))):
            yield f'<h2>At {speed:g} m/s</h2><div class="charts pair">{views}</div>'


def _matrix(table: StudyTable) -> Iterator[str]:
    """The power, shaded by its size, with a row for each height."""
    cells = {(row["height"], row["period"]): row for row in table.rows}
    heights, periods = (sorted({row[key] for row in table.rows}) for key in ("height", "period"))
    most = max(row.get("power") or 0 for row in table.rows) or 1
    heads = "".join(f"<th>{period:g} s" for period in periods)
    yield f'<h2>Power matrix [{table.unit("power")}]</h2><div class="wide"><table><tr><th>{heads}'
    for height in heights:
        yield f"<tr><th>{height:g} m"
        for row in (cells[height, period] for period in periods):
            shade = f"background:rgba(31,143,192,{0.7 * max(row.get('power') or 0, 0) / most:.2f})"
            yield f'<td style="padding:.6em 1em;{shade}">{shown(row, "power") or "failed"}'
    yield "</table></div><h2>All figures</h2>"


def _table(table: StudyTable, theory: Theory) -> Iterator[str]:
    columns = [*table.keys, *table.figures]
    heads = (f"{escape(name)}<br><small>{escape(table.unit(name))}</small>" for name in columns)
    yield f'<div class="wide"><table><tr><th>{"<th>".join(heads)}<th>'
    for row in table.rows:
        linear = next((each for each in theory.rows if _agree(row, each, table.keys)), {})
        cells = ""
        for column in columns:
            cells += f"<td>{escape(shown(row, column))}"
            if column in table.figures and column in linear and row.get(column) is not None:
                cells += f' <small title="{_THEORY}">{shown(linear, column)}</small>'
        link = f'<a href="{quote(row["run"])}/report.html">run</a>'
        yield f"<tr>{cells}<td>{'failed' if row.get('error') else link}"
    yield "</table></div>"


def _remarks(table: StudyTable) -> Iterator[str]:
    """Each once, with the rows that it is about."""
    for remark, rows in table.remarks().items():
        labels = "; ".join(_label(row, table.varied) for row in rows)
        where = "" if len(rows) == len(table.rows) else f"{labels}: "
        yield f'<p class="problem">{escape(where + remark)}</p>'


def _curves(table: StudyTable, theory: Theory) -> Iterator[str]:
    """Along the period, or else along the first key that is a number and varies."""
    numbers = [k for k in table.varied if all(isinstance(r.get(k), float) for r in table.rows)]
    if not (across := "period" if "period" in numbers else next(iter(numbers), None)):
        return
    places = sorted({row[across] for row in table.rows + theory.rows if across in row})
    others = [key for key in table.varied if key not in (across, "dof")]

    def lines(rows: list[Cells], name: str, *prefix: str) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for row in (row for row in rows if row.get(name) is not None and across in row):
            label = ", ".join(filter(None, (*prefix, _label(row, others)))) or "fefloat"
            line = found.setdefault(label, np.full(len(places), np.nan))
            line[places.index(row[across])] = row[name]
        return found

    for name in table.figures:
        if len(places) > 1 and len({row.get(name) for row in table.rows}) == 1:
            continue  # Such as the share of a single damper.
        for dof in dict.fromkeys(row.get("dof") for row in table.rows):
            rows = [row for row in table.rows if row.get("dof") == dof]
            if not (ours := lines(rows, name)):
                continue
            bands = dict.fromkeys(ours, np.zeros(len(places))) | lines(rows, f"{name}_uncertainty")
            linear = [
                row for row in theory.rows if dof in (None, row["dof"]) and across == "period"
            ]
            theirs, unit = lines(linear, name, _THEORY), rows[0]["units"].get(name, "")
            title, axis = f"{name} of {dof}" if dof else name, across
            axis += f" [{table.unit(across)}]" if table.unit(across) else ""
            yield chart(title, unit, np.array(places), ours | theirs, bands, axis, dashed=theirs)


def _agree(row: Cells, other: Cells, keys: list[str]) -> bool:
    return all(row.get(key) == other[key] for key in keys if key in other)


def _label(row: Cells, keys: list[str]) -> str:
    return ", ".join(f"{key} = {shown(row, key)}" for key in keys if key in row)
