"""All that meshing needs, as plain data that the helper process can take."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.hulls import Hull
from fefloat.geometry.meshdata import SURFACE
from fefloat.geometry.outlines import Outline
from fefloat.geometry.solid import Gap, Pose
from fefloat.mesh.sizes.rules import Sizes


class MeshingError(ValueError):
    """An attempt that failed. Its arguments are the reason, and the place in metres or None."""


@dataclass(frozen=True)
class Plane:
    """A flat side of the meshed part of the tank."""

    name: str
    axis: int
    at: float
    outward: int
    """The sign of its normal."""

    def distances(self, points: Floats) -> Floats:
        """Positive inside the tank."""
        return self.outward * (self.at - points[..., self.axis])


@dataclass(frozen=True)
class Plan[S: (Outline, Hull)]:
    """The meshed part of the tank, and the bodies in it."""

    low: Floats
    high: Floats
    planes: list[Plane]
    radius: float | None
    """Of a round tank."""
    open_top: bool
    mirrors: list[int]
    shapes: list[S]
    poses: list[Pose]
    gaps: list[Gap]
    level: float | None
    sizes: Sizes
    enclosed: list[int] = field(default_factory=list)
    """The bodies that have water all around them, if only in a sealed gap."""
    seals: dict[int, list[Floats]] = field(default_factory=dict)
    """By body: points in the tank's axes, whose convex hulls are meshed as a part of it."""

    @property
    def dim(self) -> int:
        """2 or 3."""
        return len(self.low)

    @property
    def unit(self) -> float:
        """The length that the libraries see as 1, so that their tolerances fit any scale."""
        lengths: list[float] = [shape.solid.length for shape in self.shapes]
        return float(f"{min([np.min(self.high - self.low), *lengths]):.10g}")

    @property
    def all_seals(self) -> list[Floats]:
        """Of all bodies."""
        return [seal[:, : self.dim] for each in self.seals.values() for seal in each]

    def under_water(self) -> Self:
        """With the still level as its top. A body just under that leaves a gap."""
        assert self.level is not None
        up, gaps = self.dim - 1, [gap for gap in self.gaps if gap.other != "top"]
        for body, (shape, pose) in enumerate(zip(self.shapes, self.poses, strict=True)):
            if shape and (depth := self.level - shape.solid.placed(*pose)[:, up].max()) > 0:
                gaps.append(Gap(body, SURFACE, depth))
        planes = [plane for plane in self.planes if plane.name != "top"]
        planes.append(Plane(SURFACE, up, self.level, 1))
        high = np.append(self.high[:-1], self.level)
        return replace(self, high=high, planes=planes, open_top=True, gaps=gaps)

    def only(self, bodies: list[int]) -> Self:
        """With some of the bodies, numbered anew."""
        new: dict[int | str, int] = {old: number for number, old in enumerate(bodies)}
        gaps = [
            replace(gap, body=new[gap.body], other=new.get(gap.other, gap.other))
            for gap in self.gaps
            if gap.body in new and (gap.other in new or isinstance(gap.other, str))
        ]
        sizes = replace(
            self.sizes,
            bodies=[self.sizes.bodies[body] for body in bodies],
            waterlines={new[n]: line for n, line in self.sizes.waterlines.items() if n in new},
            layers={new[n]: each for n, each in self.sizes.layers.items() if n in new},
            edges={new[n]: each for n, each in self.sizes.edges.items() if n in new},
        )
        shapes, poses = [self.shapes[n] for n in bodies], [self.poses[n] for n in bodies]
        kept = replace(self, shapes=shapes, poses=poses, gaps=gaps, sizes=sizes)
        enclosed = [new[n] for n in self.enclosed if n in new]
        return replace(kept, enclosed=enclosed, seals={new[n]: s for n, s in self.seals.items()})

    def on(self, floor: Any) -> Self:
        """With a floor as one more body, which is held."""
        shapes: list[Any] = [*self.shapes, floor]
        return replace(
            self,
            shapes=shapes,
            poses=[*self.poses, (np.zeros(3), np.eye(3))],
            gaps=[*self.gaps, Gap(len(self.shapes), "bottom", 0.0, is_closed=True)],
            sizes=replace(self.sizes, bodies=[*self.sizes.bodies, self.sizes.largest]),
        )

    def is_vented(self, top: float) -> bool:
        """Whether fluid that reaches up to this height meets the open air."""
        return self.open_top and top > self.high[-1] - 1e-5 * self.unit

    def touches(self, body: int) -> bool:
        """Whether the tank or another body covers some of a body."""
        return any(gap.is_closed and body in (gap.body, gap.other) for gap in self.gaps)
