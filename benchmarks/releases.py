"""This checkout's CPU time and errors beside an earlier one's.

`python -m benchmarks.releases CHECKOUT [NAME]...` runs each case with both, one right after the
other, as whole commands with their forms compiled.
"""

import compileall
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import tomli_w

import fefloat
from benchmarks.command import processor, timed
from benchmarks.geometry import linear_responses
from benchmarks.validation import offshore, seas
from fefloat.case.examples import example_path


def _pile(case: fefloat.Case, results: fefloat.Results) -> str:
    (motion,), period = results.motion.values(), case.waves.period
    fit = fefloat.fit_harmonic(motion["t"], motion["fx"], period, 3)
    force, drift = fit.amplitude / offshore.pile_force(1), fit.mean / offshore.pile_drift(1)
    return f"force {force / 0.1 - 1:+.1%}, drift {drift / 0.1**2 - 1:+.1%}"


def _steep_wave(case: fefloat.Case, results: fefloat.Results) -> str:
    gauges = [results.gauges[gauge.name] for gauge in case.gauge]
    errors = seas.steep_heights(results.gauges["t"], gauges) / seas.STEEP - 1
    return "heights {:+.1%} and {:+.1%}".format(*errors)


def _responses(
    case: fefloat.Case, results: fefloat.Results, dofs: list[str], cycles: int
) -> dict[str, float]:
    (motion,), waves = results.motion.values(), case.waves
    fits = (fefloat.fit_harmonic(motion["t"], motion[dof], waves.period, cycles) for dof in dofs)
    return {dof: 2 * fit.amplitude / waves.height for dof, fit in zip(dofs, fits, strict=True)}


def _ship(case: fefloat.Case, results: fefloat.Results) -> str:
    linear, found = linear_responses(case), _responses(case, results, ["z", "ry"], 1)
    return ", ".join(f"{dof} {found[dof] / linear[dof] - 1:+.1%}" for dof in found)


def _platform(case: fefloat.Case, results: fefloat.Results) -> str:
    found = _responses(case, results, ["x", "z", "ry"], 3)
    return "per wave amplitude: " + ", ".join(f"{dof} {each:.3g}" for dof, each in found.items())


CASES: dict[str, tuple[Callable[[], fefloat.Case] | None, Callable[..., str]]] = {
    "pile": (lambda: offshore.pile_case(1), _pile),
    "steep-wave": (seas.steep_flume, _steep_wave),
    "ship": (None, _ship),
    "platform": (None, _platform),
}
"""What makes each case that is no example, and what describes its result."""


def compare(name: str, checkouts: list[Path], folder: Path) -> None:
    """Print a row for each checkout."""
    make, describe = CASES[name]
    case = make() if make else fefloat.load_example(name)
    path = folder / f"{name}.toml" if make else example_path(name)
    if make:  # With only the keys that are given, which an earlier release knows too.
        left_out = {"domain"} if case.sea else None
        table = case.model_dump(
            mode="json", exclude=left_out, exclude_unset=True, exclude_none=True
        )
        path.write_text(tomli_w.dumps(table))
    outs, first = {each: folder / f"{name}-{n}" for n, each in enumerate(checkouts)}, None
    for checkout, out in outs.items():
        compileall.compile_dir(checkout / "fefloat", quiet=1)
        timed("run", path, "--out", out, "--set=time.end=0.01", checkout=checkout)
    for checkout, out in outs.items():
        seconds = timed("run", path, "--out", out, "--overwrite", checkout=checkout).cpu_seconds
        results, first = fefloat.load_results(out), first or seconds
        cost = f"{results.summary['cells']} | {results.summary['steps']} | {seconds:.1f}"
        found = f"{first / seconds:.1f} | {describe(case, results)}"
        print(f"| {name} | {checkout.name} | {cost} | {found} |", flush=True)


if __name__ == "__main__":
    both = [Path(sys.argv[1]).absolute(), Path(fefloat.__file__).parent.parent]
    print(f"On {processor()}.\n\n| case | checkout | cells | steps | CPU s | gain | result |")
    print(7 * "|---" + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for each in sys.argv[2:] or CASES:
            compare(each, both, Path(scratch))
