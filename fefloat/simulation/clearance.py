"""Whether the bodies keep clear of each other, of the tank and of its zones."""

from dataclasses import replace

from fefloat.errors import RunError
from fefloat.flow.solver import Placements, drift_of
from fefloat.geometry.layout import Geometry
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.solid import Pose
from fefloat.setup.preparation import Setup

NEAR = 0.25
"""A gap below this share of a body's cell size, and below half its start, ends the run."""


def distortion(setup: Setup, placements: Placements, quality: float) -> RunError:
    """Why the mesh cannot follow the walls. If that is contact, it is raised at once."""
    case = setup.case
    if not case.domain.file:
        check_gaps(setup, placements)
    remedy = "Give the bodies and paddles more room, or lower time.max_step"
    if case.domain.file or not case.mesh.remesh:
        remedy = "Let fefloat mesh the case, with mesh.remesh = true, or limit the motion"
    cause = "a wall has moved or turned further than it can follow"
    if quality > 0:
        cause = f"a cell is down to {quality:.0%} of its shape, and would soon invert"
    return RunError(f"the mesh is too distorted to go on: {cause}. {remedy}.")


def check_clear(setup: Setup, placements: Placements) -> None:
    """End the run if a body has drifted to where the basin cannot hold it."""
    rows = zip(setup.bodies.names, setup.geometry.solids, poses_of(setup, placements), strict=True)
    centres = {name: at + turn @ solid.moments.centroid for name, solid, (at, turn) in rows}
    setup.basin.check_clear(centres, drift_of(setup.flow, placements))


def check_gaps(setup: Setup, placements: Placements) -> None:
    """End the run if a body has come too near a wall or another body."""
    names = setup.bodies.names
    at_start = [(state.position, state.rotation) for state in setup.bodies.start]
    pairs = zip(
        geometry_at(setup, placements).gaps(poses_of(setup, placements)),
        setup.geometry.gaps(at_start),
        strict=True,
    )
    for gap, first in pairs:
        nearest = min(NEAR * setup.sizes.bodies[gap.body], first.width / 2)
        if gap.width < nearest and not gap.is_closed:
            other = (
                f"body {names[gap.other]!r}"
                if isinstance(gap.other, int)
                else f"the tank's {gap.other}"
            )
            raise RunError(
                f"body {names[gap.body]!r} has come within "
                f"{max(gap.width, 0):.3g} m of {other}, "
                "and fefloat has no model of contact. Give it more room, or hold it with a "
                'restraint of type "stop".'
            )


def geometry_at(setup: Setup, placements: Placements) -> Geometry:
    """With the box where it has drifted to."""
    geometry, drift = setup.geometry, drift_of(setup.flow, placements)[: setup.geometry.dim]
    return replace(geometry, low=geometry.low + drift, high=geometry.high + drift)


def poses_of(setup: Setup, placements: Placements) -> list[Pose]:
    """The bodies' among them."""
    bodies = [placements[body_patch(number)] for number in range(len(setup.case.body))]
    return [(body.origin, body.frame) for body in bodies]
