"""gmsh's triangles on flat faces, in 2D and 3D."""

import numpy as np

from fefloat.arrays import Floats
from fefloat.geometry.session import gmsh, set_options


def use_sizes(boxes: Floats) -> None:
    """Let gmsh's present model take its sizes from what `SizeField.sampled` gave."""
    if not len(gmsh.view.getTags()):
        kind = "SQ" if boxes.shape[2] == 4 else "SH"
        gmsh.view.addListData(gmsh.view.add("sizes"), kind, len(boxes), boxes.ravel())
    fields = gmsh.model.mesh.field
    fields.setNumber(field := fields.add("PostView"), "ViewTag", gmsh.view.getTags()[0])
    fields.setAsBackgroundMesh(field)
    set_options({"Mesh.MeshSizeFromPoints": 0, "Mesh.MeshSizeExtendFromBoundary": 0})
    set_options({"Mesh.LcIntegrationPrecision": 1e-4, "Mesh.Smoothing": 3})


def triangulate() -> None:
    """Mesh the faces. The frontal method makes the best cells, but stalls where sizes grow fast."""
    mesh = gmsh.model.mesh

    def worst_shape(algorithm: int) -> float:
        set_options({"Mesh.Algorithm": algorithm})
        mesh.generate(2)
        triangles = np.concatenate(mesh.getElements(2)[1])
        return float(mesh.getElementQualities(triangles, "minSICN").min())

    shapes = {}
    for algorithm in (6, 1, 5):  # gmsh's frontal method, MeshAdapt and Delaunay.
        shapes[algorithm] = worst_shape(algorithm)
        if shapes[algorithm] > 0.15:
            return
    worst_shape(max(shapes, key=shapes.__getitem__))  # The geometry itself has a sliver.
