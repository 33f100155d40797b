"""The results on a recommended plan, which is held beside the plan in use while the inputs move."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sensitivity.formatting import format_list, format_percent
from sensitivity.io.study.study import Study
from sensitivity.model.epq.outputs import HELD_PLAN_OUTPUTS
from sensitivity.model.epq.parameters import DECISIONS, INPUTS
from sensitivity.model.epq.plans.best_plans import (
    PlanFigures,
    ProductColumns,
    least_allowed_cost,
    plan_inputs,
    price_plans,
)
from sensitivity.model.epq.plans.held_plan import HeldPlanModel
from sensitivity.model.epq.plans.limits import LIMIT_PHRASES, LIMITS
from sensitivity.model.epq.plans.recommend import Recommendation, plan_settings, wording_of
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.report.epq.context import ScenarioContext
from sensitivity.report.failures import Failure, describe_conditions, find_failure
from sensitivity.values import Mask

_SAVING = "best_saving_against_today"
_COST = "best_cost"


class PlanContext(ScenarioContext):
    """The context of a recommendation that has a plan.

    The plan has decided the installments and the lot size, so their ranges do not apply.
    """

    file_prefix = "plan-"

    def __init__(self, study: Study, best: Recommendation) -> None:
        uncertainty = ScenarioModel(study.scenario).with_input_names(study.uncertainty)
        undecided = {name: given for name, given in uncertainty.items() if name not in DECISIONS}
        super().__init__(replace(study, uncertainty=undecided))
        self.best = best
        self.model = HeldPlanModel(best)

    @property
    def follows_the_saving(self) -> bool:
        """Whether a plan in use has another cost. If none has, the analyses follow the cost."""
        saving = self.best.saving_against_today
        return not math.isnan(saving) and saving != 0

    @cached_property
    def output(self) -> str:
        return _SAVING if self.follows_the_saving else _COST

    @property
    def output_words(self) -> str:
        if self.follows_the_saving:
            return "the saving against the plan in use"
        return "the plan's cost"

    @property
    def risk_outputs(self) -> list[str]:
        return list(HELD_PLAN_OUTPUTS) if self.follows_the_saving else [_COST]

    @cached_property
    def failures(self) -> list[Failure]:
        """Where the plan is infeasible, and where the plan in use beats it."""
        failures = find_failure(
            self.draws,
            self._is_infeasible,
            name="plan-infeasible",
            title="Where the line cannot keep up",
            label="The line cannot keep up",
            seed=self.study.seed,
        )
        if self.best.saving_against_today > 0:
            failures += find_failure(
                self.draws,
                self._loses,
                name="plan-in-use",
                title="Where the plan in use wins",
                label="The plan in use is cheaper",
                seed=self.study.seed,
            )
        return failures

    @property
    def is_allowed(self) -> Mask:
        """For each draw, whether the plan is feasible and keeps to every limit."""
        figures, broken_limits = self._priced_draws
        breaks_a_limit = np.any(np.broadcast_arrays(*broken_limits.values()), axis=0)
        return np.asarray(~np.isnan(figures.cost) & ~breaks_a_limit)

    def mean_regret(self) -> float:
        """The mean cost above the best plan in hindsight, over the draws that allow the plan."""
        figures, _ = self._priced_draws
        excess = (figures.cost - least_allowed_cost(self._drawn_inputs))[self.is_allowed]
        return max(float(excess.mean()), 0.0) if excess.size else math.nan

    def summarize_risk(self) -> str:
        """Say how far the plan can be trusted, as a paragraph of the opening answer."""
        ranges = "within the study's ranges" if self.study_ranges else "each within ±20 %"
        sentences = [
            f"To test the plan, {self.samples:,} sets of inputs were drawn at random, {ranges}.",
            self.describe_chances(),
            *describe_conditions(self.failures),
        ]
        return " ".join(sentences)

    def describe_chances(self) -> str:
        """Say what becomes of the plan in the draws, with the worst news first."""
        sentences = [self._describe_feasibility()]
        if breaches := self._list_breaches():
            sentences.append(
                f"Unless it is planned again, it breaks {format_list(breaches)} of all draws."
            )
        if self.follows_the_saving:
            sentences.append(self._describe_wins())
        return " ".join(sentences)

    def _describe_feasibility(self) -> str:
        if share := float(self._is_infeasible.mean()):
            return f"The line cannot keep up with the plan in {format_percent(share)} of all draws."
        return "The line keeps up with the plan in all draws."

    def _list_breaches(self) -> list[str]:
        _, broken_limits = self._priced_draws
        breaches = []
        for name in LIMITS:
            if share := float(np.mean(broken_limits[name])):
                breaches.append(f"the {LIMIT_PHRASES[name]} in {format_percent(share)}")
        return breaches

    def _describe_wins(self) -> str:
        winning_share = format_percent(float(self._wins.mean()))
        sentence = f"It costs less than the plan in use in {winning_share} of all draws"
        if losing_share := float(self._loses.mean()):
            sentence += f", and more in {format_percent(losing_share)}"
        return f"{sentence}."

    @property
    def _is_infeasible(self) -> pd.Series:
        return self.draws[_COST].isna()

    @property
    def _wins(self) -> pd.Series:
        return self.draws[_SAVING] > ROUNDING_TOLERANCE * self.draws[_COST]

    @property
    def _loses(self) -> pd.Series:
        return self.draws[_SAVING] < -ROUNDING_TOLERANCE * self.draws[_COST]

    @cached_property
    def _priced_draws(self) -> tuple[PlanFigures, dict[str, Mask]]:
        """The plan's figures in each draw, and whether it breaks each limit there."""
        plan = wording_of(self.best).best
        return price_plans(
            self._drawn_inputs, plan.has_early_shipment, plan.installments, plan.lot_size
        )

    @cached_property
    def _drawn_inputs(self) -> ProductColumns:
        values = {name: column.to_numpy() for name, column in self.draws.items() if name in INPUTS}
        return plan_inputs(self.base, values, plan_settings(self.best), len(self.draws))
