"""Tables to start from."""

from __future__ import annotations

from typing import Any

TITLES = {
    "equipment": "An equipment table to fill in (.csv or .xlsx)",
    "outages": "A synthetic outage log to try 'fit' on",
}
_EQUIPMENT = {
    "name": ["P-101", "ID Fan", "Kühler"],
    "count": [3, 2, 1],
    "run": [2, 2, 1],
    "need": [2, 1, 1],
    "MTBF (h)": [4000, 10000, 30000],
    "MTTR (h)": [24, 50, 12],
    "failure distribution": ["exponential", "weibull shape=2", "exponential"],
    "repair distribution": ["lognormal cv=1", "exponential", "fixed"],
    "crew": ["fitters", "fitters", None],
    "crew size": [2, 2, None],
    "description": ["Feed pumps: two run, one stands by", "Both run, one is enough", "Has a crew of its own"],
}
# The Weibull shape and scale of each one's life, and the lognormal mu and sigma of its repair, in hours.
SYNTHETIC = {
    "P-101A": (2.0, 900, 2.5, 0.7),
    "P-101B": (2.0, 900, 2.5, 0.7),
    "ID Fan 2": (1.0, 1500, 2.0, 1.0),
}
_YEARS = 8


def table(name: str) -> Any:
    import numpy as np
    import pandas as pd

    if name == "equipment":
        return pd.DataFrame(_EQUIPMENT, dtype=object)
    rng, rows = np.random.default_rng(1), []
    for tag, (shape, scale, mu, sigma) in SYNTHETIC.items():
        spells = np.column_stack([scale * rng.weibull(shape, 200), rng.lognormal(mu, sigma, 200)])
        times = np.cumsum(spells).reshape(-1, 2)
        rows += [(tag, *pair) for pair in times[times[:, 1] < _YEARS * 8760]]
    log = pd.DataFrame(rows, columns=["equipment", "time down", "time up"]).sort_values("time down")
    for column in ("time down", "time up"):
        log[column] = (pd.Timestamp("2018-01-01") + pd.to_timedelta(log[column], "h")).dt.strftime(
            "%Y-%m-%d %H:%M"
        )
    return log.assign(note="synthetic")
