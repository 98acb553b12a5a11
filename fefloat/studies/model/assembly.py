"""From a hull's panels and its swings to one model, its files and its report."""

import hashlib
import io
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI
from threadpoolctl import threadpool_limits

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.errors import RunError
from fefloat.results.charts import chart
from fefloat.results.ledger import write_listed
from fefloat.setup.preparation import Setup
from fefloat.setup.water import site_of
from fefloat.studies.handoff import CAPYTAINES
from fefloat.studies.linear import Theory
from fefloat.studies.model.files import model_files
from fefloat.studies.model.hull import Hull
from fefloat.studies.model.potential import HEADINGS, Potential, frequencies_of, potential_of
from fefloat.studies.model.swings import Swing
from fefloat.studies.report import write_study_report
from fefloat.studies.table import Cells, StudyTable
from fefloat.studies.trial import Trial

if TYPE_CHECKING:
    import xarray

_KEPT = "panels.npz"


def hand_over_model(trials: Sequence[Trial], table: StudyTable, folder: Path, jobs: int) -> None:
    """A direction whose runs have all failed gets no viscous damping, and the table says why."""
    heave = next(trial for trial in trials if isinstance(trial, Swing) and trial.dof == "z")
    at_rest = heave.case.replace(body=[heave.case.body[0].replace(motion={})])
    hull = Hull(Setup.of(at_rest, MPI.COMM_SELF))
    periods = {*heave.periods, *(trial.keys["period"] for trial in trials)}
    with threadpool_limits(jobs):
        potential = _potential(hull, frequencies_of(hull, sorted(periods)), folder)
    rows = [row for row in table.rows if not row.get("error")]
    theory = [row | _linear(potential, row) for row in rows]
    terms = np.transpose([viscous_terms(rows, theory, dof) for dof in DOF_NAMES])
    table.model = _dataset(hull, potential, terms)
    write_listed(folder, model_files(table.model))
    remark = "In grey: Capytaine's, which has no viscosity. fefloat's damping is all of it."
    lead = list(_lead(table.model, rows))
    write_study_report(table, Theory(theory, remark), folder, lead)


def viscous_terms(rows: Sequence[Cells], theory: Sequence[Cells], dof: str) -> Floats:
    """The linear and the quadratic term, neither negative, of what the waves do not take.

    A quadratic term takes as much from a swing as a linear one of 8 / 3π times its top speed.
    """
    from scipy.optimize import nnls

    pairs = [(row, waves) for row, waves in zip(rows, theory, strict=True) if row["dof"] == dof]
    if not pairs:
        return np.zeros(2)
    speeds = np.array([2 * np.pi * row["amplitude"] / row["period"] for row, _ in pairs])
    basis = np.column_stack([np.ones_like(speeds), 8 / (3 * np.pi) * speeds])
    beyond = np.array([row["damping"] - waves["damping"] for row, waves in pairs])
    return np.asarray(nnls(speeds[:, None] * basis, speeds * beyond)[0])  # By the error in force.


def _potential(hull: Hull, omega: Floats, folder: Path) -> Potential:
    """A resumed study has it already."""
    site, water = site_of(hull.setup.case), hull.setup.case.fluid.density
    parts = hull.facets, omega, hull.centre, hull.members_mass, [site.depth, site.gravity, water]
    digest = hashlib.sha256(b"".join(np.array(each).tobytes() for each in parts)).hexdigest()
    if (folder / _KEPT).exists() and (kept := np.load(folder / _KEPT))["digest"] == digest:
        return Potential(*(kept[name] for name in Potential._fields))
    try:
        potential = potential_of(hull, omega)
    except (NotImplementedError, ArithmeticError, ValueError) as error:
        raise RunError(f"Capytaine cannot solve this hull: {error}") from None
    if not all(np.isfinite(each).all() for each in potential):
        raise RunError("Capytaine's coefficients for this hull are not finite.")
    np.savez(data := io.BytesIO(), digest=digest, panels=hull.facets, **potential._asdict())
    write_listed(folder, {_KEPT: data.getvalue()})
    return potential


def _linear(potential: Potential, row: Cells) -> dict[str, float]:
    n, omega = DOF_NAMES.index(row["dof"]), 2 * np.pi / row["period"]
    values = {"added_mass": potential.added_mass, "damping": potential.damping}
    return {key: float(np.interp(omega, potential.omega, x[:, n, n])) for key, x in values.items()}


def _dataset(hull: Hull, potential: Potential, terms: Floats) -> "xarray.Dataset":
    import xarray

    case, (volume, buoyancy), names = hull.setup.case, hull.displacement, [*CAPYTAINES.values()]
    square, force = (
        ("influenced_dof", "radiating_dof"),
        ("omega", "wave_direction", "influenced_dof"),
    )
    variables: dict[str, Any] = {
        "added_mass": (("omega", *square), potential.added_mass),
        "radiation_damping": (("omega", *square), potential.damping),
        "added_mass_zero": (square, potential.limits[0]),
        "added_mass_infinite": (square, potential.limits[1]),
        "Froude_Krylov_force": (force, potential.incident),
        "diffraction_force": (force, potential.scattered),
        "excitation_force": (force, potential.incident + potential.scattered),
        "inertia_matrix": (square, hull.inertia),
        "hydrostatic_stiffness": (square, hull.stiffness),
        "linear_damping": (square, np.diag(terms[0])),
        "quadratic_damping": (square, np.diag(terms[1])),
        "center_of_mass": ("xyz", hull.centre),
        "center_of_buoyancy": ("xyz", buoyancy),
        "volume": volume,
    }
    axes = {
        "omega": potential.omega,
        "period": ("omega", 2 * np.pi / potential.omega),
        "wave_direction": np.radians(HEADINGS),
        **dict.fromkeys(square, names),
        "xyz": [*"xyz"],
        "rotation_center": ("xyz", hull.centre),
        "g": case.gravity,
        "rho": case.fluid.density,
        "water_depth": site_of(case).depth,
        "forward_speed": 0.0,
        "body_name": case.body[0].name.replace("+", "_"),  # WEC-Sim would take it for two bodies.
    }
    count = len(hull.facets) * 2 ** len(hull.setup.geometry.mirrors)
    return xarray.Dataset(variables, axes, {"panels": count})


def _lead(model: "xarray.Dataset", rows: Sequence[Cells]) -> Iterator[str]:
    centre = ", ".join(f"{round(x, 6) + 0:.5g}" for x in model.rotation_center.values)
    yield (
        f"<p>The model of {escape(str(model.body_name.item()))} is about its centre of mass, at "
        f"({centre}) m from the still level. It displaces {float(model.volume):.5g} m³. The linear "
        f"part is Capytaine's, on {model.panels} panels.</p><h2>Viscous damping</h2><table><tr><th>"
        "<th>linear<br><small>N s/m or N m s/rad</small>"
        "<th>quadratic<br><small>N s²/m² or N m s²/rad²</small>"
    )
    for n, dof in enumerate(DOF_NAMES):
        terms = (model[f"{kind}_damping"].values[n, n] for kind in ("linear", "quadratic"))
        yield f"<tr><th>{dof}{''.join(f'<td>{term:.4g}' for term in terms)}"
    yield '</table><h2>Capytaine and fefloat</h2><div class="charts">'
    for n, dof in enumerate(DOF_NAMES):
        own = [row for row in rows if row["dof"] == dof]
        omega = np.union1d(model.omega, [2 * np.pi / row["period"] for row in own])
        for name, theirs in (("added_mass", "added_mass"), ("damping", "radiation_damping")):
            dots = {
                f"amplitude {row['amplitude']:g}": np.where(
                    omega == 2 * np.pi / row["period"], row[name], np.nan
                )
                for row in own
            }
            lines = {"Capytaine": np.interp(omega, model.omega, model[theirs][:, n, n])} | dots
            unit, title = own[0]["units"][name] if own else "", f"{name.replace('_', ' ')} of {dof}"
            yield chart(title, unit, omega, lines, dict.fromkeys(dots, 0 * omega), "ω [rad/s]")
    yield "</div><h2>Runs</h2>"
