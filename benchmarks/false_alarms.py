"""How often `compare` calls a right model wrong, and how often a 95% interval holds the solved value."""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any

import montesim

FANS = montesim.load("id_fans")
CASES: dict[str, tuple[Any, dict[str, Any]]] = {
    "furnace, precision 2%": ("furnace", {"precision": 0.02}),
    "furnace, 10 runs": ("furnace", {"runs": 10}),
    "furnace, 300 h, curves, 150 runs": ("furnace", {"horizon": 300, "at": [20, 100], "runs": 150}),
    "marine, 5 yr, curves, precision 5%": ("marine", {"horizon": 5, "at": [1, 5], "precision": 0.05}),
    "ID fans, lambda 0.02, 40 runs": (FANS.with_parameters({"lambda": 0.02}), {"runs": 40}),
    "turbine, 50 h, 2,000 runs": ("turbine", {"horizon": 50, "runs": 2000}),
}


def study(model: Any, options: dict[str, Any], seeds: int) -> tuple[int, list[float]]:
    plant, alarms, held, judged = montesim.load(model), 0, Counter[str](), Counter[str]()
    for seed in range(seeds):
        comparison = montesim.compare(plant, seed=seed, **options)
        alarms += comparison.verdict == "disagree"
        for row in comparison.to_dict()["rows"]:
            if row["low"] is not None and row["high"] is not None:
                judged[row["measure"]] += 1
                held[row["measure"]] += row["low"] <= row["solved"] <= row["high"]
    return alarms, [held[name] / judged[name] for name in judged]


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 3000
    print(f"{seeds:,} seeds for each case\n{'':38}{'false alarms':>12}   coverage, worst to best row")
    for title, (model, options) in CASES.items():
        alarms, coverage = study(model, options, seeds)
        print(f"{title:38}{alarms:12}   {min(coverage):.1%} to {max(coverage):.1%}", flush=True)
