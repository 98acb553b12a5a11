"""Compile C once for this processor, and keep the result in the user's cache.

A library appears in the cache by an atomic rename. There are no locks, so a killed run leaves
nothing in the way, and any number of runs can start at once.
"""

import ctypes
import functools
import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fefloat.errors import RunError
from fefloat.parallel import Comm, on_root, together
from fefloat.progress import phase

# Not -ffast-math: linking with it would change the rounding of the whole process.
FLAGS = [
    *("-O3", "-march=native", "-fopenmp-simd", "-shared", "-fPIC", "-w"),
    *("-fno-math-errno", "-fno-trapping-math", "-fno-signed-zeros", "-ffinite-math-only"),
    *("-fassociative-math", "-freciprocal-math"),
]


class CompilerError(RunError):
    """The C compiler is there, and has refused a source."""


@functools.cache
def lanes() -> int:
    """How many numbers the compiler's widest vectors hold here. Wider ones cost threefold."""
    macros = cache() / f"{_name('macros')}.h"
    _build(macros, lambda: "", "-dM", "-E")
    defined = macros.read_text()
    return 8 if "__AVX512F__" in defined else 4 if "__AVX__" in defined else 2


def load(comm: Comm, key: str, source: Callable[[], str]) -> ctypes.CDLL:
    """The library that `key` identifies. `source` is called only if it is not in the cache."""
    library = cache() / f"{_name(key)}.so"
    on_root(comm, lambda: _build(library, source))
    with together(comm):  # Other nodes may have another processor, or a cache of their own.
        _build(library, source)
        try:
            return ctypes.CDLL(str(library))
        except OSError:  # A power cut or a full disk has damaged it.
            library.unlink(missing_ok=True)
            _build(library, source)
            return ctypes.CDLL(str(library))


def own_flags() -> list[str]:
    """The user's, which come after ours."""
    return shlex.split(os.environ.get("FEFLOAT_CFLAGS", ""))


def _command() -> list[str]:
    return [*shlex.split(os.environ.get("CC", "cc")), *FLAGS, *own_flags()]


def _name(key: str) -> str:
    built_by = f"{_command()}{_version(_command()[0])!r}{_processor()}"
    return hashlib.sha256(f"{key}{built_by}".encode()).hexdigest()[:32]


@functools.cache
def _version(compiler: str) -> bytes:
    try:
        return subprocess.run([compiler, "--version"], capture_output=True, check=False).stdout
    except OSError:  # `_build` names it.
        return b""


def _build(library: Path, source: Callable[[], str], *flags: str) -> None:
    with suppress(FileNotFoundError):
        if library.stat().st_size:
            return
    compiler = _command()
    with (
        phase("compiling forms, once only"),
        tempfile.TemporaryDirectory(dir=library.parent) as folder,
    ):
        built = Path(folder, library.name)
        command = [*compiler, *flags, "-x", "c", "-", "-o", str(built), "-lm"]
        try:
            subprocess.run(command, input=source(), text=True, check=True, capture_output=True)
        except FileNotFoundError:
            raise RunError(
                f"the C compiler {compiler[0]!r} is missing. Install one (on Debian or Ubuntu: "
                "apt-get install gcc libc6-dev), or name yours in the variable CC."
            ) from None
        except subprocess.CalledProcessError as error:
            raise CompilerError(f"the C compiler failed:\n{error.stderr[-2000:]}") from None
        with built.open("rb") as stream:
            os.fsync(stream.fileno())
        built.replace(library)


@functools.cache
def cache() -> Path:
    """The folder of the compiled forms."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fefloat")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise RunError(
            f"cannot keep compiled forms in {folder}: {error.strerror}. "
            "Set the variable XDG_CACHE_HOME to a folder that you can write to."
        ) from None
    return folder


@functools.cache
def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    features = (line for line in lines if line.startswith(("flags", "Features")))
    return next(features, platform.platform())
