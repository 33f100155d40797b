"""When stock decays, no formula gives the best cycle. How far off is the classic one?"""

import numpy as np
from common import confirm, read_options
from scipy.optimize import elementwise

import sensitivity as sa


def cost_of_cycle(cycle, demand, rate, setup, holding, unit, decay):
    """A share `decay` of the stock is lost a year, so the run must make more than is sold."""
    run = np.log1p(demand / rate * np.expm1(decay * cycle)) / decay
    lost = rate * run - demand * cycle  # and so the stock, over time, adds up to lost/decay
    return (setup + (unit + holding / decay) * lost) / cycle


@sa.labelled(
    demand=("Demand", "items a year"),
    rate=("Production rate", "items a year"),
    setup=("Setup cost", "$ a run"),
    holding=("Holding cost", "$ an item and year"),
    unit=("Unit cost", "$"),
    decay=("Decay rate", "of the stock a year"),
    cost=("Least cost", "$ a year"),
    excess=("Extra cost of the classic cycle", "%"),
)
def best_cycle(demand=2500.0, rate=7500.0, setup=50.0, holding=0.6, unit=3.0, decay=0.2):
    inputs = demand, rate, setup, holding, unit, decay
    classic = np.sqrt(2 * setup / (holding * demand * (1 - demand / rate)))
    bracket = elementwise.bracket_minimum(
        cost_of_cycle, classic / 2, xl0=classic / 4, xr0=classic, xmin=0, args=inputs
    )
    best = elementwise.find_minimum(cost_of_cycle, bracket.bracket, args=inputs)
    cost = np.where(best.success, best.f_x, np.nan)
    return {
        "cycle": best.x,
        "cost": cost,
        "excess": 100 * (cost_of_cycle(classic, *inputs) / cost - 1),
    }


if __name__ == "__main__":
    options = read_options(__doc__)
    base = best_cycle()
    print(f"The best cycle lasts {365 * base['cycle']:.1f} days, at ${base['cost']:.2f} a year.")
    print(f"The classic cycle would cost {base['excess']:.1f} % more.")
    # The classic EPQ costs √(2KDh(1 − D/P)).
    confirm(
        "without decay, the cost is that of the classic EPQ.",
        best_cycle(decay=1e-6)["cost"],
        np.sqrt(2 * 50 * 2500 * 0.6 * (1 - 2500 / 7500)),
        relative=1e-5,
    )

    points = 15 if options.small else 200
    plane = {"decay": np.geomspace(0.01, 2, points), "unit": np.linspace(0.5, 10, points)}
    figure = sa.plot.heatmap(sa.sweep(best_cycle, plane), output="excess", norm="log", vmin=0.1)
    figure.savefig(options.output / "decay-map.png")
    ranges = dict.fromkeys(["demand", "rate", "setup", "holding", "unit"], "20%")
    ranges["decay"] = 0.05, 0.5
    indices = sa.sobol(best_cycle, ranges, output="cost", samples=2**8 if options.small else 2**13)
    print(f"\n{indices[['S1', 'ST']].to_dataframe().round(3)}")
    sa.plot.sobol(indices).savefig(options.output / "decay-sobol.png")
