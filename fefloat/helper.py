"""A second process, for the libraries that read geometry and make meshes.

They can crash, loop for ever, ignore Ctrl-C and keep global options. In a process of their own,
each of these costs one call, and the caller's own use of gmsh is never touched.
"""

import atexit
import os
import pickle
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NoReturn

from fefloat.confinement import confine
from fefloat.progress import phase, rename_phase


class HelperError(RuntimeError):
    """The helper failed, crashed or ran out of time. The message says which, and in what work."""


class _Copy:
    """A helper that is a copy of this process, with what `Popen` has for one."""

    def __init__(self, scratch: str) -> None:
        (asked, ask), (answers, answer) = os.pipe(), os.pipe()
        self._ending: int | None = None
        with warnings.catch_warnings(action="ignore"):  # BLAS has threads, and minds them itself.
            self._id = os.fork()
        if not self._id:
            try:
                for new, old in enumerate((asked, answer, os.open(os.devnull, os.O_WRONLY))):
                    os.dup2(old, new)
                os.closerange(3, 1 + max(int(each.name) for each in Path("/dev/fd").iterdir()))
                os.setsid()
                os.chdir(scratch)
                sys.argv[1:] = [scratch]
                os.environ["TMPDIR"] = tempfile.tempdir = scratch
                serve()
            finally:
                os._exit(1)
        os.close(asked)
        os.close(answer)
        self.stdin, self.stdout = os.fdopen(ask, "wb"), os.fdopen(answers, "rb")

    def poll(self, options: int = os.WNOHANG) -> int | None:
        if self._ending is None and (found := os.waitpid(self._id, options))[0]:
            self._ending = os.waitstatus_to_exitcode(found[1])
        return self._ending

    def wait(self) -> int | None:
        return self.poll(0)

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self._id, signal.SIGKILL)


class _Helper:
    """Starts on first use, and serves one call after another."""

    def __init__(self) -> None:
        self.cpu_seconds = 0.0
        self._process: subprocess.Popen[bytes] | _Copy | None = None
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
        if process := self._process:
            process.kill()
            process.wait()
            for stream in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    stream.close()
            shutil.rmtree(self._scratch, ignore_errors=True)
        self._process = None

    def copy(self) -> None:
        if not self._process:
            self._scratch = tempfile.mkdtemp(prefix="fefloat-")
            self._process = _Copy(self._scratch)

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


def copy_as_helper() -> None:
    """Start the helper as a copy of this process, which spares it the imports made so far.

    That is safe only before MPI, gmsh and any threads have started, and is not done after them.
    """
    is_plain = "mpi4py.MPI" not in sys.modules and threading.active_count() == 1
    if is_plain and sys.platform == "linux":
        sys.path[:] = [str(Path(path).absolute()) for path in sys.path]
        _helper.copy()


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


def peak_megabytes() -> float:
    """The most memory that this process has held. Linux's `getrusage` counts its parent's too."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_bytes().split(b"VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def serve() -> None:
    """The helper's side. What the libraries print goes nowhere."""
    global _replies
    _replies, counted = os.fdopen(os.dup(1), "wb"), 0.0
    requests = os.fdopen(0, "rb")
    os.dup2(2, 1)
    threading.Thread(target=_watch, args=[os.getppid()], daemon=True).start()
    while True:
        try:
            work, seconds = pickle.load(requests)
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
