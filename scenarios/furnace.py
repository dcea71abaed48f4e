"""Furnace draft air cycle: the study's table by RK5 and RK4, and then what the spread of repairs does.

It saves its figure in the current folder.
"""

import pandas as pd

import montesim

HOURS = [0, 0.5, 1, 2.5, 5, 10, 15, 25, 50, 75, 100, 125, 150, 200, 500, 1000, 2000, 4000, 6000, 10000]
HOURS += [25000, 50000, 100000]
STEP = 0.5

plant = montesim.load("furnace")
print(montesim.compare(plant, seed=1), end="\n\n")

print("Table 1 and Figure 5. The study is one step late, so its row for t holds the value at t + 0.5 h.")
table = pd.DataFrame(index=pd.Index(HOURS, name="t"))
for method in ("rk5", "rk4"):
    solved = montesim.solve(plant, at=[hour + STEP for hour in HOURS], method=method, step=STEP)
    table[method] = [point.value for point in solved.curves["availability"]]
print(table.assign(difference=table.rk4 - table.rk5).to_string(float_format="{:.15f}".format), end="\n\n")
montesim.solve(plant, at=range(0, 1001, 10), method="rk5", step=STEP).save("furnace_figure_4.png")

print("A long repair leaves the other fan exposed, so the shape of repairs matters at the same means.")
shapes = {"repair": ["fixed", "exponential", "lognormal:cv=2"]}
print(montesim.sweep(plant, shapes, measures=["availability", "mtsf"], by="simulate", seed=1))
