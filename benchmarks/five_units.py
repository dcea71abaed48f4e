"""The five-unit speed model, written three ways: for montesim, for RePyability, and as its own kernel.

Two fans in parallel, in series with a furnace and two more fans in parallel. All are independent.
"""

from __future__ import annotations

import math
from itertools import pairwise, product
from typing import Any

import numba
import numpy as np

import montesim

HORIZON = 1e5
SIGMA = 0.8  # of the lognormal repairs, which keep their means
RATES = {"a": (1e-3, 0.01), "b": (1e-3, 0.01), "f": (6e-4, 0.02), "c": (1e-4, 0.02), "d": (1e-4, 0.02)}
AVAILABILITY = 0.9628512807  # over the horizon, with exponential repair


def plant(lognormal: bool, crew: bool = False, trains: int = 1) -> montesim.Plant:
    """`trains` of the five units are in series."""
    shared = {"crew": "fitter"} if crew else {}
    equipment = {
        f"{name}{n}": {"failure": {"rate": fails}, "repair": {"rate": mends}, **shared}
        for n in range(trains)
        for name, (fails, mends) in RATES.items()
    }
    up = " and ".join(f"(a{n} or b{n}) and f{n} and (c{n} or d{n})" for n in range(trains))
    loaded = montesim.load(
        {"crews": {"fitter": {"size": 1}} if crew else {}, "equipment": equipment, "system": {"up": up}}
    )
    return loaded.with_repair("lognormal", sigma=SIGMA) if lognormal else loaded


def block_diagram(lognormal: bool, crew: bool = False, trains: int = 1) -> Any:
    import surpyval
    from repyability import RepairableRBD

    def repair(rate: float) -> Any:
        if lognormal:
            return surpyval.LogNormal.from_params([-math.log(rate) - SIGMA**2 / 2, SIGMA])
        return surpyval.Exponential.from_params([rate])

    stages = [[f"{name}{n}" for name in names] for n in range(trains) for names in ("ab", "f", "cd")]
    edges = [edge for pair in pairwise([["in"], *stages, ["out"]]) for edge in product(*pair)]
    units = {
        f"{name}{n}": {
            "reliability": surpyval.Exponential.from_params([fails]),
            "repairability": repair(mends),
        }
        for n in range(trains)
        for name, (fails, mends) in RATES.items()
    }
    return RepairableRBD(edges, units, **({"repair_crews": 1} if crew else {}))


def own_kernel(lognormal: bool, runs: int, seed: int) -> float:
    lives, repairs = 1 / np.array(list(RATES.values())).T.copy()
    return _own_kernel(
        lives, repairs, np.log(repairs) - SIGMA**2 / 2, lognormal, runs, np.random.default_rng(seed)
    )


@numba.njit
def _own_kernel(lives: Any, repairs: Any, mus: Any, lognormal: bool, runs: int, rng: Any) -> float:
    due, up_time = np.empty(5), 0.0
    for _ in range(runs):
        now, failed = 0.0, 0  # one bit for each unit
        for unit in range(5):
            due[unit] = lives[unit] * rng.standard_exponential()
        while now < HORIZON:
            first, soonest = 0, due[0]
            for unit in range(1, 5):
                if due[unit] < soonest:
                    first, soonest = unit, due[unit]
            if failed & 3 != 3 and not failed & 4 and failed & 24 != 24:
                up_time += min(soonest, HORIZON) - now
            now = soonest
            failed ^= 1 << first
            if not failed & (1 << first):
                due[first] = now + lives[first] * rng.standard_exponential()
            elif lognormal:
                due[first] = now + math.exp(mus[first] + SIGMA * rng.standard_normal())
            else:
                due[first] = now + repairs[first] * rng.standard_exponential()
    return up_time / runs / HORIZON
