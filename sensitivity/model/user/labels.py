"""The labels and units that a user gives to a function's inputs and outputs."""

import functools
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, ParamSpec, TypeVar

from sensitivity.errors import InputError
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.labels import Labels
from sensitivity.model.quantities import Quantity

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_LABELS_ATTRIBUTE = "sensitivity_labels"


@dataclass(frozen=True)
class FunctionLabels(Labels):
    """The labels of a user's function. `given` holds each name's label and unit from `labelled`."""

    given: Mapping[str, tuple[str, str]]

    status_meanings: ClassVar = {0: "feasible", 1: "not_finite"}
    zero_line = "Zero"

    def quantity(self, name: object) -> Quantity:
        """A name's label and unit. A built-in input's name lends its label, but never its unit."""
        name = str(name)
        if name in self.given:
            label, unit = self.given[name]
            unit_template = unit.replace("{", "{{").replace("}", "}}")
            return Quantity(name, label, unit_template)
        if name in PARAMETERS:
            return Quantity(name, PARAMETERS[name].label, "")
        return Quantity(name, name, "")

    def attributes(self) -> dict[str, str]:
        """The attributes in which a result keeps these labels."""
        return {"labels": json.dumps(self.given)} if self.given else {}


def labelled(
    **labels: str | tuple[str, str],
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """A decorator that gives your model's inputs and outputs a label, or a (label, unit) pair.

    Results, figures and reports then show them. The function computes what it did before.

        @sa.labelled(demand=("Demand", "items a year"), cost="Cost")
        def classic(demand=1300.0): ...
    """
    pairs = {name: _label_and_unit(name, given) for name, given in labels.items()}

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @functools.wraps(function)
        def labelled_function(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            return function(*args, **kwargs)

        setattr(labelled_function, _LABELS_ATTRIBUTE, {**function_labels(function).given, **pairs})
        return labelled_function

    return decorate


def function_labels(function: object) -> FunctionLabels:
    """The labels that `labelled` has attached to a function, also within partials."""
    while isinstance(function, functools.partial):
        function = function.func
    return FunctionLabels(getattr(function, _LABELS_ATTRIBUTE, {}))


def _label_and_unit(name: str, given: object) -> tuple[str, str]:
    pair = (given, "") if isinstance(given, str) else given
    match pair:
        case [str(label), str(unit)] if label.strip():
            return label.strip(), unit.strip()
    raise InputError(
        f"The label of {name} is {given!r:.60}, but must be text, or a label and a unit such as "
        "('Demand', 'items a year')."
    )
