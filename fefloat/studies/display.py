"""One progress bar for a whole study: the runs that have ended, and how far the others are."""

import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from fefloat.studies.trial import Outcome

_SHOWN = 4
"""The most runs whose times fit on a line."""


@contextmanager
def display(
    folders: Collection[Path], outcomes: Mapping[Path, Outcome], shown: bool
) -> Iterator[Callable[[], None]]:
    """Gives what to call when `outcomes` has grown. In between, it watches the runs' folders."""
    from tqdm import tqdm

    start, ended = time.time(), threading.Event()
    with tqdm(total=len(folders), initial=len(outcomes), unit="run", disable=not shown) as bar:

        def redraw() -> None:
            bar.set_postfix_str(status(folders, dict(outcomes), start))

        def watch() -> None:
            while shown and not ended.wait(1 if sys.stderr.isatty() else 30):
                redraw()

        def advance() -> None:
            bar.update()
            redraw()

        (watcher := threading.Thread(target=watch, daemon=True)).start()
        try:
            yield advance
        finally:
            ended.set()
            watcher.join()


def status(folders: Collection[Path], outcomes: Mapping[Path, Outcome], since: float) -> str:
    """The times that the runs under way have reached, and how many have failed."""
    reached = [_reached(folder, since) for folder in folders if folder not in outcomes]
    times = [f"{each:.3g}" for each in reached if each is not None][:_SHOWN]
    failed = sum(bool(outcome.error) for outcome in outcomes.values())
    parts = [f"at t = {', '.join(times)} s"] * bool(times) + [f"{failed} failed"] * bool(failed)
    return ", ".join(parts)


def _reached(folder: Path, since: float) -> float | None:
    """None for a run that has not begun, or whose worker keeps its folder to itself."""
    try:
        if (health := folder / "health.csv").stat().st_mtime < since:
            return None
        return float(health.read_text().split("\n")[-2].partition(",")[0])
    except (OSError, ValueError, IndexError):
        return None
