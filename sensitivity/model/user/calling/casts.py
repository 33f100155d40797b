"""Finds the results that rest on a NaN which a function has cast to an integer.

Such an integer is arbitrary: the least one on x86, and 0 on ARM. So the function runs twice, on
arrays whose `astype` puts a different integer in its place, and results that differ are NaN.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from sensitivity.values import Floats

Evaluate: TypeAlias = Callable[[Mapping[str, Any]], dict[str, Floats]]


class InvalidCastError(Exception):
    """A NaN was cast where no probe could follow it, so any of the call's results may be wrong."""

    def __init__(self, results: dict[str, Floats]) -> None:
        self.results = results


class CastLog:
    """NumPy writes to it, within `logging_casts`."""

    def __init__(self) -> None:
        self.count = 0

    def write(self, message: str) -> None:
        if "in cast" in message:
            self.count += 1


@contextmanager
def logging_casts() -> Iterator[CastLog]:
    log = CastLog()
    with np.errstate(invalid="log", call=log):
        yield log


def log_again(count: int) -> None:
    """For the casts behind a remembered result."""
    if isinstance(log := np.geterrcall(), CastLog):
        log.count += count


@dataclass
class _Run:
    fill: Literal["least", "large", "one"]
    has_cast: bool = False
    has_filled: bool = False


_RUN: ContextVar[_Run] = ContextVar("run")


class _Probe(np.ndarray[Any, Any]):
    """Passes its class on to all that is computed from it, but for `np.asarray` and its like."""

    def __array_function__(self, *arguments: Any) -> Any:
        result = super().__array_function__(*arguments)
        return result.view(_Probe) if type(result) is np.ndarray else result

    def astype(self, dtype: Any, *arguments: Any, **options: Any) -> Any:
        run = _RUN.get(None)
        if run is None or self.dtype.kind != "f" or np.dtype(dtype).kind not in "iu":
            return super().astype(dtype, *arguments, **options)
        run.has_cast = True
        floats, limits = np.asarray(self), np.iinfo(dtype)
        fits = (np.trunc(floats) >= limits.min) & (floats < limits.max + 1.0)
        integers = np.where(fits, floats, 0).astype(dtype, *arguments, **options)
        if not fits.all():
            run.has_filled = True
            # Not huge, since a loop may count up to it. Odd, since the least integer is even.
            large = min(2 * max(int(integers.max()), 500) + 1, limits.max)
            integers[~fits] = {"least": limits.min, "large": large, "one": 1}[run.fill]
        return integers.view(_Probe)


def _probed(evaluate: Evaluate, arguments: Mapping[str, Any], run: _Run) -> dict[str, Floats]:
    probes = {
        name: each.copy().view(_Probe) if isinstance(each, np.ndarray) else each
        for name, each in arguments.items()
    }
    token = _RUN.set(run)
    try:
        return evaluate(probes)
    finally:
        _RUN.reset(token)


def casts_to_integers(evaluate: Evaluate, arguments: Mapping[str, Any]) -> bool:
    """Whether the function gets as far as an `astype` from floats to integers."""
    run = _Run("least")
    with suppress(Exception):
        _probed(evaluate, arguments, run)
    return run.has_cast


def with_casts_followed(evaluate: Evaluate, arguments: Mapping[str, Any]) -> dict[str, Floats]:
    """The results, with NaN for each that depends on what a cast made of NaN."""
    run = _Run("least")
    low = _probed(evaluate, arguments, run)
    if not run.has_filled:
        return low
    try:
        high = _probed(evaluate, arguments, _Run("large"))
    except LookupError:  # it serves as an index
        high = _probed(evaluate, arguments, _Run("one"))
    return {name: np.where(low[name] == high[name], low[name], np.nan) for name in low}
