"""The labels and units of a model's inputs and outputs, which travel with its results."""

import functools
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ParamSpec, Self, TypeVar

from sensitivity.errors import InputError
from sensitivity.model.epq.outputs import STATUS_MEANINGS, quantity
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.units import Quantity

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_ATTRIBUTE = "sensitivity_labels"


@dataclass(frozen=True)
class Glossary:
    """A label and a unit by name. `own` is None for the built-in model."""

    own: Mapping[str, tuple[str, str]] | None = field(default_factory=dict)

    @classmethod
    def of(cls, attributes: Mapping[Any, Any]) -> Self:
        """That of the model which gave a result."""
        return cls(json.loads(attributes.get("labels", "{}")) if "function" in attributes else None)

    def quantity(self, name: object) -> Quantity:
        """An input that the built-in model has too gets its label, but never its unit."""
        if self.own is None:
            return quantity(str(name))
        label, unit = self.own.get(
            str(name), (getattr(PARAMETERS.get(str(name)), "label", str(name)), "")
        )
        return Quantity(str(name), label, unit.replace("{", "{{").replace("}", "}}"))

    def words(self, name: object) -> str:
        """The label, for the middle of a sentence. A symbol or an acronym keeps its case."""
        label = self.quantity(name).label
        first = label.partition(" ")[0]
        is_word = label != name and first[1:].islower() and first[:2].isalpha()
        return label[0].lower() + label[1:] if is_word else label

    @property
    def status_meanings(self) -> Mapping[int, str]:
        return STATUS_MEANINGS if self.own is None else {0: "feasible", 1: "not_finite"}

    def metadata(self, name: str) -> dict[str, Any]:
        """The CF attributes of a sweep's variable."""
        if name != "status":
            return self.quantity(name).attributes()
        return {
            "long_name": quantity(name).label,
            "flag_values": list(self.status_meanings),
            "flag_meanings": " ".join(self.status_meanings.values()),
        }

    def attributes(self) -> dict[str, str]:
        return {"labels": json.dumps(self.own)} if self.own else {}


BUILT_IN = Glossary(None)


def labelled(
    **labels: str | tuple[str, str],
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """A decorator that gives your model's inputs and outputs a label, or a (label, unit) pair.

    Results, figures and reports then show them. The function computes what it did before.

        @sa.labelled(demand=("Demand", "items a year"), cost="Cost")
        def classic(demand=1300.0): ...
    """
    pairs = {name: _pair(name, given) for name, given in labels.items()}

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @functools.wraps(function)
        def model(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            return function(*args, **kwargs)

        setattr(model, _ATTRIBUTE, {**(labels_of(function).own or {}), **pairs})
        return model

    return decorate


def labels_of(function: object) -> Glossary:
    while isinstance(function, functools.partial):
        function = function.func
    return Glossary(getattr(function, _ATTRIBUTE, {}))


def _pair(name: str, given: object) -> tuple[str, str]:
    match (given, "") if isinstance(given, str) else given:
        case [str(label), str(unit)] if label.strip():
            return label.strip(), unit.strip()
    raise InputError(
        f"The label of {name} is {given!r:.60}, but must be text, or a label and a unit such as "
        "('Demand', 'items a year')."
    )
