"""Marine power plant: the shape of repairs hardly moves the long run, but it does move the first years."""

import montesim

YEARS = [0.5, 1, 2, 5]

plant = montesim.load("marine")
print(montesim.compare(plant, at=YEARS, precision="0.5%", seed=1), end="\n\n")

print(f"{'Availability at year':22}" + "".join(f"{year:>18}" for year in YEARS))
for dist, shape in (("fixed", {}), ("exponential", {}), ("lognormal", {"cv": 2})):
    result = montesim.simulate(plant.with_repair(dist, **shape), at=YEARS, precision="0.5%", seed=1)
    points = (
        f"{point.value:.4f} +/- {point.high - point.value:.4f}" for point in result.curves["availability"]
    )
    print(f"{dist + ' repair':22}" + "".join(f"{point:>18}" for point in points))
