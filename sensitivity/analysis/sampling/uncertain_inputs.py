"""Reads the ways in which people say how far an input can move."""

import json
import math
from collections.abc import Mapping, Set
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.response import OF_A_SWITCH, Response
from sensitivity.model.distributions.input_ranges import (
    check_draws,
    warn_of_default_cut,
    without_negligible_tails,
)
from sensitivity.errors import InputError, check_count
from sensitivity.model.categories import SWITCH, Categories, decode_categories, encode_categories
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import as_distribution
from sensitivity.model.distributions.families import Empirical, Normal, Uniform
from sensitivity.model.distributions.truncated import is_scipy_distribution, with_frozen_methods
from sensitivity.model.interface import Span, Values
from sensitivity.model.percent_ranges import read_percent_range
from sensitivity.values import FINITE, PROBABILITY, Floats, ValidRange, as_share

TAIL = 0.05  # a law without usable ends is taken from this quantile to its mirror image
_MOST_WHOLE_VALUES = 10**6
_FIELDS_OF_DISTRIBUTIONS = {"low", "mode", "high", "mean", "std"}
_ROUNDED_CHANCES = 0.011  # three times 0.33 will do
_NEGLIGIBLE, _FAR = 1e-9, 6  # a chance, and about the same in standard deviations


@dataclass(frozen=True)
class UncertainInput:
    """A law that draws only valid values of an input."""

    distribution: Distribution
    valid: ValidRange
    has_far_end: bool = False  # an end so unlikely that it says nothing about the law
    categories: Categories = ()  # of a switch or a label; the law then draws places among them

    def quantile(self, probability: Floats) -> NDArray[Any]:
        return self.values_of(self.distribution.ppf(probability))

    def values_of(self, drawn: Floats) -> NDArray[Any]:
        """What the model gets for the law's numbers."""
        if self.categories:
            return decode_categories(drawn, self.categories)
        # Clipping only moves a draw off an open end, such as a rate of exactly 0.
        return np.clip(drawn, self.valid.low, self.valid.high)

    @property
    def has_order(self) -> bool:
        """Numbers and switches have one, but labels do not."""
        return self.categories in ((), SWITCH)

    def to_dict(self) -> dict[str, Any]:
        """The law, for a result's attributes."""
        labels = {"categories": self.categories} if self.categories else {}
        return self.distribution.to_dict() | labels

    @property
    def reach(self) -> Span:
        """The probabilities that stand for a low and a high value: the ends, if both serve."""
        unusable = (
            self.has_far_end or self.valid.excludes(np.array(self.distribution.support)).any()
        )
        return (TAIL, 1 - TAIL) if unusable else (0, 1)

    @property
    def span(self) -> Span:
        """The values at `reach`."""
        if self.reach == (0, 1):
            return self.distribution.support
        low, high = self.quantile(np.array(self.reach)).tolist()
        return low, high


Uncertainty = Mapping[str, UncertainInput]


def read_uncertainty(response: Response, inputs: Values) -> Uncertainty:
    """Laws for inputs that vary together."""
    named = response.with_input_names(inputs)
    if not named:
        raise InputError("inputs is empty. Give at least one, as in {'demand': (3000, 3800)}.")
    uncertainty = {name: read_input(response, name, given) for name, given in named.items()}
    box = {
        name: (
            max(each.distribution.support[0], each.valid.low),
            min(each.distribution.support[1], each.valid.high),
        )
        for name, each in uncertainty.items()
    }
    try:
        response.check_box(box)
    except InputError as error:
        raise InputError(
            f"The inputs can draw a defect law that is not valid: {error} "
            "Narrow or truncate their laws."
        ) from None
    return uncertainty


def read_input(response: Response, name: str, given: object) -> UncertainInput:
    """From a distribution, a SciPy law, a `range`, choices, a (low, high) pair or a percentage."""
    return _read_categories(response, name, given) or _read_numbers(response, name, given)


def categories_of(response: Response, name: str, given: object) -> Categories:
    """The settings that a switch or a label is given. Empty for a number."""
    uncertain = _read_categories(response, name, given)
    if uncertain is None or not isinstance(uncertain.distribution, Empirical):
        return ()
    return tuple(uncertain.categories[int(place)] for place in uncertain.distribution.values)


def _read_categories(response: Response, name: str, given: Any) -> UncertainInput | None:
    """From a list, or a mapping to chances. A switch may be given as 0 and 1 too."""
    has_chances = isinstance(given, Mapping) and "distribution" not in given
    if (
        has_chances
        and name not in response.model.base_categories
        and given.keys() <= _FIELDS_OF_DISTRIBUTIONS
    ):
        return None
    listed = response.model.categories(name, list(given) if has_chances else given)
    if listed is None:
        return _read_numbers_as_switch(response, name, given)
    places, categories = encode_categories(name, listed)
    if not has_chances:
        return UncertainInput(Empirical(places.tolist()), FINITE, categories=categories)
    chances = PROBABILITY.check(f"A chance of {name}", as_share(list(given.values())))
    if abs(chances.sum() - 1) > _ROUNDED_CHANCES:
        raise InputError(f"The chances of {name} add up to {chances.sum():g}. Make that 1.")
    distribution = Empirical(places.tolist(), chances.tolist())
    return UncertainInput(distribution, FINITE, categories=categories)


def _read_numbers_as_switch(response: Response, name: str, given: Any) -> UncertainInput | None:
    if response.valid_range(name) is not OF_A_SWITCH:
        return None
    try:
        distribution = _read_numbers(response, name, given).distribution
    except InputError:
        raise InputError(
            f"{name} is {given!r:.60}, but its default makes it a switch. Give [False, True], or "
            "chances such as {False: 0.7, True: 0.3}."
        ) from None
    if isinstance(distribution, Empirical) and distribution.support[1] <= 1:
        return UncertainInput(distribution, FINITE, categories=SWITCH)
    return None


def _read_numbers(response: Response, name: str, given: object) -> UncertainInput:
    valid, given = response.valid_range(name), _understood(response, name, given)
    if (choices := read_choices(response, name, given)) is not None:
        given = Empirical(choices.tolist())
    elif _is_pair(given):
        low, high = _pair(name, given, valid if valid.whole else FINITE)
        given = range(int(low), int(high) + 1) if valid.whole else Uniform(low, high)
    has_far_end = False
    if isinstance(given, range):
        distribution: Distribution = Empirical(_whole_values(name, given))
    elif is_scipy_distribution(given) and hasattr(given, "pmf"):
        distribution = _discrete_distribution(name, given)
        has_far_end = _chance_of_rarer_end(given) < _NEGLIGIBLE
    else:
        distribution = as_distribution(name, given)
    if isinstance(distribution, Normal):
        if not distribution.states_low and valid.low < 0:
            distribution = distribution.replace(low=-math.inf)
        has_far_end = (
            max(distribution.mean - distribution.low, distribution.high - distribution.mean)
            > _FAR * distribution.std
        )
        warn_of_default_cut(name, distribution)
    if (cut := without_negligible_tails(distribution, valid)) is not None:
        return UncertainInput(cut, valid, has_far_end=True)
    check_draws(name, distribution, valid)
    return UncertainInput(distribution, valid, has_far_end)


def read_span(response: Response, name: str, given: object) -> Span:
    """The low and high value of an input that moves alone."""
    if categorical := _read_categories(response, name, given):
        return categorical.span
    given = _understood(response, name, given)
    if (choices := read_choices(response, name, given)) is not None:
        given = choices[[0, -1]]
    if isinstance(given, range) and given:
        given = sorted((given[0], given[-1]))
    if _is_pair(given):
        span = _pair(name, given, response.valid_range(name))
    else:
        span = read_input(response, name, given).span
    response.check_box({name: span})
    return span


def is_read_by_quantiles(response: Response, name: str, given: object) -> bool:
    """Whether `read_span` takes quantiles of this law, and not its ends."""
    if isinstance(given, range | str | Set) or _is_pair(given):
        return False
    return read_input(response, name, given).reach != (0, 1)


def read_choices(response: Response, name: str, given: Any) -> Floats | None:
    """The values of a set, a range with gaps, or whole numbers that are no pair, ascending."""
    valid = response.valid_range(name)
    if isinstance(given, range) and abs(given.step) > 1 and (valid.whole or valid is FINITE):
        given = set(_whole_values(name, given))
    is_list = _is_pair(given) and np.ndim(given) == 1 and len(given) != 2
    if not (is_list or isinstance(given, Set)):
        return None
    values = list(given)
    is_whole = (
        valid.whole or not is_list or (valid is FINITE and np.asarray(values).dtype.kind in "iu")
    )
    if not (is_whole and values):
        raise InputError(
            f"{name} is {given!r:.60}, but must be two numbers, the lower first. A list is "
            "read as choices only for an input that counts; for others, give a set or sa.Empirical."
        )
    return np.sort(valid.check(name, values))


def is_whole(response: Response, name: str, given: object) -> bool:
    """Whether an input takes whole numbers only, by its nature or by the way it is given."""
    is_counted = is_scipy_distribution(given) and hasattr(with_frozen_methods(given), "pmf")
    if response.model.keeps_integers and is_counted:
        return all(
            rate.is_integer()
            for rate in _discrete_distribution(name, with_frozen_methods(given)).rates
        )
    choices = read_choices(response, name, given)
    is_listed = isinstance(given, range) or (
        choices is not None and (choices == choices.round()).all()
    )
    return bool(response.valid_range(name).whole or (response.model.keeps_integers and is_listed))


def draw(uncertainty: Uncertainty, probabilities: Floats) -> dict[str, Floats]:
    """Each input's values, from one row of `probabilities` for each."""
    rows = zip(uncertainty.items(), probabilities, strict=True)
    return {name: each.quantile(row) for (name, each), row in rows}


def describe(uncertainty: Uncertainty) -> str:
    """The laws as JSON, for a result's attributes."""
    return json.dumps({name: each.to_dict() for name, each in uncertainty.items()})


def check_seed(seed: object) -> int:
    """The seed to use and to record. For None, a fresh one."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    return check_count("seed", seed, least=0, most=2**63 - 1)


def _understood(response: Response, name: str, given: object) -> Any:
    """With a percentage as the pair around today's value, and a SciPy law in its classic form."""
    if isinstance(given, Number):  # 0.2 might mean ±20 % as well as a constant
        raise InputError(
            f"{name} is {given!r:.60}, but must be a (low, high) pair, a range, a distribution, "
            "or a percentage in quotes, such as '20%'."
        )
    if isinstance(given, str):
        return read_percent_range(
            response.model, name, given, "'20%', a (low, high) pair or a distribution"
        )
    return (
        with_frozen_methods(given)
        if is_scipy_distribution(given)
        else response.model.read_values(name, given)
    )


def _is_pair(given: object) -> bool:
    return isinstance(given, tuple | list | np.ndarray)


def _pair(name: str, given: object, valid: ValidRange) -> Span:
    ends = valid.check(name, given)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise InputError(
            f"The range of {name} is {given!r:.60}, but must be two numbers, the lower first."
        )
    return float(ends[0]), float(ends[1])


def _whole_values(name: str, values: range) -> list[int]:
    if not values or values[_MOST_WHOLE_VALUES:]:
        raise InputError(
            f"{name} is {values!r}, but must hold from 1 to {_MOST_WHOLE_VALUES:,} values."
        )
    return list(values)


def _chance_of_rarer_end(distribution: Any) -> float:
    ends = distribution.support()
    return float(distribution.pmf(ends).min()) if np.isfinite(ends).all() else 0.0


def _discrete_distribution(name: str, distribution: Any) -> Empirical:
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):  # made from listed values, which need not be whole
        return Empirical(family.xk + (distribution.support()[0] - family.xk[0]), family.pk)
    if distribution is family and hasattr(distribution, "shapes"):
        raise InputError(f"The SciPy law of {name} lacks its parameters, as in poisson(3).")
    low, high = float(distribution.support()[0]), float(distribution.isf(1e-15))
    if not high - low < _MOST_WHOLE_VALUES:
        raise InputError(
            f"The discrete law of {name} runs from {low:g} to {high:g}, which is too many values. "
            "Use a continuous law, or list the values in sa.Empirical."
        )
    values = low + np.arange(high - low + 1)
    return Empirical(values.tolist(), distribution.pmf(values))
