"""Events a second on one core, beside RePyability. Needs the `benchmark` extra.

The contenders take turns, and each ratio is the median over the rounds, so a busy machine slows all alike.
"""

from __future__ import annotations

import os

os.environ["NUMBA_NUM_THREADS"] = "1"

import statistics
import time
from collections.abc import Callable

import five_units as five

import montesim

ROUNDS = 9
PEER = "RePyability, numba engine"


def contenders(lognormal: bool) -> dict[str, tuple[int, Callable[[int, int], float]]]:
    """For each: its runs in a round, and a function from runs and seed to availability."""
    plant, diagram = five.plant(lognormal), five.block_diagram(lognormal)

    def peer(runs: int, seed: int) -> float:
        plain = {"control_variate": False, "conditional": False}
        found = diagram.availability(five.HORIZON, mc_samples=runs, seed=seed, engine="numba", **plain)
        return float(found.uptimes.mean()) / five.HORIZON

    def ours(engine: str) -> Callable[[int, int], float]:
        # The whole call is timed, with every measure, but only the events within the horizon are credited.
        options = {"horizon": five.HORIZON, "workers": 1, "engine": engine}
        return lambda runs, seed: (
            montesim.simulate(plant, runs=runs, seed=seed, **options)["availability"].value
        )

    return {
        "montesim, fast engine": (60_000, ours("fast")),
        PEER: (20_000, peer),
        "kernel for this model": (80_000, lambda runs, seed: five.own_kernel(lognormal, runs, seed)),
        "montesim, SimPy engine": (20, ours("simpy")),
    }


def race(lognormal: bool) -> None:
    field = contenders(lognormal)
    speeds: dict[str, list[float]] = {name: [] for name in field}
    answers: dict[str, list[float]] = {name: [] for name in field}
    for _, job in field.values():
        job(10, 0)  # compiles
    for seed in range(1, ROUNDS + 1):
        for name, (runs, job) in field.items():
            began = time.process_time()
            answers[name].append(job(runs, seed))
            speeds[name].append(runs * five.EVENTS_A_RUN / (time.process_time() - began))
    print(f"\n{'Lognormal' if lognormal else 'Exponential'} repair")
    print(f"{'':28}{'M events/s':>11}{'x RePyability':>15}{'(least, most)':>18}{'availability':>14}")
    for name in field:
        ratios = [own / peer for own, peer in zip(speeds[name], speeds[PEER], strict=True)]
        spread, speed = f"({min(ratios):.2g}, {max(ratios):.2g})", statistics.median(speeds[name]) / 1e6
        print(
            f"{name:28}{speed:11.3g}{statistics.median(ratios):15.2g}{spread:>18}{statistics.mean(answers[name]):14.5f}"
        )


if __name__ == "__main__":
    print(
        f"Five units, {five.HORIZON:,.0f} h. Exact availability, exponential repair: {five.AVAILABILITY:.5f}"
    )
    race(lognormal=False)
    race(lognormal=True)
