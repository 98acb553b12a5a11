"""A result folder, read back as labelled arrays."""

import copy
import csv
import io
import tomllib
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fefloat.arrays import Floats
from fefloat.results.columns import body_file
from fefloat.results.fields import field_files
from fefloat.results.folder import read_json

if TYPE_CHECKING:
    import pyvista
    import xarray


class Table(Mapping[str, Floats]):
    """Time series by column name. `"t"` is the time. Where a probe was covered, it has NaN."""

    def __init__(self, columns: Mapping[str, Floats], units: Mapping[str, str]) -> None:
        self._columns = dict(columns)
        self.units = dict(units)
        """By column name."""

    def until(self, time: float) -> "Table":
        """The rows up to a time."""
        count = np.searchsorted(self._columns.get("t", ()), time, "right")
        return Table({name: values[:count] for name, values in self.items()}, self.units)

    def __getitem__(self, name: str) -> Floats:
        if name not in self._columns:
            raise KeyError(f"{name!r} is not among the columns {', '.join(self._columns)}")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"Table({', '.join(f'{name} [{unit}]' for name, unit in self.units.items())})"


class Results:
    """A finished or unfinished run. A table that the run does not have is empty."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary = read_json(folder / "summary.json")
        self.case: dict[str, Any] = tomllib.loads((folder / "case.toml").read_text("utf-8"))
        """The tables of the case as run."""
        names = [body["name"] for body in self.case.get("body", [])]
        self.motion = {name: self._table(body_file("motion", name)) for name in names}
        self.loads = {name: self._table(body_file("loads", name)) for name in names}
        self.gauges = self._table("gauges.csv")
        self.probes = self._table("probes.csv")
        self.added_mass = self._table("added_mass.csv")
        self.restraints = self._table("restraints.csv")
        self.mooring = self._table("mooring.csv")
        self.energy = self._table("energy.csv")
        self.health = self._table("health.csv")

    def until(self, time: float) -> Self:
        """With its tables cut at a time."""
        earlier = copy.copy(self)
        for name, table in vars(self).items():
            if isinstance(table, Table):
                setattr(earlier, name, table.until(time))
        earlier.motion, earlier.loads = (
            {name: table.until(time) for name, table in tables.items()}
            for tables in (self.motion, self.loads)
        )
        return earlier

    @property
    def field_times(self) -> Floats:
        """The times at which fields were written."""
        return np.array([time for time, _ in field_files(self.folder)])

    def fields(self, index: int = -1) -> "pyvista.UnstructuredGrid":
        """The mesh with velocity, pressure and water fraction, at one of `field_times`."""
        import pyvista

        return pyvista.UnstructuredGrid(pyvista.read(field_files(self.folder)[index][1]))

    def to_xarray(self) -> "xarray.Dataset":
        """All tables along `t`, with units. A variable is named as `box.y` or `gauges.ahead`."""
        import xarray

        names = ("gauges", "probes", "added_mass", "restraints", "mooring", "energy", "health")
        tables = [*self.motion.items(), *((name, getattr(self, name)) for name in names)]
        # A run of an earlier release has its loads in parts only from where it was resumed.
        tables += [(name, each) for name, each in self.loads.items() if each and not each["t"][0]]
        count = min(len(table["t"]) for _, table in tables if table)  # A killed run's may differ.
        variables = {
            f"{name}.{column}": (
                "t",
                table[column][:count],
                {"units": table.units.get(column, "1")},
            )
            for name, table in tables
            for column in table
            if column != "t"
        }
        return xarray.Dataset(variables, {"t": ("t", self.health["t"][:count], {"units": "s"})})

    def _table(self, name: str) -> Table:
        if not (name in self.summary["units"] and (self.folder / name).exists()):
            return Table({}, {})
        whole_rows = (self.folder / name).read_text("utf-8", "replace").rpartition("\n")[0]
        header, *rows = list(csv.reader(io.StringIO(whole_rows))) or [[]]
        columns = [column.removeprefix("'") for column in header]
        values = np.array([[cell or "nan" for cell in row] for row in rows], float).reshape(
            len(rows), len(columns)
        )
        return Table(dict(zip(columns, values.T, strict=True)), self.summary["units"].get(name, {}))


def load_results(folder: str | PathLike[str]) -> Results:
    """Read a result folder."""
    return Results(Path(folder))
