"""What a result remembers of the built-in model."""

import json
from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from epq_kernels.formulas import NO_EARLY_SHIPMENT
from sensitivity.errors import check_choice
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.outputs import OUTPUTS, check_outputs
from sensitivity.model.epq.parameters import DEFECT, EXTENSIONS, INPUTS
from sensitivity.model.labels import Labels
from sensitivity.model.record import ModelRecord


class ScenarioRecord(ModelRecord):
    """The record of a result of the built-in model.

    The result's attribute `scenario` holds the base case, unless a selection has dropped it.
    """

    takes_study_units = True

    @property
    def labels(self) -> Labels:
        return SCENARIO_LABELS

    @property
    def description(self) -> str:
        return "the built-in one"

    def stored_base(self) -> Any:
        return json.loads(self.attributes["scenario"])

    def base_values(self) -> dict[str, Any]:
        """The base value of each input.

        That of `defect` is the label of the base's distribution on a `defect` axis, or None if no
        such axis holds it.
        """
        values: dict[str, Any] = {}
        if "scenario" in self.attributes:
            values = dict.fromkeys(EXTENSIONS, 0.0) | self.stored_base()
        defect = values.pop("defect", {})
        fields = {"scale": 1.0} | defect  # a scale of 1 is not written
        for field, value in fields.items():
            values[DEFECT_PREFIX + field] = value
        on_axis = json.loads(self.attributes.get("defect_laws", "{}"))
        matches = [label for label, distribution in on_axis.items() if distribution == defect]
        values["defect"] = matches[0] if matches else None
        return values

    def check_names(self, inputs: Iterable[str], outputs: Iterable[str]) -> None:
        check_outputs(outputs)
        for name in inputs:
            check_choice("input", name, [*INPUTS, DEFECT.name])

    def can_recompute(self, output: str) -> bool:
        return "scenario" in self.attributes and output in OUTPUTS

    def is_infeasible(self, output: str, status: NDArray[Any]) -> NDArray[Any]:
        is_infeasible = super().is_infeasible(output, status)
        if output.endswith("_n"):  # policy n needs no early shipment
            is_infeasible &= status != NO_EARLY_SHIPMENT
        return is_infeasible
