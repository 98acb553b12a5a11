"""Where a study's runs are carried out: here, in other processes, or on Dask's workers."""

import multiprocessing
import os
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from multiprocessing.process import BaseProcess
from pathlib import Path

from fefloat.case import load_case
from fefloat.case.read import case_text
from fefloat.case.section import PYTHON_ONLY
from fefloat.errors import CaseError
from fefloat.results.ledger import Ledger, write_listed
from fefloat.setup.inputs import copies_of
from fefloat.studies.trial import Outcome, Trial, carry_out

type Trials = Mapping[Path, Trial]
"""By the folder of each."""
type Outcomes = Iterator[tuple[Path, Outcome]]


def here(trials: Trials) -> Outcomes:
    """One after another."""
    return ((folder, carry_out(trial, folder)) for folder, trial in trials.items())


def in_processes(trials: Trials, jobs: int) -> Outcomes:
    """Each job has a pool of one process, since a crash takes all of a pool's runs with it."""
    _check_plain(trials, "--jobs")
    pools: dict[int, ProcessPoolExecutor] = {}

    def work(folder: Path) -> Outcome:
        if (job := threading.get_ident()) not in pools:
            pools[job] = ProcessPoolExecutor(
                1, multiprocessing.get_context("spawn"), _end_with_study
            )
        try:
            return pools[job].submit(carry_out, trials[folder], folder).result()
        except BrokenProcessPool:
            del pools[job]
            return Outcome(error="its process died. If memory ran out, use fewer jobs.")

    threads = ThreadPoolExecutor(jobs)
    try:
        futures = {threads.submit(work, folder): folder for folder in trials}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        threads.shutdown(cancel_futures=True)
        for pool in pools.values():
            pool.shutdown()


def _end_with_study() -> None:
    """In a worker: however the study's process ends, this one goes with it."""

    def watch(study: BaseProcess) -> None:
        study.join()
        os._exit(1)

    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


def on_dask(trials: Trials, address: str) -> Outcomes:
    """The inputs travel with each run, and its folder comes back, so no folder need be shared."""
    _check_plain(trials, "--scheduler")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise CaseError("--scheduler needs Dask. Install it: pip install distributed.") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        reason = f"cannot be reached ({error}). Give the address that `dask scheduler` prints"
        raise CaseError(f"--scheduler {address!r} {reason}.") from None
    with client:
        executor, futures = client.get_executor(pure=False), {}
        for folder, trial in trials.items():
            copies = copies_of(trial.case)
            text = case_text(trial.case, copies.name)
            files = copies.contents | {"case.toml": text.encode()}
            futures[executor.submit(_far_away, trial, files)] = folder
        for future in as_completed(futures):
            try:
                outcome, files = future.result()
            except KilledWorker:
                yield futures[future], Outcome(error="it killed every worker that tried it.")
                continue
            Ledger(futures[future]).remove()
            write_listed(futures[future], files)
            yield futures[future], outcome


_ONE_AT_A_TIME = threading.Lock()
"""MPI, PETSc and MoorDyn are not for several threads."""


def _far_away(trial: Trial, files: dict[str, bytes]) -> tuple[Outcome, dict[str, bytes]]:
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="fefloat-") as scratch:
        for name, content in files.items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(content)
        (out := Path(scratch, "out")).mkdir()
        outcome = carry_out(replace(trial, case=load_case(Path(scratch, "case.toml"))), out)
        written = (name for name in Ledger(out).names if (out / name).exists())
        return outcome, {name: (out / name).read_bytes() for name in written}


def _check_plain(trials: Trials, flag: str) -> None:
    if any(PYTHON_ONLY in case_text(trial.case) for trial in trials.values()):
        raise CaseError(f"a case with a Python callable cannot go to other processes. Drop {flag}.")
