"""What a whole `fefloat` command costs, with every process that it starts."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    """Of one command."""

    output: str
    cpu_seconds: float
    megabytes: float
    """The peak of all its processes together, sampled. `ru_maxrss` would hold the caller's too."""


def timed(*arguments: object, checkout: Path | None = None) -> Cost:
    """Run the command, which has to succeed. It is that of another `checkout`, if one is given."""
    paths = {"PYTHONPATH": str(checkout)} if checkout else {}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "fefloat", *map(str, arguments)],
            env=os.environ | paths,  # Without the variables that MPI has left in this process.
            cwd=checkout,
            stdout=output,
            stderr=errors,
        )
        peak = 0.0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak = max(peak, _megabytes(process.pid))
            time.sleep(0.05)
        _, process.returncode, usage = ended
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise SystemExit(f"fefloat {arguments[0]} failed: {errors.read()[-1000:]}")
        return Cost(output.read(), usage.ru_utime + usage.ru_stime, peak)


def _megabytes(process: int) -> float:
    with suppress(OSError):
        pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
        own = pages * os.sysconf("SC_PAGE_SIZE") / 2**20
        return own + sum(_megabytes(int(child)) for child in children)
    return 0.0


def processor() -> str:
    """Its name, and the widest vectors that the kernels use on it."""
    rows = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    facts = {key.strip(): value.strip() for key, _, value in rows}
    width = "AVX-512" if "avx512f" in facts["flags"] else "no AVX-512"
    return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']}, {width})"
