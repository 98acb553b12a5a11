"""A disc of any density rises or sinks with the exact acceleration, from the first step."""

from pathlib import Path

import matplotlib.pyplot as plt

import fefloat

CONFINEMENT = (40**2 + 1) / (40**2 - 1)  # The wall at 40 radii raises the added mass.

for density in (0, 0.1, 0.8, 2):
    states = list(
        fefloat.Simulation(fefloat.load_example("disc", {"body.density": density, "time.end": 1}))
    )
    exact = (1 - density) / (density + CONFINEMENT)
    errors = [100 * (state.bodies["disc"].accelerations[1] / exact - 1) for state in states]
    plt.plot([state.time for state in states], errors, label=f"density ratio {density}")
    print(f"density ratio {density}: first acceleration off by {errors[1]:+.4f} %")

plt.gca().set(xlabel="t [s]", ylabel="error of the acceleration [%]")
plt.legend()
Path("out").mkdir(exist_ok=True)
plt.savefig("out/disc.png", bbox_inches="tight")
print("See out/disc.png")
