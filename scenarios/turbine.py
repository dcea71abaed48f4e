"""Turbine: a first year's availability, and the time to the first stop, under three shapes of repair."""

import pandas as pd

import montesim

plant = montesim.load("turbine")
print(montesim.compare(plant, seed=1), end="\n\n")

shapes = {
    "fixed": plant.with_repair("fixed"),
    "exponential": plant,
    "Weibull 0.6": plant.with_repair("weibull", shape=0.6),
}
tables = {
    name: montesim.simulate(each, horizon="1 yr", measures=["availability", "mtsf"], seed=1).table.drop(
        columns="note"
    )
    for name, each in shapes.items()
}
print(pd.concat(tables, names=["repair"]).swaplevel().sort_index().to_string(float_format="{:.4f}".format))
