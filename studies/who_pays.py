"""How does the best plan change as the customer's stock gets dearer?"""

import numpy as np
from common import DOLLARS, options

import sensitivity as sa

given = options(__doc__)
base = sa.EXAMPLE.replace(compare="best")
outputs = ["installments_n", "installments_n_plus_1", "lot_size_n_plus_1", "cost_n", "saving"]

line = sa.sweep(base, {"customer_holding_cost": [0, 20, 40, 80, 160, 320]}, outputs=outputs)
print(line.to_dataframe().astype(float).round().astype(int).to_string())

points = 20 if given.small else 400
plane = {
    "customer_holding_cost": np.linspace(0, 200, points),
    "rework_rate": np.geomspace(1000, 50_000, points),
}
decisions = sa.sweep(base, plane, outputs=outputs)
sa.plot.decision_map(decisions, units=DOLLARS).savefig(given.output / "who-pays-map.png")
figure = sa.plot.cost_against_shipments(base.replace(customer_holding_cost=80), units=DOLLARS)
figure.savefig(given.output / "who-pays-shipments.png")
