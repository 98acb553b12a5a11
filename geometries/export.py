"""Make the STEP, STL and .msh samples in this folder from their .geo sources."""

import os
from pathlib import Path

import gmsh

os.chdir(Path(__file__).parent)
gmsh.initialize()
gmsh.option.setString("Geometry.OCCTargetUnit", "M")
gmsh.open("floater.geo")
gmsh.write("floater.step")
for option, value in {
    "MeshSizeFromCurvature": 40,
    "MeshSizeExtendFromBoundary": 0,
    "Binary": 1,
}.items():
    gmsh.option.setNumber(f"Mesh.{option}", value)
gmsh.model.mesh.generate(2)
gmsh.write("floater.stl")
gmsh.finalize()

gmsh.initialize()
gmsh.open("annulus.geo")
gmsh.model.mesh.generate(2)
gmsh.write("annulus.msh")
gmsh.finalize()
