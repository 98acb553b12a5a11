"""Pictures of the mesh and the flow, drawn by PyVista.

They are drawn in a process of their own, because VTK crashes where it finds no OpenGL.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

import numpy as np

from fefloat.errors import CaseError, RunError, Sketch
from fefloat.progress import phase, rename_phase
from fefloat.results.fields import field_files
from fefloat.results.folder import read_json
from fefloat.results.ledger import Ledger

MOST_FRAMES, FRAMES_PER_NOTICE = 600, 10
_FRAMES = "%04d.png"


def draw_flow(folder: str | PathLike[str], picture: str | PathLike[str], index: int = -1) -> None:
    """Draw the bodies, their moorings, the water and its eddies as a PNG, at a field time."""
    _in_own_process("flow", [_field_files(Path(folder))[index]], Path(picture))


def movie(
    folder: str | PathLike[str], out: str | PathLike[str] | None = None, seconds: float = 6.0
) -> Path:
    """Make a film of a run's fields that plays for some `seconds`, and give its path.

    It is an MP4, which needs the program ffmpeg, or a GIF. By default it lies in the run's folder.
    """
    folder, ffmpeg = Path(folder), shutil.which("ffmpeg")
    film = Path(out or folder / ("movie.mp4" if ffmpeg else "movie.gif"))
    if film.suffix.lower() not in ((".mp4", ".gif") if ffmpeg else (".gif",)):
        remedy = (
            "End it in .mp4 or .gif" if ffmpeg else "End it in .gif, or install ffmpeg for .mp4"
        )
        raise CaseError(f"--out {film.name!r} is no film that can be made here. {remedy}.")
    if not 0 < seconds < np.inf:
        raise CaseError(f"--seconds {seconds:g} must be above 0.")
    read_json(folder / "summary.json")
    files = (files := _field_files(folder))[:: 1 + (len(files) - 1) // MOST_FRAMES]
    if not out:
        Ledger(folder).claim(film.name)
    with tempfile.TemporaryDirectory() as frames:
        _in_own_process("flow", files, Path(frames, _FRAMES))
        _encode(Path(frames), film, len(files) / seconds)
    return film


def _field_files(folder: Path) -> list[tuple[float, Path]]:
    if not (files := field_files(folder)):
        raise RunError(f"{folder} holds no fields. Set output.field_interval above 0.")
    return files


@phase("encoding the film")
def _encode(frames: Path, film: Path, rate: float) -> None:
    from PIL import Image

    film.parent.mkdir(parents=True, exist_ok=True)
    if film.suffix.lower() == ".gif":
        first, *others = (Image.open(path).reduce(2) for path in sorted(frames.iterdir()))
        first.save(film, "GIF", save_all=True, append_images=others, duration=1000 / rate, loop=0)
        return
    command = ["ffmpeg", "-v", "error", "-framerate", f"{rate:g}", "-i", _FRAMES, "-r", "30"]
    command += ["-pix_fmt", "yuv420p", "film.mp4"]
    if (done := subprocess.run(command, cwd=frames, capture_output=True, text=True)).returncode:
        raise RunError(f"ffmpeg failed: {done.stderr.strip()}. Give --out a name ending in .gif.")
    shutil.copyfile(frames / "film.mp4", film)


def draw_mesh(fields: Path, picture: Path) -> None:
    """Draw the mesh of a field file, whole and near the bodies."""
    _in_own_process("mesh", [(0.0, fields)], picture)


@contextmanager
def drawing_defects(picture: str | PathLike[str] | None) -> Iterator[None]:
    """If the block refuses a body's surface, draw the defect and name the picture."""
    try:
        yield
    except CaseError as error:
        if error.sketch and picture:
            with suppress(RunError, OSError):
                draw_sketch(error.sketch, Path(picture))
                raise CaseError(f"{error} {picture} shows the place in red.") from None
        raise


def draw_sketch(sketch: Sketch, picture: Path) -> None:
    """Draw a surface, whole and near its fault."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(file := Path(folder, "sketch.npz"), **sketch._asdict())
        _in_own_process("sketch", [(0.0, file)], picture)


@phase("drawing")
def _in_own_process(kind: str, files: list[tuple[float, Path]], picture: Path) -> None:
    """Several files give as many pictures, whose name has a place for their number."""
    names = (
        [picture.with_name(picture.name % n) for n in range(len(files))]
        if picture.name == _FRAMES
        else [picture]
    )
    picture.parent.mkdir(parents=True, exist_ok=True)
    names[0].touch()
    jobs = [(time, str(file), str(name)) for (time, file), name in zip(files, names, strict=True)]
    if not _has_drawn(kind, jobs):
        names[0].unlink()
        raise RunError(
            "PyVista cannot render here. On Debian or Ubuntu: apt-get install libosmesa6"
        )


def _has_drawn(kind: str, jobs: list[tuple[float, str, str]]) -> bool:
    """The process prints a line for each frame that it has made."""
    command = [sys.executable, "-m", "fefloat.results.drawing", kind]
    with tempfile.TemporaryFile("w+") as orders:
        json.dump(jobs, orders)
        orders.seek(0)
        with subprocess.Popen(
            command, stdin=orders, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as drawer:
            for made, _ in enumerate(drawer.stdout or (), 1):
                if made % FRAMES_PER_NOTICE == 0:
                    rename_phase(f"drawing, past frame {made} of {len(jobs)}")
    return not drawer.returncode
