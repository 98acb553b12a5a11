"""The table that describes a site in the open sea, and the box of water that stands for it."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from fefloat.case.body import SHAPE_DIMS, Body
from fefloat.case.section import AnyCase, NonNegative, Number, Positive, Section, refuse
from fefloat.case.tank import BOX_SIDES, Domain, Gauge, Probe
from fefloat.case.waves import Waves

SEA_WATER = {"density": 1025.0, "viscosity": 1.22e-3}
AIR = {"density": 1.225, "viscosity": 1.8e-5}
"""Both at 15 °C."""
_UNSIZED = 1e6
"""The box's size until the bodies are known, in depths."""
_PLAN = Field(min_length=1, max_length=2)


class Sea(Section):
    """In place of `[domain]`: open water, with its still level at 0."""

    depth: Positive
    """m."""
    current: Number = 0.0
    """m/s, the same at all depths."""
    current_heading_deg: Number = 0.0
    """Where the current goes: 0 is +x, and 90 is +y."""
    speed: NonNegative = 0.0
    """m/s toward +x, of a [ship under way](method/ships.md). The axes go with it, and the waves'
    periods are those on still water."""
    symmetry: tuple[Annotated[Literal["x", "y"], AnyCase], ...] = ()
    """Mirror planes through the origin, named by their normal."""
    size: Annotated[tuple[Positive, ...], _PLAN] | None = None
    """Of the water that is meshed, along x and in 3D along y. The bodies, the instruments and the
    waves give its [default](method/waves.md#the-open-sea)."""
    center: Annotated[tuple[Number, ...], _PLAN] | None = None
    """Of that water, at the start. It then follows the bodies."""
    headroom: Positive | None = None
    """The height of the air."""
    zone_length: Positive | None = None
    """The width of the relaxation zone along its sides, in which waves come in and go out."""

    def box(self, dim: int) -> "SeaBox":
        """The tank. Its floor is slip, so that a uniform current stays so."""
        for key, value in (("size", self.size), ("center", self.center)):
            if value and len(value) != dim - 1:
                refuse(f"sea.{key}", value, f"must be {'[x, y]' if dim == 3 else '[x]'} in {dim}D")
        if dim == 2 and "y" in self.symmetry:
            refuse("sea.symmetry", self.symmetry, 'cannot mirror up and down. In 2D use ["x"]')
        size = self.size or (dim - 1) * (_UNSIZED * self.depth,)
        pairs = list(zip(self.center or (dim - 1) * (0.0,), size, strict=True))
        sides: dict[str, Any] = {side: "slip" for pair in BOX_SIDES[dim] for side in pair}
        return SeaBox(
            shape="box",
            min=(*(middle - span / 2 for middle, span in pairs), -self.depth),
            max=(*(middle + span / 2 for middle, span in pairs), self.headroom or size[0]),
            boundaries=sides | {"top": "open"},
            symmetry=self.symmetry,
        )


class SeaBox(Domain):
    """A domain that a `Sea` has made, and that no case file holds."""


def with_sea_defaults(table: dict[str, Any]) -> dict[str, Any]:
    """A case's keys, with what a sea implies for those that it leaves out."""
    fluid = _merged(SEA_WATER, table.get("fluid"))
    is_viscous = (
        fluid.get("viscosity") if isinstance(fluid, dict) else getattr(fluid, "viscosity", 0)
    )
    air = _merged(AIR if is_viscous else AIR | {"viscosity": 0.0}, table.get("air"))
    surface = _merged({"level": 0.0}, table.get("surface"))
    return table | {"fluid": fluid, "air": air, "surface": surface}


def dimension_at_sea(
    sea: Sea,
    bodies: Sequence[Body],
    waves: Waves | None,
    gauges: Sequence[Gauge],
    probes: Sequence[Probe],
) -> int:
    """That of the first body that shows one, or else of the first horizontal place."""
    for body in bodies:
        vector = body.size or body.semi_axes or body.position or body.center_of_mass
        if shown := SHAPE_DIMS.get(str(body.shape)) or 3 * bool(body.member) or len(vector or ()):
            return shown
    places = [sea.size, sea.center, *(gauge.position for gauge in gauges)]
    places += [probe.position[:-1] for probe in probes]
    if place := next(filter(None, [*places, waves.record_position if waves else None]), None):
        return len(place) + 1
    headings = (sea.current_heading_deg, waves.heading_deg if waves else 0)
    is_oblique = any(each % 180 for each in headings) or bool(waves and waves.spreading)
    return 3 if bodies or is_oblique or "y" in sea.symmetry else 2


def _merged(defaults: dict[str, float], given: Any) -> Any:
    if not isinstance(given, Mapping | None):
        return given
    keys = {str(key).strip().lower() for key in given or {}}
    return {key: value for key, value in defaults.items() if key not in keys} | dict(given or {})
