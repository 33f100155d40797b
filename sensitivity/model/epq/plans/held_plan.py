"""A recommended plan and the plan in use as a model: both are held while the inputs move."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sensitivity.errors import as_names, check_choice
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.outputs import HELD_PLAN_OUTPUTS
from sensitivity.model.epq.parameters import DECISIONS
from sensitivity.model.epq.plans.recommend import Recommendation, wording_of
from sensitivity.model.epq.plans.search import NO_SETTINGS, PlanFigures, price_plans
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.interface import ROUNDING_TOLERANCE, DistributionAxis, Values
from sensitivity.model.points import Points, Results
from sensitivity.values import Floats

_PLAN_FIELDS = PlanFigures._fields[:3]  # those that define a plan


class HeldPlanModel(ScenarioModel):
    """It has the scenario's inputs, but does not read those that the plans have decided."""

    main_output, compares_policies = "best_cost", False

    def __init__(self, best: Recommendation) -> None:
        super().__init__(best.scenario)
        plans = {"best": wording_of(best).best, "in_use": wording_of(best).in_use}
        self._held = {"customer_stock_is_free": float(best.customer_stock_is_free)}
        for which, plan in plans.items():
            self._held |= {f"{which}_{name}": float(getattr(plan, name)) for name in _PLAN_FIELDS}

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
        inputs = {**NO_SETTINGS, **points.inputs, **self._held}
        return Points.of(_held_plans, inputs, points.shape, outputs=wanted)

    def checked_outputs(self, given: str | Iterable[str] | None) -> tuple[str, ...] | None:
        if given is None:
            return None
        return tuple(
            check_choice("output", n, HELD_PLAN_OUTPUTS) for n in as_names("outputs", given)
        )

    def default_inputs(self) -> list[str]:
        return [name for name in super().default_inputs() if name not in DECISIONS]

    def noise(self, output: str, result: Floats, other: Callable[[Values, str], Floats]) -> Floats:
        return ROUNDING_TOLERANCE * other(
            {}, "best_cost"
        )  # a saving is a difference of two such costs


def _held_plans(**inputs: Any) -> Results:
    best, _ = price_plans(inputs, *(inputs[f"best_{name}"] for name in _PLAN_FIELDS))
    in_use, _ = price_plans(inputs, *(inputs[f"in_use_{name}"] for name in _PLAN_FIELDS))
    return {
        "best_saving_against_today": in_use.cost - best.cost,
        "best_producer_saving": in_use.producer_cost - best.producer_cost,
        "best_cost": best.cost,
    }
