"""Wave energy converters whose parts touch: RM3, and a flap on its base."""

import logging
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

import fefloat
from benchmarks.exact import Array
from benchmarks.validation.tools import (
    REFINE,
    Check,
    Record,
    above,
    below,
    figure,
    near,
    simulate,
    validation,
)
from fefloat.helper import cpu_seconds
from fefloat.setup.preparation import Setup

WATER, G = 1000.0, 9.81
FRESH = {"density": WATER, "viscosity": 1e-3}
RM3_PROFILE = [(0, -29), (15, -29), (15, -28.9), (3, -28.9), (3, -3), (5, -3), (10, -2), (10, 0)]
"""Radii and heights of the wet outline of both bodies."""


def _divided(profile: Any, panel: float) -> Array:
    """With panels that shrink toward each corner."""
    points = [profile[:1]]
    for start, end in pairwise(np.array(profile, float)):
        count = max(2, round(np.linalg.norm(end - start) / panel))
        shares = (1 - np.cos(np.linspace(0, np.pi, count + 1)[1:, None])) / 2
        points.append(start + shares * (end - start))
    return np.concatenate(points)


def _motions(body: Any, period: float, depth: float, matrices: Array) -> Array:
    """Per wave amplitude, by Capytaine. `matrices` are the mass, the damping and the stiffness."""
    import capytaine
    from capytaine.bem.airy_waves import froude_krylov_force

    logging.getLogger("capytaine").setLevel(logging.ERROR)
    solver, omega = capytaine.BEMSolver(method="direct"), 2 * np.pi / period
    keys = {"body": body, "period": period, "water_depth": depth, "rho": WATER, "g": G}
    problems = [capytaine.RadiationProblem(radiating_dof=dof, **keys) for dof in body.dofs]
    problems.append(capytaine.DiffractionProblem(**keys))
    *reactions, waves = ([*solver.solve(each).forces.values()] for each in problems)
    waves = np.add(waves, [*froude_krylov_force(problems[-1]).values()])
    own = -(omega**2) * matrices[0] - 1j * omega * matrices[1] + matrices[2]
    return np.linalg.solve(own - np.transpose(reactions), waves)


def rm3_stroke(period: float, panel: float = 0.4) -> float:
    """Per wave amplitude. By symmetry, heave is apart from surge and pitch."""
    import capytaine

    radii, heights = _divided(RM3_PROFILE, panel).T
    count, sectors = len(radii), round(40 / panel)
    turns = [radii * np.exp(2j * np.pi * side / sectors) for side in (0, 1)]
    points = np.concatenate([np.column_stack([x.real, x.imag, heights]) for x in turns])
    faces = np.arange(count - 1)[:, None] + [0, count, count + 1, 1]
    mesh = capytaine.RotationSymmetricMesh(wedge=capytaine.Mesh(points, faces), n=sectors)
    is_float = mesh.faces_centers[:, 2] > -3 - 1e-6
    dofs = {"float": np.outer(is_float, [0, 0, 1.0]), "spar": np.outer(~is_float, [0, 0, 1.0])}
    masses = np.diag([body.mass for body in fefloat.load_example("rm3").body])
    matrices = [masses, 1.2e6 * (2 * np.eye(2) - 1), WATER * G * np.pi * np.diag([91, 9])]
    motions = _motions(capytaine.FloatingBody(mesh, dofs), period, 100, np.array(matrices))
    return float(abs(motions[0] - motions[1]))


def flap_swing(period: float, panel: float = 0.6) -> float:
    """Per wave amplitude. The panels follow the round foot to 5 cm above the base."""
    import capytaine

    angles = np.radians([20, 38, 55, 72, 90])
    foot = np.column_stack([0.9 * np.sin(angles), -9 - 0.9 * np.cos(angles)])
    base = _divided([(2, -11), (2, -9.9), (foot[0, 0], -9.9)], panel)
    profile = np.concatenate([base, foot, _divided([foot[-1], (0.9, 0)], panel)[1:]])
    spans = 9 * np.sin(np.linspace(0, np.pi / 2, 1 + round(9 / panel)))
    shares, quads = np.sin(np.linspace(0, np.pi / 2, 4)), []
    for (x, z), (u, w) in pairwise(profile):
        quads += [[(x, a, z), (x, b, z), (u, b, w), (u, a, w)] for a, b in pairwise(spans)]
        ends = pairwise(shares) if w > z else ()
        quads += [[(b * x, 9, z), (a * x, 9, z), (a * u, 9, w), (b * u, 9, w)] for a, b in ends]
    half = np.concatenate([quads, np.multiply(quads, [-1, 1, 1])[:, ::-1]]).reshape(-1, 3)
    half_mesh = capytaine.Mesh(half, np.arange(len(half)).reshape(-1, 4))
    mesh = capytaine.ReflectionSymmetricMesh(half_mesh, plane="xOz")
    arms = mesh.faces_centers - [0, 0, -9]
    turn = np.cross([0, 1, 0], arms) * (arms[:, 2:] > -0.85)

    # The area, and its first and second moments about the hinge, of the box and of the half disc.
    whole = 1.8 * np.array([10.5, 10.5**2 / 2, 10.5**3 / 3 + 10.5 * 1.8**2 / 12])
    disc = np.array([np.pi * 0.9**2 / 2, -2 * 0.9**3 / 3, np.pi * 0.9**4 / 4])
    lift = WATER * (1.8 * 9**2 / 2 + disc[1] + 1.8**3 / 12) - 350 * (whole + disc)[1]
    matrices = np.reshape([18 * 350 * (whole + disc)[2], 1.2e7, 18 * G * lift], (3, 1, 1))
    body = capytaine.FloatingBody(mesh, {"swing": turn})
    return float(abs(_motions(body, period, 11, matrices)[0]))


def _absorbing(name: str, height: float, period: float) -> tuple[float, float, float]:
    """The stroke, the power and the CPU time."""
    start, case = cpu_seconds(), fefloat.load_example(name, {"mesh.refine": REFINE.get()})
    found = fefloat.power(case, height, period).squeeze()
    return float(found["take-off.stroke"]), float(found.power), cpu_seconds() - start


@validation
def rm3() -> Iterator[Check]:
    """In waves of 0.25 m."""
    for period in (6.0, 8.0, 11.0):
        stroke, power, seconds = _absorbing("rm3", 0.25, period)
        theory = 0.125 * rm3_stroke(period)
        yield near(f"stroke at {period:g} s [m]", stroke, theory, 0.1)
        absorbed = 1.2e6 / 2 * (2 * np.pi / period * theory) ** 2
        yield near(f"power at {period:g} s [kW]", power / 1e3, absorbed / 1e3, 0.1)
        yield below(f"CPU time at {period:g} s", seconds / 60, 10, "min")


def _last(record: Record, span: float) -> tuple[Array, Array]:
    """Which states lie in it, and their weights in a mean over time."""
    is_late = record.time > record.time[-1] - span
    return is_late, np.diff(record.time, prepend=0)[is_late]


def _take_off(record: Record, quantity: str) -> Array:
    return np.array([getattr(state.restraints["take-off"], quantity) for state in record.states])


def _incident(simulation: fefloat.Simulation) -> Callable[[], float]:
    waves = Setup.of(simulation.case, simulation.comm).basin.incident
    return lambda: float(waves(np.zeros((1, 3)), simulation.state.time).height[0])


@validation
def rm3_design_wave() -> Iterator[Check]:
    """In waves of 2.5 m and 8 s."""
    record = simulate(fefloat.load_example("rm3", {"time.end": 48}), _incident)
    is_late, weights = _last(record, 16)
    power = np.average(_take_off(record, "power")[is_late], weights=weights)
    yield near("power [MW]", power / 1e6, 0.286)
    yield near("stroke [m]", np.ptp(_take_off(record, "coordinate")[is_late]) / 2, 0.88)
    steps = np.diff(record.time)[20:-2]
    yield below("longest step per shortest, after the start", steps.max() / steps.min(), 2)
    yield Check("cost", record.cost)
    with figure("rm3", "stroke [m]", "step [s]") as (left, right):
        left.plot(record.time, _take_off(record, "coordinate"))
        right.plot(record.time[1:], np.diff(record.time))
    yield from _plate_drag(record)


def _plate_drag(record: Record) -> Iterator[Check]:
    """From the plate alone in still water, with the stroke that the waves' water has past it."""
    omega, heave = 2 * np.pi / 8, record.body(name="spar")[:, 2]
    water = np.exp(-29 * omega**2 / G) * np.array(record.extras)
    stroke = fefloat.fit_harmonic(record.time, heave - water, 8, 2).amplitude
    motion = {"z": {"amplitude": stroke, "period": 8}}
    plate = {"shape": "cylinder", "radius": 15, "height": 0.1, "motion": motion}
    tank = {"min": 3 * [-120], "max": 3 * [120], "symmetry": ["x", "y"]}
    alone = simulate(fefloat.Case(domain=tank, body=[plate], fluid=FRESH, time={"end": 56}))
    is_late, weights = _last(alone, 16)
    loads, speeds = alone.body("load")[is_late, 2], alone.body("velocities")[is_late, 2]
    loss, cubed = (np.average(x, weights=weights) for x in (-loads * speeds, abs(speeds) ** 3))
    yield Check(
        "the plate's stroke through the water [m], and KC",
        f"{stroke:.2g}, {stroke / 30 * 2 * np.pi:.2g}",
    )
    yield Check("its drag coefficient", f"{loss / (WATER / 2 * np.pi * 15**2 * cubed):.3g}")
    yield Check("the power that its drag takes [kW]", f"{loss / 1e3:.2g}")


@validation
def flap() -> Iterator[Check]:
    """In waves of 0.1 m."""
    for period in (7.0, 10.0, 14.0):
        swing, theory = _absorbing("flap", 0.1, period)[0], 0.05 * flap_swing(period)
        yield near(f"swing at {period:g} s [deg]", np.degrees(swing), np.degrees(theory), 0.1)


@validation
def flap_large() -> Iterator[Check]:
    """In waves of 3.6 m and 13 s, with a sixth of the damping. It ducks under in each swing."""
    keys = {"waves.height": 3.6, "waves.period": 13, "restraint.damping": 2e6, "time.end": 143}
    record = simulate(fefloat.load_example("flap", keys))
    time, angles = record.time, np.degrees(_take_off(record, "coordinate"))
    swings = [np.ptp(angles[(time > 13 * n) & (time <= 13 * (n + 1))]) / 2 for n in range(1, 11)]
    yield above("least swing to each side in ten periods [deg]", min(swings), 40)
    yield Check("furthest angles [deg]", f"{angles.min():.1f}, {angles.max():.1f}")
    energy = record.states[-1].energy
    yield below("energy from nowhere, per that in play", energy.gain / energy.in_play, 0.05, "%")
    (name, _), absorbed = record.simulation.case.body, -energy.work["restraints"]
    powers = np.sum(record.body("load") * record.body("velocities"), axis=1)
    centre = fefloat.check(record.simulation.case, mesh=False)["bodies"][name.name]
    rises = record.body("rotation") @ centre["center_of_mass"] + record.body("position")
    held = energy.held["bodies_kinetic"] + centre["mass"] * G * (rises[-1, 2] - rises[0, 2])
    taken = np.trapezoid(powers, time)
    yield near("the water's work on the flap [MJ]", taken / 1e6, (absorbed + held) / 1e6, 0.05)
    brought = energy.work["zones"] + energy.work["sides"]
    yield Check("what the damper takes of the zones' net work", f"{absorbed / brought:.0%}")
    yield Check("what eddies, friction and the scheme take", f"{-energy.balance / brought:.0%}")
    yield Check("cost", record.cost)
    with figure("flap", "angle [deg]", "step [s]") as (left, right):
        left.plot(time, angles)
        right.plot(time[1:], np.diff(time))


def float_on_a_spar(mass: float) -> fefloat.Case:
    """A held spar in waves. A preload keeps the float at the same draft whatever its mass."""
    spar = {"shape": "cylinder", "radius": 3, "height": 24, "position": [0, 0, -3], "free": []}
    down = G * (mass - fefloat.load_example("rm3").body[0].mass)
    own = dict(fefloat.load_example("rm3").body[0]) | {"mass": mass, "inertia": None}
    restraints = [
        {"name": "take-off", "type": "damper", "joint": "slide", "damping": 3e5},
        {"type": "load", "body": "float", "dof": "z", "force": down},
    ]
    keys = {"body": [own, spar | {"name": "spar"}], "restraint": restraints}
    return fefloat.load_example("rm3", keys | {"waves.height": 0.5, "time.end": 40})


@validation
def massless_float() -> Iterator[Check]:
    """RM3's float with no mass, on a spar that is held."""
    record = simulate(float_on_a_spar(0.0))
    time, strokes = record.time, _take_off(record, "coordinate")
    fits = [fefloat.fit_harmonic(time[time <= end], strokes[time <= end], 8, 1) for end in (32, 40)]
    yield near(
        "stroke in the fifth period, and the fourth [m]", fits[1].amplitude, fits[0].amplitude, 0.02
    )
    energy = record.states[-1].energy
    yield below("energy from nowhere, per that in play", energy.gain / energy.in_play, 0.05, "%")
    yield Check("remeshes", str(record.states[-1].remeshes), "0", not record.states[-1].remeshes)
