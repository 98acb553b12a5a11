"""Signal tables and MoorDyn files, as users save them."""

import contextlib

import numpy as np
import pytest
from conftest import LINE
from hypothesis import given
from hypothesis import strategies as st

import fefloat
from fefloat.case.moordyn import MooringFile
from fefloat.case.table import read_signal, read_table

pytestmark = pytest.mark.filterwarnings("ignore:.*Windows-1252")

CLEAN = "t,x\n0,0\n0.5,0.0125\n1,-0.02\n1.5,1e-3\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Messung für Tank 2;\n;\n" + GERMAN + ";\n;\n").encode("cp1252"),
        GERMAN.replace(";", "\t").encode(),
        GERMAN.replace(";", "   ").encode(),
        ("# paddle\n" + CLEAN.replace("\n", "\n\n")).encode(),
        CLEAN.replace("\n", ",checked\n").encode(),
        CLEAN[4:].replace(",", " , ").encode(),
        b'"t","x"\n"0","0"\n"0,5","0,0125"\n"1","-0,02"\n"1,5","1e-3"\n',
    ],
)
def test_tables_read_the_same(tmp_path, content):
    (tmp_path / "signal.csv").write_bytes(content)
    table, _ = read_table(tmp_path / "signal.csv", 2)
    assert table.tolist() == [[0, 0], [0.5, 0.0125], [1, -0.02], [1.5, 0.001]]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (CLEAN.replace("0.5,0.0125", "0,5,0,0125"), "line 3.*4 cells"),
        (GERMAN.replace("-0,02", "1.234"), "line 4.*one decimal mark"),
        (CLEAN.replace("-0.02", "n/a"), "line 4.*'n/a'"),
        (CLEAN.replace("-0.02", "nan"), "line 4.*'nan'"),
        (CLEAN.replace("0,0", "N/A,0", 1), "line 2.*'N/A'"),
        (CLEAN.replace("1.5", "0.7"), "line 5.*not after"),
        (CLEAN.replace("t,x", "t [s],x [mm]"), "'mm'"),
        (CLEAN.replace("1.5", "1.1"), "time.end = 1.5"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, reason):
    (tmp_path / "signal.csv").write_text(text)
    with pytest.raises(fefloat.CaseError, match=reason):
        read_signal(tmp_path / "signal.csv", end=1.5)


@given(st.text('0123456789.,;-e \t\n"x', max_size=40))
def test_any_text_gives_finite_numbers_or_a_refusal(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_text(text)
    with contextlib.suppress(fefloat.CaseError):
        assert np.isfinite(read_table(path, 2)[0]).all()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_mooring_files_read_the_same(tmp_path, encoding):
    (tmp_path / "clean.txt").write_text(LINE, "utf-8")
    (tmp_path / "saved.txt").write_bytes(
        LINE.replace("\n", "\r\n\r\n").replace("LINES", "Lines").encode(encoding)
    )
    assert MooringFile(tmp_path / "saved.txt").text({}) == MooringFile(tmp_path / "clean.txt").text(
        {}
    )


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("0.95", "0,95", "line 14.*decimals with a point"),
        ("1 chain", "1 rope", "line 14.*'rope'"),
        ("1 2 0.95", "1 7 0.95", "line 14.*'7'"),
        ("Coupled", "Fixed", "holds no body"),
        ("--- POINTS ---", "", "POINTS"),
    ],
)
def test_faulty_mooring_files_are_explained(tmp_path, old, new, reason):
    (tmp_path / "line.txt").write_text(LINE.replace(old, new), "utf-8")
    with pytest.raises(fefloat.CaseError, match=reason):
        MooringFile(tmp_path / "line.txt")


@given(st.integers(0, len(LINE)), st.integers(0, 30), st.text(max_size=6))
def test_a_damaged_mooring_file_raises_nothing_else(tmp_path_factory, start, length, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(LINE[:start] + noise + LINE[start + length :], "utf-8")
    with contextlib.suppress(fefloat.CaseError):
        assert MooringFile(path).fairleads
