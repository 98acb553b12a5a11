"""The result folder as a whole: who may write to it, its case, and its one valid checkpoint."""

import json
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fefloat import __version__
from fefloat.case import Case
from fefloat.case.read import case_text
from fefloat.durable import durable
from fefloat.errors import CaseError
from fefloat.results import FORMAT
from fefloat.results.ledger import Ledger, locked
from fefloat.setup.inputs import copies_of

if TYPE_CHECKING:
    from fefloat.setup.preparation import Setup

_RECORDS = ("summary.json", "fields.pvd", "report.html", "checkpoint/latest.json")
_MAY_CHANGE = ("time", "output", "limits", "solver", "format")
"""The tables that a resumed run may change."""


class ResultFolder:
    """Holds the folder against other runs until it is closed. One rank uses it."""

    def __init__(
        self, path: Path, given: Case, setup: "Setup", resume: bool, overwrite: bool
    ) -> None:
        copies = copies_of(given)
        self.path, self._inputs = path, copies.contents
        self._given, self._case = case_text(given), case_text(setup.filled, copies.name)
        try:
            if Ledger(path).is_foreign:
                raise CaseError(
                    f"{path} holds files that are not fefloat's results. Choose another --out."
                )
            path.mkdir(parents=True, exist_ok=True)
            self._lock = locked(path)
        except OSError as error:
            raise CaseError(
                f"cannot write results to {path}: {error.strerror}. Choose another --out."
            ) from None
        try:
            self.ledger = Ledger(path)
            self.checkpoint = self._open(resume, overwrite)
            """The record of the last whole checkpoint, if there is one."""
        except BaseException:
            self.close()
            raise

    def begin(self, tables: Iterable[str]) -> None:
        """Clear what an earlier run left, unless it is resumed, and write the case."""
        files = self._inputs | {"case.toml": self._case.encode()}
        names = [*files, *tables, *_RECORDS]
        self.ledger.check(*names)
        if not self.checkpoint:
            self.ledger.remove()
        self.ledger.claim(*names)
        for name, content in files.items():
            with durable(self.path / name) as stream:
                stream.write(content)

    def new_checkpoint(self, files: Iterable[str]) -> Path:
        """A folder for the next checkpoint's files, which count only once it is committed."""
        folder = f"checkpoint/{int(self.checkpoint['folder']) + 1 if self.checkpoint else 0}"
        self.drop_other_checkpoints()
        self.ledger.claim(*(f"{folder}/{name}" for name in files))
        return self.path / folder

    def commit_checkpoint(self, folder: Path, record: dict[str, Any]) -> None:
        """Make a written checkpoint the valid one, by one rename."""
        record = {"format": FORMAT, "folder": folder.name, **record}
        write_json(self.path / "checkpoint" / "latest.json", record)
        self.checkpoint = record
        self.drop_other_checkpoints()

    def drop_other_checkpoints(self) -> None:
        """Remove old and unfinished checkpoints."""
        kept = self.checkpoint["folder"] if self.checkpoint else ""
        self.ledger.remove(rf"checkpoint/(?!{kept}/)\d+/.*")

    def close(self) -> None:
        """Let other runs in."""
        self._lock.close()

    def _open(self, resume: bool, overwrite: bool) -> dict[str, Any] | None:
        ours = self.ledger.names
        if not (resume or overwrite) and any((self.path / name).exists() for name in ours):
            raise CaseError(
                f"{self.path} already holds results. Go on with --resume, replace them with "
                "--overwrite, or choose another --out."
            )
        if "study.json" in ours:
            raise CaseError(f"{self.path} holds a study, and not one run. Choose another --out.")
        if not (resume and "case.toml" in ours and (self.path / "case.toml").exists()):
            return None
        texts = (self.path / "case.toml").read_text("utf-8"), self._given, self._case
        before, given, now = map(tomllib.loads, texts)
        defaults = {key for key, value, _ in _differences(given, now) if value is None}
        summary = self.path / "summary.json"
        written = read_json(summary) if summary.exists() else {}
        is_upgrade = written.get("versions", {}).get("fefloat", __version__) != __version__
        for key, old, new in _differences(before, now):
            is_open = key in defaults or new is None or (old is None and not new)
            is_new_default = is_upgrade and is_open and _is_harmless(key, old, new)
            is_as_ever = (key, old, new) == ("waves.repeats", None, True)
            if not (key.startswith(_MAY_CHANGE) or is_new_default or is_as_ever):
                raise CaseError(
                    f"cannot resume: {key} was {old!r} and is now {new!r}. Only the tables time, "
                    "output, solver and limits may change. Put it back, or choose another --out."
                )
        for name, content in self._inputs.items():
            if (self.path / name).exists() and (self.path / name).read_bytes() != content:
                raise CaseError(
                    f"cannot resume: {Path(name).name.partition('-')[2]} is no longer what its "
                    f"copy {name} holds. Put it back, or choose another --out."
                )
        latest = self.path / "checkpoint" / "latest.json"
        if not latest.exists() and written.get("finished"):
            raise CaseError(
                f"cannot resume: {self.path} has lost its checkpoint. "
                "Use --overwrite to start again."
            )
        return read_json(latest) if latest.exists() else None


def as_begun(case: Case, folder: Path) -> Case:
    """With the random sea of a run that has begun, which no later end or version may change."""
    waves = case.waves
    is_open = waves and waves.is_random and waves.repeats is None
    if waves and is_open and (folder / "checkpoint" / "latest.json").exists():
        with suppress(OSError, ValueError, KeyError):
            saved = tomllib.loads((folder / "case.toml").read_text("utf-8"))["waves"]
            repeats = saved.get("repeats", True)  # Up to release 0.2, every sea did.
            return case.replace(waves=waves.replace(repeats=repeats))
    return case


def write_json(path: Path, record: dict[str, Any]) -> None:
    """Replace a JSON file in one go."""
    with durable(path) as stream:
        stream.write(
            json.dumps(record, indent=1, allow_nan=False, ensure_ascii=False).encode() + b"\n"
        )


def read_json(path: Path) -> dict[str, Any]:
    """A record that this or an earlier fefloat wrote."""
    try:
        record: dict[str, Any] = json.loads(path.read_text("utf-8"))
        version = int(record["format"])
    except (OSError, ValueError, KeyError, TypeError):
        raise CaseError(
            f"{path} is missing or damaged. Is {path.parent} a folder that fefloat wrote?"
        ) from None
    if version > FORMAT:
        raise CaseError(
            f"{path} has format {version}, and this fefloat reads up to {FORMAT}. Upgrade fefloat."
        )
    return record


def _is_harmless(key: str, old: Any, new: Any) -> bool:
    """Whether a default may differ so between versions: cell sizes may, and the rest by a hair."""
    if key.endswith("_size") or old is None:
        return True
    if (
        new is None
        or isinstance(old, str)
        or np.shape(old) != np.shape(new)
        or np.array(old).dtype != float
    ):
        return False
    return bool(np.allclose(old, new, rtol=0, atol=0.01 * np.max(np.abs(old)) + 1e-6))


def _differences(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}{name}.")
    elif (
        isinstance(old, list)
        and isinstance(new, list)
        and len(old) == len(new)
        and old
        and isinstance(old[0], dict)
    ):
        for number, (a, b) in enumerate(zip(old, new, strict=True)):
            yield from _differences(a, b, f"{key}{a.get('name', number)}.")
    elif old != new:
        yield key.rstrip("."), old, new
