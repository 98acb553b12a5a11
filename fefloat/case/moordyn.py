"""MoorDyn v2 input files: checked, and rewritten so that fefloat drives their fairleads.

MoorDyn's own coupled bodies take the same numbers as Euler rates and as an angular velocity. So
the points on a coupled body become coupled points, which is exact for any rotation.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from fefloat.errors import CaseError
from fefloat.text import read_text

_HEADINGS = {  # The first that a heading contains names its section.
    "LINE TYPES": ("LINE DICTIONARY", "LINE TYPES"),
    "ROD TYPES": ("ROD DICTIONARY", "ROD TYPES"),
    "BODIES": ("BODIES", "BODY LIST", "BODY PROPERTIES"),
    "RODS": ("RODS", "ROD LIST", "ROD PROPERTIES"),
    "POINTS": (
        "POINTS",
        "POINT LIST",
        "POINT PROPERTIES",
        "CONNECTION PROPERTIES",
        "NODE PROPERTIES",
    ),
    "LINES": ("LINES", "LINE LIST", "LINE PROPERTIES"),
    "FAILURE": ("FAILURE",),
    "OPTIONS": ("OPTIONS",),
    "OUTPUTS": ("OUTPUT",),
}
_COLUMNS = {
    "LINE TYPES": 10,
    "ROD TYPES": 7,
    "BODIES": 14,
    "RODS": 11,
    "POINTS": 9,
    "LINES": 7,
    "OPTIONS": 2,
}
_NUMERIC = {"LINE TYPES": (1, 2, 6, 7, 8, 9), "POINTS": (0, 2, 3, 5, 6, 7, 8), "LINES": (0, 4, 5)}
_COUPLED = ("coupled", "cpld", "vessel", "ves", "fairlead")
OPTION_NAMES = {
    "depth": ("wtrdpth", "depth"),
    "density": ("wtrdnsty", "rho", "rhow"),
    "gravity": ("g", "gravity"),
}


@dataclass(frozen=True)
class Fairlead:
    """A coupled point, in MoorDyn's axes."""

    point: int
    """Its number in the file."""
    place: tuple[float, float, float]
    holder: int
    """Which of the file's coupled bodies, and then of its coupled points, it belongs to."""
    in_body_axes: bool


@dataclass
class MooringFile:
    """The tables of a file, as rows of words with their line numbers."""

    path: Path
    sections: dict[str, list[tuple[int, list[str]]]] = field(default_factory=dict)
    fairleads: list[Fairlead] = field(default_factory=list)
    holders: int = 0

    def __post_init__(self) -> None:
        self._read()
        self._check()
        self._couple()

    def option(self, name: str) -> float | None:
        """The `"depth"`, the `"density"` or the `"gravity"`, if the file sets it."""
        rows = [
            row
            for row in self.sections.get("OPTIONS", [])
            if row[1][1].lower() in OPTION_NAMES[name]
        ]
        return self._number(rows[-1][0], rows[-1][1][0]) if rows else None

    @property
    def fairlead_is_first(self) -> list[bool]:
        """For each line, whether only its end A is coupled."""
        coupled = {str(lead.point) for lead in self.fairleads}
        ends = (
            [end.lstrip("pPcC") in coupled for end in words[2:4]]
            for _, words in self.sections["LINES"]
        )
        return [first and not second for first, second in ends]

    @property
    def lines(self) -> list[tuple[str, float, list[int]]]:
        """Each line's type and length, and the numbers of the points at its ends."""
        return [
            (
                words[1],
                float(words[4]),
                [int(end.lstrip("pPcC")) for end in words[2:4] if end[0] not in "rR"],
            )
            for _, words in self.sections["LINES"]
        ]

    @property
    def anchors(self) -> dict[int, list[float]]:
        """Where the fixed points are."""
        return {
            point: [float(word) for word in words[2:5]]
            for point, (_, words) in enumerate(self.sections["POINTS"], 1)
            if words[1].lower().startswith(("fix", "anchor")) and re.match(r"[-+.\d]", words[4])
        }

    def text(self, options: dict[str, float]) -> str:
        """The file as MoorDyn should read it, with some options added."""
        lines = ["MoorDyn input, as run by fefloat"]
        for section in _HEADINGS:
            rows = [" ".join(words) for _, words in self.sections.get(section, [])]
            if section == "OPTIONS":
                rows += [f"{value!r} {name}" for name, value in options.items()]
            if rows:
                header = ["Columns", "(units)"] if section not in ("OPTIONS", "OUTPUTS") else []
                lines += [f"--------- {section} ---------", *header, *rows]
        return "\n".join([*lines, "--------- the end ---------", ""])

    def _read(self) -> None:
        section, skip = None, 0
        for number, line in enumerate(read_text(self.path).split("\n"), 1):
            words = line.partition("#")[0].split()
            if "---" in line:
                found = (
                    name
                    for name, signs in _HEADINGS.items()
                    if any(s in line.upper() for s in signs)
                )
                section = None if "INPUT FILE" in line.upper() else next(found, None)
                skip = 0 if section in ("OPTIONS", "OUTPUTS") else 2
            elif section and words and skip:
                skip -= 1
            elif section and words and words[0].upper() != "END":
                self.sections.setdefault(section, []).append(
                    (number, words[:2] if section == "OPTIONS" else words)
                )

    def _check(self) -> None:
        for section in ("LINE TYPES", "POINTS", "LINES"):
            if section not in self.sections:
                raise CaseError(
                    f"mooring.file = {self.path.name!r} has no rows under {section}. A MoorDyn v2 "
                    "table has a heading with ---, a row of names, a "
                    "row of units and then its rows."
                )
        for section, rows in self.sections.items():
            for place, (line, words) in enumerate(rows, 1):
                if len(words) < _COLUMNS.get(section, 0):
                    self._refuse(
                        line,
                        f"has {len(words)} columns, and {section} needs "
                        f"{_COLUMNS[section]} in MoorDyn v2",
                    )
                numbers = [
                    self._number(line, words[column]) for column in _NUMERIC.get(section, ())
                ]
                if section in ("POINTS", "LINES") and numbers[0] != place:
                    self._refuse(
                        line,
                        f"has the number {words[0]} where {place} is due. Number the rows from 1",
                    )
                if section == "LINES":
                    self._check_line(line, words)
                for word in words:
                    if re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", word):
                        self._refuse(line, f"has {word!r}. Write decimals with a point")

    def _check_line(self, line: int, words: list[str]) -> None:
        types = {row[0].lower(): row[0] for _, row in self.sections["LINE TYPES"]}
        if words[1].lower() not in types:
            self._refuse(
                line, f"names the line type {words[1]!r}. The file has {', '.join(types.values())}"
            )
        words[1] = types[words[1].lower()]
        for end in words[2:4]:
            number = re.fullmatch(r"[pPcC]?(\d{1,9})", end)
            if not (
                1 <= int(number[1]) <= len(self.sections["POINTS"]) if number else end[0] in "rR"
            ):
                self._refuse(line, f"is attached to {end!r}, which is not a point of the file")
        if float(words[4]) <= 0 or not 1 <= float(words[5]) <= 10_000:
            self._refuse(line, "needs a positive length, and 1 to 10000 segments")

    def _couple(self) -> None:
        bodies: list[str] = []
        for place, (_, words) in enumerate(self.sections.get("BODIES", []), 1):
            if words[1].lower() in _COUPLED:
                bodies.append(f"body{place}")
                words[1] = "Fixed"
        for line, words in self.sections.get("RODS", []):
            if words[2].lower().startswith((*_COUPLED, *bodies)):
                self._refuse(line, "couples a rod, which fefloat cannot drive. Use points")
        self.holders = len(bodies)
        for point, (line, words) in enumerate(self.sections["POINTS"], 1):
            holder = words[1].lower()
            if holder in bodies or holder in _COUPLED:
                x, y, z = (self._number(line, word) for word in words[2:5])
                on_body = holder in bodies
                self.fairleads.append(
                    Fairlead(
                        point, (x, y, z), bodies.index(holder) if on_body else self.holders, on_body
                    )
                )
                self.holders += not on_body
                words[1] = "Coupled"
        if not self.fairleads:
            raise CaseError(
                f"mooring.file = {self.path.name!r} holds no body. Attach a point as Coupled, "
                "or to a Coupled body."
            )

    def _number(self, line: int, word: str) -> float:
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", word, re.ASCII):
            self._refuse(
                line, f"has {word[:30]!r} where a number belongs. Write decimals with a point"
            )
        return float(word)

    def _refuse(self, line: int, reason: str) -> NoReturn:
        raise CaseError(f"mooring.file = {self.path.name!r}, line {line}, {reason}.")
