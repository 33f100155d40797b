"""Which inputs drive the saving, one at a time and all together?"""

import stock_curves
from common import DOLLARS, confirm, read_options
from scipy import stats

import sensitivity as sa

options = read_options(__doc__)
# The same spread on every input keeps the ranking fair; ±10 % would reach infeasible corners.
ranges = {
    name: (0.92 * value, 1.08 * value)
    for name, value in sa.EXAMPLE.inputs().items()
    if value and name != "installments"
}
swings = sa.tornado(sa.EXAMPLE, ranges)
indices = sa.sobol(sa.EXAMPLE, ranges, samples=2**10 if options.small else 2**16)
table = swings[["swing"]].to_dataframe().join(indices[["S1", "ST"]].to_dataframe())
print(table.round({"swing": 0, "S1": 3, "ST": 3}).to_string())
print(f"\nAt ±8 %, {table.S1.idxmax()} alone causes {table.S1.max():.0%} of the variance.")


def saving_with(changes):
    return stock_curves.saving(sa.EXAMPLE.inputs() | changes)


confirm(
    "the stock curves give the same swings.",
    table["swing"][list(ranges)],
    [
        abs(saving_with({name: high}) - saving_with({name: low}))
        for name, (low, high) in ranges.items()
    ],
    absolute=0.01,
)
by_scipy = stats.sobol_indices(
    func=lambda sample: saving_with(dict(zip(ranges, sample, strict=True))),
    n=2**11,
    dists=[stats.uniform(low, high - low) for low, high in ranges.values()],
    rng=0,
)
confirm(
    "on the stock curves, SciPy finds the same total indices.",
    table["ST"][list(ranges)],
    by_scipy.total_order,
    absolute=0.01,
)

sa.plot.tornado(swings, units=DOLLARS).savefig(options.output / "drivers-tornado.png")
sa.plot.sobol(indices).savefig(options.output / "drivers-sobol.png")
