"""Over a billion factories, where does an extra early shipment pay?"""

import time

import numpy as np
import stock_curves
from common import DOLLARS, confirm, read_options

import sensitivity as sa

options = read_options(__doc__)
side = 10 if options.small else 250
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
    figure.savefig(options.output / f"billion-{statistic}.png")

# With the least demand and the fastest rework, every factory is feasible.
corner = {"demand": axes["demand"][0], "rework_rate": axes["rework_rate"][-1]}
others = [name for name in axes if name not in corner]
factories = dict(zip(others, np.ix_(*(axes[name] for name in others)), strict=True))
savings = stock_curves.saving(base.inputs() | corner | factories, base.compare)
confirm(
    "the stock curves give the same mean, least and greatest saving in one cell.",
    summary.sel(corner)[["mean", "min", "max"]].to_array(),
    [savings.mean(), savings.min(), savings.max()],
    absolute=0.01,
)
