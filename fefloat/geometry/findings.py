"""What reading a body's geometry finds: repairs to tell of, and defects that have none."""

from dataclasses import dataclass, field

import numpy as np

from fefloat.arrays import Floats
from fefloat.errors import Sketch
from fefloat.geometry.skin import Skin


@dataclass
class Findings:
    """Sentences for the user."""

    repairs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_raised_deck: bool = False
    guessed: float = 0.0
    """The volume that repairs have moved, where the file does not say what was meant."""

    def repaired(self, what: str, volume: float = 0.0, size: float = 0.0) -> None:
        """Note a repair, and the volume that it added to a body of this `size`."""
        change = f"{volume:+.3g} m³" if abs(volume) > 1e-9 * size**3 else "unchanged"
        self.repairs.append(f"{what} (volume {change})")

    def mended(self, what: str, volume: float, size: float) -> None:
        """The same for a repair whose volume is a guess."""
        self.repaired(what, volume, size)
        self.guessed += abs(volume)


class SurfaceError(ValueError):
    """A surface whose intent is unclear. `reason` has `{place}` where the place belongs."""

    @classmethod
    def at(cls, skin: Skin, edges: Floats, reason: str) -> "SurfaceError":
        """With the ends of the faulty `edges`, shaped (count, 2, 3), for a picture."""
        reason = reason.format(place=place(edges.mean(axis=(0, 1)), skin.size))
        return cls(reason, Sketch(skin.points, skin.triangles, edges))


def place(point: Floats, size: float) -> str:
    """A point, to a ten-thousandth of the size of what it lies on."""
    rounded = np.round(point, 4 - int(np.ceil(np.log10(size)))) + 0.0
    return f"[{', '.join(f'{x:g}' for x in rounded)}]"


def counted(number: int | np.integer, noun: str) -> str:
    """Such as "1 hole" or "3 holes"."""
    return f"{number:,} {noun}{'s' * int(number != 1)}"
