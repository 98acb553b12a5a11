"""Reference solutions, derived without any of fefloat's code."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq, fsolve
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre, j0, kve, struve, y0

type Array = NDArray[np.float64]


def confined_disc_acceleration(density_ratio: float, wall: float = 40.0) -> float:
    """Of a disc at the centre of a round tank of `wall` radii, per unit of gravity."""
    return (1 - density_ratio) / (density_ratio + (wall**2 + 1) / (wall**2 - 1))


def massless_disc_speed(time: float, radius: float, viscosity: float) -> float:
    """As it starts to rise in Stokes' unsteady flow, per gravity. The viscosity is kinematic.

    Its Laplace transform is inverted along Talbot's contour, as Abate and Valkó (2004) fix it.
    """
    count = 24
    angles, scale = np.arange(1, count) * np.pi / count, 2 * count / (5 * time)
    cotangents = 1 / np.tan(angles)
    s = scale * np.append(1, angles * (cotangents + 1j))
    weights = np.append(0.5, 1 + 1j * (angles + (angles * cotangents - 1) * cotangents))
    z = radius * np.sqrt(s / viscosity)
    speeds = 1 / (s**2 * (1 + 4 * kve(1, z) / (z * kve(0, z))))
    return float(scale / count * np.sum(weights * np.exp(time * s) * speeds).real)


def ellipse_added_mass(a: float, b: float) -> Array:
    """6×6, at unit density, for semi-axes along x and y. Directions out of the plane get 1."""
    return np.diag([np.pi * b**2, np.pi * a**2, 1, 1, 1, np.pi / 8 * (a**2 - b**2) ** 2])


def ellipsoid_added_mass(semi_axes: tuple[float, ...]) -> Array:
    """Lamb's 6×6 matrix at unit density (Hydrodynamics, sections 114 and 115)."""
    squares, product = np.square(semi_axes), math.prod(semi_axes)

    def integrand(s: float, square: float) -> float:
        return product / ((square + s) * np.sqrt(np.prod(squares + s)))

    green = np.array([quad(integrand, 0, np.inf, (square,))[0] for square in squares])
    b2, c2, beta, gamma = (np.roll(v, -shift) for v in (squares, green) for shift in (1, 2))
    turning = (b2 - c2) ** 2 * (gamma - beta) / (2 * (b2 - c2) + (b2 + c2) * (beta - gamma)) / 5
    return 4 / 3 * np.pi * product * np.diag([*(green / (2 - green)), *turning])


def kirchhoff(inertia: Array, start: Array, times: Array) -> tuple[Array, Rotation]:
    """The path of a body in unbounded ideal fluid without gravity, from the origin.

    `inertia` is the 6×6 sum of mass and added mass in body axes, and `start` the six velocities.
    The impulse P and its moment L obey dP/dt = P × ω and dL/dt = L × ω + P × v.
    """
    inverse = np.linalg.inv(inertia)

    def rates(_: float, state: Array) -> Array:
        impulse, moment, rotation = state[:3], state[3:6], state[9:].reshape(3, 3)
        velocity, spin = np.split(inverse @ state[:6], 2)
        torque = np.cross(moment, spin) + np.cross(impulse, velocity)
        turning = np.cross(rotation, spin)
        return np.concatenate(
            [np.cross(impulse, spin), torque, rotation @ velocity, turning.ravel()]
        )

    state = np.concatenate([inertia @ start, np.zeros(3), np.eye(3).ravel()])
    path = solve_ivp(rates, (0, times[-1]), state, t_eval=times, rtol=1e-10, atol=1e-12).y.T
    return path[:, 6:9], Rotation.from_matrix(path[:, 9:].reshape(-1, 3, 3))


def two_discs_added_mass(distance: float) -> tuple[float, float]:
    """Own and cross added mass of two unit discs along their line of centres, by images."""
    sums, strength, place = [1.0, 0.0], 1.0, 0.0
    for image in range(1, 400):
        strength, place = -strength / (distance - place) ** 2, 1 / (distance - place)
        sums[image % 2] += strength
    return np.pi * (2 * sums[0] - 1), 2 * np.pi * sums[1]


def catenary_tension(
    span: float, height: float, length: float, weight: float, stiffness: float
) -> float:
    """At the top of an elastic line that lies partly on a frictionless floor."""

    def misfit(forces: Array) -> list[float]:
        along, up = forces
        reach = (
            length
            - up / weight
            + along / weight * np.arcsinh(up / along)
            + along * length / stiffness
        )
        rise = (np.hypot(along, up) - along) / weight + up**2 / (2 * stiffness * weight)
        return [reach - span, rise - height]

    return float(np.hypot(*fsolve(misfit, [weight * height, weight * height])))


def wavenumber(period: float, depth: float, gravity: float = 9.81) -> float:
    """From the linear dispersion relation."""
    deep = (2 * np.pi / period) ** 2 / gravity
    return brentq(lambda k: k * np.tanh(k * depth) - deep, deep / 2, 100 * deep + 100 / depth)


def heave_reaction(
    beam: float, draft: float, depth: float, period: float, modes: int = 200
) -> complex:
    """Added mass + i damping / ω of a heaving rectangle at unit density, by eigenfunctions."""
    gravity, half, gap = 9.81, beam / 2, depth - draft
    frequency, k = 2 * np.pi / period, wavenumber(period, depth)
    roots = turns = np.pi * np.arange(1, modes)
    for _ in range(50):
        roots = turns - np.arctan(frequency**2 * depth / gravity / roots)
    decays = np.concatenate([[-1j * k], roots / depth])
    inner = np.pi * np.arange(round(modes * gap / depth)) / gap

    nodes, weights = np.polynomial.legendre.leggauss(4 * modes)
    z, weights = gap * (nodes + 1) / 2, gap * weights / 2  # Above the floor, under the hull.
    outside, inside = np.cos(np.outer(decays, z)), np.cos(np.outer(inner, z))
    norms = depth / 2 + np.sin(2 * decays * depth) / (4 * decays)
    inner_norms, overlap = inside**2 @ weights, outside * weights @ inside.T
    forced = inside @ (weights * (z**2 - half**2) / (2 * gap))  # Of (z² − x²) / (2 gap).
    flux = overlap * inner * np.tanh(inner * half) / inner_norms
    matrix = np.diag(decays * norms) + flux @ overlap.T
    waves = np.linalg.solve(matrix, flux @ forced + half / gap * outside @ weights)
    under = (overlap.T @ waves - forced) / inner_norms
    spans = np.concatenate([[half], np.tanh(inner[1:] * half) / inner[1:]])
    bottom = (gap**2 * half - half**3 / 3) / (2 * gap) + under @ (np.cos(inner * gap) * spans)
    return complex(2 * bottom)


def heave_response(
    beam: float, draft: float, depth: float, period: float, modes: int = 200
) -> float:
    """Heave per wave amplitude of that rectangle afloat. Haskind's relation gives the force."""
    gravity, frequency, k = 9.81, 2 * np.pi / period, wavenumber(period, depth)
    reaction = heave_reaction(beam, draft, depth, period, modes)
    group = frequency / k * (0.5 + k * depth / np.sinh(2 * k * depth))
    force = np.sqrt(2 * gravity * group * frequency * abs(reaction.imag))
    return float(force / abs(gravity * beam - frequency**2 * (beam * draft + reaction)))


def hemisphere_reaction(ka: float, terms: int = 40) -> complex:
    """Added mass + i damping / ω of a heaving hemisphere in deep water, per its displaced mass.

    The potential is a source at its centre and multipoles that make no waves (Havelock, 1955).
    """
    down, weights = np.polynomial.legendre.leggauss(5 * terms)
    down, weights, orders = (down + 1) / 2, weights / 2, 2 * np.arange(1, terms + 1)[:, None]

    def potentials(r: float) -> Array:
        out, deep = ka * r * np.sqrt(1 - down**2), ka * r * down
        above = deep * down[:, None]
        near = deep * (weights @ (np.exp(above - deep) / np.hypot(out, above)))
        waves = np.pi * np.exp(-deep) * (1j * j0(out) - (struve(0, out) + y0(out)) / 2)
        odd, even = eval_legendre(orders - 1, down), eval_legendre(orders, down)
        return np.vstack([1 / r + ka * (waves - near), (ka / orders * odd + even / r) / r**orders])

    slopes, roots = (potentials(1 + 1e-5) - potentials(1 - 1e-5)) / 2e-5, np.sqrt(weights)
    shares = np.linalg.lstsq((slopes * roots).T, down * roots)[0]
    return complex(-3 * (shares @ potentials(1)) @ (down * weights))


def flap_reaction(depth: float, period: float, gravity: float = 9.81) -> complex:
    """A + i B / ω on one side of a flap hinged on the floor, per density (Havelock, 1929)."""
    from scipy.optimize import brentq

    deep = (2 * np.pi / period) ** 2 / gravity * depth
    poles = np.pi * np.arange(1, 200)
    dying = [brentq(lambda x: deep + x * np.tan(x), p - np.pi / 2 + 1e-12, p) for p in poles]
    x = np.array(dying)
    moments, norms = np.sin(x) / x + (np.cos(x) - 1) / x**2, (1 + np.sin(2 * x) / (2 * x)) / 2
    k = brentq(lambda x: x * np.tanh(x) - deep, 0, deep + 1)
    fading = 1 / np.cosh(min(k, 300))
    moment, norm = np.tanh(k) / k - (1 - fading) / k**2, (fading**2 + np.tanh(k) / k) / 2
    return complex(depth**4 * (np.sum(moments**2 / (x * norms)) + 1j * moment**2 / (k * norm)))


def set_down(omega: float, depth: float, gravity: float = 9.81) -> float:
    """The long wave under two of near frequencies, per their amplitudes (Longuet-Higgins, 1962)."""
    k = brentq(lambda k: gravity * k * np.tanh(k * depth) - omega**2, 1e-6, 1e3)
    share = 0.5 + k * depth / np.sinh(2 * k * depth)
    return float(-gravity * (2 * share - 0.5) / (gravity * depth - (share * omega / k) ** 2))
