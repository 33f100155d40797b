"""What an analysis looks at: one output of a scenario, or of any function of named arrays."""

import inspect
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from sensitivity import __version__
from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.errors import InfeasibleError, InputError, as_names, check_choice
from sensitivity.formatting import listed
from sensitivity.model.outputs import OUTPUTS
from sensitivity.model.parameters import (
    DEFECT_FIELDS,
    DEFECT_PREFIX,
    FINITE,
    INPUTS,
    SMALLEST,
    WORST_RATE,
    Floats,
    Range,
    as_floats,
    as_number,
    canonical_keys,
)
from sensitivity.model.scenario import Scenario, check_scenario, take_defect_fields
from sensitivity.model.solve import TIE, solve
from sensitivity.model.truncated import Truncated

Base: TypeAlias = Scenario | Callable[..., Any]
Values: TypeAlias = Mapping[str, Any]
Span: TypeAlias = tuple[float, float]

ORDERED_FIELDS = ("defect_low", "defect_mode", "defect_high")


class Subject(ABC):
    """Named arrays in, named arrays out. An output is NaN where it has no answer."""

    output: str
    point: dict[str, float]  # today's value of each input that has one

    @abstractmethod
    def named(self, given: Values) -> dict[str, Any]:
        """The same mapping under the inputs' own names."""

    @abstractmethod
    def evaluate(self, values: Values, outputs: Iterable[str]) -> dict[str, Floats]:
        """The outputs, with some inputs replaced by arrays that broadcast together."""

    def __call__(self, values: Values) -> Floats:
        return self.evaluate(values, [self.output])[self.output]

    def with_noise(self, values: Values) -> tuple[Floats, Floats]:
        """The output, and the size below which a difference in it may be rounding error."""
        result = self(values)
        return result, TIE * abs(result)

    def name(self, spelling: str) -> str:
        """An input's own name."""
        if not isinstance(spelling, str):
            raise InputError(f"{spelling!r:.60} is not the name of an input, such as 'demand'.")
        return next(iter(self.named({spelling: None})))

    def chosen(self, parameters: str | Iterable[str] | None) -> dict[str, float]:
        """Today's values of some inputs; by default, of all."""
        names = list(
            self.point if parameters is None else map(self.name, as_names("parameters", parameters))
        )
        if not names:
            raise InputError("There is no input to vary. Name at least one that has a base value.")
        if unset := [name for name in names if name not in self.point]:
            raise InputError(f"{listed(unset)} has no base value to vary from. Give the base one.")
        return {name: self.point[name] for name in names}

    def valid(self, name: str) -> Range:
        """The values that an input can ever take."""
        return FINITE

    def limits(self, name: str) -> Span:
        """How far an input can move while the others stay where they are."""
        return self.valid(name).low, self.valid(name).high

    def check_box(self, spans: Mapping[str, Span]) -> None:  # noqa: B027
        """Refuse spans that break a rule between inputs anywhere within them."""

    def is_costly(self, name: str) -> bool:
        """Whether time is saved by broadcasting an input rather than repeating its values."""
        return False

    def reason(self, values: Mapping[str, float]) -> str:
        """Why the output has no answer at one point."""
        return "The function's result is not a finite number."

    def base_value(self) -> float:
        """The output today, which must exist."""
        if math.isnan(value := float(self({}))):
            raise InfeasibleError(f"{self.output} has no value at the base. {self.reason({})}")
        return value

    def attributes(self) -> dict[str, Any]:
        """What a result needs in order to be understood alone."""
        return {"output": self.output, "package_version": __version__}


def subject_of(base: Base, output: str | None, workers: int | None = None) -> Subject:
    """The subject of an analysis. By default a scenario's saving, or a function's "result"."""
    if callable(base):
        return FunctionSubject(base, "result" if output is None else output)
    return ScenarioSubject(check_scenario(base), "saving" if output is None else output, workers)


def output_names(base: Base, given: str | Iterable[str] | None) -> list[str]:
    """One or several outputs, each once."""
    if given is None or isinstance(given, str):
        return [subject_of(base, given).output]
    if not (names := as_names("output", given)):
        raise InputError("There is no output to analyse. Name at least one, such as 'saving'.")
    return [subject_of(base, name).output for name in names]


class ScenarioSubject(Subject):
    """An output of the cost model."""

    def __init__(self, scenario: Scenario, output: str, workers: int | None = None) -> None:
        self.scenario, self.workers = scenario, workers
        self.output = check_choice("output", output, OUTPUTS)
        self.point = scenario.inputs()

    def chosen(self, parameters: str | Iterable[str] | None) -> dict[str, float]:
        if parameters is None and not self.scenario.rework_rate:  # then defects cannot rise from 0
            parameters = [name for name in self.point if name not in DEFECT_FIELDS]
        return super().chosen(parameters)

    def named(self, given: Values) -> dict[str, Any]:
        values = canonical_keys(given)
        own = listed((name for name in self.point if name in DEFECT_FIELDS), "or")
        if "defect" in values:
            raise InputError(f"defect is not a number. Vary one of its fields: {own}.")
        for name in values:
            if name in DEFECT_FIELDS and name not in self.point:
                kind = self.scenario.defect.kind
                raise InputError(f"{name} does not apply to a {kind} defect rate. Use {own}.")
        return values

    def evaluate(self, values: Values, outputs: Iterable[str]) -> dict[str, Floats]:
        results = evaluate_arrays(self.scenario, values, outputs, workers=self.workers)
        return {name: np.asarray(array, np.float64) for name, array in results.items()}

    def with_noise(self, values: Values) -> tuple[Floats, Floats]:
        if not self.output.startswith("saving"):
            return super().with_noise(values)
        # A saving is a difference, so its rounding error is that of the costs. The unit cost is
        # left out of them, as it is of the difference.
        result = self(values)
        if self.output != "saving":
            return result, TIE * (100 + abs(result))
        cost = self.evaluate({**values, "unit_cost": 0}, ["cost_n"])["cost_n"]
        return result, TIE * (cost + abs(result))

    def valid(self, name: str) -> Range:
        return INPUTS[name].valid

    def limits(self, name: str) -> Span:
        low, high = super().limits(name)
        law = self.scenario.defect
        if name in ORDERED_FIELDS:
            if isinstance(law, Truncated):  # beyond its support, a bound no longer bounds
                low, high = np.clip(law.law.support(), low, high).tolist()
            order = [field for field in ORDERED_FIELDS if field in self.point]
            chain = [low, *(self.point[field] for field in order), high]
            return chain[order.index(name)], chain[order.index(name) + 2]
        if name == "defect_scale" and (worst := law.replace(scale=1).support[1]):
            return low, min(high, math.nextafter(WORST_RATE / worst, 0))
        other = {"setup_cost": "shipment_cost", "shipment_cost": "setup_cost"}.get(name)
        return (SMALLEST if other and not self.point[other] else low), high

    def check_box(self, spans: Mapping[str, Span]) -> None:
        fields = take_defect_fields(dict(spans))
        corners = np.ix_(*(np.array(span) for span in fields.values()))
        self.scenario.defect.check_as_defect(**dict(zip(fields, corners, strict=True)))

    def is_costly(self, name: str) -> bool:
        return name.startswith(DEFECT_PREFIX)

    def reason(self, values: Mapping[str, float]) -> str:
        return solve(self.scenario.replace(**values)).reason

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"scenario": json.dumps(self.scenario.to_dict())}


class FunctionSubject(Subject):
    """A function that takes arrays as keywords. Its defaults are the base point.

    It returns one array, or a mapping from output names to arrays.
    """

    def __init__(self, function: Callable[..., Any], output: str) -> None:
        self.function = function
        self.output = output
        arguments = inspect.signature(function).parameters.values()
        self._takes_any = any(each.kind is each.VAR_KEYWORD for each in arguments)
        self._defaults = {
            each.name: each.default
            for each in arguments
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        }
        self.point = {
            name: as_number(name, default)
            for name, default in self._defaults.items()
            if isinstance(default, int | float | np.number) and not isinstance(default, bool)
        }

    def named(self, given: Values) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            raise InputError(f"Expected a mapping from input names, not a {type(given).__name__}.")
        for name in () if self._takes_any else given:
            check_choice("argument of the function", name, self._defaults)
        return dict(given)

    def evaluate(self, values: Values, outputs: Iterable[str]) -> dict[str, Floats]:
        required = [
            name for name, each in self._defaults.items() if each is inspect.Parameter.empty
        ]
        if missing := [name for name in required if name not in values]:
            raise InputError(f"The function has no value for {listed(missing)}. Give it a default.")
        arrays = np.broadcast_arrays(*(np.asarray(each, np.float64) for each in values.values()))
        shape = arrays[0].shape if arrays else ()
        columns = dict(zip(values, arrays, strict=True))
        returned, results = self._call(columns, slice(None)), {}
        for name in outputs:
            value = returned[check_choice("output", name, returned)]
            results[name] = _as_result(value, shape)
            if np.ndim(value) == 0 and math.prod(shape) > 1:
                # One value for many points is a constant, or a reduction that lacks its axis.
                alone = [self._call(columns, end)[name] for end in (slice(1), slice(-1, None))]
                if not all(np.allclose(each, value, 1e-12, 0, equal_nan=True) for each in alone):
                    raise InputError(
                        f"The function returned one value for {math.prod(shape):,} points. It must "
                        "return one for each: give a reduction such as np.max its axis=0."
                    )
        return results

    def _call(self, columns: Mapping[str, Floats], part: slice) -> Mapping[str, Any]:
        returned = self.function(**{name: each.flatten()[part] for name, each in columns.items()})
        return returned if isinstance(returned, Mapping) else {self.output: returned}

    def attributes(self) -> dict[str, Any]:
        name = getattr(self.function, "__name__", "function")
        return super().attributes() | {"function": name}


def _as_result(returned: object, shape: tuple[int, ...]) -> Floats:
    result = as_floats("The function's result", np.multiply(returned, 1))  # type: ignore[call-overload]
    if result.ndim and result.size != math.prod(shape):
        raise InputError(
            f"The function returned {result.size:,} values for {math.prod(shape):,} points. "
            "It must return one for each."
        )
    result = result.reshape(shape) if result.ndim else np.full(shape, result)
    return np.where(np.isfinite(result), result, np.nan)
