"""Ships under way, on the defaults."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

import fefloat
from benchmarks.validation.tools import (
    REFINE,
    Check,
    below,
    figure,
    given_file,
    near,
    validation,
)
from fefloat.case.examples import FOLDER
from fefloat.geometry.layout import Geometry
from fefloat.geometry.shapes import start_pose
from fefloat.helper import cpu_seconds
from fefloat.results.wake import Wake
from fefloat.studies.ships import ittc_line

WIGLEY = {0.25: 0.821e-3, 0.316: 1.525e-3, 0.408: 2.311e-3}
"""Kajitani and others (1983): Cw of the held model of 2.5 m, on an area of 0.934 m²."""
DTC = {1.335: 20.34, 1.668: 31.83}
"""El Moctar and others (2012): the resistance at each speed."""
KCS = {
    (6.979, 0.123): (0.8993, 0.7483, 7.078e-3),
    (8.321, 0.149): (0.8743, 0.9646, 6.978e-3),
    (11.84, 0.196): (0.9312, 1.1186, 5.421e-3),
}
"""Case 2.10 of the Tokyo 2015 workshop: for a wave's length and height, z / a, θ / k a and CT."""
KCS_SPEED, KCS_AREA, KCS_CALM = 2.017, 6.6177, 3.835e-3
"""The last is an assumed CT."""


def towed(body: dict[str, Any], density: float, nu: float, refine: float = 1) -> fefloat.Case:
    """In deep water."""
    fluid, mesh = {"density": density, "viscosity": density * nu}, {"refine": refine * REFINE.get()}
    return fefloat.Case.from_table(
        {"sea": {"depth": 100}, "fluid": fluid, "body": [body], "mesh": mesh}
    )


def wigley_case(refine: float = 1) -> fefloat.Case:
    """Held."""
    body = {"file": FOLDER / "wigley.stl", "scale": 2.5 / 3, "mass": 43.3, "free": []}
    return towed(body, 1000, 1.14e-6, refine)


def dtc_case(refine: float = 1) -> fefloat.Case:
    """With the masses of OpenFOAM's tutorial."""
    body = {"file": given_file("DTC-scaled.stl*"), "position": [-2.93, 0, -0.244]}
    masses = {"mass": 826, "center_of_mass": [2.9295, 0, 0.2], "inertia": [80, 1842, 1842]}
    return towed(body | masses, 998.8, 1.09e-6, refine)


def kcs_case(folder: Path, refine: float = 1) -> fefloat.Case:
    """About its centre of mass, which lies over that of buoyancy."""
    source, scale = given_file("hull.obj*"), 6.0702 / 7.2786
    drawn = {"file": source, "scale": scale, "rotation_deg": [0, 0, 180], "mass": 955.8}
    solid = Geometry.of(case := towed(drawn, 998.63, 1.14e-6)).solids[0]
    pose = start_pose(case.body[0])
    centre = np.array([solid.below(pose, 0)[1][0], 0, 0.378 - 0.285])
    pyvista.PolyData.from_regular_faces(solid.placed(*pose) - centre, solid.skin).save(
        file := folder / "kcs.stl"
    )
    masses = {"mass": 955.8, "center_of_mass": [0, 0, 0], "inertia": [100, 2201, 2201]}
    return towed({"file": file, "position": centre, **masses}, 998.63, 1.14e-6, refine)


def tow(case: fefloat.Case, speed: float, **options: Any) -> tuple[Any, float]:
    """One row, and the CPU minutes."""
    start, row = cpu_seconds(), fefloat.tow(case, speed, **options).squeeze()
    return _sound(row), (cpu_seconds() - start) / 60


def _sound(row: Any) -> Any:
    for remark in {*np.ravel(row.error), *(w for w in np.ravel(row.warnings) if "settled" in w)}:
        if remark:
            raise fefloat.RunError(str(remark))
    return row


@validation
def plate_friction() -> Iterator[Check]:
    """A board of 2 m by 4 mm that reaches 0.3 m into the water, at 1 m/s."""
    body = {
        "shape": "box",
        "size": [2, 0.004, 0.5],
        "position": [0, 0, -0.05],
        "mass": 1,
        "free": [],
    }
    for reynolds in (3e6, 1e7, 1e9):
        row, _ = tow(towed(body, 1000, 2 / reynolds), 1.0)
        yield near(
            f"1000 cf at Re {reynolds:.0e}", 1e3 * float(row.cf), 1e3 * ittc_line(reynolds), 0.05
        )


@validation
def wigley() -> Iterator[Check]:
    """Against the measured Cw and 1.05 times the ITTC line."""
    labels = [f"2 g η / U² at Fr {froude}" for froude in WIGLEY]
    with figure("wigley", *labels, across="from bow to stern, x / L") as axes:
        for (froude, waves), plot in zip(WIGLEY.items(), axes, strict=True):
            speed = froude * (9.81 * 2.5) ** 0.5
            with tempfile.TemporaryDirectory() as out:
                row, minutes = tow(wigley_case(), speed, out=out)
                wake = Wake.of(fefloat.load_results(Path(out, row.run.item())))
            assert wake
            wanted = (waves + 1.05 * ittc_line(speed * 2.5 / 1.14e-6)) * 500 * speed**2 * 0.934
            yield near(f"Fr {froude}: resistance [N]", float(row.resistance), wanted, 0.07)
            yield below(f"Fr {froude}: CPU time", minutes, 3, "min")
            places, heights = wake.along_hull()
            plot.plot(-places / 2.5, 2 * 9.81 * heights / speed**2, label="fefloat")
            with suppress(FileNotFoundError):
                rows = np.genfromtxt(given_file("hull_profiles.csv"), delimiter=",", skip_header=1)
                _, along, *tanks = rows[rows[:, 0] == froude].T
                for tank, name in zip(tanks, ("Tokyo", "SRI"), strict=True):
                    plot.plot(along, tank, ".", label=name)


@validation
def squat() -> Iterator[Check]:
    """The `wigley` example in water of 2.4 drafts, against Tuck's theory for a slender ship."""
    case = fefloat.load_example("wigley", {"sea.depth": 0.45, "mesh.refine": REFINE.get()})
    for speed in (1.0, 1.4):
        froude = speed / (9.81 * 0.45) ** 0.5
        tuck = 9 / (2 * np.pi) * 0.0749 / 3**2 * froude**2 / (1 - froude**2) ** 0.5
        sinkage = float(tow(case, speed)[0].sinkage)
        yield near(
            f"sinkage [mm] at a depth Froude number of {froude:.2f}", 1e3 * sinkage, 1e3 * tuck
        )


@validation
def dtc() -> Iterator[Check]:
    """Free in sinkage and trim."""
    for speed, measured in DTC.items():
        row, minutes = tow(dtc_case(), speed)
        yield near(f"{speed} m/s: resistance [N]", float(row.resistance), measured, 0.05)
        yield Check(
            f"{speed} m/s: sinkage and trim", f"{1e3 * row.sinkage:.2g} mm, {row.trim_deg:.2g}°"
        )
        yield below(f"{speed} m/s: CPU time", minutes, 15, "min")


def in_head_waves(case: fefloat.Case, length: float, height: float) -> tuple[Any, float]:
    """The rows of one wave, and the CPU minutes."""
    start, period = cpu_seconds(), (2 * np.pi * length / 9.81) ** 0.5
    rows = fefloat.rao(case, period, height, speed=KCS_SPEED).squeeze()
    return _sound(rows), (cpu_seconds() - start) / 60


@validation
def kcs() -> Iterator[Check]:
    """In its three longest head waves."""
    force = 998.63 * KCS_SPEED**2 / 2 * KCS_AREA
    with tempfile.TemporaryDirectory() as folder:
        case = kcs_case(Path(folder))
        row, _ = tow(case, KCS_SPEED)
        yield near(
            "1000 ct in calm water, beside an assumed one", 1e3 * float(row.ct), 1e3 * KCS_CALM
        )
        for (length, height), (heave, pitch, total) in KCS.items():
            rows, minutes = in_head_waves(case, length, height)
            z, ry = rows.response.sel(dof=["z", "ry"]).values
            yield near(f"λ = {length} m: heave", z, heave, 0.12)
            yield near(f"λ = {length} m: pitch", ry * length / (2 * np.pi), pitch, 0.15)
            added = float(rows.added_resistance[0])
            yield near(f"λ = {length} m: added resistance [N]", added, (total - KCS_CALM) * force)
            yield below(f"λ = {length} m: CPU time", minutes, 20, "min")


def _converging(what: str, values: list[float]) -> Check:
    """On `mesh.refine` of 0.7, 1, 1.4 and 2. The last stands for the limit."""
    coarse, _, fine, limit = values
    shown = ", ".join(f"{value:.4g}" for value in values)
    return Check(what, shown, "1.4 nearer 2 than 0.7 is", abs(fine - limit) < abs(coarse - limit))


@validation
def ship_meshes() -> Iterator[Check]:
    """Each on four meshes."""
    meshes, what = (0.7, 1, 1.4, 2), "resistance [N] at refine 0.7, 1, 1.4 and 2"
    for name, case, speed in (
        ("DTC at 1.668 m/s", dtc_case, 1.668),
        ("Wigley at Fr 0.316", wigley_case, 1.565),
    ):
        values = [float(tow(case(refine), speed)[0].resistance) for refine in meshes]
        yield _converging(f"{name}: {what}", values)
