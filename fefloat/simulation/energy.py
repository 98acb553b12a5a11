"""A run's energy account. Friction and the scheme only take energy, so any gain is an error."""

from dataclasses import dataclass, field, replace
from typing import Self

WARNING_GAIN = 0.1
"""As a share of the energy in play. Errors of the account itself stay well below."""
FATAL_GAIN = 2.0
RETURNING = 0.2
"""This share of the energy in play may be lost and come back: splashes hide it from the mesh."""
_SETTLING_STEPS = 10
"""A start from rest has next to no energy in play, so its first steps are not judged."""


@dataclass(frozen=True)
class Energy:
    """The account at one instant, in joules. In 2D they are per metre."""

    held: dict[str, float] = field(default_factory=dict)
    """`fluid_kinetic`, `surface`, `bodies_kinetic` and `bodies_potential`."""
    work: dict[str, float] = field(default_factory=dict)
    """What `restraints`, `lines`, `motion`, `paddles`, `zones` and `sides` have put in so far,
    and the water through any Morison `members`."""
    powers: dict[str, float] = field(default_factory=dict)
    """The rates of `work`."""
    start: dict[str, float] = field(default_factory=dict)
    """What was `held` at first."""
    in_play: float = 0.0
    """The most so far, of known origin, that was in motion and waves or had left a store."""
    lowest: float = 0.0
    """The least `balance` so far."""
    gain: float = 0.0
    """The most so far that came from nowhere."""
    gain_time: float = 0.0

    @classmethod
    def opened(
        cls, held: dict[str, float], powers: dict[str, float], stream: float, noise: float
    ) -> Self:
        """At the start. Energies below `noise` are beyond what the mesh can tell."""
        kinetic = held["fluid_kinetic"] - stream + held["bodies_kinetic"]
        return cls(held, dict.fromkeys(powers, 0.0), powers, held, kinetic + noise)

    @property
    def balance(self) -> float:
        """What is held, less the start and all work. It falls by what friction takes."""
        return sum(self.held.values()) - sum(self.start.values()) - sum(self.work.values())

    def after(
        self,
        time: float,
        size: float,
        held: dict[str, float],
        powers: dict[str, float],
        stream: float,
    ) -> Self:
        """One step later. A current's own energy, the `stream`, is not in play."""
        work = {key: self.work[key] + size * (self.powers[key] + powers[key]) / 2 for key in powers}
        new = replace(self, held=held, work=work, powers=powers)
        rise = max(new.balance - min(self.lowest + RETURNING * self.in_play, 0), 0)
        raised, moved = (held[key] - self.start[key] for key in ("surface", "bodies_potential"))
        active = held["fluid_kinetic"] - stream + held["bodies_kinetic"] + max(raised, 0)
        return replace(
            new,
            in_play=max(self.in_play, active - rise, -raised - moved),
            lowest=min(self.lowest, new.balance),
            gain=max(self.gain, rise),
            gain_time=time if rise > self.gain else self.gain_time,
        )

    def remeasured(self, changes: dict[str, float], noise: float) -> Self:
        """With another kind of mesh, which measures so much more of what is held."""
        held = {key: value + changes[key] for key, value in self.held.items()}
        start = {key: value + changes[key] for key, value in self.start.items()}
        return replace(self, held=held, start=start, in_play=self.in_play + noise)

    def has_blown_up(self, steps: int) -> bool:
        """Whether the run is beyond saving."""
        return steps > _SETTLING_STEPS and self.gain > FATAL_GAIN * self.in_play > 0

    def warnings(self) -> list[str]:
        """About energy from nowhere."""
        if not self.gain > WARNING_GAIN * self.in_play > 0:
            return []
        return [
            f"energy from nowhere reached {self.gain / self.in_play:.0%} of the energy in play by "
            f"t = {self.gain_time:.3g} s, past the limit of {WARNING_GAIN:.0%}. Look at energy.csv "
            "for when it began, and try a smaller time.max_step or another mesh.refine."
        ]
