"""Where a step's time goes."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest import mock

import fefloat
from fefloat.fem.solvers import Solver
from fefloat.flow.convection import Convection
from fefloat.flow.impulse import ImpulseProblems
from fefloat.flow.solver import Flow
from fefloat.flow.step import FlowStep
from fefloat.flow.surfaces.captured.levelset import LevelSet
from fefloat.flow.surfaces.fitted.surface import FittedSurface
from fefloat.flow.terms.stress import ViscousStress

PHASES = [
    ("mesh motion", Flow, "place"),
    ("surface", LevelSet, "advance"),
    ("surface", FittedSurface, "foresee"),
    ("surface", FittedSurface, "advance"),
    ("convection", Convection, "carry"),
    ("viscosity", ViscousStress, "diffuse"),
    ("pressure", FlowStep, "project"),
    ("added mass", ImpulseProblems, "solve"),
    ("assembly of matrices", Solver, "update"),
    ("history", FlowStep, "commit"),
    ("the rest", fefloat.Simulation, "step"),
]


def profile(case: fefloat.Case, steps: int = 200) -> dict[str, float]:
    """Each phase's share of the first steps, without the phases that it calls."""
    spent, inner = Counter[str](), [0.0]

    def timed(phase: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            inner.append(0.0)
            start = time.perf_counter()
            result = function(*arguments, **keywords)
            elapsed = time.perf_counter() - start
            spent[phase] += elapsed - inner.pop()
            inner[-1] += elapsed
            return result

        return call

    simulation = fefloat.Simulation(case)
    with ExitStack() as stack:
        for phase, owner, name in PHASES:
            stack.enter_context(mock.patch.object(owner, name, timed(phase, getattr(owner, name))))
        for _ in range(steps):
            simulation.step()
    return {phase: seconds / spent.total() for phase, seconds in spent.most_common()}
