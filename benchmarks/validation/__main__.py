"""Run the validations and print their table: `python -m benchmarks.validation [NAME]...`."""

import importlib
import io
import sys

from mpi4py import MPI

import fefloat
from benchmarks.validation.tools import FIGURES, VALIDATIONS, Check

for module in ("ideal", "waves", "viscous", "violent", "spatial", "motion", "seas"):
    importlib.import_module(f"benchmarks.validation.{module}")


def main(names: list[str]) -> int:
    """Give 1 if any target is missed."""
    if unknown := set(names) - set(VALIDATIONS):
        print(f"unknown: {', '.join(unknown)}. Choose from: {', '.join(VALIDATIONS)}")
        return 2
    missed = 0
    if MPI.COMM_WORLD.rank:
        sys.stdout = io.StringIO()
    print("| validation | quantity | measured | target | |\n|---|---|---|---|---|")
    for name in names or VALIDATIONS:
        try:
            checks = list(VALIDATIONS[name]())
        except fefloat.RunError as error:
            checks = [Check("the run", str(error), "finishes", False)]
        for check in checks:
            verdict = {True: "met", False: "**missed**", None: ""}[check.passed]
            print(
                f"| {name} | {check.what} | {check.measured.strip()} | "
                f"{check.target.strip()} | {verdict} |",
                flush=True,
            )
            missed += check.passed is False
    print(f"\nTargets missed: {missed}. The figures are in {FIGURES}.")
    return int(missed > 0)


sys.exit(main(sys.argv[1:]))
