"""The lines' first state. It is found in the helper, since MoorDyn may abort on a faulty file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.mooring.lines import tensions
from fefloat.bodies.mooring.plan import MooringPlan, Rest
from fefloat.bodies.mooring.system import MoorDynError, System
from fefloat.bodies.state import BodyState
from fefloat.errors import CaseError
from fefloat.helper import HelperError, in_helper

UNSETTLED = 0.02
"""The share by which the tensions may change while the bodies are held."""
_RELAXATION = {"ICgenDynamic": 1, "threshIC": 1e-4, "CdScaleIC": 4}
_SAFER_COURANT = (0.1, 0.02)
"""For a file with no `dtM`, where MoorDyn's own choice is unstable."""
_SECONDS = 300


class _Trial(NamedTuple):
    plan: MooringPlan
    unrest: float


def at_rest(plan: MooringPlan, states: Sequence[BodyState]) -> MooringPlan:
    """The plan with the lines' `rest` around these bodies, and with MoorDyn's warnings."""
    name = plan.file.path.name
    try:
        work = partial(_settled, plan, plan.fairleads(states))
        plan, unrest = in_helper(work, "settling the mooring", _SECONDS)
    except (MoorDynError, HelperError) as error:
        remedy = "Check its rows and options against MoorDyn's manual"
        if any(sign in str(error).lower() for sign in ("nan", "finite", "did not end")):
            remedy = "Check its option dtM, and the lines' lengths and stiffness"
        raise CaseError(f"MoorDyn cannot run mooring.file = {name!r}: {error}. {remedy}.") from None
    if unrest > UNSETTLED:
        plan.warnings.append(
            f"the lines of {name} do not start at rest: with the bodies held, their tensions "
            f"change by {unrest:.0%}. Raise its option TmaxIC, or start free points nearer rest."
        )
    return plan


def _settled(plan: MooringPlan, places: Floats) -> _Trial:
    """MoorDyn's static solver may stop short on a slack line, and its dynamic one on a stiff."""
    best, file = _stable(plan, places), plan.file
    if best.unrest > UNSETTLED and not file.has("fileIC") and file.option("TmaxIC") != 0:
        options = best.plan.options
        with suppress(MoorDynError):
            relaxed = _tried(replace(plan, options=options | _RELAXATION), places)
            best = min(best, relaxed, key=lambda trial: trial.unrest)
    return best


def _stable(plan: MooringPlan, places: Floats) -> _Trial:
    for courant in () if plan.file.has("dtM") else _SAFER_COURANT:
        with suppress(MoorDynError):
            return _tried(plan, places)
        plan = replace(plan, options=plan.options | {"cfl": courant})
    return _tried(plan, places)


def _tried(plan: MooringPlan, places: Floats) -> _Trial:
    """Settle the lines, and then watch them for as long as the longest takes to fall."""
    system, file = System(plan, places, settle=True), plan.file
    rest = Rest(system.save(), system.forces(), tensions(plan, system), places)
    first, change = np.array(list(rest.tensions.values())), 0.0
    size = (max(length for _, length, _ in file.lines) / (plan.options["g"] or 9.81)) ** 0.5 / 10
    for step in range(10):
        system.step(places, 0 * places, step * size, size)
        change = max(change, abs(list(tensions(plan, system).values()) - first).max())
    is_driven = file.option("WaveKin") or file.option("Currents")
    said = [f"MoorDyn says of {file.path.name}: {warning}." for warning in system.warnings]
    settled = replace(plan, rest=rest, warnings=plan.warnings + said)
    return _Trial(settled, 0.0 if is_driven or not change else change / max(first.max(), change))
