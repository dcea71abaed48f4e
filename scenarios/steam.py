"""Steam generating system: how the spread of repair times moves down time and the time spent on fuel."""

import montesim

plant = montesim.load("steam")
print(montesim.compare(plant, seed=1), end="\n\n")

print("Gamma repair times with the same means. A cv of 1 is exponential.")
for cv in (0.25, 1, 2):
    result = montesim.simulate(
        plant.with_repair("gamma", cv=cv), measures=["unavailability", "on_fuel"], seed=1
    )
    shares = (f"{name} {share.low:.3%} to {share.high:.3%}" for name, share in result.measures.items())
    print(f"cv {cv:<6}" + ",  ".join(shares))
