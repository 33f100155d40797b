"""Whether two sets of results are the same but for rounding."""

from collections.abc import Mapping

import numpy as np

from sensitivity.values import Floats

_ROUNDING = 1e-14  # of an output's greatest size


def agree(found: Mapping[str, Floats], expected: Mapping[str, Floats], tolerance: float) -> bool:
    def close(one: Floats, other: Floats) -> bool:
        one, other = (np.where(np.isfinite(each), each, np.nan) for each in (one, other))
        floor = min(tolerance, _ROUNDING) * np.fmax.reduce(abs(other), axis=None, initial=0)
        is_near = abs(one - other) <= tolerance * abs(other) + floor
        return bool((is_near | (np.isnan(one) & np.isnan(other))).all())

    return found.keys() == expected.keys() and all(close(found[n], expected[n]) for n in found)
