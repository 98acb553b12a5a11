"""The paper's stability scan: where the usual couplings diverge on a light disc."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fefloat

DENSITIES = (0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9, 1.1, 1.3)
QUICK = {"body.free": ["y"], "mesh.refine": 0.3, "time.end": 0.5, "time.max_step": 0.02}


def mark(density: float, row: float, **coupling: float | str) -> None:
    """Run one point of the scan, and plot whether it finished."""
    case = fefloat.load_example("disc", QUICK | {"body.density": density, "coupling": coupling})
    try:
        list(fefloat.Simulation(case))
        plt.plot(density, row, "o", color="tab:green")
    except fefloat.RunError:
        plt.plot(density, row, "x", color="tab:red")


for density in DENSITIES:
    print(f"density ratio {density}")
    for relaxation in (0.1, 0.3, 0.5, 0.7, 0.9):
        mark(density, relaxation, scheme="relaxed", relaxation=relaxation)
    mark(density, 1.0, scheme="loose")
    mark(density, 1.2, scheme="floatstepper")

ratios = np.linspace(0, 1, 100)
plt.plot(ratios, 2 * ratios / (1 + ratios), "k", label="2 / (1 + added mass / mass)")
plt.yticks(
    [0.1, 0.3, 0.5, 0.7, 0.9, 1.0, 1.2],
    ["0.1", "0.3", "0.5", "0.7", "0.9", "loose", "FloatStepper"],
)
plt.gca().set(
    xlabel="density ratio", ylabel="relaxation", title="A cross marks a run that diverged"
)
plt.legend(loc="lower right")
Path("out").mkdir(exist_ok=True)
plt.savefig("out/stability.png", bbox_inches="tight")
print("See out/stability.png")
