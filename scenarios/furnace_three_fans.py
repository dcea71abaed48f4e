"""Furnace draft air cycle: what the third induced draft fan is worth, with exponential and fixed repair."""

import montesim

print(montesim.compare("furnace_three_fans", seed=1), end="\n\n")

for name in ("furnace", "furnace_three_fans"):
    plant = montesim.load(name)
    hours = 8760 * montesim.solve(plant)["unavailability"].value
    steady = montesim.simulate(plant.with_repair("fixed"), measures="unavailability", seed=1)[
        "unavailability"
    ]
    print(
        f"{name:20} {hours:.2f} h a year; fixed repair: {8760 * steady.low:.1f} to {8760 * steady.high:.1f}"
    )
