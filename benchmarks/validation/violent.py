"""Water entry, a dam break, and a dense drop in still air."""

from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import ufl

import fefloat
from benchmarks.exact import Array
from benchmarks.validation.tools import (
    Check,
    Record,
    above,
    below,
    figure,
    integrals,
    near,
    simulate,
    validation,
)
from fefloat.flow.convection import Convection
from fefloat.flow.surfaces.captured.convection import TwoPhaseConvection

COLUMN = 0.05715
MARTIN_MOYCE = {1.19: 1.44, 1.83: 2.11, 2.51: 3.0, 3.33: 4.11}
"""Martin and Moyce (1952): the front in column widths, against t √(2 g / width)."""


def dam_break_run(**overrides: Any) -> tuple[Record, Array, Array]:
    """A run, its total energy as a share of the start's, and its front in column widths."""

    def probe(run: fefloat.Simulation) -> Any:
        water, up = run.water_fraction, ufl.SpatialCoordinate(run.mesh)[1]
        energy = integrals(
            run,
            (1 + 999 * water) * ufl.dot(run.velocity, run.velocity) / 2 + 999 * 9.81 * water * up,
        )
        x = water.function_space.tabulate_dof_coordinates()[:, 0]
        return lambda: (energy()[0], x[water.x.array > 0.5].max())

    record = simulate(fefloat.load_example("dam-break", overrides), probe)
    energy, front = np.transpose(record.extras)
    return record, energy / energy[0], front / COLUMN


def dense_drop_run(refine: float) -> tuple[float, float]:
    """The shares of its forward momentum and of its energy that a thrown drop keeps.

    It flies an arc of 2.5 diameters through still air. Heights count from where it starts.
    """
    throw = np.array([2.0, 9.81 * 0.25 / 2])
    case = fefloat.Case(
        domain=fefloat.Domain(min=(0, -0.25), max=(1, 0.35)),
        fluid=fefloat.Fluid(density=1000),
        air=fefloat.Fluid(density=1),
        surface=fefloat.Surface(region=(fefloat.Region(center=(0.2, 0), radius=0.1),)),
        initial_velocity=lambda x: np.outer(
            throw, np.hypot(x[0] - 0.2, x[1]) < 0.1 + 0.02 / refine
        ),
        time=fefloat.Time(end=0.25),
        mesh=fefloat.Mesh(refine=refine),
    )

    def probe(run: fefloat.Simulation) -> Any:
        water, u, up = run.water_fraction, run.velocity, ufl.SpatialCoordinate(run.mesh)[1]
        energy = (1 + 999 * water) * ufl.dot(u, u) / 2 + 999 * 9.81 * water * up
        return integrals(run, water * u[0], energy)

    extras = simulate(case, probe).extras
    momentum, energy = extras[-1] / extras[0]
    return float(momentum), float(energy)


@validation
def water_entry() -> Iterator[Check]:
    """The paper's disc falling into water, on three meshes."""
    records = {
        refine: simulate(fefloat.load_example("drop", {"mesh.refine": refine}))
        for refine in (0.5, 1, 2)
    }
    entry = np.linspace(0, 0.6, 200)  # Until the disc is well over half under water.
    curves = []
    with figure("drop", "added mass [kg/m]", "added mass at entry [kg/m]", "height [m]") as axes:
        for refine, record in records.items():
            added = np.array([state.added_mass[0, 0] for state in record.states])
            curves.append(np.interp(entry, record.time, added))
            axes[0].plot(record.time, added, label=f"refine {refine}")
            axes[1].plot(entry, curves[-1])
            axes[2].plot(record.time, record.body()[:, 1])
    coarse, fine = abs(np.diff(curves, axis=0)).mean(axis=1) / curves[-1].max()
    yield Check(
        "added mass at entry: mean change per halving of the cells",
        f"{coarse:.2%}, then {fine:.2%}",
        "falls",
        bool(fine < 0.7 * coarse),
    )
    yield below(
        "largest correction of the volume",
        max(record.volume_correction for record in records.values()),
        1e-3,
    )
    late = np.interp(np.linspace(4, 10, 200), records[1].time, records[1].body()[:, 1])
    yield below("mean height over half submergence, 4 to 10 s", late.mean() + 1.5, 0.1, "m")
    light = simulate(fefloat.load_example("drop", {"body.density": 10}))
    yield above("density 10: seconds survived", light.time[-1], 9.99)
    yield below("density 10: largest correction of the volume", light.volume_correction, 1e-3)


@validation
def dam_break() -> Iterator[Check]:
    """Through the impact on the far wall and the plunge that follows."""
    record, energy, front = dam_break_run()
    yield below(
        "largest rise of the total energy",
        (energy - np.minimum.accumulate(energy)).max(),
        0.01,
        "%",
    )
    scaled = record.time * np.sqrt(2 * 9.81 / COLUMN)
    for time, measured in MARTIN_MOYCE.items():
        yield near(f"front at T = {time}", float(np.interp(time, scaled, front)), measured)
    with figure(
        "dam-break", "front / column width", "energy / start", across="t √(2g / width)"
    ) as axes:
        axes[0].plot(scaled[scaled < 4], front[scaled < 4], label="fefloat")
        axes[0].plot(
            list(MARTIN_MOYCE), list(MARTIN_MOYCE.values()), "ko", label="Martin and Moyce"
        )
        axes[1].plot(scaled, energy)


@validation
def dense_drop() -> Iterator[Check]:
    """The transport that fefloat uses, beside the two that it lies between."""

    def pulling(ratio: float) -> dict[str, Any]:
        def pull(convection: Convection, into: str) -> Any:
            density, other = convection._fields.density, "+-".replace(into, "")
            weight = 1 - ratio + ratio * density(other) / density(into)
            return Convection._pull(convection, into) * weight

        return {"_pull": pull, "_passed": lambda convection, _: convection._grid.constant(1.0)}

    forms = {
        "fefloat": {"_pull": TwoPhaseConvection._pull},
        "velocity form": pulling(0),
        "momentum form": pulling(1),
    }
    for label, methods in forms.items():
        for refine in (0.4, 0.8):
            what = f"{label}, {20 * refine:g} cells across"
            try:
                with mock.patch.multiple(TwoPhaseConvection, **methods):
                    momentum, energy = dense_drop_run(refine)
            except fefloat.RunError:
                yield Check(what, "diverges", passed=False if label == "fefloat" else None)
                continue
            yield Check(what, f"momentum {momentum - 1:+.1%}, energy {energy - 1:+.1%}")
