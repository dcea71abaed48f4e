"""Events a second on one core, beside RePyability. Needs the `benchmark` extra.

The contenders take turns, and each ratio is the median over the rounds, so a busy machine slows all alike.
"""

from __future__ import annotations

import os

os.environ["NUMBA_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import five_units as five

import montesim

ROUNDS = 9
OURS, PEER, OWN = "montesim", "RePyability, numba engine", "kernel for this model"


class Entry(NamedTuple):
    runs: int  # in a round
    events: float  # in a run
    job: Callable[[int, int], float]  # from runs and seed to availability


def ours(plant: montesim.Plant, events: int, **options: object) -> Entry:
    """The whole call is timed, with every measure, but only the events within the horizon are credited."""
    each = (
        montesim.simulate(plant, horizon=five.HORIZON, measures="availability", runs=200, seed=0).events / 200
    )
    options = {"horizon": five.HORIZON, "workers": 1, **options}
    return Entry(
        int(events / each),
        each,
        lambda runs, seed: montesim.simulate(plant, runs=runs, seed=seed, **options)["availability"].value,
    )


def beside_the_peer(
    events: int, lognormal: bool = False, crew: bool = False, trains: int = 1
) -> dict[str, Entry]:
    diagram, entry = (
        five.block_diagram(lognormal, crew, trains),
        ours(five.plant(lognormal, crew, trains), events),
    )

    def peer(runs: int, seed: int) -> float:
        plain = {"control_variate": False, "conditional": False}
        found = diagram.availability(five.HORIZON, mc_samples=runs, seed=seed, engine="numba", **plain)
        return float(found.uptimes.mean()) / five.HORIZON

    field = {OURS: entry, PEER: Entry(entry.runs // 3, entry.events, peer)}
    if not crew and trains == 1:
        field[OWN] = entry._replace(job=lambda runs, seed: five.own_kernel(lognormal, runs, seed))
        field["montesim, SimPy engine"] = ours(five.plant(lognormal), 10_000, engine="simpy")
    return field


def race(title: str, field: dict[str, Entry], clock: Callable[[], float] = time.process_time) -> None:
    """The ratio is the first contender's speed over each other's."""
    speeds: dict[str, list[float]] = {name: [] for name in field}
    answers: dict[str, list[float]] = {name: [] for name in field}
    for entry in field.values():
        entry.job(10, 0)  # compiles
    for seed in range(1, ROUNDS + 1):
        for name, (runs, events, job) in field.items():
            began = clock()
            answers[name].append(job(runs, seed))
            speeds[name].append(runs * events / (clock() - began))
    print(f"\n{title:28}{'M events/s':>11}{'ratio':>9}{'(least, most)':>18}{'availability':>14}")
    for name in field:
        ratios = [first / own for first, own in zip(speeds[next(iter(field))], speeds[name], strict=True)]
        spread, speed = f"({min(ratios):.3g}, {max(ratios):.3g})", statistics.median(speeds[name]) / 1e6
        print(
            f"{name:28}{speed:11.3g}{statistics.median(ratios):9.3g}{spread:>18}{statistics.mean(answers[name]):14.5f}",
            flush=True,
        )


def sizes() -> dict[str, Entry]:
    return {
        f"{5 * trains:,} units": ours(five.plant(False, trains=trains), 20_000_000) for trains in (20, 200)
    }


def workers() -> dict[str, Entry]:
    return {f"{count} workers": ours(five.plant(True), 60_000_000, workers=count) for count in (2, 1)}


RACES: dict[str, Callable[[], None]] = {
    "exponential": lambda: race("Exponential repair", beside_the_peer(40_000_000)),
    "lognormal": lambda: race("Lognormal repair", beside_the_peer(30_000_000, lognormal=True)),
    "crew": lambda: race("One crew", beside_the_peer(30_000_000, crew=True)),
    "hundred": lambda: race("100 units", beside_the_peer(15_000_000, trains=20)),
    "sizes": lambda: race("Size", sizes()),
    "workers": lambda: race("Workers, by the wall clock", workers(), time.perf_counter),
}

if __name__ == "__main__":
    print(
        f"Five units, {five.HORIZON:,.0f} h. Exact availability, exponential repair: {five.AVAILABILITY:.5f}"
    )
    for name in sys.argv[1:] or RACES:
        RACES[name]()
