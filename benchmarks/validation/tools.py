"""What the validations share: running a case, stating a check, and drawing a figure."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

import fefloat
from benchmarks.exact import Array
from benchmarks.validation.page import keep
from fefloat.fem.assembly import LinearForm
from fefloat.helper import cpu_seconds

FIGURES = Path("out/validation")
REFINE = ContextVar("REFINE", default=1.0)
"""Multiplies every case's `mesh.refine`, to show that no pass owes to a lucky mesh."""
DATA = ContextVar[Path | None]("DATA", default=None)
"""The user's folder of other people's files, which the project does not hold."""


def given_file(pattern: str) -> Path:
    """One of those. Without it, `FileNotFoundError` skips the validation."""
    if not ((folder := DATA.get()) and (found := sorted(folder.rglob(pattern)))):
        raise FileNotFoundError(f"it needs {pattern} in the folder that DATA= names")
    return found[0]


@dataclass(frozen=True)
class Check:
    """A measured figure. Without a target it is only reported."""

    what: str
    measured: str
    target: str = ""
    passed: bool | None = None
    error: float | None = None
    """Relative, if it has one."""


def below(what: str, value: float, limit: float, unit: str = "") -> Check:
    """The size of a value must stay under a limit. The unit `%` shows both times 100."""
    scale, error = (100, float(f"{value:.3g}")) if unit == "%" else (1, None)
    measured, target = f"{scale * value:.3g} {unit}", f"< {scale * limit:g} {unit}"
    return Check(what, measured, target, bool(abs(value) < limit), error)


def above(what: str, value: float, limit: float) -> Check:
    """A value must exceed a limit."""
    return Check(what, f"{value:.3g}", f"> {limit:g}", bool(value > limit))


def near(what: str, value: float, reference: float, share: float | None = None) -> Check:
    """A value beside a reference, and within a share of it if one is given."""
    error = value / reference - 1
    target = f"{reference:.5g}" + (f" ± {100 * share:g} %" if share else "")
    measured, passed = (
        f"{value:.5g} ({100 * error:+.2g} %)",
        bool(abs(error) < share) if share else None,
    )
    return Check(what, measured, target, passed, float(f"{error:.3g}"))


VALIDATIONS: dict[str, Callable[[], Iterable[Check]]] = {}


def validation[F: Callable[[], Iterable[Check]]](function: F) -> F:
    """Register a function that yields checks."""
    VALIDATIONS[function.__name__.replace("_", "-")] = function
    return function


def print_table(parts: Mapping[str, Callable[[], Iterable[Check]]]) -> int:
    """Run each part and print its checks. Give 1 if any target is missed.

    On the defaults and on one rank, they go into docs/validation.md too.
    """
    missed = 0
    print("| part | quantity | measured | target | |\n|---|---|---|---|---|")
    for name, part in parts.items():
        start = cpu_seconds()
        try:
            checks = list(part())
        except FileNotFoundError as error:
            print(f"| {name} | skipped: {error} | | | |")
            continue
        except fefloat.RunError as error:
            checks = [Check("the run", str(error), "finishes", False)]
        for check in checks:
            verdict = {True: "met", False: "**missed**", None: ""}[check.passed]
            cells = (name, check.what, check.measured.strip(), check.target.strip(), verdict)
            print(f"| {' | '.join(cells)} |", flush=True)
            missed += check.passed is False
        if REFINE.get() == 1 and MPI.COMM_WORLD.size == 1:
            keep(name, [asdict(check) for check in checks], FIGURES)
        print(f"{name} took {cpu_seconds() - start:.0f} s.", file=sys.stderr)
    print(f"\nTargets missed: {missed}. The figures are in {FIGURES}.")
    return int(missed > 0)


@dataclass
class Record:
    """A run in memory."""

    simulation: fefloat.Simulation
    states: list[fefloat.State] = field(default_factory=list)
    extras: list[Any] = field(default_factory=list)
    cpu_seconds: float = 0.0

    @property
    def time(self) -> Array:
        """Of each state."""
        return np.array([state.time for state in self.states])

    @property
    def volume_correction(self) -> float:
        """The most water that a step added or took to hold its volume, as a share of that."""
        return max(abs(state.health.volume_correction) for state in self.states)

    @property
    def cost(self) -> str:
        """Cells, steps and CPU time."""
        last = self.states[-1]
        remeshes = f", {last.remeshes} remeshes" if last.remeshes else ""
        return f"{last.cells} cells, {last.steps} steps{remeshes}, {self.cpu_seconds:.0f} s"

    def body(self, quantity: str = "coordinates", name: str | None = None) -> Array:
        """An attribute of one body's states, by default the first body's."""
        name = name or next(iter(self.states[0].bodies))
        return np.array([getattr(state.bodies[name], quantity) for state in self.states])

    def gauges(self) -> Array:
        """Shaped (gauges, times)."""
        return np.array([list(state.gauges.values()) for state in self.states]).T


def simulate(
    case: fefloat.Case, probe: Callable[[fefloat.Simulation], Callable[[], Any]] | None = None
) -> Record:
    """Run a case. `probe` is given the simulation, and gives what to call at every state."""
    start, record = cpu_seconds(), Record(fefloat.Simulation(_refined(case)))
    measure = probe(record.simulation) if probe else lambda: None
    for state in record.simulation:
        record.states.append(state)
        record.extras.append(measure())
    record.cpu_seconds = cpu_seconds() - start
    return record


def added_masses(case: fefloat.Case) -> Array:
    """The matrix at the start."""
    return fefloat.added_mass(_refined(case)).matrix


def _refined(case: fefloat.Case) -> fefloat.Case:
    return case.replace(mesh=case.mesh.replace(refine=case.mesh.refine * REFINE.get()))


def integrals(simulation: fefloat.Simulation, *integrands: Any) -> Callable[[], Array]:
    """A function that integrates UFL expressions over the present fluid."""
    import dolfinx
    import ufl

    test = ufl.TestFunction(dolfinx.fem.functionspace(simulation.mesh, ("DG", 0)))
    forms = [LinearForm(integrand * test * ufl.dx(degree=4)) for integrand in integrands]
    owned = simulation.mesh.topology.index_map(simulation.mesh.topology.dim).size_local
    return lambda: np.array([simulation.comm.allreduce(form()[:owned].sum()) for form in forms])


def gauges_at(positions: Iterable[float]) -> list[dict[str, Any]]:
    """The tables of gauges along a 2D flume."""
    return [{"name": f"gauge{n}", "position": [float(x)]} for n, x in enumerate(positions)]


def height(time: Array, values: Array, period: float, cycles: int = 3) -> float:
    """The mean crest-to-trough height over the last cycles, with the drift removed."""
    even = time[-1] - period * np.linspace(cycles, 0, 200 * cycles + 1)
    samples = (
        np.interp(even, time, values)
        - fefloat.fit_harmonic(time, values, period, cycles).drift * even
    )
    return float(np.ptp(samples[1:].reshape(cycles, -1), axis=1).mean())


def extrema(time: Array, values: Array, count: int) -> Array:
    """The times and values of the first turning points after the start, shaped (count, 2)."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(time, values)
    turns = spline.derivative().roots(extrapolate=False)
    turns = turns[turns > 0.02 * time[-1]][:count]
    return np.column_stack([turns, spline(turns)])


@contextmanager
def figure(name: str, *labels: str, across: str = "t [s]") -> Iterator[list[Any]]:
    """One axes per label, side by side, saved as NAME.png."""
    from matplotlib.figure import Figure

    sheet = Figure(figsize=(min(11, 3 + 3.2 * len(labels)), 3), layout="constrained")
    axes = list(sheet.subplots(1, len(labels), squeeze=False)[0])
    yield axes
    for plot, label in zip(axes, labels, strict=True):
        plot.set(xlabel=across, ylabel=label)
        plot.grid(alpha=0.3)
    curves, names = axes[0].get_legend_handles_labels()
    if len(curves) > 4:  # So long a legend would cover some.
        sheet.legend(curves, names, fontsize="small", loc="outside right upper")
    elif curves:
        axes[0].legend(fontsize="small")
    FIGURES.mkdir(parents=True, exist_ok=True)
    sheet.savefig(FIGURES / f"{name}.png", dpi=80)
