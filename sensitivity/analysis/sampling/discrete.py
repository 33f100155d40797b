"""Turns a `range` or a discrete SciPy distribution into a list of its values."""

from typing import Any

import numpy as np

from sensitivity.errors import InputError
from sensitivity.model.distributions.families import Empirical

_MOST_VALUES = 10**6
_DROPPED_TAIL = 1e-15  # the chance of the high values that are left out of the list


def list_range(name: str, numbers: range) -> list[int]:
    """The numbers of a `range`, which must be neither empty nor very long."""
    if not numbers or numbers[_MOST_VALUES:]:  # `len` would overflow on a huge range
        raise InputError(f"{name} is {numbers!r}, but must hold from 1 to {_MOST_VALUES:,} values.")
    return list(numbers)


def discrete_to_empirical(name: str, distribution: Any) -> Empirical:
    """List the values of a discrete SciPy distribution, with their chances."""
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):  # it was made from listed values, which need not be whole
        shift = distribution.support()[0] - family.xk[0]
        return Empirical(family.xk + shift, family.pk)
    if distribution is family and hasattr(distribution, "shapes"):
        raise InputError(f"The SciPy law of {name} lacks its parameters, as in poisson(3).")

    low = float(distribution.support()[0])
    high = float(distribution.isf(_DROPPED_TAIL))
    if not high - low < _MOST_VALUES:  # written so that NaN is refused too
        raise InputError(
            f"The discrete law of {name} runs from {low:g} to {high:g}, which is too many values. "
            "Use a continuous law, or list the values in sa.Empirical."
        )
    values = low + np.arange(high - low + 1)
    return Empirical(values.tolist(), distribution.pmf(values))


def chance_of_rarer_end(distribution: Any) -> float:
    """The chance of the less likely end of a discrete SciPy distribution; 0 if one is infinite."""
    ends = distribution.support()
    if not np.isfinite(ends).all():
        return 0.0
    return float(distribution.pmf(ends).min())
