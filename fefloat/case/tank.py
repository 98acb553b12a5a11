"""The tables that describe the tank, the fluids in it and its instruments."""

import re
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from fefloat.case.section import (
    AnyCase,
    File,
    Function,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Vector,
    refuse,
    suggest,
)

BOX_SIDES = {
    2: (("left", "right"), ("bottom", "top")),
    3: (("left", "right"), ("front", "back"), ("bottom", "top")),
}
"""The low and the high side of a box along each axis."""


class Inlet(Section):
    """A side through which the fluid moves at a given velocity."""

    velocity: Vector
    """m/s. For a parabolic profile, the peak."""
    profile: Annotated[Literal["uniform", "parabolic"], AnyCase] = "uniform"
    """A parabolic profile falls to zero at the edges of the side."""
    ramp: NonNegative = 0.0
    """Seconds over which the inflow rises from rest."""


Boundary = Annotated[
    Annotated[Literal["slip", "no-slip", "open"], AnyCase, Tag("<word>")]
    | Annotated[Inlet, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict | Inlet) else "<word>"),
]


class Domain(Section):
    """The tank."""

    shape: Annotated[Literal["box", "disc", "sphere"], AnyCase] | None = None
    """A disc or a sphere lies about the origin. With `min` and `max` the default is a box."""
    min: Vector | None = None
    """The lowest corner of a box. Two numbers make the case 2D, and three make it 3D."""
    max: Vector | None = None
    """The highest corner of a box."""
    radius: Positive | None = None
    """Of a disc or a sphere."""
    file: File | None = None
    """A gmsh `.msh` file of the whole fluid. Its physical groups name the sides and the bodies."""
    boundaries: dict[str, Boundary] = {}
    """Per side: `"slip"`, `"no-slip"`, `"open"` or an inlet table. Walls are slip in an inviscid
    fluid and no-slip in a viscous one. With air, the top is open."""
    floor: tuple[Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)], ...] = ()
    """Of a box: rows of x and height, in the tank's axes, for a bar, a slope or a beach. It is
    straight between them and level beyond them, and has the bottom's kind of wall."""
    boundary_layer: Annotated[Literal["resolved", "law"], AnyCase] | None = None
    """Of the no-slip sides, as for a body. They get no thin cells."""
    roughness: NonNegative = 0.0
    """Of those sides, as for a body."""
    symmetry: tuple[Annotated[Literal["x", "y"], AnyCase], ...] = ()
    """Mirror planes through the middle of the tank, named by their normal."""

    @field_validator("boundaries")
    @classmethod
    def _any_case(cls, boundaries: dict[str, Any]) -> dict[str, Any]:
        return {side.lower(): boundary for side, boundary in boundaries.items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        keys = ("shape", "min", "max", "radius")
        if self.file:
            self.need((), keys, "a domain from a mesh file")
        elif self.shape in ("disc", "sphere"):
            self.need(("radius",), keys[1:], f"a {self.shape}")
        else:
            self.need(("min", "max"), keys[1:], "a box")
        if self.min and self.max:
            if len(self.min) != len(self.max):
                refuse("max", self.max, f"must have {len(self.min)} numbers, like domain.min")
            if any(low >= high for low, high in zip(self.min, self.max, strict=True)):
                refuse("max", self.max, f"must exceed domain.min = {list(self.min)} on each axis")
        for side, boundary in self.boundaries.items():
            if side not in self.sides:
                refuse(f"boundaries.{side}", boundary, f"is no side. {suggest(side, self.sides)}")
        if self.symmetry and self.file:
            refuse("symmetry", self.symmetry, "does not apply to a mesh file. Remove it")
        for plane, pair in (("x", ("left", "right")), ("y", ("front", "back"))):
            if plane in self.symmetry and len({self.boundaries.get(side) for side in pair}) > 1:
                refuse(
                    "symmetry", self.symmetry, f"needs the same boundary at {' and '.join(pair)}"
                )
        if "y" in self.symmetry and self.dim == 2:
            refuse("symmetry", self.symmetry, 'cannot mirror up and down. In 2D use ["x"]')
        if self.floor:
            self._check_floor()
        return self

    def _check_floor(self) -> None:
        if not (self.min and self.max) or "x" in self.symmetry:
            refuse("floor", self.floor, 'needs a box with no symmetry in "x". Remove one')
        if self.boundaries.get("bottom", "slip") not in ("slip", "no-slip"):
            refuse("floor", self.floor, "needs a wall at domain.boundaries.bottom")
        if any(left[0] > right[0] for left, right in pairwise(self.floor)):
            refuse("floor", self.floor, "must have rising x. Put x first, and sort the rows by it")
        for _, height in self.floor:
            if not self.min[-1] <= height < self.max[-1]:
                span = f"from {self.min[-1]:g} up to below {self.max[-1]:g} m"
                refuse("floor", self.floor, f"has a height of {height:g} m. The tank's go {span}")

    @property
    def dim(self) -> int:
        """2 or 3."""
        if self.file:
            return max(2, *(dim for dim, _ in self._groups))
        return len(self.min) if self.min else {"disc": 2, "sphere": 3}[str(self.shape)]

    @property
    def sides(self) -> list[str]:
        """The names of the boundary's parts. In a mesh file, they include the bodies."""
        if self.file:
            return [name.lower() for dim, name in self._groups if dim == self.dim - 1]
        return [side for pair in BOX_SIDES[self.dim] for side in pair] if self.min else ["rim"]

    @cached_property
    def _groups(self) -> list[tuple[int, str]]:
        assert self.file
        with self.file.open("rb") as stream:
            head = stream.read(1 << 16).partition(b"$EndPhysicalNames")[0].decode(errors="replace")
        groups = re.findall(r'^(\d) +\d+ +"(.*)"', head, re.MULTILINE)
        if not groups:
            reason = "has no named physical groups. Name the fluid, its sides and the bodies"
            refuse("file", self.file, reason)
        return [(int(dim), name) for dim, name in groups]


class Fluid(Section):
    """The water, or the air above it."""

    density: Positive
    """kg/m³."""
    viscosity: NonNegative = 0.0
    """Dynamic, Pa s."""


class Region(Section):
    """A part of the tank that starts as water or as air: a column, a drop or a bubble."""

    phase: Annotated[Literal["water", "air"], AnyCase] = "water"
    """What fills it. Later regions cover earlier ones."""
    min: Vector | None = None
    """The lowest corner of a box."""
    max: Vector | None = None
    """The highest corner of a box."""
    center: Vector | None = None
    """The centre of a disc or a sphere."""
    radius: Positive | None = None
    """Its radius."""

    @property
    def bounds(self) -> tuple[tuple[float, ...], ...]:
        """The lowest and the highest corner of the box around it."""
        if self.min and self.max:
            return self.min, self.max
        radius = self.radius or 0.0
        return tuple(tuple(x + way for x in self.center or ()) for way in (-radius, radius))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        keys = ("min", "max", "center", "radius")
        if self.center or self.radius:
            self.need(keys[2:], keys, "a round region")
        else:
            self.need(keys[:2], keys, "a box region")
        if any(low >= high for low, high in zip(self.min or (), self.max or (), strict=False)):
            refuse("max", self.max, "must exceed min on each axis")
        return self


class Surface(Section):
    """Where the water starts, and its surface tension."""

    level: Number | None = None
    """The still water level. Without it the tank starts as air, apart from the regions."""
    amplitude: Number | None = None
    """Of a standing wave at the start, with a crest at the left wall."""
    wavelength: Positive | None = None
    """Of that wave."""
    region: tuple[Region, ...] = ()
    """Columns, drops and bubbles."""
    distance: Function | None = None
    """From Python: the signed distance to the surface, positive in water, as a function of
    points with shape (dim, n). It replaces the level at the start."""
    tension: NonNegative = 0.0
    """N/m."""
    model: Annotated[Literal["fitted", "captured", "linearised"], AnyCase] | None = None
    """`fitted`: the mesh holds only the water and follows its surface. `captured`: the surface
    runs through a mesh of water and air, and may break. By default a run is fitted where it can
    be, and goes on captured when it must. `linearised` is the default with `sea.speed`: the mesh
    goes with the ship, and the flow outside its boundary layer is a potential one."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.amplitude is not None or self.wavelength:
            self.need(("level", "amplitude", "wavelength"), (), "a standing wave")
        watered = self.distance or any(region.phase == "water" for region in self.region)
        if self.level is None and not watered:
            refuse("level", None, "is missing. Give the still water level, or a region of water")
        return self


class Gauge(Section):
    """A wave gauge: the height of the highest water on a vertical line, above the still level."""

    name: Name
    """Its column in `gauges.csv`."""
    position: Annotated[tuple[Number, ...], Field(min_length=1, max_length=2)]
    """`[x]` in 2D and `[x, y]` in 3D."""


class Probe(Section):
    """A point at which pressure and velocity are recorded."""

    name: Name
    """The start of its columns in `probes.csv`."""
    position: Vector
    """Where it is: in the tank's axes, or in those of its body."""
    body: Name | None = None
    """It rides on this body. On the hull it gives the hull's pressure. With a surface, it also
    gives the height of the water above it."""


class Mooring(Section):
    """Mooring lines, simulated by MoorDyn."""

    file: File
    """A MoorDyn input file, of version 1 or 2. Its z = 0 is the still water level, and a 2D case
    is its x–z plane."""
    frame: Annotated[Literal["body", "file"], AnyCase] | None = None
    """Where the points on a `Coupled` body start: in the axes of the case's `body`, or where that
    body's pose in the `file` puts them. The default is `body`, with a warning if they differ."""
    bodies: tuple[Name, ...] | None = None
    """The body that holds each coupled body and then each coupled point of the file. Needed
    when the case has several bodies."""
    span: Positive = 1.0
    """In 2D, the metres of span that share the lines' pull."""
