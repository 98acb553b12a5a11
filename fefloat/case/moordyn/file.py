"""A MoorDyn file, checked, and rewritten so that fefloat drives its fairleads.

MoorDyn's own coupled bodies take the same numbers as Euler rates and as an angular velocity. So
the points on a coupled body become coupled points, which is exact for any rotation.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fefloat.arrays import Floats, rotation_matrix
from fefloat.case.moordyn.checks import (
    COUPLED,
    FIXED,
    ON_THE_FLOOR,
    TURBINE,
    check_tables,
    point_number,
)
from fefloat.case.moordyn.named import NamedFiles
from fefloat.case.moordyn.options import read_options
from fefloat.case.moordyn.tables import Row, Tables, is_number
from fefloat.errors import CaseError

_PASSED_ON = {  # With the column of a row's attachment, and those of its heights.
    "LINE TYPES": (0, ()),
    "ROD TYPES": (0, ()),
    "BODIES": (1, (4,)),
    "RODS": (2, (5, 8)),
    "POINTS": (1, (4,)),
    "LINES": (0, ()),
    "SYROPE IC": (0, ()),
}

type Loose = Sequence[tuple[int, int]]
"""The point and the line of each failure so far."""


@dataclass(frozen=True)
class Fairlead:
    """A coupled point, in MoorDyn's axes."""

    point: int
    """Its number in the file."""
    place: Floats | None
    """Where MoorDyn would start it. The file does not say so of a turbine's."""
    holder: int
    """Which of the file's coupled bodies, and then of its coupled points, it belongs to."""
    on_body: Floats | None
    """Its place in the axes of its coupled body, if it has one."""


@dataclass(frozen=True)
class Failure:
    """Lines that come loose from a point, at a time or at a tension."""

    point: int
    lines: tuple[int, ...]
    time: float
    tension: float


class MooringFile:
    """What fefloat needs to know of a file, and the `text` that MoorDyn gets."""

    def __init__(self, path: Path) -> None:
        self.path, self._tables = path, Tables(path)
        check_tables(self._tables)
        self._options = read_options(self._tables)
        self.named = NamedFiles(self._tables, self._options)
        self.fairleads, self.holders = list[Fairlead](), 0
        self._couple()
        self.failures = [self._failure(row) for row in self._tables["FAILURE"]]
        for failure in self.failures:
            for line in failure.lines:
                self.stand_in(failure.point, line)
        self._drop_outputs()
        self.warnings = self._tables.warnings

    def has(self, option: str) -> bool:
        """Whether the file sets it."""
        return option in self._options

    def option(self, name: str) -> float | None:
        """A number, if the file sets it."""
        return float(self._options[name].words[0]) if self.has(name) else None

    @property
    def lines(self) -> list[tuple[str, float, list[int]]]:
        """Each line's type and length, and the points at its ends. A rod's end counts as 0."""
        return [
            (words[1], float(words[4]), [int(end) if end.isdigit() else 0 for end in words[2:4]])
            for _, words in self._tables["LINES"]
        ]

    def anchors(self, depth: float) -> dict[int, Floats]:
        """Where the fixed points are."""
        return {
            point: np.array([float(x), float(y), float(z) if is_number(z) else -depth])
            for point, (_, (_, kind, x, y, z, *_)) in enumerate(self._tables["POINTS"], 1)
            if kind.lower() in FIXED
        }

    @property
    def has_rods(self) -> bool:
        """Whether it has any."""
        return bool(self._tables["RODS"])

    @property
    def has_memory(self) -> bool:
        """Whether a Syrope line remembers its tensions, which MoorDyn does not save."""
        return any("SYROPE" in words[3].upper() for _, words in self._tables["LINE TYPES"])

    @property
    def floor_step(self) -> float:
        """A stable step for a line on the floor. MoorDyn's own choice minds only its stretching."""
        types, used = self._tables["LINE TYPES"], {kind for kind, _, _ in self.lines}
        mass = min(float(words[2]) / float(words[1]) for _, words in types if words[0] in used)
        stiffness, damping = self.option("kBot") or 3e6, self.option("cBot") or 3e5
        return float(min(mass / damping, (mass / stiffness) ** 0.5))

    def stand_in(self, point: int, line: int) -> int:
        """A point with no mass to take a failed line off, since MoorDyn gives its end a copy."""
        rows, ends = self._tables["POINTS"], self.lines[line - 1][2]
        bare = [n for n, (_, words) in enumerate(rows, 1) if not any(map(float, words[5:]))]
        if point in bare:
            return point
        if not (others := [n for n in bare if n not in ends]):
            reason = (
                "has a mass or a drag, which a failed line would keep. Add a Fixed point with none"
            )
            self._tables.refuse(rows[point - 1], reason)
        return others[0]

    def text(
        self,
        options: Mapping[str, float],
        lowered: float = 0.0,
        folder: Path = Path(),
        loose: Loose = (),
    ) -> str:
        """The file as it lies in `folder`, with some options set and all its objects `lowered`.

        Each `loose` end of a line is put on its `stand_in`.
        """
        depth = options.get("WtrDpth", 0.0)
        rows = {section: list(self._rows(section, lowered, depth)) for section in _PASSED_ON}
        for point, line in loose:
            words = rows["LINES"][line - 1]
            words[words.index(str(point), 2, 4)] = str(self.stand_in(point, line))
        lines = ["MoorDyn input, as run by fefloat"]
        for section in filter(rows.get, rows):
            lines += [f"--------- {section} ---------", "Columns", "(units)"]
            lines += map(" ".join, rows[section])
        given = {name: row.words[0] for name, row in self._options.items()}
        if "SeafloorFile" in given:  # MoorDyn looks for this one in the working directory.
            given["SeafloorFile"] = str(folder / given["SeafloorFile"])
        lines += ["--------- OPTIONS ---------"]
        lines += [f"{value} {name}" for name, value in {**given, **options}.items()]
        return "\n".join([*lines, "--------- the end ---------", ""])

    def _rows(self, section: str, lowered: float, depth: float) -> Iterator[list[str]]:
        holder, heights = _PASSED_ON[section]
        for row in self._tables[section]:
            words = list(row.words)
            for column in () if words[holder].lower().startswith("body") else heights:
                is_on_floor = words[column].lower() in ON_THE_FLOOR
                words[column] = repr(-depth if is_on_floor else float(words[column]) - lowered)
            yield words

    def _couple(self) -> None:
        tables, poses = self._tables, dict[str, tuple[Floats, Floats]]()
        for number, row in enumerate(tables["BODIES"], 1):
            if row.words[1].lower() in COUPLED:
                poses[f"body{number}"], row.words[1] = self._pose(row), "Fixed"
        for row in tables["RODS"]:
            holder = row.words[2].lower().removesuffix("pinned").removesuffix("pin")
            if holder in (*COUPLED, *poses):
                tables.refuse(row, "couples a rod, which fefloat cannot drive. Use points")
        self.holders = len(poses)
        for point, row in enumerate(tables["POINTS"], 1):
            if turbine := TURBINE.fullmatch(holder := row.words[1].lower()):
                if poses or any(other.words[1].lower() in COUPLED for other in tables["POINTS"]):
                    tables.refuse(row, "names a turbine beside Coupled ones. Use one of the two")
                own, index = np.array(row.words[2:5], float), int(turbine[1]) - 1
                self.fairleads.append(Fairlead(point, None, index, own))
                self.holders = max(self.holders, index + 1)
            elif holder in poses:
                own, (position, rotation) = np.array(row.words[2:5], float), poses[holder]
                index = list(poses).index(holder)
                self.fairleads.append(Fairlead(point, position + rotation @ own, index, own))
            elif holder in COUPLED:
                place = np.array(row.words[2:5], float)
                self.fairleads.append(Fairlead(point, place, self.holders, None))
                self.holders += 1
        for lead in self.fairleads:
            tables["POINTS"][lead.point - 1].words[1] = "Coupled"
        if not self.fairleads:
            raise CaseError(
                f"mooring.file = {self.path.name!r} holds no body. Attach a point as Coupled, "
                "or to a Coupled body."
            )

    def _pose(self, row: Row) -> tuple[Floats, Floats]:
        """MoorDyn turns a body about its own x, y and z axis, in that order."""
        if float(row.words[8]) or float(row.words[11]):
            self._tables.warn(
                row, "gives the coupled body a mass or a volume. Those of the case's body count"
            )
        pose = np.array(row.words[2:8], float)
        roll, pitch, yaw = map(rotation_matrix, np.diag(np.radians(pose[3:])))
        return pose[:3], roll @ pitch @ yaw

    def _failure(self, row: Row) -> Failure:
        tables, words = self._tables, " ".join(row.words).replace(", ", ",").split()
        if len(words) not in (4, 5):
            tables.refuse(row, f"has {len(words)} columns, and FAILURE needs 5")
        row = Row(row.line, words[-4:])
        point, ends = point_number(tables, row, row.words[0]), [line[2] for line in self.lines]
        attached = {str(number): number for number, each in enumerate(ends, 1) if point in each}
        if not set(names := row.words[1].split(",")) <= set(attached):
            tables.refuse(row, f"fails the lines {row.words[1]!r}, not all of point {point}'s")
        time, tension = (tables.number(row, column) for column in (2, 3))
        if max(time, tension) <= 0:
            tables.refuse(row, "fails at no time and no tension. Give one above 0")
        return Failure(
            point,
            tuple(attached[name] for name in names),
            time if time > 0 else np.inf,
            tension if tension > 0 else np.inf,
        )

    def _drop_outputs(self) -> None:
        asking = list(self._tables["OUTPUTS"])
        for section, column in (("RODS", 10), ("LINES", 6)):
            for row in self._tables[section]:
                asking += [row] * (row.words[column : column + 1] not in ([], ["-"]))
                row.words[column:] = ["-"]
        if asking:
            self._tables.warn(
                min(asking), "asks for MoorDyn's outputs. Only mooring.csv's tensions are written"
            )
