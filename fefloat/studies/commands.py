"""The studies. Each takes the options of `study.Options`, and gives a dataset with units.

A run that fails leaves its figures empty, and its reason in the variable `error`.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from fefloat.case import Case
from fefloat.studies.model.swings import swing_trials
from fefloat.studies.plans import (
    Labels,
    Numbers,
    decay_trials,
    forced_trials,
    sweep_trials,
)
from fefloat.studies.power import power_trials
from fefloat.studies.study import Options, conduct
from fefloat.studies.towing import response_trials, tow_trials

if TYPE_CHECKING:
    from xarray import Dataset


def decay(
    case: Case, dof: str, offset: float, matrices: bool = False, **options: Unpack[Options]
) -> "Dataset":
    """The natural period and the damping of a body that is let go from an offset."""
    return conduct("decay", decay_trials(case, dof, offset, matrices), **options).dataset()


def forced(
    case: Case, dof: Labels, amplitude: Numbers, period: Numbers, **options: Unpack[Options]
) -> "Dataset":
    """The added mass and the damping of a body that is moved to and fro in each `dof`."""
    return conduct("forced", forced_trials(case, dof, amplitude, period), **options).dataset()


def rao(
    case: Case,
    period: Numbers,
    height: float | None = None,
    heading_deg: Numbers | None = None,
    speed: Numbers | None = None,
    **options: Unpack[Options],
) -> "Dataset":
    """The responses to regular waves, and the forces in the directions that are held.

    With a `speed` the bodies are towed through them, and the periods are those on still water.
    """
    trials = response_trials(case, period, height, heading_deg, speed)
    return conduct("rao", trials, **options).dataset()


def power(
    case: Case,
    height: Numbers,
    period: Numbers,
    spectrum: str | None = None,
    **options: Unpack[Options],
) -> "Dataset":
    """The mean power that the dampers and controllers absorb, for each height and period."""
    return conduct("power", power_trials(case, height, period, spectrum), **options).dataset()


def coefficients(
    case: Case,
    period: Numbers | None = None,
    amplitude: Numbers | None = None,
    **options: Unpack[Options],
) -> "Dataset":
    """A hull's whole model for OpenFAST and WEC-Sim, whose files go into `out`.

    Unlike the other studies, it gives the model, in Capytaine's layout, and not its runs' table.
    """
    return conduct("coefficients", swing_trials(case, period, amplitude), **options).model


def tow(case: Case, speed: Numbers, **options: Unpack[Options]) -> "Dataset":
    """The resistance, the sinkage and the trim in calm water, at each speed."""
    return conduct("tow", tow_trials(case, speed), **options).dataset()


def sweep(case: Case, vary: Mapping[str, Sequence[Any]], **options: Unpack[Options]) -> "Dataset":
    """Statistics of the motions, loads and tensions, for every combination of some keys' values."""
    return conduct("sweep", sweep_trials(case, vary), **options).dataset()
