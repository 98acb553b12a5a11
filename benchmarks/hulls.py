"""Seeded random hulls with random defects. `python -m benchmarks.hulls SEED...` tries some.

Each has to give the volume of its sound twin, displace that in the mesh, and take ten steps.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import fefloat
from benchmarks import surfaces
from benchmarks.surfaces import Random
from fefloat.geometry.curved import displacement, quadrature
from fefloat.geometry.meshdata import body_patch
from fefloat.geometry.skin import Skin
from fefloat.helper import cpu_seconds

ENDINGS = (".stl", ".STL", ".stl.gz", ".obj", ".ply", ".vtk", ".vtp", ".msh", ".gdf", ".mar")
FLAWS: dict[str, Callable[[Skin, Random], Skin]] = {
    "holes": surfaces.with_holes,
    "slivers": surfaces.with_slivers,
    "cracks": surfaces.with_cracks,
    "pairs": surfaces.with_pairs,
    "flipped": surfaces.flipped,
    "unwelded": surfaces.unwelded,
}
SEAMS = {"strip": surfaces.with_strip, "laps": surfaces.with_laps}
FIRST_WITH_SEAMS = 1000
"""From this seed on, hulls also have strips, lapped faces, and braces that stop short."""


@dataclass(frozen=True)
class Sample:
    """A surface of about unit size, with the volume that its author meant."""

    skin: Skin
    volume: float
    story: tuple[str, ...]
    freeboard: float | None = None
    is_upright: bool = False
    """Whether it is open in a way that only its own axes explain."""

    def but(self, what: str, skin: Skin, **changes: float) -> "Sample":
        """With a defect."""
        return replace(self, skin=skin, story=(*self.story, what), **changes)


def _ship(random: Random) -> Sample:
    stations = int(10 ** random.uniform(1, 2.3))
    sheer = random.choice([0, random.uniform(0.05, 0.3)])
    skin = surfaces.ship(
        stations,
        max(3, int(stations * random.uniform(0.1, 0.4))),
        beam=random.uniform(0.1, 0.3),
        depth=(depth := random.uniform(0.06, 0.15)),
        fullness=random.uniform(0.25, 1),
        transom=random.choice([0.02, random.uniform(0.3, 1)]),
        sheer=sheer,
    )
    sample = Sample(skin, skin.volume, ("ship",))
    match random.choice(["closed", "no deck", "waterline", "half", "half, no deck", "bulkhead"]):
        case "no deck" if not sheer:
            return sample.but("no deck", surfaces.without_deck(skin), is_upright=True)
        case "waterline":
            return _to_waterline(sample, 0.6 * depth)
        case "half":
            return sample.but("half", surfaces.clipped(skin, 1, 0, 1), is_upright=True)
        case "half, no deck":
            half = surfaces.clipped(skin, 1, 0, -1)
            half = half.only(~(half.normals[:, 2] > 0.7))
            return sample.but("half, no deck", half, is_upright=True)
        case "bulkhead":
            return sample.but("bulkhead", surfaces.with_bulkhead(skin, random.uniform(0.2, 0.7)))
    return sample


def _platform(random: Random) -> Sample:
    """Columns on plates, joined by pontoons and perhaps by braces."""
    count, sides = random.integers(3, 5), int(random.choice([6, 8, 12, 20, 36, 64]))
    radius, draft, top = random.uniform([0.05, 0.15, 0.08], [0.1, 0.3, 0.15])
    plate, thickness = radius * random.uniform(1.3, 2.2), 10 ** random.uniform(-2.5, -1.3)
    width, height = radius * random.uniform([0.6, 0.5], [1.3, 1])
    sunk, has_braces = random.choice([0, thickness / 2]), random.random() < 0.3
    arm = [
        surfaces.column(radius, -draft - sunk, top, sides, (0.4, 0)),
        surfaces.column(plate, -draft - thickness, -draft, sides, (0.4, 0)),
        surfaces.brick(
            (0.4, width, height), (0.2, 0, height / 2 - draft + random.choice([0, 0.02]))
        ),
    ]
    if has_braces:
        brace = surfaces.column(0.25 * radius, 0, 0.4, max(sides // 2, 6))
        arm.append(Skin(brace.points[:, [2, 0, 1]] + [0, 0, top / 2], brace.triangles))
    turns = Rotation.from_euler("z", 2 * np.pi * np.arange(count)[:, None] / count).as_matrix()
    parts = [Skin(part.points @ turn.T, part.triangles) for turn in turns for part in arm]
    if has_braces:
        parts.append(surfaces.column(0.7 * radius, 0.03 - draft, top, sides))
    return _of_parts("platform", parts, random)


def _spar(random: Random) -> Sample:
    """A column with heave plates."""
    sides, radius = int(random.choice([8, 16, 24, 48, 100])), random.uniform(0.04, 0.15)
    parts = [surfaces.column(radius, -0.8, 0.2, sides)]
    for level in (-0.8, -0.5)[: random.integers(1, 3)]:
        reach, thickness = radius * random.uniform(1.5, 3.5), 10 ** random.uniform(-2.7, -1.5)
        square = surfaces.brick((2 * reach, 2 * reach, thickness), (0, 0, level - thickness / 2))
        round_ = surfaces.column(reach, level - thickness, level, sides)
        parts.append(square if random.random() < 0.4 else round_)
    return _of_parts("spar", parts, random)


def slotted(random: Random) -> Sample:
    """Two columns of many narrow faces, and a brace that leaves a slot at one."""
    sides, (radius, width) = (
        int(random.choice([24, 48, 96])),
        random.uniform([0.06, 0.015], [0.12, 0.06]),
    )
    heights = np.linspace(-0.25, 0.12, random.integers(2, 13))
    profile = [(0, heights[0]), *((radius, height) for height in heights), (0, heights[-1])]
    end = 0.4 - radius - 10 ** random.uniform(-4, -2.7)
    parts = [surfaces.turned(profile, sides, (x, 0)) for x in (-0.4, 0.4)]
    parts.append(surfaces.brick((end + 0.4, width, width), ((end - 0.4) / 2, 0, -0.18)))
    return Sample(Skin.joined(parts), surfaces.union(parts).volume, ("semi", "slot"))


def _of_parts(name: str, parts: list[Skin], random: Random) -> Sample:
    whole = surfaces.union(parts)
    sample = Sample(whole, whole.volume, (name,))
    match random.choice(["united", "parts", "parts", "waterline"]):
        case "parts":
            return sample.but("parts", Skin.joined(parts))
        case "waterline":
            return _to_waterline(sample, 0.0)
    return sample


def _to_waterline(sample: Sample, level: float) -> Sample:
    solid, freeboard = sample.skin.manifold(), 0.05
    volume = (
        solid.trim_by_plane((0, 0, -1), -level).volume() + freeboard * solid.slice(level).area()
    )
    wetted = surfaces.clipped(sample.skin, 2, level, -1)
    wetted = Skin(wetted.points - [0, 0, level], wetted.triangles)
    return sample.but("waterline", wetted, volume=volume, freeboard=freeboard, is_upright=True)


def random_case(seed: int, folder: Path) -> tuple[fefloat.Case, float, str]:
    """A case whose hull file goes into `folder`, the hull's volume, and what it is."""
    random = np.random.default_rng(seed)
    has_seams = seed >= FIRST_WITH_SEAMS
    sample = random.choice([_ship, _ship, _platform, _spar] + [slotted] * has_seams)(random)
    for name, flaw in SEAMS.items() if has_seams else ():
        if random.random() < 0.6:
            sample = sample.but(name, flaw(sample.skin, random))
    for name, flaw in FLAWS.items():
        if random.random() < 0.3:
            sample = sample.but(name, flaw(sample.skin, random))
    size, ending = 10 ** random.uniform(-1, np.log10(300)), str(random.choice(ENDINGS))
    points = size * sample.skin.points
    if not sample.is_upright and (ending in (".gdf", ".mar") or random.random() < 0.5):
        points = Rotation.random(rng=random).apply(points + size * random.uniform(-1, 1, 3))
    path = surfaces.save(
        Skin(points, sample.skin.triangles), folder / f"hull{ending}", random.random() < 0.5
    )
    angles = random.uniform(-1, 1, 3) * ([25, 25, 180] if sample.is_upright else [180, 90, 180])
    turned = Rotation.from_euler("xyz", angles, degrees=True).apply(points)
    body = fefloat.Body(
        file=path,
        freeboard=sample.freeboard and size * sample.freeboard,
        density=random.uniform(200, 800),
        rotation_deg=angles,
        position=-(turned.min(axis=0) + turned.max(axis=0)) / 2,
    )
    case = fefloat.Case(
        domain=fefloat.Domain(min=size * np.array([-2, -2, -1.5]), max=size * np.array([2, 2, 1])),
        fluid=fefloat.Fluid(density=1000),
        air=fefloat.Fluid(density=1.2),
        surface=fefloat.Surface(level=0),
        body=(body,),
        time=fefloat.Time(end=1000),
    )
    story = (
        f"{', '.join(sample.story)}; {len(sample.skin.triangles)} triangles; {size:.3g} m; {ending}"
    )
    return case, sample.volume * size**3, story


def trial(case: fefloat.Case, volume: float) -> tuple[float, float]:
    """Take ten steps. Give the errors of the volume and of the mesh's buoyancy."""
    simulation = fefloat.Simulation(case)
    tank, (body,) = simulation._stepper.tank, simulation.state.bodies.values()
    (solid,), data = tank.setup.geometry.solids, tank.data
    meshed = displacement(*quadrature(data.points[data.hull(body_patch(0))], 3), 3, 0.0)[0]
    displaced = solid.below((body.position, body.rotation), 0.0)[0]
    for _ in range(10):
        simulation.step()
    return solid.moments.volume / volume - 1, meshed / displaced - 1


class Outcome(NamedTuple):
    """Of one hull. It has passed if it has no `fault`."""

    story: str
    cpu_seconds: float
    fault: str


def outcome(seed: int, folder: Path) -> Outcome:
    """Make and try one hull."""
    case, volume, story = random_case(seed, folder)
    start = cpu_seconds()
    try:
        errors = trial(case, volume)
        fault = f"its volume is off by {errors[0]:.2%}, and its mesh by {errors[1]:.2%}"
        fault *= bool(abs(np.array(errors)).max() > 0.002)
    except (fefloat.CaseError, fefloat.RunError) as error:
        fault = str(error)
    return Outcome(f"{seed}: {story}", cpu_seconds() - start, fault)


if __name__ == "__main__":
    for number in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            print(*outcome(int(number), Path(scratch)), sep="\t", flush=True)
