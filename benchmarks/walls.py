"""What a step costs per cell with each kind of boundary layer: `python -m benchmarks.walls`."""

from itertools import islice

import fefloat
from benchmarks.validation.damping import VISCOUS
from fefloat.helper import cpu_seconds

CASES = {"heave-plate": {}, "sphere": VISCOUS}
SKIPPED, TIMED = 40, 40

if __name__ == "__main__":
    print("| example | `boundary_layer` | cells | µs per cell and step |\n|---|---|---|---|")
    for name, keys in CASES.items():
        for layer in ("law", "mixed", "resolved"):
            case = fefloat.load_example(name, keys | {"body.boundary_layer": layer})
            states = iter(fefloat.Simulation(case))
            *_, first = islice(states, SKIPPED)
            start = cpu_seconds()
            *_, last = islice(states, TIMED)
            cost = 1e6 * (cpu_seconds() - start) / (last.steps - first.steps) / last.cells
            print(f"| `{name}` | {layer} | {last.cells:,} | {cost:.1f} |", flush=True)
