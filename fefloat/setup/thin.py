"""The thin cells on a body: layers on its walls, and slices around its sharp edges."""

import math

from fefloat.case import Body
from fefloat.geometry.solid import Solid
from fefloat.mesh.sizes.rules import AT_SUNKEN_EDGES, FIRST_LAYER, LAYER_GROWTH, Grading, Layers
from fefloat.setup.scales import Scales

SEPARATING = 0.4
"""The stroke per radius of curvature from which a round wall may separate. It is KC = 1.3."""
SHEDDING = 1e-3
"""The stroke per length below which an edge's eddies carry under a percent of the load."""
ACROSS_EDGES = 0.025
"""The thinnest cells at an edge that the fluid slips past, as a share of the body's thickness."""
CUTS_PER_STROKE = 10
"""The eddies that an edge sheds are about as large as the stroke."""
WIDEST = math.radians(70)


def layers_on(body: Body, cell: float, scales: Scales) -> Layers | None:
    """None if the body's own cells will do."""
    first = FIRST_LAYER * scales.layer
    if not 0 < LAYER_GROWTH * first < cell:
        return None
    if body.boundary_layer == "mixed":
        return Layers(first, SEPARATING / scales.stroke)
    return Layers(first) if body.boundary_layer == "resolved" else None


def grading_of(body: Body, solid: Solid, cell: float, scales: Scales) -> Grading:
    """Where the fluid slips, the cells are made only for the singularity of its potential flow."""
    thickness = 3 * solid.moments.volume / solid.area
    for_potential = max(ACROSS_EDGES * thickness, 0.1 * AT_SUNKEN_EDGES * cell)
    sheds = body.boundary_layer in ("mixed", "resolved") and scales.stroke > SHEDDING * solid.length
    if not (sheds and 0 < scales.thickness < for_potential):
        return Grading(for_potential, 3.3, WIDEST)
    first = max(scales.layer, min(scales.stroke / CUTS_PER_STROKE, for_potential))
    return Grading(first, 2.3, WIDEST, sheds=True)
