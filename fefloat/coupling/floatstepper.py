"""The FloatStepper coupling of Roenby, Aliyar and Bredmose (2024)."""

from fefloat.bodies.system import BodyStep, States
from fefloat.coupling.added_mass import AddedMass
from fefloat.flow.step import FlowStep


class FloatStepper:
    """Finds the bodies' acceleration without iterating, for any mass down to zero."""

    def __init__(self, added_mass: AddedMass) -> None:
        self.added_mass = added_mass

    def couple(self, flow: FlowStep, bodies: BodyStep) -> States:
        """Finish a step that the flow has predicted."""
        before = flow.snapshot()
        other = flow.project(bodies.coasting, rough=self.added_mass.will_solve)  # The probe.
        flow.restore(before)
        added_mass = self.added_mass.update(flow, bodies) + flow.added_damping()
        acceleration = bodies.acceleration(other, added_mass)
        load = flow.project(bodies.velocities(acceleration))  # The real step.
        return bodies.finish(acceleration, load)
