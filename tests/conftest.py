import os
import re
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st

import fefloat
from benchmarks.scaling import launcher

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

os.environ.setdefault("FEFLOAT_CFLAGS", "-O1")  # Most of the tests' time would go on compiling.

ROOT = Path(__file__).parent.parent
EXAMPLES = Path(fefloat.__file__).parent / "examples"
GEOMETRIES = ROOT / "geometries"

# A small, coarse flume with all that a result folder can hold.
FLUME = """
[domain]
min = [0.0, -0.4]
max = [4.0, 0.3]

[fluid]
density = 1000.0

[air]
density = 1.0

[surface]
level = 0.0

[[body]]
name = "box"
shape = "box"
size = [0.3, 0.2]
position = [1.5, 0.02]
density = 500.0

[waves]
height = 0.04
period = 1.0

[mooring]
file = "line.txt"

[[gauge]]
name = "ahead"
position = [0.6]

[[gauge]]
name = "under"
position = [1.5]

[[probe]]
name = "deep"
position = [1.0, -0.2]

[mesh]
refine = 0.35

[output]
field_interval = 0.1

[time]
end = 0.6
max_step = 0.02
"""
LINE = """MoorDyn input: chaîne µ
--- LINE TYPES ---
Name Diam Mass EA BA EI Cd Ca CdAx CaAx
(-) (m) (kg/m) (N) (-) (-) (-) (-) (-) (-)
chain 0.004 0.3 100 -0.8 0 1.6 1.0 0.05 0.0
--- POINTS ---
ID Type X Y Z Mass Volume CdA Ca
(-) (-) (m) (m) (m) (kg) (m3) (m2) (-)
1 Fixed 0.5 0 -0.4 0 0 0 0
2 Coupled 1.35 0 -0.08 0 0 0 0
--- LINES ---
ID Type A B Length Segments Outputs
(-) (-) (-) (-) (m) (-) (-)
1 chain 1 2 0.95 10 -
--- OPTIONS ---
0.0005 dtM
--- end ---
"""


@pytest.fixture
def flume(tmp_path):
    """The path of a case file, with its mooring file beside it."""
    (tmp_path / "line.txt").write_text(LINE, "utf-8")
    (tmp_path / "flume.toml").write_text(FLUME)
    return tmp_path / "flume.toml"


@st.composite
def damaged(draw, text):
    """A text with a few of its words or gaps dropped, swapped or replaced."""
    parts = re.split(r"(\s+)", text)
    odd = ["", "0", "-1", "1e99", "1e-30", "nan", "0,5", "2.5", "999999999", "---", "|", "#", '"']
    for _ in range(draw(st.integers(1, 3))):
        at, count = draw(st.integers(0, len(parts) - 1)), draw(st.sampled_from([1, 1, 1, 2, 9]))
        parts[at : at + count] = [draw(st.sampled_from(odd + parts) | st.text(max_size=3))]
    return "".join(parts)


def files_in(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def plant(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text('{"mine": 3}')
    return {Path(name): b'{"mine": 3}' for name in names}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def python(*arguments, ranks=1, **options):
    """Run Python in a new process. MPI in this one leaves variables that would confuse it."""
    command = [*launcher(ranks), *map(str, arguments)]
    options.setdefault("env", dict(os.environ))
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def cli(*arguments, **options):
    return python("-m", "fefloat", *arguments, **options)


def in_ideal_fluid(*bodies, end=0.5, refine=0.3, radius=20, **tables):
    """Bodies in a round tank of one ideal fluid, without gravity."""
    return fefloat.Case.from_table(
        {
            "gravity": 0,
            "domain": {"shape": "disc", "radius": radius},
            "fluid": {"density": 1},
            "body": list(bodies),
            "time": {"end": end, "courant": 1},
            "mesh": {"refine": refine},
            **tables,
        }
    )


def in_water(dim=3, symmetry=(), refine=0.5, model=None, **body):
    """One body, by default half as dense as the water, in a tank 4 m wide and 1 m deep."""
    return fefloat.Case(
        domain={"min": [-2, -2, -1][-dim:], "max": [2, 2, 0.6][-dim:], "symmetry": symmetry},
        fluid={"density": 1000},
        air={"density": 1},
        surface={"level": 0, "model": model},
        body=[{"density": 500, **body}],
        time={"end": 1},
        mesh={"refine": refine},
    )
