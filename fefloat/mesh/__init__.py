"""Cell sizes, body-fitted meshes and their motion."""

import fefloat.fem  # noqa: F401  (loads MPI ahead of DOLFINx)
