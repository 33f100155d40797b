"""Tells a user's formulas from changed ones, as far as that can be known."""

from typing import NamedTuple

import numpy as np

from sensitivity.model.agreement import agree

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

    def matches(self, other: "Fingerprint") -> bool | None:
        """None if no difference shows, but there may be one."""
        if self.made_by == other.made_by and (self.is_traced or self.digest != other.digest):
            return self.digest == other.digest
        before, after = (
            {name: np.array(texts, np.float64) for name, texts in each.sample.items()}
            for each in (self, other)
        )
        return None if agree(before, after, _SAME) else False
