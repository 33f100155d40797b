"""Whether two sets of results are the same but for rounding."""

from collections.abc import Mapping

import numpy as np

from sensitivity.values import Floats

_NOISE_FLOOR = 1e-14  # as a share of an output's greatest magnitude


def results_agree(
    actual: Mapping[str, Floats], expected: Mapping[str, Floats], tolerance: float
) -> bool:
    """Whether both have the same outputs, with values within a relative tolerance."""
    if actual.keys() != expected.keys():
        return False
    return all(_are_close(actual[name], expected[name], tolerance) for name in actual)


def _are_close(actual: Floats, expected: Floats, tolerance: float) -> bool:
    # NaN and infinity both mean that there is no value, and so count as equal.
    actual = np.where(np.isfinite(actual), actual, np.nan)
    expected = np.where(np.isfinite(expected), expected, np.nan)
    both_missing = np.isnan(actual) & np.isnan(expected)

    # A relative tolerance alone would be too strict for values near 0.
    greatest = np.fmax.reduce(abs(expected), axis=None, initial=0)
    absolute_tolerance = min(tolerance, _NOISE_FLOOR) * greatest
    is_near = abs(actual - expected) <= tolerance * abs(expected) + absolute_tolerance
    return bool((is_near | both_missing).all())
