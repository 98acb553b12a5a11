"""From the pressure on a hull to that on the shell elements of another mesh."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import igl
import numpy as np

from fefloat.arrays import Flags, Floats
from fefloat.design.shells import Shells
from fefloat.geometry.meshdata import HALVES
from fefloat.geometry.simplices import Simplices
from fefloat.geometry.solid import area_vectors

FACING = 0.5
"""The cosine of the most that an element may be turned against the hull."""
OUTER = 2.0
"""An element is inside the hull if it lies this many times further from it than another does."""


@dataclass(frozen=True)
class Source:
    """A hull's flat triangles, with the pressure at their corners and their shear."""

    facets: Floats
    pressure: Floats
    shear: Floats

    @classmethod
    def of(cls, fields: dict[str, Any]) -> Self:
        """Each quadratic triangle in sixteen."""
        nodes = np.column_stack([fields[key] for key in ("points", "pressure", "shear")])
        corners = np.vstack([np.eye(3), (1 - np.eye(3)) / 2])[HALVES[6]]
        w = np.concatenate([corners, (corners.sum(axis=1, keepdims=True) - corners) / 2], axis=1)
        w = w[:, HALVES[6]].reshape(-1, 3)
        shapes = np.hstack([w * (2 * w - 1), 4 * w[:, [1, 0, 0]] * w[:, [2, 2, 1]]])
        values = (shapes @ nodes[fields["cells"]]).reshape(-1, 3, 7)
        return cls(values[..., :3], values[..., 3], values[..., 4:].mean(axis=1))

    @cached_property
    def loads(self) -> tuple[Floats, Floats]:
        """The force and the moment about the origin: of the pressure, and of the shear."""
        areas, middles = area_vectors(self.facets), (self.facets + np.roll(self.facets, 1, 1)) / 2
        pushes = -(self.pressure + np.roll(self.pressure, 1, 1))[..., None] / 6 * areas[:, None]
        pulls = self.shear * np.linalg.norm(areas, axis=1, keepdims=True)
        return (
            _wrenches(middles, pushes).sum(axis=(0, 1)),
            _wrenches(middles.mean(axis=1), pulls).sum(axis=0),
        )


class Mapped(NamedTuple):
    """The pressure on each element, positive along its normal."""

    pressure: Floats
    load: Floats
    unbalanced: Floats
    """The load before the balancing."""
    change: float
    """The balancing's root mean square, per that of the pressure."""


class Target:
    """Either side of an element may be wet, and both are if it stands for a thin plate."""

    def __init__(self, shells: Shells) -> None:
        self._places, areas = shells.samples()
        self._weights = np.linalg.norm(areas, axis=2)
        self._normals = areas / np.maximum(self._weights, 1e-300)[..., None]
        self._areas = np.maximum(self._weights.sum(axis=1), 1e-300)
        self._wrenches = _wrenches(self._places, areas).sum(axis=1)
        self._skin = Simplices.apart(shells.points[shells.triangles()[0]])
        self._length = float(np.ptp(shells.points, axis=0).max())

    def __call__(self, source: Source) -> Mapped:
        """The mean of the nearest pressures, with the least change that gives the hull's load."""
        hull = Simplices.apart(source.facets)
        places, normals = self._places.reshape(-1, 3), self._normals.reshape(-1, 3)
        away, pressure = hull.nearest(places)[0], np.zeros(len(places))
        outward = area_vectors(source.facets)
        outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-300)
        for side in (1, -1):
            _, facets, found = hull.nearest(places + side * away[:, None] * normals)
            is_wet = side * np.vecdot(normals, outward[facets]) > FACING
            is_wet[is_wet] = self._are_outermost(places[is_wet], found[is_wet])
            corners = (np.ascontiguousarray(source.facets[facets, n]) for n in range(3))
            shares = np.nan_to_num(igl.barycentric_coordinates(found, *corners), nan=1 / 3)
            pressure -= side * is_wet * np.vecdot(shares, source.pressure[facets])
        means = np.vecdot(pressure.reshape(self._weights.shape), self._weights) / self._areas
        return self._balanced(means, source.loads[0])

    def _are_outermost(self, places: Floats, on_hull: Floats) -> Flags:
        slack = 1e-3 * self._length + self._skin.nearest(on_hull)[0]
        return np.asarray(np.linalg.norm(places - on_hull, axis=1) < OUTER * slack)

    def _balanced(self, pressure: Floats, load: Floats) -> Mapped:
        """Each element changes in proportion to its pressure, so a dry one stays dry."""
        before, scale = pressure @ self._wrenches, np.repeat([1, 1 / self._length], 3)
        freedom, wrenches = abs(pressure) / self._areas, self._wrenches * scale
        response = wrenches.T @ (freedom[:, None] * wrenches)
        change = freedom * (wrenches @ np.linalg.lstsq(response, (load - before) * scale, 1e-9)[0])
        share = (self._areas @ change**2 / (self._areas @ pressure**2 or np.inf)) ** 0.5
        return Mapped(pressure + change, (pressure + change) @ self._wrenches, before, float(share))


def _wrenches(places: Floats, forces: Floats) -> Floats:
    return np.concatenate([forces, np.cross(places, forces)], axis=-1)
