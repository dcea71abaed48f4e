"""Turbine: the study's table and its order of maintenance, and then a first year with other repair shapes.

It saves its figures in the current folder.
"""

import numpy as np

import montesim

# In the order of Figures 2 to 6: each subsystem's failure rate, its repair rate, and the best such rate.
SUBSYSTEMS = {
    "blades": ("lambda1", "mu1", 0.0045),
    "condenser": ("lambda2", "mu2", 0.05),
    "governing": ("lambda4", "mu4", 0.03),
    "lubrication": ("lambda3", "mu3", 0.6),
    "seal_oil": ("lambda5", "mu5", 0.06),
}

plant = montesim.load("turbine")
print(montesim.compare(plant, seed=1), end="\n\n")

print(f"{'Table 1':14}{'with the best repair':>22}{'lost at 5 times the failures':>31}")
for number, (name, (failure, repair, best)) in enumerate(SUBSYSTEMS.items(), 2):
    ranges = {
        failure: np.linspace(1, 5, 5) * plant.parameters[failure],
        repair: np.linspace(plant.parameters[repair], best, 5),
    }
    found = montesim.sweep(plant, ranges)
    found.save(f"turbine_figure_{number}.png")
    grid = found.table["availability"].to_numpy().reshape(5, 5)
    print(f"{name:14}{grid[0, -1]:22.3%}{1 - grid[-1, 0] / grid[0, 0]:31.2%}")
print("", montesim.rank(plant, parameters=[repair for _, repair, _ in SUBSYSTEMS.values()]), "", sep="\n")

shapes = {"repair": ["fixed", "exponential", "weibull:shape=0.6"]}
print(montesim.sweep(plant, shapes, measures=["availability", "mtsf"], horizon="1 yr", by="simulate", seed=1))
