"""Turns the ways in which people give a distribution into a `Distribution`."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from sensitivity.errors import InputError, check_choice
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.families import (
    Beta,
    Constant,
    Empirical,
    Normal,
    Triangular,
    Uniform,
)
from sensitivity.model.distributions.truncated import Truncated, is_scipy_distribution
from sensitivity.values import as_number, as_share

FAMILIES: dict[str, type[Distribution]] = {
    family.kind: family
    for family in (Constant, Uniform, Triangular, Beta, Normal, Empirical, Truncated)
}


def as_distribution(name: str, given: object) -> Distribution:
    """Convert a SciPy distribution, a number, or a mapping as `to_dict` writes it."""
    if isinstance(given, Distribution):
        return given
    if isinstance(given, Mapping):
        return _from_mapping(name, dict(given))
    if is_scipy_distribution(given):
        return Truncated(given, -math.inf, math.inf)
    try:
        return Constant(as_number(name, given))
    except InputError:
        raise InputError(
            f"{name} is {given!r:.60}, but must be a number or a distribution, "
            "such as sa.Uniform(0, 0.3)."
        ) from None


def as_defect_distribution(given: object) -> Distribution:
    """Convert to a distribution, and check that it only draws rates from 0 to below 1."""
    distribution = as_distribution("defect", as_share(given))
    low, high = distribution.support
    if isinstance(distribution, Truncated) and not 0 <= low <= high < 1:
        raise InputError(
            f"The defect law can draw rates from {low:g} to {high:g}, but they must lie from 0 to "
            "below 1. Truncate it to the worst rate that can occur: sa.Truncated(law, 0, 0.3)."
        )
    if isinstance(distribution, Beta | Normal) and high in (1, math.inf):
        raise InputError(
            f"A {distribution.kind} defect rate needs high, the worst rate that can occur, "
            f"such as 0.3. It is {high:g}, but must be below 1."
        )
    distribution.check_as_defect()
    return distribution


def _from_mapping(name: str, fields: dict[str, Any]) -> Distribution:
    if "distribution" not in fields:
        raise InputError(f"{name} names no distribution. Add one of: {', '.join(FAMILIES)}.")
    kind = check_choice("distribution", fields.pop("distribution"), FAMILIES)
    family = FAMILIES[kind]
    if family is Truncated:
        fields.pop("quantiles", None)  # they describe a custom distribution, but cannot rebuild it
        fields["law"] = _scipy_distribution(fields.pop("name", None), fields.pop("arguments", {}))
    known = [field.name for field in dataclasses.fields(family)]
    for field in fields:
        check_choice(f"field of the {kind} distribution", field, known)
    return family(**fields)


def _scipy_distribution(name: object, arguments: Mapping[str, float]) -> object:
    """Freeze the continuous family that has this name in `scipy.stats`."""
    import scipy.stats

    family = getattr(scipy.stats, str(name), None)
    if not isinstance(family, scipy.stats.rv_continuous):
        raise InputError(
            f"The SciPy law's name is {name!r}, but must be that of a continuous law in "
            "scipy.stats, such as 'lognorm'. A custom law can only be given in Python."
        )
    try:
        return family(**arguments)
    except TypeError:
        expected = f"{family.shapes}, loc, scale" if family.shapes else "loc, scale"
        raise InputError(f"{name} has arguments {arguments!r}, but takes {expected}.") from None
