"""Where the added mass comes from, and how often it is computed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.state import BodyState
from fefloat.bodies.system import BodyStep
from fefloat.errors import RunError
from fefloat.flow.step import FlowStep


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


class LastAddedMass(NamedTuple):
    """What the last step used."""

    matrix: Floats = np.zeros((0, 0))
    rotations: Floats = np.zeros((0, 3, 3))
    """Those of the bodies, for which `matrix` holds."""
    age: int = 0
    """Steps since the calculator was asked. At zero it is asked next."""


class AddedMass:
    """Asks the calculator every few steps. In between, the matrix turns with the bodies."""

    def __init__(self, calculator: AddedMassCalculator, every: int) -> None:
        self._calculator, self._every = calculator, every
        self.last = LastAddedMass()

    @property
    def is_due(self) -> bool:
        """Whether the next update asks the calculator."""
        return self.last.age == 0

    @property
    def will_solve(self) -> bool:
        """Whether the next update solves the impulse problems."""
        return self.is_due and self._calculator is impulse_calculator

    def update(self, flow: FlowStep, bodies: BodyStep) -> Floats:
        """The matrix for the bodies' predicted poses."""
        system, rotations = bodies.system, np.array([state.rotation for state in bodies.predicted])
        if self.is_due:
            states = dict(zip(system.names, bodies.predicted, strict=True))
            request = AddedMassRequest(bodies.step.time, system.dofs, states, flow.added_mass)
            matrix = _checked(self._calculator(request), system.dofs)
        else:
            matrix = self._turned(rotations, system.free)
        self.last = LastAddedMass(matrix, rotations, (self.last.age + 1) % self._every)
        return matrix

    def _turned(self, rotations: Floats, free: list[int]) -> Floats:
        """The last matrix for new rotations, unless turning it would need held directions."""
        turn = np.zeros((6 * len(rotations), 6 * len(rotations)))
        for number, (now, then) in enumerate(zip(rotations, self.last.rotations, strict=True)):
            block = slice(6 * number, 6 * number + 6)
            turn[block, block] = np.kron(np.eye(2), now @ then.T)
        turn = turn[np.ix_(free, free)]
        is_whole = np.allclose(turn @ turn.T, np.eye(len(turn)), rtol=0, atol=1e-12)
        return turn @ self.last.matrix @ turn.T if is_whole else self.last.matrix


def _checked(result: Floats, dofs: Sequence[str]) -> Floats:
    matrix = np.array(result, float)
    if matrix.shape != (len(dofs), len(dofs)) or not np.isfinite(matrix).all():
        raise RunError(
            f"the added-mass calculator returned an array of shape {matrix.shape}. It must return "
            f"finite numbers, with a row and a column for each of {', '.join(dofs)}."
        )
    return matrix
