"""Do we get the figures of Chen, Chiu and Hwang?"""

import pandas as pd
from common import DOLLARS, confirm, read_options

import sensitivity as sa

folder = read_options(__doc__).output
fixed = sa.solve(sa.EXAMPLE.replace(lot_size=3427))
optimal = sa.solve(sa.EXAMPLE)
table = pd.DataFrame(
    [
        ("Q* of policy n", 3427, optimal.lot_size_n),
        ("Scenario 1: cost of n+1", 433_633, fixed.cost_n_plus_1),
        ("Scenario 1: saving", 11_921, fixed.saving),
        ("Scenario 1: saving, %", 12.73, fixed.saving_percent),
        ("Scenario 2: Q* of n+1", 4154, optimal.lot_size_n_plus_1),
        ("Scenario 2: cost of n+1", 432_490, optimal.cost_n_plus_1),
        ("Scenario 2: saving", 13_064, optimal.saving),
        ("Scenario 2: saving, %", 14.12, optimal.saving_percent),
    ],
    columns=["figure", "published", "computed"],
)
print(table.to_string(index=False, float_format="{:,.2f}".format))
is_percentage = table["figure"].str.endswith("%")
rounded = table["computed"].round().mask(is_percentage, table["computed"].round(2))
confirm("each figure rounds to the published one.", rounded, table["published"])

sa.plot.stock(optimal).savefig(folder / "paper-figure-1.png")
sa.plot.stock(sa.EXAMPLE.replace(defect=0)).savefig(folder / "paper-figure-2.png")
sa.plot.cost_against_lot_size(optimal, units=DOLLARS).savefig(folder / "paper-figure-3.png")
