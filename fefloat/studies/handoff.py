"""A 3D study's results as other tools read them: Capytaine's dataset, and damping matrices."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.case import Case
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import area_vectors
from fefloat.results.ledger import write_listed
from fefloat.setup.preparation import Setup
from fefloat.setup.water import site_of
from fefloat.studies.kinds import Forced, Response, dof_label
from fefloat.studies.trial import Outcome, Trial
from fefloat.waves.theory import direction

CAPYTAINES = dict(zip(DOF_NAMES, ("Surge", "Sway", "Heave", "Roll", "Pitch", "Yaw"), strict=True))

type Runs = Sequence[tuple[Trial, Outcome]]


def write_coefficients(runs: Runs, setup: Setup, folder: Path) -> None:
    """As `hydrodynamics.nc`, if the runs have any: of a forced body, or of one held in a sea."""
    import xarray

    case, runs = setup.case, [(trial, outcome) for trial, outcome in runs if not outcome.error]
    if case.dim == 2 or len(case.body) != 1 or not runs:
        return
    if isinstance(runs[0][0], Forced):
        variables, axes = _radiation(runs)
    elif isinstance(runs[0][0], Response) and case.sea and case.is_held(case.body[0]):
        variables, axes = _excitation(runs, setup)
    else:
        return
    depth = case.level - setup.geometry.low[-1] if case.surface else np.inf
    site = {
        "g": case.gravity,
        "rho": case.fluid.density,
        "water_depth": depth,
        "forward_speed": 0.0,
    }
    axes |= site | {"body_name": case.body[0].name}
    dataset = xarray.Dataset(variables, axes)
    dataset = dataset.assign_coords(period=2 * np.pi / dataset.omega)
    write_listed(folder, {"hydrodynamics.nc": bytes(dataset.to_netcdf(engine="scipy"))})


def write_matrices(dof: str, linear: float, quadratic: float, folder: Path) -> None:
    """As HydroDyn's and WEC-Sim's additional damping. They add that of the waves themselves."""
    terms = np.outer([linear, quadratic], np.equal(DOF_NAMES, dof)) + 0.0
    files = {"hydrodyn.txt": hydrodyn_damping(terms), "wecsim.m": wecsim_damping(terms)}
    write_listed(folder, {name: text.encode() for name, text in files.items()})


def hydrodyn_damping(terms: Floats) -> str:
    """From the diagonals of the linear and of the quadratic damping."""
    return "".join(map(hydrodyn_matrix, ("AddBLin", "AddBQuad"), map(np.diag, terms)))


def hydrodyn_matrix(name: str, matrix: Floats) -> str:
    """With its name after the first row."""
    return f"{rows_of(matrix[:1])}  {name}\n{rows_of(matrix[1:])}\n"


def wecsim_damping(terms: Floats) -> str:
    """From the same diagonals."""
    pairs = zip(("linearDamping", "quadDrag.drag"), terms, strict=True)
    matrices = (f"body(1).{name} = [\n{rows_of(np.diag(each))}\n];\n" for name, each in pairs)
    return "".join(["% The wave damping has been taken out.\n", *matrices])


def rows_of(matrix: Floats) -> str:
    """As lines of numbers."""
    return "\n".join(" ".join(f"{value:13.6e}" for value in row) for row in matrix)


def _radiation(runs: Runs) -> tuple[dict[str, Any], dict[str, Any]]:
    """Between the directions that were forced, from the least amplitude at each period.

    Capytaine exports only square matrices. A period at which a direction has failed is left out.
    """
    rows = {}
    for trial, outcome in sorted(runs, key=lambda run: -run[0].keys["amplitude"]):
        assert isinstance(trial, Forced)
        rows[2 * np.pi / trial.keys["period"], trial.dof] = outcome.rows[0].extras
    dofs = [dof for dof in DOF_NAMES if any(dof == forced for _, forced in rows)]
    omegas = sorted({omega for omega, _ in rows if all((omega, dof) in rows for dof in dofs)})
    variables, names = {}, [CAPYTAINES[dof] for dof in dofs]
    for name in ("added_mass", "radiation_damping"):
        values = [rows[w, j][f"{name}.{i}"] for w, i, j in product(omegas, dofs, dofs)]
        matrices = np.reshape(values, (len(omegas), len(dofs), len(dofs)))
        variables[name] = ("omega", "influenced_dof", "radiating_dof"), matrices
    return variables, {"omega": omegas, "influenced_dof": names, "radiating_dof": names}


def _excitation(runs: Runs, setup: Setup) -> tuple[dict[str, Any], dict[str, Any]]:
    """Time goes as exp(−i ω t). A direction that a mirror plane forbids has no force."""
    periods, headings = (
        sorted({t.keys[key] for t, _ in runs}) for key in ("period", "heading_deg")
    )
    periods.reverse()
    whole, incident = np.full((2, len(periods), len(headings), 6), np.nan, complex)
    for trial, outcome in runs:
        at = periods.index(trial.keys["period"]), headings.index(trial.keys["heading_deg"])
        rows = {row.keys["dof"]: row.figures for row in outcome.rows}
        found = (rows.get(dof_label(trial.case, 0, dof)) for dof in DOF_NAMES)
        whole[at] = [
            f["force"].value * np.exp(1j * np.radians(f["phase_deg"].value)) if f else 0
            for f in found
        ]
        incident[at] = _froude_krylov(setup, trial.case)
    forces = {
        "excitation_force": whole,
        "Froude_Krylov_force": incident,
        "diffraction_force": whole - incident,
    }
    dims = ("complex", "omega", "wave_direction", "influenced_dof")
    axes = {
        "omega": 2 * np.pi / np.array(periods),
        "wave_direction": np.radians(headings),
        "influenced_dof": list(CAPYTAINES.values()),
        "complex": ["re", "im"],
    }
    return {name: (dims, [force.real, force.imag]) for name, force in forces.items()}, axes


def _froude_krylov(setup: Setup, case: Case) -> np.ndarray:
    """The load of the undisturbed wave's pressure on the wet hull, per amplitude."""
    assert case.waves
    site, solid, pose = site_of(case), setup.geometry.solids[0], start_pose(setup.case.body[0])
    facets, k = solid.placed(*pose)[solid.skin], 2 * np.pi / site.wavelength(case.waves.period)
    middles, heights = facets.mean(axis=1), np.ptp(facets[..., 2], axis=1) + 1e-300
    z, areas = middles[:, 2].clip(-site.depth, 0), area_vectors(facets)
    wet = np.clip(0.5 - middles[:, 2] / heights, 0, 1) * (middles[:, 2] > -site.depth * (1 - 1e-9))
    profile = (np.exp(k * z) + np.exp(-k * (z + 2 * site.depth))) / (
        1 + np.exp(-2 * k * site.depth)
    )
    phases = k * middles[:, :2] @ direction(case.waves.heading_deg, 2)
    pressure = case.fluid.density * case.gravity * wet * profile * np.exp(1j * phases)
    return np.asarray(-pressure @ np.hstack([areas, np.cross(middles - pose[0], areas)]))
