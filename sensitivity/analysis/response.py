"""What an analysis looks at: some outputs of a model, with some inputs tied to others."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sensitivity.engine.arrays import evaluate_points
from sensitivity.engine.ties import Ties, is_tie
from sensitivity.errors import InfeasibleError, InputError, as_names
from sensitivity.formatting import format_list
from sensitivity.model.interface import Model, Span, Values
from sensitivity.model.quantities import Quantity
from sensitivity.model.user.return_values import output_to_follow
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import Floats, ValidRange

SWITCH_RANGE = ValidRange(0, 2**53, "False or True, like its default", whole=True)


class Response:
    """The outputs that an analysis follows, as a function of the inputs that it varies.

    It takes named arrays and gives named arrays. An output is NaN where it has no answer.

    Args:
        output: One output, several, or None for the model's main one.
        tied: Inputs that follow from others. It may hold nothing but ties.
        varied: The inputs that the analysis was asked to vary. If this is a mapping, any ties in it
            count too.
        workers: The number of threads. By default all cores, or one for a user's function.
    """

    def __init__(
        self,
        base: Base,
        output: str | Iterable[str] | None,
        *,
        tied: Values | None = None,
        varied: object = None,
        workers: int | None = None,
    ) -> None:
        model = as_model(base)
        self.model = model
        default_workers = None if model.is_thread_safe else 1
        self.workers = workers or default_workers
        # This stays None until a first call shows what the function's output is named.
        self._outputs = model.read_output_names(model.main_output if output is None else output)

        ties = _read_ties(model, tied)
        ranges = model.with_input_names(varied) if isinstance(varied, Mapping) else {}
        ties |= {name: given for name, given in ranges.items() if is_tie(given)}
        self.ties = Ties(model, ties)
        self.base_values = {
            name: value for name, value in model.base_values.items() if name not in ties
        }
        # A switch that varies is always passed, so that the function gets it in one form.
        self._base_switches = {
            name: value
            for name, value in model.base_categories.items()
            if name in ranges and name not in ties and isinstance(value, bool)
        }

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs that are followed. Finding them may take a call of the model."""
        return self._outputs or tuple(self.evaluate({}))

    @property
    def output(self) -> str:
        """The name of the first output."""
        return self.outputs[0]

    def evaluate(self, values: Values, outputs: Iterable[str] | None = None) -> dict[str, Floats]:
        """Compute some or all of the outputs, with inputs replaced by arrays that broadcast."""
        if outputs is None and self._outputs is None:
            results = self.evaluate_all_outputs(values)
            self._outputs = (output_to_follow(tuple(results)),)
            return {self.output: results[self.output]}
        wanted = tuple(self.outputs if outputs is None else outputs)
        return self._run_model(self.with_tied_values(values), wanted)

    def evaluate_all_outputs(self, values: Values) -> dict[str, Floats]:
        """Compute every output that the model gives by default, whether followed or not."""
        return self._run_model(self.with_tied_values(values), None)

    def __call__(self, values: Values) -> Floats:
        """Compute the first output."""
        wanted = None if self._outputs is None else [self.output]
        return self.evaluate(values, wanted)[self.output]

    def with_tied_values(self, values: Values) -> dict[str, Any]:
        """These values, together with the values of the tied inputs that follow from them."""
        return {**values, **self.ties.tied_values(values)}

    def evaluate_each_with_noise(self, values: Values) -> list[tuple[Floats, Floats]]:
        """Compute each output with its noise, below which a difference may be rounding error."""

        def evaluate_other_output(changes: Values, output: str) -> Floats:
            return self._run_model({**self.with_tied_values(values), **changes}, (output,))[output]

        return [
            (result, self.model.noise(output, result, evaluate_other_output))
            for output, result in self.evaluate(values).items()
        ]

    def evaluate_with_noise(self, values: Values) -> tuple[Floats, Floats]:
        """Compute the first output with its noise."""
        return self.evaluate_each_with_noise(values)[0]

    def base_output(self) -> float:
        """The first output in the base case. It is an error if that has no value."""
        value = float(self({}))
        if math.isnan(value):
            raise InfeasibleError(
                f"{self.output} has no value at the base. {self.infeasibility_reason({})}"
            )
        return value

    def infeasibility_reason(self, values: Values) -> str:
        """Why the output has no answer at one point."""
        point = {
            name: np.asarray(value).item() for name, value in self.with_tied_values(values).items()
        }
        return self.model.infeasibility_reason(point)

    def input_name(self, spelling: object) -> str:
        """The canonical name of an input, which must be free to move."""
        if not isinstance(spelling, str):
            raise InputError(f"{spelling!r:.60} is not the name of an input, such as 'demand'.")
        name = self.model.input_name(spelling)
        self.model.check_can_vary(name)
        if name in self.ties.names:
            raise InputError(
                f"{name} is tied to other inputs, so it cannot move alone. Vary those."
            )
        return name

    def untied_by_name(self, ranges: Values) -> dict[str, Any]:
        """The entries of `ranges` that are not ties, under the inputs' canonical names."""
        return {
            self.input_name(name): given
            for name, given in self.model.with_input_names(ranges).items()
            if not is_tie(given)
        }

    def select_inputs(self, parameters: str | Iterable[str] | None) -> dict[str, float]:
        """The base values of the named inputs, or for None those of the model's default inputs."""
        if isinstance(parameters, Mapping) and parameters:
            # A mapping that holds nothing but ties leaves the choice to the model.
            parameters = list(self.untied_by_name(parameters)) or None
        if parameters is None:
            names = [name for name in self.model.default_inputs() if name in self.base_values]
        else:
            names = [self.input_name(spelling) for spelling in as_names("parameters", parameters)]

        if not names:
            raise InputError("There is no input to vary. Name at least one that has a base value.")
        for name in names:
            self.check_is_number(name)
        if unset := [name for name in names if name not in self.base_values]:
            raise InputError(
                f"{format_list(unset)} has no base value to vary from. Give the base one."
            )
        return {name: self.base_values[name] for name in names}

    def check_is_number(self, name: str) -> None:
        """Refuse a switch or a label, which cannot move in small steps or by a percentage."""
        if name in self.model.base_categories:
            raise InputError(
                f"{name} is a switch or a label, so it has no values in between. Compare its "
                f"settings with sa.tornado or sa.sweep, or fix it with functools.partial."
            )

    def valid_range(self, name: str) -> ValidRange:
        """The values that an input can ever take."""
        if isinstance(self.model.base_categories.get(name), bool):
            return SWITCH_RANGE
        return self.model.valid_range(name)

    def bounds(self, name: str) -> Span:
        """How far an input can move, while only the inputs that are tied to it move along."""
        followers = [tied for tied in self.ties.names if name in self.ties.roots([tied])]
        return self.model.bounds(name, followers)

    def check_corners(self, spans: Mapping[str, Span]) -> None:
        """Refuse spans if any combination of their ends breaks a rule between inputs."""
        # The model's rules between inputs concern only the inputs that are worth broadcasting.
        moving = (*spans, *self.ties.names)
        constrained = self.ties.roots(filter(self.model.is_worth_broadcasting, moving))
        names = [name for name in spans if name in constrained]
        if not names:
            return
        middles = {name: sum(span) / 2 for name, span in spans.items()}
        crossed_ends = np.ix_(*(np.array(spans[name]) for name in names))
        corners = middles | dict(zip(names, crossed_ends, strict=True))
        self.model.check_combinations(self.with_tied_values(corners))

    def quantity(self, name: str) -> Quantity:
        """The label and the unit of an input or an output."""
        return self.model.labels.quantity(name)

    def attributes(self) -> dict[str, Any]:
        """What a result needs in order to be understood alone."""
        return {"output": self.output} | self.model.attributes() | self.ties.attributes()

    def _run_model(self, inputs: Values, outputs: tuple[str, ...] | None) -> dict[str, Floats]:
        points = self.model.bind({**self._base_switches, **inputs}, outputs)
        return evaluate_points(points, points.outputs, self.workers, np.float64)


def _read_ties(model: Model, tied: Values | None) -> dict[str, Any]:
    """The argument `tied` under canonical names, after checking that it holds only ties."""
    ties = model.with_input_names({} if tied is None else tied)
    for name, given in ties.items():
        if not is_tie(given):
            raise InputError(
                f"tied gives {name} as {given!r:.60}, but needs a function of other "
                "inputs, such as lambda holding_cost: 2 * holding_cost."
            )
    return ties


def check_one_output(method: str, output: object) -> str | None:
    """Refuse several outputs on behalf of a method that can follow only one."""
    if not isinstance(output, str | None):
        raise InputError(f"output is {output!r:.60}, but sa.{method} follows one. Give its name.")
    return output
