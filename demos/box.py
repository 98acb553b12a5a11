"""The free box of Ren et al. in waves: a plot of its motion and a picture of the flow."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fefloat

out = Path("out/box")
results = fefloat.run(fefloat.load_example("box"), out, overwrite=True, progress=True)
motion = results.motion["box"]
series = {
    "surge [m]": motion["x"] - motion["x"][0],
    "heave [m]": motion["y"],
    "pitch [°]": np.degrees(motion["rz"]),
}

figure, axes = plt.subplots(3, sharex=True, layout="constrained")
for plot, (label, values) in zip(axes, series.items(), strict=True):
    plot.plot(motion["t"], values)
    plot.set_ylabel(label)
    fit = fefloat.fit_harmonic(motion["t"], values, period=1.2)
    print(f"{label:<10} height {2 * fit.amplitude:.3g}")
axes[-1].set_xlabel("t [s]")
figure.savefig(out / "motion.png")
fefloat.draw_flow(out, out / "flow.png")

summary = results.summary
print(
    f"{summary['steps']} steps on {summary['cells']} cells in "
    f"{summary['cpu_seconds']:.0f} CPU seconds"
)
print(f"See motion.png, flow.png and report.html in {out}")
