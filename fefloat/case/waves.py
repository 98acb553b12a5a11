"""The table that describes the waves, their maker and their absorber."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fefloat.case.section import AnyCase, File, NonNegative, Number, Positive, Section, refuse


class Waves(Section):
    """Waves, made at the left end and absorbed at the right."""

    height: Positive | None = None
    """Crest to trough. For a JONSWAP sea the significant height, and for a focused group twice
    the crest at the focus."""
    period: Positive
    """At a fixed point. For a spectrum or a signal, the peak period."""
    theory: Annotated[Literal["linear", "stokes", "stream", "jonswap", "focused"], AnyCase] = (
        "linear"
    )
    """Stokes waves are of fifth order, and `stream` is Fenton's stream-function wave."""
    maker: Annotated[Literal["piston", "flap", "relaxation"], AnyCase] | None = None
    """A flap is hinged at the floor. The default is a piston, or a relaxation zone for Stokes
    and stream-function waves and for a current."""
    signal: File | None = None
    """Instead of `height`: a CSV table of time and the paddle's displacement at the still level."""
    current: Number = 0.0
    """A uniform current along x, m/s."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Sets the phases of a JONSWAP sea."""
    peak_enhancement: Annotated[Number, Field(ge=1, le=20)] = 3.3
    """JONSWAP's γ, for a sea or a focused group."""
    focus_position: Number | None = None
    """The x at which a group focuses."""
    focus_time: Positive | None = None
    """When it does."""
    ramp: NonNegative | None = None
    """Seconds over which the waves rise from rest. The default is one period."""
    absorb_at_maker: bool | None = None
    """Whether a paddle absorbs returning waves. It does by default, unless it follows a signal."""
    absorber: Annotated[Literal["damping", "active", "none"], AnyCase] = "damping"
    """At the right end: a damping zone, a piston that yields to the waves, or a plain wall."""
    zone_length: Positive | None = None
    """Of the damping and relaxation zones. The default is 1.25 wavelengths, or less if the tank
    or a body needs the room."""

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
        if self.signal:
            self.need(("signal",), ("height",), "a maker that follows a signal")
            if self.maker == "relaxation" or self.theory != "linear" or self.current:
                refuse(
                    "signal", self.signal, "drives a piston or a flap, with no theory or current"
                )
            if self.absorb_at_maker:
                refuse("absorb_at_maker", True, "would move the paddle off its signal. Remove it")
        else:
            self.need(("height",), (), "a wave maker")
        focus = ("focus_position", "focus_time")
        self.need(focus if self.theory == "focused" else (), focus, f"theory {self.theory!r}")
        if self.needs_zone and self.maker in ("piston", "flap"):
            reason = 'makes neither a current nor a nonlinear theory\'s wave. Use "relaxation"'
            refuse("maker", self.maker, reason)
        if self.current and self.absorber != "damping":
            refuse("absorber", self.absorber, 'would block the current. Use "damping"')
        return self
