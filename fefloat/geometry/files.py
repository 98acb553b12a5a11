"""Bodies from users' files: STEP, gmsh `.geo` and STL. A bad file raises `ValueError`."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import override

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.case.text import read_text
from fefloat.geometry.session import elements, gmsh, nodes, session, set_options
from fefloat.geometry.shapes import Polygon, Shape, occ
from fefloat.geometry.solid import Moments, Solid, area_vectors, boundary, compact


def read_shape(path: Path, scale: float, dim: int) -> Shape:
    """The one solid in a geometry file, scaled to metres."""
    suffix = path.suffix.lower()
    if suffix == ".stl":
        if dim == 2:
            raise ValueError("is a 3D surface, and the case is 2D. Use a polygon, STEP or .geo")
        points, triangles = _read_stl(path)
        return Triangles(scale * points, triangles)
    if suffix not in (".step", ".stp", ".geo"):
        raise ValueError("has an unknown ending. Use .stl, .step, .stp or .geo")
    with session():
        with gmsh_errors():
            _merge(path)
        if solids := occ.getEntities(dim):
            return Cad(solids, scale, dim)
        return _from_built_in_kernel(scale, dim)


@contextmanager
def gmsh_errors() -> Iterator[None]:
    """Turn gmsh's complaints about a file, which are bare `Exception`s, into `ValueError`."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"cannot be read by gmsh: {error}") from None


def _merge(path: Path) -> None:
    if path.suffix.lower() == ".geo" and not re.search(
        r"\b(Include|Merge|ShapeFrom)", read_text(path)
    ):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "body.geo").write_text(read_text(path) + "\n", encoding="utf-8")
            gmsh.merge(f"{folder}/body.geo")
    elif path.suffix.lower() == ".geo":
        gmsh.merge(str(path))
    else:
        occ.importShapes(str(path), format="step")
    occ.synchronize()


class Cad(Shape):
    """An OpenCASCADE solid, taken from the present model. Solids that touch are fused."""

    def __init__(self, solids: list[tuple[int, int]], scale: float, dim: int) -> None:
        if len(solids) > 1:
            solids, _ = occ.fuse(solids[:1], solids[1:])
        if len(solids) != 1:
            raise ValueError(f"holds {len(solids)} separate solids. Give each body its own file")
        low, high = np.reshape(occ.getBoundingBox(*solids[0]), (2, 3))
        if dim == 2 and max(abs(low[2]), abs(high[2])) > 1e-4 * max(high - low):
            raise ValueError("is not flat in the x–y plane, and the case is 2D")
        occ.synchronize()
        with tempfile.TemporaryDirectory() as folder:
            gmsh.write(f"{folder}/body.brep")
            self._brep = Path(folder, "body.brep").read_bytes()
        self.dim, self._scale, self._length = dim, scale, scale * float(max(high - low))

    @property
    @override
    def length(self) -> float:
        return self._length

    @override
    def build(self, unit: float) -> int:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "body.brep").write_bytes(self._brep)
            set_options({"Geometry.OCCScaling": self._scale / unit})
            solids = occ.importShapes(f"{folder}/body.brep")
            set_options({"Geometry.OCCScaling": 1})
        return next(int(tag) for dim, tag in solids if dim == self.dim)


def _from_built_in_kernel(scale: float, dim: int) -> Shape:
    """A `.geo` file without OpenCASCADE cannot be cut from the tank, so its skin stands in."""
    if not gmsh.model.getEntities(dim):
        raise ValueError(f"holds no {'volume' if dim == 3 else 'surface'}. Make it a closed solid")
    low, high = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
    size = max(high - low) / (200 if dim == 2 else 60)
    set_options({"Mesh.MeshSizeMax": size, "Mesh.MeshSizeMin": 0, "Mesh.ElementOrder": 1})
    with gmsh_errors():
        gmsh.model.mesh.generate(2)
    points = scale * nodes()
    if dim == 3:
        return Triangles(points, elements(2))
    if np.any(points[:, 2]):
        raise ValueError("is not flat in the x–y plane, and the case is 2D")
    following = dict(boundary(points, elements(2)).tolist())
    outline = [next(iter(following))]
    while following[outline[-1]] != outline[0] and len(outline) <= len(following):
        outline.append(following[outline[-1]])
    if len(outline) != len(following):
        raise ValueError("has more than one outline. Give each body its own file, without holes")
    return Polygon(points[outline, :2])


def _read_stl(path: Path) -> tuple[Floats, Ints]:
    import pyvista

    with path.open("rb") as stream:
        count = int.from_bytes(stream.read(84)[80:], "little")
    with tempfile.TemporaryDirectory() as folder, pyvista.VtkErrorCatcher(send_to_logging=False):
        clean = Path(folder, "body.stl")
        if path.stat().st_size == 84 + 50 * count:
            shutil.copyfile(path, clean)
            with clean.open("r+b") as stream:  # Some writers start a binary file with "solid".
                stream.write(bytes(80))
        else:
            try:
                clean.write_text(read_text(path).lstrip().lower(), encoding="utf-8")
            except ValueError:
                raise ValueError("is a binary STL of the wrong length. Export it again") from None
        with pyvista.vtk_verbosity("off"):
            surface = pyvista.STLReader(clean).read()
    if not surface.n_cells or not np.isfinite(surface.points).all():
        raise ValueError("holds no readable triangles. Export it again as STL")
    surface = surface.clean(tolerance=1e-6, absolute=False, polys_to_lines=False)
    return np.array(surface.points, float), np.array(surface.regular_faces)


class Triangles(Shape):
    """A closed surface of triangles, which may face either way. gmsh meshes it anew."""

    dim = 3

    def __init__(self, points: Floats, triangles: Ints) -> None:
        import pyvista

        points, triangles = compact(points, triangles)
        points, renumbered = np.unique(points, axis=0, return_inverse=True)
        triangles = renumbered.ravel()[triangles]
        _check_closed(points, triangles)
        surface = pyvista.PolyData.from_regular_faces(points, triangles)
        parts = len(np.unique(surface.connectivity()["RegionId"]))
        if parts > 1:
            raise ValueError(f"has {parts} separate shells. Keep only the body's outer skin")
        triangles = surface.compute_normals(consistent_normals=True).regular_faces
        if Moments.inside(points[triangles]).volume < 0:
            triangles = triangles[:, ::-1]
        # One order of points and triangles gives one mesh, however the file was saved.
        triangles = np.take_along_axis(
            triangles, (triangles.argmin(axis=1)[:, None] + range(3)) % 3, 1
        )
        self.points, self.triangles = points, np.unique(triangles, axis=0)

        fine = pyvista.PolyData.from_regular_faces(points, self.triangles).subdivide_adaptive(
            max_edge_len=self.length / 20, max_tri_area=self.length**2
        )
        moments = Moments.inside(points[self.triangles])
        self.solid = Solid(np.array(fine.points, float), np.array(fine.regular_faces), moments)

    @property
    @override
    def length(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    @override
    def build(self, unit: float) -> int:
        raise TypeError("a triangulated surface is no OpenCASCADE solid")


def _check_closed(points: Floats, triangles: Ints) -> None:
    edges = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2))
    edges, uses = np.unique(edges, axis=0, return_counts=True)
    faults = (
        (
            uses > 2,
            "has an inner face: {} edges join more than two triangles, one at {}. Remove it",
        ),
        (uses == 1, "is not watertight: {} edges border a hole, one at {}. Close the hole"),
    )
    for faulty, reason in faults:
        if faulty.any():
            place = [float(f"{x:.4g}") for x in points[edges[faulty][0]].mean(axis=0)]
            raise ValueError(reason.format(faulty.sum(), place))
    if not np.any(area_vectors(points[triangles])):
        raise ValueError("encloses no volume")
