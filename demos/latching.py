"""Latch a heaving buoy at each end of its stroke, and compare its power with a plain damper's."""

import fefloat

PERIOD, NATURAL_PERIOD, DAMPING = 2.0, 1.15, 150.0


class Latch:
    """It holds the buoy at each turn, and lets go so that it is fastest at a crest or a trough."""

    def __init__(self) -> None:
        self.swing, self.is_held = 0, False

    def __call__(self, time: float, coordinate: float, rate: float) -> dict[str, float]:
        """A latch is a damper that is too stiff to move. Crests pass at whole periods."""
        swing, since = divmod(time + NATURAL_PERIOD / 4, PERIOD / 2)
        if swing != self.swing:
            self.swing, self.is_held = int(swing), False
        self.is_held |= since > NATURAL_PERIOD / 4 and rate * (-1) ** self.swing < 0
        return {"damping": 1e8 if self.is_held else DAMPING}


buoy = fefloat.Body(
    name="buoy", shape="box", size=(0.3, 0.6), density=410, free=("y",), position=(0, 0.06)
)
case = fefloat.Case(sea=fefloat.Sea(depth=2), body=[buoy])
take_offs = {
    "damper": fefloat.Restraint(type="damper", dof="y", damping=DAMPING),
    "latching": fefloat.Restraint(dof="y", controller=Latch()),
}
for name, take_off in take_offs.items():
    found = fefloat.power(case.replace(restraint=[take_off]), 0.02, PERIOD).squeeze()
    print(f"{name}: {found.power:.3g} W/m, {found.capture_width:.0%} of the incident power")
