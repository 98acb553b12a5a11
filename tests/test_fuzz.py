"""Damaged files give a result or a message, from every parser of the project's own.

Each has a quick form and a long one, which `make fuzz` runs. Both are seeded.
"""

import contextlib
import re
import signal
import tracemalloc

import numpy as np
import pytest
from conftest import FLUME, LINE, damaged
from hypothesis import given, settings
from hypothesis import strategies as st
from test_files import PANELS
from test_moorings import EVERYTHING, OPENFAST_1

import fefloat
from fefloat.case.moordyn.file import MooringFile
from fefloat.case.tables import read_curve, read_record, read_spectrum
from fefloat.geometry.findings import Findings
from fefloat.geometry.readers import aqwa, panels
from fefloat.geometry.readers.scripts import geometry_script

pytestmark = pytest.mark.filterwarnings("ignore:.*Windows-1252")

RECORDS = [
    "time;stroke\n0;0\n0,5;0,01\n1;-0,02\n1,5;1e-3\n2;0\n",
    "# Run 7 in ft\nt [ms] eta (mm)\n0 0\n500 NaN\n1000 -2\n1500 3\n2000 -999\n2500 1\n3000 0\n",
    "date, level\n" + "".join(f"2024-03-01 12:00:0{n}, 0.{n * n}\n" for n in range(6)),
]
SPECTRA = [
    "omega (rad/s) S (m^2 s/rad)\n0.4 0\n0.6 2\n0.8 1\n1.0 0.2\n",
    "0.1 0.5 1\n0.2 2 3\n0.3 1 0.2\n0.4 0.1 6\n",
    "#YY MM DD hh mm .05 .1 .15 .2 .25\n2024 01 02 03 40 0.1 4 1 0.2 0\n",
]
CURVE = "strain (%) tension (kN)\n0 0\n1 800\n3 2000\n"
SCRIPT = 'h = 2; // h\nInclude "part.geo";\nPoint(1) = {0, 0, 0, h};\nPrintf("x") > "y";\nExit;\n'
NEMOH = "2 1\n1 0 0 -1\n2 1 0 -1\n3 1 1 -1\n4 0 1 -1\n0 0 0 0\n1 2 3 4\n0 0 0 0\n"


def is_finite(*arrays):
    return all(np.isfinite(array).all() for array in arrays)


def record(path):
    found = read_record(path)
    return is_finite(found.spline(found.needed(1))(0.7))


def spectrum(path):
    found = read_spectrum(path)
    return is_finite(found.frequencies, found.densities)


def geometry(read):
    """The reader of files words their `ValueError`."""

    def parse(path):
        try:
            return read(path)
        except ValueError as error:
            if str(error).startswith(("has ", "lacks ", "is ", "names ", "generates ", "holds ")):
                return True
            raise

    return parse


def mesh(read):
    return geometry(lambda path: is_finite(read(path.read_text("utf-8"))[0].facets))


def script(path):
    with contextlib.suppress(ValueError):
        text = geometry_script(path, path, path.parent, Findings())
        return not re.search(r"\bPrintf\b", re.sub(r'(?s)"(?:[^"\\]|\\.)*"|\'.*?\'', "", text))
    return True


PARSERS = {
    "case.toml": (lambda path: fefloat.load_case(path).time.end > 0, [FLUME]),
    "record.csv": (record, RECORDS),
    "spectrum.csv": (spectrum, SPECTRA),
    "curve.csv": (lambda path: is_finite(read_curve(path)[0]), [CURVE]),
    "lines.txt": (lambda path: "OPTIONS" in MooringFile(path).text({}), [EVERYTHING, OPENFAST_1]),
    "body.geo": (script, [SCRIPT]),
    "hull.gdf": (mesh(panels.read_gdf), [PANELS["numbered.gdf"], PANELS["repeats.gdf"]]),
    "hull.mar": (mesh(panels.read_nemoh), [NEMOH]),
    "hull.pnl": (mesh(panels.read_hams), [PANELS["hams.pnl"]]),
    "hull.hst": (mesh(panels.read_hydrostar), [PANELS["hydrostar.hst"]]),
    "hull.dat": (mesh(aqwa.read_aqwa), [PANELS["aqwa.dat"]]),
}


@contextlib.contextmanager
def limited(cpu_seconds=10, memory=200e6):
    """A loop that never ends, or a count that is taken on trust, fails the test."""
    before = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("It hangs."))
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < memory
    finally:
        tracemalloc.stop()
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


@pytest.mark.parametrize("count", [200, pytest.param(10_000, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", PARSERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, name, count):
    (parse, texts), path = PARSERS[name], tmp_path / name
    (tmp_path / "line.txt").write_text(LINE, "utf-8")
    (tmp_path / "part.geo").write_text("Point(2) = {1, 0, 0};")
    for text in texts:
        path.write_text(text, "utf-8")
        assert parse(path)

    @settings(max_examples=count)
    @given(st.sampled_from(texts).flatmap(damaged))
    def check(text):
        path.write_text(text, "utf-8")
        with limited(), contextlib.suppress(fefloat.CaseError):
            assert parse(path)

    check()
