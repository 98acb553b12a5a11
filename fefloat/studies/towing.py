"""The runs of a ship under way. A towing tank's habits fill in what the case leaves open."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
from mpi4py import MPI

from fefloat.case import Body, Case
from fefloat.errors import CaseError
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.geometry.solid import Solid
from fefloat.setup.preparation import Setup
from fefloat.setup.water import hydrostatics, site_of
from fefloat.studies.plans import MOST_PERIODS, Numbers, lasting, numbers, rao_trials, regular_waves
from fefloat.studies.ships import Tow, UnderWay
from fefloat.studies.trial import Trial
from fefloat.waves.open_sea import CALM, sloshing_period

MOST_WINDOWS = 12
RUN_UP = 1.5
"""In lengths of the ship: the way in which its boundary layer grows."""
STEEPNESS = 0.02
"""The default height of the waves, per the length of the shortest, as the ITTC advises."""
RIDING = 10
"""The encounter period, per the waves' own, from which a ship keeps up with them."""


def tow_trials(case: Case, speeds: Numbers) -> list[Trial]:
    """Without the case's waves."""
    speeds, trials = numbers("speed", speeds), list[Trial]()
    towed, length, notes = _towed(case.replace(waves=None), speeds[0], is_along=True)
    for speed in speeds:
        arrival, window = _timing(towed := _at(towed, speed), length)
        ending = lasting(towed, arrival + MOST_WINDOWS * window, window / 2)
        trials.append(Tow(ending, {"speed": speed}, arrival, window, notes=notes))
    return trials


def response_trials(
    case: Case,
    periods: Numbers,
    height: float | None,
    headings: Numbers | None,
    speeds: Numbers | None,
) -> list[Trial]:
    """In regular waves. Under way they are head seas, unless a heading is given."""
    if not np.any(speeds := case.speed if speeds is None else speeds):
        return rao_trials(_at(case, 0.0) if case.speed else case, periods, height, headings)
    speeds, periods = numbers("speed", speeds), numbers("period", periods)
    given = regular_waves(case, height, STEEPNESS, min(periods))
    if headings is None:
        is_given = case.waves and "heading_deg" in case.waves.model_fields_set
        headings = given["heading_deg"] if is_given else 180.0
    headings = numbers("heading-deg", headings, positive=False)
    is_along = not any(heading % 180 for heading in headings)
    (towed, length, notes), trials = _towed(case.replace(waves=None), speeds[0], is_along), []
    for speed, period, heading in product(speeds, periods, headings):
        start, window = _timing(calm := _at(towed, speed), length)
        keys = {"period": period, "heading_deg": heading}
        site, waves = site_of(waving := calm.replace(waves=given | keys)), waving.waves
        assert waves
        frequency = site.encounter(site.wavelength(period), waves)
        if frequency * period * RIDING < 2 * math.pi:
            raise CaseError(
                f"at --speed {speed:g} the ship keeps up with waves of --period {period:g} and "
                f"heading {heading:g}°, so it has no steady response to them. Change one of these."
            )
        encounter = 2 * math.pi / frequency
        waves = waves.replace(delay=start + window, ramp=waves.ramp or 2 * encounter)
        arrival = waves.delay + (waves.ramp or 0)
        waving = lasting(calm.replace(waves=waves), arrival + MOST_PERIODS * encounter, encounter)
        trial = UnderWay(waving, {"speed": speed, **keys}, encounter=encounter, window=window)
        trials.append(replace(trial, arrival=arrival, notes=notes))
    return list(trials)


def _at(case: Case, speed: float) -> Case:
    assert case.sea
    return case.replace(sea=case.sea.replace(speed=speed))


def _timing(case: Case, length: float) -> tuple[float, float]:
    """When the start is over, and a window of whole periods of its sloshing."""
    site = site_of(case)
    if site.stream[0] >= 0:
        raise CaseError(f"--speed {case.speed:g} must be above the current that follows the ship.")
    period, passing = sloshing_period(site), -length / site.stream[0]
    return max(CALM * period, RUN_UP * passing), period * math.ceil(passing / 2 / period)


def _towed(case: Case, speed: float, is_along: bool) -> tuple[Case, float, tuple[str, ...]]:
    """With the length of its bodies, and what the user should know. It is halved if it can be."""
    if not case.body:
        raise CaseError("body is missing: there is nothing to tow. Add a [[body]].")
    if not case.sea:
        raise CaseError(
            "domain does not go with --speed, for which fefloat sizes the water. Replace [domain] "
            "by [sea] with a depth, and put the waterline at a height of 0."
        )
    solids = Geometry.of(case).solids
    notes = [] if case.viscous else ["With fluid.viscosity = 0 the resistance has no friction."]
    bodies = [_floated(case, *pair, notes) for pair in zip(case.body, solids, strict=True)]
    ends = np.concatenate(
        [s.placed(*start_pose(b))[:, 0] for b, s in zip(bodies, solids, strict=True)]
    )
    case = _at(case.replace(body=bodies), speed)
    in_plane = all({*(body.free or ()), *body.motion} <= {"x", "z", "ry"} for body in bodies)
    if case.dim == 3 and is_along and in_plane and case.sea and not case.sea.symmetry:
        with suppress(CaseError):
            halved = case.replace(sea=case.sea.replace(symmetry=["y"]))
            Setup.of(lasting(halved, 1.0, 0.0), MPI.COMM_SELF)
            case = halved
    return case, float(np.ptp(ends)), tuple(notes)


def _floated(case: Case, body: Body, solid: Solid, notes: list[str]) -> Body:
    """Free in heave and pitch, from where it floats at rest."""
    heave, pitch = ("y", "rz") if case.dim == 2 else ("z", "ry")
    is_tied = bool(case.restraint or case.joint or case.mooring)
    free = (
        [dof for dof in (heave, pitch) if dof not in body.motion]
        if body.free is None
        else body.free
    )
    body = body.replace(free=[dof for dof in free if dof != "x" or is_tied])
    afloat = hydrostatics(case, body, solid).floated(start_pose(body)) if body.free else None
    if is_tied or not afloat or heave not in (body.free or ()):
        return body
    if body.mass is not None and body.center_of_mass is None:
        (origin, axes), up = afloat, case.dim - 1
        centre = solid.below(afloat, case.level)[1] - origin
        centre[up] = (axes @ solid.moments.centroid)[up]
        body = body.replace(center_of_mass=(centre @ axes)[: case.dim].round(9) + 0.0)
        notes.append(
            f"Body {body.name!r} has no center_of_mass. It is put at "
            f"{np.round(body.center_of_mass or (), 4).tolist()}, so that the body floats as drawn."
        )
    return body.replace(equilibrium=True)
