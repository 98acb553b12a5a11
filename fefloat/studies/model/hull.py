"""A hull at rest in a sea, with all its matrices about its centre of mass."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fefloat.arrays import Floats, rotation_matrix, skew
from fefloat.bodies.morison import Water, members_added_mass
from fefloat.bodies.state import BodyState
from fefloat.errors import RunError
from fefloat.helper import HelperError
from fefloat.setup.preparation import Setup
from fefloat.setup.water import site_of, still_water
from fefloat.studies import panels
from fefloat.waves.theory import direction, wavenumber

MOST_PANELS = 4000
"""On the whole hull, at a `mesh.refine` of 1. A frequency then takes about ten seconds."""
_REFINES = (1.0, 0.7, 0.5)


@dataclass(frozen=True)
class Hull:
    """The one body of a set-up, where it starts. The still level is at z = 0."""

    setup: Setup

    @property
    def state(self) -> BodyState:
        """At rest."""
        return self.setup.bodies.start[0]

    @property
    def centre(self) -> Floats:
        """Of mass."""
        return self.state.locate(self.setup.bodies.inertias[0].centre)

    @property
    def shapes(self) -> Floats:
        """A column for each direction about the centre: the same motion about the body's origin."""
        shapes = np.eye(6)
        shapes[:3, 3:] = skew(self.centre - self.state.position)
        return shapes

    def centred(self, matrix: Floats) -> Floats:
        """From one about the body's origin."""
        return np.asarray(self.shapes.T @ matrix @ self.shapes)

    @property
    def inertia(self) -> Floats:
        """6×6."""
        return self.centred(self.setup.bodies.inertias[0].matrix(self.state.rotation))

    @property
    def displacement(self) -> tuple[float, Floats]:
        """Its volume and its centroid."""
        return self.setup.geometry.solids[0].below((self.state.position, self.state.rotation), 0.0)

    @property
    def stiffness(self) -> Floats:
        """Of the buoyancy. About the centre of mass, the weight adds none."""
        water, solid = still_water(self.setup.case), self.setup.geometry.solids[0]

        def load(move: Floats) -> Floats:
            turn, centre = rotation_matrix(move[3:]), self.centre + move[:3]
            pose = centre + turn @ (self.state.position - self.centre), turn @ self.state.rotation
            return water.gravity * water.load(water.lifts(solid, pose), centre)

        nudges = 1e-5 * np.repeat([solid.length, 1], 3)
        stiffness = np.transpose([load(-move) - load(move) for move in np.diag(nudges)]) / nudges
        return np.asarray(stiffness / 2 * (np.arange(6) > 1))

    @cached_property
    def facets(self) -> Floats:
        """As many as `MOST_PANELS` allows, and the smallest at the waterline."""
        own, nodes = self.setup.case.mesh.refine, None
        most = MOST_PANELS * own**2 / 2 ** len(self.setup.geometry.mirrors)
        for refine in _REFINES:
            with suppress(HelperError, ValueError):
                pose = self.state.position, self.state.rotation
                nodes = panels.wet_triangles(self.setup, pose, own * refine)
                if len(nodes) + 3 * panels.is_at_surface(nodes).sum() <= most:
                    break
        if nodes is None:
            raise RunError("the hull's panels cannot be made. `fefloat check` shows the fault.")
        while 4 * len(nodes) + 6 * panels.is_at_surface(nodes).sum() <= most:
            nodes = panels.quartered(nodes)
        for _ in range(2):
            if len(nodes) + 3 * (is_top := panels.is_at_surface(nodes)).sum() <= most:
                nodes = np.concatenate([nodes[~is_top], panels.quartered(nodes[is_top])])
        return panels.flattened(nodes, self.setup.geometry.mirrors)

    def body(self, has_lid: bool) -> Any:
        """For Capytaine."""
        mirrors, depth = self.setup.geometry.mirrors, site_of(self.setup.case).depth
        has_lid &= bool(panels.is_at_surface(self.facets).any())
        return panels.floating_body(self.facets, mirrors, depth, self.centre, has_lid)

    @property
    def members_mass(self) -> Floats:
        """The added mass of its Morison members, which have no panels."""
        return self.centred(members_added_mass(self.setup.strips, [self.state]))

    def members_force(self, omega: float, heading_deg: float) -> np.ndarray:
        """What a wave's acceleration and height do to those, per amplitude."""
        if not (strips := self.setup.strips.get(0)):
            return np.zeros(6, complex)
        site, places = site_of(self.setup.case), strips.places(self.state)
        (k,), along = (
            wavenumber(np.array([omega]), site.depth, site.gravity),
            direction(heading_deg, 2),
        )
        small, z = 1e-6 * strips.diameters.min(), np.minimum(places[:, 2], 0)
        rising, falling = np.exp(k * z), np.exp(-k * (z + 2 * site.depth))
        heights = small * np.exp(1j * k * places[:, :2] @ along)
        slopes = np.column_stack([1j * np.outer(rising + falling, along), rising - falling])
        waves = -site.gravity * k * heights[:, None] * slopes / (1 + np.exp(-2 * k * site.depth))
        real, imaginary = (
            strips.load(self.state, Water(0 * places, part(waves), part(heights))).force
            for part in (np.real, np.imag)
        )
        return np.asarray((real + 1j * imaginary) @ self.shapes / small)
