"""Draws the figures of the theory manual into docs/figures."""

import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import fefloat
from fefloat.results.wake import Wake, wave_pattern

FOLDER = Path(__file__).parent / "figures"
WATER, ZONE, BODY = "#d5e8f5", "#8fb8d6", "#e8b86d"


def step() -> Figure:
    """The three phases, and what each does."""
    phases = {
        "predict, once": ["move the bodies\nand the mesh", "advance\nthe surface", "convect"],
        "project, twice": [
            "probe, at α = 0:\nf_other",
            "impulse\nproblems: A",
            "(M + A + D) α\n= f_other",
            "real step,\nat α",
        ],
        "commit": ["new state"],
    }
    sheet = Figure(figsize=(11, 1.7), layout="constrained")
    plot, x = sheet.subplots(), 0
    for (phase, boxes), colour in zip(phases.items(), (WATER, BODY, ZONE), strict=True):
        plot.text(x + len(boxes) / 2 - 0.07, 1.15, phase, ha="center", weight="bold")
        for text in boxes:
            plot.add_patch(Rectangle((x, 0), 0.86, 1, facecolor=colour))
            plot.text(x + 0.43, 0.5, text, ha="center", va="center", size=9)
            if x:
                plot.annotate("", (x, 0.5), (x - 0.14, 0.5), arrowprops={"arrowstyle": "->"})
            x += 1
    plot.set(xlim=(0, x), ylim=(0, 1.4))
    plot.axis("off")
    return sheet


def mesh() -> Figure:
    """Those of two examples."""
    views = {
        "flat cells along the surface": ("box", 3.0, -0.4, 0.9),
        "small ones at a sharp edge": ("roll", -0.02, -0.17, 0.28),
        "thin layers on a wall": ("roll", 0.13, -0.122, 0.02),
    }
    sheet = Figure(figsize=(11, 3.7), layout="constrained")
    for plot, (title, (name, x, y, size)) in zip(sheet.subplots(1, 3), views.items(), strict=True):
        case = fefloat.load_example(name, {"surface.model": "captured"})
        grid = fefloat.Simulation(case).mesh.geometry
        plot.locator_params(nbins=5)
        plot.triplot(*grid.x[:, :2].T, grid.dofmaps[0][:, :3], color="k", linewidth=0.4)
        plot.axhline(0, color="tab:blue")
        plot.set(title=title, xlim=(x, x + size), ylim=(y, y + 0.85 * size), aspect=1)
    return sheet


def sea() -> Figure:
    """The plan of the box."""
    sheet = Figure(figsize=(6, 3.6), layout="constrained")
    plot = sheet.subplots()
    for corner, size, colour in [((-5, -3), (10, 6), ZONE), ((-3, -1.5), (6, 3), WATER)]:
        plot.add_patch(Rectangle(corner, *size, facecolor=colour))
    plot.add_patch(Rectangle((-1.2, -0.4), 2.4, 0.8, facecolor=BODY))
    labels = {
        (0, 0): "body",
        (0, 0.95): "free water",
        (0, 2.25): "relaxation zone: scattered waves die here",
        (0, -3.35): "the sides take in the incident flow, and follow the body's drift",
    }
    for place, text in labels.items():
        plot.text(*place, text, ha="center", va="center")
    plot.annotate("", (-5, 0), (-3, 0), arrowprops={"arrowstyle": "<->"})
    plot.text(-4, 0.2, "zone_length", ha="center", size=9)
    plot.annotate("", (-5, -2.5), (5, -2.5), arrowprops={"arrowstyle": "<->"})
    plot.text(0, -2.35, "size", ha="center", size=9)
    plot.set(xlim=(-5.2, 5.2), ylim=(-3.6, 3.1), aspect=1)
    plot.axis("off")
    return sheet


def wake() -> Figure:
    """That of the `wigley` example."""
    with tempfile.TemporaryDirectory() as out:
        found = Wake.of(fefloat.run(fefloat.load_example("wigley"), out))
    assert found
    return wave_pattern(found)


for draw in (step, mesh, sea, wake):
    draw().savefig(FOLDER / f"{draw.__name__}.png", dpi=80)
