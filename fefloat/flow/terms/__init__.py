"""The forces that a step adds up. Only this file knows the kinds."""

from fefloat.flow.terms.diffusion import Diffusion
from fefloat.flow.terms.irrotational import Irrotational
from fefloat.flow.terms.momentum_layer import MomentumLayer
from fefloat.flow.terms.stress import ViscousStress
from fefloat.flow.terms.term import Term
from fefloat.flow.terms.wall_function import WallFunction

TERMS: dict[str, type[Term]] = {
    "viscous stress": ViscousStress,
    "diffusion": Diffusion,
    "wall function": WallFunction,
    "momentum layer": MomentumLayer,
    "irrotational": Irrotational,
}
"""By their names in a `Scheme`."""
