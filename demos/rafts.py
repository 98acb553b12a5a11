"""A wave energy converter of two hinged rafts: where the power of the waves goes."""

import matplotlib.pyplot as plt
import numpy as np

import fefloat

PERIOD, WAVELENGTH, DEPTH = 1.2, 1.9362, 0.4
AHEAD, BEHIND = [2.2, 2.45, 2.7, 2.95], [6.5, 6.75, 7.0, 7.25]

gauges = [{"name": f"x={x}", "position": [x]} for x in AHEAD + BEHIND]
results = fefloat.run(
    fefloat.load_example("rafts", {"gauge": gauges}), "out/rafts", overwrite=True, progress=True
)
time, take_off = results.gauges["t"], results.restraints["take-off.power"]


def powers(places: list[float]) -> list[float]:
    """The power per metre of the waves that pass some gauges, to the right and to the left."""
    fits = [fefloat.fit_harmonic(time, results.gauges[f"x={x}"], PERIOD) for x in places]
    kd = 2 * np.pi * DEPTH / WAVELENGTH
    group_speed = WAVELENGTH / PERIOD * (0.5 + kd / np.sinh(2 * kd))
    return [
        1000 * 9.81 * a**2 / 2 * group_speed for a in fefloat.split_waves(places, fits, WAVELENGTH)
    ]


(incident, reflected), (transmitted, _) = powers(AHEAD), powers(BEHIND)
absorbed = fefloat.fit_harmonic(time, take_off, PERIOD).mean
print(f"incident {incident:.4f} W/m")
for name, power in {
    "reflected": reflected,
    "transmitted": transmitted,
    "absorbed": absorbed,
}.items():
    print(f"{name} {power / incident:.1%}")

plt.plot(time, take_off)
plt.gca().set(xlabel="t [s]", ylabel="absorbed power [W/m]")
plt.savefig("out/rafts/power.png", bbox_inches="tight")
print("See out/rafts/power.png")
