"""In the classic EPQ with backorders, what does a backlog save, and what drives the cost?"""

import numpy as np
from common import confirm, read_options

import sensitivity as sa


def cost_of_plan(lot, backlog, demand=1300.0, rate=5000.0, setup=8.0, holding=0.225, shortage=5.0):
    """Setups, stock and backlog a year, for any lot and any greatest backlog."""
    swing = lot * (1 - demand / rate)  # from the deepest backlog to the highest stock
    waiting = holding * (swing - backlog) ** 2 + shortage * backlog**2
    return np.where(backlog <= swing, setup * demand / lot + waiting / (2 * swing), np.nan)


@sa.labelled(
    demand=("Demand", "items a year"),
    rate=("Production rate", "items a year"),
    setup=("Setup cost", "$ a run"),
    holding=("Holding cost", "$ an item and year"),
    shortage=("Backorder cost", "$ an item and year"),
    cost=("Least cost", "$ a year"),
    saved=("Saved by allowing backorders", "%"),
)
def best_plan(demand=1300.0, rate=5000.0, setup=8.0, holding=0.225, shortage=5.0):
    """The best lot and backlog, from their closed form."""
    idle = 1 - demand / rate
    in_stock = shortage / (holding + shortage)
    lot = np.sqrt(2 * demand * setup / (holding * idle * in_stock))
    return {
        "lot": lot,
        "backlog": lot * idle * (1 - in_stock),
        "cost": np.sqrt(2 * demand * setup * holding * idle * in_stock),
        "saved": 100 * (1 - np.sqrt(in_stock)),
    }


if __name__ == "__main__":
    options = read_options(__doc__)
    points = 200 if options.small else 5000
    plans = {"lot": np.linspace(200, 600, points), "backlog": np.linspace(0, 40, points)}
    searched = sa.summarize(cost_of_plan, plans, locate=True)
    exact = best_plan()
    for name, found in (("lot", "lot_at_min"), ("backlog", "backlog_at_min"), ("cost", "min")):
        print(f"{name:8} searched {float(searched[found]):9.4f}   closed form {exact[name]:9.4f}")
    confirm(
        "a search over all plans finds the closed form's cost.",
        searched["min"],
        exact["cost"],
        relative=10 / points**2,  # near its minimum, the cost grows with the square of the step
    )

    plane = {"holding": np.linspace(0.05, 2, 200), "shortage": np.geomspace(0.1, 20, 200)}
    figure = sa.plot.heatmap(sa.sweep(best_plan, plane), output="saved")
    figure.savefig(options.output / "backorders-map.png")
    ranges = dict.fromkeys(["demand", "rate", "setup", "holding"], "20%") | {"shortage": (0.5, 10)}
    indices = sa.sobol(best_plan, ranges, output="cost", samples=2**10 if options.small else 2**16)
    print(f"\n{indices[['S1', 'ST']].to_dataframe().round(3)}")
    sa.plot.sobol(indices).savefig(options.output / "backorders-sobol.png")
