"""The flow on its present mesh, and the making of a new mesh when the bodies have spoilt it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fefloat.arrays import Floats, as_vector
from fefloat.bodies.system import States
from fefloat.coupling.walls import body_placements, following_sides, wall_velocities
from fefloat.errors import RunError
from fefloat.fem.solvers import release_dropped
from fefloat.flow.energy import EnergyMeter
from fefloat.flow.fitted_instruments import instruments_of
from fefloat.flow.history import Moment, rewind, transfer
from fefloat.flow.paddles import paddle_placement
from fefloat.flow.solver import Flow, Placements
from fefloat.flow.start import start
from fefloat.flow.surfaces.surface import Water
from fefloat.geometry.meshdata import MeshData, body_patch
from fefloat.mesh.grid import Grid
from fefloat.mesh.making.generate import generate
from fefloat.parallel import Comm, largest, together
from fefloat.progress import phase
from fefloat.setup.preparation import Setup
from fefloat.simulation.clearance import check_gaps, geometry_at, poses_of

FITTED_QUALITY = 0.2
"""The least of a mesh that follows the surface, whose cells the waves stretch and squeeze."""
RETRIES, SLIVER = (1.0, 1.02, 0.98), 200
"""Shares of `mesh.refine` for a ship's mesh, and the aspect of a cell that asks for the next."""
UNCERTAINTY = 0.1
"""The surface's energy is uncertain by this share, and by its ripples."""
LINEARISED = 0.05
"""A linearised surface does not keep the stream's energy exactly. The account is uncertain by what
a layer on the hulls has of it, whose thickness is this share of their length."""


@dataclass(frozen=True)
class Frame:
    """What a past step leaves besides its fields."""

    time: float
    bodies: States
    placements: Placements
    water: Water

    @property
    def moment(self) -> Moment:
        """As the flow knows it."""
        return Moment(self.time, self.placements, wall_velocities(self.bodies), self.water)


class Tank:
    """A flow with its instruments. `data` is its mesh at `reference`, and is None off rank 0."""

    @phase("setting up the flow")
    def __init__(
        self, setup: Setup, comm: Comm, data: MeshData | None, reference: Placements
    ) -> None:
        release_dropped(comm)
        self.setup, self.data, self.reference = setup, data, reference
        self.flow = Flow(setup.flow, Grid(comm, data), reference, setup.bodies.free)
        self.instruments, self.meter = instruments_of(self.flow), EnergyMeter(self.flow)

    @classmethod
    def around(cls, setup: Setup, comm: Comm, placements: Placements) -> Self:
        """Mesh the tank around bodies at these placements, with the paddles at rest."""
        placements = dict(placements)
        for number, hull in enumerate(setup.flow.hulls):
            at = placements[name := body_patch(number)]
            placements[name] = replace(
                at, origin=at.origin - hull.sunk * np.eye(3)[setup.case.dim - 1]
            )
        with together(comm):
            poses = poses_of(setup, placements)
            data = (
                generate(geometry_at(setup, placements), setup.sizes, poses)
                if comm.rank == 0
                else None
            )
        at_rest = {side: paddle_placement(paddle) for side, paddle in setup.basin.paddles.items()}
        return cls(setup, comm, data, placements | at_rest)

    @classmethod
    @phase("setting up the flow")
    def at_start(cls, setup: Setup, comm: Comm) -> tuple[Self, Frame]:
        """The tank and its frame at t = 0."""
        states = setup.bodies.start
        placements = placements_of(setup, states)
        for side, paddle in setup.basin.paddles.items():
            placements[side] = paddle_placement(paddle, paddle.stroke(0), paddle.speed(0))
        if setup.sizes.is_linearised:
            return cls._under_way(setup, comm, placements)
        may_capture = setup.sizes.is_fitted and not setup.case.is_fitted
        try:
            tank = cls.around(setup, comm, placements)
            water = start(tank.flow, placements, wall_velocities(states))
            is_sound = not tank.breach() and tank.flow.motion.quality() >= FITTED_QUALITY
        except RunError:
            if not may_capture:
                raise
            is_sound = False
        if may_capture and not is_sound:
            return cls.at_start(setup.captured(), comm)
        return tank, Frame(0.0, states, placements, water)

    @classmethod
    def _under_way(cls, setup: Setup, comm: Comm, placements: Placements) -> tuple[Self, Frame]:
        """A captured surface is no stand-in here. So a mesh with a sliver is made again."""
        states, found, failure = setup.bodies.start, [], RunError()
        for share in RETRIES:
            sizes = replace(setup.sizes, refine=share * setup.sizes.refine)
            try:
                tank = cls.around(replace(setup, sizes=sizes), comm, placements)
                water = start(tank.flow, placements, wall_velocities(states))
            except RunError as error:
                failure = error
                continue
            flattest = largest(comm, tank.flow.grid.aspects())
            found.append((flattest, tank, Frame(0.0, states, placements, water)))
            if flattest < SLIVER:
                break
        if not found:
            raise RunError(f"no mesh around the ship holds: {failure} Try another mesh.refine.")
        return min(found, key=lambda each: each[0])[1:]

    @phase("remeshing")
    def remeshed(self, frames: Sequence[Frame]) -> tuple["Tank", list[Frame]]:
        """A new mesh around the newest frame, with the flow and its history carried over."""
        check_gaps(self.setup, frames[0].placements)
        rewind(self.flow, frames[0].moment)
        tank = Tank.around(self.setup, self.flow.grid.comm, self._levelled(frames[0].placements))
        surplus = tank._still_water(frames[0]) - self._still_water(frames[0])
        return tank, self._carried_to(tank, frames, surplus)

    @phase("capturing the surface")
    def handed_over(self, frames: Sequence[Frame]) -> tuple["Tank", list[Frame]]:
        """The same from a mesh that follows the surface to one that holds the air too."""
        check_gaps(self.setup, placements := frames[0].placements)
        tank = Tank.around(self.setup.captured(), self.flow.grid.comm, placements)
        rewind(self.flow, frames[0].moment)
        tank.flow.place(frames[0].time, placements)
        tank.flow.surface.adopt(self.flow.surface)
        surplus = tank.flow.surface.measure() - self.flow.surface.volume
        return tank, self._carried_to(tank, frames, surplus)

    def breach(self) -> str | None:
        """What the water is about to do that no mesh which ends at its surface can follow."""
        if not (top := self.flow.motion.top):
            return None
        if self.flow.surface.is_breaking():
            return "a wave is about to break"
        if largest(self.flow.grid.comm, top.heights) > self.setup.geometry.high[-1]:
            return "the water reaches the top of the tank"
        if (body := self.flow.surface.slammed_body()) is not None:
            return f"the water meets body {self.setup.bodies.names[body]!r} from below"
        for number, name in enumerate(self.setup.bodies.names):
            slide = top.slides.get(body_patch(number))
            if (slide and slide.meets_level_skin) or self._has_left_the_level(number):
                return f"a deck of body {name!r} goes under, or its bottom comes out"
        return None

    def _has_left_the_level(self, number: int) -> bool:
        """A linearised mesh goes on as if a hull that pierced the surface still did."""
        setup, hull = self.setup, self.flow.model.hulls[number].solid
        if not (setup.sizes.is_linearised and hull):
            return False
        start, up = setup.bodies.start[number], setup.geometry.dim - 1
        poses = (
            (start.position, start.rotation),
            poses_of(setup, {**self.flow.motion.placements})[number],
        )
        before, now = (
            origin[up] + hull.points @ axes[up] - setup.case.level for origin, axes in poses
        )
        return bool(before.min() < 0 < before.max() and not now.min() < 0 < now.max())

    @property
    def waterlines(self) -> dict[str, int]:
        """In a mesh that follows the surface: how many each hull has that has any."""
        top = self.flow.motion.top
        return {name: slide.rings for name, slide in top.slides.items()} if top else {}

    def _levelled(self, placements: Placements) -> Placements:
        """A mesh is made with a level top. That should cut each hull where the water now does."""
        top, model, up = self.flow.motion.top, self.flow.model, self.setup.geometry.dim - 1
        levelled, held = dict(placements), self.setup.geometry.held
        loose = [n for n, hull in enumerate(model.hulls) if hull.is_enclosed and not held[n]]
        for group in self.setup.geometry.groups() if top else ():
            names = [body_patch(n) for n in group if isinstance(n, int)]
            heights = [top.slides[name].height for name in names if top and name in top.slides]
            if heights and all(n in loose for n in group):
                rise = (model.level - np.mean(heights)) * np.eye(3)[up]
                levelled |= {
                    n: replace(at, origin=at.origin + rise)
                    for n, at in placements.items()
                    if n in names
                }
        return levelled

    def _carried_to(self, tank: "Tank", frames: Sequence[Frame], surplus: float) -> list[Frame]:
        """`surplus` is the water that the new mesh measures more."""
        frames = [replace(f, water=Water(*(x + surplus for x in f.water))) for f in frames]
        transfer(self.flow, tank.flow, [frame.moment for frame in frames])
        return frames

    def _still_water(self, frame: Frame) -> float:
        self.flow.place(frame.time, frame.placements)
        return self.flow.surface.still_volume()

    def probes(self, frame: Frame) -> dict[str, Floats | None]:
        """What each reads. Those on a body go with its wall as the mesh has it."""
        case, names = self.setup.case, self.setup.bodies.names
        fixed, riding = (
            [p for p in case.probe if bool(p.body) == rides] for rides in (False, True)
        )
        samples = self.instruments.samples([probe.position for probe in fixed])
        if riding:
            bodies = [names.index(str(probe.body)) for probe in riding]
            places = [
                frame.placements[body_patch(n)].origin
                + frame.bodies[n].rotation @ as_vector(p.position)
                for n, p in zip(bodies, riding, strict=True)
            ]
            samples += self.instruments.samples(np.array(places)[:, : case.dim], rides=True)
        found = {probe.name: sample for probe, sample in zip(fixed + riding, samples, strict=True)}
        return {probe.name: found[probe.name] for probe in case.probe}

    def energies(
        self, frame: Frame, meshed: States, lines: Floats | float, buoyancy: float
    ) -> tuple[dict[str, float], dict[str, float], float]:
        """What is held, the powers, and the current's own energy.

        The mesh is around the bodies as they were predicted.
        """
        fluid, system = self.meter(), self.setup.bodies
        kinetic, weight = system.energies(frame.bodies)
        beyond_mesh = sum(
            float(kept.load @ (kept.coordinates - predicted.coordinates))
            for kept, predicted in zip(frame.bodies, meshed, strict=True)
        )
        held = {
            "fluid_kinetic": fluid.kinetic,
            "surface": fluid.surface,
            "bodies_kinetic": kinetic,
            "bodies_potential": weight
            + buoyancy
            + self.flow.surface.buoyancy_energy()
            - beyond_mesh,
        }
        powers = {"paddles": fluid.paddles, "zones": fluid.zones, "sides": fluid.sides}
        return held, system.powers(frame.time, frame.bodies, lines) | powers, fluid.stream

    def least_energy(self, held: dict[str, float]) -> float:
        """What the account cannot tell from its own errors."""
        model, geometry = self.flow.model, self.setup.geometry
        area = sum(solid.area for solid in geometry.solids) or geometry.size[:-1].prod()
        ripples = model.fluid.density * model.gravity * self.flow.surface.ripple**2
        hulls = sum(solid.area * solid.length for solid in geometry.solids)
        under_way = model.fluid.density * model.basin.incident.site.speed**2 / 2 * hulls
        return float(
            1e-6 * sum(map(abs, held.values()))
            + ripples * area
            + LINEARISED * under_way * (model.scheme.surface == "linearised")
            + UNCERTAINTY * abs(held["surface"])
        )


def placements_of(setup: Setup, states: States) -> Placements:
    """The bodies as walls, and the sides that follow them."""
    bodies = body_placements(setup.geometry, states)
    return bodies | following_sides(setup.flow, bodies)
