"""The fields on the moving mesh, as VTK files that ParaView and PyVista open."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.durable import durable

_TYPES = {"Float64": "<f8", "Float32": "<f4", "Int32": "<i4", "UInt8": "u1"}
_CELL_TYPES = {2: 3, 3: 5, 4: 10, 6: 22, 10: 24}
_VTK_ORDER = {6: [0, 1, 2, 5, 3, 4], 10: [0, 1, 2, 3, 9, 6, 8, 7, 5, 4]}
"""Of a quadratic cell's nodes."""
_FIELD_DATA = ("skins", "lines", "members", "mirrors", "level")
_NO_POINT_DATA = ("points", "cells", *_FIELD_DATA)
_HEAD = (
    '<?xml version="1.0"?>\n<VTKFile type="{}" version="1.0" '
    'byte_order="LittleEndian" header_type="UInt64">\n'
)
_APPENDED = b'<AppendedData encoding="raw">\n_'


class FieldFiles:
    """`fields.pvd` lists one file per time. Under MPI that file lists one piece per rank."""

    def __init__(
        self, folder: Path, rank: int, ranks: int, written: list[Any] | None = None
    ) -> None:
        self._folder, self._rank, self._ranks = folder, rank, ranks
        self.written = written or []
        """The time and the file of each entry."""

    def next_names(self) -> list[str]:
        """The file of the next entry, and under MPI then that of each rank's piece."""
        stem = f"fields/{len(self.written):06d}"
        pieces = [f"{stem}-{rank}.vtu" for rank in range(self._ranks)]
        return [f"{stem}.vtu"] if self._ranks == 1 else [f"{stem}.pvtu", *pieces]

    def write(self, time: float, fields: Mapping[str, Any]) -> Path:
        """Write this rank's piece. `index` comes after every rank has done so."""
        path, *pieces = (self._folder / name for name in self.next_names())
        path.parent.mkdir(exist_ok=True)
        data = {name: values for name, values in fields.items() if name not in _NO_POINT_DATA}
        write_piece(pieces[self._rank] if pieces else path, fields, data)
        if self._ranks > 1 and self._rank == 0:
            arrays = "".join(f"<P{_declare(name, values)}/>\n" for name, values in data.items())
            path.write_text(
                _HEAD.format("PUnstructuredGrid")
                + f"<PUnstructuredGrid>\n<PPointData>\n{arrays}</PPointData>\n"
                + f"<PPoints><P{_declare('points', fields['points'])}/></PPoints>\n"
                + "".join(f'<Piece Source="{piece.name}"/>\n' for piece in pieces)
                + "</PUnstructuredGrid>\n</VTKFile>\n"
            )
        self.written.append((time, f"fields/{path.name}"))
        return path

    def index(self) -> None:
        """List what has been written."""
        rows = [f'timestep="{time!r}" file="{file}"' for time, file in self.written]
        write_index(self._folder / "fields.pvd", rows)


def write_index(path: Path, entries: list[str]) -> None:
    """A .pvd file, from the attributes of each entry."""
    rows = "".join(f"<DataSet {entry}/>\n" for entry in entries)
    text = f"{_HEAD.format('Collection')}<Collection>\n{rows}</Collection>\n</VTKFile>\n"
    with durable(path, sync=False) as stream:
        stream.write(text.encode())


def field_files(folder: Path) -> list[tuple[float, Path]]:
    """The times and the files that a result folder lists."""
    index = folder / "fields.pvd"
    rows = re.findall(r'timestep="(.*?)" file="(.*?)"', index.read_text()) if index.exists() else []
    return [(float(time), folder / file) for time, file in rows]


def read_fields(path: Path) -> dict[str, Any]:
    """What `FieldFiles.write` was given, with the pieces of all ranks joined."""
    if path.suffix == ".pvtu":
        pieces = [
            read_fields(path.with_name(name))
            for name in re.findall('Source="(.*?)"', path.read_text())
        ]
        starts = np.cumsum([0, *(len(piece["points"]) for piece in pieces)])
        for piece, start in zip(pieces, starts, strict=False):
            piece["cells"] = piece["cells"] + start
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    head, _, data = path.read_bytes().partition(_APPENDED)
    arrays = {}
    pattern = (
        r'type="(\w+)" Name="(\w+)" NumberOfComponents="(\d)" format="appended" offset="(\d+)"'
    )
    for kind, name, width, offset in re.findall(pattern, head.decode()):
        start = int(offset) + 8
        values = np.frombuffer(
            data[start : start + int.from_bytes(data[start - 8 : start], "little")], _TYPES[kind]
        )
        arrays[name] = values.reshape(-1, int(width)) if int(width) > 1 else values
    cells = arrays.pop("connectivity").reshape(-1, corners := arrays.pop("offsets")[0])
    arrays["cells"] = cells[:, np.argsort(_VTK_ORDER.get(corners, range(corners)))]
    del arrays["types"]
    return arrays


def _type(name: str, values: Any) -> str:
    floating = "Float64" if name == "points" else "Float32"
    return {"f": floating, "i": "Int32"}.get(values.dtype.kind, "UInt8")


def _declare(name: str, values: Any) -> str:
    width = values.shape[1] if values.ndim > 1 else 1
    return f'DataArray type="{_type(name, values)}" Name="{name}" NumberOfComponents="{width}"'


def write_piece(
    path: Path, fields: Mapping[str, Any], data: Mapping[str, Any], by_cell: Mapping[str, Any] = {}
) -> None:
    """A .vtu file of the `points` and `cells` among some fields, with `data` at the points."""
    points, (count, corners) = fields["points"], fields["cells"].shape
    cells = {
        "connectivity": fields["cells"][:, _VTK_ORDER.get(corners, slice(None))].ravel(),
        "offsets": corners * np.arange(1, count + 1),
        "types": np.full(count, _CELL_TYPES[corners], np.uint8),
    }
    head = _HEAD.format("UnstructuredGrid")
    head += "<UnstructuredGrid>"
    piece = f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">\n'
    parts = {"FieldData": {name: fields[name] for name in _FIELD_DATA if name in fields}}
    parts |= {
        "Points": {"points": points},
        "Cells": cells,
        "PointData": dict(data),
        "CellData": dict(by_cell),
    }
    blocks: list[bytes] = []
    for tag, arrays in parts.items():
        head += piece * (tag == "Points") + f"<{tag}>\n"
        for name, values in arrays.items():
            tuples = f' NumberOfTuples="{len(values)}"' * (tag == "FieldData")
            offset = sum(map(len, blocks))
            head += f'<{_declare(name, values)} format="appended" offset="{offset}"{tuples}/>\n'
            raw = values.astype(_TYPES[_type(name, values)]).tobytes()
            blocks += [len(raw).to_bytes(8, "little"), raw]
        head += f"</{tag}>\n"
    with durable(path, sync=False) as stream:
        stream.writelines([f"{head}</Piece></UnstructuredGrid>\n".encode(), _APPENDED, *blocks])
        stream.write(b"\n</AppendedData>\n</VTKFile>\n")
