"""One step of the flow: predict once, project for any velocities of the bodies, and commit.

Only `commit` changes the state. A step that is dropped before it leaves no trace.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fefloat.arrays import Floats
from fefloat.clock import Step
from fefloat.flow.action import Action, Result, summed
from fefloat.flow.convection import Carried
from fefloat.flow.impulse import Impulses
from fefloat.flow.solver import Flow
from fefloat.flow.surfaces.surface import Advance


@dataclass(frozen=True)
class FlowStep:
    """Velocities and loads of the bodies are shaped (bodies, 6)."""

    flow: Flow
    step: Step
    surface: Advance
    carried: Carried
    actions: tuple[Action, ...]
    impulses: Impulses

    @classmethod
    def predict(cls, flow: Flow, step: Step, velocities: Floats) -> Self:
        """Do all that needs only an estimate of the bodies' velocities, on the placed mesh."""
        flow.fields.h.value = step.h
        flow.hulls.drive(velocities)
        flow.fields.velocity.now[:] = flow.convection.foresee(step)
        surface = flow.surface.advance(step)
        flow.update_operators()
        for term in flow.terms:
            term.advance(step)
        carried = flow.convection.carry(step)
        actions = surface.action, *(term.predict(step, carried) for term in flow.terms)
        return cls(flow, step, surface, carried, actions, flow.impulse.at(step))

    def project(self, velocities: Floats, near: Result | None = None, exact: bool = True) -> Result:
        """The step's end, with the bodies at these velocities.

        An inexact result spares iterations, and only its loads in the free directions are accurate.
        """
        flow, projection, h = self.flow, self.flow.projection, self.step.h
        flow.hulls.drive(velocities)
        effects = {action: action.effect(velocities, near) for action in self.actions}
        total = summed(effects.values())
        tentative = self.carried.velocity + h * total.acceleration
        flux = flow.hulls.flux(velocities) + total.flux
        source = projection.imbalance(tentative, flux) / h
        pressure = projection.solve(source, self._guess(velocities, near), exact)
        load = total.load + total.shear + flow.hulls.load(pressure + total.pressure)
        load += 0.0 if exact else self.impulses.missing_load(source, pressure)
        load, probed = flow.model.moves * load, near.probe_pressure if near else pressure
        return Result(velocities, effects, tentative, flux, pressure, probed, load)

    def commit(self, result: Result) -> None:
        """Make a result the new state, with the walls at their final velocities."""
        flow, correction = self.flow, self.flow.projection.acceleration(result.pressure)
        flow.fields.velocity.now[:] = result.tentative + self.step.h * correction
        flow.fields.pressure.x.array[:] = result.whole_pressure
        flow.probed.now[:] = result.probe_pressure
        flow.hulls.drive(result.velocities)
        flow.convection.commit(self.step, self.carried)
        self.impulses.commit()
        for action in self.actions:
            action.commit(result)
        flow.remember(self.surface.water, self.step)

    def including(self, *actions: Action) -> Self:
        """The same step with further actions, such as loads that the flow does not feel."""
        return replace(self, actions=(*self.actions, *actions))

    def added_mass(self) -> Floats:
        """Of the free directions, at infinite frequency."""
        of_flow = self.impulses.added_mass() - self.impulses.yielded(self.flow.surface)
        return of_flow + sum(action.added_mass for action in self.actions)

    def added_damping(self, is_fresh: bool = True) -> Floats | float:
        """What this step adds to the added mass, by friction and by the surface's weight.

        Friction has its load, and the pressure that it sets up. Unless it `is_fresh`, it makes do
        with the last step's impulses.
        """
        columns = [action.responses() for action in self.actions]
        frictions = [self.impulses.resistance(each, is_fresh) for each in columns if each]
        return sum(frictions, self.impulses.yielded(self.flow.surface))

    def _guess(self, velocities: Floats, near: Result | None) -> Floats:
        """Where the pressure's solve starts: the flow is linear in the velocities."""
        if near is None:
            return self.step.extrapolate(self.flow.probed.past)
        return np.asarray(near.pressure + self.impulses.pressure(velocities - near.velocities))
