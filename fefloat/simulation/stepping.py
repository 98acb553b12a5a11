"""The choice of the next step's size."""

import math
from collections.abc import Sequence

from fefloat.clock import Step
from fefloat.errors import RunError

FIRST_STEP = 0.1
"""As a share of what the start allows, since it is only of first order."""
GROWTH = 1.2
"""The most that a step may exceed the one before."""
_COLLAPSE = 1e-7
"""A step below this share of the time reached means that the run will never end."""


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
        raise RunError(
            f"the flow diverged: the step fell to {limit:.2g} s. Look at the last fields for the "
            "place, and try a smaller time.courant or a finer mesh there."
        )
    size = min(limit, GROWTH * last)
    if 0 < remaining <= size * (1 + 1e-6):
        return Step(end, remaining, remaining / last)
    if 0 < remaining < 2 * size:
        size = remaining / 2
    return Step(now + size, size, size / last)
