"""The few choices that the scheme leaves. They are made here, once, and `check` prints them."""

from fefloat.case import Case
from fefloat.flow.model import Scheme
from fefloat.setup.scales import TURBULENT_WAKE, Scales

THIRD_ORDER_COURANT = 0.6
"""The CFL number up to which a prediction of third order is stable."""


def scheme_of(case: Case, scales: Scales) -> Scheme:
    """For a case with all its defaults."""
    return Scheme(
        surface=str(case.surface.model) if case.surface else "none",
        terms=_terms(case, scales),
        closure=str(case.turbulence) if case.is_turbulent else "none",
        # Viscosity and a surface damp the errors that the higher order is there to avoid.
        predictor_order=3 if case.ideal and (case.time.courant or 1) <= THIRD_ORDER_COURANT else 2,
        poses_lag=_poses_lag(case),
        in_stream=case.is_fitted and _is_in_stream(case),
    )


def _poses_lag(case: Case) -> float:
    """All of it keeps a natural period. In waves, the poses are of the order of the heights."""
    if case.is_fitted and case.waves:
        return 0.0 if _is_in_stream(case) else 0.5
    return float(bool(case.surface))


def _is_in_stream(case: Case) -> bool:
    """In a current, or with a body that is towed or thrown along the surface."""
    along = "xy"[: case.dim - 1]
    towed = (
        motion.speed for body in case.body for dof, motion in body.motion.items() if dof in along
    )
    thrown = (speed for body in case.body for speed in (body.velocity or ())[:-1])
    return bool(case.speed) or any(
        [(case.sea and case.sea.current), (case.waves and case.waves.current), *towed, *thrown]
    )


def _terms(case: Case, scales: Scales) -> tuple[str, ...]:
    if case.is_linearised:
        has_layer = case.fluid.viscosity and any(body.wall == "no-slip" for body in case.body)
        return ("irrotational", "momentum layer") if has_layer else ("irrotational",)
    return _friction(case, scales) if case.viscous else ()


def _friction(case: Case, scales: Scales) -> tuple[str, ...]:
    layers = [body.boundary_layer for body in case.body if body.wall == "no-slip"]
    if case.has_tank_layer:
        layers.append(case.domain.boundary_layer)
    functions = ("wall function",) if {"law", "mixed"} & set(layers) else ()
    is_needed = "resolved" in layers or not (functions or case.is_turbulent)
    is_affordable = case.dim == 2 or scales.reynolds < TURBULENT_WAKE
    needs_log_law = "mixed" in layers or (scales.is_layer_turbulent and "resolved" in layers)
    is_exact = is_needed and is_affordable and not needs_log_law
    return ("viscous stress" if is_exact else "diffusion", *functions)
