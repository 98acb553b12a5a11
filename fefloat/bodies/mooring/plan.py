"""How a MoorDyn file is tied to a case: its axes, its water, and its fairleads on the bodies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fefloat.arrays import Floats
from fefloat.bodies.state import BodyState
from fefloat.case import Case
from fefloat.case.moordyn import MooringFile
from fefloat.case.moordyn.file import Fairlead
from fefloat.case.section import message
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose

FAR = 0.25
"""A fairlead is suspect from this share of its body's length away."""
_WATER = {"WtrDpth": "depth", "WtrDnsty": "density", "g": "gravity"}


@dataclass(frozen=True)
class Rest:
    """The lines at rest around the bodies at the start."""

    state: bytes = b""
    forces: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    tensions: dict[str, float] = field(default_factory=dict)
    places: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    """Of the fairleads."""


@dataclass(frozen=True)
class MooringPlan:
    """A checked MoorDyn file, and where its fairleads sit on the bodies."""

    file: MooringFile
    options: dict[str, float]
    """Those that fefloat sets."""
    bodies: list[int]
    offsets: Floats
    """In body axes."""
    axes: Floats
    """From the tank's axes to MoorDyn's, in which z is up."""
    origin: Floats
    """The file's origin, at the still water level."""
    lowered: float
    """MoorDyn has air above its z = 0. In a tank with no surface, all is put this much lower."""
    span: float
    warnings: list[str]
    rest: Rest = field(default_factory=Rest)

    @classmethod
    def of(cls, case: Case, geometry: Geometry, has_flow: bool) -> Self:
        """Read the case's file. What it leaves out of depth, density and gravity is the case's.

        `has_flow` says whether there are waves or a current for the lines to feel.
        """
        assert case.mooring
        file, frame = MooringFile(case.mooring.file), case.mooring.frame
        axes = np.eye(3) if case.dim == 3 else np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
        origin, bodies, offsets = case.level * axes[2], _holders(case, file), []
        for lead, body in zip(file.fairleads, bodies, strict=True):
            position, rotation = start_pose(case.body[body])
            if lead.on_body is not None and (lead.place is None or frame != "file"):
                offsets.append(lead.on_body @ axes)
            else:
                assert lead.place is not None
                lever = origin + lead.place @ axes - position
                offsets.append(lever if lead.on_body is None else lever @ rotation)

        ours = (float(case.level - geometry.low[-1]), case.fluid.density, case.gravity)
        options, warnings = _water(file, dict(zip(_WATER, ours, strict=True)))
        lowered = 0.0 if case.surface else max(float(geometry.high[-1]) - case.level, 0.0)
        if lowered and file.named.contents and any(map(file.has, ("SeafloorFile", "fileIC"))):
            raise CaseError(
                f"mooring.file = {file.path.name!r} has a SeafloorFile or a fileIC, and the tank "
                f"has no surface and reaches {lowered:g} m above z = 0. Put its top at 0."
            )
        options |= {"WtrDpth": options["WtrDpth"] + lowered, "disableOutTime": 1}
        if not file.has("dtM"):  # MoorDyn takes the lesser of the two, and 0.5 is its own number.
            options |= {"dtM": file.floor_step, "cfl": file.option("cfl") or 0.5}
        has_own_water = file.option("WaveKin") or file.option("Currents")
        if has_flow and not has_own_water:
            options["WaveKin"] = 1
            if file.has_rods and case.waves and case.waves.height:
                warnings.append(
                    f"the rods of {file.path.name} get no wave pressure on their ends and no "
                    "moving waterline, since MoorDyn takes neither from outside. For a buoy, use "
                    "a [[body]]."
                )
        elif has_flow:
            warnings.append(
                f"the lines feel the water that {file.path.name} describes, and not the case's. "
                "Remove its options WaveKin and Currents to use the case's."
            )
        span = case.mooring.span if case.dim == 2 else 1.0
        plan = cls(file, options, bodies, np.array(offsets), axes, origin, lowered, span, warnings)
        warnings += [*file.warnings, *plan._about_fairleads(case, geometry)]
        return plan

    @property
    def is_stirred(self) -> bool:
        """Whether MoorDyn takes the water's motion from the case."""
        return "WaveKin" in self.options

    def layout(self, states: Sequence[BodyState]) -> list[tuple[str, float, Floats]]:
        """Each line's type and length, and its anchors and fairleads in the tank's axes."""
        anchors = self.file.anchors(self.options["WtrDpth"] - self.lowered)
        places = {point: self.origin + at @ self.axes for point, at in anchors.items()}
        for lead, body, offset in self._leads:
            places[lead.point] = states[body].locate(offset)
        return [
            (kind, length, np.reshape([places[end] for end in ends if end in places], (-1, 3)))
            for kind, length, ends in self.file.lines
        ]

    def fairleads(self, states: Sequence[BodyState]) -> Floats:
        """Where they are for MoorDyn."""
        places = [states[body].locate(offset) for _, body, offset in self._leads]
        return np.asarray((places - self.origin) @ self.axes.T - (0, 0, self.lowered))

    def loads(self, states: Sequence[BodyState], forces: Floats) -> Floats:
        """What MoorDyn's forces on the fairleads do to the bodies, shaped (bodies, 6)."""
        loads = np.zeros((len(states), 6))
        for (_, body, offset), force in zip(self._leads, forces @ self.axes, strict=True):
            loads[body] += force @ states[body].jacobian(states[body].locate(offset)) / self.span
        return loads

    @property
    def _leads(self) -> Iterator[tuple[Fairlead, int, Floats]]:
        return zip(self.file.fairleads, self.bodies, self.offsets, strict=True)

    def _about_fairleads(self, case: Case, geometry: Geometry) -> list[str]:
        """The first of each kind."""
        assert case.mooring
        found: dict[str, str] = {}
        for lead, number, offset in self._leads:
            body, solid, dim = case.body[number], geometry.solids[number], case.dim
            position, rotation = start_pose(body)
            ours = position + rotation @ offset
            theirs = ours if lead.place is None else self.origin + lead.place @ self.axes
            point = f"point {lead.point} of {self.file.path.name} starts at {_place(ours[:dim])}"
            is_open = lead.on_body is not None and not case.mooring.frame
            if is_open and np.linalg.norm(ours - theirs) > 1e-3 * solid.length:
                found.setdefault(
                    "frame",
                    f"{point}, in the axes of body {body.name!r}. The file's own pose of its body "
                    f'puts it at {_place(theirs[:dim])}. Set mooring.frame = "file" for that, or '
                    '"body" to keep it.',
                )
            nearest = np.clip(offset, solid.points.min(axis=0), solid.points.max(axis=0))
            if (away := np.linalg.norm((offset - nearest)[:dim])) > FAR * solid.length:
                found.setdefault(
                    "far",
                    f"{point}, {away:.3g} m from body {body.name!r}, which holds it. Check the "
                    "body's position, mooring.bodies and mooring.frame.",
                )
        return list(found.values())


def _holders(case: Case, file: MooringFile) -> list[int]:
    """The body of each fairlead."""
    assert case.mooring
    names = [body.name for body in case.body]
    holders = list(case.mooring.bodies or names)
    if len(holders) not in (1, file.holders):
        reason = f"needs one name, or one for each of {file.holders} coupled bodies and points"
        raise CaseError(message("mooring.bodies", case.mooring.bodies, reason))
    return [names.index(holders[lead.holder % len(holders)]) for lead in file.fairleads]


def _water(file: MooringFile, ours: dict[str, float]) -> tuple[dict[str, float], list[str]]:
    """The options that describe the water, and warnings where the file's are not the case's."""
    options, warnings = dict(ours), []
    for name, value in ours.items():
        if (theirs := file.option(name)) is not None:
            options[name] = theirs
            if abs(theirs - value) > 1e-3 * value:
                warnings.append(
                    f"{file.path.name} has a {_WATER[name]} of {theirs:g} and the case has "
                    f"{value:g}. The lines use the file's. Remove its option {name} to use the "
                    "case's."
                )
    return options, warnings


def _place(point: Floats) -> str:
    return f"[{', '.join(f'{round(x, 6) + 0:.4g}' for x in point)}]"
