"""The ways in which fefloat tells its user that something is wrong."""

from typing import Any, NamedTuple


class Sketch(NamedTuple):
    """A faulty surface as arrays: its points, its triangles, and the ends of the edges at fault."""

    points: Any
    triangles: Any
    edges: Any


class CaseError(ValueError):
    """Bad input. The message names the key, the value and the remedy."""

    sketch: Sketch | None = None
    """What to draw, if the fault lies in a body's surface."""


class RunError(RuntimeError):
    """A run cannot go on. The message says why, and the results so far are kept."""


class BlowUpError(RunError):
    """The flow has grown without bound somewhere."""

    sketch: Sketch | None = None
    """What to draw, on rank 0."""


class CollapseError(BlowUpError):
    """The step has become so short that the run would never end."""


class InterruptError(RunError):
    """A signal has ended the run."""
