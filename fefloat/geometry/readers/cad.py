"""The files that gmsh reads: STEP, IGES, its own scripts and its own meshes."""

from pathlib import Path

import numpy as np

from fefloat.arrays import Ints
from fefloat.geometry.findings import Findings
from fefloat.geometry.outlines import Drawn, Outline, Polygon
from fefloat.geometry.readers.scripts import PREFIX, geometry_script
from fefloat.geometry.session import elements, gmsh, merge_msh, nodes, occ, session, set_options
from fefloat.geometry.skin import Skin, fanned, loops
from fefloat.geometry.solid import Moments, boundary
from fefloat.helper import shut_in

_CHORD_TURN = 0.1
"""The angle, in radians, by which a curved face may turn from one triangle to the next."""
_THROUGH_MIDDLES = {
    6: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    8: [[0, 4, 7], [4, 1, 5], [5, 2, 6], [6, 3, 7], [4, 5, 6], [4, 6, 7]],
}
"""The triangles of a triangle and of a quadrangle of second order."""


def read_faces(path: Path, origin: Path, findings: Findings) -> tuple[Skin, Moments | None]:
    """The faces of a scratch copy as triangles, and the exact moments if they are one solid."""
    with session():
        _load(path, origin, findings)
        solids = occ.getEntities(3)
        if occ.getEntities(2):
            _tessellate()
        elif path.suffix == ".geo":
            _mesh_faces(60)
        if path.suffix != ".geo" and occ.getEntities(2) and not solids:
            findings.repaired("made a solid from faces that the file holds as a surface")
        return Skin(nodes(), _triangles()), _moments(*solids[0]) if len(solids) == 1 else None


def read_outline(path: Path, origin: Path, scale: float, findings: Findings) -> Outline:
    """The one flat face of a scratch copy, in metres. Faces that touch are fused."""
    with session():
        _load(path, origin, findings)
        if not gmsh.model.getEntities(2):
            raise ValueError("holds no surface. Make its outline a plane surface")
        low, high = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
        if max(abs(low[2]), abs(high[2])) > 1e-4 * max(high - low):
            raise ValueError("is not flat in the x–y plane, and the case is 2D")
        if faces := occ.getEntities(2):
            faces = occ.fuse(faces[:1], faces[1:])[0] if len(faces) > 1 else faces
            if len(faces) != 1:
                raise ValueError(f"holds {len(faces)} separate solids. Give each body its own file")
            occ.synchronize()
            gmsh.write(str(brep := path.with_name("outline.brep")))
        _mesh_faces(200)
        points = scale * nodes()
        sides = boundary(points, elements(2))
        if faces:
            moments = _moments(*faces[0]).scaled(scale, 2)
            return Drawn(brep.read_bytes(), scale, points, sides, moments)
    # Without OpenCASCADE it cannot be cut from the tank, so its outline stands in.
    if len(rings := loops(sides)) > 1:
        raise ValueError("has more than one outline. Give each body its own file, without holes")
    return Polygon(points[rings[0], :2])


def _load(path: Path, origin: Path, findings: Findings) -> None:
    if path.suffix == ".msh":
        merge_msh(path)
    elif path.suffix == ".geo":
        path.write_text(geometry_script(path, origin, path.parent, findings), "utf-8")
        shut_in()
        try:
            gmsh.merge(str(path))
        except Exception as error:
            raise type(error)(str(error).replace(PREFIX, "")) from None
    else:
        occ.importShapes(str(path), highestDimOnly=False)
    occ.synchronize()


def _tessellate() -> None:
    """OpenCASCADE's triangles are long where a face is straight, and take no time."""
    if solids := occ.getEntities(3):  # A script's other faces are its scaffolding.
        skins = gmsh.model.getBoundary(solids, combined=False, oriented=False)
        gmsh.model.removeEntities(sorted(set(occ.getEntities(2)) - set(skins)))
    set_options({"Mesh.StlAngularDeflection": _CHORD_TURN, "Mesh.StlLinearDeflectionRelative": 0})
    set_options({"Mesh.StlLinearDeflection": 1e-4 * _model_size()})
    gmsh.model.mesh.importStl()
    if solids and len(Skin(nodes(), _triangles()).welded().border):  # It has left a face out.
        gmsh.model.mesh.clear()
        _mesh_faces(60)


def _model_size() -> float:
    return float(np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0).max())


def _mesh_faces(count: int) -> None:
    """With about `count` cells along the model, and more around its curves."""
    size = _model_size() / count
    set_options({"Mesh.MeshSizeMax": size, "Mesh.MeshSizeMin": size / 8})
    set_options({"Mesh.MeshSizeFromCurvature": 2 * count if count > 100 else 48})
    set_options({"Mesh.MeshSizeFromPoints": 0, "Mesh.MeshSizeExtendFromBoundary": 0})
    gmsh.model.mesh.generate(2)


def _triangles() -> Ints:
    """The mesh's faces, or else the boundary of its tetrahedra."""
    mesh = gmsh.model.mesh
    parts: list[Ints] = [np.zeros((0, 3), np.int64)]
    for kind, tags, connectivity in zip(*mesh.getElements(2), strict=True):
        panels = np.asarray(connectivity, np.int64).reshape(len(tags), -1)
        _, _, order, _, _, corners = mesh.getElementProperties(kind)
        if order == 2:
            parts.append(panels[:, _THROUGH_MIDDLES[2 * corners]].reshape(-1, 3))
        else:
            parts.append(fanned(panels[:, :corners]))
    if len(parts) == 1 and len(mesh.getElementTypes(3)):
        return boundary(nodes(), elements(3)[:, :4])
    return np.concatenate(parts)


def _moments(dim: int, tag: int) -> Moments:
    inertia = np.reshape(occ.getMatrixOfInertia(dim, tag), (3, 3))
    second = np.trace(inertia) / 2 * np.eye(3) - inertia
    return Moments(occ.getMass(dim, tag), np.array(occ.getCenterOfMass(dim, tag)), second)
