"""Makes a scenario a `Model`, so that sweeps and analyses can vary its inputs."""

import json
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sensitivity.errors import InputError
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.distributions.input_ranges import (
    ORDERED_DEFECT_FIELDS,
    check_defect_field,
    list_defect_fields,
)
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.outputs import DEFAULT_OUTPUTS, check_outputs
from sensitivity.model.epq.parameters import EXTENSIONS, INPUTS, PERCENT_INPUTS, canonical_name
from sensitivity.model.epq.scenario import SETTINGS, Scenario, pop_defect_fields
from sensitivity.model.epq.solve import solve
from sensitivity.model.interface import ROUNDING_TOLERANCE, DistributionAxis, Model, Span, Values
from sensitivity.model.points import Points
from sensitivity.values import HIGHEST_DEFECT_RATE, SMALLEST, Floats, ValidRange, as_share

# These two may not both be 0.
_OTHER_FIXED_COST = {"setup_cost": "shipment_cost", "shipment_cost": "setup_cost"}


class ScenarioModel(Model):
    """The built-in cost model, with a scenario as its base case."""

    labels = SCENARIO_LABELS
    main_output = "saving"
    feasibility_output = "feasible"
    distribution_input = "defect"
    keeps_integers = False
    is_thread_safe = True
    is_smooth = True
    compares_policies = True

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @cached_property
    def base_values(self) -> Mapping[str, float]:
        inputs = self.scenario.inputs()
        return inputs | {name: 0.0 for name in EXTENSIONS if name not in inputs}

    def input_name(self, spelling: object) -> str:
        name = canonical_name(spelling, SETTINGS)
        if name in SETTINGS:
            raise InputError(f"{name} cannot be an axis or vary. Run once for each of its values.")
        return name

    def valid_range(self, name: str) -> ValidRange:
        if name == "defect":
            fields = list_defect_fields(self.scenario.defect)
            raise InputError(f"defect is not a number. Vary one of its fields: {fields}.")
        return INPUTS[name].valid

    def bind(
        self,
        values: Values,
        outputs: Sequence[str] | None,
        distributions: DistributionAxis | None = None,
        *,
        is_grid: bool = False,
    ) -> Points:
        wanted = tuple(outputs or DEFAULT_OUTPUTS)
        return bind_scenario(self.scenario, values, distributions, wanted)

    def infeasibility_reason(self, values: Values) -> str:
        return solve(self.scenario.replace(**values)).reason

    def attributes(self) -> dict[str, str]:
        return {"scenario": json.dumps(self.scenario.to_dict())} | super().attributes()

    def read_output_names(self, given: str | Iterable[str] | None) -> tuple[str, ...] | None:
        return None if given is None else check_outputs(given)

    def read_values(self, name: str, given: Any) -> Any:
        if name not in PERCENT_INPUTS:
            return given
        is_array_of_text = hasattr(given, "tolist") and given.dtype.kind in "OUT"
        return as_share(given.tolist() if is_array_of_text else given)

    def default_inputs(self) -> list[str]:
        pinned = self._inputs_pinned_without_rework()
        return [name for name in self.scenario.inputs() if name not in pinned]

    def bounds(self, name: str, moving: Iterable[str] = ()) -> Span:
        low, high = super().bounds(name)
        if name in ORDERED_DEFECT_FIELDS:
            return self._ordered_field_bounds(name, (low, high), moving)
        if name == "scrap_share" and name in self._inputs_pinned_without_rework():
            return high, high
        if name == "defect_scale":
            _, worst_unscaled = self.scenario.defect.replace(scale=1).support
            if worst_unscaled:
                high = min(high, math.nextafter(HIGHEST_DEFECT_RATE / worst_unscaled, 0))
        if name in _OTHER_FIXED_COST and not self.base_values[_OTHER_FIXED_COST[name]]:
            low = SMALLEST
        return low, high

    def check_can_vary(self, name: str) -> None:
        check_defect_field(name, self.scenario.defect, article="a")
        self.valid_range(name)  # refuses "defect", which is not a number

    def check_combinations(self, values: Values) -> None:
        self.scenario.defect.check_as_defect(**pop_defect_fields(dict(values)))

    def is_unset_at_zero(self, name: str) -> bool:
        return name in EXTENSIONS

    def output_for_unset_input(self, name: str, output: str) -> str | None:
        """Only the lot size can be left out. It stands at the optimum of the output's policy."""
        return "lot_size_n" if output.endswith("_n") else "lot_size_n_plus_1"

    def is_worth_broadcasting(self, name: str) -> bool:
        """Each new defect distribution needs its moments computed."""
        return name.startswith("defect")

    def noise(
        self, output: str, result: Floats, evaluate: Callable[[Values, str], Floats]
    ) -> Floats:
        # A saving is a difference, so its rounding error is that of the costs. The unit cost is
        # left out of them, as it is of the difference.
        if output == "saving":
            return ROUNDING_TOLERANCE * (evaluate({"unit_cost": 0}, "cost_n") + abs(result))
        if output.startswith("saving"):  # a percentage, in which the costs count as 100
            return ROUNDING_TOLERANCE * (100 + abs(result))
        return super().noise(output, result, evaluate)

    def _ordered_field_bounds(self, name: str, valid: Span, moving: Iterable[str]) -> Span:
        """How far an ordered defect field can move before it meets another that stays."""
        low, high = valid
        distribution = self.scenario.defect
        if isinstance(distribution, Truncated):  # beyond its support, a bound has no effect
            low, high = np.clip(distribution.law.support(), low, high).tolist()
        staying = self.base_values.keys() - set(moving)
        position = ORDERED_DEFECT_FIELDS.index(name)
        if fields_below := [
            field for field in ORDERED_DEFECT_FIELDS[:position] if field in staying
        ]:
            low = self.base_values[fields_below[-1]]
        if fields_above := [
            field for field in ORDERED_DEFECT_FIELDS[position + 1 :] if field in staying
        ]:
            high = self.base_values[fields_above[0]]
        return low, high

    def _inputs_pinned_without_rework(self) -> Collection[str]:
        """Without a rework rate, the inputs that must not move, or else items would need rework."""
        if self.scenario.rework_rate:
            return ()
        has_defects = self.scenario.defect.support[1] > 0
        return ("scrap_share",) if has_defects else DEFECT_FIELDS
