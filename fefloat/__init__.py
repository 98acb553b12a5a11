"""Rigid bodies of any mass, even none, floating in incompressible flow.

Names are imported on first use, so that reading a case does not wait for the solver.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# The solver uses one BLAS thread per rank. Unless NumPy is loaded already, the others never start.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

if TYPE_CHECKING:
    from fefloat.analysis import fit_decay, fit_harmonic, split_waves
    from fefloat.bodies.state import BodyState
    from fefloat.case import (
        Body,
        Case,
        Coupling,
        Domain,
        Fluid,
        Gauge,
        Inlet,
        Joint,
        Limits,
        Mesh,
        Mooring,
        Motion,
        Output,
        Probe,
        Region,
        Restraint,
        Solver,
        Surface,
        Time,
        Waves,
        load_case,
        load_example,
    )
    from fefloat.coupling.added_mass import AddedMassCalculator, AddedMassRequest
    from fefloat.errors import CaseError, RunError
    from fefloat.results.load import Results, load_results
    from fefloat.results.picture import draw_flow
    from fefloat.results.report import write_report
    from fefloat.runner import run
    from fefloat.simulation import Simulation
    from fefloat.state import State
    from fefloat.survey import added_mass, check

__all__ = [
    "AddedMassCalculator",
    "AddedMassRequest",
    "Body",
    "BodyState",
    "Case",
    "CaseError",
    "Coupling",
    "Domain",
    "Fluid",
    "Gauge",
    "Inlet",
    "Joint",
    "Limits",
    "Mesh",
    "Mooring",
    "Motion",
    "Output",
    "Probe",
    "Region",
    "Restraint",
    "Results",
    "RunError",
    "Simulation",
    "Solver",
    "State",
    "Surface",
    "Time",
    "Waves",
    "added_mass",
    "check",
    "draw_flow",
    "fit_decay",
    "fit_harmonic",
    "load_case",
    "load_example",
    "load_results",
    "run",
    "split_waves",
    "write_report",
]

_OUTSIDE_THE_CASE = {
    "analysis": ("fit_decay", "fit_harmonic", "split_waves"),
    "bodies.state": ("BodyState",),
    "coupling.added_mass": ("AddedMassCalculator", "AddedMassRequest"),
    "errors": ("CaseError", "RunError"),
    "results.load": ("Results", "load_results"),
    "results.picture": ("draw_flow",),
    "results.report": ("write_report",),
    "runner": ("run",),
    "simulation": ("Simulation",),
    "state": ("State",),
    "survey": ("added_mass", "check"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'fefloat' has no attribute {name!r}")
        module = next((home for home, names in _OUTSIDE_THE_CASE.items() if name in names), "case")
        return getattr(importlib.import_module(f"fefloat.{module}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
