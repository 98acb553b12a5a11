"""A heave plate's drag, and the rings that it sheds, drawn into out/heave-plate/rings.png."""

import numpy as np
from matplotlib.figure import Figure

import fefloat

case = fefloat.load_example("heave-plate", {"output.field_interval": 0.25})
results = fefloat.run(case, "out/heave-plate", overwrite=True, progress=True)

(plate,), motion = case.body, results.motion["plate"]
load, speed = (fefloat.fit_harmonic(motion["t"], motion[name], 1.0, 2) for name in ("fz", "vz"))
against = -load.amplitude * np.cos(load.phase - speed.phase)
drag = against / (4 / 3 * case.fluid.density * plate.radius**2 * speed.amplitude**2)
print(f"The drag coefficient is {drag:.2f}, in {results.summary['cpu_seconds']:.0f} s.")

sheet = Figure(figsize=(11, 3.3), layout="constrained")
for index, plot in enumerate(sheet.subplots(1, 4, sharey=True), -4):
    fields = results.fields(index).compute_derivative("velocity", gradient=False, vorticity=True)
    cut = fields.slice("y", origin=(0, 1e-4, 0), generate_triangles=True)
    x, _, z = cut.points.T
    levels = np.linspace(-42, 42, 22)
    shown = plot.tricontourf(
        x, z, cut.regular_faces, cut["vorticity"][:, 1], levels, cmap="RdBu_r", extend="both"
    )
    time = case.time.end + 0.25 * (index + 1)
    plot.plot([0, plate.radius], 2 * [np.interp(time, motion["t"], motion["z"])], "k", linewidth=4)
    plot.set(xlim=(0.03, 0.37), ylim=(-0.26, 0.14), aspect=1, xlabel="r [m]", title=f"{time:g} s")
sheet.axes[0].set_ylabel("z [m]")
sheet.colorbar(shown, ax=sheet.axes, label="vorticity [1/s]", ticks=[-40, 0, 40], shrink=0.8)
sheet.savefig("out/heave-plate/rings.png", dpi=90)
