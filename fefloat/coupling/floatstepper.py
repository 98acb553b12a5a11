"""The FloatStepper coupling of Roenby, Aliyar and Bredmose (2024)."""

from fefloat.bodies.system import BodyStep, States
from fefloat.coupling.added_mass import AddedMass
from fefloat.flow.action import Result
from fefloat.flow.step import FlowStep


class FloatStepper:
    """Finds the bodies' acceleration without iterating, for any mass down to zero."""

    def __init__(self, added_mass: AddedMass) -> None:
        self.added_mass = added_mass

    def couple(self, flow: FlowStep, bodies: BodyStep) -> tuple[Result, States]:
        """Finish a step that the flow has predicted. The probe leaves nothing to restore."""
        is_due, will_solve = self.added_mass.is_due, self.added_mass.will_solve
        probe = flow.project(bodies.coasting, exact=not will_solve)
        added_mass = self.added_mass.update(flow, bodies) + flow.added_damping(is_fresh=is_due)
        acceleration = bodies.acceleration(probe.load, added_mass)
        real = flow.project(bodies.velocities(acceleration), near=probe)
        return real, bodies.finish(acceleration, real.load)
