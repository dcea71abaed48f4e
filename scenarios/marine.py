"""Marine power plant: the study's six tables, and then how the shape of repairs moves the first years.

It saves its figures in the current folder.
"""

import pandas as pd

import montesim

FAILURE_RATES = ["lambda_g", "lambda_m", "lambda_d"]
VALUES = [step / 100 for step in range(1, 11)]


def show(title: str, table: pd.DataFrame) -> None:
    print(title, table.to_string(float_format="{:.6f}".format), sep="\n", end="\n\n")


def derivative(model: montesim.Plant, measure: str, name: str) -> float | None:
    ranking = montesim.rank(model, measure=measure, parameters=name, equipment=False)
    return ranking.parameters[name]["derivative"].value


plant = montesim.load("marine")
unrepaired = plant.with_parameters(mu=0)
print(montesim.compare(plant, seed=1), end="\n\n")

for number, model, curve in ((1, plant, "availability"), (2, unrepaired, "reliability")):
    solved = montesim.solve(model, at=range(16))
    show(f"Table {number}, by year", pd.DataFrame({curve: [each.value for each in solved.curves[curve]]}))
    solved.save(f"marine_figure_{number + 2}.png")

mttf = {name: montesim.sweep(unrepaired, {name: VALUES}, measures="mtsf").table for name in FAILURE_RATES}
show("Table 3: MTTF", pd.DataFrame({name: table["mtsf"] for name, table in mttf.items()}).set_axis(VALUES))

slopes = {
    name: {value: derivative(unrepaired.with_parameters({name: value}), "mtsf", name) for value in VALUES}
    for name in FAILURE_RATES
}
show("Table 4: derivatives of the MTTF", pd.DataFrame(slopes))

slopes = {
    name: [derivative(unrepaired, f"reliability at {year}", name) for year in range(11)]
    for name in FAILURE_RATES
}
show("Table 5: derivatives of reliability, by year", pd.DataFrame(slopes))

up_time = {year: year * montesim.solve(plant, horizon=year)["availability"].value for year in range(1, 11)}
profits = {
    f"K2 = {cost}": {year: up - cost * year for year, up in up_time.items()}
    for cost in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
}
show("Table 6: profit up to each year, with K1 = 1", pd.DataFrame(profits))

print("The shape of repairs hardly moves the long run, but it does move the first years.")
shapes = {"repair": ["fixed", "exponential", "lognormal:cv=2"]}
print(montesim.sweep(plant, shapes, measures="availability", at=[0.5, 1, 5], by="simulate", seed=1))
