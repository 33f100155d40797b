"""The results on a recommended plan, which is held beside the plan in use while the inputs move."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity.analysis.risk.draws import draws
from sensitivity.analysis.risk.propagate import propagate
from sensitivity.formatting import format_percent, listed
from sensitivity.io.study.study import Study
from sensitivity.model.epq.outputs import HELD_PLAN_OUTPUTS
from sensitivity.model.epq.parameters import DECISIONS, INPUTS
from sensitivity.model.epq.plans.held_plan import HeldPlanModel
from sensitivity.model.epq.plans.limits import LIMIT_WORDS, LIMITS
from sensitivity.model.epq.plans.recommend import Recommendation, plan_settings, wording_of
from sensitivity.model.epq.plans.search import (
    Columns,
    Mask,
    PlanFigures,
    least_allowed_cost,
    plan_inputs,
    price_plans,
)
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.report.context import ReportContext
from sensitivity.report.failures import Failure, find_failure

_SAVING = "best_saving_against_today"


class PlanContext(ReportContext):
    """For a `best` that has a plan. Ranges of the installments or the lot size do not apply."""

    file_prefix = "plan-"

    def __init__(self, study: Study, best: Recommendation) -> None:
        ranges = {
            name: given
            for name, given in ScenarioModel(study.scenario)
            .with_input_names(study.uncertainty)
            .items()
            if name not in DECISIONS
        }
        super().__init__(replace(study, uncertainty=ranges))
        self.best = best
        self.model = HeldPlanModel(best)

    @property
    def follows_the_saving(self) -> bool:
        """Without a plan in use that differs, the analyses follow the cost."""
        saving = self.best.saving_against_today
        return not math.isnan(saving) and saving != 0

    @cached_property
    def output(self) -> str:
        return _SAVING if self.follows_the_saving else "best_cost"

    @property
    def subject(self) -> str:
        return (
            "the saving against the plan in use" if self.follows_the_saving else "the plan's cost"
        )

    @cached_property
    def risk(self) -> xr.Dataset:
        outputs = list(HELD_PLAN_OUTPUTS) if self.follows_the_saving else ["best_cost"]
        return propagate(
            self.model,
            self.distributions,
            outputs=outputs,
            samples=self.samples,
            seed=self.study.seed,
        )

    @cached_property
    def draws(self) -> pd.DataFrame:
        return draws(self.risk)

    @property
    def infeasible(self) -> pd.Series:
        return self.draws["best_cost"].isna()

    @property
    def is_allowed(self) -> Mask:
        """The draws in which the plan is feasible and keeps to every limit."""
        figures, broken = self._in_the_draws
        breaks_a_limit = np.any(np.broadcast_arrays(*broken.values()), axis=0)
        return np.asarray(~np.isnan(figures.cost) & ~breaks_a_limit)

    @cached_property
    def failures(self) -> list[Failure]:
        table, seed = self.draws, self.study.seed
        found = find_failure(
            table,
            self.infeasible,
            seed,
            "plan-infeasible",
            "Where the line cannot keep up",
            "The line cannot keep up",
        )
        if self.best.saving_against_today > 0:
            title, label = "Where the plan in use wins", "The plan in use is cheaper"
            found += find_failure(table, self._loses, seed, "plan-in-use", title, label)
        return found

    def chances(self) -> str:
        """What becomes of the plan in the draws, with the worst news first."""
        failing = float(self.infeasible.mean())
        sentence = "The line keeps up with the plan in all draws."
        if failing:
            sentence = (
                f"The line cannot keep up with the plan in {format_percent(failing)} of all draws."
            )
        _, broken = self._in_the_draws
        breaches = [
            f"the {LIMIT_WORDS[name]} in {format_percent(float(np.mean(broken[name])))}"
            for name in LIMITS
            if np.any(broken[name])
        ]
        if breaches:
            sentence += f" Unless it is planned again, it breaks {listed(breaches)} of all draws."
        if self.follows_the_saving:
            wins = float(
                (self.draws[_SAVING] > ROUNDING_TOLERANCE * self.draws["best_cost"]).mean()
            )
            sentence += (
                f" It costs less than the plan in use in {format_percent(wins)} of all draws"
            )
            losing = float(self._loses.mean())
            sentence += f", and more in {format_percent(losing)}." if losing else "."
        return sentence

    def trust(self) -> str:
        """For the opening answer."""
        ranges = "within the study's ranges" if self.own_ranges else "each within ±20 %"
        sentences = [
            f"To test the plan, {self.samples:,} sets of inputs were drawn at random, {ranges}.",
            self.chances(),
        ]
        for failure in self.failures:
            if (about := failure.region.attrs)["verdict"] == "found":
                sentences.append(f"{about['label']} mostly when {about['conditions']}.")
        return " ".join(sentences)

    def regret(self) -> float:
        """The mean cost above the best in hindsight, over the draws that allow the plan."""
        figures, _ = self._in_the_draws
        excess = (figures.cost - least_allowed_cost(self._drawn_inputs))[self.is_allowed]
        return max(float(excess.mean()), 0.0) if excess.size else math.nan

    @property
    def _loses(self) -> pd.Series:
        return self.draws[_SAVING] < -ROUNDING_TOLERANCE * self.draws["best_cost"]

    @cached_property
    def _in_the_draws(self) -> tuple[PlanFigures, dict[str, Mask]]:
        """The plan's figures in each draw, and the limits that it breaks there."""
        return price_plans(self._drawn_inputs, *wording_of(self.best).best[:3])

    @cached_property
    def _drawn_inputs(self) -> Columns:
        values = {name: each.to_numpy() for name, each in self.draws.items() if name in INPUTS}
        return plan_inputs(self.base, values, plan_settings(self.best), len(self.draws))


def plan_context(context: ReportContext) -> PlanContext | None:
    """None unless the study asks for a plan, and one is allowed."""
    has_plan = context.study.asks_for_a_plan and context.best.policy
    return PlanContext(context.study, context.best) if has_plan else None
