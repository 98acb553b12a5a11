"""What lies on top of the water. Only this file knows the kinds."""

from fefloat.flow.surfaces.captured.surface import CapturedSurface
from fefloat.flow.surfaces.fitted.linearised import LinearisedSurface
from fefloat.flow.surfaces.fitted.surface import FittedSurface
from fefloat.flow.surfaces.surface import Surface

SURFACES: dict[str, type[Surface]] = {
    "none": Surface,
    "fitted": FittedSurface,
    "linearised": LinearisedSurface,
    "captured": CapturedSurface,
}
"""By their names in a `Scheme`."""
