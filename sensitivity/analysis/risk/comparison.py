"""What `propagate` adds for a model that compares two policies: their chances, and regret."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import ClassVar, cast

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import result_variable, text_variable
from sensitivity.analysis.risk.regret import REGRET_LABELS, measure_regret
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.interface import Model
from sensitivity.values import Floats


class ComparisonOverDraws(ABC):
    """The part of `propagate` that depends on whether the model has policies to compare."""

    # The outputs that are reported unless the user names some. None stands for all that there are.
    default_outputs: ClassVar[tuple[str, ...] | None]
    # The outputs that `compare` reads, whether or not they are reported.
    needed_outputs: ClassVar[tuple[str, ...]]
    # The long name of each regret that `compare` can give.
    regret_labels: ClassVar[Mapping[str, str]]

    @abstractmethod
    def deciding_output(self, outputs: Sequence[str]) -> str:
        """The output that decides, by having a value, whether a draw counts as feasible."""

    @abstractmethod
    def has_base_case(self, response: Response, uncertain_inputs: Iterable[str]) -> bool:
        """Whether the model can be evaluated without any of the drawn values."""

    @abstractmethod
    def compare(
        self, response: Response, inputs: Mapping[str, Floats], results: Mapping[str, Floats]
    ) -> tuple[list[xr.Dataset], dict[str, Floats]]:
        """Give the summaries to merge into the result, and the regrets of each draw by name."""


class TwoPolicyComparison(ComparisonOverDraws):
    """Compares policy n with policy n+1, and the base case's plan with the best in hindsight."""

    default_outputs = "saving", "cost_n", "cost_n_plus_1", "lot_size_n", "lot_size_n_plus_1"
    needed_outputs = "saving", "cost_n", "cost_n_plus_1"
    regret_labels = REGRET_LABELS

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def deciding_output(self, outputs: Sequence[str]) -> str:
        return "saving"  # it has a value where both policies are feasible

    def has_base_case(self, response: Response, uncertain_inputs: Iterable[str]) -> bool:
        return True  # where a scenario has no lot size, each policy takes its best one

    def compare(
        self, response: Response, inputs: Mapping[str, Floats], results: Mapping[str, Floats]
    ) -> tuple[list[xr.Dataset], dict[str, Floats]]:
        base_case = self._scenario.replace(**response.with_tied_values({}))
        regret_summary, regrets = measure_regret(base_case, inputs)
        return [_chances(results), regret_summary], regrets


class NoPolicyComparison(ComparisonOverDraws):
    """Adds nothing. It serves a model without policies, such as a user's function."""

    default_outputs = None
    needed_outputs = ()
    regret_labels = MappingProxyType({})

    def deciding_output(self, outputs: Sequence[str]) -> str:
        return outputs[0]

    def has_base_case(self, response: Response, uncertain_inputs: Iterable[str]) -> bool:
        with_base_value = {*response.base_values, *response.model.base_categories}
        return with_base_value.issuperset(uncertain_inputs)

    def compare(
        self, response: Response, inputs: Mapping[str, Floats], results: Mapping[str, Floats]
    ) -> tuple[list[xr.Dataset], dict[str, Floats]]:
        return [], {}


def choose_comparison(model: Model) -> ComparisonOverDraws:
    """The comparison that suits a model."""
    if model.compares_policies:
        # The two policies are those of the built-in model, so this one has a scenario.
        return TwoPolicyComparison(cast(ScenarioModel, model).scenario)
    return NoPolicyComparison()


def _chances(results: Mapping[str, Floats]) -> xr.Dataset:
    """The chance that policy n+1 wins, and each policy's chance of being infeasible."""
    wins = early_wins(results["saving"], results["cost_n"])
    infeasible = [np.isnan(results[f"cost_{policy}"]).mean() for policy in POLICIES]
    return xr.Dataset(
        {
            "win_chance": result_variable(
                (), wins.mean(), "Chance that n+1 is feasible and cheaper"
            ),
            "infeasible_chance": result_variable(
                "policy", infeasible, "Chance of being infeasible"
            ),
        },
        {"policy": text_variable("policy", POLICIES, "Policy")},
    )
