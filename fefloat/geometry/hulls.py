"""The shapes that a 3D body can have. Each is a closed skin of triangles."""

from dataclasses import dataclass
from typing import Self

import manifold3d
import numpy as np

from fefloat.geometry.members import Cylinder
from fefloat.geometry.skin import Skin
from fefloat.geometry.solid import Moments, Solid

FAITHFUL = 1e-3
"""How far the skin for meshing may depart from the user's, as a share of volume per area."""
_POINTS_ALONG = 25
"""At least, per length of a hull, for measuring gaps."""


@dataclass(frozen=True)
class Hull:
    """A body's shape in its own axes."""

    solid: Solid
    """The user's surface, for mass and hydrostatics."""
    skin: Skin
    """The same with no more triangles than its shape needs, for meshing."""
    semi_axes: tuple[float, ...] | None = None
    """Of an ellipsoid, whose mesh is put on the exact surface."""

    @classmethod
    def of(cls, skin: Skin, exact: Moments | None = None) -> Self:
        """From a closed, outward skin, and the moments of the shape that it is a facet model of."""
        skin = skin.in_order()
        if exact:
            skin = Skin(Solid.fitted(skin.points, skin.triangles, exact).points, skin.triangles)
        # At unit size, so that a model and its full-scale twin get the same triangles.
        unit, centre = skin.size, skin.points.mean(axis=0)
        whole = Skin(np.round((skin.points - centre) / unit, 11), skin.triangles).manifold()
        fine = Skin.of(whole.refine_to_length(1.0001 / _POINTS_ALONG))
        light = Skin.of(whole.simplify(FAITHFUL * whole.volume() / whole.surface_area()))
        moments = exact or Moments.inside(skin.facets)
        solid = Solid(centre + unit * fine.points, fine.triangles, moments)
        return cls(solid, Skin(centre + unit * light.points, light.triangles))

    @property
    def round(self) -> bool:
        """Whether every turn about the origin leaves the shape as it was."""
        return len(set(self.semi_axes or ())) == 1


def ellipsoid(semi_axes: tuple[float, ...]) -> Hull:
    """Or a sphere."""
    ball = Skin.of(manifold3d.Manifold.sphere(1.0, 128))
    solid = Solid.fitted(ball.points * semi_axes, ball.triangles, Moments.of_ellipsoid(semi_axes))
    return Hull(solid, Skin(solid.points, solid.skin), semi_axes)


def box(size: tuple[float, ...]) -> Hull:
    """About the origin."""
    cube = Skin.of(manifold3d.Manifold.cube(center=True))
    return Hull.of(Skin(cube.points * size, cube.triangles))


def cylinder(radius: float, height: float) -> Hull:
    """Along z, about the origin."""
    volume = np.pi * radius**2 * height
    second = volume * np.diag([radius**2 / 4, radius**2 / 4, height**2 / 12])
    skin = Cylinder(np.outer([-0.5, 0.5], [0, 0, height]), radius).skin(sides=128)
    return Hull.of(skin, Moments(volume, np.zeros(3), second))
