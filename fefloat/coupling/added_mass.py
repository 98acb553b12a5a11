"""Where the added mass comes from, and how often it is computed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.state import BodyState
from fefloat.bodies.system import BodyStep
from fefloat.errors import RunError
from fefloat.flow.solver import Flow


@dataclass(frozen=True)
class AddedMassRequest:
    """What a calculator is told."""

    time: float
    dofs: Sequence[str]
    """The rows and columns that are wanted, such as `"box.y"`."""
    bodies: Mapping[str, BodyState]
    solve_impulse: Callable[[], Floats]
    """Gives the matrix from the impulse problems on the present mesh. All ranks call it or none."""


class AddedMassCalculator(Protocol):
    """Any function or callable object that gives the added mass."""

    def __call__(self, request: AddedMassRequest, /) -> Floats:
        """The matrix over `request.dofs`, in the tank's axes and about the reference points."""


def impulse_calculator(request: AddedMassRequest) -> Floats:
    """The default: the exact response of the discrete fluid."""
    return request.solve_impulse()


class AddedMass:
    """Asks the calculator every few steps. In between, the matrix turns with the bodies."""

    def __init__(self, calculator: AddedMassCalculator, every: int) -> None:
        self._calculator, self._every = calculator, every
        self.matrix = np.zeros((0, 0))
        self.rotations = np.zeros((0, 3, 3))
        """Those of the bodies, for which `matrix` holds."""
        self.age = 0
        """Steps since the calculator was asked. At zero it is asked next."""

    @property
    def will_solve(self) -> bool:
        """Whether the next update solves the impulse problems."""
        return self.age == 0 and self._calculator is impulse_calculator

    def update(self, flow: Flow, bodies: BodyStep) -> Floats:
        """The matrix for the bodies' predicted poses."""
        system, rotations = bodies.system, np.array([state.rotation for state in bodies.predicted])
        if self.age == 0:
            states = dict(zip(system.names, bodies.predicted, strict=True))
            request = AddedMassRequest(bodies.step.time, system.dofs, states, flow.added_mass)
            self.matrix = _checked(self._calculator(request), system.dofs)
        else:
            turn = np.zeros((6 * len(rotations), 6 * len(rotations)))
            for number, (now, then) in enumerate(zip(rotations, self.rotations, strict=True)):
                turn[6 * number : 6 * number + 6, 6 * number : 6 * number + 6] = np.kron(
                    np.eye(2), now @ then.T
                )
            turn = turn[np.ix_(system.free, system.free)]
            if np.allclose(
                turn @ turn.T, np.eye(len(turn)), rtol=0, atol=1e-12
            ):  # Else it would need held directions.
                self.matrix = turn @ self.matrix @ turn.T
        self.rotations, self.age = rotations, (self.age + 1) % self._every
        return self.matrix


def _checked(result: Floats, dofs: Sequence[str]) -> Floats:
    matrix = np.array(result, float)
    if matrix.shape != (len(dofs), len(dofs)) or not np.isfinite(matrix).all():
        raise RunError(
            f"the added-mass calculator returned an array of shape {matrix.shape}. It must return "
            f"finite numbers, with a row and a column for each of {', '.join(dofs)}."
        )
    return matrix
