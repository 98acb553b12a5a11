"""The files that a MoorDyn file names. MoorDyn gets plain copies of them, all in one folder."""

import posixpath
from contextlib import suppress
from pathlib import Path

from fefloat.case.moordyn.tables import Row, Tables, is_number
from fefloat.case.tables import read_curve
from fefloat.companions import Companions
from fefloat.text import read_text

_IMPLIED = {
    "WaveKin": ("water_grid.txt", "wave_elevation.txt", "wave_frequencies.txt"),
    "Currents": ("current_profile.txt", "current_profile_dynamic.txt", "current_profile_4d.txt"),
}
"""What MoorDyn may look for when an option is not 0. It says so if it misses one."""
_SYROPE = "SYROPE:"


class NamedFiles:
    """Gathers the `contents` by their new names, and puts those names into the rows."""

    def __init__(self, tables: Tables, options: dict[str, Row]) -> None:
        self._tables, self.companions = tables, Companions(tables.path)
        self.contents: dict[str, bytes] = {}
        for row in tables["LINE TYPES"]:
            for column in (3, 4, 5):
                parts = row.words[column].split("|")
                row.words[column] = "|".join(self._curve(row, part) for part in parts)
        if floor := options.get("SeafloorFile"):
            rows = (line.split() for line in self._text(floor, floor.words[0]).split("\n"))
            floor.words[0] = self._kept("\n".join(map(" ".join, filter(None, rows))).encode())
        if state := options.get("fileIC"):
            state.words[0] = self._kept(self._find(state, state.words[0]).read_bytes())
        for option, names in _IMPLIED.items():
            for name in names if option in options and float(options[option].words[0]) else ():
                with suppress(FileNotFoundError):
                    self.contents[name] = read_text(self.companions.find(name)).rstrip().encode()

    def _curve(self, row: Row, word: str) -> str:
        """A number stays. Anything else names a table, or the settings of a Syrope line."""
        if is_number(word):
            return word
        if not word.upper().startswith(_SYROPE):
            return self._table(row, word)
        name = word[len(_SYROPE) :]
        settings = [line.split() for line in self._text(row, name).split("\n")]
        for words in settings:
            if len(words) > 1 and words[1].upper() == "OWC":
                curve = posixpath.join(posixpath.dirname(name), words[0])
                words[0] = self._table(row, curve, words[0])
        return _SYROPE + self._kept("\n".join(map(" ".join, settings)).encode())

    def _table(self, row: Row, *names: str) -> str:
        """MoorDyn skips three lines whatever they hold, and fails on an empty one."""
        rows, remarks = read_curve(self._find(row, *names))
        self._tables.warnings += remarks
        points = [f"{x!r} {y!r}" for x, y in rows.tolist()]
        if len(points) < 2:
            self._tables.refuse(row, f"names {names[-1]!r}, which needs at least two rows")
        return self._kept("\n".join(["A curve", "x y", "(-) (-)", *points]).encode())

    def _text(self, row: Row, name: str) -> str:
        return read_text(self._find(row, name)).rstrip()

    def _find(self, row: Row, *names: str) -> Path:
        for name in names[:-1]:
            with suppress(FileNotFoundError):
                return self.companions.find(name)
        try:
            return self.companions.find(names[-1])
        except FileNotFoundError as error:
            self._tables.refuse(row, f"names {error}")

    def _kept(self, content: bytes) -> str:
        self.contents[name := f"table{len(self.contents)}.txt"] = content
        return name
