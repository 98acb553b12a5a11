"""Sweep the wave period, and plot the heave response amplitude operator of a floating section."""

from pathlib import Path

import matplotlib.pyplot as plt

import fefloat

HEIGHT = 0.004
PERIODS = (0.8, 0.9, 1.0, 1.1, 1.3, 1.5, 1.8)


def response(period: float) -> float:
    """Heave per wave amplitude, in a flume that grows with the waves."""
    length = min(1.56 * period**2, 1.8 * period)  # Roughly the wavelength.
    flume = {"domain.max": [3.6 * length, 0.25], "body.position": [1.5 * length, 0], "gauge": []}
    waves = {"waves.period": period, "waves.height": HEIGHT, "time.end": 16 * period}
    states = list(
        fefloat.Simulation(fefloat.load_example("box", flume | waves | {"body.free": ["y"]}))
    )
    heave = [state.bodies["box"].position[1] for state in states]
    ratio = fefloat.fit_harmonic([state.time for state in states], heave, period).amplitude / (
        HEIGHT / 2
    )
    print(f"period {period} s: {ratio:.3f}")
    return ratio


plt.plot(PERIODS, [response(period) for period in PERIODS], "o-")
plt.gca().set(xlabel="period [s]", ylabel="heave / wave amplitude")
Path("out").mkdir(exist_ok=True)
plt.savefig("out/response.png", bbox_inches="tight")
print("See out/response.png")
