"""The table that describes the waves, their maker and their absorber."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fefloat.case.section import AnyCase, File, NonNegative, Number, Positive, Section, refuse

Choice = Annotated[int, Field(ge=1, strict=True)] | str


class Waves(Section):
    """In a tank, waves are made at the left end and absorbed at the right."""

    height: Positive | None = None
    """Crest to trough. For a spectrum or a record the significant height, by default the table's
    own, and for a focused group twice the crest at the focus. A current needs none."""
    period: NonNegative = 0.0
    """At a fixed point. For a spectrum, a record or a signal, the peak period. It may be left out
    where a table gives it, and for a current alone."""
    theory: Annotated[Literal["linear", "stokes", "stream", "jonswap", "focused"], AnyCase] = (
        "linear"
    )
    """Stokes waves are of fifth order, and `stream` is Fenton's stream-function wave."""
    heading_deg: Number = 0.0
    """In a `[sea]`, where the waves go: 0 is +x, and 90 is +y."""
    spreading: Positive | None = None
    """In a 3D `[sea]`, for a spectrum: the `s` of cos²ˢ of half the angle from the heading."""
    spectrum: File | None = None
    """A [table](conventions.md#tables) of frequency and density, and perhaps of phase."""
    record: File | None = None
    """A table of time and elevation, to be reproduced at `record_position`."""
    column: Choice | None = None
    """Which of a table's columns, if it has several: its name, or its number from 1."""
    row: Choice | None = None
    """Which of a buoy's spectra, if it has one per row: its date, or its number from 1."""
    record_position: Annotated[tuple[Number, ...], Field(min_length=1, max_length=2)] | None = None
    """`[x]` in 2D and `[x, y]` in 3D. In a `[sea]` the default is the origin."""
    maker: Annotated[Literal["piston", "flap", "relaxation"], AnyCase] | None = None
    """The default is a piston, or a relaxation zone for Stokes and stream-function waves and for
    a current."""
    hinge_height: NonNegative | None = None
    """Of a flap, above the floor. The default is 0."""
    signal: File | None = None
    """Instead of `height`: a CSV table of time and the paddle's displacement at the still level."""
    current: Number = 0.0
    """In a tank, a uniform current along x, m/s."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Sets the phases of a spectrum."""
    repeats: bool | None = None
    """Whether a spectrum's frequencies are evenly spaced, so that its sea repeats after about 100
    peak periods. By default they are only if the run ends before that."""
    peak_enhancement: Annotated[Number, Field(ge=1, le=20)] = 3.3
    """JONSWAP's γ, for a sea or a focused group."""
    focus_position: Number | None = None
    """The x at which a group focuses. In a `[sea]`, the distance along the heading."""
    focus_time: Positive | None = None
    """When it does."""
    ramp: NonNegative | None = None
    """Seconds over which the waves rise from rest. The default is one period."""
    delay: NonNegative = 0.0
    """In a sea: seconds of still water before that."""
    absorb_at_maker: bool | None = None
    """Whether a paddle absorbs returning waves. It does by default, unless it follows a signal."""
    absorber: Annotated[Literal["damping", "active", "none"], AnyCase] = "damping"
    """At the right end: a damping zone, a piston that yields to the waves, or a plain wall."""
    zone_length: Positive | None = None
    """Of the damping and relaxation zones. The default is 1.25 wavelengths, or less if the tank
    or a body needs the room."""

    @property
    def is_irregular(self) -> bool:
        """Whether they are a sum of many components."""
        return self.theory in ("jonswap", "focused") or bool(self.spectrum or self.record)

    @property
    def is_random(self) -> bool:
        """Whether they are a spectrum's, and no focused group."""
        return self.theory == "jonswap" or (bool(self.spectrum) and self.theory != "focused")

    @property
    def needs_zone(self) -> bool:
        """Whether only a relaxation zone can make these waves."""
        return self.theory in ("stokes", "stream") or self.current != 0

    @property
    def moving_ends(self) -> list[str]:
        """The sides of the tank that are paddles."""
        is_made = self.maker != "relaxation" and not self.needs_zone
        return ["left"] * is_made + ["right"] * (self.absorber == "active")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_source()
        focus = ("focus_position", "focus_time")
        self.need(focus if self.theory == "focused" else (), focus, f"theory {self.theory!r}")
        if self.needs_zone and self.maker in ("piston", "flap"):
            reason = 'makes neither a current nor a nonlinear theory\'s wave. Use "relaxation"'
            refuse("maker", self.maker, reason)
        if self.current and self.absorber != "damping":
            refuse("absorber", self.absorber, 'would block the current. Use "damping"')
        if self.hinge_height is not None and self.maker != "flap":
            refuse("hinge_height", self.hinge_height, 'needs a flap. Set maker = "flap"')
        if self.spreading and (self.record or not self.is_irregular):
            reason = 'needs a spectrum. Give a table, or set theory = "jonswap"'
            refuse("spreading", self.spreading, reason)
        return self

    def _check_source(self) -> None:
        tables = ("signal", "spectrum", "record")
        table = next((key for key in tables if getattr(self, key)), None)
        self.need((table,) if table else (), tables, f"waves from a {table}")
        if not table:
            self.need((), ("column",), "waves without a table")
        if not self.spectrum:
            self.need((), ("row",), "waves without a spectrum")
        if not self.is_random:
            self.need((), ("repeats",), "waves without a random sea")
        if not self.record:
            self.need((), ("record_position",), "waves without a record")
        if self.signal:
            self.need(("signal",), ("height",), "a maker that follows a signal")
            if self.maker == "relaxation" or self.theory != "linear" or self.current:
                reason = "drives a piston or a flap, with no theory or current"
                refuse("signal", self.signal, reason)
            if self.absorb_at_maker:
                refuse("absorb_at_maker", True, "would move the paddle off its signal. Remove it")
        elif table and self.theory not in ("linear", "focused" if self.spectrum else ""):
            refuse("theory", self.theory, f"does not apply to waves from a {table}. Remove it")
        elif not (table or (self.current and self.theory == "linear")):
            self.need(("height",), (), "a wave maker")
        if not self.period and (self.signal or (self.height and not table)):
            refuse("period", None, "is missing or zero. Give the waves' period in seconds")
