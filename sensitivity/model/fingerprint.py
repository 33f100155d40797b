"""Tells a user's formulas from changed ones, as far as that can be known."""

import dis
import hashlib
import sys
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any, NamedTuple, Self

import numpy as np

from sensitivity import __version__
from sensitivity.model.points import Points, spread_over
from sensitivity.model.user.calling import agree, code_of

_SAMPLE_POINTS = 32
_SAME = 1e-10


class Fingerprint(NamedTuple):
    """A digest, and results at some points.

    Digests compare only if `made_by` is the same: another release may trace a function into other
    steps, and another Python gives it other code. Only traced steps cover all that it does.
    """

    is_traced: bool
    made_by: str
    digest: str
    sample: dict[str, list[str]]  # as text, since JSON has no NaN

    @classmethod
    def of(cls, function: Callable[..., Any], points: Points) -> Self:
        results = points.call(spread_over(points.inputs, points.shape, _SAMPLE_POINTS))
        sample = {
            name: list(map(repr, np.broadcast_to(results[name], _SAMPLE_POINTS).tolist()))
            for name in points.outputs
        }
        if points.trace:
            made_by, text = __version__, points.trace.text
        else:
            code = code_of(function)
            made_by = f"{sys.implementation.cache_tag} instructions"
            text = repr(code and [*_instructions(code)])
        digest = hashlib.sha256(text.encode()).hexdigest()
        return cls(points.trace is not None, made_by, digest, sample)

    def matches(self, other: "Fingerprint") -> bool | None:
        """None if no difference shows, but there may be one."""
        if self.made_by == other.made_by and (self.is_traced or self.digest != other.digest):
            return self.digest == other.digest
        before, after = (
            {name: np.array(texts, np.float64) for name, texts in each.sample.items()}
            for each in (self, other)
        )
        return None if agree(before, after, _SAME) else False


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
