"""A model in which a recommended plan and the plan in use stay fixed while the inputs vary."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sensitivity.errors import as_names, check_choice
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.outputs import HELD_PLAN_OUTPUTS
from sensitivity.model.epq.parameters import DECISIONS
from sensitivity.model.epq.plans.best_plans import DEFAULT_PLAN_SETTINGS, price_plans
from sensitivity.model.epq.plans.recommend import Recommendation, wording_of
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.interface import ROUNDING_TOLERANCE, DistributionAxis, Values
from sensitivity.model.points import Points, Results
from sensitivity.values import Floats

# The figures that define a plan, in the order in which `price_plans` takes them.
_PLAN_FIELDS = ("has_early_shipment", "installments", "lot_size")


class HeldPlanModel(ScenarioModel):
    """The cost of a recommended plan and its saving, if the inputs turn out otherwise.

    It has all of the scenario's inputs, but ignores the lot size and the installments, which the
    two plans have decided.
    """

    main_output = "best_cost"
    compares_policies = False

    def __init__(self, recommendation: Recommendation) -> None:
        super().__init__(recommendation.scenario)
        wording = wording_of(recommendation)
        self._held_inputs = {"customer_stock_is_free": float(recommendation.customer_stock_is_free)}
        for prefix, plan in (("best", wording.best), ("in_use", wording.in_use)):
            for field in _PLAN_FIELDS:
                self._held_inputs[f"{prefix}_{field}"] = float(getattr(plan, field))

    def bind(
        self,
        values: Values,
        outputs: Sequence[str] | None,
        distributions: DistributionAxis | None = None,
        *,
        is_grid: bool = False,
    ) -> Points:
        points = bind_scenario(self.scenario, values, distributions)
        wanted = tuple(outputs or HELD_PLAN_OUTPUTS)
        inputs = {**DEFAULT_PLAN_SETTINGS, **points.inputs, **self._held_inputs}
        return Points.of(_price_held_plans, inputs, points.shape, outputs=wanted)

    def read_output_names(self, given: str | Iterable[str] | None) -> tuple[str, ...] | None:
        if given is None:
            return None
        names = as_names("outputs", given)
        return tuple(check_choice("output", name, HELD_PLAN_OUTPUTS) for name in names)

    def default_inputs(self) -> list[str]:
        return [name for name in super().default_inputs() if name not in DECISIONS]

    def noise(
        self, output: str, result: Floats, evaluate: Callable[[Values, str], Floats]
    ) -> Floats:
        # A saving is a difference of two costs, and so has their rounding error.
        return ROUNDING_TOLERANCE * evaluate({}, "best_cost")


def _price_held_plans(**inputs: Any) -> Results:
    best, _ = price_plans(inputs, *(inputs[f"best_{name}"] for name in _PLAN_FIELDS))
    in_use, _ = price_plans(inputs, *(inputs[f"in_use_{name}"] for name in _PLAN_FIELDS))
    return {
        "best_saving_against_today": in_use.cost - best.cost,
        "best_producer_saving": in_use.producer_cost - best.producer_cost,
        "best_cost": best.cost,
    }
