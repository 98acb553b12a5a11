"""The whole case, and the checks that span its tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fefloat.case.body import DOFS_BY_DIM, SHAPE_DIMS, Body, Joint
from fefloat.case.restraint import Restraint
from fefloat.case.sea import Sea, SeaBox, dimension_at_sea, with_sea_defaults
from fefloat.case.section import AnyCase, Count, Function, NonNegative, Section, refuse, suggest
from fefloat.case.settings import Coupling, Limits, Mesh, Output, Solver, Time
from fefloat.case.tank import Domain, Fluid, Gauge, Inlet, Mooring, Probe, Surface
from fefloat.case.water import check_sea, check_wave_tank
from fefloat.case.waves import Waves
from fefloat.case.wind import Rotor, Wind

FORMAT = 1

_VECTORS = {
    *("position", "size", "semi_axes", "center_of_mass", "velocity"),
    *("min", "max", "center", "anchor", "point", "axis", "direction"),
}
_BROKEN_BY_MIRROR = {"x": {"x", "ry", "rz"}, "y": {"y", "rx", "rz"}}


class Case(Section):
    """Everything that defines a run. SI units and radians, except in keys that end in `_deg`."""

    format: Count = FORMAT
    """The version of the case format."""
    gravity: NonNegative = 9.81
    """m/s², down y in 2D and down z in 3D."""
    initial_velocity: Function | None = None
    """From Python: the fluid's velocity at the start, as a function of points with shape
    (dim, n). The default is rest."""
    turbulence: Annotated[Literal["spalart-allmaras", "none"], AnyCase] | None = None
    """The closure of a viscous fluid. By default it is on if a body or an inlet has a Reynolds
    number above 2000."""
    sea: Sea | None = None
    domain: Domain = Field(default_factory=SeaBox.model_construct)
    fluid: Fluid
    air: Fluid | None = None
    surface: Surface | None = None
    body: tuple[Body, ...] = ()
    joint: tuple[Joint, ...] = ()
    restraint: tuple[Restraint, ...] = ()
    rotor: tuple[Rotor, ...] = ()
    wind: Wind | None = None
    mooring: Mooring | None = None
    waves: Waves | None = None
    gauge: tuple[Gauge, ...] = ()
    probe: tuple[Probe, ...] = ()
    time: Time = Time.model_construct()
    mesh: Mesh = Mesh.model_construct()
    coupling: Coupling = Coupling.model_construct()
    solver: Solver = Solver.model_construct()
    output: Output = Output.model_construct()
    limits: Limits = Limits.model_construct()

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self.domain.dim

    @property
    def viscous(self) -> bool:
        """Whether either fluid has a viscosity."""
        return any(fluid.viscosity for fluid in (self.fluid, self.air) if fluid)

    @property
    def is_turbulent(self) -> bool:
        """Whether a closure is on."""
        return self.turbulence not in (None, "none")

    @property
    def has_fine_wakes(self) -> bool:
        """Whether cells and steps are made for the bodies' eddies.

        In 3D with a surface, that would cost too much.
        """
        return self.is_turbulent and bool(self.body) and (self.dim == 2 or not self.surface)

    @property
    def has_inlet(self) -> bool:
        """Whether any side of the tank is one."""
        return any(isinstance(side, Inlet) for side in self.domain.boundaries.values())

    @property
    def lids(self) -> list[str]:
        """The sides of a box that are given a velocity along themselves."""
        domain = self.domain
        return [
            side
            for number, side in enumerate(() if domain.file or domain.radius else domain.sides)
            if isinstance(kind := domain.boundaries.get(side), Inlet)
            and not kind.velocity[number // 2]
        ]

    @property
    def has_tank_layer(self) -> bool:
        """Whether any of the tank's sides has a boundary layer."""
        return bool(self.lids) or "no-slip" in self.domain.boundaries.values()

    @property
    def ideal(self) -> bool:
        """Whether there is one fluid, without viscosity."""
        return not (self.surface or self.viscous)

    @property
    def is_fitted(self) -> bool:
        """Whether the case says that its mesh ends at the surface."""
        return bool(self.surface and self.surface.model in ("fitted", "linearised"))

    @property
    def is_linearised(self) -> bool:
        """Whether it says that the surface is linearised, around a ship under way."""
        return bool(self.surface and self.surface.model == "linearised")

    @property
    def speed(self) -> float:
        """That of a ship under way."""
        return self.sea.speed if self.sea else 0.0

    @property
    def level(self) -> float:
        """The still water level, or zero if there is none."""
        return (self.surface and self.surface.level) or 0.0

    @property
    def dofs(self) -> tuple[str, ...]:
        """The degrees of freedom that the dimension and the symmetry planes allow."""
        broken = {dof for plane in self.domain.symmetry for dof in _BROKEN_BY_MIRROR[plane]}
        return tuple(dof for dof in DOFS_BY_DIM[self.dim] if dof not in broken)

    def free_dofs(self, body: Body) -> tuple[str, ...]:
        """The degrees of freedom in which `body` answers to its loads."""
        default = () if body.motion else self.dofs
        return tuple(
            dof for dof in self.dofs if dof in (default if body.free is None else body.free)
        )

    def is_held(self, body: Body) -> bool:
        """Whether `body` never moves, so that it may touch the tank."""
        return not (self.free_dofs(body) or body.motion)

    def sides_along(self, body: Body) -> list[str]:
        """The flat sides of a tank that `body` keeps its distance from, however it moves."""
        domain, moves = self.domain, {*self.free_dofs(body), *body.motion}
        if self.sea or domain.file or domain.radius or not moves <= set("xyz"):
            return []
        sides = [side for n, side in enumerate(domain.sides) if "xyz"[n // 2] not in moves]
        return [side for side in sides if not (side == "bottom" and domain.floor)]

    @classmethod
    def _completed(cls, table: dict[str, Any]) -> dict[str, Any]:
        domain = table.get("domain")
        if table.get("sea") is None:
            if domain is None or isinstance(domain, SeaBox):
                refuse("domain", None, "is missing. Add it to the case, or [sea] with a depth")
            return table
        if not isinstance(table.pop("domain", None), SeaBox | None):
            refuse("domain", domain, "does not go with [sea], which sizes the water. Remove one")
        return with_sea_defaults(table)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        case = self
        if sea := self.sea:
            dim = dimension_at_sea(sea, self.body, self.waves, self.gauge, self.probe)
            case = self.model_copy(update={"domain": sea.box(dim)})
        case._check()
        return case

    def _check(self) -> None:
        if self.format > FORMAT:
            refuse("format", self.format, f"is newer than {FORMAT}. Upgrade fefloat")
        for key, value, section in entries(self):
            self._check_entry(key, value, section)
        self._check_phases()
        self._check_water()
        self._check_boundaries()
        self._check_friction()
        self._check_names()
        self._check_rotors()
        for body in self.body:
            self._check_body(body)

    def _check_entry(self, key: str, value: Any, section: Section) -> None:
        name, dim = key.rpartition(".")[2], self.dim
        length = dim - isinstance(section, Gauge | Sea)
        if name in _VECTORS and value is not None and len(value) != length:
            refuse(key, value, f"must have {length} number{'s' * (length > 1)} in this {dim}D case")
        axial = name in ("rotation_deg", "angular_velocity") or (name == "inertia" and dim == 2)
        if axial and value is not None and isinstance(value, tuple) != (dim == 3):
            refuse(key, value, f"must be {'3 numbers' if dim == 3 else 'one number'} in {dim}D")
        if isinstance(value, Path):
            megabytes = value.stat().st_size / 1e6
            if megabytes > self.limits.file_megabytes:
                refuse(key, value, f"has {megabytes:.3g} MB. Raise limits.file_megabytes to use it")

    def _check_phases(self) -> None:
        if self.surface and not self.air:
            refuse("air", None, "is missing: a surface needs it. Add [air] with density = 1.0")
        if not self.surface and (self.air or self.waves or self.gauge):
            reason = "is missing: air, waves and gauges need it. Add [surface] with level = 0.0"
            refuse("surface", None, reason)
        if self.air and self.air.density > self.fluid.density:
            reason = f"exceeds fluid.density = {self.fluid.density}. Swap the two"
            refuse("air.density", self.air.density, reason)

    def _check_water(self) -> None:
        level = self.surface.level if self.surface else None
        if self.is_linearised and not self.speed:
            refuse("surface.model", "linearised", "is for a ship under way. Set sea.speed")
        if self.speed and (not self.body or "x" in self.domain.symmetry):
            refuse("sea.speed", self.speed, 'needs a body, and no symmetry in "x"')
        if self.waves and self.waves.delay and (not self.sea or self.waves.ramp == 0):
            refuse("waves.delay", self.waves.delay, "needs a [sea] and a ramp above 0. Remove it")
        if self.sea:
            check_sea(self.sea, self.waves, self.dim, level, self.gravity)
        elif self.waves:
            check_wave_tank(self.waves, self.domain, level, self.gravity)
        if self.waves and (place := self.waves.record_position) and len(place) != self.dim - 1:
            reason = f"must be {'[x, y]' if self.dim == 3 else '[x]'}"
            refuse("waves.record_position", place, reason)

    def _check_boundaries(self) -> None:
        walls = {f"domain.boundaries.{side}": kind for side, kind in self.domain.boundaries.items()}
        walls |= {f"body.{body.name}.wall": body.wall for body in self.body if body.wall}
        for key, kind in walls.items():
            if kind == "no-slip" and not self.viscous:
                refuse(key, kind, 'needs a viscosity. Set fluid.viscosity, or use "slip"')
            ends = ("domain.boundaries.left", "domain.boundaries.right")
            if self.waves and key in ends and (kind == "open" or isinstance(kind, Inlet)):
                refuse(key, kind, "must be a wall: the waves are made and absorbed at the ends")
        for body in self.body:
            key, in_mesh = f"body.{body.name}", self.domain.file is not None
            if not (in_mesh or body.shape or body.file or body.member):
                refuse(f"{key}.shape", None, "is missing. Give a shape, a geometry file or members")
            if in_mesh and (body.shape or body.file or body.member or body.equilibrium):
                refuse(
                    key, body, "lies where the mesh file has it. Give no shape, file or equilibrium"
                )
            if in_mesh and body.name.lower() not in self.domain.sides:
                remedy = suggest(body.name.lower(), self.domain.sides)
                refuse(f"{key}.name", body.name, f"is no physical group of the mesh. {remedy}")

    def _check_friction(self) -> None:
        remedy = "needs a viscosity. Set fluid.viscosity, or remove it"
        if self.is_turbulent and not self.fluid.viscosity:
            refuse("turbulence", self.turbulence, remedy)
        tables: dict[str, Body | Domain] = {f"body.{body.name}": body for body in self.body}
        for key, table in (tables | {"domain": self.domain}).items():
            needs = {
                "boundary_layer": table.boundary_layer in ("law", "mixed"),
                "roughness": table.roughness,
            }
            for name in (name for name in needs if getattr(table, name)):
                value = getattr(table, name)
                if not (self.fluid.viscosity if needs[name] else self.viscous):
                    refuse(f"{key}.{name}", value, remedy)
                if isinstance(table, Body) and table.wall == "slip":
                    refuse(f"{key}.{name}", value, "does not apply to a slip wall. Remove one")
            if table.roughness and table.boundary_layer == "resolved":
                refuse(
                    f"{key}.roughness", table.roughness, 'needs boundary_layer = "mixed" or "law"'
                )

    def _check_names(self) -> None:
        for table in ("body", "joint", "restraint", "gauge", "probe"):
            names = [row.name.casefold() for row in getattr(self, table) if row.name]
            for name in names:
                if names.count(name) > 1 or (table, name) == ("gauge", "t"):
                    refuse(f"{table}.name", name, f"is taken. Give each {table} a name of its own")
        bodies = [body.name for body in self.body]
        known = {"body": bodies, "to": bodies, "joint": [joint.name for joint in self.joint]}
        for key, value, section in entries(self):
            name = key.rpartition(".")[2]
            refers = isinstance(section, Joint | Restraint | Probe | Rotor) and name in known
            if refers and value is not None and value not in known[name]:
                refuse(key, value, f"is unknown. {suggest(value, known[name])}")
            if name == "dof" and value is not None and value not in self.dofs:
                refuse(key, value, f"does not move in this case. {suggest('', self.dofs)}")
        for number, restraint in enumerate(self.restraint):
            if not (restraint.body or restraint.joint or len(bodies) == 1):
                refuse(f"restraint.{number}.body", None, f"is missing. {suggest('', bodies)}")
        for joint in self.joint:
            if self.dim == 3 and not joint.axis:
                refuse(f"joint.{joint.name}.axis", None, "is missing: a 3D hinge needs it")
            if self.dim == 2 and joint.axis and joint.type == "hinge":
                refuse(f"joint.{joint.name}.axis", joint.axis, "does not apply to a 2D hinge")
        if self.mooring and not self.mooring.bodies and len(bodies) != 1:
            refuse("mooring.bodies", None, f"is missing. {suggest('', bodies)}")
        for name in (self.mooring and self.mooring.bodies) or ():
            if name not in bodies:
                refuse("mooring.bodies", name, f"is unknown. {suggest(name, bodies)}")

    def _check_rotors(self) -> None:
        if self.rotor and not self.wind:
            refuse("wind", None, "is missing: a rotor needs it. Add [wind] with a speed")
        if self.wind and not self.rotor:
            refuse("wind", self.wind, "acts only on rotors. Add a [[rotor]], or remove it")
        if self.wind and self.dim == 2 and self.wind.heading_deg % 180:
            refuse("wind.heading_deg", self.wind.heading_deg, "must be 0 or 180 in 2D")
        names = [(r.name or f"{r.type}{n}").casefold() for n, r in enumerate(self.restraint)]
        for number, rotor in enumerate(self.rotor):
            if not (rotor.body or len(self.body) == 1):
                bodies = [body.name for body in self.body]
                refuse(f"rotor.{number}.body", None, f"is missing. {suggest('', bodies)}")
            if (name := (rotor.name or f"rotor{number}").casefold()) in names:
                refuse(f"rotor.{number}.name", name, "is taken. Give it a name of its own")
            names.append(name)

    def _check_body(self, body: Body) -> None:
        key = f"body.{body.name}"
        if SHAPE_DIMS.get(str(body.shape), self.dim) != self.dim:
            others = [shape for shape, dim in SHAPE_DIMS.items() if dim == self.dim]
            reason = f"does not fit this {self.dim}D case. {suggest('', ['box', *others])}"
            refuse(f"{key}.shape", body.shape, reason)
        if self.dim == 2 and (body.member or body.freeboard is not None):
            name = "member" if body.member else "freeboard"
            refuse(f"{key}.{name}", body.freeboard, "applies to 3D bodies only. Use a polygon")
        for held, offset in body.offset.items():
            if held not in (*self.free_dofs(body), *body.motion):
                refuse(f"{key}.offset.{held}", offset, "moves a held direction. Free it")
        for name, dofs in (("free", body.free or ()), ("motion", tuple(body.motion))):
            if not set(dofs) <= set(self.dofs):
                reason = f"does not fit the dimension and symmetry. {suggest('', self.dofs)}"
                refuse(f"{key}.{name}", dofs, reason)
        spin = body.angular_velocity
        speeds = dict(zip(("x", "y", "z"), body.velocity or (), strict=False))
        spins = spin if isinstance(spin, tuple) else (0.0, 0.0, spin or 0.0)
        for dof, speed in (speeds | dict(zip(("rx", "ry", "rz"), spins, strict=True))).items():
            if speed and dof not in self.free_dofs(body):
                name = "velocity" if dof in speeds else "angular_velocity"
                reason = f"moves {dof}, which is not free. Free it, or set motion.{dof}.speed"
                refuse(f"{key}.{name}", getattr(body, name), reason)
        if body.equilibrium and not (self.surface and self.surface.level is not None):
            refuse(f"{key}.equilibrium", True, "needs a surface.level to float at")


def entries(section: Section, prefix: str = "") -> Iterator[tuple[str, Any, Section]]:
    """Every value in a table and in the tables inside it, with its dotted key and its table."""
    for name, value in section:
        key = prefix + name
        if isinstance(value, Section):
            yield from entries(value, f"{key}.")
        elif isinstance(value, dict):
            for label, item in value.items():
                if isinstance(item, Section):
                    yield from entries(item, f"{key}.{label}.")
                else:
                    yield f"{key}.{label}", item, section
        elif isinstance(value, tuple) and value and isinstance(value[0], Section):
            for number, item in enumerate(value):
                yield from entries(item, f"{key}.{getattr(item, 'name', None) or number}.")
        else:
            yield key, value, section
