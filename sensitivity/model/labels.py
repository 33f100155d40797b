"""How a model's inputs and outputs are named to a reader."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from sensitivity.model.quantities import Quantity

STATUS = Quantity("status", "Feasibility status", "")


class Labels(ABC):
    """The labels, units and words of one model. Each kind of model has a subclass."""

    status_meanings: ClassVar[Mapping[int, str]]  # a word for each code of `status`
    zero_line: ClassVar[str]  # what a map calls the line along which an output changes sign

    @abstractmethod
    def quantity(self, name: object) -> Quantity:
        """The label and unit of an input or an output. An unknown name is its own label."""

    def in_sentence(self, name: object) -> str:
        """The label, for the middle of a sentence. A symbol or an acronym keeps its case."""
        label = self.quantity(name).label
        first_word = label.partition(" ")[0]
        is_ordinary_word = first_word[1:].islower() and first_word[:2].isalpha()
        if label != name and is_ordinary_word:
            return label[0].lower() + label[1:]
        return label

    def metadata(self, name: str) -> dict[str, Any]:
        """The attributes of a sweep's variable, by the Climate and Forecast conventions."""
        if name != STATUS.name:
            return self.quantity(name).attributes()
        return {
            "long_name": STATUS.label,
            "flag_values": list(self.status_meanings),
            "flag_meanings": " ".join(self.status_meanings.values()),
        }

    def is_saving(self, output: str) -> bool:
        """Whether an output is a gain above zero and a loss below it."""
        return False

    def infeasible_area(self, output: str) -> str:
        """What to call the part of a map in which an output has no value."""
        return "Infeasible"
