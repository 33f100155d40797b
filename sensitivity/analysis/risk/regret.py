"""Regret: what it costs to keep the base case's plan when the inputs turn out otherwise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray
from scipy.optimize import brentq

from sensitivity.analysis.results import result_variable
from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.model.epq.outputs import find_quantity
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import solve
from sensitivity.model.interface import ROUNDING_TOLERANCE, Values
from sensitivity.values import Floats

REGRET_LABELS = {
    "regret": "Regret of today's plan",
    "robust_regret": "Regret at the robust lot size",
}

_CURVE_POINTS = 81
_CURVE_MARGIN = 1.6  # the curve runs this factor beyond the planned and the robust lot size
_SEARCH_FACTOR = 1e3  # lots further than this factor from the median optimum are not searched
_CHEBYSHEV_DEGREE = 40  # interpolates a smooth cost to rounding error over the widest search
_BLOCK_DRAWS = 2**15


def measure_regret(
    base: Scenario, draws: Mapping[str, Floats]
) -> tuple[xr.Dataset, dict[str, Floats]]:
    """Compare the base case's plan with the best plan in hindsight, draw by draw.

    The plan is the base case's cheaper policy with its lot size, and under `compare="best"` its
    installments. Hindsight takes the cheaper feasible policy at its optimal lot size.

    Returns:
        A summary and the regrets. The summary has the plan in its attributes, the robust lot size
        (the one with the least expected cost), and the expected regret around those two lots. The
        regrets are those of each draw at the two lots, and NaN where the plan is infeasible. If
        there is no plan, or it works in no draw, only the attributes remain.
    """
    solution = solve(base)
    if solution.policy is None:
        return xr.Dataset(attrs={"policy": "none"}), {}
    policy = solution.policy
    planned_lot = solution.of(policy, "lot_size")
    installments = solution.of(policy, "installments")
    attributes = {"policy": policy, "lot_size": planned_lot, "installments": installments}

    draw_count = len(next(iter(draws.values())))
    draws = {name: values for name, values in draws.items() if name != "lot_size"}
    draws.setdefault("demand", np.full(draw_count, base.demand))  # some array must give the shape
    scenario = base.replace(lot_size=None)
    optimal_costs = evaluate_arrays(scenario, draws, ["cost_n", "cost_n_plus_1"])
    hindsight_cost = np.fmin(optimal_costs["cost_n"], optimal_costs["cost_n_plus_1"])

    if base.compare == "best":  # the plan has chosen its installments, and keeps them
        scenario = scenario.replace(compare="same_installments", installments=installments)
        draws.pop("installments", None)
    over_all_draws = _PolicyOverDraws(scenario, policy, draws, hindsight_cost)
    regrets = over_all_draws.regrets(planned_lot)
    is_feasible = ~np.isnan(regrets)
    if not is_feasible.any():
        return xr.Dataset(attrs=attributes), {}

    over_feasible_draws = over_all_draws.select(is_feasible)
    robust_lot = over_feasible_draws.find_robust_lot()
    smaller_lot, larger_lot = min(robust_lot, planned_lot), max(robust_lot, planned_lot)
    lots = np.geomspace(smaller_lot / _CURVE_MARGIN, larger_lot * _CURVE_MARGIN, _CURVE_POINTS)
    lot_quantity = find_quantity("lot_size")
    summary = xr.Dataset(
        {
            "robust_lot_size": result_variable(
                (), robust_lot, "Lot size of least expected cost", lot_quantity
            ),
            "expected_regret": result_variable(
                "lot",
                over_feasible_draws.mean_regrets(lots),
                "Expected regret at each lot size",
                find_quantity(f"cost_{policy}"),
            ),
        },
        {"lot": result_variable("lot", lots, "Lot size", lot_quantity)},
        attributes,
    )
    return summary, {"regret": regrets, "robust_regret": over_all_draws.regrets(robust_lot)}


@dataclass(frozen=True)
class _PolicyOverDraws:
    """One policy, priced at any lot size for each draw of the inputs."""

    scenario: Scenario  # it has no lot size of its own
    policy: str
    draws: dict[str, Floats]
    hindsight_cost: Floats  # the least cost of any plan, for each draw

    def select(self, is_chosen: NDArray[np.bool_]) -> "_PolicyOverDraws":
        """The same policy over some of the draws."""
        draws = {name: values[is_chosen] for name, values in self.draws.items()}
        return _PolicyOverDraws(self.scenario, self.policy, draws, self.hindsight_cost[is_chosen])

    def regrets(self, lot_size: float) -> Floats:
        """Each draw's regret at one lot size. Mere rounding error counts as no regret."""
        excess = self._evaluate("cost", {**self.draws, "lot_size": lot_size}) - self.hindsight_cost
        return np.where(abs(excess) <= ROUNDING_TOLERANCE * self.hindsight_cost, 0.0, excess)

    def mean_regrets(self, lots: Floats) -> Floats:
        """The mean regret of the draws at each lot size."""
        return self._mean_costs(lots) - float(self.hindsight_cost.mean())

    def find_robust_lot(self) -> float:
        """Find the lot size with the least mean cost, from a Chebyshev interpolant of that cost."""
        optima = self._evaluate("lot_size", self.draws)
        median = np.median(optima)
        # The best lot for all draws lies between the best lots for each.
        low, high = np.clip(
            [optima.min(), optima.max()], median / _SEARCH_FACTOR, median * _SEARCH_FACTOR
        )
        log_domain = math.log(low / 2), math.log(high * 2)
        mean_cost = Chebyshev.interpolate(
            lambda log_lots: self._mean_costs(np.exp(log_lots)), _CHEBYSHEV_DEGREE, log_domain
        )
        slope = mean_cost.deriv()
        if slope(log_domain[0]) < 0 < slope(log_domain[1]):
            return math.exp(brentq(slope, *log_domain))
        return math.exp(min(log_domain, key=mean_cost))

    def _mean_costs(self, lots: Floats) -> Floats:
        """The mean cost of the draws at each lot size.

        All lots are priced in one pass, so that each draw's defect distribution is integrated once.
        """
        draw_count = len(self.hindsight_cost)
        totals = np.zeros(len(lots))
        for start in range(0, draw_count, _BLOCK_DRAWS):
            rows = slice(start, start + _BLOCK_DRAWS)
            block = {name: values[rows] for name, values in self.draws.items()}
            totals += self._evaluate("cost", block | {"lot_size": lots[:, None]}).sum(axis=1)
        return totals / draw_count

    def _evaluate(self, stem: str, inputs: Values) -> Floats:
        """One of the policy's outputs, named without the policy's ending."""
        output = f"{stem}_{self.policy}"
        return evaluate_arrays(self.scenario, inputs, output)[output]
