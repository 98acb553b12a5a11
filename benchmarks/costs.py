"""Run the examples, and set what they cost beside what `check` has foreseen."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import fefloat
from fefloat.case.examples import example_titles


def measured(name: str, folder: Path) -> tuple[dict[str, float], bool]:
    """The cost in a process of its own, and whether the run has handed over.

    A first step compiles the forms.
    """
    if not (folder / name / "summary.json").exists():
        fefloat.Simulation(fefloat.load_example(name)).step()
        script = f"import fefloat; fefloat.run(fefloat.load_example({name!r}), {name!r})"
        subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
    summary = json.loads((folder / name / "summary.json").read_text())
    cost = {"cpu_seconds": summary["cpu_seconds"], "megabytes": summary["peak_megabytes"]}
    return cost, bool(summary["captured_from"])


def main(words: Sequence[str] | None = None) -> int:
    """Give 1 if any estimate is off by a factor of two."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="EXAMPLE")
    parser.add_argument("--runs", type=Path, help="a folder that keeps the runs, and may have some")
    arguments, worst = parser.parse_args(words), 1.0
    print("| example | CPU s | foreseen | with no mesh | MB | foreseen | with no mesh |")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.runs or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for name in arguments.names or example_titles():
            (true, has_handed_over), case = measured(name, folder), fefloat.load_example(name)
            reports = [fefloat.check(case, mesh=mesh) for mesh in (True, False)]
            costs = [report["cost"] for report in reports]
            cells = (f"{each[key]:.4g}" for key in true for each in (true, *costs))
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
            if has_handed_over:
                seconds, megabytes = reports[0]["cost_if_captured"].values()
                print(f"| {name}, if captured | | | {seconds:g} | | | {megabytes:g} |", flush=True)
            ratios = [cost[key] / true[key] for cost in costs for key in true]
            worst = max(worst, *ratios, 1 / min(ratios))
    print(f"The worst is off by a factor of {worst:.2f}.")
    return int(worst > 2)


if __name__ == "__main__":
    sys.exit(main())
