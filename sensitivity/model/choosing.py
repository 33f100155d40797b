"""Finds the quickest way to call a user's function that gives its own answers.

The ways are tried on a few points, and held against the function's answers for each point alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from sensitivity.errors import InputError, is_functions_fault
from sensitivity.model.calling import (
    MIXES_POINTS,
    Call,
    Columns,
    Takes,
    agree,
    differing,
    each_point,
)

TRIAL_POINTS = 5

_SLOW = "is called for one point at a time, which is slow. With arrays, {}"
_RANDOM = (
    "gives other results each time it is called, and analyses count that noise as an effect of "
    "every input. Let it draw the same random numbers for each point."
)
_TWO_MEANINGS = (
    "gives other results for arrays than for plain numbers, and those for arrays are used. Look "
    "for + or ~ on comparisons, and for += on a value that has a second name."
)


@dataclass(frozen=True)
class Choice:
    """A way that works, its answers on the trial, and what to say of the function."""

    call: Call
    answers: Columns
    caveat: str = ""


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
            advice = "In NumPy, np.sqrt stands for math.sqrt, and np.where for if."
            against_arrays = against_arrays or f"it fails with “{error!s:.100}”. {advice}"
            continue
        call = _with_fewest_integers(way, trial, count)
        found = found if call == way else call(trial, count)
        call = replace(call, outputs=tuple(found))
        if call.takes != "arrays":
            return Choice(call, found, _SLOW.format(against_arrays))
        if choice := _checked(call, trial, count, found):
            return choice
        against_arrays = "it gives one value for all points."
    _likeliest(ways, trial, count)(trial, count)
    raise InputError("The function fails on some calls and not on others. Mend that.")


def _checked(call: Call, trial: Columns, count: int, found: Columns) -> Choice | None:
    """None if the function has probably caught the error that arrays cause in it."""
    answers = {name: np.broadcast_to(each, count) for name, each in found.items()}
    if not trial:
        return Choice(call, answers)
    if all(not each.ndim and np.isnan(each) for each in found.values()):
        return None
    alone = replace(call, takes="arrays of one")
    if names := differing(answers, alone.by_point(trial)):
        if not agree(call(trial, count), found, 0):
            return Choice(replace(call, repeats=False), answers, _RANDOM)
        if any(not found[name].ndim for name in names):
            raise InputError(
                "The function returned one value for many points. It must return one for each: "
                "give a reduction such as np.max its axis=0."
            )
        return Choice(alone, alone(trial, count), MIXES_POINTS)
    if names := differing(answers, replace(call, takes="numbers", also={}).by_point(trial)):
        has_arrays = all(found[name].ndim for name in names)
        return Choice(call, answers, _TWO_MEANINGS) if has_arrays else None
    return Choice(call, answers)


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
    return entry.tb_lasti if entry and is_functions_fault(error) else np.inf
