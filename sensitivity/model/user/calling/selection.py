"""Finds the quickest way to call a user's function that gives its own answers.

The ways are tried on a few points, and held against the function's answers for each point alone.
"""

import dis
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, product
from numbers import Integral
from typing import Any, get_args

import numpy as np

from sensitivity.errors import InputError, was_raised_by_function
from sensitivity.model.agreement import agree
from sensitivity.model.categories import SWITCH
from sensitivity.model.user.calling.caller import (
    MIXES_POINTS,
    SLOW,
    Call,
    CategoriesAs,
    Columns,
    Takes,
    code_of,
    differing,
    each_point,
)
from sensitivity.model.user.calling.casts import casts_to_integers

TRIAL_POINTS = 5

_USE_NUMPY = "In NumPy, np.sqrt stands for math.sqrt, and np.where for if."
_USE_PLAIN = (
    "If it must be slow, plain=True gives a tornado, elasticities or sobol the fewest calls."
)
_RANDOM = (
    "gives other results each time it is called, and analyses count that noise as an effect of "
    "every input. Let it draw the same random numbers for each point."
)
_ADDS_SWITCHES = (
    "applies ~ to a switch, so it gets NumPy's True and False, whose sum means “or”. To count "
    "switches, write 1 * a + 1 * b; or write `not` in place of ~."
)
_TWO_MEANINGS = (
    "gives other results for arrays than for plain numbers, and those for arrays are used. Look "
    "for + or ~ on comparisons, and for += on a value that has a second name."
)


@dataclass(frozen=True)
class SelectedCall:
    """A way that works, and what to say of the function."""

    call: Call
    caveats: tuple[str, ...] = ()


@np.errstate(all="ignore")
def choose_call(
    first: Call, defaults: Mapping[str, float], trial: Columns, count: int
) -> SelectedCall:
    """The first way that works on the trial's points.

    `first` is tried first. If it takes plain numbers, so do all the others.
    """
    if first.takes == "arrays":
        is_casting = casts_to_integers(first.results, first.arguments(trial))
        first = replace(first, follows_casts=is_casting)
    ways = list(_ways(first, defaults, trial))
    against_arrays = ""
    for way in ways:
        try:
            found = way.attempt(trial, count)
        except Exception as error:
            against_arrays = against_arrays or f"it fails with “{error!s:.100}”. {_USE_NUMPY}"
            continue
        call = _with_fewest_integers(way, trial, count)
        caveats: tuple[str, ...] = ()
        if call.categories_as == "Python values":
            call, caveats = _with_switches_invertible(call, trial, count)
        found = found if call == way else call(trial, count)
        call = replace(call, outputs=tuple(found))
        if call.takes != "arrays":
            slow = f"{SLOW}. With arrays, {against_arrays} {_USE_PLAIN}"
            choice: SelectedCall | None = _checked_alone(call, trial, found, slow)
        else:
            choice = _checked(call, trial, count, found)
        if choice:
            return SelectedCall(choice.call, choice.caveats + caveats)
        against_arrays = "it does not give each point its own result."
    _likeliest(ways, trial, count)(trial, count)
    raise InputError("The function fails on some calls and not on others. Mend that.")


def _ways(first: Call, defaults: Mapping[str, float], trial: Columns) -> Iterator[Call]:
    unvaried = {name: value for name, value in defaults.items() if name not in trial}
    whole = {name for name, values in trial.items() if (values == np.rint(values)).all()}
    whole |= {name for name, value in unvaried.items() if isinstance(value, Integral)}
    whole -= first.categories.keys()
    forms = get_args(CategoriesAs) if first.categories else [first.categories_as]
    for takes in get_args(Takes) if first.takes == "arrays" else [first.takes]:
        others = [{}, unvaried] if unvaried and takes != "numbers" else [{}]
        options = product(forms, dict.fromkeys([frozenset[str](), frozenset(whole)]), others)
        for form, integers, also in options:
            passed = integers & {*trial, *also}
            if passed or not integers:
                yield replace(first, takes=takes, categories_as=form, integers=passed, also=also)


def _checked(call: Call, trial: Columns, count: int, found: Columns) -> SelectedCall | None:
    """None if the function seems to be written for one point, though arrays cause no error."""
    if not trial:
        return SelectedCall(call)
    if all(not each.ndim and np.isnan(each) for each in found.values()):
        return None  # it has probably caught the error itself
    answers = {name: np.broadcast_to(each, count) for name, each in found.items()}
    alone = replace(call, takes="arrays of one")
    in_arrays = alone.by_point(trial)
    if names := differing(answers, in_arrays):
        if not agree(call(trial, count), found, 0):
            return SelectedCall(replace(call, repeats=False), (_RANDOM,))
        if any(not found[name].ndim for name in names) or not all(in_arrays):
            return None
        return SelectedCall(alone, (MIXES_POINTS,))
    names = differing(answers, call.with_numbers().by_point(trial))
    if not names:
        return SelectedCall(call)
    has_own_values = all(found[n].ndim and not np.isnan(found[n]).all() for n in names)
    return SelectedCall(call, (_TWO_MEANINGS,)) if has_own_values and all(in_arrays) else None


def _checked_alone(call: Call, trial: Columns, found: Columns, slow: str) -> SelectedCall:
    """One more call, at the first point, shows whether the function draws random numbers."""
    again = call.attempt({name: values[:1] for name, values in trial.items()}, 1)
    if agree(again, {name: values[:1] for name, values in found.items()}, 1e-6):
        return SelectedCall(call, (slow,))
    return SelectedCall(replace(call, repeats=False), (slow, _RANDOM))


def _with_switches_invertible(
    call: Call, trial: Columns, count: int
) -> tuple[Call, tuple[str, ...]]:
    """To Python, ~True is −2, which counts as true. Whoever writes that means NumPy's "not"."""
    switches = [name for name, categories in call.categories.items() if categories == SWITCH]
    if not switches:
        return call, ()
    inverted = [name for name in _inverted_in_its_code(call.function) if name in switches]

    class Switch(int):
        def __invert__(self) -> Any:
            inverted.append("in a helper")
            return not self

    probes: dict[str, Any] = dict.fromkeys(switches, (Switch(False), Switch(True)))
    meant = None
    with suppress(Exception):
        meant = replace(call, categories={**call.categories, **probes}).attempt(trial, count)
    if not inverted:
        return call, ()
    call = replace(call, categories_as="NumPy values")
    is_as_meant = meant is None or agree(call(trial, count), meant, 1e-12)
    return call, () if is_as_meant else (_ADDS_SWITCHES,)


def _inverted_in_its_code(function: Any) -> Iterator[str]:
    """The variables that stand right behind a ~, also in a branch that no trial reaches."""
    code = code_of(function)
    for before, each in pairwise(dis.get_instructions(code) if code else ()):
        if each.opname == "UNARY_INVERT":  # newer Pythons load two variables at once
            yield before.argval[-1] if isinstance(before.argval, tuple) else before.argval


def _with_fewest_integers(call: Call, trial: Columns, count: int) -> Call:
    """Integers overflow in silence, so only those that are needed stay."""
    for name in sorted(call.integers):
        fewer = replace(call, integers=call.integers - {name})
        call = call if fewer.failure(trial, count) else fewer
    return call


def _likeliest(ways: list[Call], trial: Columns, count: int) -> Call:
    """The way whose error is the function's own, and does not come from a wrong kind of input."""
    points, ranked = list(each_point(trial, count)), []
    for way in (way for way in ways if way.takes != "arrays"):
        errors = [error for point in points if (error := way.failure(point, 1))]
        ranked.append(((len(errors), -_progress(errors[0]) if errors else 0), way))
    return min(ranked, key=lambda each: each[0])[1]


def _progress(error: Exception) -> float:
    """How far the function got: to its end, or to an instruction of its outermost frame."""
    entry = error.__traceback__
    while entry and entry.tb_frame.f_globals.get("__name__", "").startswith("sensitivity."):
        entry = entry.tb_next
    return entry.tb_lasti if entry and was_raised_by_function(error) else np.inf
