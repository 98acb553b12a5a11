"""How a viscous case treats its walls and its eddies, and why."""

import math
from dataclasses import dataclass
from typing import Self

from fefloat.case import Body, Case
from fefloat.case.section import message
from fefloat.errors import CaseError
from fefloat.mesh.sizes.rules import FIRST_LAYER, LAYER_GROWTH, MOST_LAYERS
from fefloat.setup.scales import TURBULENT_LAYER, TURBULENT_WAKE, Scales

THIN = 0.1
"""As a share of a cell: the thickness below which a boundary layer is a sheet."""
THICKEST_SHEET = 0.5
HELD_BELOW = 8.0
"""In thicknesses of the boundary layer: the tallest cells that can carry it on a mixed wall."""
MIXED = (
    "Sharp edges and tight curves get thin cells, so that the flow separates there, and the rest "
    "gets the wall function"
)


@dataclass(frozen=True)
class Choice:
    """A default, or the case's own word."""

    value: str
    reason: str

    def __str__(self) -> str:
        return f"{self.value}: {self.reason}"


@dataclass(frozen=True)
class Friction:
    """The choices for a viscous case whose cell sizes and kinds of wall are filled in."""

    turbulence: Choice
    bodies: dict[str, Choice]
    """The boundary layer of each body that has one."""
    tank: Choice | None

    @classmethod
    def of(cls, case: Case, scales: Scales) -> Self:
        """Choose, or raise `CaseError` for a wall function that cannot hold."""
        if case.is_linearised:
            layer = Choice("law", "a ship's layer is turbulent, and has its momentum thickness")
            layers = {body.name: layer for body in case.body if body.wall == "no-slip"}
            return cls(
                Choice("none", "the flow outside a ship's layer has no eddies"), layers, None
            )
        bodies = {
            body.name: _boundary_layer(case, scales, body.cell_size or 0, body)
            for body in case.body
            if body.wall == "no-slip"
        }
        tank = None
        if case.has_tank_layer:
            tank = _boundary_layer(case, scales, case.mesh.max_size or 0, None)
        for key in () if tank else ("roughness", "boundary_layer"):
            if value := getattr(case.domain, key):
                reason = "applies to no-slip sides, and the tank has none. Remove it"
                raise CaseError(message(f"domain.{key}", value, reason))
        return cls(_turbulence(case, scales), bodies, tank)


def _turbulence(case: Case, scales: Scales) -> Choice:
    """The closure is on where eddies are shed, and would break up."""
    reason = f"the Reynolds number is about {scales.reynolds:.2g}"
    if not (case.body or case.has_inlet):
        choice = Choice("none", "no body and no inlet sheds eddies")
    elif scales.reynolds < TURBULENT_WAKE:
        choice = Choice("none", f"{reason}, and wakes are laminar up to {TURBULENT_WAKE:g}")
    else:
        reason += f", past the {TURBULENT_WAKE:g} of laminar wakes"
        choice = Choice("spalart-allmaras", reason)
    return _unless_given(choice, case.turbulence)


def _boundary_layer(case: Case, scales: Scales, cell: float, body: Body | None) -> Choice:
    """Of a body, or of the tank's walls, whose cells have this size before any layers."""
    table, thickness = body or case.domain, scales.thickness
    kind = "turbulent" if scales.is_layer_turbulent else "laminar"
    about = (
        f"the layer is {kind}, with U A / ν = {scales.layer_reynolds:.2g} beside the limit of "
        f"{TURBULENT_LAYER:.0e}. Stokes' thickness is {thickness:.2g} m, in cells of {cell:.2g} m"
    )
    can_have_layers = body and not case.domain.file
    reach = FIRST_LAYER * thickness * LAYER_GROWTH ** (MOST_LAYERS + 2)
    is_asked = table.boundary_layer in ("law", "mixed")
    if thickness > THICKEST_SHEET * cell and (is_asked or table.roughness):
        key = "boundary_layer" if is_asked else "roughness"
        reason = f"needs a boundary layer much thinner than the cells, but {about}. Remove it"
        prefix = f"body.{body.name}" if body else "domain"
        raise CaseError(message(f"{prefix}.{key}", getattr(table, key), reason))
    by_function = "mixed" if can_have_layers else "law"
    where = f". {MIXED}" * bool(can_have_layers)
    if table.roughness:
        choice = Choice(by_function, f"the wall is rough; {about}{where}")
    elif not thickness:
        choice = Choice("resolved", "only the air is viscous")
    elif math.isinf(thickness):
        choice = Choice("resolved", "nothing in the case sets a time scale")
    elif thickness > THIN * cell:
        choice = Choice("resolved", about)
    elif scales.is_layer_turbulent:
        choice = Choice(by_function, about + where)
    elif case.dim == 2 and can_have_layers and reach > cell:
        choice = Choice("resolved", f"{about}. Thin cells on the wall let it separate")
    else:
        choice = Choice(
            by_function, f"{about}. Cells that thin would cost too much everywhere{where}"
        )
    return _unless_given(choice, table.boundary_layer)


def _unless_given(choice: Choice, given: str | None) -> Choice:
    if given in (None, choice.value):
        return choice
    reason = f'the case asks for it. The default is "{choice.value}": {choice.reason}'
    return Choice(str(given), reason)
