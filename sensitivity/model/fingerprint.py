"""Detects whether a user's function has changed, as far as that can be known."""

from typing import NamedTuple

import numpy as np

from sensitivity.model.agreement import results_agree
from sensitivity.values import Floats

_SAMPLE_TOLERANCE = 1e-10


class Fingerprint(NamedTuple):
    """What a store keeps of a user's function, in order to recognise it when a sweep resumes.

    Attributes:
        is_traced: Whether the digest is of the function's traced steps. Only those cover all that
            the function does.
        made_by: What made the digest. Digests can be compared only if this is the same, since
            another release may trace a function into other steps, and another Python gives it
            other code.
        digest: A hash of the steps, or else of the code.
        sample: Each output at some points. The numbers are text, since JSON has no NaN.
    """

    is_traced: bool
    made_by: str
    digest: str
    sample: dict[str, list[str]]

    def matches(self, other: "Fingerprint") -> bool | None:
        """Whether both are of the same function. None if no difference shows, but one may exist."""
        if self.made_by == other.made_by:
            if self.digest != other.digest:
                return False
            if self.is_traced:
                return True
        if results_agree(self._sample_as_floats(), other._sample_as_floats(), _SAMPLE_TOLERANCE):
            return None
        return False

    def _sample_as_floats(self) -> dict[str, Floats]:
        return {name: np.array(texts, np.float64) for name, texts in self.sample.items()}
