"""The list of what fefloat wrote into a folder. Nothing else there is ever removed or replaced."""

import errno
import fcntl
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from fefloat.durable import durable, partial_of
from fefloat.errors import CaseError

LEDGER, LOCK = ".fefloat-files", ".lock"
_OF_A_STUDY = ("study.csv", "study.nc", "hydrodynamics.nc", "hydrodyn.txt", "wecsim.m")


class Ledger:
    """A name is entered before its file is written, so a killed run leaves nothing unlisted.

    A name that ends in a slash is a folder with a ledger of its own.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._file = folder, folder / LEDGER
        names = _listed(self._file) if self._file.exists() else _of_a_release(folder)
        self.names = {name for name in names if _is_inside(name)}

    @property
    def is_foreign(self) -> bool:
        """Whether the folder holds files, and fefloat has never written there."""
        if self.names or self._file.exists() or not self.folder.exists():
            return False
        return any(path.name != LOCK for path in self.folder.iterdir())

    def check(self, *names: str) -> None:
        """Refuse to go on if a file of someone else's has one of these names."""
        for name in set(names) - self.names:
            if os.path.lexists(path := self.folder / name):
                raise CaseError(
                    f"{path} would be replaced, and fefloat did not write it. "
                    "Move it, or choose another --out."
                )

    def claim(self, *names: str) -> None:
        """Enter files that are about to be written, and make their folders."""
        self.check(*names)
        new = set(names) - self.names
        self.names |= new
        for name in names:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        if not self._file.exists():
            self._rewrite()
        elif new:
            with self._file.open("a") as stream:
                stream.write("".join(f"\n{json.dumps(name)}" for name in sorted(new)))

    def remove(self, pattern: str = ".*") -> None:
        """Remove the listed files that a regular expression matches, and folders left empty."""
        if not (gone := {name for name in self.names if re.fullmatch(pattern, name, re.DOTALL)}):
            return
        self.claim()  # A release's records are about to go, so list what they say first.
        for path in (self.folder / name for name in sorted(gone)):
            if path.is_dir() and not path.is_symlink():
                Ledger(path).dissolve()
            else:
                path.unlink(missing_ok=True)
                partial_of(path).unlink(missing_ok=True)
            with suppress(OSError):
                for parent in path.relative_to(self.folder).parents[:-1]:
                    (self.folder / parent).rmdir()
        self.names -= gone
        self._rewrite()

    def dissolve(self) -> None:
        """Remove all that is fefloat's, and the folder too if nothing else is in it."""
        self.remove()
        for name in (LEDGER, LOCK):
            (self.folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _rewrite(self) -> None:
        with durable(self._file, sync=False) as stream:
            stream.write("\n".join(map(json.dumps, sorted(self.names))).encode())


def locked(folder: Path) -> TextIO:
    """Hold a folder against other processes, until this is closed or the process ends."""
    lock = (folder / LOCK).open("a")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):  # Else the file system has no locks.
            lock.close()
            raise CaseError(f"another run is writing to {folder}. Choose another --out.") from None
    return lock


def write_listed(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write whole files, by their names in a folder, and enter them in its ledger."""
    Ledger(folder).claim(*files)
    for name, content in files.items():
        with durable(folder / name) as stream:
            stream.write(content)


def _listed(file: Path) -> Iterator[str]:
    for line in file.read_text(errors="replace").splitlines():
        with suppress(ValueError):  # A kill may have cut it short.
            yield str(json.loads(line))


def _is_inside(name: str) -> bool:
    return bool(Path(name).parts) and not name.startswith("/") and ".." not in Path(name).parts


def _of_a_release(folder: Path) -> Iterator[str]:
    """Releases up to 0.2 kept no ledger. Their own records say what they wrote."""

    def matching(part: str, pattern: str) -> Iterator[str]:
        names = (path.relative_to(folder).as_posix() for path in folder.glob(part))
        return (name for name in names if re.fullmatch(pattern, name))

    run, study = (_record(folder / name) for name in ("summary.json", "study.json"))
    if "fefloat" in run.get("versions", ()):
        yield from (*run.get("units", ()), "case.toml", "summary.json")
        yield from matching("*", r"(fields|hulls)\.pvd|report\.html")
        yield from ["figures.json"] * ("trial" in _record(folder / "figures.json"))
        yield from matching("fields/*", r"fields/\d{6}(-\d+)?\.p?vtu")
        yield from matching("hulls/*", r"hulls/\d{6}-\d+\.vtu")
        yield from matching("inputs/**/*", r"inputs/(.+\.files/)?[0-9a-f]{8}-[^/]+(?<!\.files)")
        parts = r"latest\.json|\d+/(state\.json|(mesh|mooring|fields-\d+)\.npz)"
        yield from matching("checkpoint/**/*", f"checkpoint/({parts})")
    if study.keys() == {"format", "study"}:
        yield from (name for name in (*_OF_A_STUDY, "report.html") if (folder / name).exists())
        yield from (f"{name}/" for name in matching("runs/*", r"runs/(.*-)?[0-9a-f]{8}"))
        yield "study.json"


def _record(path: Path) -> dict[str, dict[str, object]]:
    with suppress(OSError, ValueError):
        record = json.loads(path.read_text("utf-8"))
        if isinstance(record, dict) and isinstance(record.get("versions", {}), dict):
            return record
    return {}
