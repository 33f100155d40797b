"""Inputs that follow from others, such as h₁ = 2h."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

from sensitivity.errors import InputError, check_choice
from sensitivity.formatting import format_list, format_number
from sensitivity.model.distributions.truncated import is_scipy_distribution
from sensitivity.model.interface import Model, Values
from sensitivity.model.user.function_model import FunctionModel
from sensitivity.model.user.introspection import function_name, function_parameters
from sensitivity.values import FINITE, Floats, as_floats, as_number


def is_tie(given: object) -> bool:
    """Whether this is a function of other inputs, or a mapping with `of` and `times`."""
    if isinstance(given, Mapping):
        return "of" in given
    return callable(given) and not is_scipy_distribution(given)


@dataclass(frozen=True)
class _Tie:
    """How one input follows from others: by a function, or as a multiple of the source "of"."""

    sources: Mapping[str, str]  # the model's input for each argument of the rule
    rule: FunctionModel | float

    @classmethod
    def read(cls, model: Model, name: str, given: Any) -> Self:
        if isinstance(given, Mapping):
            for key in given:
                check_choice("key of a tie", key, ("of", "times"))
            description = f"times of {name}"
            factor = as_number(description, given.get("times", 1))
            factor = float(FINITE.check(description, factor))
            return cls({"of": model.input_name(given["of"])}, factor)

        required = [
            parameter
            for parameter in function_parameters(given)
            if parameter.default is parameter.empty
        ]
        is_variadic = any(
            parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            for parameter in required
        )
        if not required or is_variadic:
            raise InputError(
                f"{name} is tied by {function_name(given)}, which names no input. Give it "
                "arguments without defaults, as in lambda holding_cost: 2 * holding_cost."
            )
        rule = FunctionModel(given, f"The tie of {name}")
        sources = {parameter.name: model.input_name(parameter.name) for parameter in required}
        return cls(sources, rule)

    def compute(self, known: Values) -> Floats:
        arguments = {argument: known[source] for argument, source in self.sources.items()}
        if isinstance(self.rule, float):
            return self.rule * as_floats(self.sources["of"], arguments["of"])
        points = self.rule.bind(arguments, ["tied"])
        return points.evaluate(["tied"])["tied"]

    def describe(self, label_of: Callable[[str], str]) -> str:
        """The tie in words, to follow the tied input's label."""
        if isinstance(self.rule, float):
            return f"is {format_number(self.rule, 6)} times {label_of(self.sources['of'])}"
        return f"follows from {format_list(map(label_of, self.sources.values()))}"

    def as_json(self) -> dict[str, Any]:
        """The tie as plain data. Of a function, only the inputs can be recorded."""
        if isinstance(self.rule, float):
            return {"of": self.sources["of"], "times": self.rule}
        return {"function of": list(self.sources.values())}


class Ties:
    """The ties in a mapping from input names, in an order in which they can be computed.

    `untied` holds the entries of the mapping that are no ties.
    """

    def __init__(self, model: Model, by_input: Values) -> None:
        self._model = model
        self.untied = {name: given for name, given in by_input.items() if not is_tie(given)}
        ties = {
            name: _Tie.read(model, name, given)
            for name, given in by_input.items()
            if name not in self.untied
        }
        try:
            order = TopologicalSorter({name: tie.sources.values() for name, tie in ties.items()})
            self._ties = {name: ties[name] for name in order.static_order() if name in ties}
        except CycleError as error:
            raise InputError(
                f"The ties go round in a circle: {' → '.join(error.args[1])}. Remove one."
            ) from None
        for name, tie in self._ties.items():
            for involved in (name, *tie.sources.values()):
                model.valid_range(involved)  # refuses an input that is no number

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._ties)

    def roots(self, names: Iterable[str]) -> set[str]:
        """The untied inputs on which some inputs depend. An untied input is its own root."""
        roots: set[str] = set()
        for name in names:
            if name in self._ties:
                roots |= self.roots(self._ties[name].sources.values())
            else:
                roots.add(name)
        return roots

    def tied_values(self, given: Values) -> dict[str, Floats]:
        """Compute the tied inputs. Inputs that are not `given` stay at their base values."""
        if not self._ties:
            return {}
        known = {**self._model.base_values, **self._model.base_categories, **given}
        for name, tie in self._ties.items():
            sources = format_list(tie.sources.values())
            if unset := [source for source in tie.sources.values() if source not in known]:
                raise InputError(f"{name} is tied to {unset[0]}, which has no value. Give it one.")
            valid_range = self._model.valid_range(name)
            known[name] = valid_range.check(f"{name}, tied to {sources},", tie.compute(known))
        return {name: known[name] for name in self._ties}

    def sentence(self, label_of: Callable[[str], str]) -> str:
        """A sentence that states the ties, or "" if there are none."""
        clauses = [f"{label_of(name)} {tie.describe(label_of)}" for name, tie in self._ties.items()]
        return f"Here, {format_list(clauses)}." if clauses else ""

    def attributes(self) -> dict[str, str]:
        """The attributes in which a result keeps the ties."""
        if not self._ties:
            return {}
        return {"ties": json.dumps({name: tie.as_json() for name, tie in self._ties.items()})}
