"""Records, spectra and signals, as labs, buoys and spreadsheets save them."""

import datetime
from unittest import mock

import numpy as np
import pytest
from mpi4py import MPI

import fefloat
from fefloat.case.tables import read_curve
from fefloat.setup.preparation import Setup
from fefloat.waves.theory import LinearSea

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore:.*Windows-1252")]

TIMES = np.arange(0, 160.25, 0.25)
HEIGHTS = 0.3 * np.sin(2 * np.pi * TIMES / 8)
HERTZ = np.linspace(0.05, 0.25, 41)
DENSITIES = 2 * np.exp(-(((HERTZ - 0.125) / 0.02) ** 2))
FOOT, TURN = 0.3048, 2 * np.pi
NOON = datetime.datetime(2024, 3, 1, 23, 59)


def table(head, *columns, by=",", tail=""):
    cells = [[x if isinstance(x, str) else f"{x:.7g}" for x in column] for column in columns]
    return "\n".join([*filter(None, [head]), *map(by.join, zip(*cells, strict=True)), tail])


def record(head, seconds=1.0, metres=1.0, **layout):
    return table(head, TIMES / seconds, HEIGHTS / metres, **layout)


def spectrum(head, hertz=1.0, density=1.0, **layout):
    return table(head, HERTZ / hertz, DENSITIES / density, **layout)


def stamps(form):
    return [(NOON + datetime.timedelta(seconds=t)).strftime(form) for t in TIMES]


def with_cells(rows, cell, head="t,eta"):
    return table(head, TIMES, [cell if n in rows else x for n, x in enumerate(HEIGHTS)])


def german(text):
    return text.replace(",", ";").replace(".", ",")


def set_up(folder, key, content, end=40, **waves):
    (path := folder / "table.txt").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    case = fefloat.Case(
        sea={"depth": 30},
        gauge=[{"name": "a", "position": [0]}],
        waves={key: path, **waves},
        time={"end": end},
    )
    return Setup.of(case, MPI.COMM_SELF)


def elevations(setup, times):
    return np.ravel([setup.basin.incident(np.zeros((1, 2)), time).height for time in times])


RECORDS = {
    "bare": record(""),
    "byte order mark": record("t,eta").encode("utf-8-sig"),
    "Excel's Unicode text": record("t\teta", by="\t").replace("\n", "\r\n").encode("utf-16"),
    "German": german(
        record("Messung für Becken 2,\n,\nZeit [s],Höhe [cm]", 1, 0.01, tail=",\n,")
    ).encode("cp1252"),
    "German with tabs": german(record("", by="\t")),
    "German with spaces": german(record("", by="   ")),
    "quoted commas": '"t","x"\n'
    + "\n".join(f'"{r}"'.replace(";", '","') for r in german(record("")).split()),
    "blank lines": record("# paddle\nt,x").replace("\n", "\n\n"),
    "remarks": record("t,x").replace("\n", ",checked\n"),
    "padded": record("", by=" , "),
    "bars": record("time | level (mm)", 1, 1e-3, by=" | "),
    "Fortran": table(
        "", *([f"{x:.7E}".replace("E", "D") for x in c] for c in (TIMES, HEIGHTS)), by="  "
    ),
    "minus signs": record("t,x").replace("-", "\u2212"),
    "feet": record("t [s],eta [ft]", 1, FOOT),
    "feet in a comment": record("# time (s), elevation (feet)", 1, FOOT),
    "feet in MATLAB's comment": record("% t [s]  eta [ft]", 1, FOOT, by=" "),
    "feet in a title": record("Wave elevation in feet\ntime,elevation", 1, FOOT),
    "a line of units": record("Time\tWave\n(s)\t(mm)", 1, 1e-3, by="\t"),
    "bare units": record("Time,WG1\ns,cm", 1, 0.01),
    "units and a blank line": record("time (s),level (inches)\n", 1, 0.0254),
    "suffixes": record("time_ms,eta_mm", 1e-3, 1e-3),
    "slashes": record("t/s;eta/cm", 1, 0.01, by=";"),
    "in words": record("time in minutes,height in metres", 60),
    "capitals": record("TIME [S],ELEVATION [MM]", 1, 1e-3),
    "all units": record("# Units: s, cm\nt,eta", 1, 0.01),
    "a depth in feet": record("# depth (ft): 98\nt [s],eta [m]"),
    "numbers in a title": record("Run 12, 30 min average\nHs,2.0\nt,eta"),
    "a footer": record("t,eta", tail="End of file\n"),
    "OpenFAST": record("Time\t\tWave1Elev\n(s)\t\t(m)", by="\t\t\t"),
    "an index": table(",time,eta", range(len(TIMES)), TIMES, HEIGHTS),
    "ISO dates": table("date,eta", stamps("%Y-%m-%dT%H:%M:%S.%fZ"), HEIGHTS),
    "dates and clocks": table("", stamps("%Y-%m-%d"), stamps("%H:%M:%S.%f"), HEIGHTS, by=" "),
    "European dates": table("Datum;Höhe", stamps("%d.%m.%Y %H:%M:%S.%f"), HEIGHTS, by=";"),
    "American dates": table("Date,Level", stamps("%m/%d/%Y %I:%M:%S.%f %p"), HEIGHTS),
    "a clock past midnight": table("clock,eta", stamps("%H:%M:%S.%f"), HEIGHTS),
    "one NaN": with_cells([50], "NaN"),
    "one -999": with_cells([50], "-999"),
    "one empty cell": with_cells([50], ""),
    "one #N/A": with_cells([50], "#N/A"),
    "a late gap": with_cells(range(560, 600), "-9999"),
}  # fmt: skip


@pytest.mark.parametrize("form", RECORDS)
def test_a_record_is_the_same_however_it_is_saved(tmp_path, form):
    setup, times = set_up(tmp_path, "record", RECORDS[form]), np.arange(20, 40, 1.1)
    assert setup.case.waves.period == pytest.approx(8, rel=0.01)
    assert elevations(setup, times) == pytest.approx(0.3 * np.sin(TURN * times / 8), abs=0.003)


def buoy(*rows):
    head = "#YY  MM DD hh mm  " + "  ".join(f"{f:.4f}"[1:] for f in HERTZ)
    lines = (f"2024 03 01 {n:02} 40 " + " ".join(f"{s:.6f}" for s in r) for n, r in enumerate(rows))
    return "\n".join([head, *lines])


PERIODS = 1 / HERTZ[::-1]
SPECTRA = {
    "bare": spectrum(""),
    "falling": german(table("f [Hz],S [m²/Hz]", HERTZ[::-1], DENSITIES[::-1])).encode("utf-16"),
    "m² s": spectrum("Frequency (1/s),Density (m^2 s)"),
    "rad/s": spectrum("omega [rad/s],S [m^2 s/rad]", 1 / TURN, TURN),
    "rad/sec": spectrum("w (rad/sec),S(w) (m2-sec)", 1 / TURN, TURN),
    "rad s-1": spectrum("freq [rad s-1]\tS [m2 s rad-1]", 1 / TURN, TURN, by="\t"),
    "rad/s alone": spectrum("frequency [rad/s],S\n", 1 / TURN, TURN),
    "omega alone": spectrum("omega,S", 1 / TURN, TURN),
    "rad/s in a comment": spectrum("% omega (rad/s)  S (m^2*s)", 1 / TURN, TURN, by=" "),
    "rad/s in a title": spectrum("Frequencies in rad/s\nf,S", 1 / TURN, TURN),
    "square feet": spectrum("f (Hz),S (ft^2/Hz)", 1, FOOT**2),
    "square feet in words": spectrum("f (cps),S (sq ft per Hz)", 1, FOOT**2),
    "square centimetres": spectrum("f_Hz;S_cm2/Hz", 1, 1e-4, by=";"),
    "millihertz": spectrum("f [mHz],S [m2/Hz]", 1e-3),
    "periods": table("Period (s),S (m2/Hz)", PERIODS, DENSITIES[::-1]),
    "per period": table("T [s],S [m2/s]", PERIODS, DENSITIES[::-1] / PERIODS**2),
    "a title with minutes": spectrum("Buoy 7, 30 min average\nf,S"),
    "a title with numbers": spectrum("Hs,2.0\nTp,8\nf,S"),
    "a buoy's only row": buoy(DENSITIES),
}


@pytest.mark.parametrize("form", SPECTRA)
def test_a_spectrum_is_the_same_however_it_is_saved(tmp_path, form):
    waves = set_up(tmp_path, "spectrum", SPECTRA[form]).case.waves
    assert (waves.height, waves.period) == pytest.approx((0.8 * np.pi**0.25, 8), rel=0.003)


@pytest.mark.parametrize(
    ("key", "text", "reason"),
    [
        ("record", record("t,x").replace("\n0.5,", "\n0,5,"), "line 4.*3 cells"),
        ("record", german(record("t,x")).replace(";-0,3\n", ";1.234\n"), "one decimal mark"),
        ("record", record("t,x").replace("\n0.5,", "\n#DIV/0!,"), "line 4.*'#DIV/0!'"),
        ("record", german(record("t,x")).replace("\n0,5;", "\n####;"), "line 4.*'####'"),
        ("record", record("t,x").replace("\n0.5,", "\n0.2,"), "line 4.*not after"),
        ("record", with_cells([9], "0.2x"), "line 11.*'0.2x'"),
        ("record", with_cells(range(40, 52), "-999"), "gap from 9.75 to 13 s"),
        ("record", table("", TIMES + 3 * (TIMES > 10), HEIGHTS), "gap from 10 to 13.25 s"),
        ("record", table("", TIMES[:99], HEIGHTS[:99]), "time.end = 40"),
        ("record", record("t [s],probe [V]"), "'V'.*convert to m"),
        ("record", record("t [s],p (kPa)"), "'kPa'"),
        ("record", record("t [ticks],eta [m]"), "'ticks'"),
        ("record", table("t,WG1,WG2", TIMES, HEIGHTS, HEIGHTS), "waves.column.*2 'WG1', 3 'WG2'"),
        ("record", "time,eta\nsoon,high\n", "no rows"),
        ("spectrum", spectrum("f [Hz],S [dB]"), "'dB'"),
        ("spectrum", table("period,S", PERIODS, DENSITIES), "per hertz or per second"),
        ("spectrum", buoy(DENSITIES, DENSITIES), "waves.row is missing.*2 spectra"),
        ("spectrum", buoy(np.where(HERTZ > 0.2, 999, DENSITIES)), "999 stands for no value"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, key, text, reason):
    with pytest.raises(fefloat.CaseError, match=reason):
        set_up(tmp_path, key, text)


def test_a_conversion_is_told(tmp_path):
    assert (
        "is in ft, and was converted" in set_up(tmp_path, "record", RECORDS["feet"]).warnings()[0]
    )


@pytest.mark.parametrize("column", [3, "wg2"])
def test_a_gauge_is_chosen_by_its_number_or_name(tmp_path, column):
    text = table("t,WG1 [m],WG2 [mm]", TIMES, 2 * HEIGHTS, 1000 * HEIGHTS)
    assert elevations(set_up(tmp_path, "record", text, column=column), [26]) == pytest.approx(
        [0.3], rel=0.01
    )


@pytest.mark.parametrize("row", [2, "2024-03-01 01:40"])
def test_a_buoys_spectrum_is_chosen_by_its_number_or_date(tmp_path, row):
    waves = set_up(tmp_path, "spectrum", buoy(DENSITIES, 4 * DENSITIES), row=row).case.waves
    assert waves.height == pytest.approx(1.6 * np.pi**0.25, rel=0.003)


def test_a_spectrum_with_phases_gives_its_own_sea(tmp_path):
    phases, times = np.random.default_rng(0).uniform(0, TURN, len(HERTZ)), np.arange(20, 40.0)
    exact = np.cos(TURN * np.outer(times, HERTZ) + phases) @ np.sqrt(2 * DENSITIES * 0.005)
    setup = set_up(tmp_path, "spectrum", table("", HERTZ, DENSITIES, phases, by=" "))
    sea = setup.basin.incident.theory  # The table gives its first order.
    linear = [LinearSea.elevation(sea, np.zeros((1, 1)), time)[0] for time in times]
    assert linear == pytest.approx(exact, abs=0.002)


def test_a_paddles_signal_is_converted_too(tmp_path):
    (tmp_path / "stroke.csv").write_text(record("t [ms],x [mm]", 0.006, 0.03))
    waves = {"signal": tmp_path / "stroke.csv", "period": 1.3}
    case = fefloat.load_example("box", {"waves": waves, "time.end": 5})
    stroke = Setup.of(case, MPI.COMM_SELF).basin.paddles["left"].stroke
    assert stroke(2 / 6) == pytest.approx(0.01, rel=1e-4)


def test_a_long_record_is_read_once_and_costs_no_more_components_than_the_run_needs(tmp_path):
    times = np.arange(0, 10800, 0.5)
    with mock.patch("fefloat.text._decode", wraps=fefloat.text._decode) as decode:
        setup = set_up(tmp_path, "record", table("", times, 0.3 * np.sin(TURN * times / 8)))
    assert decode.call_count == 1
    assert len(setup.basin.incident.theory.frequencies) < 100


def test_a_curve_may_have_no_units_but_not_its_columns_swapped(tmp_path):
    (path := tmp_path / "curve.csv").write_text("extension,tension\n-,-\n0,0\n0.1,50\n")
    assert read_curve(path)[0].tolist() == [[0, 0], [0.1, 50]]
    path.write_text("tension,extension\n0,0\n50,0.1\n")
    with pytest.raises(fefloat.CaseError, match="Put the force second"):
        read_curve(path)


def test_a_spoilt_first_row_is_not_dropped_in_silence(tmp_path):
    text = record("t,eta").replace("eta\n", "eta\nabout ")
    assert "line 2 of" in set_up(tmp_path, "record", text).warnings()[0]
