"""A whole run: from a case to a result folder, with checkpoints and a clean end."""

import signal
import sys
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

from mpi4py import MPI

from fefloat.case import Case
from fefloat.coupling.added_mass import AddedMassCalculator
from fefloat.errors import BlowUpError, CaseError, InterruptError, RunError
from fefloat.helper import cpu_seconds
from fefloat.parallel import Comm, all_or_abort, on_root, together
from fefloat.progress import phase, showing_phases
from fefloat.results.folder import ResultFolder, as_begun
from fefloat.results.load import Results, load_results
from fefloat.results.report import write_report
from fefloat.running.checkpoint import read_checkpoint
from fefloat.running.recorder import Notes, Recorder
from fefloat.setup.preparation import Setup
from fefloat.simulation.state import State
from fefloat.simulation.stepper import Stepper
from fefloat.simulation.survey import mesh_warnings, meshed_displacements


def run(
    case: Case,
    out: str | PathLike[str],
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    added_mass: AddedMassCalculator | None = None,
    comm: Comm = MPI.COMM_WORLD,
    until: Callable[[State], bool] = lambda state: False,
) -> Results:
    """Run a case into the folder `out`, and give its results.

    A folder that holds results is refused, unless they are to be resumed or overwritten. With
    `progress`, repairs, warnings and progress go to standard error. Bad input raises `CaseError`
    before anything is written. A run that fails raises `RunError` and keeps what it has. It
    finishes early after a step whose state `until` accepts.
    """
    path, cpu_start, shown = Path(out), cpu_seconds(), progress and comm.rank == 0
    if resume and overwrite:
        raise CaseError("--resume and --overwrite contradict each other. Give one.")
    with showing_phases(shown), ExitStack() as stack, all_or_abort(comm):
        # Until the first step there is nothing to save, and a signal ends the run at once.
        stack.enter_context(_signals_to(signal.default_int_handler))
        case = as_begun(case, path) if resume else case
        setup = Setup.of(case, comm)
        with phase("working out the hydrostatics"):
            notes = on_root(comm, lambda: Notes(setup.warnings(), setup.repairs()))
        with together(comm):
            folder = None
            if comm.rank == 0:
                folder = ResultFolder(path, case, setup, resume, overwrite)
                stack.callback(folder.close)
        saved = comm.bcast(folder and folder.checkpoint) or {}
        if shown:
            print(notes, end="", file=sys.stderr)
        try:
            stepper = _stepper(setup, added_mass, comm, path, saved)
            about_mesh = saved.get("mesh_warnings", [])
            if not saved:
                about_mesh = mesh_warnings(setup, meshed_displacements(stepper.tank))
            notes = replace(notes, about_mesh=about_mesh)
            if shown:
                print(Notes(about_mesh, {}), end="", file=sys.stderr)
            recorder = Recorder(path, folder, saved, stepper, notes, cpu_start)
            stack.callback(recorder.close)
            if folder:
                stack.callback(_report, path)
            with _stop_requests() as stops, _progress_bar(case, shown) as show:
                _advance(stepper, recorder, bool(saved), stops, show, until)
            if shown:
                print(Notes(stepper.warnings(stepper.state), {}), end="", file=sys.stderr)
        except OSError as error:
            raise RunError(_cannot_write(path, error)) from None
    comm.barrier()
    return load_results(path)


def _stepper(
    setup: Setup,
    added_mass: AddedMassCalculator | None,
    comm: Comm,
    path: Path,
    saved: dict[str, Any],
) -> Stepper:
    if not saved:
        return Stepper(setup, added_mass, comm)
    try:
        checkpoint = read_checkpoint(path / "checkpoint" / saved["folder"], setup, comm)
        stepper = Stepper(setup, added_mass, comm, checkpoint)
        if any((path / name).stat().st_size < length for name, length in saved["lengths"].items()):
            raise ValueError("a table has lost rows")
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise CaseError(
            f"cannot resume: {path} is damaged ({error}). Use --overwrite to start again."
        ) from None
    if stepper.state.time > setup.case.time.end:
        raise CaseError(
            f"time.end = {setup.case.time.end:g} is before the checkpoint at "
            f"{stepper.state.time:g} s. Give a later end."
        )
    return stepper


def _advance(
    stepper: Stepper,
    recorder: Recorder,
    resumed: bool,
    stops: list[str],
    show: Callable[[State], None],
    until: Callable[[State], bool],
) -> None:
    case, comm, saved_at = stepper.case, stepper.comm, time.monotonic()
    try:
        if not resumed:
            recorder.record()
        recorder.summarise()
        # The last checkpoint comes before the steps that land on the end time, so that a run that
        # is resumed with a later end takes just the steps that an unbroken one would.
        while stepper.state.time < case.time.end and not stepper.is_landing:
            show(stepper.step())
            recorder.record()
            if until(stepper.state):
                recorder.checkpoint()
                recorder.summarise(is_done=True)
                return
            is_due = time.monotonic() - saved_at >= case.output.checkpoint_interval
            if urgency := comm.allreduce(2 if stops else int(is_due), MPI.MAX):
                recorder.checkpoint()
                recorder.summarise()
                saved_at = time.monotonic()
            if urgency == 2:
                raise InterruptError(
                    "it was interrupted, and has written a checkpoint. Go on with --resume."
                )
        if stepper.state.steps:
            recorder.checkpoint()
        while stepper.state.time < case.time.end:
            show(stepper.step())
            recorder.record()
        recorder.summarise()
    except RunError as error:
        reason = f"the run stopped at t = {stepper.state.time:.6g} s: {error}"
        if isinstance(error, BlowUpError) and (picture := recorder.draw(error.sketch)):
            reason += f" {picture} shows it in red."
        with suppress(OSError):
            recorder.summarise(reason)
        raise type(error)(reason) from None


def _report(path: Path) -> None:
    """Written for a failed run too. Its own failure must not hide the run's."""
    try:
        write_report(path)
    except (OSError, CaseError) as error:
        warn(f"report.html was not written: {error}", stacklevel=1)


def _cannot_write(path: Path, error: OSError) -> str:
    return (
        f"cannot write to {path}: {error.strerror or error}. The last checkpoint is whole. "
        "Make room, and go on with --resume."
    )


@contextmanager
def _stop_requests() -> Iterator[list[str]]:
    """Note SIGINT and SIGTERM instead of dying of them. A second SIGINT acts at once."""
    received: list[str] = []

    def note(number: int, _: Any) -> None:
        received.append(signal.Signals(number).name)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with _signals_to(note):
        yield received


@contextmanager
def _signals_to(handler: Callable[[int, Any], None]) -> Iterator[None]:
    """SIGINT and SIGTERM, which only the main thread can take."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier or signal.SIG_DFL)


@contextmanager
def _progress_bar(case: Case, shown: bool) -> Iterator[Callable[[State], None]]:
    if not shown:
        yield lambda state: None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| t = {n:.4g} of {total:g} s [{elapsed}<{remaining}{postfix}]"
    interval = 0.2 if sys.stderr.isatty() else 10.0
    with tqdm(
        total=case.time.end, bar_format=layout, mininterval=interval, miniters=0, smoothing=0.1
    ) as bar:

        def show(state: State) -> None:
            kind = ", surface captured" * bool(state.captured_for)
            bar.set_postfix_str(f"step {state.step_size:.2g} s{kind}", refresh=False)
            bar.update(min(state.time, case.time.end * (1 - 1e-12)) - bar.n)

        yield show
