"""What a user waits for and the memory used, each in a new process. For Linux."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FIVE_UNITS = (
    "import five_units, montesim; montesim.simulate(five_units.plant(False), horizon=1e5, runs={}, seed=1)"
)
SIZES = "import five_units as f, montesim; montesim.simulate(f.plant(False, trains={}), horizon=1e4, runs=20)"


def measure(arguments: list[str], cache: str) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], env=environment, cwd=Path(__file__).parent, **quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        compare = ["-m", "montesim", "compare", "furnace", "--seed", "1"]
        print(f"compare furnace, first time  {measure(compare, cache)[0]:6.2f} s")
        for title, arguments in (("compare furnace", compare), ("--help", ["-m", "montesim", "--help"])):
            print(f"{title:29}{statistics.median(measure(arguments, cache)[0] for _ in range(5)):6.2f} s")
        for runs in (10**4, 10**5, 10**6, 4 * 10**6):
            print(
                f"five units, {runs:>9,} runs   {measure(['-c', FIVE_UNITS.format(runs)], cache)[1]:6.0f} MB"
            )
        measure(["-c", SIZES.format(20)], cache)  # compiles the machine for large plants
        for trains in (20, 200, 2000):
            print(f"{5 * trains:>6,} units{measure(['-c', SIZES.format(trains)], cache)[1]:23.0f} MB")
