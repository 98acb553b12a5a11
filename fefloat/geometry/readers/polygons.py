"""The surface formats that VTK reads: STL, OBJ, PLY and its own."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.errors import CaseError
from fefloat.geometry.skin import Skin
from fefloat.text import read_text

_BINARY_STL = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def binary_stl_count(path: Path) -> int | None:
    """Its triangles, if it is a binary STL. Some writers start one with "solid", or pad it."""
    with path.open("rb") as stream:
        count = int.from_bytes(stream.read(84)[80:], "little")
    return count if count and 0 <= path.stat().st_size - 84 - 50 * count < 50 else None


def read_polygons(path: Path) -> Skin:
    """The faces of a scratch copy of a file, which may be rewritten for VTK's sake."""
    if path.suffix == ".stl" and (count := binary_stl_count(path)):
        corners = np.fromfile(path, _BINARY_STL, count, offset=84)["corners"].reshape(-1, 3)
        return Skin(corners.astype(float), np.arange(len(corners)).reshape(-1, 3))
    import pyvista

    _make_plain(path)
    with pyvista.VtkErrorCatcher(send_to_logging=False) as catcher:
        data: Any = pyvista.get_reader(path).read()
    if catcher.error_events or not data.n_cells:
        raise ValueError(f"holds no readable triangles. Export it again as {path.suffix}")
    if not isinstance(data, pyvista.PolyData):
        data = data.extract_surface(algorithm=None)
    faces = data.triangulate(pass_verts=False, pass_lines=False)
    return Skin(np.array(faces.points, float), faces.faces.reshape(-1, 4)[:, 1:].astype(np.int64))


def _make_plain(path: Path) -> None:
    """Rewrite a text file in the one spelling that VTK knows."""
    with path.open("rb") as stream:
        head = stream.read(4096).replace(b"\0", b"").lower()
    if path.suffix == ".vtp" or (path.suffix in (".ply", ".vtk") and b"binary" in head):
        return
    try:
        text = read_text(path).replace("\xa0", " ").replace("−", "-").lstrip()
    except CaseError:
        kind = "a binary STL of the wrong length" if path.suffix == ".stl" else "not a text file"
        raise ValueError(f"is {kind}. Export it again") from None
    if "," in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    if path.suffix != ".vtk":
        text = text.lower()
    if path.suffix == ".obj":  # Materials, textures and normals are no geometry.
        rows = re.findall(r"^[ \t]*([vf][ \t][^#\n]*)", text.replace("\\\n", " "), re.MULTILINE)
        text = re.sub(r"/\S*", "", "\n".join(rows))
    with path.open("w", encoding="utf-8") as stream:
        stream.writelines([text, "\n"])
