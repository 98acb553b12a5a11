"""Many runs into one folder, and from there into one table."""

import math
import sys
import tempfile
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack

from mpi4py import MPI

from fefloat.errors import CaseError, RunError
from fefloat.progress import showing_phases
from fefloat.results import FORMAT
from fefloat.results.folder import read_json, write_json
from fefloat.results.ledger import Ledger, locked
from fefloat.setup.cost import Cost, cost_of
from fefloat.setup.preparation import Setup
from fefloat.studies import workers
from fefloat.studies.damping import beyond_waves
from fefloat.studies.display import display
from fefloat.studies.handoff import write_coefficients, write_matrices
from fefloat.studies.kinds import Decay
from fefloat.studies.linear import Theory, linear_theory
from fefloat.studies.model.assembly import hand_over_model
from fefloat.studies.model.swings import Swing
from fefloat.studies.plans import GENTLE_SWING, wave_damping_trial
from fefloat.studies.report import write_study_report
from fefloat.studies.table import StudyTable
from fefloat.studies.trial import Outcome, Trial, finished, remember

FAMILY = {2: (0.7, 1.0, 1.4, 2.0), 3: (0.7, 0.85, 1.0, 1.25)}
"""The meshes for `uncertainty`, as multiples of the case's `mesh.refine`."""
FITTED_FAMILY = {**FAMILY, 3: (1.0, 1.12, 1.25, 1.4)}
"""In 3D, the default is about the coarsest fitted surface whose error falls as a power."""


class Options(TypedDict, total=False):
    """What every study takes."""

    out: str | PathLike[str] | None
    """Its folder. Without one, only the answer is kept."""
    resume: bool
    overwrite: bool
    jobs: int
    scheduler: str | None
    uncertainty: bool
    progress: bool


def conduct(kind: str, trials: list[Trial], **options: Unpack[Options]) -> StudyTable:
    """A run that fails becomes a row with its reason. If no case is possible, that is raised."""
    _check(options)
    setup = _first_possible(trials)
    meshes = (FITTED_FAMILY if setup.sizes.is_fitted else FAMILY)[setup.case.dim]
    refines = meshes if options.get("uncertainty") else ()
    with ExitStack() as stack:
        out = Path(options.get("out") or stack.enter_context(tempfile.TemporaryDirectory()))
        _open(out, kind, options, stack)
        families = []
        for trial in trials:
            members = [trial.refined(refine) for refine in refines] or [trial]
            families.append({out / "runs" / _name(member): member for member in members})
        runs = {folder: trial for family in families for folder, trial in family.items()}
        if options.get("progress"):
            print(_forecast(runs, trials[0], setup), file=sys.stderr)
        outcomes, table = _outcomes(runs, options), StudyTable(kind)
        finest = [list(family)[-1] for family in families]
        for family, folder in zip(families, finest, strict=True):
            pairs = [(trial, outcomes[place]) for place, trial in family.items()]
            table.add(pairs, folder.relative_to(out).as_posix())
        table.write(out)
        write_coefficients([(runs[folder], outcomes[folder]) for folder in finest], setup, out)
        write_study_report(table, Theory(), out)
        if isinstance(trials[0], Swing):
            with showing_phases(bool(options.get("progress"))):
                hand_over_model(trials, table, out, options.get("jobs", 1))
            return table
        if options.get("out") and table.figures:
            write_study_report(table, linear_theory(trials, setup), out)
        if isinstance(first := trials[0], Decay) and first.matrices and table.figures:
            _hand_on_damping(first, table.rows[0], setup, out, options)
    return table


def _forecast(runs: dict[Path, Trial], first: Trial, setup: Setup) -> str:
    """Each run that is left is taken to cost as much as the first, on its own mesh."""
    one, dim = cost_of(setup, end=first.likely_end), setup.case.dim
    left = [trial.refine or 1 for folder, trial in runs.items() if not finished(trial, folder)]
    seconds = one.cpu_seconds * sum(refine ** (dim + 1) for refine in left)
    whole = Cost(seconds, round(one.megabytes * max(left, default=1) ** dim))
    return f"Runs to make: {len(left)}. They will take {whole}. Each job needs that memory."


def _hand_on_damping(
    decay: Decay, row: dict[str, Any], setup: Setup, out: Path, options: Options
) -> None:
    whole, waves = (row["linear_damping"], row["quadratic_damping"]), (0.0, 0.0)
    if setup.case.surface:
        trial = wave_damping_trial(decay)
        (outcome,) = _outcomes({out / "runs" / _name(trial): trial}, options).values()
        if outcome.error:
            raise RunError(f"the run for the wave damping failed: {outcome.error}")
        figures = outcome.rows[0].figures
        waves = figures["linear_damping"].value, figures["quadratic_damping"].value
    speed = 2 * math.pi / row["period"] * abs(decay.offset)
    write_matrices(decay.dof, *beyond_waves(whole, waves, GENTLE_SWING, speed), out)


def _check(options: Options) -> None:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"a study takes no argument {unknown.pop()!r}")
    if MPI.COMM_WORLD.size > 1:
        raise CaseError("a study does not run under mpiexec. Start it once, with --jobs.")
    if (jobs := options.get("jobs", 1)) < 1:
        raise CaseError(f"--jobs {jobs} must be 1 or more.")
    if jobs > 1 and options.get("scheduler"):
        raise CaseError("--jobs and --scheduler contradict each other. Give one.")
    if options.get("resume") and options.get("overwrite"):
        raise CaseError("--resume and --overwrite contradict each other. Give one.")


def _first_possible(trials: list[Trial]) -> Setup:
    errors = []
    for trial in trials:
        try:
            return Setup.of(trial.case, MPI.COMM_SELF)
        except CaseError as error:
            errors.append(error)
    raise errors[0]


def _open(out: Path, kind: str, options: Options, stack: ExitStack) -> None:
    """The folder is held until `stack` closes."""
    mark, ledger = out / "study.json", Ledger(out)
    is_study = "study.json" in ledger.names and mark.exists()
    if is_study and not (options.get("resume") or options.get("overwrite")):
        raise CaseError(
            f"{out} already holds a study. Go on with --resume, replace it with --overwrite, or "
            "choose another --out."
        )
    try:
        if not is_study and (ledger.is_foreign or "case.toml" in ledger.names):
            raise CaseError(f"{out} holds files that are not a study's. Choose another --out.")
        out.mkdir(parents=True, exist_ok=True)
        stack.enter_context(locked(out))
        if is_study and (theirs := read_json(mark)["study"]) != kind and options.get("resume"):
            raise CaseError(
                f"{out} holds a study of `{theirs}`, not `{kind}`. Choose another --out."
            )
        ledger.check("study.csv", "study.nc", "report.html")
        if options.get("overwrite"):
            ledger.remove()
        ledger.claim("study.json")
        write_json(mark, {"format": FORMAT, "study": kind})
    except OSError as error:
        raise CaseError(f"cannot write to {out}: {error.strerror}. Choose another --out.") from None


def _name(trial: Trial) -> str:
    """Its keys in safe letters, and a mark of all else, so that other runs never take its place."""
    keys = trial.keys | ({"refine": trial.refine} if trial.refine else {})
    words = "_".join(f"{key}={value}" for key, value in keys.items())
    safe = "".join(c if c.isascii() and (c.isalnum() or c in "=._-") else "_" for c in words)
    return f"{safe[:80]}-{trial.digest[:8]}".lstrip("-.")


def _outcomes(runs: dict[Path, Trial], options: Options) -> dict[Path, Outcome]:
    for folder in runs:
        Ledger(folder.parents[1]).claim(f"runs/{folder.name}/")
    outcomes = {folder: kept for folder, trial in runs.items() if (kept := finished(trial, folder))}
    left = [(folder, trial) for folder, trial in runs.items() if folder not in outcomes]
    waiting = dict(sorted(left, key=lambda pair: -(pair[1].refine or 1)))  # The longest go first.
    if address := options.get("scheduler"):
        arriving = workers.on_dask(waiting, address)
    elif (jobs := options.get("jobs", 1)) > 1:
        arriving = workers.in_processes(waiting, jobs)
    else:
        arriving = workers.here(waiting)
    with display(runs, outcomes, bool(options.get("progress"))) as advance:
        for folder, outcome in arriving:
            remember(runs[folder], folder, outcome)
            outcomes[folder] = outcome
            advance()
    return outcomes
