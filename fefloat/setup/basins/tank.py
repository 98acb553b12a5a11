"""A tank of still water, whose size the case gives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fefloat.case import Case, Waves
from fefloat.geometry.layout import Geometry
from fefloat.waves.basin import Basin, Incident
from fefloat.waves.theory import Site


@dataclass(frozen=True)
class TankPlan:
    """What the defaults ask of a basin. The other kinds build on this one."""

    case: Case

    def sized(self, geometry: Geometry, at_start: Case) -> tuple[Case, Geometry]:
        """With the box around the bodies, which `at_start` has where they start."""
        return self.case, geometry

    def filled_waves(self, geometry: Geometry) -> Waves | None:
        """The case's waves with their defaults."""
        return None

    @property
    def wavelength(self) -> float | None:
        """That of the waves which the cells have to carry, if it is known."""
        return self.case.surface.wavelength if self.case.surface else None

    @property
    def period(self) -> float | None:
        """That of the waves which the steps have to carry, if it is known."""
        return self.case.waves.period if self.case.waves else None

    def finer(self, for_the_waves: float) -> float:
        """How much finer than for a gentle wave the cells are, if the waves ask for this much."""
        return for_the_waves

    @property
    def narrower(self) -> float:
        """How much narrower than in a tank the surface's cells are."""
        return 1.0

    @property
    def calm(self) -> tuple[tuple[str, ...], float]:
        """The sides toward which the waves fade, so that the cells may grow, and over what way."""
        return (), 0.0

    def basin(self, geometry: Geometry) -> Basin:
        """For a case with all its defaults."""
        case, still = self.case, np.zeros(self.case.dim - 1)
        site = Site(case.level, case.level - geometry.low[-1], case.gravity, still, still, "")
        return Basin(np.array([geometry.low, geometry.high]), Incident(site, None, 0.0, np.inf))

    def advice(self, basin: Basin) -> Iterator[str]:
        """Warnings about the basin's size."""
        yield from ()
