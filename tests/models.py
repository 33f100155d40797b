"""A user's own model, for the tests that need one."""

import numpy as np

import sensitivity as sa


@sa.labelled(demand=("Demand", "items a year"), cost=("Yearly cost", "$ a year"), lot="Lot size")
def backorders(demand=1300.0, setup=8.0, holding=0.225, shortage=5.0):
    """The economic order quantity with planned backorders, and its yearly cost."""
    share = shortage / (holding + shortage)
    return {
        "lot": np.sqrt(2 * demand * setup / (holding * share)),
        "cost": np.sqrt(2 * demand * setup * holding * share),
    }
