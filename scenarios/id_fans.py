"""Induced draft fans: an interrupted repair starts again, which costs most when repairs never run short."""

import montesim

# At the study's own failure rate, the plant fails too seldom to simulate. These fans fail 200 times as often.
plant = montesim.load("id_fans").with_parameters({"lambda": 0.02})
print(montesim.compare(plant, seed=1))

for spec, shape in {"fixed": {}, "gamma": {"shape": 3}, "lognormal": {"cv": 2}}.items():
    result = montesim.simulate(plant.with_repair(spec, **shape), measures=["mtsf", "full", "profit"], seed=1)
    print(f"\nWith {spec} repair:", result, sep="\n")
