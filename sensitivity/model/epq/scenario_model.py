"""The built-in cost model, at one scenario."""

import json
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import listed
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.outputs import DEFAULT_OUTPUTS, check_outputs
from sensitivity.model.epq.parameters import EXTENSIONS, IN_PERCENT, INPUTS, canonical_name
from sensitivity.model.epq.scenario import SETTINGS, Scenario, take_defect_fields
from sensitivity.model.epq.solve import solve
from sensitivity.model.interface import ROUNDING_TOLERANCE, DistributionAxis, Model, Span, Values
from sensitivity.model.points import Points
from sensitivity.values import SMALLEST, WORST_RATE, Floats, ValidRange, as_share

ORDERED_FIELDS = ("defect_low", "defect_mode", "defect_high")


class ScenarioModel(Model):
    labels = SCENARIO_LABELS
    main_output = "saving"
    distribution_input = "defect"
    keeps_integers = False
    is_thread_safe = True
    is_smooth = True
    compares_policies = True
    feasibility_output = "feasible"

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @cached_property
    def base_values(self) -> Mapping[str, float]:
        inputs = self.scenario.inputs()
        return inputs | {name: 0.0 for name in EXTENSIONS if name not in inputs}

    def input_name(self, spelling: object) -> str:
        if (name := canonical_name(spelling, SETTINGS)) in SETTINGS:
            raise InputError(f"{name} cannot be an axis or vary. Run once for each of its values.")
        return name

    def valid_range(self, name: str) -> ValidRange:
        if name == "defect":
            raise InputError(f"defect is not a number. Vary one of its fields: {self._fields}.")
        return INPUTS[name].valid

    def bind(
        self,
        values: Values,
        outputs: Sequence[str] | None,
        distributions: DistributionAxis | None = None,
        *,
        is_grid: bool = False,
    ) -> Points:
        return bind_scenario(
            self.scenario, values, distributions, tuple(outputs or DEFAULT_OUTPUTS)
        )

    def infeasibility_reason(self, values: Values) -> str:
        return solve(self.scenario.replace(**values)).reason

    def attributes(self) -> dict[str, str]:
        return {"scenario": json.dumps(self.scenario.to_dict())} | super().attributes()

    def checked_outputs(self, given: str | Iterable[str] | None) -> tuple[str, ...] | None:
        return None if given is None else check_outputs(given)

    def read_values(self, name: str, given: Any) -> Any:
        is_column = hasattr(given, "tolist") and given.dtype.kind in "OUT"
        return as_share(given.tolist() if is_column else given) if name in IN_PERCENT else given

    def default_inputs(self) -> list[str]:
        return [name for name in self.scenario.inputs() if name not in self._would_need_rework]

    def bounds(self, name: str, moving: Iterable[str] = ()) -> Span:
        low, high = super().bounds(name)
        distribution = self.scenario.defect
        if name in ORDERED_FIELDS:
            if isinstance(distribution, Truncated):  # beyond its support, a bound no longer bounds
                low, high = np.clip(distribution.law.support(), low, high).tolist()
            still = (self.base_values.keys() - set(moving)) | {name}
            order = [field for field in ORDERED_FIELDS if field in still]
            chain = [low, *(self.base_values.get(field, math.nan) for field in order), high]
            return chain[order.index(name)], chain[order.index(name) + 2]
        if name == "scrap_share" and name in self._would_need_rework:
            return high, high
        if name == "defect_scale" and (worst := distribution.replace(scale=1).support[1]):
            return low, min(high, math.nextafter(WORST_RATE / worst, 0))
        other = {"setup_cost": "shipment_cost", "shipment_cost": "setup_cost"}.get(name)
        return (SMALLEST if other and not self.base_values[other] else low), high

    def output_for_unset(self, name: str, output: str) -> str | None:
        """Only the lot size can be left out. It stands at the optimum of the output's policy."""
        return "lot_size_n" if output.endswith("_n") else "lot_size_n_plus_1"

    def is_unset_at_zero(self, name: str) -> bool:
        return name in EXTENSIONS

    def check_applies(self, name: str) -> None:
        if name in DEFECT_FIELDS and name not in self.base_values:
            kind = self.scenario.defect.kind
            raise InputError(f"{name} does not apply to a {kind} defect rate. Use {self._fields}.")
        self.valid_range(name)

    def check_together(self, values: Values) -> None:
        self.scenario.defect.check_as_defect(**take_defect_fields(dict(values)))

    def is_worth_broadcasting(self, name: str) -> bool:
        return name.startswith("defect")

    def noise(self, output: str, result: Floats, other: Callable[[Values, str], Floats]) -> Floats:
        # A saving is a difference, so its rounding error is that of the costs. The unit cost is
        # left out of them, as it is of the difference.
        if output == "saving":
            return ROUNDING_TOLERANCE * (other({"unit_cost": 0}, "cost_n") + abs(result))
        return ROUNDING_TOLERANCE * (100 * output.startswith("saving") + abs(result))

    @property
    def _would_need_rework(self) -> Collection[str]:
        """Without a rework rate, the inputs that must stay as they are for nothing to need one."""
        if self.scenario.rework_rate:
            return ()
        return ("scrap_share",) if self.scenario.defect.support[1] else DEFECT_FIELDS

    @property
    def _fields(self) -> str:
        return listed((name for name in self.base_values if name in DEFECT_FIELDS), "or")
