"""A whole coal-fired unit over ten years: its production, where time is lost, and two changes.

Most of its inputs are illustrative, and so are these figures.
"""

import montesim

plant = montesim.load("thermal_unit")
options = {"horizon": "10 yr", "measures": ["availability", "capacity", "cost"], "runs": 500, "seed": 1}
print(montesim.simulate(plant, target=0.78, **options), end="\n\n")

table = montesim.simulate(plant, breakdown=True, **options).table.drop(columns="note")
for figure in ("down_time", "waiting_for_crew", "utilisation"):
    print(
        table.filter(like=figure, axis=0).nlargest(4, "value").to_string(float_format="{:.2%}".format),
        end="\n\n",
    )

for title, changed in (
    ("one fitter fewer", plant.with_parameters(fitters_on_call=3)),
    ("lognormal repair, cv 2", plant.with_repair("lognormal", cv=2)),
):
    production = montesim.simulate(changed, **options)["capacity"]
    print(f"Production with {title}: {production.low:.2%} to {production.high:.2%}")
