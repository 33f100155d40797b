"""Default axes for the built-in model's inputs, including those that are 0 or not set."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensitivity.model.epq.parameters import SCRAP_SHARES
from sensitivity.model.epq.solve import solve
from sensitivity.report.axes import axis_around, default_axis
from sensitivity.report.epq.context import ScenarioContext


class CostScale(NamedTuple):
    """A plausible size for a cost, as a multiple of another cost."""

    other_cost: str
    factor: float


# How far an axis or a slider reaches for a cost whose base value is 0.
SCALES_OF_ZERO_COSTS = {
    "customer_holding_cost": CostScale("holding_cost", 5),
    "rework_holding_cost": CostScale("holding_cost", 3),
    "scrap_cost": CostScale("unit_cost", 1),
    "setup_cost": CostScale("shipment_cost", 5),
    "shipment_cost": CostScale("setup_cost", 0.5),
}


def scenario_axis(context: ScenarioContext, name: str, count: int) -> NDArray[Any]:
    """About `count` values for an input, even if its base value gives no scale."""
    model = context.model
    if not model.base_values.get(name):
        if name == "lot_size":
            solution = solve(context.base)
            return axis_around(model, name, solution.of(solution.require(), "lot_size"), count)
        if name in SCRAP_SHARES:
            return np.linspace(0, 1, count)
        if scale := SCALES_OF_ZERO_COSTS.get(name):
            return np.linspace(0, scale.factor * model.base_values[scale.other_cost], count)
    return default_axis(model, name, count)
