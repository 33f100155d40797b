"""How does the best plan change as the customer's stock gets dearer?"""

import numpy as np
import stock_curves
from common import DOLLARS, confirm, read_options

import sensitivity as sa

options = read_options(__doc__)
base = sa.EXAMPLE.replace(compare="best")
outputs = ["installments_n", "installments_n_plus_1", "lot_size_n_plus_1", "cost_n", "saving"]

line = sa.sweep(base, {"customer_holding_cost": [0, 20, 40, 80, 160, 320]}, outputs=outputs)
print(line.to_dataframe().astype(float).round().astype(int).to_string())

expected = []
for price in line.customer_holding_cost.values:
    inputs = base.inputs() | {"customer_holding_cost": price}
    plain_count, plain = stock_curves.best_installments(inputs, has_early_shipment=False)
    early_count, early = stock_curves.best_installments(inputs, has_early_shipment=True)
    expected.append([plain_count, early_count, early.lot_size, plain.cost, plain.cost - early.cost])
confirm(
    "trying every number of installments on the stock curves gives the same table.",
    line[outputs].to_dataframe(),
    expected,
    absolute=0.01,
)

points = 20 if options.small else 400
plane = {
    "customer_holding_cost": np.linspace(0, 200, points),
    "rework_rate": np.geomspace(1000, 50_000, points),
}
decisions = sa.sweep(base, plane, outputs=outputs)
sa.plot.decision_map(decisions, units=DOLLARS).savefig(options.output / "who-pays-map.png")
figure = sa.plot.cost_against_shipments(base.replace(customer_holding_cost=80), units=DOLLARS)
figure.savefig(options.output / "who-pays-shipments.png")
