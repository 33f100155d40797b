"""What the names of a table's columns mean. That depends on the model that gave the table."""

from abc import ABC, abstractmethod
from collections.abc import Container, Hashable, Iterable, Mapping
from typing import Any, ClassVar

from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import find_name
from sensitivity.model.epq.record import ScenarioRecord
from sensitivity.model_kinds import model_record

# The model's outputs, and what `draws` and the plans of a table hold beside them.
_RESULT_NAMES = frozenset([
    *OUTPUTS, "regret", "robust_regret", "is_infeasible", "policy", "reason", "cycle_days",
    "cost_today", "recommended_lot_size", "recommended_installments", "recommended_cost",
    "items_delivered", "saving_against_today", "saving_without_early", "lot_size_without_early",
])  # fmt: skip
_POLICY_OUTPUTS = [name for name in OUTPUTS if name.endswith(("_n", "_n_plus_1"))]


class ColumnNaming(ABC):
    """Tells what a column's name stands for.

    Attributes:
        attributes: What a result must record of the table's model, so that it can be labelled.
    """

    # Columns with these names are taken for results, and so are no inputs unless they are named.
    result_names: ClassVar[frozenset[str]]

    def __init__(self, attributes: Mapping[Hashable, Any]) -> None:
        self.attributes = attributes

    @abstractmethod
    def resolve(self, spelling: str) -> str:
        """The name of the column that is meant by a spelling which the table lacks."""

    @abstractmethod
    def uncertain_results(self, results: Iterable[str]) -> list[str]:
        """The columns that were taken for results by their names, but may well be inputs."""


class BuiltInNaming(ColumnNaming):
    """The names of the built-in model, whose inputs also answer to their symbols."""

    result_names = _RESULT_NAMES

    def resolve(self, spelling: str) -> str:
        return find_name(spelling) or spelling

    def uncertain_results(self, results: Iterable[str]) -> list[str]:
        return []


class ForeignNaming(ColumnNaming):
    """The names of a user's function or of another simulator, whose meaning can only be guessed."""

    result_names = _RESULT_NAMES - {"policy"}  # in other simulators, a policy is an input

    def resolve(self, spelling: str) -> str:
        return spelling

    def uncertain_results(self, results: Iterable[str]) -> list[str]:
        return list(results)


def choose_naming(attributes: Mapping[Hashable, Any], columns: Container[str]) -> ColumnNaming:
    """Choose by the table's record of its model. Without one, the columns must tell."""
    if not attributes and not any(name in columns for name in _POLICY_OUTPUTS):
        # It is recorded as a function without a name, so that a column "demand" gets no unit.
        return ForeignNaming({"function": ""})
    if isinstance(model_record(attributes), ScenarioRecord):
        return BuiltInNaming(attributes)
    return ForeignNaming(attributes)
