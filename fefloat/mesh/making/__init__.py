"""The making of a mesh, by gmsh and MMG."""
