"""Reads the ways in which people say how far an input can move.

Methods that draw samples call `read_uncertainty`, which gives a distribution for each input.
Methods that move one input at a time call `read_span`, which gives its low and its high value.
"""

import json
import math
from collections.abc import Mapping, Set
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.response import SWITCH_RANGE, Response
from sensitivity.analysis.sampling.discrete import (
    chance_of_rarer_end,
    discrete_to_empirical,
    list_range,
)
from sensitivity.errors import InputError, check_count
from sensitivity.model.categories import SWITCH, Categories, decode_categories, encode_categories
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import as_distribution
from sensitivity.model.distributions.families import Empirical, Normal
from sensitivity.model.distributions.input_ranges import (
    check_draws,
    cut_negligible_tails,
    ends_of_range,
    is_flat_sequence,
    is_pair,
    is_range_with_gaps,
    is_sequence,
    read_pair,
    uniform_between,
    warn_of_default_cut,
)
from sensitivity.model.distributions.truncated import is_scipy_distribution, with_frozen_methods
from sensitivity.model.interface import Span, Values
from sensitivity.model.percent_ranges import read_percent_range
from sensitivity.values import FINITE, PROBABILITY, Floats, ValidRange, as_share

_TAIL = 0.05  # the probability that a span leaves out on each side, if it cannot use the ends
_DISTRIBUTION_FIELDS = {"low", "mode", "high", "mean", "std"}
_CHANCE_SUM_TOLERANCE = 0.011  # so that three chances of 0.33 are accepted
# An end is far if it is less likely than this, or more standard deviations from the mean than this.
_FAR_END_CHANCE = 1e-9
_FAR_END_DEVIATIONS = 6


@dataclass(frozen=True)
class UncertainInput:
    """A distribution that draws only valid values of an input.

    Attributes:
        has_far_end: Whether an end is so unlikely that it says nothing about the distribution.
        categories: The settings of a switch or a label. The distribution then draws their codes.
    """

    distribution: Distribution
    valid: ValidRange
    has_far_end: bool = False
    categories: Categories = ()

    def quantile(self, probability: Floats) -> NDArray[Any]:
        """The input's values at these probabilities."""
        return self.to_input_values(self.distribution.ppf(probability))

    def to_input_values(self, drawn: Floats) -> NDArray[Any]:
        """Turn the numbers that the distribution draws into the values that the model gets."""
        if self.categories:
            return decode_categories(drawn, self.categories)
        # Clipping only moves a draw off an open end, such as a rate of exactly 0.
        return np.clip(drawn, self.valid.low, self.valid.high)

    @property
    def has_order(self) -> bool:
        """Whether the values have an order. Numbers and switches do, but labels do not."""
        return self.categories in ((), SWITCH)

    @property
    def has_usable_ends(self) -> bool:
        """Whether the distribution's own ends can stand for a low and a high value."""
        if self.has_far_end:
            return False
        return not self.valid.excludes(np.array(self.distribution.support)).any()

    @property
    def span_probabilities(self) -> Span:
        """The probabilities of the low and the high value."""
        return (0, 1) if self.has_usable_ends else (_TAIL, 1 - _TAIL)

    @property
    def span(self) -> Span:
        """The low and the high value: the ends if they are usable, and else two quantiles."""
        if self.has_usable_ends:
            return self.distribution.support
        low, high = self.quantile(np.array(self.span_probabilities)).tolist()
        return low, high

    @property
    def valid_support(self) -> Span:
        """The least and the greatest value that the model can get."""
        low, high = self.distribution.support
        return max(low, self.valid.low), min(high, self.valid.high)

    def to_dict(self) -> dict[str, Any]:
        """The distribution as plain data, for a result's attributes."""
        if self.categories:
            return self.distribution.to_dict() | {"categories": self.categories}
        return self.distribution.to_dict()


Uncertainty = Mapping[str, UncertainInput]


def draw_inputs(uncertainty: Uncertainty, probabilities: Floats) -> dict[str, Floats]:
    """Draw each input's values from its own row of `probabilities`."""
    rows = zip(uncertainty.items(), probabilities, strict=True)
    return {name: uncertain.quantile(row) for (name, uncertain), row in rows}


def uncertainty_to_json(uncertainty: Uncertainty) -> str:
    """The distributions as JSON, for a result's attributes."""
    return json.dumps({name: uncertain.to_dict() for name, uncertain in uncertainty.items()})


def check_seed(seed: object) -> int:
    """Return the seed to use and to record, which is a fresh one if `seed` is None."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    return check_count("seed", seed, least=0, most=2**63 - 1)


def read_uncertainty(response: Response, inputs: Values) -> Uncertainty:
    """Read the distributions of inputs that vary together."""
    ranges = response.untied_by_name(inputs)
    if not ranges:
        raise InputError("inputs is empty. Give at least one, as in {'demand': (3000, 3800)}.")
    uncertainty = {name: _read_input(response, name, given) for name, given in ranges.items()}
    supports = {name: uncertain.valid_support for name, uncertain in uncertainty.items()}
    try:
        response.check_corners(supports)
    except InputError as error:
        raise InputError(
            f"The inputs can draw a defect law that is not valid: {error} "
            "Narrow or truncate their laws."
        ) from None
    return uncertainty


def read_span(response: Response, name: str, given: object) -> Span:
    """Read the low and the high value of an input that moves alone."""
    if categorical := _read_categorical_input(response, name, given):
        return categorical.span

    given = _to_standard_form(response, name, given)
    choices = read_choices(response, name, given)
    if choices is not None:
        given = choices[[0, -1]]
    elif isinstance(given, range) and given:
        given = ends_of_range(given)

    if is_sequence(given):
        span = read_pair(name, given, response.valid_range(name))
    else:
        span = _read_input(response, name, given).span
    response.check_corners({name: span})
    return span


def is_read_by_quantiles(response: Response, name: str, given: object) -> bool:
    """Whether `read_span` takes two quantiles of what is given, instead of its ends."""
    if isinstance(given, range | str | Set) or is_sequence(given):
        return False
    return not _read_input(response, name, given).has_usable_ends


def read_category_values(response: Response, name: str, given: object) -> Categories:
    """The settings that are given for a switch or a label. A numeric input has none."""
    uncertain = _read_categorical_input(response, name, given)
    if uncertain is None or not isinstance(uncertain.distribution, Empirical):
        return ()
    return tuple(uncertain.categories[int(code)] for code in uncertain.distribution.values)


def read_choices(response: Response, name: str, given: Any) -> Floats | None:
    """The separate values that an input may take, ascending, or None if it is given otherwise.

    Choices are a set, a `range` with gaps, or a list of whole numbers that is not a pair.
    """
    valid = response.valid_range(name)
    takes_any_number = valid is FINITE
    if is_range_with_gaps(given) and (valid.whole or takes_any_number):
        given = set(list_range(name, given))
    is_list = is_flat_sequence(given) and not is_pair(given)
    if not (is_list or isinstance(given, Set)):
        return None

    values = list(given)
    may_be_choices = True
    if is_list and not valid.whole:
        may_be_choices = takes_any_number and np.asarray(values).dtype.kind in "iu"
    if not (may_be_choices and values):
        raise InputError(
            f"{name} is {given!r:.60}, but must be two numbers, the lower first. A list is "
            "read as choices only for an input that counts; for others, give a set or sa.Empirical."
        )
    return np.sort(valid.check(name, values))


def takes_whole_numbers(response: Response, name: str, given: object) -> bool:
    """Whether an input takes whole numbers only, by its nature or by the way it is given."""
    is_discrete = is_scipy_distribution(given) and hasattr(with_frozen_methods(given), "pmf")
    if is_discrete and response.model.keeps_integers:
        values = discrete_to_empirical(name, with_frozen_methods(given)).rates
        return all(value.is_integer() for value in values)

    choices = read_choices(response, name, given)
    if response.valid_range(name).whole:
        return True
    has_whole_choices = choices is not None and bool((choices == choices.round()).all())
    return response.model.keeps_integers and (isinstance(given, range) or has_whole_choices)


def _read_input(response: Response, name: str, given: object) -> UncertainInput:
    """Read a distribution (ours or SciPy's), a `range`, choices, a pair or a percentage."""
    if categorical := _read_categorical_input(response, name, given):
        return categorical
    return _read_numeric_input(response, name, given)


def _read_categorical_input(response: Response, name: str, given: Any) -> UncertainInput | None:
    """Read switches or labels from a list, or from a mapping to their chances. None for numbers."""
    has_chances = isinstance(given, Mapping) and "distribution" not in given
    # Keys such as "low" and "high" are labels only if the input's default is a switch or a label.
    has_category_default = name in response.model.base_categories
    if has_chances and not has_category_default and given.keys() <= _DISTRIBUTION_FIELDS:
        return None

    settings = response.model.categories(name, list(given) if has_chances else given)
    if settings is None:
        return _read_numbers_as_switch(response, name, given)
    codes, categories = encode_categories(name, settings)
    chances = _read_chances(name, given) if has_chances else None
    return UncertainInput(Empirical(codes.tolist(), chances), FINITE, categories=categories)


def _read_chances(name: str, given: Mapping[Any, Any]) -> list[float]:
    chances = PROBABILITY.check(f"A chance of {name}", as_share(list(given.values())))
    if abs(chances.sum() - 1) > _CHANCE_SUM_TOLERANCE:
        raise InputError(f"The chances of {name} add up to {chances.sum():g}. Make that 1.")
    return list(chances.tolist())


def _read_numbers_as_switch(response: Response, name: str, given: Any) -> UncertainInput | None:
    """Read a switch that is given as 0 and 1. None for any other input or numbers."""
    if response.valid_range(name) is not SWITCH_RANGE:
        return None
    try:
        distribution = _read_numeric_input(response, name, given).distribution
    except InputError:
        raise InputError(
            f"{name} is {given!r:.60}, but its default makes it a switch. Give [False, True], or "
            "chances such as {False: 0.7, True: 0.3}."
        ) from None
    if isinstance(distribution, Empirical) and distribution.support[1] <= 1:
        return UncertainInput(distribution, FINITE, categories=SWITCH)
    return None


def _read_numeric_input(response: Response, name: str, given: object) -> UncertainInput:
    valid = response.valid_range(name)
    given = _to_standard_form(response, name, given)
    distribution = _read_distribution(response, name, given)

    has_far_end = False
    if _is_discrete(given):
        has_far_end = chance_of_rarer_end(given) < _FAR_END_CHANCE
    elif isinstance(distribution, Normal):
        if not distribution.states_low and valid.low < 0:  # this input needs no cut at 0
            distribution = distribution.replace(low=-math.inf)
        farthest = max(distribution.mean - distribution.low, distribution.high - distribution.mean)
        has_far_end = farthest > _FAR_END_DEVIATIONS * distribution.std
        warn_of_default_cut(name, distribution)

    truncated = cut_negligible_tails(distribution, valid)
    if truncated is not None:
        return UncertainInput(truncated, valid, has_far_end=True)
    check_draws(name, distribution, valid)
    return UncertainInput(distribution, valid, has_far_end)


def _read_distribution(response: Response, name: str, given: object) -> Distribution:
    """Turn a numeric range, in its standard form, into a distribution."""
    choices = read_choices(response, name, given)
    if choices is not None:
        return Empirical(choices.tolist())
    if is_sequence(given):
        valid = response.valid_range(name)
        # A continuous input never draws its ends, so `check_draws` lets them touch an open limit.
        low, high = read_pair(name, given, valid if valid.whole else FINITE)
        given = uniform_between(low, high, valid)
    if isinstance(given, range):
        return Empirical(list_range(name, given))
    if _is_discrete(given):
        return discrete_to_empirical(name, given)
    return as_distribution(name, given)


def _is_discrete(given: object) -> bool:
    """Whether a range, in its standard form, is a discrete SciPy distribution."""
    return is_scipy_distribution(given) and hasattr(given, "pmf")


def _to_standard_form(response: Response, name: str, given: object) -> Any:
    """Turn a percentage into a pair around the base value, and SciPy's objects into frozen ones."""
    if isinstance(given, Number):  # 0.2 might mean ±20 % as well as a constant
        raise InputError(
            f"{name} is {given!r:.60}, but must be a (low, high) pair, a range, a distribution, "
            "or a percentage in quotes, such as '20%'."
        )
    if isinstance(given, str):
        example = "'20%', a (low, high) pair or a distribution"
        return read_percent_range(response.model, name, given, example)
    if is_scipy_distribution(given):
        return with_frozen_methods(given)
    return response.model.read_values(name, given)
