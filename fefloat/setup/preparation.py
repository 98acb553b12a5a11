"""From a case to all that a run needs before its mesh: the geometry, the defaults, the checks."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from fefloat.bodies.hydrostatics import Hydrostatics
from fefloat.bodies.mechanisms import Mechanism, mechanisms_of
from fefloat.bodies.mooring import MooringPlan, at_rest
from fefloat.bodies.morison import Strips
from fefloat.bodies.system import BodyModel, BodySystem
from fefloat.case import Case
from fefloat.errors import CaseError
from fefloat.flow.model import FlowModel
from fefloat.geometry.layout import Geometry
from fefloat.geometry.seams import seams_of
from fefloat.mesh.making.generate import estimate_cells
from fefloat.mesh.sizes.rules import Sizes
from fefloat.parallel import Comm, on_root, together
from fefloat.progress import phase
from fefloat.setup.advice import advice
from fefloat.setup.basins import plan_of
from fefloat.setup.defaults import displaced, refilled, settled, with_defaults, with_waves
from fefloat.setup.flow import flow_model
from fefloat.setup.loaded import as_asked, as_drawn, is_loaded, settling_moves, with_offsets
from fefloat.setup.resolution import sizes_of
from fefloat.setup.scales import Scales
from fefloat.setup.scheme import scheme_of
from fefloat.setup.slips import check_regions, too_long
from fefloat.setup.surface import asked_model, surface_model, with_model
from fefloat.setup.symmetry import check_symmetry
from fefloat.setup.water import hydrostatics, still_water
from fefloat.setup.wind import about_wind, wind_of
from fefloat.waves.basin import Basin


@dataclass(frozen=True)
class Stepping:
    """What the choice of a step takes from the case."""

    end: float
    longest: float
    body_travel: list[float]
    """How far each body may move in a step. In air the flow may cross many cells, but not it."""
    can_remesh: bool

    @classmethod
    def of(cls, case: Case, sizes: Sizes) -> Self:
        """For a case with all its defaults."""
        assert case.time.max_step and case.time.courant
        travel = [case.time.courant * cell / sizes.refine for cell in sizes.bodies]
        can_remesh = bool(case.mesh.remesh and case.body and not case.domain.file)
        return cls(case.time.end, case.time.max_step, travel, can_remesh)


@dataclass(frozen=True)
class Setup:
    """A case that is known to be possible, and the record that each room gets of it."""

    filled: Case
    """With every default."""
    case: Case
    """The same, with the bodies moved to any equilibrium that they ask for, and by any offset."""
    geometry: Geometry
    scales: Scales
    sizes: Sizes
    stepping: Stepping
    flow: FlowModel
    bodies: BodySystem
    strips: dict[int, Strips]
    """Of each body that has Morison members."""
    mooring: MooringPlan | None

    @classmethod
    def of(cls, given: Case, comm: Comm) -> Self:
        """Check a case, or raise `CaseError`. Nothing is meshed yet."""
        if not given.time.end:
            raise CaseError("time.end is missing. Add it to the case.")
        if is_loaded(given):
            return cls._loaded(given, comm)
        geometry = on_root(comm, lambda: Geometry.of(given))
        with together(comm), phase("checking the case"):
            given = with_waves(given, geometry)
            at_start = displaced(resting := settled(given, geometry))
            given, geometry = plan_of(given).sized(geometry, at_start)
            geometry = replace(geometry, seams=seams_of(geometry, resting))
            geometry.check(given.replace(body=at_start.body))
            check_regions(given.replace(body=at_start.body), geometry)
            asked, scales = asked_model(given), Scales.of(given, geometry)
            model = surface_model(given.replace(body=at_start.body), geometry)
            given = with_model(given, model)
            filled = with_defaults(given, geometry, scales)
            case = displaced(resting := settled(filled, geometry))
            sizes = _affordable(case, geometry, sizes_of(case, geometry, scales))
            basin, stepping = plan_of(case).basin(geometry), Stepping.of(case, sizes)
            flow = flow_model(case, geometry, scales, basin, scheme_of(case, scales))
            mooring = MooringPlan.of(filled, geometry, basin.has_flow) if case.mooring else None
            water, lag = still_water(case), flow.scheme.poses_lag
            tables = case.body, resting.body, geometry.solids, case.joint, case.restraint
            bodies = BodySystem(
                BodyModel(*tables, water, stepping.longest, lag, case.rotor, wind_of(case))
            )
            found = (Strips.of(water, body, geometry.meshed(n)) for n, body in enumerate(case.body))
            strips = {number: each for number, each in enumerate(found) if each}
            check_symmetry(case, geometry, bodies, mooring)
        if plan := mooring:
            mooring = on_root(comm, lambda: at_rest(plan, bodies.start))
        filled, case = with_model(filled, asked), with_model(case, asked)
        return cls(filled, case, geometry, scales, sizes, stepping, flow, bodies, strips, mooring)

    @classmethod
    def _loaded(cls, given: Case, comm: Comm) -> Self:
        drawn = cls.of(as_drawn(given), comm)
        pairs = zip(drawn.case.body, drawn.geometry.solids, strict=True)
        floats = [hydrostatics(drawn.case, *pair) for pair in pairs]
        with phase("finding the loaded equilibrium"):
            moves = on_root(
                comm, lambda: settling_moves(given, drawn.bodies, floats, drawn.mooring)
            )
        setup = cls.of(with_offsets(given, moves), comm)
        return replace(setup, filled=as_asked(setup.filled, given))

    def captured(self) -> Self:
        """The same with the surface captured, and the cells and steps that this has by default."""
        geometry, scales = self.geometry, self.scales
        case = refilled(
            with_model(self.case, self.flow.scheme.surface),
            with_model(self.case, "captured"),
            geometry,
            scales,
        )
        sizes = _affordable(case, geometry, sizes_of(case, geometry, scales))
        flow = flow_model(case, geometry, scales, self.basin, scheme_of(case, scales))
        return replace(self, sizes=sizes, stepping=Stepping.of(case, sizes), flow=flow)

    @property
    def basin(self) -> Basin:
        """The water around the bodies."""
        return self.flow.basin

    def movers(self) -> dict[int, Hydrostatics]:
        """The hydrostatics of each body that is not held, by its number."""
        rows = enumerate(zip(self.case.body, self.geometry.solids, strict=True))
        return {n: hydrostatics(self.case, *row) for n, row in rows if not self.geometry.held[n]}

    @cached_property
    def mechanisms(self) -> dict[int, Mechanism]:
        """By the number of each free body that has a joint."""
        pairs = zip(self.case.body, self.geometry.solids, strict=True)
        return mechanisms_of(self.bodies, [hydrostatics(self.case, *pair) for pair in pairs])

    def repairs(self) -> dict[str, list[str]]:
        """What was done to the geometry of each body that needed it."""
        pairs = zip(self.case.body, self.geometry.findings, strict=True)
        return {body.name: findings.repairs for body, findings in pairs if findings.repairs}

    def warnings(self) -> list[str]:
        """What is possible, but probably not what the user meant."""
        case = with_model(self.case, self.flow.scheme.surface)
        return (
            advice(case, self.geometry, self.scales, self.basin, self.mechanisms)
            + about_wind(case)
            + (self.mooring.warnings if self.mooring else [])
        )


def _affordable(case: Case, geometry: Geometry, sizes: Sizes) -> Sizes:
    cells = len(geometry.given.cells) if geometry.given else estimate_cells(geometry, sizes)
    if cells > case.limits.cells:
        raise CaseError(
            f"mesh.refine = {case.mesh.refine:g}, with cells down to {sizes.smallest:.3g} m, asks "
            f"for about {cells:.2g} cells, past limits.cells = {case.limits.cells}. Coarsen the "
            f"mesh, or raise the limit.{''.join(f' Or {x}' for x in too_long(case, geometry))}"
        )
    return sizes
