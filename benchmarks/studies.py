"""How long a sweep and a report take as whole commands, and how often a difference's interval holds."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time

import montesim


def command(line: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "montesim", *line.split()], cwd=folder, capture_output=True, check=True
        )
    print(f"{time.perf_counter() - began:5.1f} s  {line}", flush=True)


def coverage(name: str, change: dict[str, float], seeds: int = 400, **asked: object) -> None:
    first = montesim.load(name)
    designs = first, first.with_parameters(change)
    truths = montesim.difference(*designs, measures=["availability", "mtsf"], horizon=asked.get("horizon"))
    held, gain = dict.fromkeys(truths.measures, 0), 0.0
    for seed in range(seeds):
        found = montesim.difference(*designs, measures=held, by="simulate", seed=seed, workers=1, **asked)
        for measure in held:
            held[measure] += found[measure].low <= truths[measure].value <= found[measure].high
        own, gap = (found.measures["availability"][each] for each in ("first", "difference"))
        gain += 2**0.5 * (own.high - own.low) / (gap.high - gap.low) / seeds
    shares = ", ".join(f"{measure} {count / seeds:.1%}" for measure, count in held.items())
    print(f"{name} {change} {asked}: {shares}; {gain:.1f} times as narrow as from separate runs", flush=True)


if __name__ == "__main__":
    montesim.sweep("steam", {"u": [0.8, 0.9]}, by="simulate", runs=2)  # so that compiling is not timed
    command("sweep steam --vary beta5=0.1:0.5:50 --vary beta6=0.1:0.5:50 -o a.csv -o a.png")
    for plant in ("furnace", "marine", "id_fans", "steam", "turbine"):
        command(f"report {plant} --seed 1")
    coverage("furnace", {"mu1": 0.011}, runs=30)
    coverage("turbine", {"lambda4": 0.0011}, runs=300, horizon=2000)
    coverage("steam", {"u": 0.85}, runs=1000, horizon=200)
