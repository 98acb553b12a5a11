"""A model as the files that Capytaine, HydroDyn and WEC-Sim read."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fefloat.arrays import Floats
from fefloat.studies.handoff import hydrodyn_damping, hydrodyn_matrix, rows_of, wecsim_damping

if TYPE_CHECKING:
    from xarray import Dataset

STEM = "hydrodynamics"
MEMORY = 0.8
"""How long HydroDyn remembers a motion, per the π / Δω that the frequencies can tell."""
_NO_STRIPS = (
    *("NAxCoef", "NJoints", "NPropSetsCyl", "NPropSetsRec", 14, 18, "NCoefDpthCyl", "NCoefDpthRec"),
    *("NCoefMembersCyl", "NCoefMembersRec", "NMembers", "NFillGroups", "NMGDepths", "NMOutputs"),
)
"""The tables of strip theory in their order: one that is left empty, or a row of so many zeros."""


def model_files(model: "Dataset") -> dict[str, bytes]:
    """By name."""
    from capytaine.io.xarray import separate_complex_values

    terms = np.array([np.diag(model[f"{kind}_damping"]) for kind in ("linear", "quadratic")])
    texts = {
        "hydrodyn.txt": hydrodyn_damping(terms) + _placing(model),
        "hydrodyn.dat": _hydrodyn(model, terms),
        "wecsim.m": _wecsim(model) + wecsim_damping(terms),
        "Hydrostatics.dat": _nemohs_hydrostatics(model),
        "KH.dat": rows_of(model.hydrostatic_stiffness.values) + "\n",
    }
    files = {f"{STEM}.nc": bytes(separate_complex_values(model).to_netcdf(engine="scipy"))}
    return files | _wamit(model) | {name: text.encode() for name, text in texts.items()}


def _wamit(model: "Dataset") -> dict[str, bytes]:
    """With a length scale of 1. Only `.1` has the two limits."""
    from capytaine.io import wamit

    omega = np.array([0, *model.omega.values, np.inf])
    whole = model[["added_mass", "radiation_damping"]].reindex(omega=omega)
    whole = whole.assign_coords(period=("omega", [np.inf, *model.period.values, 0]))
    whole.added_mass[0], whole.added_mass[-1] = model.added_mass_zero, model.added_mass_infinite
    with tempfile.TemporaryDirectory() as folder:
        wamit.export_wamit_1(whole, f"{folder}/{STEM}.1")
        wamit.export_wamit_3(model, f"{folder}/{STEM}.3")
        wamit.export_wamit_hst(model, f"{folder}/{STEM}.hst")
        return {path.name: path.read_bytes().expandtabs(1) for path in Path(folder).iterdir()}


def keyed(**values: object) -> str:
    """Lines of an OpenFAST input file."""
    texts = (f"{x + 0:.8g}" if isinstance(x, float) else x for x in values.values())
    return "".join(f"{text!s:>16}  {key}\n" for key, text in zip(values, texts, strict=True))


def heading(title: str) -> str:
    """The line that begins a part of such a file."""
    return f"{f' {title} ':-^72}\n"


def _placing(model: "Dataset") -> str:
    (x, y, z), buoyancy = model.rotation_center.values.round(9), model.center_of_buoyancy.values
    return keyed(
        PotFile=f'"{STEM}"',
        WAMITULEN=1,
        PtfmRefxt=x,
        PtfmRefyt=y,
        PtfmRefzt=z,
        PtfmRefztRot=0,
        PtfmVol0=float(model.volume),
        PtfmCOBxt=round(buoyancy[0], 9),
        PtfmCOByt=round(buoyancy[1], 9),
    )


def _hydrodyn(model: "Dataset", terms: Floats) -> str:
    """The whole input file of OpenFAST 5."""
    memory = float(f"{MEMORY * np.pi / np.diff(model.omega).max():.3g}")
    tables = (
        heading("no strips")
        + (keyed(**{each: 0}) if isinstance(each, str) else "")
        + "names\nunits\n"
        + ("" if isinstance(each, str) else each * " 0" + "\n")
        for each in _NO_STRIPS
    )
    return "".join([
        heading("HydroDyn"), "A hull by fefloat, about its centre of mass\n", keyed(Echo=False),
        heading("platform"), keyed(PotMod=1, ExctnMod=1, ExctnDisp=0, ExctnCutOff=10),
        keyed(PtfmYMod=0, PtfmRefY=0, PtfmYCutOff=0.01, NExctnHdg=36),
        keyed(RdtnMod=1, RdtnTMax=memory, RdtnDT='"DEFAULT"', NBody=1, NBodyMod=1),
        _placing(model), keyed(NAddDOF=0),
        heading("second order"), keyed(MnDrift=0, NewmanApp=0, DiffQTF=0, SumQTF=0),
        heading("further loads"), hydrodyn_matrix("AddF0", np.zeros((6, 1))),
        hydrodyn_matrix("AddCLin", np.zeros((6, 6))), hydrodyn_damping(terms),
        heading("strip theory"), keyed(WaveDisp=0, AMMod=0, HstMod=0), *tables,
        heading("joints"), keyed(NJOutputs=0, JOutLst=0),
        heading("output"), keyed(HDSum=False, OutAll=False, OutSwtch=2),
        keyed(OutFmt='"ES15.7e2"', OutSFmt='"A15"'),
        heading("channels"), *(f'"Hydro{kind}{axis}i"\n' for kind in "FM" for axis in "xyz"),
        "END\n",
    ])  # fmt: skip


def _wecsim(model: "Dataset") -> str:
    inertia = model.inertia_matrix.values
    return (
        f"% For wecSimInputFile.m. BEMIO's readCAPYTAINE makes the h5 file from {STEM}.nc.\n"
        f"body(1).mass = {inertia[0, 0]:.8g};\n"
        f"body(1).inertia = [{rows_of(np.diag(inertia)[None, 3:])}];\n"
        f"body(1).inertiaProducts = [{rows_of(inertia[None, [3, 3, 4], [4, 5, 5]])}];\n"
    )


def _nemohs_hydrostatics(model: "Dataset") -> str:
    """Earlier releases of WEC-Sim take them from this file and from KH.dat."""
    rows = zip("XYZ", model.center_of_buoyancy.values, model.center_of_mass.values, strict=True)
    centres = (
        f"{axis}F = {buoyancy:.8g} - {axis}G = {mass:.8g}\n" for axis, buoyancy, mass in rows
    )
    return "".join([*centres, f"Displacement = {float(model.volume):.8g}\n"])
