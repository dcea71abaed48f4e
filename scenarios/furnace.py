"""Furnace draft air cycle: a long repair leaves the other fan exposed, so the spread of repairs matters."""

import montesim

plant = montesim.load("furnace")
print(montesim.compare(plant, seed=1), end="\n\n")

print(f"{'Repair, same means':20}{'availability, 95% interval':>28}{'MTSF, h':>18}")
for title, changed in (
    ("fixed", plant.with_repair("fixed")),
    ("exponential", plant),
    ("lognormal, cv 2", plant.with_repair("lognormal", cv=2)),
):
    up, mtsf = montesim.simulate(changed, measures=["availability", "mtsf"], seed=1).measures.values()
    print(f"{title:20}{up.low:17.5f} to {up.high:.5f}{mtsf.low:10.0f} to {mtsf.high:.0f}")
