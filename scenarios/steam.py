"""Steam generating system: the study's table, which switch to repair faster, and the spread of repairs.

It saves its figure in the current folder.
"""

import montesim

RATES = [0.15, 0.2, 0.25, 0.3]

plant = montesim.load("steam")
print(montesim.compare(plant, seed=1), end="\n\n")

table = montesim.sweep(plant, {"beta5": RATES, "beta6": RATES})
print("Table 1", table, sep="\n", end="\n\n")
table.save("steam_graph_1.png")

perfect = montesim.solve(plant.with_parameters(u=1, v=1))
print(f"With perfect switches, availability is {perfect['availability'].value:.6f}.")
print(f"With no repair from failed states, the plant lasts {montesim.solve(plant)['mtsf'].value:.4f} h.\n")

print("Faster repair always helps, so an optimum needs a target. Here both rates cost the same.")
ranges = {"beta5": (0.05, 2), "beta6": (0.05, 2)}
print(montesim.optimize(plant, ranges, minimize="beta5 + beta6", limits="availability >= 93.3%"), end="\n\n")

print("Gamma repair times with the same means. A cv of 1 is exponential.")
spreads = {"repair:gamma:cv": [0.25, 1, 2]}
print(montesim.sweep(plant, spreads, measures=["unavailability", "on_fuel"], by="simulate", seed=1))
