"""A wave tank, whose zones take the room that the bodies leave."""

from collections.abc import Iterator
from typing import override

import numpy as np

from fefloat.case import Waves
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.setup.basins.tank import TankPlan
from fefloat.setup.filling import filled, rounded
from fefloat.setup.water import site_of
from fefloat.waves.basin import Basin
from fefloat.waves.flume import Flume
from fefloat.waves.theory import peak_wavelength

ZONE_WAVELENGTHS = 1.25


class FlumePlan(TankPlan):
    """Waves are made at the left end, and absorbed at the right."""

    @property
    def _waves(self) -> Waves:
        assert self.case.waves
        return self.case.waves

    @override
    def filled_waves(self, geometry: Geometry) -> Waves:
        waves = filled(self._waves, maker="relaxation" if self._waves.needs_zone else "piston")
        room = [0.35 * geometry.size[0]]
        for body, solid in zip(self.case.body, geometry.solids, strict=True):
            gaps = geometry.room(solid.placed(*start_pose(body)))
            ends = ("right", "left") if waves.maker == "relaxation" else ("right",)
            room += [0.8 * gaps[side] for side in ends if gaps[side] > 0]
            for side in (side for side in ends if gaps[side] <= 0 and not waves.zone_length):
                if side == "left" or waves.absorber == "damping":
                    raise CaseError(
                        f"body {body.name!r} reaches the tank's {side} end, where a zone makes or "
                        'damps the waves. Move it, or for a wall there set waves.absorber = "none".'
                    )
        return filled(
            waves,
            ramp=0.0 if waves.signal else waves.period,
            absorb_at_maker=not waves.signal,
            zone_length=rounded(min(ZONE_WAVELENGTHS * self.wavelength, *room)),
        )

    @property
    @override
    def wavelength(self) -> float:
        return peak_wavelength(self._waves, site_of(self.case))

    @property
    @override
    def calm(self) -> tuple[tuple[str, ...], float]:
        length = self._waves.absorber == "damping" and self._waves.zone_length
        return (("right",), length) if length else ((), 0.0)

    @override
    def basin(self, geometry: Geometry) -> Basin:
        box, time = np.array([geometry.low, geometry.high]), self.case.time
        return Flume(box, site_of(self.case), self._waves, time.max_step or 0.0, time.end)

    @override
    def advice(self, basin: Basin) -> Iterator[str]:
        case, waves, share = self.case, self._waves, basin.zone_length / self.wavelength
        if waves.absorber == "damping" and share < 0.7:
            yield (
                f"the damping zone is {share:.2f} wavelengths long, and reflects below 0.7. "
                'Lengthen the tank, or set waves.absorber = "active".'
            )
        headroom = basin.box[1, -1] - case.level
        if waves.height and headroom < waves.height:
            yield (
                f"the tank's top is {headroom:.3g} m above the level, so waves of "
                f"{waves.height:g} m may spill over it. Raise domain.max."
            )
        start, end = basin.clear[:, 0].clip(*basin.box[:, 0])
        fixed_probes = [probe for probe in case.probe if not probe.body]
        for kind, rows in (("gauge", case.gauge), ("probe", fixed_probes), ("body", case.body)):
            for row in rows:
                if row.position and not basin.clear[0, 0] <= row.position[0] <= basin.clear[1, 0]:
                    yield (
                        f"{kind} {row.name!r}, at x = {row.position[0]:g} m, lies in a zone that "
                        f"makes or damps the waves. Keep it between {start:.3g} and {end:.3g} m."
                    )
