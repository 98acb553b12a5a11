"""What a run knows at one instant, apart from its fields."""

from dataclasses import dataclass, field

from fefloat.arrays import Floats
from fefloat.bodies.restraints import Reading
from fefloat.bodies.state import BodyState
from fefloat.simulation.energy import Energy
from fefloat.simulation.health import Health
from fefloat.simulation.loads import LoadParts


@dataclass(frozen=True)
class State:
    """The same on every rank. Its arrays belong to the run, so do not write to them."""

    time: float
    steps: int
    step_size: float
    bodies: dict[str, BodyState]
    added_mass: Floats
    """Over `Simulation.dofs`. It is empty under the couplings that do not compute it."""
    gauges: dict[str, float]
    probes: dict[str, Floats | None]
    """The pressure and then the velocity, or None while a body covers the probe. One that rides
    on a body ends with the height of the water above it, if there is a surface."""
    restraints: dict[str, Reading]
    tensions: dict[str, float]
    """At the fairlead end of each mooring line."""
    water_volume: float
    volume_drift: float
    """The water gained that did not come across the boundary, relative to the start."""
    mesh_quality: float
    """The worst cell's shape, as a share of its shape when the mesh was made."""
    cells: int
    remeshes: int
    energy: Energy = field(default_factory=Energy)
    health: Health = field(default_factory=Health)
    captured_from: float | None = None
    """The time from which the surface is captured. It is None while the mesh follows it."""
    captured_for: str = ""
    """Why the run has handed over to the captured surface, if it has."""
    loads: dict[str, LoadParts] = field(default_factory=dict)
    """The fluid's on each body."""
