"""Calls a user's function on many points, in the quickest way that gives its own answers.

The ways are tried on a few points, and held against the function's answers for each point alone.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np

from sensitivity.errors import InputError, blame_function, check_choice, is_functions_fault
from sensitivity.model.parameters import Floats, as_floats

Columns: TypeAlias = Mapping[str, Floats]  # a value for each point
Takes = Literal["arrays", "numbers", "arrays of one"]  # the quickest first

UNNAMED = "result"
TRIAL_POINTS = 5
_SAME = 1e-6  # of an output's size. A solver may stop elsewhere among other points than alone.


def function_name(function: object) -> str:
    inner = getattr(function, "func", function)  # of a partial
    return str(getattr(inner, "__name__", type(inner).__name__))


def agree(found: Columns, expected: Columns, tolerance: float) -> bool:
    def close(one: Floats, other: Floats) -> bool:
        one, other = (np.where(np.isfinite(each), each, np.nan) for each in (one, other))
        scale = np.fmax.reduce(abs(other), axis=None, initial=0)
        return np.allclose(one, other, 0, tolerance * scale, equal_nan=True)

    return found.keys() == expected.keys() and all(close(found[n], expected[n]) for n in found)


@dataclass(frozen=True)
class Call:
    """One way to call a function.

    Attributes:
        outputs: Those wanted; None for all that are not text.
        takes: All points at once, or each alone: as Python numbers, or in arrays of one.
        also: Inputs that do not vary, but are passed like those that do.
        integers: The inputs that are passed as integers.
    """

    function: Callable[..., Any]
    outputs: tuple[str, ...] | None
    takes: Takes = "arrays"
    also: Mapping[str, float] = field(default_factory=dict)
    integers: frozenset[str] = frozenset()

    def __call__(self, columns: Columns, count: int) -> dict[str, Floats]:
        """The outputs for each point. The function's error gains a note of the first to fail."""
        try:
            return self.attempt(columns, count)
        except Exception as error:
            if is_functions_fault(error):
                self._locate(error, columns, count)
            raise

    def attempt(self, columns: Columns, count: int) -> dict[str, Floats]:
        """Like a call, but an output that is one value for all points stays so."""
        given = {name: np.full(count, each) for name, each in self.also.items()} | dict(columns)
        given = {name: self.typed(name, values) for name, values in given.items()}
        if self.takes == "arrays":
            return {name: _fitted(name, each, count) for name, each in self.once(given).items()}
        lists = [v.tolist() if self.takes == "numbers" else v[:, None] for v in given.values()]
        points = zip(*lists, strict=True) if given else [()] * count
        rows = [self.once(dict(zip(given, point, strict=True))) for point in points]
        return {name: _gathered(name, [row.get(name) for row in rows]) for name in rows[0]}

    def once(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """What the function returns of the wanted outputs."""
        try:
            returned = self.function(**arguments)
        except Exception as error:
            blame_function(error)
            raise
        if isinstance(returned, tuple) and hasattr(returned, "_asdict"):
            returned = returned._asdict()
        elif not (isinstance(returned, Mapping) or hasattr(type(returned), "columns")):
            returned = {self.outputs[0] if self.outputs else UNNAMED: returned}
        if self.outputs is None:
            if not len(returned) or not all(isinstance(name, str) for name in returned):
                raise InputError(
                    f"The function returned the outputs {list(returned)!r:.60}. Give each a name "
                    "in text, as in {'cost': cost}."
                )
            return {
                name: returned[name] for name in returned if not isinstance(returned[name], str)
            }
        for name in self.outputs:
            if name not in returned:
                check_choice("output", name, list(map(str, returned)))
        return {name: returned[name] for name in self.outputs}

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

    def _locate(self, error: Exception, columns: Columns, count: int) -> None:
        """Halve the points for as long as a half fails in the same way."""
        while count > 1:
            for half in (slice(count // 2), slice(count // 2, count)):
                part, length = _part(columns, half), len(range(count)[half])
                if type(self._failure(part, length)) is type(error):
                    columns, count = part, length
                    break
            else:
                break
        inputs = ", ".join(
            f"{name}={values[0]:.12g}"
            if count == 1
            else f"{name} from {values.min():.12g} to {values.max():.12g}"
            for name, values in columns.items()
        )
        error.add_note(
            f"This error is from your function {function_name(self.function)}, called with "
            f"{inputs or 'its defaults'}."
        )

    def _failure(self, columns: Columns, count: int) -> Exception | None:
        try:
            self.attempt(columns, count)
        except Exception as error:
            return error
        return None

    def with_fewest_integers(self, columns: Columns, count: int) -> Self:
        """Integers overflow in silence, so only those that are needed stay."""
        call = self
        for name in sorted(self.integers):
            fewer = replace(call, integers=call.integers - {name})
            call = call if fewer._failure(columns, count) else fewer
        return call


@dataclass(frozen=True)
class Choice:
    """A way that works, its answers on the trial, and whether it gives those every time."""

    call: Call
    answers: Columns
    against_arrays: str = ""
    repeats: bool = True


@np.errstate(all="ignore")
def choose_call(plain: Call, defaults: Mapping[str, float], trial: Columns, count: int) -> Choice:
    """The first way that works on the trial's points. `plain` takes arrays of floats."""
    unvaried = {name: value for name, value in defaults.items() if name not in trial}
    whole = frozenset(name for name, values in trial.items() if (values == np.rint(values)).all())
    ways = [
        replace(plain, takes=takes, also=also, integers=integers)
        for takes in get_args(Takes)
        for integers in dict.fromkeys([frozenset[str](), whole])
        for also in ({}, unvaried)[: 2 if unvaried and takes != "numbers" else 1]
    ]
    against_arrays = ""
    for way in ways:
        try:
            found = way.attempt(trial, count)
        except Exception as error:
            against_arrays = against_arrays or f"it fails with “{error!s:.100}”"
            continue
        call = way.with_fewest_integers(trial, count)
        found = found if call == way else call(trial, count)
        answers = {name: np.broadcast_to(each, count) for name, each in found.items()}
        call = replace(call, outputs=tuple(found))
        if call.takes != "arrays" or _holds_alone(call, trial, answers):
            return Choice(call, answers, against_arrays)
        if not agree(call(trial, count), found, 0):
            return Choice(call, answers, repeats=False)
        for name, values in found.items():
            if not (values.ndim or np.isnan(values) or _holds_alone(call, trial, answers, name)):
                raise InputError(
                    "The function returned one value for many points. It must return one for "
                    "each: give a reduction such as np.max its axis=0."
                )
        against_arrays = "its result at a point changes with the other points"
    _raise_likeliest(ways, trial, count)
    raise InputError("The function's result at a point depends on the other points. Mend that.")


def _holds_alone(call: Call, trial: Columns, answers: Columns, only: str | None = None) -> bool:
    """Whether the function gives each point these answers by itself. A point may refuse to."""
    alone = {name: np.array(values) for name, values in answers.items()}
    ways = [replace(call, takes="numbers", also={}), replace(call, takes="arrays of one")]
    for at, point in enumerate(_each_point(trial, len(next(iter(alone.values()))))):
        for way in ways:
            with suppress(Exception):
                for name, values in way.attempt(point, 1).items():
                    if only in (None, name):
                        alone[name][at] = values[0]
                break
        if not trial:
            return True
    return agree(answers, alone, _SAME)


def _raise_likeliest(ways: list[Call], trial: Columns, count: int) -> None:
    """Raise the function's own error, and not one that comes from calling it in a wrong way."""
    points, ranked = list(_each_point(trial, count)), []
    for way in ways:
        failures = [(error, point) for point in points if (error := way._failure(point, 1))]
        for error, point in failures[:1]:
            ranked.append(((len(failures), -_progress(error)), way, point))
    if ranked:
        _, way, point = min(ranked, key=lambda each: each[0])
        way(point, 1)


def _progress(error: Exception) -> float:
    """How far the function got: to its end, or to an instruction of its outermost frame."""
    entry = error.__traceback__
    while entry and entry.tb_frame.f_globals.get("__name__", "").startswith("sensitivity."):
        entry = entry.tb_next
    return entry.tb_lasti if entry and is_functions_fault(error) else np.inf


def _part(columns: Columns, part: slice) -> Columns:
    return {name: values[part] for name, values in columns.items()}


def _each_point(columns: Columns, count: int) -> Iterator[Columns]:
    return (_part(columns, slice(at, at + 1)) for at in range(count))


def as_result(name: str, returned: Any) -> Floats:
    """Numbers or truth values as floats."""
    what = "The function's " + (name if name == UNNAMED else f"output {name}")
    with suppress(ValueError):
        returned = returned * 1.0 if np.asarray(returned).dtype == bool else returned
    return as_floats(what, returned)


def _fitted(name: str, returned: object, count: int) -> Floats:
    result = as_result(name, np.asarray(returned) if isinstance(returned, list) else returned)
    if result.ndim and result.size != count:
        raise InputError(
            f"The function returned {result.size:,} values for {count:,} points. It must return "
            "one for each; for several outputs, return a dict such as {'lot': lot, 'cost': cost}."
        )
    return result.reshape(count) if result.ndim else result


def _gathered(name: str, values: list[Any]) -> Floats:
    with suppress(ValueError):
        if (array := np.array(values)).dtype.kind in "biuf" and array.size == len(values):
            return array.astype(np.float64).reshape(-1)
    return np.array([_fitted(name, each, 1).item() for each in values])
