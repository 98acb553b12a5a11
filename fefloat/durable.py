"""Files that are either whole or not there, whenever the run is killed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def partial_of(path: Path) -> Path:
    """Where a file lies while it is written."""
    return path.with_name(f".{path.name}.partial")


@contextmanager
def durable(path: Path, sync: bool = True) -> Iterator[BinaryIO]:
    """Write beside `path`, and rename when done. With `sync` it also survives a power cut."""
    partial = partial_of(path)
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            if sync:
                os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
