"""What an analysis looks at: some outputs of a model, with some inputs tied to others."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sensitivity.engine.arrays import evaluate_in_place
from sensitivity.errors import InfeasibleError, InputError, as_names
from sensitivity.formatting import listed
from sensitivity.model.interface import Span, Values
from sensitivity.model.quantities import Quantity
from sensitivity.model.user.return_values import only_output
from sensitivity.model.user.ties import Ties, is_tie
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import Floats, ValidRange

OF_A_SWITCH = ValidRange(0, 2**53, "False or True, like its default", whole=True)


class Response:
    """Named arrays in, named arrays out. An output is NaN where it has no answer.

    Args:
        output: One, several, or None for the model's main one.
        tied: Ties alone.
        among: What an analysis was given to vary. If it is a mapping, its ties count too.
        workers: Threads. By default all cores, or one for a user's function.
    """

    def __init__(
        self,
        base: Base,
        output: str | Iterable[str] | None,
        *,
        tied: Values | None = None,
        among: object = None,
        workers: int | None = None,
    ) -> None:
        self.model = model = as_model(base)
        self.workers = workers or (None if model.is_thread_safe else 1)
        self._outputs = model.checked_outputs(model.main_output if output is None else output)
        ties = model.with_input_names({} if tied is None else tied)
        if loose := [name for name, given in ties.items() if not is_tie(given)]:
            raise InputError(
                f"tied gives {loose[0]} as {ties[loose[0]]!r:.60}, but needs a function of other "
                "inputs, such as lambda holding_cost: 2 * holding_cost."
            )
        varied = model.with_input_names(among) if isinstance(among, Mapping) else {}
        ties |= {name: given for name, given in varied.items() if is_tie(given)}
        self.ties = Ties(model, ties)
        # A switch that varies is always passed, so that the function gets it in one form.
        self._switches = {
            name: value
            for name, value in model.base_categories.items()
            if name in varied and name not in ties and isinstance(value, bool)
        }
        self.base_values = {
            n: value for n, value in model.base_values.items() if n not in self.ties.names
        }

    @property
    def outputs(self) -> tuple[str, ...]:
        """A function must have been called before its outputs are known."""
        return self._outputs or tuple(self.evaluate({}))

    @property
    def output(self) -> str:
        return self.outputs[0]

    def evaluate(self, values: Values, outputs: Iterable[str] | None = None) -> dict[str, Floats]:
        """Some or all of the outputs, with inputs replaced by arrays that broadcast together."""
        if outputs is None and self._outputs is None:
            found = self.all_outputs(values)
            self._outputs = (only_output(tuple(found)),)
            return {self.output: found[self.output]}
        wanted = tuple(self.outputs if outputs is None else outputs)
        return self._evaluated(self.with_tied(values), wanted)

    def all_outputs(self, values: Values) -> dict[str, Floats]:
        """Those that the model gives unless asked for others."""
        return self._evaluated(self.with_tied(values), None)

    def __call__(self, values: Values) -> Floats:
        """The first output."""
        return self.evaluate(values, self._outputs and [self.output])[self.output]

    def with_tied(self, values: Values) -> dict[str, Any]:
        return {**values, **self.ties.values(values)}

    def with_noises(self, values: Values) -> list[tuple[Floats, Floats]]:
        """Each output, and the size below which a difference in it may be rounding error."""

        def other(changes: Values, name: str) -> Floats:
            return self._evaluated({**self.with_tied(values), **changes}, (name,))[name]

        results = self.evaluate(values).items()
        return [(result, self.model.noise(name, result, other)) for name, result in results]

    def with_noise(self, values: Values) -> tuple[Floats, Floats]:
        """The same for the first output."""
        return self.with_noises(values)[0]

    def input_name(self, spelling: object) -> str:
        """The own name of an input that is free to move."""
        if not isinstance(spelling, str):
            raise InputError(f"{spelling!r:.60} is not the name of an input, such as 'demand'.")
        self.model.check_applies(name := self.model.input_name(spelling))
        if name in self.ties.names:
            raise InputError(
                f"{name} is tied to other inputs, so it cannot move alone. Vary those."
            )
        return name

    def with_input_names(self, given: Values) -> dict[str, Any]:
        """The same mapping under the inputs' own names, without its ties."""
        return {
            self.input_name(n): each
            for n, each in self.model.with_input_names(given).items()
            if not is_tie(each)
        }

    def chosen(self, parameters: str | Iterable[str] | None) -> dict[str, float]:
        """Today's values of some inputs; by default, of all."""
        if isinstance(parameters, Mapping) and parameters:
            parameters = list(self.with_input_names(parameters)) or None
        if parameters is None:
            names = [name for name in self.model.default_inputs() if name in self.base_values]
        else:
            names = list(map(self.input_name, as_names("parameters", parameters)))
        if not names:
            raise InputError("There is no input to vary. Name at least one that has a base value.")
        for name in names:
            self.check_is_number(name)
        if unset := [name for name in names if name not in self.base_values]:
            raise InputError(f"{listed(unset)} has no base value to vary from. Give the base one.")
        return {name: self.base_values[name] for name in names}

    def check_is_number(self, name: str) -> None:
        """For the methods that move an input in small steps or in percent."""
        if name in self.model.base_categories:
            raise InputError(
                f"{name} is a switch or a label, so it has no values in between. Compare its "
                f"settings with sa.tornado or sa.sweep, or fix it with functools.partial."
            )

    def quantity(self, name: str) -> Quantity:
        return self.model.labels.quantity(name)

    def valid_range(self, name: str) -> ValidRange:
        if isinstance(self.model.base_categories.get(name), bool):
            return OF_A_SWITCH
        return self.model.valid_range(name)

    def bounds(self, name: str) -> Span:
        """How far an input can move while the untied others stay where they are."""
        moving = [tied for tied in self.ties.names if name in self.ties.roots([tied])]
        return self.model.bounds(name, moving)

    def check_box(self, spans: Mapping[str, Span]) -> None:
        """Refuse spans that break a rule between inputs at any of their corners."""
        bound = self.ties.roots(
            filter(self.model.is_worth_broadcasting, (*spans, *self.ties.names))
        )
        names = [name for name in spans if name in bound]
        corners = np.ix_(*(np.array(spans[name]) for name in names))
        if names:
            middles = {name: sum(span) / 2 for name, span in spans.items()}
            self.model.check_together(
                self.with_tied(middles | dict(zip(names, corners, strict=True)))
            )

    def infeasibility_reason(self, values: Values) -> str:
        """Why the output has no answer at one point."""
        point = {name: np.asarray(each).item() for name, each in self.with_tied(values).items()}
        return self.model.infeasibility_reason(point)

    def base_value(self) -> float:
        """The output today, which must exist."""
        if math.isnan(value := float(self({}))):
            raise InfeasibleError(
                f"{self.output} has no value at the base. {self.infeasibility_reason({})}"
            )
        return value

    def attributes(self) -> dict[str, Any]:
        """What a result needs in order to be understood alone."""
        return {"output": self.output} | self.model.attributes() | self.ties.attributes()

    def _evaluated(self, inputs: Values, outputs: tuple[str, ...] | None) -> dict[str, Floats]:
        points = self.model.bind({**self._switches, **inputs}, outputs)
        return evaluate_in_place(points, points.outputs, self.workers, np.float64)


def one_output(method: str, output: object) -> str | None:
    """For the methods that cannot follow several."""
    if not isinstance(output, str | None):
        raise InputError(f"output is {output!r:.60}, but sa.{method} follows one. Give its name.")
    return output
