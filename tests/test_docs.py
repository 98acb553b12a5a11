"""The examples in the docs run, and the reference is the schema's."""

import json
import re
import shlex
import shutil

import pytest
import xarray
from conftest import EXAMPLES, ROOT, blocks, cli, python

import fefloat
from benchmarks.validation import page


def test_the_case_reference_is_up_to_date():
    assert python(ROOT / "docs" / "reference.py").stdout == (ROOT / "docs" / "case.md").read_text()


def test_the_readmes_case_runs(tmp_path):
    (tmp_path / "case.toml").write_text(blocks("README.md", "toml")[0])
    assert fefloat.Simulation(fefloat.load_case(tmp_path / "case.toml")).step().time > 0


def test_the_python_page_runs():
    names = {}
    exec("\n".join(blocks("docs/python.md", "python")), names)
    assert names["ball"].accelerations[1] == pytest.approx(9.81, rel=0.01)
    assert names["last"].restraints["function0"].force < -1000
    assert 0.01 < names["braked"].restraints["controller0"].coordinate < 0.021


CAPYTAINE = [0.629, 1.123]
"""The tutorial's heave and pitch per wave amplitude, at 1.7 s."""


@pytest.fixture
def tutorial(tmp_path):
    """Its three commands, in a folder with its files."""
    shutil.copy(EXAMPLES / "wigley.stl", tmp_path)
    (tmp_path / "ship.toml").write_text(*blocks("docs/tutorial.md", "toml"))
    return [shlex.split(block)[1:] for block in blocks("docs/tutorial.md", "sh")]


def test_the_tutorials_run(tutorial, tmp_path):
    printed = cli(*tutorial[0], cwd=tmp_path).stdout
    assert "closed the open deck" in printed
    assert "warning" not in printed
    done = cli(*tutorial[1], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    measured = python("-c", blocks("docs/tutorial.md", "python")[0], cwd=tmp_path).stdout
    responses = [float(line.split()[1]) for line in measured.splitlines()]
    assert responses == pytest.approx(CAPYTAINE, rel=0.2)


@pytest.mark.parametrize("has_bands", [False, pytest.param(True, marks=pytest.mark.long)])
def test_the_tutorials_study_at_one_period_on_coarser_meshes(tutorial, tmp_path, has_bands):
    study = [word for word in tutorial[2] if has_bands or word != "--uncertainty"]
    study[study.index("--period") + 1] = "1.7"
    done = cli(*study, "--set=mesh.refine=0.7", "--jobs=1", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found = xarray.load_dataset(tmp_path / "ship-rao" / "study.nc").squeeze().sel(dof=["z", "ry"])
    assert found.response.values == pytest.approx(CAPYTAINE, rel=0.2)
    if has_bands:
        assert (abs(found.response - CAPYTAINE) < found.response_uncertainty).all()


@pytest.mark.quick
def test_links_lead_somewhere():
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
            target = path.parent / file if file else path
            assert target.exists(), f"{path.name}: {file}"
            if anchor:
                heads = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                anchors = [re.sub(r"[^\w -]", "", head).replace(" ", "-") for head in heads]
                assert anchor in anchors, f"{path.name}: {file}#{anchor}"


@pytest.mark.quick
def test_the_validation_page_holds_the_last_results_of_every_validation():
    text, results = page.PAGE.read_text("utf-8"), json.loads(page.RESULTS.read_text("utf-8"))
    assert page.written(text, results) == text
    sources = "".join(path.read_text() for path in ROOT.glob("benchmarks/validation/*.py"))
    names = {name.replace("_", "-") for name in re.findall(r"@validation\ndef (\w+)", sources)}
    assert names <= set(page.shown(text)) == set(results)
    for quantity, _, _, patterns in page.TRUST:
        for name, pattern in patterns.items():
            assert any(re.search(pattern, each["what"]) for each in results[name]), quantity


def test_the_towing_pages_commands_plan_their_runs(tmp_path):
    shutil.copy(EXAMPLES / "wigley.stl", tmp_path)
    (tmp_path / "tow.toml").write_text(*blocks("docs/towing.md", "toml"))
    for block in blocks("docs/towing.md", "sh"):
        done = cli(*shlex.split(block)[1:], "--set=limits.cells=100", cwd=tmp_path)
        assert done.returncode == 2 and "past limits.cells = 100" in done.stderr
