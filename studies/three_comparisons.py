"""Where does n+1 beat n over demand, rework rate and installments, under each comparison?"""

import numpy as np
import stock_curves
from common import DOLLARS, confirm, read_options

import sensitivity as sa

options = read_options(__doc__)
points = 20 if options.small else 300
plane = {
    "demand": np.linspace(500, 8000, points),
    "rework_rate": np.geomspace(1000, 50_000, points),
}
for compare in ("same_shipments", "same_installments", "best"):
    counts = {} if compare == "best" else {"installments": [1, 2, 3, 4, 6, 8]}
    result = sa.sweep(sa.EXAMPLE.replace(compare=compare), plane | counts, chunks=None)
    wins = float((result.saving > 0).sum() / result.saving.count())
    print(f"{compare:18} n+1 wins at {wins:.0%} of the feasible points")

    last = result.isel(dict.fromkeys(result.dims, -1))
    inputs = sa.EXAMPLE.inputs() | {name: last[name].item() for name in result.dims}
    confirm(
        "the stock curves give the same saving at the last point.",
        last.saving,
        stock_curves.saving(inputs, compare),
        absolute=0.01,
    )
    sa.plot.heatmap(result, units=DOLLARS).savefig(options.output / f"comparison-{compare}.png")
