"""Moored DeepCwind in a JONSWAP sea: what an hour costs, and whether time and memory stay level.

Run it under `mpiexec -n 2`.
"""

import argparse
import sys
import tempfile
import time

import numpy as np
from mpi4py import MPI

import fefloat
from fefloat.helper import peak_megabytes

HOURS = 2.0
"""The most that an hour of sea may take."""
LEVEL = 1.2
"""The most that the last quarter's time per step and memory may exceed the second's by."""


def main() -> int:
    """Give 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=900.0, help="of sea")
    seconds, comm, rows = parser.parse_args().seconds, MPI.COMM_WORLD, []
    waves = {"theory": "jonswap", "height": 6.0, "period": 12.0, "repeats": False}
    keys = {"rotor": [], "wind": None, "waves": waves, "time.end": seconds}

    def note(state: fefloat.State) -> bool:
        megabytes = comm.allreduce(peak_megabytes())
        rows.append((state.time, time.monotonic(), megabytes, state.cells, state.remeshes))
        return False

    with tempfile.TemporaryDirectory() as folder:
        results = fefloat.run(fefloat.load_example("turbine", keys), comm.bcast(folder), until=note)
        comm.barrier()
    times, clocks = np.transpose(rows)[:2]
    quarters = np.array_split(np.array(rows), 4)
    steps = [np.diff(quarter[:, 1]).mean() for quarter in quarters]
    hours = np.ptp(clocks) / np.ptp(times)
    if comm.rank == 0:
        print("| until [s] | s per step | MB | cells | remeshes |")
        for step, (end, _, megabytes, cells, remeshes) in zip(
            steps, (q[-1] for q in quarters), strict=True
        ):
            print(f"| {end:.0f} | {step:.2f} | {megabytes:.0f} | {cells:.0f} | {remeshes:.0f} |")
        print(f"An hour of sea takes {hours:.2f} h on {comm.size} ranks.")
        print(results.summary["captured_for"] or "The surface stayed fitted.")
    is_level = max(steps[3] / steps[1], quarters[3][-1, 2] / quarters[1][-1, 2]) < LEVEL
    return int(hours > HOURS or not is_level)


if __name__ == "__main__":
    sys.exit(main())
