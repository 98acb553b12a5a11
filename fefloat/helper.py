"""A second process, for the libraries that read geometry and make meshes.

They can crash, loop for ever, ignore Ctrl-C and keep global options. In a process of their own,
each of these costs one call, and the caller's own use of gmsh is never touched.
"""

import atexit
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NoReturn

from fefloat.confinement import confine
from fefloat.progress import phase, rename_phase


class HelperError(RuntimeError):
    """The helper failed, crashed or ran out of time. The message says which, and in what work."""


class _Helper:
    """Starts on first use, and serves one call after another."""

    def __init__(self) -> None:
        self.cpu_seconds = 0.0
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch = ""
        """Its only folder, which goes when it does."""
        self._lock = threading.Lock()

    def call[T](self, work: Callable[[], T], name: str, seconds: float, last: bool) -> T:
        with self._lock, phase(name):
            try:
                succeeded, result = self._exchange(work, name, seconds)
            except BaseException:
                self.stop()
                raise
            if last or not succeeded:
                self.stop()
        if not succeeded:
            raise result if isinstance(result, ValueError) else HelperError(f"{name} {result}")
        return result

    def stop(self) -> None:
        if self._process:
            with self._process as process:
                process.kill()
            shutil.rmtree(self._scratch, ignore_errors=True)
        self._process = None

    def _exchange(self, work: Callable[[], Any], name: str, seconds: float) -> tuple[bool, Any]:
        if not self._process or self._process.poll() is not None:
            self.stop()
            self._scratch = tempfile.mkdtemp(prefix="fefloat-")
            paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
            script = f"import {__name__} as helper; helper.serve()"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", script, self._scratch],
                env=os.environ | {"PYTHONPATH": paths, "TMPDIR": self._scratch},
                cwd=self._scratch,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Signals are for the caller, who may finish a step first.
            )
        process = self._process
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, (work, seconds))
            while isinstance(reply := pickle.load(process.stdout), str):
                rename_phase(name := reply)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            timed_out = process.wait() == -signal.SIGPROF
            fate = f"did not end in {seconds:.0f} s" if timed_out else "crashed"
            raise HelperError(f"{name} {fate}") from None
        succeeded, result, cpu_seconds = reply
        self.cpu_seconds += cpu_seconds
        return succeeded, result


_helper = _Helper()
_replies: IO[bytes] | None = None
atexit.register(_helper.stop)


def in_helper[T](work: Callable[[], T], name: str, seconds: float, *, last: bool = False) -> T:
    """The result or the `ValueError` of `work`, which must pickle, within `seconds` of CPU time.

    `name` is shown as its phase. Make it the helper's `last` call if it may leave state behind.
    """
    return _helper.call(work, name, seconds, last)


def announce(name: str) -> None:
    """From inside the helper: name the work that starts now."""
    if _replies:
        _send(_replies, name)


def shut_in() -> None:
    """From inside the helper, in its `last` call: start nothing, and write only in its folder."""
    if _replies:
        confine(Path(sys.argv[1]))


def cpu_seconds() -> float:
    """The CPU time of this process and of its helpers so far."""
    return time.process_time() + _helper.cpu_seconds


def serve() -> None:
    """The helper's side. What the libraries print goes nowhere."""
    global _replies
    _replies, counted = os.fdopen(os.dup(1), "wb"), 0.0
    os.dup2(2, 1)
    threading.Thread(target=_watch, args=[os.getppid()], daemon=True).start()
    while True:
        try:
            work, seconds = pickle.load(sys.stdin.buffer)
        except EOFError:
            _end()
        signal.setitimer(signal.ITIMER_PROF, seconds)  # Its signal ends the process.
        try:
            reply = (True, work())
        except ValueError as error:
            reply = (False, error)
        except Exception as error:
            reply = (False, f"failed with {error!r}")
        signal.setitimer(signal.ITIMER_PROF, 0)
        before, counted = counted, time.process_time()
        _send(_replies, (*reply, counted - before))


def _watch(caller: int) -> None:
    while os.getppid() == caller:
        time.sleep(0.5)
    _end()


def _end() -> NoReturn:
    """The caller was killed, and cannot clear up."""
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    os._exit(1)


def _send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()
