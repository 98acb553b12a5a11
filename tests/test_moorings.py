"""MoorDyn files as their many writers make them, against the elastic catenary."""

import contextlib
import ctypes
import re
import shutil

import numpy as np
import pytest
from conftest import EXAMPLES, LINE, cli, damaged
from hypothesis import given
from mpi4py import MPI
from scipy.spatial.transform import Rotation

import fefloat
from benchmarks import exact
from benchmarks.validation import spatial
from fefloat.bodies.mooring import Lines
from fefloat.bodies.mooring.system import System
from fefloat.case.moordyn import MooringFile
from fefloat.setup.preparation import Setup

pytestmark = pytest.mark.filterwarnings("ignore:.*Windows-1252")

CHAIN = """--------- MoorDyn Input File ---------
A chain to a pontoon
--- LINE TYPES ---
Name Diam Mass EA BA EI Cd Ca CdAx CaAx
(-) (m) (kg/m) (N) (-) (-) (-) (-) (-) (-)
chain 0.08 45 1e8 -1 0 1.3 0.9 0.3 0.1
--- POINTS ---
ID Type X Y Z Mass Volume CdA Ca
(#) (-) (m) (m) (m) (kg) (m3) (m2) (-)
1 Fixed -84 0 -30 0 0 0 0
2 Coupled -4 0 -2 0 0 0 0
--- LINES ---
ID Type A B Length Segments Outputs
(#) (-) (#) (#) (m) (-) (-)
1 chain 1 2 88 20 -
--- OPTIONS ---
0.001 dtM
--- end ---
"""
OPENFAST_1 = """--------- MoorDyn Input File ---------
The same chain, as FAST 8 had it
FALSE Echo - echo the input
--------- LINE TYPES ---------
1 NTypes - number of types
Name Diam MassDen EA BA/-zeta Can Cat Cdn Cdt
(-) (m) (kg/m) (N) (N-s/-) (-) (-) (-) (-)
chain 0.08 45 1.0D8 -1 0.9 0.1 1.3 0.3
--------- CONNECTION PROPERTIES ---------
2 NConnects - number of connections
Node Type X Y Z M V FX FY FZ CdA CA
(-) (-) (m) (m) (m) (kg) (m^3) (kN) (kN) (kN) (m^2) (-)
1 Fix -84 0 -30 0 0 0 0 0 0 0
2 Vessel -4 0 -2 0 0 0 0 0 0 0
--------- LINE PROPERTIES ---------
1 NLines - number of lines
Line LineType UnstrLen NumSegs NodeAnch NodeFair Outputs CtrlChan
(-) (-) (m) (-) (-) (-) (-) (-)
1 chain 88 20 1 2 - 0
--------- SOLVER OPTIONS ---------
0.001 dtM - time step
"default" kbot
0 WaterKin
--------- OUTPUTS ---------
END
--------- need this line ---------
"""
TENSION = exact.catenary_tension(80, 28, 88, 9.81 * (45 - 1025 * np.pi / 4 * 0.08**2), 1e8)
PONTOON = {"shape": "box", "size": [8, 6], "density": 500, "free": []}
ROPE = (
    LINE.replace("0.004 0.3 100", "0.02 0.35 400")
    .replace("0.95 10", "1.3 12")
    .replace("0.0005", "0.0001")
)


def with_section(name, *rows, before="OPTIONS", text=CHAIN):
    table = "\n".join([f"--- {name} ---", "Names", "(units)", *rows])
    return text.replace(f"--- {before} ---", f"{table}\n--- {before} ---")


def with_options(*rows, text=CHAIN):
    return text.replace("--- end", "\n".join([*rows, "--- end"]))


def on_a_body(pose, point):
    text = CHAIN.replace("Coupled -4 0 -2", f"Body1 {point}")
    return with_section("BODIES", f"1 Coupled {pose} 0 0 0 0 0 0", before="POINTS", text=text)


def moored(folder, text, **tables):
    (folder / "lines.txt").write_text(text, "utf-8")
    site = {
        "domain": {"min": [-40, -30], "max": [40, 10]},
        "fluid": {"density": 1025},
        "air": {"density": 1},
        "surface": {"level": 0},
        "body": [PONTOON],
        "time": {"end": 0.5, "max_step": 0.05},
        "mesh": {"refine": 0.3},
    }
    mooring = {"file": "lines.txt", **tables.pop("mooring", {})}
    table = {key: value for key, value in (site | tables).items() if value is not None}
    return fefloat.Case.from_table(table | {"mooring": mooring}, folder)


def checked(folder, text, **tables):
    report = fefloat.check(moored(folder, text, **tables), mesh=False)
    return report["tensions_at_rest"]["line1"], report["warnings"]


@pytest.mark.parametrize(
    "text",
    [
        CHAIN,
        OPENFAST_1,
        CHAIN.replace("chain 1 2", "CHAIN Point1 Con2").replace("0 -30", "0 seabed"),
        CHAIN.replace("0.001 dtM\n", ""),
        CHAIN.replace(" 20 -", " 20 ! a remark").replace("(#)", "#"),
        with_options("30 depth", "1025 rho", "9.81 g", "0 writeLog"),
        on_a_body("0 0 0 0 0 0", "-4 0 -2"),
    ],
    ids=["plain", "FAST 8", "names", "no step", "remarks", "MoorPy", "body"],
)
def test_every_dialect_gives_the_catenary_and_no_warning(tmp_path, text):
    assert checked(tmp_path, text) == (pytest.approx(TENSION, rel=0.01), [])


def test_a_saved_state_holds_no_stray_memory_and_no_underflow():
    """Either can be infinite, and MoorDyn would then hang in the next checkpoint."""
    setup = Setup.of(fefloat.load_example("deepcwind"), MPI.COMM_SELF)
    places = setup.mooring.fairleads(setup.bodies.start)
    ctypes.CDLL(None).mallopt(-6, 0x3F)  # New memory now holds bytes of 0xC0.
    system = System(setup.mooring, places, settle=True)
    ctypes.CDLL(None).mallopt(-6, 0)
    state = system.save()
    numbers = np.frombuffer(state, offset=17).copy()
    assert not np.isclose(numbers, np.frombuffer(8 * b"\xc0"), rtol=1e-12).any()

    numbers[np.flatnonzero(abs(numbers) > 1)[-1]] = -1e307
    system.load(state[:17] + numbers.tobytes())
    assert abs(np.frombuffer(system.save(), offset=17)).max() < 1e12


def test_version_1_keeps_drag_and_added_mass_apart(tmp_path):
    (tmp_path / "old.txt").write_text(OPENFAST_1)
    assert "45 1.0e8 -1 0 1.3 0.9 0.3 0.1\n" in MooringFile(tmp_path / "old.txt").text({})


def test_the_files_depth_holds_under_any_name(tmp_path):
    hanging = CHAIN.replace("-84 0 -30", "-84 0 -10").replace(" 88 ", " 95 ")
    deep, warnings = checked(tmp_path, with_options("60 depth", text=hanging))
    assert deep == pytest.approx(checked(tmp_path, with_options("60 WtrDpth", text=hanging))[0])
    assert deep > 1.2 * checked(tmp_path, with_options("10 depth", text=hanging))[0]
    assert "depth of 60 and the case has 30" in warnings[0]


def test_a_depth_or_density_that_disagrees_is_reported(tmp_path):
    _, (depth, density) = checked(tmp_path, with_options("35 WtrDpth", "1000 WtrDnsty"))
    assert "depth of 35 and the case has 30" in depth
    assert "density of 1000 and the case has 1025" in density


def test_the_files_pose_of_its_body_is_used_or_reported(tmp_path):
    turn = Rotation.from_euler("XYZ", [10, 20, 30], degrees=True)
    text = on_a_body("1 0 -12 10 20 30", " ".join(map(str, turn.inv().apply([-5, 0, 10]))))
    in_file = checked(tmp_path, text, mooring={"frame": "file"})
    assert in_file == (pytest.approx(TENSION, rel=0.01), [])
    _, (frame, far) = checked(tmp_path, text)
    assert "[-4, -2]" in frame and "mooring.frame" in frame
    assert "m from body" in far
    assert checked(tmp_path, text, mooring={"frame": "body"})[1] == [far]


def test_lines_in_a_tank_with_no_surface_are_under_water(tmp_path):
    raised = CHAIN.replace("0 -30", "0 0").replace("0 -2 ", "0 28 ")
    tank = {"domain": {"min": [-40, 0], "max": [40, 40]}, "air": None, "surface": None}
    tension, _ = checked(tmp_path, raised, **tank, body=[PONTOON | {"position": [0, 30]}])
    assert tension == pytest.approx(TENSION, rel=0.01)


def test_a_slack_rope_starts_at_rest(flume):
    rope = ROPE.replace("0 -0.4 ", "0 -0.15 ").replace("0.0005", "0.0001")
    flume.with_name("line.txt").write_text(rope, "utf-8")
    held = fefloat.load_case(flume, {"body.free": [], "time.end": 1})
    tensions = [state.tensions["line1"] for state in fefloat.Simulation(held)]
    assert np.percentile(tensions, [10, 90]) == pytest.approx(2 * tensions[:1], rel=0.02)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (with_options("3 spin"), "MoorDyn says.*spin"),
        (with_options("Leapfrog tScheme"), "MoorDyn says.*Leapfrog"),
        (with_section("OUTPUTS", "FairTen1"), "outputs"),
        (with_section("WINCHES", "1 2 3"), "'WINCHES'"),
        (CHAIN.replace("Cd Ca CdAx CaAx", "Can Cat Cdn Cdt"), "Can Cat Cdn Cdt"),
        (on_a_body("0 0 0 0 0 0 900", "-4 0 -2"), "a mass"),
    ],
)
def test_what_is_not_used_is_reported(tmp_path, text, warning):
    assert re.search(warning, *checked(tmp_path, text)[1])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (CHAIN.replace(" 88 ", " 88,5 "), "line 15.*decimals with a point"),
        (CHAIN.replace("1 chain", "1 rope"), "line 15.*'rope'"),
        (CHAIN.replace("1 2 88", "1 7 88"), "line 15.*'7'"),
        (CHAIN.replace("Coupled", "Fixed"), "holds no body"),
        (CHAIN.replace("--- POINTS ---", ""), "POINTS"),
        (CHAIN.replace("1e8", "curves/ea.txt"), "line 6.*curves/ea.txt"),
        (CHAIN.replace("0.001 dtM", "0.5 dtM"), "MoorDyn cannot run.*dtM"),
        (on_a_body("0 0 0 0 0 0", "0 0 0").replace("1 Coupled", "1 CoupledPinned"), "Pinned"),
        (with_section("EXTERNAL LOADS", "1 Point2 0|0|-5 0 0 -"), "EXTERNAL LOADS"),
        (with_section("CONTROL", "1 1"), "CONTROL"),
        (with_section("FAILURE", "1 2 3 1 0"), "fails the lines '3'"),
        (with_options("sea.dat WaterKin"), "WaterKin"),
        (with_options("yes WaveKin"), "WaveKin to 'yes'"),
        (with_options("3 WaveKin"), "MoorDyn cannot run"),
    ],
)
def test_a_faulty_file_is_explained_by_check(tmp_path, text, reason):
    with pytest.raises(fefloat.CaseError, match=reason):
        checked(tmp_path, text)


def test_a_line_holds_until_it_fails_and_the_run_resumes(tmp_path):
    case = moored(tmp_path, with_section("FAILURE", "1 2 1 0.3 0"))
    fefloat.run(case, tmp_path / "out")
    longer = case.replace(time=case.time.replace(end=0.7))
    table = fefloat.run(longer, tmp_path / "out", resume=True).mooring
    assert table["line1"] == pytest.approx(TENSION * (table["t"] <= 0.3), rel=0.01)
    assert table["t"][-1] == 0.7


def test_a_line_fails_at_its_tension_and_pulls_no_more(tmp_path):
    pulled = [PONTOON | {"motion": {"x": {"speed": 1}}}]
    text = with_section("FAILURE", f"1 P2 1 0 {1.5 * TENSION}")
    states = list(fefloat.Simulation(moored(tmp_path, text, body=pulled, time={"end": 1.5})))
    assert max(state.tensions["line1"] for state in states) > 1.5 * TENSION
    assert states[-1].tensions["line1"] == states[-1].energy.powers["lines"] == 0


def test_named_files_are_found_and_travel_with_the_result(tmp_path):
    (source := tmp_path / "source" / "curves").mkdir(parents=True)
    curve = "0 0\n0.01 1e6\n0.1 1e7\n"
    (source / "ea.txt").write_text(curve, "utf-16")
    (source.parent / "current_profile.txt").write_text("A\nB\nz ux uy uz\n-30 0 0 0\n0 0 0 0\n")
    text = with_options("1 Currents", text=CHAIN.replace("1e8", "curves\\ea.txt"))
    case = moored(source.parent, text)
    first = fefloat.run(case, tmp_path / "out")
    assert first.mooring["line1"][0] == pytest.approx(TENSION, rel=0.01)
    (source / "ea.txt").write_text(curve.replace("1e6", "2e6"))
    with pytest.raises(fefloat.CaseError, match=r"cannot resume: ea\.txt"):
        fefloat.run(case, tmp_path / "out", resume=True)
    shutil.rmtree(source.parent)
    again = fefloat.run(fefloat.load_case(tmp_path / "out" / "case.toml"), tmp_path / "again")
    assert again.mooring["line1"] == pytest.approx(first.mooring["line1"])
    assert len(list((tmp_path / "again").glob("inputs/*.files/*"))) == 2


def test_check_prints_the_tensions(flume):
    assert re.search(r"tensions at rest +line1 [\d.]+ N", cli("check", flume, "--no-mesh").stdout)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_mooring_files_read_the_same(tmp_path, encoding):
    clean, saved = tmp_path / "clean.txt", tmp_path / "saved.txt"
    clean.write_text(LINE, "utf-8")
    saved.write_bytes(LINE.replace("\n", "\r\n\r\n").replace("LINES", "Lines").encode(encoding))
    assert MooringFile(saved).text({}) == MooringFile(clean).text({})


EVERYTHING = with_section(
    "FAILURE", "1 2 1 9 0", text=with_options("30 depth", text=on_a_body("0 0 0 0 0 0", "-4 0 -2"))
)


@given(damaged(EVERYTHING.replace(" 20 -", " 4 -")))
def test_a_damaged_file_never_aborts_the_process(tmp_path_factory, text):
    with contextlib.suppress(fefloat.CaseError):
        assert np.isfinite(checked(tmp_path_factory.getbasetemp(), text)[0])


def test_four_lines_in_3d_have_the_catenarys_tension_and_balance():
    setup = Setup.of(fefloat.load_example("moored-box"), MPI.COMM_SELF)
    load, tensions = Lines(setup.mooring, setup.bodies.start, None).start(setup.bodies.start)
    assert list(tensions.values()) == pytest.approx(4 * [spatial.rest_tension()], rel=0.01)
    assert load[0, 2] < -1
    assert load[0, [0, 1, 3, 4, 5]] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("on_body", [False, True], ids=["coupled points", "coupled body"])
def test_fairleads_are_where_the_rotation_puts_them(tmp_path, on_body):
    text = (EXAMPLES / "moored-box-lines.txt").read_text()
    if on_body:
        text = text.replace("Coupled", "Body1").replace("-0.0736", "-0.061")
        text = with_section("BODIES", "1 Coupled" + 12 * " 0", before="POINTS", text=text)
    (tmp_path / "lines.txt").write_text(text)
    turned = {"mooring.file": tmp_path / "lines.txt", "body.rotation_deg": [20, 30, 40]}
    setup = Setup.of(fefloat.load_example("moored-box", turned), MPI.COMM_SELF)
    (lines := Lines(setup.mooring, setup.bodies.start, None)).start(setup.bodies.start)
    lever = Rotation.from_euler("xyz", [20, 30, 40], degrees=True).apply([-0.1, 0.1, -0.061])
    assert lines.system.position(5) == pytest.approx(lever - (0, 0, 0.0126))


@pytest.mark.quick
def test_the_lines_keep_the_runs_clock_and_follow_the_body(flume):
    simulation = fefloat.Simulation(fefloat.load_case(flume))
    for _ in range(12):
        state = simulation.step()
    x, y, _ = state.bodies["box"].locate(np.array([-0.15, -0.1, 0]))
    assert simulation._stepper._lines.time == state.time
    assert simulation._stepper._lines.system.position(2) == pytest.approx((x, 0, y), abs=2e-4)
    assert y < -0.081


def test_a_line_joins_two_bodies(flume):
    taut = (
        LINE.replace("1 Fixed 0.5 0 -0.4", "1 Coupled 0.5 0 -0.08")
        .replace("0.95 10", "0.8 10")
        .replace("0.004 0.3", "0.004 0.02")
        .replace("0.0005 dtM", "0.0001 dtM")
    )
    flume.with_name("line.txt").write_text(taut, "utf-8")
    bodies = [
        {"name": name, "shape": "box", "size": [0.3, 0.2], "density": 500, "position": [x, 0]}
        for name, x in (("a", 0.35), ("b", 1.5))
    ]
    state = fefloat.Simulation(
        fefloat.load_case(flume, {"body": bodies, "mooring.bodies": ["a", "b"]})
    ).state
    assert state.tensions["line1"] == pytest.approx(100 * (0.85 / 0.8 - 1), rel=0.01)
    assert state.bodies["a"].accelerations[0] > 0.1 > -0.1 > state.bodies["b"].accelerations[0]
