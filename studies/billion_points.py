"""Over a billion factories, where does an extra early shipment pay?"""

import time

import numpy as np
from common import DOLLARS, options

import sensitivity as sa

given = options(__doc__)
side = 10 if given.small else 250
axes = {
    "demand": np.linspace(500, 8000, side),
    "rework_rate": np.geomspace(1000, 50_000, side),
    "installments": range(1, 9),
    "defect_high": np.linspace(0.02, 0.3, 20),
    "holding_cost": np.linspace(10, 40, 10),
    "shipment_cost": np.linspace(500, 8000, 10),
}
base = sa.EXAMPLE.replace(compare="same_installments")

start = time.perf_counter()
summary = sa.summarize(base, axes, keep=["demand", "rework_rate"])
seconds = time.perf_counter() - start

points = summary.attrs["points_per_cell"] * side**2
feasible = int(summary.feasible_count.sum())
wins = float((summary.positive_share * summary.feasible_count).sum()) / feasible
print(f"{points:,} points in {seconds:.1f} s. Of the {feasible:,} feasible, n+1 wins {wins:.0%}.")
for statistic in ("positive_share", "mean"):
    figure = sa.plot.heatmap(summary, output=statistic, units=DOLLARS)
    figure.savefig(given.output / f"billion-{statistic}.png")
