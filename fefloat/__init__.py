"""Rigid bodies of any mass, even none, floating in incompressible flow.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that reading a
case does not wait for the solver.
"""

import os

import lazy_loader

__version__ = "0.3.0"

# The solver uses one BLAS thread per rank. Unless NumPy is loaded already, the others never start.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
