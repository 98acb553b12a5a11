"""Assembly and linear solvers. Nothing here knows any physics."""

import mpi4py.MPI  # noqa: F401  (DOLFINx needs MPI's library loaded before it is imported)
