"""The case: plain, validated data. It imports no solver, so that a typo is refused at once."""

from fefloat.case.body import Body, Joint, Member, Motion
from fefloat.case.examples import load_example
from fefloat.case.model import Case
from fefloat.case.read import load_case
from fefloat.case.restraint import Restraint
from fefloat.case.sea import Sea
from fefloat.case.settings import Coupling, Limits, Mesh, Output, Solver, Time
from fefloat.case.tank import Domain, Fluid, Gauge, Inlet, Mooring, Probe, Region, Surface
from fefloat.case.waves import Waves
from fefloat.case.wind import Rotor, Wind

__all__ = [
    "Body",
    "Case",
    "Coupling",
    "Domain",
    "Fluid",
    "Gauge",
    "Inlet",
    "Joint",
    "Limits",
    "Member",
    "Mesh",
    "Mooring",
    "Motion",
    "Output",
    "Probe",
    "Region",
    "Restraint",
    "Rotor",
    "Sea",
    "Solver",
    "Surface",
    "Time",
    "Waves",
    "Wind",
    "load_case",
    "load_example",
]
