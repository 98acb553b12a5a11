"""CSV files that grow by a row per step, and can be cut back to a checkpoint."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from fefloat.errors import RunError
from fefloat.results.columns import Row, as_text


class Tables:
    """Each row is one unbuffered write, so a reader or a killed run sees whole rows."""

    def __init__(
        self, folder: Path, lengths: Mapping[str, int], units: dict[str, dict[str, str]]
    ) -> None:
        self._folder, self._files = folder, dict[str, io.FileIO]()
        self.units = units
        """Per file and column."""
        for name, length in lengths.items():
            self._files[name] = file = io.FileIO(folder / name, "r+")
            file.truncate(length)
            file.seek(length)

    def append(self, time: float, rows: Iterable[tuple[str, Row]]) -> None:
        """Add a row to each file. A value of None leaves its cell empty.

        A file that an earlier release began keeps the columns that it has.
        """
        lines = {}
        for name, row in rows:
            columns = list(self.units.get(name, ["t", *row]))[1:]
            values = [time, *(row[column][0] for column in columns)]
            if not all(value is None or math.isfinite(value) for value in values):
                raise RunError(f"the run diverged: a value for {name} is no longer finite.")
            if row:
                header = "" if name in self._files else self._create(name, row)
                lines[name] = (
                    header + ",".join("" if v is None else repr(float(v)) for v in values) + "\n"
                )
        for name, line in lines.items():
            data, file = line.encode(), self._files[name]
            while data:
                data = data[file.write(data) :]

    def sync(self) -> dict[str, int]:
        """Put every row on the disk, and give each file's length."""
        for file in self._files.values():
            os.fsync(file.fileno())
        return {name: file.tell() for name, file in self._files.items()}

    def close(self) -> None:
        """Close the files."""
        for file in self._files.values():
            file.close()

    def _create(self, name: str, row: Row) -> str:
        (self._folder / name).parent.mkdir(exist_ok=True)
        self._files[name] = io.FileIO(self._folder / name, "w")
        self.units[name] = {"t": "s"} | {column: unit for column, (_, unit) in row.items()}
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(map(as_text, self.units[name]))
        return header.getvalue()
