"""A hull's linear coefficients by Capytaine, with those of its Morison members."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.solid import area_vectors
from fefloat.progress import phase
from fefloat.setup.water import site_of
from fefloat.studies.model.hull import Hull
from fefloat.studies.panels import waterline_size
from fefloat.waves.theory import wavenumber

SPACING, MOST_FREQUENCIES = 0.18, 64
"""The first is per √(g / ℓ), where ℓ² is the wet area."""
HEADINGS = np.arange(-180.0, 181.0, 30.0)
SHORTEST = 6.0
"""The shortest wave, in sides of the panels at the waterline."""
SHALLOWEST = 0.11
"""k d. Capytaine's Green function has no value below 0.1, so this stands for zero frequency."""
DEEP = (4.0, 2.0)
"""The k d, and the depth in lengths of the hull, from which the floor is left out."""


class Potential(NamedTuple):
    """Over frequency, and then over the headings or the direction of the load."""

    omega: Floats
    added_mass: Floats
    damping: Floats
    incident: np.ndarray
    scattered: np.ndarray
    limits: Floats
    """The added mass at zero and at infinite frequency."""


def frequencies_of(hull: Hull, periods: Sequence[float]) -> Floats:
    """Evenly spaced as far as its panels carry them, and those of some periods.

    The spacing is the hull's own, so that two meshes of it have the same frequencies.
    """
    site = site_of(hull.setup.case)
    lowest = site.frequency(2 * np.pi * site.depth / SHALLOWEST)
    highest = site.frequency(SHORTEST * waterline_size(hull.facets))
    mirrors = hull.setup.geometry.mirrors
    area = np.linalg.norm(area_vectors(hull.facets), axis=1).sum() * 2 ** len(mirrors)
    step = float(f"{SPACING * site.gravity**0.5 / area**0.25:.2g}")
    even = np.arange(max(lowest, step), max(highest, lowest + 2 * step), step)[:MOST_FREQUENCIES]
    given = 2 * np.pi / np.array(periods, float)
    given = given[given >= lowest]
    is_apart = abs(even[:, None] - given).min(axis=1, initial=np.inf) > step / 10
    return np.sort(np.concatenate([even[is_apart], given]))


def potential_of(hull: Hull, omega: Floats) -> Potential:
    """No diagonal damping is negative: where there is none, the panels leave noise."""
    from capytaine import DiffractionProblem
    from capytaine.bem.airy_waves import froude_krylov_force

    body, solver, rows = hull.body(has_lid=True), _solver(), []
    for number, frequency in enumerate(omega.tolist(), 1):
        with phase(f"Capytaine's frequency {number} of {len(omega)}"):
            keys, forces = _keys(hull, body, frequency), []
            mass, damping = _radiated(solver, keys)
            for heading in HEADINGS:
                problem = DiffractionProblem(wave_direction=np.radians(heading), **keys)
                own = np.array([*solver.solve(problem, keep_details=False).forces.values()])
                undisturbed = [*froude_krylov_force(problem).values()]
                forces.append((undisturbed, own + hull.members_force(frequency, heading)))
        np.fill_diagonal(damping, np.diag(damping).clip(0))
        rows.append((mass + hull.members_mass, damping, *np.swapaxes(forces, 0, 1)))
    masses, dampings, incident, scattered = map(np.array, zip(*rows, strict=True))
    limits = np.array([masses[0], infinite_added_mass(hull)])
    return Potential(omega, masses, dampings, incident, scattered, limits)


@phase("Capytaine's infinite frequency")
def infinite_added_mass(hull: Hull) -> Floats:
    """6×6."""
    keys = _keys(hull, hull.body(has_lid=False), np.inf)
    return np.asarray(_radiated(_solver(), keys)[0] + hull.members_mass)


def _solver() -> Any:
    from capytaine import BEMSolver

    return BEMSolver(method="direct")


def _keys(hull: Hull, body: Any, omega: float) -> dict[str, Any]:
    case, site = hull.setup.case, site_of(hull.setup.case)
    is_short = (
        np.isinf(omega)
        or wavenumber(np.array(omega), site.depth, site.gravity) * site.depth > DEEP[0]
    )
    is_deep = is_short and site.depth > DEEP[1] * hull.setup.geometry.solids[0].length
    water = {"water_depth": np.inf if is_deep else site.depth, "rho": case.fluid.density}
    return {"body": body, "omega": omega, "g": case.gravity, **water}


def _radiated(solver: Any, keys: dict[str, Any]) -> tuple[Floats, Floats]:
    """The added mass and the damping, made as symmetric as theory has them."""
    from capytaine import RadiationProblem

    problems = (RadiationProblem(radiating_dof=dof, **keys) for dof in keys["body"].dofs)
    results = [solver.solve(problem, keep_details=False) for problem in problems]
    mass, damping = (
        np.array([[float(x) for x in getattr(each, name).values()] for each in results])
        for name in ("added_masses", "radiation_dampings")
    )
    with np.errstate(invalid="ignore"):
        return (mass + mass.T) / 2, (damping + damping.T) / 2
