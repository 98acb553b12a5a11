"""Work that one rank does for all, and errors that end all ranks alike."""

import functools
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np
from mpi4py import MPI
from threadpoolctl import LibController, ThreadpoolController

from fefloat.arrays import Floats

type Comm = MPI.Intracomm

_RELAY_SECONDS = 1.0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The ranks are the parallelism. Threads inside BLAS would spin, and triple the CPU time."""
    wide = [(pool, count) for pool in _blas_pools() if (count := pool.get_num_threads()) != 1]
    try:
        for pool, _ in wide:
            pool.set_num_threads(1)
        yield
    finally:
        for pool, count in wide:
            pool.set_num_threads(count)


@functools.cache
def _blas_pools() -> list[LibController]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def together(comm: Comm) -> Iterator[None]:
    """Raise on every rank what the block raises on any. The block must not communicate."""
    error = None
    try:
        yield
    except (Exception, KeyboardInterrupt) as raised:
        error = raised
    errors = comm.allgather(error) if comm.size > 1 else []
    if first := error or next(filter(None, errors), None):
        raise first


def on_root[T](comm: Comm, work: Callable[[], T]) -> T:
    """Do `work` on rank 0, and give every rank its result or its error."""
    with together(comm):
        result = work() if comm.rank == 0 else None
    return cast(T, comm.bcast(result) if comm.size > 1 else result)


def total(comm: Comm, local: Floats) -> Floats:
    """The sum of an array over the ranks."""
    if comm.size == 1:
        return local
    result = np.empty(local.shape)
    comm.Allreduce(np.ascontiguousarray(local), result)
    return result


def largest(comm: Comm, local: Floats) -> float:
    """The largest entry on any rank. It is infinite if an entry is not a number."""
    value = float(local.max(initial=-np.inf))
    value = math.inf if math.isnan(value) else value
    return float(comm.allreduce(value, MPI.MAX)) if comm.size > 1 else value


@contextmanager
def all_or_abort(comm: Comm, patience: float = 10.0) -> Iterator[None]:
    """Let an error through if every rank meets one. Otherwise print it and end all ranks.

    The others would wait for the failed rank for ever.
    """
    meeting = comm.Dup()
    try:
        yield
    except Exception as error:
        turn = 2 * _RELAY_SECONDS * comm.rank  # If several fail, only the first speaks.
        arrived, deadline = meeting.Ibarrier(), time.monotonic() + patience + turn
        while not arrived.Test():
            if time.monotonic() > deadline:
                _abort(comm, f"error: rank {comm.rank} failed: {error!r}")
            time.sleep(0.01)
        raise
    finally:
        meeting.Free()


def _abort(comm: Comm, message: str) -> None:
    """On an abort, mpiexec drops the output that it has not yet passed on. So give it time."""
    print(message, file=sys.stderr, flush=True)
    time.sleep(_RELAY_SECONDS)
    comm.Abort(1)
