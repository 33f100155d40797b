"""One way to call a user's function on many points."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import CodeType
from typing import Any, Literal, TypeAlias

import numpy as np

from sensitivity.errors import InputError, mark_raised_by_function, warn, was_raised_by_function
from sensitivity.model.agreement import agree
from sensitivity.model.categories import (
    SWITCH,
    Categories,
    decode_categories,
    rows_of_each_combination,
)
from sensitivity.model.user.calling.casts import InvalidCastError, logging_casts, with_casts_followed
from sensitivity.model.user.return_values import (
    UNNAMED,
    as_result,
    gathered,
    named_outputs,
    one_for_each,
)
from sensitivity.values import Floats

Columns: TypeAlias = Mapping[str, Floats]  # a value for each point
Takes = Literal["arrays", "numbers", "arrays of one"]  # the quickest first
CategoriesAs = Literal["Python values", "NumPy values", "arrays"]  # the likeliest first

SLOW = "is called for one point at a time, which is slow"
MIXES_POINTS = (
    f"{SLOW}, because its result at a point changes with the other points of a call. Replace "
    "np.any, np.max and their like by np.where or np.maximum."
)
_CASTS_NAN = (
    "turns NaN or infinity into an integer, so those points count as having no value in any "
    "output, and are slow to find. Round with np.ceil, np.floor or np.rint, and keep the floats."
)
_SAME = 1e-6  # A solver may stop elsewhere among other points than alone.


def function_name(function: object) -> str:
    inner = getattr(function, "func", function)  # of a partial
    return str(getattr(inner, "__name__", type(inner).__name__))


def code_of(function: Any) -> CodeType | None:
    """Within any partial and any decorators."""
    return getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)


def differing(answers: Columns, by_point: Sequence[Columns]) -> list[str]:
    """The outputs for which some point by itself has another answer."""

    def alone(name: str) -> Floats:
        pairs = zip(by_point, answers[name], strict=True)
        return np.array([own[name][0] if own else answer for own, answer in pairs])

    return [
        name for name in answers if not agree({name: answers[name]}, {name: alone(name)}, _SAME)
    ]


def each_point(columns: Columns, count: int) -> Iterator[Columns]:
    return (_part(columns, slice(at, at + 1)) for at in range(count))


@dataclass(frozen=True)
class Leniency:
    """Errors that only mean "no value", at points that we chose and the user did not."""

    errors: tuple[type[Exception], ...] = ()
    is_quiet: bool = True
    told: set[type[Exception]] = field(default_factory=set)


def _say_nothing(caveat: str) -> None:
    pass


def _fail(caveat: str) -> None:
    raise ArithmeticError(caveat)


@dataclass(frozen=True)
class Call:
    """A function, and how to call it.

    Attributes:
        outputs: Those wanted; None for all that hold numbers.
        takes: All points at once, or each alone: as Python numbers, or in arrays of one.
        also: Inputs that do not vary, but are passed like those that do.
        integers: The inputs that are passed as integers.
        categories: What the codes of each switch and label stand for.
        categories_as: Unless they come as arrays, each combination of them has its own call.
        follows_casts: Whether the function casts floats to integers.
        repeats: Whether the same inputs give the same results.
        say: Takes a caveat about the function.
    """

    function: Callable[..., Any]
    outputs: tuple[str, ...] | None
    takes: Takes = "arrays"
    also: Mapping[str, float] = field(default_factory=dict)
    integers: frozenset[str] = frozenset()
    categories: Mapping[str, Categories] = field(default_factory=dict)
    categories_as: CategoriesAs = "Python values"
    follows_casts: bool = False
    repeats: bool = True
    prefers_unnamed: bool = False  # to all outputs, where it is among them
    leniency: Leniency = field(default_factory=Leniency)
    say: Callable[[str], None] = _say_nothing

    def __call__(self, columns: Columns, count: int) -> dict[str, Floats]:
        """The outputs for each point. The function's error gains a note of the first to fail."""
        try:
            return self.attempt(columns, count)
        except Exception as error:
            culprits = self._narrowed(error, columns, count)
            if self._fails_only_on_arrays(error, *culprits):
                self.say(f"{SLOW}. With arrays, it fails at some points with “{error!s:.100}”.")
                return self.with_numbers()(columns, count)
            if not was_raised_by_function(error):
                raise
            if self.takes == "arrays" and isinstance(error, self.leniency.errors):
                return replace(self, takes="arrays of one")(columns, count)
            error.add_note(self._whereabouts(culprits[0]))
            if isinstance(error, ArithmeticError | ValueError):
                error.add_note("Where the model has no answer, let it return NaN.")
            raise

    def with_numbers(self) -> "Call":
        return replace(self, takes="numbers", also={})

    def attempt(self, columns: Columns, count: int) -> dict[str, Floats]:
        """Like a call, but without the note. An output that is one value for all stays so."""
        given = {name: np.full(count, each) for name, each in self.also.items()} | dict(columns)
        if self.takes != "arrays":
            return self._one_at_a_time(given, count)
        codes = {name: given[name] for name in self.categories}
        if not codes or self.categories_as == "arrays":
            return self._together(given, count)
        results: dict[str, Floats] = {}
        for rows in rows_of_each_combination(codes):
            for name, values in self._together(_part(given, rows), len(rows)).items():
                if name not in results:
                    results[name] = np.full(count, np.nan)
                results[name][rows] = values
        if len(results) > 1 and UNNAMED in results and np.isnan(results[UNNAMED]).all():
            del results[UNNAMED]  # a bare NaN stood for all the outputs
        return results

    def failure(self, columns: Columns, count: int) -> Exception | None:
        try:
            replace(self, say=_say_nothing).attempt(columns, count)
        except Exception as error:
            return error
        return None

    def by_point(self, columns: Columns) -> list[dict[str, Floats]]:
        """Each point's outputs, or none where it fails."""
        strict = replace(self, leniency=Leniency(), say=_fail)
        found = []
        for point in each_point(columns, len(next(iter(columns.values())))):
            try:
                found.append(strict.attempt(point, 1))
            except Exception:
                found.append({})
        return found

    def once(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """What the function returns of the wanted outputs."""
        try:
            returned = self.function(**arguments)
        except Exception as error:
            mark_raised_by_function(error)
            raise
        if returned is None and self.leniency.errors:  # a refusal like those
            returned = math.nan
        return named_outputs(returned, self.outputs, self.prefers_unnamed)

    def on_arrays(self, columns: Columns) -> dict[str, Floats]:
        """The results of one call, on arrays of any shapes.

        Raises:
            InvalidCastError: Some of them may rest on a NaN that was cast to an integer.
        """
        arguments = self.arguments(columns)
        with logging_casts() as log:
            if self.follows_casts and self.repeats:
                results = with_casts_followed(self.results, arguments)
            else:
                results = self.results(arguments)
        if log.count:
            raise InvalidCastError(results)
        return results

    def results(self, arguments: Mapping[str, Any]) -> dict[str, Floats]:
        returned = self.once(arguments) or {UNNAMED: math.nan}
        return {name: as_result(name, each) for name, each in returned.items()}

    def arguments(self, columns: Columns) -> dict[str, Any]:
        """For one call. Unless they come as arrays, its points share their switches and labels."""
        return {
            name: self.category(name, values.flat[0])
            if name in self.categories and self.categories_as != "arrays"
            else self._array(name, values)
            for name, values in columns.items()
        }

    def category(self, name: str, code: float) -> Any:
        """A switch or a label as a single value."""
        value = self.categories[name][int(code)]
        is_numpys = self.categories_as == "NumPy values" and self.categories[name] == SWITCH
        return np.bool_(value) if is_numpys else value

    def _array(self, name: str, values: Floats) -> Any:
        """Always a copy, since the function may change its arguments."""
        if name in self.categories:
            return decode_categories(values, self.categories[name])
        if name not in self.integers:
            return np.array(values, np.float64)
        if (broken := values != np.rint(values)).any():
            raise InputError(
                f"{name} is {values[broken].flat[0]:.12g}, but the function needs a whole number. "
                "Give it a range, such as range(3)."
            )
        return values.astype(np.int64)

    def _together(self, columns: Columns, count: int) -> dict[str, Floats]:
        try:
            results = self.on_arrays(columns)
        except InvalidCastError as error:
            return self._without_cast_nans(columns, count, error.results)
        return {name: one_for_each(each, count) for name, each in results.items()}

    def _without_cast_nans(self, columns: Columns, count: int, found: Columns) -> dict[str, Floats]:
        """Narrows down the points with a value at which a NaN is cast, and gives those NaN."""
        results = {name: np.full(count, np.nan) for name in found}
        has_value = np.zeros(count, bool)
        for values in found.values():
            has_value |= np.isfinite(one_for_each(values, count))
        rows = np.flatnonzero(has_value)
        if count == 1 and rows.size:
            self.say(_CASTS_NAN)
            return results
        for part in filter(len, np.array_split(rows, 2)):
            for name, values in self._together(_part(columns, part), len(part)).items():
                results[name][part] = values
        return results

    def _one_at_a_time(self, columns: Columns, count: int) -> dict[str, Floats]:
        lists = [self._single_values(name, values) for name, values in columns.items()]
        rows = []
        with logging_casts() as log:
            for point in zip(*lists, strict=True) if lists else [()] * count:
                casts_before = log.count
                row = self._leniently(dict(zip(columns, point, strict=True)))
                if log.count > casts_before and _has_a_value(row):
                    self.say(_CASTS_NAN)
                    row = dict.fromkeys(row, math.nan)
                rows.append(row)
        names = self.outputs or next(filter(None, rows), [UNNAMED])
        return {name: gathered(name, [row.get(name, math.nan) for row in rows]) for name in names}

    def _single_values(self, name: str, values: Floats) -> Any:
        if name in self.categories and self.categories_as != "arrays":
            return [self.category(name, code) for code in values.tolist()]
        array = self._array(name, values)
        return array.tolist() if self.takes == "numbers" else array[:, None]

    def _leniently(self, point: Mapping[str, Any]) -> dict[str, Any]:
        try:
            return self.once(point)
        except self.leniency.errors as error:
            if not was_raised_by_function(error):
                raise
            if not (self.leniency.is_quiet or type(error) in self.leniency.told):
                self.leniency.told.add(type(error))
                where = self._origin(_setting(n, np.ravel(each)) for n, each in point.items())
                warn(f"{error!r:.100}. {where} Such points count as having no value.")
            return {}

    def _fails_only_on_arrays(self, error: Exception, columns: Columns, count: int) -> bool:
        """As when a branch that the trial did not reach uses `math`."""
        if self.takes == "numbers" or isinstance(error, MemoryError):
            return False
        strict = replace(self, leniency=Leniency())
        if not strict.failure(columns, count):
            return False
        return not strict.with_numbers().failure(columns, count)

    def _narrowed(self, error: Exception, columns: Columns, count: int) -> tuple[Columns, int]:
        """Halve the points for as long as a half fails in the same way."""
        for half, length in _halves(count) if count > 1 else ():
            part = _part(columns, half)
            if type(self.failure(part, length)) is type(error):
                return self._narrowed(error, part, length)
        return columns, count

    def _whereabouts(self, columns: Columns) -> str:
        return self._origin(
            _setting(name, self._array(name, values) if name in self.categories else values)
            for name, values in columns.items()
        )

    def _origin(self, settings: Iterator[str]) -> str:
        return (
            f"This error is from your function {function_name(self.function)}, called with "
            f"{', '.join(settings) or 'its defaults'}."
        )


def _setting(name: str, values: Any) -> str:
    """An input's value or values, in words."""
    if values.dtype.kind not in "iuf":
        return f"{name}={' or '.join(map(repr, dict.fromkeys(values.tolist())))}"
    if len(values) == 1:
        return f"{name}={values[0]:.12g}"
    return f"{name} from {values.min():.12g} to {values.max():.12g}"


def _has_a_value(row: Mapping[str, Any]) -> bool:
    return any(np.isfinite(as_result(name, each)).any() for name, each in row.items())


def _halves(count: int) -> list[tuple[slice, int]]:
    middle = count // 2
    return [(slice(middle), middle), (slice(middle, count), count - middle)]


def _part(columns: Columns, rows: Any) -> Columns:
    return {name: values[rows] for name, values in columns.items()}
