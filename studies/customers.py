"""As the same demand is split among 1 to 20 customers, what happens to Q*, n and the saving?"""

import pandas as pd
import stock_curves
from common import confirm, read_options
from matplotlib.figure import Figure

import sensitivity as sa

options = read_options(__doc__)
base = sa.EXAMPLE.replace(compare="best", customer_holding_cost=80)
# The split matters only through the fixed cost of a round of deliveries.
FURTHER_STOPS = {"as much as the first": 1.0, "a tenth of the first": 0.1, "nothing": 0.0}
SHOWN = {
    "lot_size_n_plus_1": "Q* of policy n+1 (items)",
    "installments_n_plus_1": "Best n of policy n+1",
    "saving": "Saving of n+1 ($ a year)",
}


def split(count: int, further: float) -> dict[str, float]:
    """The solution for equal customers, whose further stops cost a share of the first."""
    customers = {
        f"Customer {place + 1}": {
            "demand": base.demand / count,
            "shipment_cost": base.shipment_cost * (further if place else 1),
            "unit_shipping_cost": base.unit_shipping_cost,
            "customer_holding_cost": base.customer_holding_cost,
        }
        for place in range(count)
    }
    return sa.solve(base.replace(customers=customers)).to_dict()


def saving_of_one_round(count: int, further: float) -> float:
    """The saving for a single customer whose shipment costs as much as the whole round."""
    round_cost = base.shipment_cost * (1 + (count - 1) * further)
    return stock_curves.saving(base.inputs() | {"shipment_cost": round_cost}, "best")


figure = Figure(figsize=(10, 3.5), layout="constrained")
panels = dict(zip(SHOWN, figure.subplots(1, len(SHOWN)), strict=True))
for words, further in FURTHER_STOPS.items():
    table = pd.DataFrame({count: split(count, further) for count in range(1, 21)}).T
    print(f"Each further customer's stop costs {words}:")
    print(table.loc[[1, 2, 5, 10, 20], [*SHOWN, "installments_n"]].round().astype(int).to_string())
    losing = table.index[table["saving"] < 0]
    if len(losing):
        print(f"Policy n is cheaper from {losing[0]} customers on.")
    else:
        print("n+1 always wins.")
    confirm(
        "the stock curves give the same savings.\n",
        table["saving"].astype(float),
        [saving_of_one_round(count, further) for count in table.index],
        absolute=0.01,
    )
    for name, panel in panels.items():
        panel.plot(table[name], "o-", ms=3, label=words)

for name, panel in panels.items():
    panel.set(title=SHOWN[name], xlabel="Customers", xticks=[1, 5, 10, 15, 20])
panels["installments_n_plus_1"].locator_params(axis="y", integer=True)
panels["saving"].axhline(0, color="grey", lw=0.8)
figure.legend(
    panel.lines[: len(FURTHER_STOPS)],
    FURTHER_STOPS,
    title="Each further customer's stop costs",
    loc="outside lower center",
    ncols=3,
)
figure.savefig(options.output / "customers.png", dpi=150)
