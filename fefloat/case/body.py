"""The tables that describe rigid bodies and the joints between them."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from fefloat.case.section import (
    AnyCase,
    File,
    Function,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Sizes,
    Vector,
    refuse,
)

SHAPE_KEYS = {
    "disc": ("radius",),
    "sphere": ("radius",),
    "ellipse": ("semi_axes",),
    "ellipsoid": ("semi_axes",),
    "box": ("size",),
    "polygon": ("points",),
    "cylinder": ("radius", "height"),
}
SHAPE_DIMS = {"disc": 2, "ellipse": 2, "polygon": 2, "sphere": 3, "ellipsoid": 3, "cylinder": 3}
DOFS_BY_DIM = {2: ("x", "y", "rz"), 3: ("x", "y", "z", "rx", "ry", "rz")}

Dof = Annotated[Literal["x", "y", "z", "rx", "ry", "rz"], AnyCase]
Triple = Annotated[tuple[Number, ...], Field(min_length=3, max_length=3)]
Pair = Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)]


def _depth(value: Any) -> str:
    if not isinstance(value, list | tuple):
        return "<number>"
    return "<table>" if value and isinstance(value[0], list | tuple) else "<list>"


Axial = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Triple, Tag("<list>")],
    Discriminator(lambda value: "<number>" if _depth(value) == "<number>" else "<list>"),
]
Inertia = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[Triple, Tag("<list>")]
    | Annotated[tuple[Triple, Triple, Triple], Tag("<table>")],
    Discriminator(_depth),
]


class Motion(Section):
    """One prescribed degree of freedom: `speed t + amplitude sin(2π t / period + phase)`.

    The displacement counts from the start, so the value at t = 0 is subtracted.
    """

    speed: Number = 0.0
    """m/s or rad/s."""
    amplitude: Number = 0.0
    """m or rad."""
    period: Positive | None = None
    """s."""
    phase_deg: Number = 0.0
    """With 90, the body starts from rest."""
    function: Function | None = None
    """From Python: a further displacement, as a function of time."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.amplitude:
            self.need(("period",), (), "an oscillation")
        return self


class Member(Section):
    """A cylinder that is united with a 3D body, or with its other members."""

    ends: Annotated[tuple[Triple, ...], Field(min_length=2, max_length=2)]
    """Two points, in body axes. An end that touches another part is lengthened into it."""
    diameter: Positive
    """m."""
    morison: bool = False
    """It is not meshed, and takes [Morison's load](method/friction.md#morison-members)."""
    cd: NonNegative | None = None
    """Its drag coefficient. The default is 1."""
    ca: NonNegative | None = None
    """Its added-mass coefficient. The default is 1."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.morison:
            self.need((), ("cd", "ca"), "a member without morison = true")
        if math.dist(*self.ends) < 1e-6 * self.diameter:
            refuse("ends", self.ends, "are one point. Give the two ends of its axis")
        return self


class Body(Section):
    """A rigid body. In 2D, its mass and inertia are per metre of span."""

    name: Name = "body"
    """Names its results."""
    shape: (
        Annotated[
            Literal["disc", "sphere", "ellipse", "ellipsoid", "box", "polygon", "cylinder"], AnyCase
        ]
        | None
    ) = None
    """Centred on the body's origin. A cylinder stands along z."""
    radius: Positive | None = None
    """Of a disc, a sphere or a cylinder."""
    height: Positive | None = None
    """Of a cylinder."""
    semi_axes: Sizes | None = None
    """Of an ellipse or an ellipsoid."""
    size: Sizes | None = None
    """Of a box."""
    points: Annotated[tuple[Pair, ...], Field(min_length=3)] | None = None
    """The corners of a polygon, in either order."""
    file: File | None = None
    """A [geometry file](geometry.md#formats) instead of a shape."""
    scale: Positive = 1.0
    """Metres per unit of the file. STEP and IGES files may [bring their own](geometry.md#units)."""
    freeboard: NonNegative | None = None
    """For a file that ends at the waterline: its open edge is raised by this much, and closed.
    The default is half the draft, and at most a quarter of the length, with a warning."""
    member: tuple[Member, ...] = ()
    position: Vector | None = None
    """Where the shape's origin starts. Motion, torque and added mass refer to this point.
    The default is the origin."""
    rotation_deg: Axial | None = None
    """A number in 2D. In 3D, turns about the fixed x, then y, then z axis."""
    equilibrium: Annotated[bool | Literal["loaded"], AnyCase] = False
    """With `true`, start at the hydrostatic equilibrium nearest to `position` and `rotation_deg`.
    A loaded start also balances joints, restraints, moorings and rotors, but no current. Those
    still refer to the pose as it is drawn."""
    offset: dict[Dof, Number] = {}
    """Per degree of freedom, in m or rad: a displacement at the start, as for a decay. Springs
    and moorings refer to the pose without it."""
    density: NonNegative | None = None
    """The mass per volume of the whole shape, kg/m³."""
    mass: NonNegative | None = None
    """Instead of `density`. Zero is allowed."""
    center_of_mass: Vector | None = None
    """In body axes. The default is the shape's centroid."""
    inertia: Inertia | None = None
    """About the centre of mass, in body axes: a number, 3 numbers or a 3×3 table. The default
    is that of the mass spread evenly."""
    velocity: Vector | None = None
    """At the start."""
    angular_velocity: Axial | None = None
    """At the start, rad/s about the fixed axes."""
    free: tuple[Dof, ...] | None = None
    """Some of `x y rz` in 2D and of `x y z rx ry rz` in 3D. The default is all that the symmetry
    planes allow, or none if the body has a `motion`. `[]` holds the body. One that only
    moves along a side of a tank may reach through that side."""
    motion: dict[Dof, Motion] = {}
    """Prescribed motion, per degree of freedom."""
    wall: Annotated[Literal["slip", "no-slip"], AnyCase] | None = None
    """The default is slip in an inviscid fluid and no-slip in a viscous one."""
    boundary_layer: Annotated[Literal["mixed", "resolved", "law"], AnyCase] | None = None
    """Of a no-slip wall: in thin cells, by a wall function, or mixed, with thin cells where the
    flow separates. `check` gives the default and its [reason](method/friction.md#walls)."""
    roughness: NonNegative = 0.0
    """The size of the sand grains that would be as rough, m. It implies the wall function."""
    cell_size: Positive | None = None
    """At this body, in place of `mesh.body_size`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        dimensions = ("radius", "height", "semi_axes", "size", "points")
        if self.shape:
            self.need(SHAPE_KEYS[self.shape], (*dimensions, "file"), f"shape {self.shape!r}")
        else:
            self.need((), dimensions, "a body without a shape")
        if self.scale != 1 and not self.file:
            refuse("scale", self.scale, "applies to a geometry file only. Remove it")
        if not self.file:
            self.need((), ("freeboard",), "a body without a geometry file")
        if self.density is not None:
            self.need((), ("mass", "inertia"), "a body with a density")
        elif self.mass is None and (self.free or (self.free is None and not self.motion)):
            refuse("mass", None, "is missing. Give a mass or a density; zero is allowed")
        if self.free and len(set(self.free)) < len(self.free):
            refuse("free", self.free, "names a direction twice")
        if both := set(self.motion) & set(self.free or ()):
            refuse("free", self.free, f"includes {both.pop()}, which is prescribed. Remove one")
        if isinstance(self.inertia, tuple):
            _check_inertia(self.inertia)
        return self


def _check_inertia(inertia: tuple[Any, ...]) -> None:
    import numpy as np

    table = np.array(inertia) if isinstance(inertia[0], tuple) else np.diag(inertia)
    if not np.allclose(table, table.T, rtol=0, atol=1e-6 * abs(table).max()):
        refuse("inertia", inertia, "must be symmetric")
    least, middle, most = np.linalg.eigvalsh(table)
    if least < -1e-12 * abs(most) or most > 1.001 * (least + middle):
        reason = "is impossible: no principal moment may be negative or exceed the sum of the rest"
        refuse("inertia", inertia, reason)


class Joint(Section):
    """A hinge or a slider between two bodies, or between a body and the ground."""

    name: Name = "joint"
    """For restraints to refer to."""
    type: Annotated[Literal["hinge", "slider"], AnyCase]
    """A hinge turns about `axis`, and a slider moves along it."""
    body: Name
    """The body whose turn or travel the joint measures."""
    to: Name | None = None
    """The other body. The default is the ground."""
    position: Vector | None = None
    """Where a hinge is at the start, in the tank's axes."""
    axis: Vector | None = None
    """At the start, in the tank's axes. A 2D hinge needs none."""
    seal: NonNegative | None = None
    """A gap below this between its bodies, or to the ground, is closed. The default is a tenth of
    the thinner moving body's 3 × volume / area. With 0, it is closed only if they touch."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.need(("position",) if self.type == "hinge" else ("axis",), (), f"a {self.type}")
        if self.axis and not any(self.axis):
            refuse("axis", self.axis, "has no direction")
        if self.to == self.body:
            refuse("to", self.to, "joins a body to itself. Leave it out to join the ground")
        return self
