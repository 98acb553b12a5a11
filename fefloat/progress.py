"""What fefloat is busy with, shown once it has taken long enough for the user to wonder."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE = 1.0
"""The seconds of silence after which the present phase is shown."""

_phases: list[str] = []


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Name the work in the block, as in "meshing the fluid"."""
    _phases.append(name)
    try:
        yield
    finally:
        _phases.pop()


def rename_phase(name: str) -> None:
    """Say that the innermost phase has gone on to other work."""
    _phases[-1] = name


@contextmanager
def showing_phases(shown: bool = True) -> Iterator[None]:
    """Keep a line on standard error up to date with the present phase and the time taken."""
    done = threading.Event()
    ticker = threading.Thread(target=_tick if shown else None, args=[done], daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()


def _tick(done: threading.Event) -> None:
    """A terminal's line is rewritten. A log gets a line per phase, and one every ten seconds."""
    is_terminal, start, last = sys.stderr.isatty(), time.monotonic(), ("", 0.0)
    while not done.wait(0.25):
        now, name = time.monotonic(), "".join(_phases[-1:])
        is_news = name != last[0] or now - last[1] >= (1 if is_terminal else 10)
        if not name:
            start = now
        elif now - start > PATIENCE and is_news:
            line, last = f"{name} ... {now - start:.0f} s", (name, now)
            print(f"\r{line}\x1b[K\r" if is_terminal else line + "\n", end="", file=sys.stderr)
    if is_terminal and last[0]:
        print("\r\x1b[K", end="", file=sys.stderr)
