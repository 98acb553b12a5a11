"""Every format gives the same hull, and a geometry file gives nothing but geometry."""

import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from conftest import GEOMETRIES, cli, in_ideal_fluid, in_water, python
from hypothesis import given
from hypothesis import strategies as st

import fefloat
from benchmarks import surfaces
from benchmarks.surfaces import brick, save
from fefloat.geometry.readers.panels import read_gdf, read_nemoh
from fefloat.helper import HelperError, in_helper

BRICK = brick((1, 0.6, 0.4), cuts=2)
NAMES = [
    "a.stl",
    "A.STL.GZ",
    "a.obj",
    "a.Ply",
    "a.vtk",
    "a.vtp.gz",
    "a.msh",
    "a.GDF",
    "a.mar.gz",
    "a.dat",
]
RECTANGLE = 'SetFactory("OpenCASCADE");\nRectangle(1) = {-0.2, -0.1, 0, 0.4, 0.2};\n'
QUADS = """# A box with textures, normals and numbers that count from the end.
mtllib missing.mtl
v -.5 -.3 -.2\nv .5 -.3 -.2\nv .5 .3 -.2\nv -.5 .3 -.2
v -.5 -.3 .2\nv .5 -.3 .2\nv .5 .3 .2\nv -.5 .3 .2
vn 0 0 1\nvt 0 0
f 4/1/1 3/1/1 2/1/1 1/1/1\nf 5//1 6//1 7//1 8//1\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf -5 -8 -4 -1
"""

# The wetted half of a pontoon of 1 × 0.6 × 0.2 m, on the side of positive y.
NODES = [(x, y, z) for z in (-0.2, 0) for x, y in ((-0.5, 0), (0.5, 0), (0.5, 0.3), (-0.5, 0.3))]
FACES = [(4, 3, 2, 1), (2, 3, 7, 6), (3, 4, 8, 7), (4, 1, 5, 8)]


def lines(form, rows):
    return "".join(form.format(n, *row) + "\n" for n, row in enumerate(rows, 1))


GDF = "pontoon\n1 9.81\n0 1\n4\n"
CORNERS = [[x for n in face for x in NODES[n - 1]] for face in FACES]
TWELVE = " ".join(f"{{{n}:.1f}}" for n in range(1, 13))
PANELS = {
    "numbered.gdf": GDF + lines(TWELVE + " {0}", CORNERS),
    "last-line.gdf": GDF + lines(TWELVE, CORNERS) + "0 0\n",
    "repeats.gdf": GDF + lines(TWELVE, CORNERS).replace(" 0.0 0.0", " 2*0.0"),
    "hams.pnl": "pontoon\n# counts\n4 8 0 1\n# nodes\n"
    + lines("{} {} {} {}", NODES)
    + "# panels\n"
    + lines("{} 4 {} {} {} {}", FACES),
    "hydrostar.hst": "SYMMETRY 1\nCOORDINATES\n"
    + lines("{} {} {} {}", NODES)
    + "ENDCOORDINATES\nPANEL TYPE 1\n"
    + lines("{} {} {} {} {}", FACES)
    + "ENDPANEL\nENDFILE\n",
    "aqwa.dat": "* pontoon\n          COOR\n"
    + lines("     1{:4d}          {:10.2f}{:10.2f}{:10.2f}", NODES)
    + " END\n          ELM1\n      SYMX\n"
    + lines("     1QPPL DIFF (1)({1})({2})({3})({4})", FACES)
    + " END\n",
}


def surveyed(path, **body):
    return fefloat.check(in_water(file=path, **body), mesh=False)["bodies"]["body"]


def section(path):
    return fefloat.check(in_ideal_fluid({"file": path, "density": 1}), mesh=False)["bodies"]["body"]


def by_gmsh(folder, *lines):
    script = "\n".join(["import gmsh", "gmsh.initialize()", "occ = gmsh.model.occ", *lines])
    assert python("-c", script, cwd=folder).returncode == 0


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("name", NAMES)
def test_every_format_gives_the_same_box(tmp_path, name, binary):
    box = surveyed(save(BRICK, tmp_path / name, binary))
    assert (box["volume"], box["equilibrium"]["draft"]) == pytest.approx((0.24, 0.2), rel=2e-3)
    assert box["repairs"] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_quads_read_the_same_in_any_encoding_case_and_decimal_mark(tmp_path, encoding):
    for text in (QUADS, QUADS.upper().replace("\n", "\r\n"), QUADS.replace(".", "0,")):
        (tmp_path / "box.obj").write_text(text, encoding)
        assert surveyed(tmp_path / "box.obj")["volume"] == pytest.approx(0.24)


def test_a_panel_mesh_is_mirrored_by_its_flags_and_raised(tmp_path):
    for name, flags in (("half.mar", (0, 1)), ("quarter.gdf", (1, 1))):
        corners = BRICK.facets
        is_kept = np.all(corners[:, :, :2] >= np.subtract(flags, 1), axis=(1, 2))
        wetted = BRICK.only(is_kept & (corners[:, :, 2].max(axis=1) <= 0))
        box = surveyed(save(wetted, tmp_path / name, flags=flags), freeboard=0.1)
        assert box["volume"] == pytest.approx(0.18)
        assert box["repairs"] == ["raised its open edge by 0.1 m, and closed it (volume +0.06 m³)"]
    case = in_water(file=tmp_path / "half.mar").replace(fluid={"density": 1000, "viscosity": 1e-3})
    (warning,) = fefloat.check(case, mesh=False)["warnings"]
    assert "ends at its waterline" in warning


@pytest.mark.parametrize("name", PANELS)
def test_each_panel_code_gives_the_same_pontoon(tmp_path, name):
    (tmp_path / name).write_text(PANELS[name])
    pontoon = surveyed(tmp_path / name, freeboard=0.1)
    assert (pontoon["volume"], pontoon["displaced_volume"]) == pytest.approx((0.18, 0.12))


def test_a_cad_file_is_taken_in_its_own_unit_in_a_sea(tmp_path):
    by_gmsh(
        tmp_path,
        "occ.addBox(-200, -100, -50, 400, 200, 100); occ.synchronize(); gmsh.write('a.stp')",
    )
    body = {"file": tmp_path / "a.stp", "density": 500}
    case = fefloat.Case(sea={"depth": 300}, body=[body], time={"end": 1})
    found = fefloat.check(case, mesh=False)["bodies"]["body"]
    assert found["volume"] == pytest.approx(0.008)
    assert "own unit" in found["repairs"][0]


def test_a_script_reads_a_list_beside_it_and_its_scaling_is_named(tmp_path):
    (tmp_path / "sides.txt").write_text("0.5 0.3")
    (tmp_path / "a.geo").write_text(
        'SetFactory("OpenCASCADE"); Mesh.ScalingFactor = 0.1;\n'
        'a() = ListFromFile("sides.txt"); Rectangle(1) = {0, 0, 0, a(0), a(1)};\n'
    )
    found = fefloat.check(in_ideal_fluid({"file": tmp_path / "a.geo", "density": 1}), mesh=False)
    assert found["bodies"]["body"]["volume"] == pytest.approx(0.15)
    assert "Mesh.ScalingFactor" in " ".join(found["warnings"])


def test_cad_surfaces_and_meshes_of_quads_are_solids_in_their_own_unit(tmp_path):
    by_gmsh(
        tmp_path,
        "occ.addBox(-500, -300, -200, 1000, 600, 400); occ.synchronize(); gmsh.write('solid.stp')",
        "occ.remove([(3, 1)]); occ.synchronize(); gmsh.write('shell.step'); gmsh.write('a.iges')",
        "for option in ('RecombineAll', 'Binary'): gmsh.option.setNumber(f'Mesh.{option}', 1)",
        "gmsh.model.mesh.generate(2); gmsh.model.mesh.setOrder(2); gmsh.write('quads.msh')",
    )
    for name in ("solid.stp", "shell.step", "a.iges"):
        assert surveyed(tmp_path / name)["volume"] == pytest.approx(0.24)
    assert "own unit" in surveyed(tmp_path / "solid.stp")["repairs"][0]
    assert "made a solid" in surveyed(tmp_path / "shell.step", scale=0.001)["repairs"][0]
    assert surveyed(tmp_path / "quads.msh", scale=0.001)["volume"] == pytest.approx(0.24)


def test_unreadable_files_are_explained(tmp_path):
    whole = save(BRICK, tmp_path / "whole.stl").read_bytes()
    faults = {
        "empty.stl": (b"solid nothing\nendsolid\n", "no readable triangles"),
        "short.stl": (whole[:-30], "wrong length"),
        "short.stl.gz": (gzip.compress(whole)[:-30], "cut short|cannot be read"),
        "lost.obj": (b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n", "does not list|no readable"),
        "short.gdf": (b"title\n1 9.8\n0 0\n2\n" + 4 * b"0 0 1\n", "NPAN = 2"),
        "table.dat": (b"time value\n1 2\n", "no Nemoh mesh"),
        "words.step": (b"no STEP", "gmsh"),
        "hull.3ds": (b"", r"unknown ending.*\.gdf"),
    }
    for name, (content, reason) in faults.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(fefloat.CaseError, match=rf"body\.body\.file = '{name}'.*({reason})"):
            surveyed(tmp_path / name)
    with pytest.raises(fefloat.CaseError, match=r"1000 × 600 × 400 m.*scale = 0\.001"):
        surveyed(tmp_path / "whole.stl", scale=1000)


def test_a_file_past_the_limits_is_refused_also_when_zipped(tmp_path):
    (tmp_path / "bomb.stl.gz").write_bytes(gzip.compress(bytes(3_000_000)) + gzip.compress(b""))
    for path, limits, words in (
        (tmp_path / "bomb.stl.gz", {"file_megabytes": 1}, r"unzips to more than limits\.file_meg"),
        (save(BRICK, tmp_path / "a.stl"), {"triangles": 40}, r"48 triangles, past limits\.tri"),
    ):
        with pytest.raises(fefloat.CaseError, match=words):
            fefloat.check(in_water(file=path).replace(limits=limits), mesh=False)


@given(
    st.lists(
        st.lists(
            st.sampled_from(
                ["0", "1", "2", "3", "4", "-1", "0.5", "1d0", "1e999", "1,5", "x", "#"]
            ),
            max_size=6,
        )
    )
)
def test_any_text_gives_panels_or_a_message(rows):
    for read in (read_gdf, read_nemoh):
        try:
            skin, _ = read("\n".join(map(" ".join, rows)))
        except ValueError as error:
            assert str(error).startswith(("has ", "lacks ", "is no ", "names "))
        else:
            assert skin.triangles.max(initial=-1) < len(skin.points)


@pytest.mark.parametrize(
    "statement",
    [
        'SystemCall "touch {marker}";',
        'NonBlockingSystemCall StrCat("touch ", "{marker}");',
        'If (1) System/* */"touch {marker}"; EndIf',
        'Mesh 2; Save "{marker}.msh";',
        'Printf("x") > "{marker}";',
        'CreateDir "{marker}";',
        'General.LogFileName = "{marker}";',
        'Include "inner.geo";',
        'Merge "inner.geo";',
        "Exit; Disk(2) = {{5, 5, 0, 1}};",
        "Save = 2; System = 3 * Save;",
    ],
)
def test_a_script_gives_its_geometry_and_does_nothing_else(tmp_path, statement):
    marker = tmp_path / "marker"
    (tmp_path / "inner.geo").write_text(f'SystemCall "touch {marker}";')
    (tmp_path / "plate.geo.opt").write_text(f'SystemCall "touch {marker}";')
    (tmp_path / "plate.geo").write_text(RECTANGLE + statement.format(marker=marker))
    plate = section(tmp_path / "plate.geo")
    assert plate["volume"] == pytest.approx(0.08)
    assert not list(tmp_path.glob("marker*"))
    assert bool(plate["repairs"]) != statement.startswith(("General", "Save ="))


@pytest.mark.parametrize(
    "statement",
    [
        'StringToName[StrCat("Sys", "temCall")] "touch {marker}";',
        'word = "llaCmetsyS"; S2N[StrCat(StrSub(word, 9), "ystemCall")] "touch {marker}";',
        'S2N[StrCat("Gen", "eral")].LogFileName = "{marker}";',
        'General[0].LogFileName = "{marker}";',
        'command = "touch {marker}"; SystemCall (command);',
        'text = "' + 1023 * "x" + '; SystemCall command; //";',
    ],
    ids=range(6),
)
def test_a_script_cannot_spell_a_command_in_another_way(tmp_path, statement):
    (tmp_path / "plate.geo").write_text(RECTANGLE + statement.format(marker=tmp_path / "marker"))
    try:
        assert section(tmp_path / "plate.geo")["repairs"]
    except fefloat.CaseError as error:
        assert "plate.geo" in str(error) and "user__" not in str(error)
    assert not list(tmp_path.glob("marker*"))


@pytest.mark.quick
def test_a_script_keeps_its_variables_however_it_names_them(tmp_path):
    (tmp_path / "sizes.txt").write_text("0.4 0.2")
    (tmp_path / "plate.geo").write_text(
        'SetFactory("OpenCASCADE"); sizes() = ListFromFile("sizes.txt"); Sleep = sizes(0);'
        'side~{1} = S2N[N2S[Sleep]]; S2N["tall"] = sizes(1) * GetValue("How many?", 1);'
        "\nMacro Draw_it\nRectangle(1) = {0, 0, 0, side_1, tall};\nReturn\nCall Draw_it;\n"
        "Color Red { Surface{1}; } Field[1] = ExternalProcess; Background Field = 1;"
    )
    assert section(tmp_path / "plate.geo")["volume"] == pytest.approx(0.08)


def test_a_confined_process_starts_nothing_and_writes_only_in_its_folder(tmp_path):
    (tmp_path / "own").mkdir()
    script = """
import os, socket, pathlib
from fefloat.confinement import confine
guards_files = confine(pathlib.Path("own"))
pathlib.Path("own/kept").touch()
assert os.system("touch own/started")
for attempt in [socket.socket, *[pathlib.Path("outside").touch] * guards_files]:
    try:
        attempt()
    except PermissionError:
        continue
    raise SystemExit(f"{attempt} went through")
"""
    done = python("-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert [path.name for path in (tmp_path / "own").iterdir()] == ["kept"]


def test_a_mesh_runs_no_script_beside_it_or_in_its_place(tmp_path):
    script = f'SystemCall "touch {tmp_path}/marker";\n'
    ring = (GEOMETRIES / "annulus.msh").read_text()
    (tmp_path / "ring.msh").write_text(ring)
    (tmp_path / "ring.msh.opt").write_text(script)
    (tmp_path / "fake.msh").write_text(script + ring)
    (tmp_path / "merging.geo").write_text('Merge "fake.msh";')
    disc = {"name": "disc", "density": 1}
    fefloat.check(in_ideal_fluid(disc, domain={"file": tmp_path / "ring.msh"}), mesh=False)
    with pytest.raises(fefloat.CaseError, match=r"does not start with \$MeshFormat"):
        fefloat.check(in_ideal_fluid(disc, domain={"file": tmp_path / "fake.msh"}), mesh=False)
    with pytest.raises(fefloat.CaseError, match=r"loads fake\.msh"):
        section(tmp_path / "merging.geo")
    assert not (tmp_path / "marker").exists()


def test_a_script_and_the_callers_gmsh_change_no_later_mesh(tmp_path):
    by_gmsh(tmp_path, "occ.addBox(0, 0, 0, 900, 500, 400); occ.synchronize(); gmsh.write('a.step')")
    (tmp_path / "hull.geo").write_text(
        'SetFactory("OpenCASCADE"); Geometry.OCCTargetUnit = "M"; v() = ShapeFromFile("a.step");'
    )
    assert surveyed(tmp_path / "hull.geo")["volume"] == pytest.approx(0.18)
    assert surveyed(tmp_path / "a.step", scale=0.001)["volume"] == pytest.approx(0.18)
    caller = """
import fefloat, gmsh
case = fefloat.load_example("disc", {"mesh.refine": 0.3})
cells = fefloat.check(case)["cells"]
gmsh.initialize(); gmsh.model.add("mine"); gmsh.option.setNumber("Mesh.MeshSizeFactor", 3)
state = lambda: (gmsh.model.list(), gmsh.option.getNumber("General.Terminal"))
mine = state()
assert (fefloat.check(case)["cells"], state()) == (cells, mine)
"""
    assert python("-c", caller).returncode == 0


def test_a_forked_helper_has_the_callers_imports_and_its_crash_costs_one_call():
    caller = """
import functools, os, pytest, colorsys
from fefloat.helper import HelperError, copy_as_helper, in_helper
has_it = functools.partial(eval, "'colorsys' in __import__('sys').modules")
copy_as_helper()
assert in_helper(has_it, "asking", 10) and in_helper(os.getppid, "asking", 10) == os.getpid()
with pytest.raises(HelperError, match="dying crashed"):
    in_helper(os.abort, "dying", 10)
assert not in_helper(has_it, "asking", 10)
"""
    assert python("-c", caller).returncode == 0


def test_a_helper_that_spins_or_crashes_costs_one_call():
    with pytest.raises(HelperError, match="counting did not end in 1 s"):
        in_helper(partial(sum, range(10**15)), "counting", 1)
    with pytest.raises(HelperError, match="dying crashed"):
        in_helper(os.abort, "dying", 10)
    assert in_helper(partial(sum, range(4)), "counting", 10) == 6


@pytest.mark.parametrize(
    ("command", "number"),
    [("check", signal.SIGINT), ("run", signal.SIGINT), ("run", signal.SIGTERM)],
)
def test_an_endless_script_shows_progress_and_obeys_ctrl_c(tmp_path, command, number):
    (tmp_path / "slow.geo").write_text(RECTANGLE + "For n In {0:1e12}\nx = n;\nEndFor\n")
    (tmp_path / "case.toml").write_text(
        'domain = { shape = "disc", radius = 5 }\nfluid.density = 1\ntime.end = 1\n'
        'body = [{ file = "slow.geo", density = 1 }]'
    )
    arguments = [sys.executable, "-m", "fefloat", command, "case.toml"]
    process = subprocess.Popen(
        arguments,
        cwd=tmp_path,
        env=dict(os.environ),
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job would pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert any(line.startswith("reading slow.geo ... ") for line in process.stderr)
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130


def test_the_command_lists_repairs_and_draws_what_it_refuses(tmp_path):
    (tmp_path / "case.toml").write_text(
        "domain = { min = [-2, -2, -1], max = [2, 2, 1] }\nfluid.density = 1\ntime.end = 1\n"
        'body = [{ file = "hull.stl", density = 1 }]'
    )
    save(surfaces.without_deck(BRICK), tmp_path / "hull.stl")
    report = json.loads(cli("check", "case.toml", "--no-mesh", "--json", cwd=tmp_path).stdout)
    assert report["bodies"]["body"]["repairs"] == [
        "closed the open deck of 0.6 m² at its edge (volume now 0.24 m³)"
    ]
    assert report["cells"] is None
    save(BRICK.only(BRICK.normals[:, 1:].min(axis=1) > -0.5), tmp_path / "hull.stl")
    done = cli("run", "case.toml", cwd=tmp_path)
    assert done.returncode == 2
    assert "not watertight" in done.stderr
    assert "case-defect.png shows the place" in done.stderr
    assert (tmp_path / "case-defect.png").stat().st_size > 5000


def test_any_other_failure_of_the_helper_is_a_message_too():
    with pytest.raises(HelperError, match="dividing failed with ZeroDivisionError"):
        in_helper(partial(divmod, 1, 0), "dividing", 10)


def test_a_result_folder_holds_the_files_that_a_script_loads(tmp_path):
    (parts := tmp_path / "source" / "parts").mkdir(parents=True)
    (parts.parent / "body.geo").write_text('Include "parts/outer.geo";')
    (parts / "outer.geo").write_text('Include "../../plate.geo";')
    (tmp_path / "plate.geo").write_text(RECTANGLE)
    case = in_water(2, file=parts.parent / "body.geo").replace(time={"end": 0.01})
    fefloat.run(case, tmp_path / "out")
    shutil.rmtree(parts.parent)
    (tmp_path / "plate.geo").unlink()
    saved = fefloat.load_case((tmp_path / "out").rename(tmp_path / "moved") / "case.toml")
    (body,) = fefloat.check(saved, mesh=False)["bodies"].values()
    assert body["volume"] == pytest.approx(0.08)
