"""Bodies from users' files. This runs in the helper, and a bad file raises `ValueError`."""

import gzip
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fefloat.companions import Companions
from fefloat.geometry.findings import Findings
from fefloat.geometry.outlines import Outline
from fefloat.geometry.readers import cad
from fefloat.geometry.readers.aqwa import is_aqwa, read_aqwa
from fefloat.geometry.readers.panels import Panels, read_gdf, read_hams, read_hydrostar, read_nemoh
from fefloat.geometry.readers.polygons import binary_stl_count, read_polygons
from fefloat.geometry.readers.scripts import script_companions
from fefloat.geometry.repair.intent import Intent
from fefloat.geometry.skin import Skin
from fefloat.geometry.solid import Moments
from fefloat.helper import announce
from fefloat.text import read_text

CAD = (".step", ".stp", ".iges", ".igs", ".brep", ".geo")
POLYGONS = (".stl", ".obj", ".ply", ".vtk", ".vtp")
PANELS: dict[str, Callable[[str], Panels]] = {
    ".gdf": read_gdf,
    ".mar": read_nemoh,
    ".dat": lambda text: (read_aqwa if is_aqwa(text) else read_nemoh)(text),
    ".pnl": read_hams,
    ".hst": read_hydrostar,
}
ENDINGS = (*POLYGONS, ".msh", *CAD, *PANELS)


@dataclass(frozen=True)
class GeometryFile:
    """A file, and the limits of what may be read from it."""

    path: Path
    scale: float = 1.0
    megabytes: float = np.inf
    triangles: float = np.inf

    @property
    def ending(self) -> str:
        """In lower case, and without `.gz`."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    @property
    def is_cad(self) -> bool:
        """Whether OpenCASCADE or a script builds it."""
        return self.ending in CAD

    def companions(self) -> Companions:
        """The files that it loads."""
        if self.ending != ".geo":
            return Companions(self.path)
        with self._copy() as copy:
            return script_companions(copy, self.path)

    def outline(self, findings: Findings) -> Outline:
        """The section that it holds."""
        with self._copy() as copy:
            if not self.is_cad:
                raise ValueError("is a 3D surface, and the case is 2D. Use a polygon, STEP or .geo")
            return cad.read_outline(copy, self.path, self.scale, findings)

    def skin(self, intent: Intent, findings: Findings) -> tuple[Skin, Moments | None]:
        """The repaired surface that it holds, with its exact moments if the file has them."""
        from fefloat.geometry.repair.sequence import mirrored, repaired

        axes, exact = list[int](), None
        with self._copy() as copy:
            if self.ending in PANELS:
                skin, axes = PANELS[self.ending](read_text(copy))
            elif self.ending in POLYGONS:
                self._check_count(binary_stl_count(copy) or 0)
                skin = read_polygons(copy)
            else:
                skin, exact = cad.read_faces(copy, self.path, findings)
        self._check_count(len(skin.triangles))
        if not len(skin.triangles):
            raise ValueError("holds no readable triangles. Export it again")
        if skin.triangles.max() >= len(skin.points) or skin.triangles.min() < 0:
            raise ValueError("has a face with a corner that it does not list. Export it again")
        if not abs(skin.points).max() < 1e30:
            raise ValueError("has coordinates that are not finite numbers. Export it again")

        announce(f"repairing {self.path.name}")
        skin = Skin(self.scale * skin.points, skin.triangles)
        for axis in axes:
            skin = mirrored(skin, axis)
        skin = repaired(skin, replace(intent, wetted=self.ending in PANELS), findings)
        exact = exact and exact.scaled(self.scale, 3)
        return skin, exact if exact and abs(skin.volume / exact.volume - 1) < 0.01 else None

    @contextmanager
    def _copy(self) -> Iterator[Path]:
        """The file alone in a folder, unzipped, and under a name that every library can open."""
        if self.ending not in ENDINGS:
            raise ValueError(f"has an unknown ending. Use {', '.join(ENDINGS)}, each also as .gz")
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, f"body{self.ending}")
            try:
                self._unzip(copy)
            except (OSError, EOFError, zlib.error) as error:
                raise ValueError(f"cannot be read: {error}") from None
            try:
                yield copy
            except ValueError as error:
                reason = str(error).replace(str(copy), self.path.name)
                raise (error if len(error.args) > 1 else ValueError(reason)) from None

    def _unzip(self, copy: Path) -> None:
        with self.path.open("rb") as raw, copy.open("wb") as target:
            is_zipped = raw.read(2) == b"\x1f\x8b"
            if is_zipped:
                raw.seek(-4, 2)
                self._check_size(int.from_bytes(raw.read(), "little"))  # What it says of itself.
            raw.seek(0)
            source = gzip.GzipFile(fileobj=raw) if is_zipped else raw
            while block := source.read(1 << 24):
                self._check_size(target.tell() + len(block))
                target.write(block)

    def _check_size(self, size: int) -> None:
        if size > 1e6 * self.megabytes:
            raise ValueError(
                f"unzips to more than limits.file_megabytes = {self.megabytes:g}, or is cut short. "
                "Export it with fewer triangles, or raise the limit"
            )

    def _check_count(self, count: int) -> None:
        if count > self.triangles:
            raise ValueError(
                f"has {count:,} triangles, past limits.triangles = {self.triangles}. "
                "Export it with fewer, or raise the limit"
            )
