"""Inputs that follow from others, such as h₁ = 2h."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

from sensitivity.errors import InputError, check_choice
from sensitivity.formatting import format_number, listed
from sensitivity.model.distributions.truncated import is_scipy_distribution
from sensitivity.model.interface import Model, Values
from sensitivity.model.user.calling.caller import function_name
from sensitivity.model.user.function_model import FunctionModel, signature_of
from sensitivity.values import FINITE, Floats, as_floats, as_number


def is_tie(given: object) -> bool:
    """Whether this is a function of other inputs, or a mapping with `of` and `times`."""
    if isinstance(given, Mapping):
        return "of" in given
    return callable(given) and not is_scipy_distribution(given)


@dataclass(frozen=True)
class _Tie:
    sources: Mapping[str, str]  # an input for each argument
    rule: FunctionModel | float  # or a factor

    @classmethod
    def read(cls, model: Model, name: str, given: Any) -> Self:
        if isinstance(given, Mapping):
            for key in given:
                check_choice("key of a tie", key, ("of", "times"))
            what = f"times of {name}"
            times = float(FINITE.check(what, as_number(what, given.get("times", 1))))
            return cls({"of": model.input_name(given["of"])}, times)
        arguments = [each for each in signature_of(given) if each.default is each.empty]
        if not arguments or any("VAR" in each.kind.name for each in arguments):
            raise InputError(
                f"{name} is tied by {function_name(given)}, which names no input. Give it "
                "arguments without defaults, as in lambda holding_cost: 2 * holding_cost."
            )
        rule = FunctionModel(given, f"The tie of {name}")
        return cls({each.name: model.input_name(each.name) for each in arguments}, rule)

    def __call__(self, known: Values) -> Floats:
        given = {argument: known[source] for argument, source in self.sources.items()}
        if isinstance(self.rule, float):
            return self.rule * as_floats(self.sources["of"], given["of"])
        points = self.rule.bind(given, ["tied"])
        return points.evaluate(["tied"])["tied"]


class Ties:
    """The ties among a mapping by input. `others` holds the rest of it."""

    def __init__(self, model: Model, named: Values) -> None:
        self._model = model
        self.others = {name: given for name, given in named.items() if not is_tie(given)}
        ties = {n: _Tie.read(model, n, each) for n, each in named.items() if n not in self.others}
        try:
            order = TopologicalSorter({name: tie.sources.values() for name, tie in ties.items()})
            self._ties = {name: ties[name] for name in order.static_order() if name in ties}
        except CycleError as error:
            raise InputError(
                f"The ties go round in a circle: {' → '.join(error.args[1])}. Remove one."
            ) from None
        for name, tie in self._ties.items():
            for each in (name, *tie.sources.values()):
                model.valid_range(each)  # refuses what is no number

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._ties)

    def roots(self, names: Iterable[str]) -> set[str]:
        """The untied inputs that these are, or follow from."""
        found: set[str] = set()
        for name in names:
            found |= self.roots(self._ties[name].sources.values()) if name in self._ties else {name}
        return found

    def values(self, given: Values) -> dict[str, Floats]:
        """The tied inputs, where some others take these arrays and the rest stay at the base."""
        known = (
            {**self._model.base_values, **self._model.base_categories, **given}
            if self._ties
            else {}
        )
        for name, tie in self._ties.items():
            sources = listed(tie.sources.values())
            if unset := [each for each in tie.sources.values() if each not in known]:
                raise InputError(f"{name} is tied to {unset[0]}, which has no value. Give it one.")
            known[name] = self._model.valid_range(name).check(
                f"{name}, tied to {sources},", tie(known)
            )
        return {name: known[name] for name in self._ties}

    def sentence(self, words: Callable[[str], str]) -> str:
        """The ties in words, if there are any."""
        parts = [
            f"{words(name)} is {format_number(tie.rule, 6)} times {words(tie.sources['of'])}"
            if isinstance(tie.rule, float)
            else f"{words(name)} follows from {listed(map(words, tie.sources.values()))}"
            for name, tie in self._ties.items()
        ]
        return f"Here, {listed(parts)}." if parts else ""

    def attributes(self) -> dict[str, str]:
        """A result's record of them. Of a function, only its inputs can be told."""
        described = {
            name: {"of": tie.sources["of"], "times": tie.rule}
            if isinstance(tie.rule, float)
            else {"function of": list(tie.sources.values())}
            for name, tie in self._ties.items()
        }
        return {"ties": json.dumps(described)} if described else {}
