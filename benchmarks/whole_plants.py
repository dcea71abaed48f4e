"""The Reliability Test System to ±2%, and 10,000 ten-year runs of the thermal unit. For Linux."""

from __future__ import annotations

import resource
import time

import montesim

YEAR = 8736
KNOWN = {"unavailability": 9.39418, "unserved": 1176.3, "failure_frequency": 2.0197}


def timed(title: str, model: str, **options: object) -> montesim.Result:
    began = time.perf_counter()
    result = montesim.simulate(model, seed=1, **options)
    seconds, megabytes = (
        time.perf_counter() - began,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )
    print(f"{title}: {seconds:.1f} s, {result.events:,} events, peak {megabytes:.0f} MB")
    return result


if __name__ == "__main__":
    montesim.simulate("thermal_unit", horizon=1, runs=1)  # compiles
    unit = timed("Thermal unit, 10,000 runs of 10 years", "thermal_unit", horizon="10 yr", runs=10_000)
    print(f"  production {unit['capacity'].low:.5f} to {unit['capacity'].high:.5f}")
    system = timed("Reliability Test System to ±2%", "rts", measures=KNOWN, precision="2%")
    for name, known in KNOWN.items():
        print(f"  {name:18}{YEAR * system[name].low:8.5g} to {YEAR * system[name].high:<8.5g} known: {known}")
