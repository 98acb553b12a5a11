"""What coupling, cells and ranks cost: `python -m benchmarks.scaling [PART]...`.

Each measurement is a process of its own, so that its peak memory is its own too.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fefloat.case.examples import example_path
from fefloat.helper import peak_megabytes

RESTLESS = {  # Bodies that move from the first step, freely or along a given path.
    2: ("box", {"body.position": [4, 0.02], "body.rotation_deg": 5}, ("x", "y", "rz")),
    3: (
        "moored-box",
        {"body.rotation_deg": [3, 5, 0], "mooring": None},
        ("x", "y", "z", "rx", "ry", "rz"),
    ),
}


def measure(example: str, overrides: dict[str, Any], steps: int) -> None:
    """Print the cost of some steps, after fifteen that are not counted."""
    import fefloat

    simulation = fefloat.Simulation(fefloat.load_example(example, overrides))
    for _ in range(15):
        simulation.step()
    solver = simulation._stepper.flow.projection.solver
    start, cycles = time.perf_counter(), solver.iterations
    for _ in range(steps):
        simulation.step()
    cost = {
        "cells": simulation.state.cells,
        "seconds": (time.perf_counter() - start) / steps,
        "iterations": (solver.iterations - cycles) / steps,
        "megabytes": peak_megabytes(),
    }
    if simulation.comm.rank == 0:
        print(json.dumps(cost))


def count_messages(steps: int = 5) -> None:
    """Print what a 3D step communicates."""
    from mpi4py import MPI

    # isort: split
    from dolfinx import la
    from petsc4py import PETSc

    import fefloat
    from fefloat.fem import solvers
    from fefloat.simulation import tank

    calls = Counter[str]()

    def counted(kind: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            calls[kind] += 1
            return function(*arguments)

        return call

    names = ("allreduce", "Allreduce", "allgather", "bcast")
    methods = {name: counted("collectives", getattr(MPI.Intracomm, name)) for name in names}
    comm = type("Counting", (MPI.Intracomm,), methods)(MPI.COMM_WORLD)
    for name in ("scatter_forward", "scatter_reverse"):
        setattr(la.Vector, name, counted("exchanges", getattr(la.Vector, name)))
    solvers.total = counted("collectives", solvers.total)
    tank.release_dropped = lambda _: None  # petsc4py refuses a subclass of the communicator.

    PETSc.Log.begin()
    simulation = fefloat.Simulation(fefloat.load_example(*RESTLESS[3][:2]), comm=comm)
    for _ in range(15):
        simulation.step()
    calls.clear()
    solver, event = simulation._stepper.flow.projection.solver, PETSc.Log.Event("steps")
    products = [PETSc.Log.Event(name) for name in ("VecDot", "VecTDot", "VecMDot", "VecNorm")]
    cycles, before = solver.iterations, sum(each.getPerfInfo()["count"] for each in products)
    with event:
        for _ in range(steps):
            simulation.step()
    logged = event.getPerfInfo()
    calls["collectives"] += sum(each.getPerfInfo()["count"] for each in products) - before
    calls["exchanges"] += logged["numMessages"]  # With two ranks, each has one neighbour.
    calls["cycles"], calls["kB sent"] = solver.iterations - cycles, logged["messageLength"] / 1000
    if comm.rank == 0:
        print("3D, per step: " + ", ".join(f"{n / steps:.0f} {kind}" for kind, n in calls.items()))


def launcher(ranks: int) -> list[str]:
    """What starts Python on some ranks."""
    mpiexec = Path(sys.executable).with_name("mpiexec")
    start = [str(mpiexec) if mpiexec.exists() else "mpiexec", "-n", str(ranks)] if ranks > 1 else []
    return [*start, sys.executable]


def costs(
    dim: int | str, steps: int, ranks: int = 1, copies: int = 1, **overrides: Any
) -> dict[str, float]:
    """The cost of a step in a dimension or an example, with `copies` of the run side by side."""
    example, start, _ = RESTLESS.get(dim, (dim, {}, ()))
    code = (
        f"from benchmarks.scaling import measure; measure({example!r}, "
        f"{start | overrides!r}, {steps})"
    )
    runs = [
        subprocess.Popen([*launcher(ranks), "-c", code], stdout=subprocess.PIPE)
        for _ in range(copies)
    ]
    return max((json.loads(run.communicate()[0]) for run in runs), key=lambda cost: cost["seconds"])


def best_times(dim: int | str, steps: int, *variants: dict[str, Any]) -> list[float]:
    """The least time per step of each variant in three rounds, since machines vary in speed."""
    rounds = [[costs(dim, steps, **keys)["seconds"] for keys in variants] for _ in range(3)]
    return [min(times) for times in zip(*rounds, strict=True)]


def coupling() -> None:
    """A free body's step against a prescribed body's."""
    for dim, steps in ((2, 200), (3, 30)):
        driven = {
            dof: {"amplitude": 0.02, "period": 1.0, "phase_deg": 90} for dof in RESTLESS[dim][2]
        }
        free, prescribed = best_times(dim, steps, {}, {"body.motion": driven})
        print(
            f"{dim}D: free {1000 * free:.1f} ms, prescribed {1000 * prescribed:.1f} "
            f"ms, ratio {free / prescribed:.2f}"
        )


def cells() -> None:
    """About ten times the cells."""
    for dim, steps, refinements in ((2, 30, (1, 3.4)), (3, 5, (0.6, 2.05))):
        small, large = (costs(dim, steps, **{"mesh.refine": refine}) for refine in refinements)
        print(
            f"{dim}D: "
            + ", ".join(
                f"{key} {small[key]:.4g} to {large[key]:.4g} (×{large[key] / small[key]:.1f})"
                for key in small
            )
        )


def ranks() -> None:
    """Two ranks against one, and against what two independent runs allow."""
    one, two, pair = best_times("platform", 15, {}, {"ranks": 2}, {"copies": 2})
    print(
        f"platform: two ranks are {one / two:.2f} times as fast as one, and "
        f"two runs side by side {2 * one / pair:.2f}"
    )


def messages() -> None:
    """Collective calls and exchanges with the neighbours."""
    code = "from benchmarks.scaling import count_messages; count_messages()"
    subprocess.run([*launcher(2), "-c", code], check=True)


def start() -> None:
    """The wall time of the help, of a typo, and to the end of the first step."""
    case, first = (
        str(example_path("box")),
        "import fefloat; fefloat.Simulation(fefloat.load_example('box')).step()",
    )
    commands = {
        "--help": ["-m", "fefloat", "--help"],
        "a typo": ["-m", "fefloat", "run", case, "--set", "time.ned=1"],
        "first step, cold": ["-c", first],
        "first step, warm": ["-c", first],
    }
    with tempfile.TemporaryDirectory() as cache:
        for label, command in commands.items():
            begin = time.perf_counter()
            subprocess.run(
                [sys.executable, *command],
                env={**os.environ, "XDG_CACHE_HOME": cache},
                capture_output=True,
            )
            print(f"{label}: {time.perf_counter() - begin:.2f} s")


def memory() -> None:
    """Peak memory after few and after many steps."""
    few, many = (
        costs(2, steps, **{"mesh.refine": 0.3, "body.free": ["y", "rz"]})["megabytes"]
        for steps in (500, 10_000)
    )
    print(f"2D: {few:.1f} MB after 500 steps, and {many:.1f} MB after 10,000")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coupling, cells, ranks, messages, start, memory)}
    for name in sys.argv[1:] or parts:
        parts[name]()
