"""The examples in the docs run, and the reference is the schema's."""

import re
import shlex
import shutil

import pytest
from conftest import EXAMPLES, ROOT, cli, python

import fefloat


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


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
    # The study takes minutes. Its jobs are checked once all else has been accepted and planned.
    assert "--jobs 0 must be" in cli(*study, "--jobs", "0", cwd=tmp_path).stderr
    measured = python("-c", blocks("docs/tutorial.md", "python")[0], cwd=tmp_path).stdout
    responses = [float(line.split()[1]) for line in measured.splitlines()]
    assert responses == pytest.approx([0.629, 1.123], rel=0.2)  # Capytaine's.


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
