"""Induced draft fans: the study's measures, profit and cut-offs, and then repairs of other shapes.

It saves its figures in the current folder.
"""

import numpy as np

import montesim

# Each figure plots profit against one parameter, over this range, for three values of another.
FIGURES = {
    2: ("c1", (0, 100_000), "gamma2", [0.4, 0.5, 0.6]),
    3: ("c4", (0, 150_000), "gamma2", [0.2, 0.4, 0.6]),
    4: ("c0", (0, 100_000), "p", [0.8, 0.9, 1]),
    5: ("gamma1", (0.005, 0.05), "p", [0.4, 0.5, 0.6]),
}

plant = montesim.load("id_fans")
print(montesim.compare(plant, seed=1), end="\n\n")

for number, (name, ends, other, values) in FIGURES.items():
    profits = montesim.sweep(plant, {name: np.linspace(*ends, 11), other: values}, measures="profit")
    profits.save(f"id_fans_figure_{number}.png")
    for value in values:
        found = montesim.optimize(
            plant.with_parameters({other: value}), {name: ends}, measure="profit", target=0
        )
        outcome = (
            f"breaks even at {name} = {found.values[name]:,.2f}"
            if found.reached
            else f"no {name} breaks even; the least profit is {found.measures['profit'].value:,.0f}"
        )
        print(f"Figure {number}, {other} = {value}: {outcome}")

print("\nAn interrupted repair starts again, which costs most when repairs never run short.")
print("These fans fail 200 times as often as the study's.")
shapes = {"repair": ["fixed", "gamma:shape=3", "exponential", "lognormal:cv=2"]}
worn = plant.with_parameters({"lambda": 0.02})
print(montesim.sweep(worn, shapes, measures=["mtsf", "full", "profit"], by="simulate", seed=1))
