"""Where does n+1 beat n over demand, rework rate and installments, under each comparison?"""

import numpy as np
from common import DOLLARS, options

import sensitivity as sa

given = options(__doc__)
points = 20 if given.small else 300
plane = {
    "demand": np.linspace(500, 8000, points),
    "rework_rate": np.geomspace(1000, 50_000, points),
}
for compare in ("same_shipments", "same_installments", "best"):
    counts = {} if compare == "best" else {"installments": [1, 2, 3, 4, 6, 8]}
    result = sa.sweep(sa.EXAMPLE.replace(compare=compare), plane | counts, chunks=None)
    wins = float((result.saving > 0).sum() / result.saving.count())
    print(f"{compare:18} n+1 wins at {wins:.0%} of the feasible points")
    sa.plot.heatmap(result, units=DOLLARS).savefig(given.output / f"comparison-{compare}.png")
