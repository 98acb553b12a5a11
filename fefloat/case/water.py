"""The checks of a case's waves, current and floor against its tank or its sea."""

import math

from fefloat.case.sea import Sea
from fefloat.case.section import refuse
from fefloat.case.tank import Domain
from fefloat.case.waves import Waves

_ONLY_IN_A_TANK = {
    "signal": "Give the elevation as waves.record",
    "current": "Use sea.current",
    "zone_length": "Use sea.zone_length",
    "hinge_height": "Remove it",
    "absorb_at_maker": "Remove it",
}


def check_sea(sea: Sea, waves: Waves | None, dim: int, level: float | None, gravity: float) -> None:
    """Refuse what a sea has no use for, and what the dimension or a mirror forbids."""
    if level != 0:
        refuse("surface.level", level, "must be 0 in a sea. Remove it")
    if not gravity:
        refuse("gravity", gravity, "must be above 0 in a sea")
    for axis, middle in zip("xy", sea.center or (), strict=False):
        if middle and axis in sea.symmetry:
            refuse("sea.center", sea.center, f"must lie on the mirror plane {axis} = 0")
    if sea.current:
        _check_heading(sea, dim, "sea.current_heading_deg", sea.current_heading_deg)
    if not waves:
        return
    _check_heading(sea, dim, "waves.heading_deg", waves.heading_deg)
    if waves.spreading and (dim == 2 or sea.symmetry):
        refuse("waves.spreading", waves.spreading, "needs a 3D sea with no symmetry. Remove one")
    for key, remedy in _ONLY_IN_A_TANK.items():
        if getattr(waves, key):
            refuse(f"waves.{key}", getattr(waves, key), f"belongs to a tank. {remedy}")
    for key, words in (("maker", (None, "relaxation")), ("absorber", ("damping",))):
        if getattr(waves, key) not in words:
            reason = "belongs to a tank: a sea makes and absorbs waves on all sides. Remove it"
            refuse(f"waves.{key}", getattr(waves, key), reason)


def _check_heading(sea: Sea, dim: int, key: str, heading: float) -> None:
    parts = {"x": math.cos(math.radians(heading)), "y": math.sin(math.radians(heading))}
    if dim == 2 and abs(parts["y"]) > 1e-9:
        refuse(key, heading, "must be 0 or 180 in 2D")
    for plane in sea.symmetry:
        if abs(parts[plane]) > 1e-9:
            refuse(key, heading, f'crosses the mirror plane "{plane}". Drop it from sea.symmetry')


def check_wave_tank(waves: Waves, domain: Domain, level: float | None, gravity: float) -> None:
    """Refuse what a tank's ends cannot do."""
    low = domain.min
    if not (level is not None and gravity and low):
        refuse("waves", waves, "needs gravity, a surface.level and a box for its domain")
    if "x" in domain.symmetry:
        refuse("domain.symmetry", domain.symmetry, 'cannot hold "x": waves run along x')
    for key in ("heading_deg", "spreading"):
        if getattr(waves, key):
            reason = "needs [sea] in place of [domain]. A tank's waves run along x"
            refuse(f"waves.{key}", getattr(waves, key), reason)
    if waves.record and not waves.record_position:
        refuse("waves.record_position", None, "is missing. Say where in the tank the record is")
    if (waves.hinge_height or 0) > 0.9 * (depth := level - low[-1]) > 0:
        reason = f"leaves too little flap in {depth:g} m of water. Stay below {0.9 * depth:.3g} m"
        refuse("waves.hinge_height", waves.hinge_height, reason)
    floor = domain.floor
    ends = {"left": floor[0][1], "right": floor[-1][1]} if floor else {}
    needed = {"left", *waves.moving_ends, *["right"] * bool(waves.current)}
    for side in sorted(needed & ends.keys()):
        if abs(ends[side] - low[-1]) > 1e-9 * depth:
            reason = (
                f"is at {ends[side]:g} m at the {side} end, where a paddle or an inflow needs it "
                f"at the tank's bottom of {low[-1]:g} m. Its heights are in the tank's axes"
            )
            refuse("domain.floor", floor, reason)
