"""Run the validations and print their table."""

import argparse
import importlib
import io
import sys

from mpi4py import MPI

from benchmarks.validation.tools import REFINE, VALIDATIONS, print_table

MODULES = (
    *("ideal", "waves", "viscous", "violent", "spatial", "floating", "motion", "seas", "meshes"),
    *("damping", "damped", "drag", "ocean", "offshore", "fitted", "studies"),
)
for module in MODULES:
    importlib.import_module(f"benchmarks.validation.{module}")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(VALIDATIONS))
parser.add_argument("--refine", type=float, default=1.0, help="multiplies each mesh.refine")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(VALIDATIONS):
    parser.error(f"unknown: {', '.join(unknown)}. Choose from: {', '.join(VALIDATIONS)}")
if MPI.COMM_WORLD.rank:
    sys.stdout = io.StringIO()
REFINE.set(arguments.refine)
sys.exit(print_table({name: VALIDATIONS[name] for name in arguments.names or VALIDATIONS}))
