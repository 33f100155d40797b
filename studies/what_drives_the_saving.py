"""Which inputs drive the saving, one at a time and all together?"""

from common import DOLLARS, options

import sensitivity as sa

given = options(__doc__)
# The same spread on every input keeps the ranking fair; ±10 % would reach infeasible corners.
ranges = {
    name: (0.92 * value, 1.08 * value)
    for name, value in sa.EXAMPLE.inputs().items()
    if value and name != "installments"
}
swings = sa.tornado(sa.EXAMPLE, ranges)
indices = sa.sobol(sa.EXAMPLE, ranges, samples=2**10 if given.small else 2**16)
table = swings[["swing"]].to_dataframe().join(indices[["S1", "ST"]].to_dataframe())
print(table.round({"swing": 0, "S1": 3, "ST": 3}).to_string())
print(f"\nAt ±8 %, {table.S1.idxmax()} alone causes {table.S1.max():.0%} of the variance.")

sa.plot.tornado(swings, units=DOLLARS).savefig(given.output / "drivers-tornado.png")
sa.plot.sobol(indices).savefig(given.output / "drivers-sobol.png")
