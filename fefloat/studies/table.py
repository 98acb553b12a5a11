"""A study's rows, from its runs' outcomes: with bands and flags, as a dataset, and as files."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fefloat.results import FORMAT
from fefloat.results.columns import as_text
from fefloat.results.ledger import write_listed
from fefloat.studies.trial import Figure, Keys, Outcome, Row, Trial, apart
from fefloat.studies.uncertainty import band_of

if TYPE_CHECKING:
    import xarray

REMARKS = ("warnings", "error", "run")

type Cells = dict[str, Any]
"""A row by its columns. It also has its figures' `units`, and its warnings as a list of `notes`."""


@dataclass
class StudyTable:
    """Every row has the `keys`. A cell that a row lacks is empty."""

    kind: str
    keys: list[str] = field(default_factory=list)
    key_units: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, list[str]] = field(default_factory=dict)
    """Of each figure. Shifts and turns may share a column."""
    rows: list[Cells] = field(default_factory=list)
    model: "xarray.Dataset | None" = None
    """What `coefficients` makes of them."""

    def add(self, family: Sequence[tuple[Trial, Outcome]], run: str) -> None:
        """The rows of one trial, from its runs on one or more meshes. The finest comes last."""
        trial, finest = family[-1]
        for key, unit in trial.key_units.items():
            self.key_units[key] = list(dict.fromkeys([*self.key_units.get(key, []), unit]))
        if error := next((outcome.error for _, outcome in family if outcome.error), None):
            self._append(trial.keys, {"error": error, "run": run, "notes": [error], "units": {}})
            return
        sizes = np.array([1 / (each.refine or 1) for each, _ in family])
        for rows in zip(*(outcome.rows for _, outcome in family), strict=True):
            cells, warnings = self._cells(sizes, rows)
            notes = [*warnings, *finest.warnings]
            units = {name: figure.unit for name, figure in rows[-1].figures.items()}
            remarks = {"warnings": " ".join(notes), "run": run, "notes": notes, "units": units}
            self._append(trial.keys | rows[-1].keys, cells | remarks)

    @property
    def columns(self) -> list[str]:
        """In their order."""
        return [*self.keys, *self.units, *REMARKS]

    @property
    def figures(self) -> list[str]:
        """The columns that hold answers, without those of their bands. Responses lead."""
        names = (name for name in self.units if not name.endswith(("_uncertainty", "_order")))
        return sorted(names, key=lambda name: name != "response")

    @property
    def varied(self) -> list[str]:
        """The keys that tell its rows apart."""
        return [key for key in self.keys if len({r[key] for r in self.rows if key in r}) > 1]

    @property
    def records(self) -> list[dict[str, Any]]:
        """Each row with every column, and None where it is empty."""
        return [{name: row.get(name) for name in self.columns} for row in self.rows]

    def unit(self, column: str) -> str:
        """Empty for a column that has none."""
        return " or ".join((self.key_units | self.units).get(column, []))

    def remarks(self) -> dict[str, list[Cells]]:
        """Each warning or error, with the rows that have it."""
        about: dict[str, list[Cells]] = {}
        for row in self.rows:
            for note in row["notes"]:
                about.setdefault(note, []).append(row)
        return about

    def dataset(self) -> "xarray.Dataset":
        """With a dimension for each key. A failed run fills all that it stands for."""
        import xarray

        axes = {
            key: list(dict.fromkeys(r[key] for r in self.rows if key in r)) for key in self.keys
        }
        shape, variables = [len(labels) for labels in axes.values()], {}
        for name in (*self.units, *REMARKS):
            values = np.full(shape, "", object) if name in REMARKS else np.full(shape, np.nan)
            for row in (row for row in self.rows if row.get(name) is not None):
                place = (axes[key].index(row[key]) if key in row else slice(None) for key in axes)
                values[tuple(place)] = row[name]
            variables[name] = (self.keys, values.astype(str) if name in REMARKS else values)
        dataset = xarray.Dataset(variables, axes, {"study": self.kind, "format": FORMAT})
        for name in (name for name in self.columns if self.unit(name)):
            dataset[name].attrs["units"] = self.unit(name)
        return dataset

    def write(self, folder: Path) -> None:
        """As `study.csv` and `study.nc`."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for cells in (self.columns, *(record.values() for record in self.records)):
            writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
        files = {
            "study.csv": text.getvalue().encode(),
            "study.nc": _netcdf(self.dataset()),
        }
        write_listed(folder, files)

    def _cells(self, sizes: np.ndarray, rows: Sequence[Row]) -> tuple[dict[str, Any], list[str]]:
        cells: dict[str, Any] = {}
        unsteady, scattered = [], []
        for name, figure in rows[-1].figures.items():
            found = {name: figure}
            unsteady += [] if figure.is_steady else [name]
            if len(rows) > 1:
                band = band_of(
                    sizes, np.array([apart(figure, r.figures[name].value) for r in rows])
                )
                found[f"{name}_uncertainty"] = figure._replace(value=band.width + figure.change)
                found[f"{name}_order"] = Figure(band.order or np.nan, "1")
                scattered += [name] if band.width and not band.order else []
            for column, (value, unit, *_) in found.items():
                cells[column] = value if np.isfinite(value) else None
                self.units[column] = list(dict.fromkeys([*self.units.get(column, []), unit]))
        warnings = [f"Never settled: {', '.join(unsteady)}."] if unsteady else []
        if scattered:
            warnings.append(f"No steady convergence, and so no order: {', '.join(scattered)}.")
        return cells, warnings

    def _append(self, keys: Keys, cells: dict[str, Any]) -> None:
        self.keys += [key for key in keys if key not in self.keys]
        self.rows.append(keys | cells)


def _netcdf(dataset: "xarray.Dataset") -> bytes:
    """A name that NetCDF 3 cannot hold is spelt in code points, and kept as the `long_name`."""
    unfit = r"^[^\w]|[^ -.0-~À-ÿ]| $"
    names = {
        name: re.sub(unfit, lambda letter: f"u{ord(letter[0]):04x}", name)
        for name in map(str, dataset.variables)
        if re.search(unfit, name)
    }
    for name in names:
        dataset[name].attrs["long_name"] = name
    return bytes(dataset.rename(names).to_netcdf(engine="scipy"))
