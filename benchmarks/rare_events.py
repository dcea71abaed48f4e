"""How long rare events take to reach a precision: whole commands, and beside plain simulation."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from interval_coverage import group, lognormal, weibull
from large_chain import shared_crew

import montesim


def command(title: str, truth: float, line: str) -> None:
    began = time.perf_counter()
    arguments = [sys.executable, "-m", "montesim", "simulate", *line.split(), "--seed", "1", "--json"]
    (found,) = json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)[
        "measures"
    ].values()
    interval = f"{found['low']:.5g} to {found['high']:.5g}"
    print(f"{title:34}{time.perf_counter() - began:6.1f} s   {interval}, for {truth:.5g}")


def beside_plain_simulation(title: str, model: dict, plain_seconds: float = 60) -> None:
    """If plain simulation runs out of time, its time is scaled up from the precision that it reached."""
    plant, options = montesim.load(model), {"measures": ["unavailability"], "seed": 1}
    began = time.perf_counter()
    found = montesim.simulate(plant, precision=0.1, **options)["unavailability"]
    quick = time.perf_counter() - began
    began = time.perf_counter()
    plain = montesim.simulate(plant, precision=0.1, rare=False, max_seconds=plain_seconds, **options)[
        "unavailability"
    ]
    slow, width = time.perf_counter() - began, (plain.high - plain.low) / 2 / plain.value
    slow *= max(width / 0.1, 1) ** 2
    scaled = f", scaled from ±{width:.0%}" if width > 0.1 else ""
    truth = montesim.solve(plant, measures="unavailability")["unavailability"].value
    print(f"{title}: {found.low:.3g} to {found.high:.3g}, for {truth:.3g}")
    print(f"  {quick:.2f} s, and plain simulation {slow:.1f} s{scaled}: {slow / quick:.0f} times as long")


if __name__ == "__main__":
    montesim.simulate("id_fans", runs=1)  # compiles
    for repair, mtsf in (("exponential", 1982466058), ("fixed", 1979785567), ("lognormal:cv=2", 1990393135)):
        command(f"ID fans' MTSF, {repair}", mtsf, f"id_fans --repair {repair} --measure mtsf --precision 1%")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "plant.json").write_text(json.dumps(shared_crew(10, 0.01)))
        command(
            "Shared crew's unavailability", 2.202247e-12, f"{path} --measure unavailability --precision 5%"
        )
    beside_plain_simulation(
        "Weibull lives, one of three", group(weibull(2000), lognormal(10, 1), count=3, need=1)
    )
    beside_plain_simulation(
        "Weibull lives, one of five", group(weibull(2000), lognormal(83, 1), count=5, need=1)
    )
    beside_plain_simulation(
        "Weibull lives, one of two", group(weibull(30_000), lognormal(10, 1), count=2, need=1)
    )
