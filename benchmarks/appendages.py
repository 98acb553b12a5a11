"""Seeded hulls with bulbs, rudders, plates and braces, free in waves for six periods.

`python -m benchmarks.appendages` runs 30 of them on three meshes. `--refine 0.7 3 8` picks some.
None may blow up, or take a step under a fifth of its median.
"""

import argparse
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

import fefloat
from benchmarks import surfaces
from benchmarks.surfaces import Random
from fefloat.geometry.skin import Skin
from fefloat.helper import cpu_seconds

COUNT, PERIODS, LEAST_STEP = 30, 6, 0.2
REFINES = (0.5, 0.7, 1.0)


def _along_x(skin: Skin, at: tuple[float, ...]) -> Skin:
    return Skin(skin.points[:, [2, 0, 1]] + at, skin.triangles)


def _ship(random: Random) -> tuple[list[Skin], float]:
    """With a bulb whose tail is pointed, a rudder, and perhaps a keel. Then its draft."""
    beam, depth, fullness = random.uniform([0.14, 0.08, 0.25], [0.25, 0.12, 0.7])
    hull = surfaces.ship(40, 10, beam, depth, fullness, transom=random.uniform(0.3, 1))
    turn = np.linspace(0, np.pi, 13)
    girth = random.uniform(0.12, 0.2) * depth * np.sin(turn) * (turn / np.pi) ** 0.5
    bulb = surfaces.turned(list(zip(girth.round(12), -0.07 * np.cos(turn), strict=True)), 16)
    chord, thickness = random.uniform(0.02, 0.05), 10 ** random.uniform(-3, -2.3)
    parts = [hull, _along_x(bulb, (0.97, 0, 0.27 * depth))]
    parts.append(surfaces.brick((chord, thickness, 0.6 * depth), (0.04, 0, 0.35 * depth)))
    if random.random() < 0.5:
        parts.append(surfaces.brick((0.25, thickness, 0.3 * depth), (0.45, 0, -0.05 * depth)))
    return parts, random.uniform(0.55, 0.7) * depth


def _spar(random: Random) -> tuple[list[Skin], float]:
    """With a round or a square heave plate."""
    radius, sides = random.uniform(0.08, 0.16), int(random.choice([12, 24, 48]))
    reach, thickness = radius * random.uniform(1.5, 3), 10 ** random.uniform(-2.5, -1.5)
    plate = surfaces.column(reach, 0, thickness, sides)
    if random.random() < 0.4:
        plate = surfaces.brick((2 * reach, 2 * reach, thickness), (0, 0, thickness / 2))
    return [surfaces.column(radius, thickness / 2, 1, sides), plate], random.uniform(0.6, 0.8)


def _platform(random: Random) -> tuple[list[Skin], float]:
    """Four columns on plates, with pontoons along it and braces across it."""
    radius, height = random.uniform([0.07, 0.04], [0.1, 0.08])
    sides, thickness = int(random.choice([12, 24, 48])), 10 ** random.uniform(-2.3, -1.5)
    reach, width = radius * random.uniform([1.3, 1], [1.8, 2])
    parts = [surfaces.brick((0.7, width, height), (0, y, height / 2)) for y in (-0.3, 0.3)]
    for centre in product((-0.35, 0.35), (-0.3, 0.3)):
        parts.append(surfaces.column(radius, 0, 0.45, sides, centre))
        parts.append(surfaces.column(reach, -thickness, 0, sides, centre))
    brace = surfaces.column(0.25 * radius, -0.3, 0.3, 12)
    for x in (-0.35, 0.35):
        parts.append(Skin(brace.points[:, [1, 2, 0]] + (x, 0, 0.12), brace.triangles))
    return parts, random.uniform(0.22, 0.3)


def random_case(seed: int, refine: float, folder: Path) -> tuple[fefloat.Case, str]:
    """In head waves, from model scale to full scale. Every fifth is in an ideal fluid."""
    random, kind = np.random.default_rng(seed), (_ship, _spar, _platform)[seed % 3]
    parts, draft = kind(random)
    size, whole = 10 ** random.uniform(0, 2), surfaces.union(parts)
    skin = Skin(size * (whole.points - [whole.points[:, 0].mean(), 0, draft]), whole.triangles)
    wet = Skin.of(skin.manifold().trim_by_plane((0, 0, -1), 0))
    volumes = np.linalg.det(wet.facets)
    centre = volumes @ wet.facets.sum(axis=1) / (4 * volumes.sum()) * [1, 0, 1]
    length = size * random.uniform(1.2, 3)
    waves = {"height": min(length / 40, 0.6 * size * draft)}
    waves["period"] = (2 * np.pi * length / 9.81) ** 0.5
    body = {"file": surfaces.save(skin, folder / "hull.stl"), "mass": 1025 * wet.volume}
    body["center_of_mass"] = centre - [0, 0, 0.1 * size * draft]
    case = fefloat.Case(
        sea={"depth": 2 * size, "symmetry": ["y"]},
        fluid={"viscosity": 1e-3 * bool(seed % 5)},
        waves=waves,
        body=[body],
        time={"end": PERIODS * waves["period"]},
        mesh={"refine": refine},
    )
    return case, f"{kind.__name__[1:]} of {size:.3g} m{', ideal' * (not seed % 5)}"


def outcome(seed: int, refine: float) -> tuple[str, str]:
    """What was run, and its fault if it has one."""
    start, states, fault = cpu_seconds(), [], ""
    with tempfile.TemporaryDirectory() as folder:
        case, story = random_case(seed, refine, Path(folder))
        try:
            states.extend(fefloat.Simulation(case))
        except (fefloat.CaseError, fefloat.RunError) as error:
            fault = str(error)
    steps = np.array([state.step_size for state in states])
    if len(steps := steps[15:-2]):  # The first ones grow, and the last ones land on the end.
        last, least = states[-1], steps.min() / np.median(steps)
        story += f"; {last.cells} cells, {last.steps} steps, the least {least:.2f} of the median"
        fault = fault or "; ".join(
            ["its step fell"] * int(least < LEAST_STEP) + last.energy.warnings()
        )
        story += (
            ", fitted"
            if last.captured_from is None
            else f", captured from {last.captured_from:.3g} s"
        )
        story += f", held cells in {sum(bool(state.health.held_cells) for state in states)}"
    return f"{seed} at refine {refine:g}: {story}, {cpu_seconds() - start:.0f} s", fault


def main() -> int:
    """Print a line for each run. Give 1 if any has a fault."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(COUNT))
    parser.add_argument("--refine", type=float, action="append")
    parser.add_argument("--jobs", type=int, default=2)
    arguments, faults = parser.parse_args(), 0
    refines, seeds = zip(*product(arguments.refine or REFINES, arguments.seeds), strict=True)
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for story, fault in pool.map(outcome, seeds, refines):
            print(story, f"FAULT: {fault}" * bool(fault), flush=True)
            faults += bool(fault)
    print(f"\n{faults} of {len(seeds)} runs have a fault.")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
