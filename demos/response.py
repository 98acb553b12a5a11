"""Plot the heave response of a floating section against the wave period."""

from pathlib import Path

import matplotlib.pyplot as plt

import fefloat

box = fefloat.Body(shape="box", size=(0.3, 0.2), density=500, free=("y",))
case = fefloat.Case(
    sea=fefloat.Sea(depth=0.4), fluid=fefloat.Fluid(density=1000, viscosity=0), body=[box]
)
curve = fefloat.rao(case, [0.8, 0.9, 1.0, 1.1, 1.3, 1.5, 1.8], height=0.004, progress=True)

curve.response.sel(dof="y").plot(marker="o")
Path("out").mkdir(exist_ok=True)
plt.savefig("out/response.png", bbox_inches="tight")
print("See out/response.png")
