"""Run the validations and print their table."""

import argparse
import importlib
import io
import sys
from pathlib import Path

from mpi4py import MPI

from benchmarks.validation.tools import DATA, REFINE, VALIDATIONS, print_table

MODULES = (
    *("ideal", "waves", "viscous", "violent", "spatial", "floating", "motion", "seas", "meshes"),
    *("damping", "damped", "drag", "ocean", "offshore", "fitted", "studies", "ships"),
    *("machines", "converters", "handover", "design"),
)
for module in MODULES:
    importlib.import_module(f"benchmarks.validation.{module}")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(VALIDATIONS))
parser.add_argument("--refine", type=float, default=1.0, help="multiplies each mesh.refine")
parser.add_argument("--data", type=Path, help="a folder with the hulls of the DTC and the KCS")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(VALIDATIONS):
    parser.error(f"unknown: {', '.join(unknown)}. Choose from: {', '.join(VALIDATIONS)}")
if MPI.COMM_WORLD.rank:
    sys.stdout = io.StringIO()
DATA.set(arguments.data)
REFINE.set(arguments.refine)
sys.exit(print_table({name: VALIDATIONS[name] for name in arguments.names or VALIDATIONS}))
