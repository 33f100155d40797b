"""Finds the results that rest on a NaN which a function has cast to an integer.

Such an integer is arbitrary: the least one on x86, and 0 on ARM. So the function runs twice, on
*probes*: arrays whose `astype` puts a different integer in its place each time. Results that differ
between the two runs are made NaN. A cast that no probe can follow is counted from NumPy's log.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from sensitivity.values import Floats

CallOnArguments: TypeAlias = Callable[[Mapping[str, Any]], dict[str, Floats]]


class InvalidCastError(Exception):
    """A NaN was cast where no probe could follow it, so any of the call's results may be wrong."""

    def __init__(self, results: dict[str, Floats]) -> None:
        self.results = results


class InvalidCastCounter:
    """A log for NumPy's floating-point errors, which counts those that come from a cast."""

    def __init__(self) -> None:
        self.count = 0

    def write(self, message: str) -> None:
        if "in cast" in message:
            self.count += 1


@contextmanager
def counting_invalid_casts() -> Iterator[InvalidCastCounter]:
    counter = InvalidCastCounter()
    with np.errstate(invalid="log", call=counter):
        yield counter


def add_invalid_casts(count: int) -> None:
    """Add to the counter that is active, if any. A memoized result repeats its casts this way."""
    counter = np.geterrcall()
    if isinstance(counter, InvalidCastCounter):
        counter.count += count


def reaches_integer_cast(call: CallOnArguments, arguments: Mapping[str, Any]) -> bool:
    """Whether the function gets as far as an `astype` from floats to integers."""
    run = _ProbeRun("least")
    with suppress(Exception):
        _call_on_probes(call, arguments, run)
    return run.has_cast


def call_following_casts(call: CallOnArguments, arguments: Mapping[str, Any]) -> dict[str, Floats]:
    """Return the function's results, with NaN for each that depends on what a cast made of NaN."""
    first_run = _ProbeRun("least")
    first = _call_on_probes(call, arguments, first_run)
    if not first_run.has_substituted:
        return first
    try:
        second = _call_on_probes(call, arguments, _ProbeRun("large"))
    except LookupError:  # the integer serves as an index
        second = _call_on_probes(call, arguments, _ProbeRun("one"))
    return {name: np.where(first[name] == second[name], first[name], np.nan) for name in first}


@dataclass
class _ProbeRun:
    """One call on probes: which integer they put in place of NaN, and what they have seen."""

    substitute: Literal["least", "large", "one"]
    has_cast: bool = False
    has_substituted: bool = False


_CURRENT_RUN: ContextVar[_ProbeRun] = ContextVar("run")


class _Probe(np.ndarray[Any, Any]):
    """An array that intercepts casts to integers.

    All that is computed from it is a probe too, except by `np.asarray` and its like.
    """

    def __array_function__(self, *arguments: Any) -> Any:
        result = super().__array_function__(*arguments)
        return result.view(_Probe) if type(result) is np.ndarray else result

    def astype(self, dtype: Any, *arguments: Any, **options: Any) -> Any:
        run = _CURRENT_RUN.get(None)
        if run is None or self.dtype.kind != "f" or np.dtype(dtype).kind not in "iu":
            return super().astype(dtype, *arguments, **options)
        run.has_cast = True
        floats = np.asarray(self)
        limits = np.iinfo(dtype)
        fits = (np.trunc(floats) >= limits.min) & (floats < limits.max + 1.0)
        integers = np.where(fits, floats, 0).astype(dtype, *arguments, **options)
        if not fits.all():
            run.has_substituted = True
            # The large one is not huge, since a loop may count up to it. It is odd, since the
            # least integer is even.
            large = min(2 * max(int(integers.max()), 500) + 1, limits.max)
            integers[~fits] = {"least": limits.min, "large": large, "one": 1}[run.substitute]
        return integers.view(_Probe)


def _call_on_probes(
    call: CallOnArguments, arguments: Mapping[str, Any], run: _ProbeRun
) -> dict[str, Floats]:
    probes = {
        name: value.copy().view(_Probe) if isinstance(value, np.ndarray) else value
        for name, value in arguments.items()
    }
    token = _CURRENT_RUN.set(run)
    try:
        return call(probes)
    finally:
        _CURRENT_RUN.reset(token)
