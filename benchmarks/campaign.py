"""Seeded, random, ordinary cases, each judged by physics alone.

`python -m benchmarks.campaign` runs 300 in 2D and 30 in 3D. `--dim 2 7 12` runs just those seeds.
"""

import argparse
import multiprocessing
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import fefloat
from benchmarks.exact import Array
from fefloat.helper import cpu_seconds
from fefloat.setup.water import hydrostatics
from fefloat.simulation.energy import WARNING_GAIN

COUNTS = {2: 300, 3: 30}
DURATION = {2: 18.0, 3: 8.0}
"""In units of √(length / g). A body swings in about 3."""
CPU_LIMIT = {2: 300, 3: 1500}
"""A run that takes longer counts as hung."""
WATER, AIR = 1000.0, 1.2

type Random = np.random.Generator
type Shape = tuple[str, dict[str, Any], Array]
"""Its kind, its keys, and points that outline it. It is about one long."""


def _section(random: Random) -> Shape:
    height, a, b = random.uniform(0.15, 0.9), *random.uniform(0.15, 0.35, 2)
    cloud = random.uniform(-0.5, 0.5, (9, 2))
    outlines = {
        "box": [(0, 0), (1, 0), (1, 1), (0, 1)],
        "convex": cloud[ConvexHull(cloud).vertices] + 0.5,
        "wedge": [(random.uniform(0.2, 0.8), 0), (1, 0.5), (0, 0.5)],
        "diamond": [(0, 0.3), (0.5 - a, 0), (1, 0.3), (0.5 + b, 0.6)],
        "concave tee": [
            *[(0.5 - a / 2, 0), (0.5 + a / 2, 0), (0.5 + a / 2, 1 - b), (1, 1 - b)],
            *[(1, 1), (0, 1), (0, 1 - b), (0.5 - a / 2, 1 - b)],
        ],
        "concave twin": [
            *[(0, 0), (a, 0), (a, 1 - b), (1 - a, 1 - b)],
            *[(1 - a, 0), (1, 0), (1, 1), (0, 1)],
        ],
        "concave dart": [(0, 1), (0.5, 0), (1, 1), (0.5, 0.9 - a)],
        "ellipse": [(0, 0.5), (0.5, 0), (1, 0.5), (0.5, 1), (0.15, 0.15), (0.85, 0.85)],
    }
    kind = str(random.choice(list(outlines)))
    points = (np.array(outlines[kind], float) - 0.5) * (1, height)
    if kind == "ellipse":
        return kind, {"shape": "ellipse", "semi_axes": np.array([0.5, height / 2])}, points
    return kind, {"shape": "polygon", "points": points}, points


def _solid(random: Random) -> Shape:
    size = np.array([1, random.uniform(0.4, 1), random.uniform(0.25, 0.8)])
    corners = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * size
    kind = str(random.choice(["box", "ellipsoid", "cylinder", "prism"]))
    if kind == "box":
        return kind, {"shape": "box", "size": size}, corners
    if kind == "ellipsoid":
        return kind, {"shape": "ellipsoid", "semi_axes": size / 2}, corners
    if kind == "cylinder":
        keys = {"shape": "cylinder", "radius": np.array(0.5), "height": np.array(size[2])}
        return kind, keys, corners / (1, size[1], 1)
    name, _, outline = _section(random)
    outline = outline[ConvexHull(outline).vertices] if name == "ellipse" else outline
    ends = [np.insert(outline, 1, side * size[1] / 2, axis=1) for side in (-1, 1)]
    return f"{name} prism", {"prism": (outline, size[1])}, np.concatenate(ends)


def _prism_script(outline: Array, width: float) -> str:
    count = len(outline)
    lines = [f"Point({n}) = {{{x}, {-width / 2}, {z}}};" for n, (x, z) in enumerate(outline, 1)]
    lines += [f"Line({n}) = {{{n}, {n % count + 1}}};" for n in range(1, count + 1)]
    lines += [f"Curve Loop(1) = {{1:{count}}};", "Plane Surface(1) = {1};"]
    return "\n".join([*lines, f"Extrude {{0, {width}, 0}} {{ Surface{{1}}; }}", ""])


def _body(random: Random, dim: int, scale: float, x: float, folder: Path) -> tuple[dict, str]:
    kind, keys, points = _section(random) if dim == 2 else _solid(random)
    if "prism" in keys:
        (path := folder / f"prism{x:.0f}.geo").write_text(_prism_script(*keys["prism"]))
        keys = {"file": path, "scale": scale}
    else:
        keys = {k: v if k == "shape" else (scale * v).tolist() for k, v in keys.items()}
    ratio = random.uniform(0.02, 0.98)
    angles = random.uniform(-1, 1, 3) * random.choice([15, 60, 180])
    turn = Rotation.from_euler("xyz", angles * (dim == 3 or np.array([0, 0, 1])), degrees=True)
    heights = turn.apply(np.pad(points, ((0, 0), (0, 3 - dim))))[:, dim - 1]
    drop = random.uniform(-1, 1.5) * random.choice([0.05, 0.15, 0.4])
    rise = drop - heights.min() - ratio * np.ptp(heights)
    body = keys | {
        "density": ratio * WATER,
        "position": (scale * np.array([x, 0, rise])[[0, 2] if dim == 2 else ...]).tolist(),
        "rotation_deg": angles[2] if dim == 2 else angles.tolist(),
    }
    return body, f"{kind} of density {ratio:.2f}, heel {angles[2]:.0f}°, drop {drop:.2f}"


def random_case(seed: int, dim: int, folder: Path) -> tuple[fefloat.Case, str]:
    """A case on the defaults, and its story. Files that it needs go into `folder`."""
    random = np.random.default_rng([dim, seed])
    scale = 10 ** random.uniform(-1, 2)
    has_waves, is_viscous, has_spring, has_twin = random.random(4) < (0.3, 0.3, 0.25, 0.15)
    places, beat = [-1, 1] if has_twin else [0], (scale / 9.81) ** 0.5
    bodies, stories = zip(*(_body(random, dim, scale, x, folder) for x in places), strict=True)
    reach, depth = random.uniform(4, 7), random.uniform(1.5, 3)
    table: dict[str, Any] = {
        "fluid": {"density": WATER, "viscosity": 1e-3 * is_viscous},
        "air": {"density": AIR, "viscosity": 1.8e-5 * is_viscous},
        "surface": {"level": 0},
        "body": [body | {"name": f"body{n}"} for n, body in enumerate(bodies)],
        "time": {"end": DURATION[dim] * beat},
    }
    if has_waves:
        length = random.uniform(3, 6)
        period = beat * (2 * np.pi * length / np.tanh(2 * np.pi * depth / length)) ** 0.5
        table["waves"] = {
            "height": scale * length * random.uniform(0.005, 0.06),
            "period": period,
            "maker": str(random.choice(["piston", "flap", "relaxation"])),
        }
        table["time"]["end"] *= 1.5
        reach = 1.5 + 1.3 * length
    if has_spring:
        dof = str(random.choice(["x", "xyz"[dim - 1]]))
        stiffness = WATER * 9.81 * scale ** (dim - 1) * 10 ** random.uniform(-2, 0.5)
        table["restraint"] = [
            {"type": "spring", "body": "body0", "dof": dof, "stiffness": stiffness}
        ]
    width = 1.5 if has_waves else 3
    low, high = scale * np.array([[-reach, -width, -depth], [reach, width, 2]])
    table["domain"] = {"min": low[:: 4 - dim].tolist(), "max": high[:: 4 - dim].tolist()}
    extras = zip(("waves", "viscous", "spring"), (has_waves, is_viscous, has_spring), strict=True)
    story = "; ".join([*stories, f"{scale:.3g} m", *(name for name, has in extras if has)])
    return fefloat.Case.from_table(table), story


def _faults(states: list[fefloat.State]) -> Iterator[str]:
    """Energy and volume, however the run ended."""
    energy = states[-1].energy
    if energy.gain > WARNING_GAIN * energy.in_play:
        yield f"it gained {energy.gain / energy.in_play:.0%} of its energy"
    if (most := max(abs(state.health.volume_correction) for state in states)) > 1e-3:
        yield f"its water needed a correction of {most:.2g} in one step"


def _unrest(simulation: fefloat.Simulation, states: list[fefloat.State]) -> Iterator[str]:
    """In still water, a body has to end up swinging about where Archimedes puts it."""
    case, solids = simulation.case, simulation._stepper.tank.setup.geometry.solids
    up, late = case.dim - 1, [state for state in states if state.time > states[-1].time / 2]
    for body, solid in zip(case.body, solids, strict=True):
        statics, weight = hydrostatics(case, body, solid), WATER * solid.moments.volume
        poses = [(s.bodies[body.name].position, s.bodies[body.name].rotation) for s in late]
        lifts = np.array([statics.load(pose)[up] for pose in poses])
        for spring in case.restraint:
            if (spring.body, spring.dof) == (body.name, "xyz"[up]):
                lifts += [state.restraints[spring.name].force / case.gravity for state in late]
        mean = np.average(lifts, weights=[state.step_size for state in late])
        if abs(mean) > 0.03 * weight + np.ptp(lifts) / 2:
            yield f"{body.name} rests with {mean / weight:+.1%} of its volume too deep"


class Outcome(NamedTuple):
    """Of one case. It has passed if it has no `faults`."""

    story: str
    end: str
    gain: float
    cpu_seconds: float
    faults: list[str]


def outcome(seed: int, dim: int) -> Outcome:
    """Make, run and judge one case."""
    start, states, end, faults = cpu_seconds(), [], "finished", []
    with tempfile.TemporaryDirectory() as folder:
        case, story = random_case(seed, dim, Path(folder))
        try:
            simulation = fefloat.Simulation(case)
            can_rest = not case.waves and "concave" not in story  # Hollows hold air or water.
            for end_time in case.time.end * np.arange(1, 4):  # A heavy body may be slow to surface.
                while simulation.state.time < end_time:
                    states.append(simulation.step())
                    if cpu_seconds() - start > CPU_LIMIT[dim]:
                        raise fefloat.RunError(f"it hung at t = {states[-1].time:.3g} s")
                if not (faults := list(_unrest(simulation, states)) if can_rest else []):
                    break
        except (fefloat.CaseError, fefloat.RunError) as error:
            end = "contact" if "no model of contact" in str(error) else "failed"
            faults = [str(error)] * (end == "failed")
    faults += _faults(states) if states else []
    story, gain = f"{dim}D {seed}: {story}", 0.0
    for last in states[-1:]:
        story += f"; {last.cells} cells, {last.steps} steps, {last.remeshes} remeshes"
        story += {None: ", fitted", 0: ", captured"}.get(last.captured_from, ", handed over")
        gain = last.energy.gain / last.energy.in_play
    return Outcome(story, end, gain, cpu_seconds() - start, faults)


def main() -> int:
    """Print a line for each case, and a summary. Give 1 if any has a fault."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int)
    parser.add_argument("--dim", type=int, choices=COUNTS)
    parser.add_argument("--jobs", type=int, default=2)
    arguments, failed = parser.parse_args(), 0
    for dim in [arguments.dim] if arguments.dim else COUNTS:
        seeds, outcomes = arguments.seeds or range(COUNTS[dim]), []
        with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
            for each in pool.map(outcome, seeds, len(seeds) * [dim]):
                outcomes.append(each)
                verdict = "; ".join(f"FAULT: {fault}" for fault in each.faults) or each.end
                print(
                    f"{each.story}, {each.cpu_seconds:.0f} s, gain {each.gain:.1%}: {verdict}",
                    flush=True,
                )
        faulty = sum(bool(each.faults) for each in outcomes)
        ends = ", ".join(f"{n} {end}" for end, n in Counter(o.end for o in outcomes).items())
        kinds = Counter(each.story.rpartition(", ")[2] for each in outcomes)
        ends += "; " + ", ".join(f"{kinds[k]} {k}" for k in ("fitted", "handed over", "captured"))
        gains = [each.gain for each in outcomes]
        print(
            f"\n{dim}D: {ends}; {faulty} with faults. Energy gained: median "
            f"{np.median(gains):.1%}, most {max(gains):.1%}.\n"
        )
        failed += faulty
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
