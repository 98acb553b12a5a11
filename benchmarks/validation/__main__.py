"""Run the validations and print their table: `python -m benchmarks.validation [NAME]...`."""

import importlib
import io
import sys

from mpi4py import MPI

from benchmarks.validation.tools import VALIDATIONS, print_table

for module in ("ideal", "waves", "viscous", "violent", "spatial", "motion", "seas"):
    importlib.import_module(f"benchmarks.validation.{module}")


def main(names: list[str]) -> int:
    """Give 1 if any target is missed."""
    if unknown := set(names) - set(VALIDATIONS):
        print(f"unknown: {', '.join(unknown)}. Choose from: {', '.join(VALIDATIONS)}")
        return 2
    if MPI.COMM_WORLD.rank:
        sys.stdout = io.StringIO()
    return print_table({name: VALIDATIONS[name] for name in names or VALIDATIONS})


sys.exit(main(sys.argv[1:]))
