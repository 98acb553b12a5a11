"""A run in memory, as users see it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mpi4py import MPI

from fefloat.case import Case
from fefloat.coupling.added_mass import AddedMassCalculator
from fefloat.parallel import Comm
from fefloat.setup.preparation import Setup
from fefloat.simulation.state import State
from fefloat.simulation.stepper import Stepper

if TYPE_CHECKING:
    import dolfinx


class Simulation:
    """A run that writes nothing. Iterating yields the `State` at t = 0 and after each step.

    `added_mass` replaces the built-in calculator. Under MPI, every rank of `comm` makes the same
    calls.
    """

    def __init__(
        self,
        case: Case,
        *,
        added_mass: AddedMassCalculator | None = None,
        comm: Comm = MPI.COMM_WORLD,
    ) -> None:
        self._stepper = Stepper(Setup.of(case, comm), added_mass, comm)
        self.comm = comm
        self.case = self._stepper.case
        """With every default filled in."""

    @property
    def state(self) -> State:
        """The present state."""
        return self._stepper.state

    @property
    def dofs(self) -> list[str]:
        """The free degrees of freedom, such as `"box.y"`."""
        return self._stepper.dofs

    @property
    def mesh(self) -> "dolfinx.mesh.Mesh":
        """The moving mesh. It and the functions on it are replaced when the run remeshes."""
        return self._stepper.flow.grid.mesh

    @property
    def velocity(self) -> "dolfinx.fem.Function":
        """Discontinuous P1."""
        return self._stepper.flow.fields.velocity.function

    @property
    def pressure(self) -> "dolfinx.fem.Function":
        """Discontinuous P1, with the hydrostatic part. It is computed when you ask for it."""
        return self._stepper.tank.instruments.pressure()

    @property
    def water_fraction(self) -> "dolfinx.fem.Function":
        """Discontinuous P1: one in water and zero in air."""
        return self._stepper.flow.surface.fraction

    def __iter__(self) -> Iterator[State]:
        if self.state.steps == 0:
            yield self.state
        while self.state.time < self.case.time.end:
            yield self.step()

    def step(self) -> State:
        """Advance by one adaptive step. A run that cannot go on raises `RunError`."""
        return self._stepper.step()
