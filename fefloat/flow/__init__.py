"""The incompressible flow. It knows moving walls, not masses.

Signs, for every form here: `n` points out of the fluid, and so into a body. A term of the momentum
equation is written as it stands on the right-hand side, as an acceleration or a force.
"""

import fefloat.fem  # noqa: F401  (loads MPI ahead of DOLFINx)
