"""IEEE Reliability Test System: its three yearly indices, beside the known values."""

import montesim

YEAR = 8736  # 52 weeks
KNOWN = {
    "unavailability": ("hours of lost load", 9.39418),
    "unserved": ("MWh not served", 1176.3),
    "failure_frequency": ("losses of load", 2.0197),
}

result = montesim.simulate("rts", measures=KNOWN, precision="2%", seed=1, progress=True)
print(f"{'In a year':20}{'simulated, 95% interval':>26}{'known':>10}")
for name, (title, known) in KNOWN.items():
    print(f"{title:20}{YEAR * result[name].low:15.4g} to {YEAR * result[name].high:<7.4g}{known:10g}")
print(f"{result.events:,} events in {result.seconds:.0f} s")
