"""A massless ellipse swings through ideal fluid, beside the solution of Kirchhoff's equations."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import fefloat

ALONG, ACROSS, TURNING = np.pi * 1.25**2, np.pi * 0.75**2, np.pi / 8  # The added masses.


def kirchhoff(time: float, state: list[float]) -> list[float]:
    """The rates of the pose and of the velocities in body axes."""
    _, _, angle, u, v, spin = state
    cos, sin = np.cos(angle), np.sin(angle)
    forces = [
        ACROSS * v * spin / ALONG,
        -ALONG * u * spin / ACROSS,
        (ALONG - ACROSS) * u * v / TURNING,
    ]
    return [cos * u - sin * v, sin * u + cos * v, spin, *forces]


results = fefloat.run(fefloat.load_example("ellipse"), "out/ellipse", overwrite=True, progress=True)
motion = results.motion["ellipse"]
exact = solve_ivp(kirchhoff, (0, 6), [0, 0, 0, 1, 0, 1], t_eval=motion["t"], rtol=1e-10).y

figure, axes = plt.subplots(3, sharex=True, layout="constrained")
for plot, name, values in zip(axes, ("x", "y", "rz"), exact, strict=False):
    plot.plot(motion["t"], motion[name], label="fefloat")
    plot.plot(motion["t"], values, "k--", label="Kirchhoff")
    plot.set_ylabel(f"{name} [{motion.units[name]}]")
    print(f"{name}: largest error {abs(motion[name] - values).max():.4f} {motion.units[name]}")
axes[0].legend()
axes[-1].set_xlabel("t [s]")
figure.savefig("out/ellipse/motion.png")
print("See out/ellipse/motion.png")
