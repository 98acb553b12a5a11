"""Statistics, the pressures on hulls and on structures, and films."""

import json
import shutil

import meshio
import numpy as np
import pytest
import pyvista
from conftest import cli, python
from mpi4py import MPI
from PIL import Image

import fefloat
from benchmarks.validation import design
from fefloat.case.read import case_text
from fefloat.design.mapping import Source, Target
from fefloat.design.shells import Shells
from fefloat.design.statistics import described
from fefloat.results.fields import read_fields
from fefloat.results.hulls import hull_files
from fefloat.setup import cost
from fefloat.setup.preparation import Setup


@pytest.mark.quick
def test_a_sine_has_its_own_statistics():
    times = np.cumsum(np.random.default_rng(0).uniform(0.05, 0.25, 20_000))
    found = described([(times, 5 + 2 * np.sin(2 * np.pi * times / 8))])
    assert [found[key] for key in ("mean", "deviation", "min", "max")] == pytest.approx(
        [5, 2**0.5, 3, 7], rel=2e-3
    )
    assert found["expected_max"]["value"] == pytest.approx(7, rel=0.01)
    frequency, density = map(np.array, found["spectrum"].values())
    assert frequency[density.argmax()] == pytest.approx(1 / 8, rel=0.02)
    assert np.trapezoid(density, frequency) == pytest.approx(2, rel=0.01)
    assert found["rainflow"]["range"][-1] == pytest.approx(4, rel=0.02)
    assert found["rainflow"]["count"][-1] == pytest.approx(times[-1] / 8, abs=2)
    assert not found["warnings"]


def test_the_band_of_an_extreme_holds_the_truth():
    errors, holds = design.made_up(lambda x: x, 3600, 20)
    assert np.mean(errors**2) ** 0.5 < 0.05 and holds >= 0.9


def test_short_drifting_and_still_records_say_so():
    times = np.arange(0, 600, 0.5)
    sea = design.gaussian(np.random.default_rng(0), 600)
    assert "too short" in described([(times, sea)])["warnings"][0]
    assert "drifts" in described([(times, sea + times / 100)])["warnings"][1]
    assert described([(times, times)])["expected_max"] is None
    still = described([(times, 0 * times + 0.1)])
    assert still["deviation"] == 0 and still["spectrum"] is None


def test_seeds_count_together(tmp_path):
    waves = {"theory": "jonswap", "height": 1, "period": 8}
    gauge = [{"name": "=here", "position": [0]}]
    case = fefloat.Case(
        sea={"depth": 30}, waves=waves, gauge=gauge, time={"end": 40}, mesh={"refine": 0.4}
    )
    fefloat.sweep(case, {"waves.seed": [1, 2], "waves.height": [0.1, 0.2]}, out=tmp_path / "s")
    low, high = json.loads(cli("statistics", tmp_path / "s", "--json").stdout)["groups"]
    assert (low["keys"], low["runs"], low["from"]) == ({"waves.height": 0.1}, 2, 16)
    low, high = (each["series"]["gauges.=here"] for each in (low, high))
    assert low["seconds"] == pytest.approx(48, abs=1)
    assert high["deviation"] == pytest.approx(2 * low["deviation"], rel=0.02)
    assert "too short" in cli("statistics", tmp_path / "s").stdout
    with pytest.raises(fefloat.CaseError, match="--from 50 is past"):
        fefloat.statistics(tmp_path / "s", 50)


@pytest.fixture(scope="module")
def spar(tmp_path_factory):
    return fefloat.run(design.spar_in_waves(5, 0.6), tmp_path_factory.mktemp("spar") / "run")


def test_a_hulls_pressure_is_whole_and_in_its_own_axes(spar):
    (hull,) = pyvista.get_reader(spar.folder / "hulls.pvd").read()
    assert hull.bounds[:5] == pytest.approx([-3, 3, -3, 3, -6], abs=0.05)
    depths = 2 - hull.points @ [-np.sin(np.radians(10)), 0, np.cos(np.radians(10))]
    assert hull["pressure"] == pytest.approx(1025 * 9.81 * depths, abs=50)


def test_the_hulls_are_the_same_on_two_ranks_and_after_a_resume(tmp_path):
    body = {"name": "<&>", "shape": "disc", "radius": 0.5, "motion": {"x": {"speed": 1}}}
    tank, fluid = {"min": [-4, -4], "max": [4, 4]}, {"density": 1, "viscosity": 0.05}
    keys = {"gravity": 0, "mesh": {"refine": 0.5}, "output": {"field_interval": 0.1}}
    case = fefloat.Case(domain=tank, fluid=fluid, body=[body], time={"end": 0.4}, **keys)
    (file := tmp_path / "disc.toml").write_text(case_text(case))
    out = ("--out", tmp_path / "run", "--set=time.max_step=0.02")
    assert not python("-m", "fefloat", "run", file, *out, "--set=time.end=0.2", ranks=2).returncode
    for _ in range(2):
        assert not python("-m", "fefloat", "run", file, *out, "--resume", ranks=2).returncode
    results, files = fefloat.load_results(tmp_path / "run"), hull_files(tmp_path / "run", 0)
    assert [time for time, _ in files] == results.field_times.tolist()
    assert pyvista.get_reader(tmp_path / "run" / "hulls.pvd").read().n_blocks == 1
    hull = read_fields(files[-1][1])
    sides = np.diff(hull["points"][hull["cells"]], axis=1)[:, 0]
    pressure, shear = (hull[key][hull["cells"]].mean(axis=1) for key in ("pressure", "shear"))
    loads = results.loads["<&>"]
    assert -pressure @ sides[:, 1] == pytest.approx(loads["dynamic.fx"][-1], rel=0.01)
    assert shear[:, 0] @ np.hypot(*sides.T[:2]) == pytest.approx(loads["friction.fx"][-1], rel=0.01)


def test_mapped_pressures_keep_the_load_and_leave_the_inside_dry(spar, tmp_path):
    shells = design.spar_shells(24, 12)
    shells.cells[0].data[::2] = shells.cells[0].data[::2, ::-1]
    shells.write(tmp_path / "spar.vtu")
    found = fefloat.pressures(spar.folder, tmp_path / "spar.vtu")
    assert design.load_errors(spar, found["cases"], "mapped").max() < 0.01
    assert design.load_errors(spar, found["cases"], "unbalanced").max() < 0.03
    assert not found["warnings"]
    rows = (spar.folder / "pressures" / "0001.inp").read_text().splitlines()[2:]
    loads = {int(row.split(",")[0]): float(row.split(",")[2]) for row in rows}
    assert max(loads) == 24 * 13 and loads[1] > 7e4 > -7e4 > loads[2]


DECKS = {
    "plate.INP": "*Node\n11, -1., -1., 0.\n12, 1., -1., 0.\n13, 1., 1., 0.\n14, -1., 1., 0.\n"
    "*Element, type=B31\n5, 11, 12\n*Element, type=S4R\n** µ\n70, 11, 12, 13, 14\n",
    "plate.bdf": "GRID,11,,-1.,-1.,0.\nGRID,12,,1.,-1.,0.\nGRID,13,,1.,1.,0.\nGRID,14,,-1.,1.,0.\n"
    "CROD,5,1,11,12\nCQUAD4,70,1,11,12,13,14\n",
}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize("name", DECKS)
def test_a_deck_keeps_its_numbers_and_a_plate_feels_both_sides(tmp_path, name, encoding):
    (tmp_path / name).write_text(DECKS[name], encoding, newline="\r\n")
    shells = Shells.read(tmp_path / name)
    assert (shells.numbers.tolist(), shells.others) == ([70], 1)
    top = shells.points[[[0, 1, 2], [0, 2, 3]]] + [0, 0, 0.01]
    facets = np.concatenate([top, top[:, ::-1] * [1, 1, -1]])
    mapped = Target(shells)(Source(facets, np.c_[[5, 5, 7, 7]] * np.ones(3), np.zeros((4, 3))))
    assert (mapped.pressure[0], mapped.change) == pytest.approx((2, 0), abs=1e-9)


def test_a_mesh_in_millimetres_is_refused_or_gets_megapascals(spar, tmp_path):
    shells = design.spar_shells(24, 6)
    meshio.Mesh(1000 * shells.points, shells.cells).write(mesh := tmp_path / "spar.inp")
    done = cli("pressures", spar.folder, "--mesh", mesh)
    assert done.returncode == 2 and "with --unit m," in done.stderr
    options = "--unit", "mm", "--time", "0", "--out", tmp_path / "loads"
    assert not cli("pressures", spar.folder, "--mesh", mesh, *options).returncode
    first = (tmp_path / "loads" / "0001.bdf").read_text().splitlines()[1].split(",")
    assert first[:3] == ["PLOAD4", "1", "1"] and -0.08 < float(first[3]) < -0.06
    mesh.write_text("*NODE\n1, a, b\n")
    with pytest.raises(fefloat.CaseError, match=r"--mesh 'spar\.inp' cannot be read"):
        fefloat.pressures(spar.folder, mesh)


def test_a_film_has_a_frame_for_each_time(spar, tmp_path):
    done = cli("movie", spar.folder, "--out", tmp_path / "100%.gif")
    assert not done.returncode, done.stderr
    with Image.open(tmp_path / "100%.gif") as film:
        assert film.n_frames == len(spar.field_times)
        red, _, blue = np.array(film.convert("RGB"), int).T
    assert 0.01 < np.mean(red - blue > 80) < 0.3 < np.mean(blue - red > 30)  # Hull and water.
    assert fefloat.movie(spar.folder).suffix == (".mp4" if shutil.which("ffmpeg") else ".gif")
    with pytest.raises(fefloat.CaseError, match="no film that can be made"):
        fefloat.movie(spar.folder, tmp_path / "film.avi")


def test_check_foresees_the_cells_and_the_steps_that_a_run_pays_for(spar):
    setup = Setup.of(design.spar_in_waves(5, 0.6), MPI.COMM_SELF)
    assert 0.5 < cost._cells(setup) / spar.summary["cells"] < 2
    assert 0.5 < 5 / cost._step(setup) / spar.summary["steps"] < 2
    short, long = (fefloat.check(design.spar_in_waves(t), mesh=False)["cost"] for t in (100, 1000))
    assert long["cpu_seconds"] == pytest.approx(10 * short["cpu_seconds"], rel=0.15)
    assert long["megabytes"] == short["megabytes"]


def test_check_gives_the_cost_of_a_hand_over_where_there_can_be_one():
    def report(**overrides):
        return fefloat.check(fefloat.load_example("ship", overrides), mesh=False)

    free, captured = report(), report(**{"surface.model": "captured"})
    assert free["cost_if_captured"] == pytest.approx(captured["cost"], rel=0.1)
    assert free["cost_if_captured"]["megabytes"] > 1.5 * free["cost"]["megabytes"]
    assert captured["cost_if_captured"] is None
    assert report(**{"surface.model": "fitted"})["cost_if_captured"] is None
    assert report(**{"limits.cells": 10_000})["cost_if_captured"] is None
