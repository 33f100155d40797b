"""Takes the fingerprint of a user's function."""

import dis
import hashlib
import sys
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

import numpy as np

from sensitivity import __version__
from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.points import Points, spread_over
from sensitivity.model.user.calling.caller import code_of

_SAMPLE_POINTS = 32


def take_fingerprint(function: Callable[..., Any], points: Points) -> Fingerprint:
    """From the traced steps if there are any, and otherwise from the function's bytecode."""
    results = points.call(spread_over(points.inputs, points.shape, _SAMPLE_POINTS))
    sample = {
        name: list(map(repr, np.broadcast_to(results[name], _SAMPLE_POINTS).tolist()))
        for name in points.outputs
    }
    if points.trace:
        made_by = __version__
        text = points.trace.text
    else:
        code = code_of(function)
        made_by = f"{sys.implementation.cache_tag} instructions"
        text = repr(list(_instructions(code)) if code else None)
    digest = hashlib.sha256(text.encode()).hexdigest()
    return Fingerprint(points.trace is not None, made_by, digest, sample)


def _instructions(code: CodeType) -> Iterator[object]:
    """What a function's code does, without its file, its lines, its comments and its texts."""
    for each in dis.get_instructions(code):
        if each.opname in ("NOP", "EXTENDED_ARG"):
            continue
        yield each.opname
        if isinstance(each.argval, CodeType):
            yield from _instructions(each.argval)
        elif each.opcode in dis.hasconst:  # its number changes with a docstring
            yield each.argval if isinstance(each.argval, int | float | tuple) else None
        elif each.opcode in dis.hasname:
            yield each.argval
        elif each.opcode not in dis.hasjrel:
            yield each.arg
