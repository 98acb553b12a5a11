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


def test_the_tutorial_runs(tmp_path):
    shutil.copy(EXAMPLES / "wigley.stl", tmp_path)
    (tmp_path / "ship.toml").write_text(*blocks("docs/tutorial.md", "toml"))
    check, run, study = (shlex.split(block)[1:] for block in blocks("docs/tutorial.md", "sh"))
    printed = cli(*check, cwd=tmp_path).stdout
    assert "closed the open deck" in printed
    assert "warning" not in printed
    done = cli(*run, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    measured = python("-c", blocks("docs/tutorial.md", "python")[0], cwd=tmp_path).stdout
    responses = [float(line.split()[1]) for line in measured.splitlines()]
    assert responses == pytest.approx([0.629, 1.123], rel=0.2)  # Capytaine's.

    # The same study, at one of its periods and on coarser meshes.
    done = cli(*study, "--period", "1.7", "--set", "mesh.refine=0.4", "--jobs", "1", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found = xarray.load_dataset(tmp_path / "ship-rao" / "study.nc").squeeze().sel(dof=["z", "ry"])
    assert (abs(found.response - [0.629, 1.123]) < found.response_uncertainty).all()
    assert found.response.values == pytest.approx([0.629, 1.123], rel=0.25)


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
