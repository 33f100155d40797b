"""The labels of the built-in model."""

from sensitivity.model.epq.outputs import STATUS_MEANINGS, find_quantity
from sensitivity.model.labels import Labels
from sensitivity.model.quantities import Quantity


class ScenarioLabels(Labels):
    """The labels in the tables of `parameters.py` and `outputs.py`."""

    status_meanings = STATUS_MEANINGS
    zero_line = "Break-even"

    def quantity(self, name: object) -> Quantity:
        return find_quantity(str(name))

    def is_saving(self, output: str) -> bool:
        return output.startswith("saving")

    def infeasible_area(self, output: str) -> str:
        # Policy n may well work where there is no saving to show.
        if output.startswith(("saving", "early")) or output.endswith("_n_plus_1"):
            return "Policy n+1 infeasible"
        return super().infeasible_area(output)


SCENARIO_LABELS = ScenarioLabels()
