"""What linear theory gives for a study of one 3D body in open water, by Capytaine's panels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from fefloat.arrays import DOF_NAMES, Floats
from fefloat.bodies.hydrostatics import moved
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Pose
from fefloat.setup.preparation import Setup
from fefloat.setup.water import hydrostatics, site_of
from fefloat.studies.kinds import Forced, Response
from fefloat.studies.panels import flattened, floating_body, quartered, wet_triangles
from fefloat.studies.trial import Trial
from fefloat.waves.theory import direction

MOST_PANELS = 2500
"""Beyond it, a period takes more than some seconds."""
CURVE_POINTS = 7
"""Periods that are added between the study's own, to draw a curve."""


@dataclass(frozen=True)
class Theory:
    """Rows with the study's keys and figures, and what a reader has to know of them."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    remark: str = ""


def linear_theory(trials: Sequence[Trial], setup: Setup) -> Theory:
    """For forced motions and responses. Whatever goes wrong here, the study keeps its answer."""
    case = setup.case
    if not (isinstance(trials[0], Forced | Response) and case.dim == 3 and case.surface):
        return Theory()
    if reason := _obstacle(setup):
        return Theory(remark=f"Linear theory is not shown: {reason}.")
    try:
        hull = _Hull(setup)
        rows = [row for period in _periods(trials) for row in _rows(hull, trials, period)]
    except Exception as error:
        return Theory(remark=f"Linear theory is not shown: {error}.")
    lacking = [
        "viscosity",
        *["lines"] * bool(case.mooring),
        *["Morison loads"] * bool(setup.strips),
    ]
    return Theory(
        rows,
        f"Linear theory, in grey and dashed, is Capytaine's on {hull.body.mesh.nb_faces} panels, "
        f"and good to a few percent. It is for open water, with no {', '.join(lacking)}. It leaves "
        f"out periods below {hull.shortest_period:.3g} s, which these panels cannot carry.",
    )


def _obstacle(setup: Setup) -> str | None:
    case = setup.case
    if not find_spec("capytaine"):
        return "it needs Capytaine (pip install capytaine)"
    if len(case.body) > 1 or case.joint:
        return "it is for one body with no joint"
    if any(each.controller for each in case.restraint):
        return "it has no controller"
    if case.speed:
        return "it is for a body at rest"
    if site_of(case).current.any() or case.domain.floor:
        return "it is for a flat floor and no current"
    if (case.surface and case.surface.level is None) or not setup.geometry.meshed(0):
        return "it needs a level surface and a meshed hull"
    return None


class _Hull:
    """The body's panels and matrices, about its reference point at rest."""

    def __init__(self, setup: Setup) -> None:
        import capytaine

        self.case = case = setup.case
        (body,), solid, self.site = case.body, setup.geometry.solids[0], site_of(case)
        statics, pose = hydrostatics(case, body, solid), start_pose(body)
        if not (case.mooring or case.restraint) and "z" in case.free_dofs(body):
            pose = statics.equilibrium(pose) or pose
        self.place, level = pose[0][:2], case.level * np.eye(3)[2]
        facets, mirrors = _facets(setup, pose), setup.geometry.mirrors
        self.body = floating_body(facets, mirrors, self.site.depth, pose[0] - level)
        self._solver = capytaine.BEMSolver(method="direct")
        irregular = self.body.first_irregular_frequency_estimate(g=case.gravity)
        resolved = self.site.frequency(self.body.minimal_computable_wavelength)
        self.shortest_period = 2 * np.pi / min(0.9 * irregular, resolved)

        massless = hydrostatics(case, body.replace(mass=0, density=None, inertia=None), solid)
        self.buoyancy = case.gravity * massless.stiffness(pose)
        springs, self.dampers = restraint_matrices(setup)
        self.stiffness = case.gravity * statics.stiffness(pose) + springs
        self.mass = statics.inertia.matrix(pose[1])

    def reaction(self, period: float, dof: int) -> np.ndarray:
        """The six loads ω² A + i ω B, per unit of one motion."""
        from capytaine import RadiationProblem

        problem = RadiationProblem(radiating_dof=list(self.body.dofs)[dof], **self._keys(period))
        return np.array(list(self._solver.solve(problem).forces.values()))

    def excitation(self, period: float, heading_deg: float) -> np.ndarray:
        """The six loads per wave amplitude: at a sea's origin, or in a tank at the body."""
        from capytaine import DiffractionProblem
        from capytaine.bem.airy_waves import froude_krylov_force

        problem = DiffractionProblem(wave_direction=np.radians(heading_deg), **self._keys(period))
        parts = self._solver.solve(problem).forces, froude_krylov_force(problem)
        way = 0 if self.case.sea else self.place @ direction(heading_deg, 2)
        return np.exp(-1j * problem.wavenumber * way) * sum(np.array([*p.values()]) for p in parts)

    def _keys(self, period: float) -> dict[str, Any]:
        water = {"water_depth": self.site.depth, "rho": self.case.fluid.density}
        return {"body": self.body, "period": period, "g": self.case.gravity, **water}


def _facets(setup: Setup, pose: Pose) -> Floats:
    """The triangles that the default mesh has on the hull, each in four if they are few."""
    nodes = wet_triangles(setup, pose)
    if (count := len(nodes) * 2 ** len(setup.geometry.mirrors)) > MOST_PANELS:
        raise ValueError(
            f"the hull needs {count} panels, and more than {MOST_PANELS} take too long"
        )
    return flattened(
        quartered(nodes) if 4 * count <= MOST_PANELS else nodes, setup.geometry.mirrors
    )


def restraint_matrices(setup: Setup) -> tuple[Floats, Floats]:
    """Their stiffness and their damping at the start, each 6×6."""
    system, matrices = setup.bodies, np.zeros((2, 6, 6))
    (start,), nudges = system.start, 1e-6 * system.lengths.max() / system.lengths

    def load(move: Floats, speed: Floats) -> Floats:
        rotation = moved((start.position, start.rotation), move)[1]
        state = replace(
            start, coordinates=start.coordinates + move, rotation=rotation, velocities=speed
        )
        return sum((each.act(0, [state])[0] for each in system.restraints.values()), np.zeros(6))

    for dof, nudge in enumerate(np.diag(nudges)):
        for matrix, (move, speed) in zip(matrices, np.eye(2)[..., None] * nudge, strict=True):
            matrix[:, dof] = (load(-move, -speed) - load(move, speed)) / (2 * nudges[dof])
    return matrices[0], matrices[1]


def _periods(trials: Sequence[Trial]) -> list[float]:
    own = {trial.keys["period"] for trial in trials}
    between = np.linspace(min(own), max(own), CURVE_POINTS + 2).round(9)[1:-1].tolist()
    return sorted(own | set(between if len(own) > 1 else ()))


def _rows(hull: _Hull, trials: Sequence[Trial], period: float) -> Iterator[dict[str, Any]]:
    if period < hull.shortest_period:
        return
    omega = 2 * np.pi / period
    for dof in dict.fromkeys(trial.dof for trial in trials if isinstance(trial, Forced)):
        felt = hull.reaction(period, index := DOF_NAMES.index(dof))[index]
        figures = {"added_mass": felt.real / omega**2, "damping": felt.imag / omega}
        yield {"period": period, "dof": dof} | figures
    for heading in dict.fromkeys(t.keys["heading_deg"] for t in trials if isinstance(t, Response)):
        yield from _responses(hull, period, heading)


def _responses(hull: _Hull, period: float, heading: float) -> Iterator[dict[str, Any]]:
    """The motion of each free direction, and the fluid's load in each held one."""
    case, omega, reactions = hull.case, 2 * np.pi / period, np.zeros((6, 6), complex)
    free = [DOF_NAMES.index(dof) for dof in case.free_dofs(case.body[0])]
    for dof in free:
        reactions[:, dof] = hull.reaction(period, dof)
    impedance = hull.stiffness - 1j * omega * hull.dampers - omega**2 * hull.mass - reactions
    waves, motions = hull.excitation(period, heading), np.zeros(6, complex)
    motions[free] = np.linalg.lstsq(impedance[np.ix_(free, free)], waves[free])[0]
    loads = waves + (reactions - hull.buoyancy) @ motions
    for index, label in enumerate(DOF_NAMES):
        name, value = ("response", motions[index]) if index in free else ("force", loads[index])
        figures = {name: abs(value), "phase_deg": np.degrees(np.angle(value))}
        yield {"period": period, "heading_deg": heading, "dof": label} | figures
