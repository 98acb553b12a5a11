"""OpenFAST's HydroDyn driver, on the folder that `fefloat coefficients` has written."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.exact import Array
from fefloat.studies.model.files import heading, keyed


def driver() -> str:
    """Its path."""
    if not (path := shutil.which("hydrodyn_driver")):
        raise FileNotFoundError("it needs hydrodyn_driver on the PATH, from conda-forge's openfast")
    return path


def loads(folder: Path, model: Any, step: float, motions: Array, wave: Any = None) -> Array:
    """About the still level's origin, for rows of its 6 shifts, 6 velocities and 6 accelerations.

    A `wave` is a height and a period, with a crest at the origin at the start.
    """
    water = {"WtrDens": float(model.rho), "WtrDpth": float(model.water_depth), "MSL2SWL": 0}
    steady = ("uPRPInSteady", "uDotPRPInSteady", "uDotDotPRPInSteady")
    text = [
        heading("driver"), "\n", keyed(Echo=False), heading("water"),
        keyed(Gravity=float(model.g), **water), heading("files"),
        keyed(HDInputFile=f'"{folder.resolve()}/hydrodyn.dat"', SeaStateInputFile='"sea.dat"'),
        keyed(OutRootName='"loads"', Linearize=False, NSteps=len(motions), TimeInterval=step),
        heading("motion"), keyed(PRPInputsMod=2, NAddDOF=0, PtfmRefzt=0, PRPInputsFile='"motion"'),
        heading("steady"), keyed(**dict.fromkeys(steady, "0 0 0 0 0 0")),
    ]  # fmt: skip
    with tempfile.TemporaryDirectory() as name:
        Path(name, "driver.inp").write_text("".join(text))
        Path(name, "sea.dat").write_text(_sea(water, wave))
        np.savetxt(Path(name, "motion"), np.c_[step * np.arange(len(motions)), motions], "%.9e")
        done = subprocess.run([driver(), "driver.inp"], cwd=name, capture_output=True, text=True)
        assert not done.returncode, done.stdout
        lines = next(Path(name).glob("loads*.out")).read_text().splitlines()
    first = next(n for n, line in enumerate(lines) if line.split()[:1] == ["Time"])
    return np.loadtxt(lines[first + 2 :])[:, -6:]


def _sea(water: dict[str, float], wave: Any) -> str:
    height, period = wave or (1.0, 1.0)
    reach = water["WtrDpth"]
    return "".join([
        heading("SeaState"), "One wave\n", keyed(Echo=False), heading("water"), keyed(**water),
        heading("grid"), keyed(X_HalfWidth=reach, Y_HalfWidth=reach, Z_Depth=reach),
        keyed(NX=2, NY=2, NZ=2), heading("waves"),
        keyed(WaveMod="1P0" if wave else 0, WaveStMod=0, WvCrntMod=0, WaveTMax=100.0 * period),
        keyed(WaveDT=period / 50, WaveHs=height, WaveTp=period, WavePkShp=1, WvLowCOff=0),
        keyed(WvHiCOff=500, WaveDir=0, WaveDirMod=0, WaveDirSpread=1, WaveNDir=1, WaveDirRange=0),
        keyed(**{"WaveSeed(1)": 1, "WaveSeed(2)": 2}, WaveNDAmp=False, WvKinFile='"none"'),
        heading("second order"), keyed(WvDiffQTF=False, WvSumQTF=False, WvLowCOffD=0),
        keyed(WvHiCOffD=1, WvLowCOffS=0, WvHiCOffS=1), heading("crests"),
        keyed(ConstWaveMod=0, CrestHmax=1, CrestTime=1, CrestXi=0, CrestYi=0), heading("current"),
        keyed(CurrMod=0, CurrSSV0=0, CurrSSDir=0, CurrNSRef=1, CurrNSV0=0, CurrNSDir=0),
        keyed(CurrDIV=0, CurrDIDir=0), heading("diffraction"), keyed(MCFD=0), heading("output"),
        keyed(SeaStSum=False, OutSwtch=2, OutFmt='"ES15.7e2"', OutSFmt='"A15"', NWaveElev=1),
        keyed(WaveElevxi=0, WaveElevyi=0, NWaveKin=0, WaveKinxi=0, WaveKinyi=0, WaveKinzi=0),
        heading("channels"), '"Wave1Elev"\nEND\n',
    ])  # fmt: skip
