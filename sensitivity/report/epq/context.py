"""The results and the wording that the sections on the built-in model share."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from sensitivity.analysis.sampling.default_ranges import default_joint_spans
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.plans.recommend import Recommendation
from sensitivity.model.epq.scenario import Scenario, check_scenario
from sensitivity.model.epq.solve import PolicyName, Solution, early_wins, solve
from sensitivity.model.units import format_money_per_time
from sensitivity.report.context import ReportContext
from sensitivity.report.failures import Failure, find_failure

_SLOW_SAMPLES = 2**11


class ScenarioContext(ReportContext):
    """The context of the built-in model, whose analyses compare policy n with policy n+1."""

    untabulated_outputs = ("regret", "robust_regret")  # they have a figure of their own

    @property
    def base(self) -> Scenario:
        return check_scenario(self.study.scenario)

    @cached_property
    def solution(self) -> Solution:
        """Both policies in the base case."""
        return solve(self.base, today=self.study.today)

    @cached_property
    def best(self) -> Recommendation:
        """The cheapest plan within the study's limits."""
        return self.study.recommend()

    @property
    def are_both_feasible(self) -> bool:
        """Whether both policies are feasible in the base case."""
        return self.solution.status == 0

    @cached_property
    def output(self) -> str:
        """The saving, or where there is none, the cost of policy n."""
        return "saving" if self.are_both_feasible else "cost_n"

    @property
    def output_words(self) -> str:
        return "the saving" if self.output == "saving" else "the cost of policy n"

    @property
    def risk_outputs(self) -> list[str] | None:
        return None

    @cached_property
    def failures(self) -> list[Failure]:
        """Where the cheaper policy is infeasible, and where the other one beats it."""
        draws = self.draws
        policy = self.solution.require()
        saving_of_other = draws["saving"] if policy == "n" else -draws["saving"]
        infeasible = find_failure(
            draws,
            draws[f"cost_{policy}"].isna(),
            name="infeasible",
            title="Where the plan fails",
            label=f"{POLICIES[policy].capitalize()} is infeasible",
            seed=self.study.seed,
        )
        beaten = find_failure(
            draws,
            early_wins(saving_of_other, draws["cost_n"]),
            name="other-policy",
            title="Where the other policy wins",
            label=f"{POLICIES[other_policy(policy)].capitalize()} is feasible and cheaper",
            seed=self.study.seed,
        )
        return [*infeasible, *beaten]

    def default_ranges(self) -> Mapping[str, Any]:
        spans = default_joint_spans(self.make_response())
        spans.pop("installments", None)  # they are a decision, and so not uncertain
        return spans

    def name_range(self, name: str, table: str) -> str:
        return f"{self.words(name)} in {table}"

    @property
    def has_slow_draws(self) -> bool:
        """Whether each draw needs a numerical integration of a SciPy distribution."""
        is_integrated = isinstance(self.base.defect, Truncated)
        return is_integrated and not DEFECT_FIELDS.keys().isdisjoint(self.distributions)

    @property
    def samples(self) -> int:
        return _SLOW_SAMPLES if self.has_slow_draws else super().samples

    def money_per_time(self, amount: float) -> str:
        """Write an amount, as in "$13,064 a year"."""
        return format_money_per_time(amount, self.units)

    def format_interval(self, low: float, high: float, output: str) -> str:
        if "{money}" in self.labels.quantity(output).unit_template:
            return f"between {self.units.money(float(low))} and {self.money_per_time(high)}"
        return super().format_interval(low, high, output)


def other_policy(policy: str) -> PolicyName:
    return "n_plus_1" if policy == "n" else "n"
