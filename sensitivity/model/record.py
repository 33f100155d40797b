"""What a result remembers of the model that gave it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from numpy.typing import NDArray

from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.labels import Labels


class ModelRecord(ABC):
    """Reads back what `Model.attributes` wrote. Each kind of model has a subclass.

    A result may come from a file, long after its model is gone. Figures, stores and reports
    therefore ask its record, and never the model.
    """

    # Whether a study's currency and time unit replace the default ones in the model's units.
    takes_study_units: ClassVar[bool]

    def __init__(self, attributes: Mapping[Any, Any]) -> None:
        self.attributes = attributes

    @property
    @abstractmethod
    def labels(self) -> Labels:
        """The labels of the model's inputs and outputs."""

    @property
    @abstractmethod
    def description(self) -> str:
        """Completes the sentence "The model is …"."""

    @abstractmethod
    def stored_base(self) -> Any:
        """The base case as it was written. Raises KeyError if the result has none."""

    @abstractmethod
    def base_values(self) -> dict[str, Any]:
        """The base case's value on each possible axis, as far as the result has kept it."""

    def fingerprint(self) -> Fingerprint | None:
        """The fingerprint that a store has kept. The package's own formulas need none."""
        return None

    def check_names(self, inputs: Iterable[str], outputs: Iterable[str]) -> None:  # noqa: B027
        """Refuse names that the model is known not to have."""

    def can_recompute(self, output: str) -> bool:
        """Whether the record alone is enough to sweep an output again."""
        return False

    def is_infeasible(self, output: str, status: NDArray[Any]) -> NDArray[Any]:
        """Where a sweep's `status` leaves an output without a value."""
        return status > 0
