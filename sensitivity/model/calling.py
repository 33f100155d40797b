"""One way to call a user's function on many points, and to read what it returns."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from sensitivity.errors import InputError, blame_function, check_choice, is_functions_fault, warn
from sensitivity.model.parameters import Floats, as_floats

Columns: TypeAlias = Mapping[str, Floats]  # a value for each point
Takes = Literal["arrays", "numbers", "arrays of one"]  # the quickest first

UNNAMED = "result"
MIXES_POINTS = (
    "is called for one point at a time, which is slow, because its result at a point changes with "
    "the other points of a call. Replace np.any, np.max and their like by np.where or np.maximum."
)
_SAME = 1e-6  # A solver may stop elsewhere among other points than alone.
_ROUNDING = 1e-14  # of an output's greatest size


def function_name(function: object) -> str:
    inner = getattr(function, "func", function)  # of a partial
    return str(getattr(inner, "__name__", type(inner).__name__))


def agree(found: Columns, expected: Columns, tolerance: float) -> bool:
    def close(one: Floats, other: Floats) -> bool:
        one, other = (np.where(np.isfinite(each), each, np.nan) for each in (one, other))
        floor = min(tolerance, _ROUNDING) * np.fmax.reduce(abs(other), axis=None, initial=0)
        is_near = abs(one - other) <= tolerance * abs(other) + floor
        return bool((is_near | (np.isnan(one) & np.isnan(other))).all())

    return found.keys() == expected.keys() and all(close(found[n], expected[n]) for n in found)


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


@dataclass(frozen=True)
class Call:
    """A function, and how to call it.

    Attributes:
        outputs: Those wanted; None for all that hold numbers.
        takes: All points at once, or each alone: as Python numbers, or in arrays of one.
        also: Inputs that do not vary, but are passed like those that do.
        integers: The inputs that are passed as integers.
        repeats: Whether the same inputs give the same results.
    """

    function: Callable[..., Any]
    outputs: tuple[str, ...] | None
    takes: Takes = "arrays"
    also: Mapping[str, float] = field(default_factory=dict)
    integers: frozenset[str] = frozenset()
    repeats: bool = True
    prefers_unnamed: bool = False  # to all outputs, where it is among them
    leniency: Leniency = field(default_factory=Leniency)

    def __call__(self, columns: Columns, count: int) -> dict[str, Floats]:
        """The outputs for each point. The function's error gains a note of the first to fail."""
        try:
            return self.attempt(columns, count)
        except Exception as error:
            if not is_functions_fault(error):
                raise
            if self.takes == "arrays" and isinstance(error, self.leniency.errors):
                return replace(self, takes="arrays of one")(columns, count)
            error.add_note(self._whereabouts(*self._narrowed(error, columns, count)))
            if isinstance(error, ArithmeticError | ValueError):
                error.add_note("Where the model has no answer, let it return NaN.")
            raise

    def attempt(self, columns: Columns, count: int) -> dict[str, Floats]:
        """Like a call, but without the note. An output that is one value for all stays so."""
        given = {name: np.full(count, each) for name, each in self.also.items()} | dict(columns)
        given = {name: self.typed(name, values) for name, values in given.items()}
        if self.takes == "arrays":
            returned = self.once(given) or {UNNAMED: math.nan}
            return {name: _fitted(name, each, count) for name, each in returned.items()}
        lists = [v.tolist() if self.takes == "numbers" else v[:, None] for v in given.values()]
        points = zip(*lists, strict=True) if given else [()] * count
        rows = [self._leniently(dict(zip(given, point, strict=True))) for point in points]
        names = self.outputs or next(filter(None, rows), [UNNAMED])
        return {name: _gathered(name, [row.get(name, math.nan) for row in rows]) for name in names}

    def failure(self, columns: Columns, count: int) -> Exception | None:
        try:
            self.attempt(columns, count)
        except Exception as error:
            return error
        return None

    def by_point(self, columns: Columns) -> list[dict[str, Floats]]:
        """Each point's outputs, or none where it fails."""
        strict, found = replace(self, leniency=Leniency()), []
        for point in each_point(columns, len(next(iter(columns.values())))):
            try:
                found.append(strict.attempt(point, 1))
            except Exception:
                found.append({})
        return found

    def once(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """What the function returns of the wanted outputs. A bare NaN stands for all of them."""
        try:
            returned = self.function(**arguments)
        except Exception as error:
            blame_function(error)
            raise
        if isinstance(returned, float) and math.isnan(returned):
            return dict.fromkeys(self.outputs or (), returned)
        if (named := _by_name(returned)) is None:
            named = {self.outputs[0] if self.outputs else UNNAMED: returned}
        if self.outputs is None and self.prefers_unnamed and UNNAMED in named:
            return {UNNAMED: named[UNNAMED]}
        if self.outputs is None:
            numeric = {name: each for name, each in named.items() if not _is_text(each)}
            if not named or not all(isinstance(name, str) for name in named):
                raise InputError(
                    f"The function returned the outputs {list(named)!r:.60}. Give each a name "
                    "in text, as in {'cost': cost}."
                )
            return numeric or named
        for name in self.outputs:
            if name not in named:
                check_choice("output", name, list(map(str, named)))
        return {name: named[name] for name in self.outputs}

    def typed(self, name: str, values: Floats) -> Any:
        """Always a copy, since the function may change its arguments."""
        if name not in self.integers:
            return np.array(values, np.float64 if name not in self.also else None)
        if (broken := values != np.rint(values)).any():
            raise InputError(
                f"{name} is {values[broken].flat[0]:.12g}, but the function needs a whole number. "
                "Give it a range, such as range(3)."
            )
        return values.astype(np.int64)

    def _leniently(self, point: Mapping[str, Any]) -> dict[str, Any]:
        try:
            return self.once(point)
        except self.leniency.errors as error:
            if not is_functions_fault(error):
                raise
            if not (self.leniency.is_quiet or type(error) in self.leniency.told):
                self.leniency.told.add(type(error))
                where = self._whereabouts({n: np.ravel(each) for n, each in point.items()}, 1)
                warn(f"{error!r:.100}. {where} Such points count as having no value.")
            return {}

    def _narrowed(self, error: Exception, columns: Columns, count: int) -> tuple[Columns, int]:
        """Halve the points for as long as a half fails in the same way."""
        for half in (slice(count // 2), slice(count // 2, count)) if count > 1 else ():
            part, length = _part(columns, half), len(range(count)[half])
            if type(self.failure(part, length)) is type(error):
                return self._narrowed(error, part, length)
        return columns, count

    def _whereabouts(self, columns: Columns, count: int) -> str:
        inputs = ", ".join(
            f"{name}={values[0]:.12g}"
            if count == 1
            else f"{name} from {values.min():.12g} to {values.max():.12g}"
            for name, values in columns.items()
        )
        return (
            f"This error is from your function {function_name(self.function)}, called with "
            f"{inputs or 'its defaults'}."
        )


def _part(columns: Columns, part: slice) -> Columns:
    return {name: values[part] for name, values in columns.items()}


def _by_name(returned: Any) -> dict[Any, Any] | None:
    """The outputs in a mapping, a named tuple, a DataFrame, or a Series that names them."""
    if isinstance(returned, tuple) and hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    is_table = hasattr(type(returned), "axes")
    has_names = (
        returned.axes[-1].inferred_type == "string" if is_table else isinstance(returned, Mapping)
    )
    return dict(returned.items()) if has_names else None


def _is_text(value: object) -> bool:
    return value.dtype.kind in "UST" if isinstance(value, np.ndarray) else isinstance(value, str)


def as_result(name: str, returned: Any) -> Floats:
    """Numbers or truth values as floats."""
    try:
        array = np.asanyarray(returned)
        if array.dtype.kind == "i":  # the least integer is what a cast makes of NaN
            array = np.where(array == np.iinfo(array.dtype).min, np.nan, array)
        return as_floats(name, 1.0 * array if array.dtype == bool else array)
    except ValueError:
        what = name if name == UNNAMED else f"output {name}"
        raise InputError(
            f"The function's {what} is {returned!r:.60}, but must be numeric. For no answer, "
            "return NaN; to leave an output out, name the others."
        ) from None


def _fitted(name: str, returned: object, count: int) -> Floats:
    result = as_result(name, returned)
    if result.ndim and result.size != count:
        raise InputError(
            f"The function returned {result.size:,} values for {count:,} points. It must return "
            "one for each; for several outputs, return a dict such as {'lot': lot, 'cost': cost}."
        )
    return result.reshape(count) if result.ndim else result


def _gathered(name: str, values: list[Any]) -> Floats:
    with suppress(ValueError):
        return _fitted(name, values, len(values))
    return np.array([_fitted(name, each, 1).item() for each in values])
