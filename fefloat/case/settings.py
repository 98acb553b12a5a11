"""The tables of numerical settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fefloat.case.section import AnyCase, Count, NonNegative, Positive, Section, refuse


class Time(Section):
    """The run's length and its adaptive step."""

    end: Positive = 0.0
    """s. A run needs it. A decay, a forced motion or a response chooses its own."""
    max_step: Positive | None = None
    """The longest step. The default follows from the shortest period in the case."""
    courant: Annotated[Positive, Field(le=5)] | None = None
    """The most cells that the water may cross in a step. The default is 2 with air or the
    closure, but 1 where a 2D body has the closure. It is 1 in one laminar fluid and 0.55 in one
    ideal fluid. Thin cells do not count. A captured surface crosses 0.45 times as many, and at
    most 0.45 of a cell."""


class Mesh(Section):
    """Cell sizes. The defaults follow from the bodies, the waves and the tank."""

    refine: Positive = 1.0
    """Divides every cell size. Above 1, it divides the default `time.max_step` too."""
    body_size: Positive | None = None
    """At the bodies, m. Tight curves get smaller cells."""
    surface_size: Positive | None = None
    """Along the water's surface, m."""
    vertical_size: Positive | None = None
    """Across a captured surface, m. Cells are thinner still at a body's waterline."""
    max_size: Positive | None = None
    """Anywhere, m."""
    remesh: bool = True
    """Make a new mesh when motion has distorted the old one. If false, the run stops instead,
    and any surface is captured."""


class Coupling(Section):
    """How the bodies and the flow are advanced together."""

    scheme: Annotated[Literal["floatstepper", "loose", "relaxed"], AnyCase] = "floatstepper"
    """The other two are for comparison: they diverge on light bodies."""
    added_mass_every: Count = 1
    """Steps between updates of the added mass. In between, it turns with the bodies."""
    relaxation: Annotated[Positive, Field(le=1)] | None = None
    """Of the acceleration, for `relaxed`."""
    correctors: Count | None = None
    """Flow solves per step, for `relaxed`. The default is 1."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scheme == "relaxed":
            self.need(("relaxation",), (), 'scheme "relaxed"')
        else:
            self.need((), ("relaxation", "correctors"), f"scheme {self.scheme!r}")
        if self.added_mass_every > 1 and self.scheme != "floatstepper":
            refuse("added_mass_every", self.added_mass_every, "applies to floatstepper only")
        return self


class Solver(Section):
    """The linear solvers."""

    pressure: Annotated[Literal["iterative", "direct"], AnyCase] = "iterative"
    """Conjugate gradients on a two-level cycle, or a Cholesky factorisation. A 2D mesh with wall
    layers is factored in any case, up to 200,000 unknowns."""
    tolerance: Annotated[Positive, Field(ge=1e-14, le=1e-2)] = 1e-4
    """Of iterative solves, relative and in the energy norm."""


class Output(Section):
    """What a run writes, besides a row per step."""

    field_interval: NonNegative | None = None
    """Simulated seconds between fields. The default gives 60 of them, and 0 gives none."""
    checkpoint_interval: NonNegative = 60.0
    """Wall-clock seconds between checkpoints."""


class Limits(Section):
    """Guards against a slip of the finger. Raise them for a case that really is so large."""

    cells: Count = 20_000_000
    """The largest estimated number of cells."""
    file_megabytes: Positive = 500.0
    """The largest geometry, mesh, signal or mooring file, also once it is unzipped."""
    triangles: Count = 3_000_000
    """The most in a geometry file."""
