"""All benchmarks, or those named: `python -m benchmarks [NAME]... [--peer DIR]`."""

import argparse
import compileall
import subprocess
import sys
from pathlib import Path

import fefloat
from benchmarks import costs, geometry, speed, tradeoff
from benchmarks.scaling import launcher

names = ["tradeoff", *speed.CASES, *geometry.PARTS, "costs", "long-sea"]
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
parser.add_argument("--peer", type=Path, help="a folder of the peer's result folders")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(names):
    parser.error(f"unknown: {', '.join(unknown)}. Choose from: {', '.join(names)}")
names = arguments.names or names

compileall.compile_dir(Path(fefloat.__file__).parent, quiet=1)  # As pip does when it installs.
if "tradeoff" in names:
    tradeoff.print_tradeoff(arguments.peer)
if cases := [name for name in names if name in speed.CASES]:
    speed.print_speeds(cases, arguments.peer)
missed = 0
if parts := [name for name in names if name in geometry.PARTS]:
    missed |= geometry.main(parts)
if "costs" in names:
    missed |= costs.main([])
if "long-sea" in names:
    missed |= subprocess.run([*launcher(2), "-m", "benchmarks.long_sea"]).returncode
sys.exit(missed)
