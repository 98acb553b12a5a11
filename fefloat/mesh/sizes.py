"""How large the cells are: small at the bodies and the surface, and growing away from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fefloat.case import Case
from fefloat.geometry.layout import Geometry, Pose
from fefloat.geometry.session import gmsh, set_options

GROWTH = {2: 0.25, 3: 0.35}
"""The gain in cell size per distance from a body."""
GROWTH_BELOW_SURFACE = 0.35
GROWTH_IN_ONE_FLUID = {2: 0.1, 3: 0.16}
"""Slower, since without a surface the flow around a body reaches far."""
FASTEST_GROWTH = 0.5
"""Far from the bodies, and in the air above all water, which weighs so little."""
GROWTH_ALONG_SURFACE = {2: 0.07, 3: 0.1}
"""Slower, so that the surface carries the waves that a body radiates."""
LEAST_BAND = {2: 0.75, 3: 1.0}
"""How far the surface's cells reach to each side of a still level, in cells."""
AT_CORNERS = 0.6
"""The size at a 2D body's sharp corners, which shed eddies, as a share of the body's."""
CORNER_GROWTH = 0.3
CELLS_PER_TURN = {2: 32, 3: 20}
"""On a curve, per 2π of its normal."""
CELLS_PER_TURN_IN_ONE_FLUID = {2: 54, 3: 20}
_SIMPLEX_VOLUME = {2: 0.433, 3: 0.2}
"""What gmsh gives at size 1."""


@dataclass(frozen=True)
class Sizes:
    """The size of the cells everywhere, before `refine` divides it."""

    geometry: Geometry
    bodies: list[float]
    largest: float
    surface: float | None
    band: tuple[float, float]
    """The heights between which the surface moves."""
    refine: float
    growth: float
    damping_zone: float
    """Its length. The surface's cells double across it, as the waves die."""

    @classmethod
    def of(cls, case: Case, geometry: Geometry) -> Self:
        """The sizes of a case whose defaults are filled in."""
        band = (float(geometry.low[-1]), float(geometry.high[-1]))
        if case.surface and not (case.surface.region or case.surface.distance):
            wave_height = (case.waves and case.waves.height) or 0.0
            swing = 0.6 * wave_height + abs(case.surface.amplitude or 0.0)
            cell = (case.mesh.surface_size or 0.0) / case.mesh.refine
            reach = max(swing + 0.5 * cell, LEAST_BAND[case.dim] * cell)
            band = (case.level - reach, case.level + reach)
        damped = case.waves and case.waves.absorber == "damping" and case.waves.zone_length
        assert case.mesh.max_size
        return cls(
            geometry,
            [body.cell_size or case.mesh.max_size for body in case.body],
            case.mesh.max_size,
            case.mesh.surface_size if case.surface else None,
            band,
            case.mesh.refine,
            (GROWTH if case.air else GROWTH_IN_ONE_FLUID)[case.dim],
            damped or 0.0,
        )

    @property
    def smallest(self) -> float:
        """The least size asked for, apart from tight curves and gaps."""
        return min(*self.bodies, self.surface or self.largest, self.largest) / self.refine

    def estimate_cells(self) -> float:
        """The number of cells, within a factor of about two."""
        dim, size = self.geometry.dim, self.geometry.size

        def layer(area: float, cell: float) -> float:
            return float(area / (self.growth * (dim - 1) * cell ** (dim - 1)))

        count = float(size.prod()) / self.largest**dim
        for solid, cell in zip(self.geometry.solids, self.bodies, strict=True):
            count += 2 * layer(solid.area, cell)
        if self.surface:
            plan, (low, high) = float(size[:-1].prod()), self.band
            count += plan * (high - low) / self.surface**dim + layer(plan, self.surface)
        share = 0.5 ** len(self.geometry.mirrors)
        return float(share * count * np.float64(self.refine) ** dim / _SIMPLEX_VOLUME[dim])

    def apply(self, skins: Sequence[list[int]], poses: Sequence[Pose], unit: float) -> None:
        """Set the size field of a model measured in `unit`s. `skins` are each body's entities."""
        dim, growth, gaps = self.geometry.dim, self.growth, self.geometry.gaps(poses)
        kind = "CurvesList" if dim == 2 else "SurfacesList"

        def length(metres: float) -> str:
            return f"({metres / unit:.9f})"

        def distance(number: int) -> str:
            samples = self.geometry.solids[number].extent.max() / self.bodies[number] * self.refine
            sampling = min(math.ceil(samples * (8 if dim == 2 else 4)), 2000 if dim == 2 else 150)
            return f"F{_field('Distance', **{kind: skins[number]}, Sampling=sampling)}"

        near = [distance(number) for number in range(len(skins))]
        cells = [length(size) for size in self.bodies]
        sizes = [length(self.largest)]
        for cell, away, solid in zip(cells, near, self.geometry.solids, strict=True):
            # A body's flow fades fast, so the growth has doubled two of its lengths away.
            rising = f"{growth} * (1 + {away} / {length(2 * solid.extent.max())})"
            sizes.append(f"{cell} + Min({rising}, {FASTEST_GROWTH}) * {away}")
        for cell, solid, pose in zip(cells, self.geometry.solids, poses, strict=True):
            for x, y, _ in solid.placed(*pose)[solid.corners]:
                away = f"Sqrt((x - {length(x)})^2 + (y - {length(y)})^2)"
                sizes.append(f"{cell} * {AT_CORNERS} + {CORNER_GROWTH} * {away}")
        if self.surface:
            slow = GROWTH_ALONG_SURFACE[dim]
            along = [f"{cell} + {slow} * {away}" for cell, away in zip(cells, near, strict=True)]
            low, high = map(length, self.band)
            up = "xyz"[dim - 1]
            below, above = f"({low} - {up})", f"({up} - {high})"
            outside = f"Max(0, Max({GROWTH_BELOW_SURFACE} * {below}, {FASTEST_GROWTH} * {above}))"
            surface = length(self.surface)
            if zone := self.damping_zone:
                surface += f" * Max(1, 2 + (x - {length(self.geometry.high[0])}) / {length(zone)})"
            sizes.append(f"{_least([surface, *along])} + {outside}")
            sizes[0] += f" + Min({sizes[0]}, Max(0, {FASTEST_GROWTH} * {above}))"
        for gap in gaps:
            if gap.width < 2 * self.bodies[gap.body]:
                other = near[gap.other] if isinstance(gap.other, int) else self._to(gap.other, unit)
                sizes.append(f"Max({length(0.6 * gap.width)}, 0.6 * ({near[gap.body]} + {other}))")
        fields = [_field("MathEval", F=f"{_least(sizes)} / {self.refine:.9f}")]

        # The small cells that curvature asks for spread into the fluid at the same growth.
        reach = max(self.bodies, default=0.0) / unit
        if skins:
            spread = {"DistMax": reach / growth, "SizeMax": 2 * reach / self.refine, "Power": 1}
            tight = _field("Extend", **{kind: [tag for skin in skins for tag in skin]}, **spread)
            fields.append(_within(tight, near, reach / growth))
        gmsh.model.mesh.field.setAsBackgroundMesh(_field("Min", FieldsList=fields))
        per_turn = CELLS_PER_TURN if self.surface else CELLS_PER_TURN_IN_ONE_FLUID
        finest = min([self.smallest, *(gap.width / self.refine for gap in gaps)])
        set_options(
            {
                "Mesh.MeshSizeFromPoints": 0,
                "Mesh.MeshSizeExtendFromBoundary": 0,
                "Mesh.MeshSizeFromCurvature": round(per_turn[dim] * self.refine),
                "Mesh.MeshSizeMin": round(finest / (4 * unit), 9),
                "Mesh.MeshSizeMax": 1e22,
                "Mesh.LcIntegrationPrecision": 1e-4,
            }
        )

    def _to(self, side: str, unit: float) -> str:
        """The distance to a side, as a formula."""
        geometry = self.geometry
        if radius := geometry.domain.radius:
            return f"{radius / unit:.9f} - Sqrt(x * x + y * y + z * z)"
        axis, high = divmod(geometry.domain.sides.index(side), 2)
        return (
            f"Abs({'xyz'[axis]} - ({(geometry.high if high else geometry.low)[axis] / unit:.9f}))"
        )


def _field(kind: str, **options: float | str | list[int]) -> int:
    fields = gmsh.model.mesh.field
    tag = int(fields.add(kind))
    for name, value in options.items():
        setters: dict[type, Any] = {str: fields.setString, list: fields.setNumbers}
        setters.get(type(value), fields.setNumber)(tag, name, value)
    return tag


def _within(field: int, distances: list[str], reach: float) -> int:
    """A field that counts only within `reach` of a body."""
    return _field("MathEval", F=f"F{field} + 1000 * Max(0, {_least(distances)} - {reach:.9f})")


def _least(formulas: list[str]) -> str:
    first, *rest = formulas
    return f"Min({first}, {_least(rest)})" if rest else f"({first})"
