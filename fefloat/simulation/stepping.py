"""The choice of the next step's size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from fefloat.clock import Step
from fefloat.errors import CollapseError

FIRST_STEP = 0.1
"""As a share of what the start allows, since it is only of first order."""
GROWTH = 1.2
"""The most that a step may exceed the one before."""
_COLLAPSE = 1e-7
"""A step below this share of the time reached means that the run will never end."""
SLUMP, LONGEST_SLUMP = 50, 200
"""So does one that stays so many times below its mean for so many steps. A slam is over sooner."""
_REMEDY = "Try another mesh.refine, or a smaller time.max_step if the flow really is so fast."


@dataclass(frozen=True)
class StepSizes:
    """The steps' mean size over time, which a run that crawls hardly changes."""

    mean: float = 0.0
    slump: int = 0
    """The steps in a row that have been far shorter."""

    def after(self, step: Step) -> Self:
        """One step later."""
        mean = self.mean + (step.size - self.mean) * step.size / step.time
        return type(self)(mean, (self.slump + 1) * (SLUMP * step.size < mean))

    def check(self, size: float) -> None:
        """End a run whose step, now of this size, has collapsed."""
        if self.slump >= LONGEST_SLUMP:
            raise CollapseError(
                f"the step collapsed: it is {size:.2g} s, and has been under 1/{SLUMP} of its mean "
                f"of {self.mean:.2g} s for {self.slump} steps. {_REMEDY}"
            )


def is_landing(times: Sequence[float], limit: float, end: float) -> bool:
    """Whether the next step depends on `end`. Up to here, a longer run takes the same steps."""
    return next_step(times, limit, end) != next_step(times, limit, math.inf)


def next_step(times: Sequence[float], limit: float, end: float) -> Step:
    """The step after `times`, newest first. The last two are evened out to land on `end`."""
    now = times[0]
    if len(times) == 1:
        return Step(FIRST_STEP * min(limit, end), FIRST_STEP * min(limit, end))
    last, remaining = now - times[1], end - now
    if not limit > _COLLAPSE * now:
        raise CollapseError(f"the flow diverged: the step fell to {limit:.2g} s. {_REMEDY}")
    size = min(limit, GROWTH * last)
    if 0 < remaining <= size * (1 + 1e-6):
        return Step(end, remaining, remaining / last)
    if 0 < remaining < 2 * size:
        size = remaining / 2
    return Step(now + size, size, size / last)
