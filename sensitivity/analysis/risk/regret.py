"""What it costs to keep today's plan when the inputs turn out otherwise."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import Chebyshev
from scipy.optimize import brentq

from sensitivity.analysis.results import variable
from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.model.epq.outputs import quantity
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import solve
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats

_CURVE_POINTS = 81
_DEGREE = 40  # interpolates a smooth cost to rounding error over the widest search
_WIDEST = 1e3  # lots further than this factor from the median optimum are not searched
_BLOCK = 2**15


def regret(base: Scenario, draws: Mapping[str, Floats]) -> tuple[xr.Dataset, dict[str, Floats]]:
    """Today's plan against the best plan in hindsight, draw by draw.

    The plan is today's cheaper policy with its lot size, and under `compare="best"` its
    installments. Hindsight takes the cheaper feasible policy at its optimal lot.

    Returns:
        The plan, the lot size with the least expected cost, and the curve between them; and the
        regret of each draw, NaN where the plan is infeasible. Both are empty without a plan.
    """
    today = solve(base)
    if today.policy is None:
        return xr.Dataset(attrs={"policy": "none"}), {}
    count = len(next(iter(draws.values())))
    draws = {name: values for name, values in draws.items() if name != "lot_size"}
    draws.setdefault("demand", np.full(count, base.demand))  # at least one array gives the shape
    cost, lot = f"cost_{today.policy}", today.of(today.policy, "lot_size")
    plan = base.replace(lot_size=None)
    hindsight = evaluate_arrays(plan, draws, ["cost_n", "cost_n_plus_1"])
    least_cost = np.fmin(hindsight["cost_n"], hindsight["cost_n_plus_1"])
    if base.compare == "best":
        installments = today.of(today.policy, "installments")
        plan = plan.replace(compare="same_installments", installments=installments)
        draws.pop("installments", None)

    def regrets(lot_size: float) -> Floats:
        excess = evaluate_arrays(plan, {**draws, "lot_size": lot_size}, cost)[cost] - least_cost
        return np.where(abs(excess) <= ROUNDING_TOLERANCE * least_cost, 0.0, excess)

    of_today = regrets(lot)
    works = ~np.isnan(of_today)
    attributes: dict[str, Any] = {"policy": today.policy, "lot_size": lot}
    attributes["installments"] = today.of(today.policy, "installments")
    if not works.any():
        return xr.Dataset(attrs=attributes), {}

    kept = {name: values[works] for name, values in draws.items()}
    optimum = f"lot_size_{today.policy}"
    optima = evaluate_arrays(plan, kept, optimum)[optimum]
    typical = np.median(optima)
    # The best lot for all draws lies between the best lots for each.
    searched = np.clip([optima.min(), optima.max()], typical / _WIDEST, typical * _WIDEST)
    best = _cheapest(lambda lots: _mean_cost(plan, kept, cost, lots), *searched)
    lots = np.geomspace(min(best, lot) / 1.6, max(best, lot) * 1.6, _CURVE_POINTS)
    curve = _mean_cost(plan, kept, cost, lots) - least_cost[works].mean()
    size = quantity("lot_size")
    result = xr.Dataset(
        {
            "robust_lot_size": variable((), best, "Lot size of least expected cost", size),
            "expected_regret": variable(
                "lot", curve, "Expected regret at each lot size", quantity(cost)
            ),
        },
        {"lot": variable("lot", lots, "Lot size", size)},
        attributes,
    )
    return result, {"regret": of_today, "robust_regret": regrets(best)}


def _mean_cost(plan: Scenario, draws: Mapping[str, Floats], cost: str, lots: Floats) -> Floats:
    """All lots are priced in one pass, so that each draw's defect law is integrated once."""
    count, total = len(draws["demand"]), np.zeros(len(lots))
    for start in range(0, count, _BLOCK):
        block = {name: values[start : start + _BLOCK] for name, values in draws.items()}
        total += evaluate_arrays(plan, block | {"lot_size": lots[:, None]}, cost)[cost].sum(axis=1)
    return total / count


def _cheapest(mean_cost: Callable[[Floats], Floats], low: float, high: float) -> float:
    domain = math.log(low / 2), math.log(high * 2)
    curve = Chebyshev.interpolate(lambda log_lot: mean_cost(np.exp(log_lot)), _DEGREE, domain)
    slope = curve.deriv()
    if slope(domain[0]) < 0 < slope(domain[1]):
        return math.exp(brentq(slope, *domain))
    return math.exp(min(domain, key=curve))
