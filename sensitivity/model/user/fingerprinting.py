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
from sensitivity.model.points import Points, spread_sample
from sensitivity.model.user.introspection import function_code

_SAMPLE_POINTS = 32


def take_fingerprint(function: Callable[..., Any], points: Points) -> Fingerprint:
    """Hash the traced steps, or the bytecode if there are none, and keep a sample of results."""
    results = points.call(spread_sample(points.inputs, points.shape, _SAMPLE_POINTS))
    sample = {
        name: list(map(repr, np.broadcast_to(results[name], _SAMPLE_POINTS).tolist()))
        for name in points.outputs
    }
    if points.trace:
        made_by = __version__
        text = points.trace.text
    else:
        code = function_code(function)
        made_by = f"{sys.implementation.cache_tag} instructions"
        text = repr(list(_essential_instructions(code)) if code else None)
    digest = hashlib.sha256(text.encode()).hexdigest()
    return Fingerprint(points.trace is not None, made_by, digest, sample)


def _essential_instructions(code: CodeType) -> Iterator[object]:
    """Yield what some code does, without its file, its lines, its comments and its texts."""
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("NOP", "EXTENDED_ARG"):
            continue
        yield instruction.opname
        if isinstance(instruction.argval, CodeType):
            yield from _essential_instructions(instruction.argval)
        elif instruction.opcode in dis.hasconst:
            # The constant itself is taken, since a docstring would shift its index.
            yield (
                instruction.argval if isinstance(instruction.argval, int | float | tuple) else None
            )
        elif instruction.opcode in dis.hasname:
            yield instruction.argval
        elif instruction.opcode not in dis.hasjrel:
            yield instruction.arg
