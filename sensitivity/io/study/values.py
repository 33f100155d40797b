"""Reads single values of a study file: names in any case, numbers as text, and distributions."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensitivity.errors import InputError, unknown_name_error, warn
from sensitivity.io.inspection.fit import FITS, fit_defect_distribution
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import (
    FAMILIES,
    as_defect_distribution,
    as_distribution,
)
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.distributions.families import Empirical
from sensitivity.model.epq.implied import CARRYING_RATE, HOLDING_COSTS, CarryingRate
from sensitivity.model.epq.parameters import INPUTS, PERCENT_INPUTS
from sensitivity.model.epq.plans.limits import DURATION_LIMITS, LONGEST_LIKELY_CYCLE_DAYS
from sensitivity.model.epq.scenario import SETTING_CHOICES
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.numerals import NOT_A_NUMERAL, TRUTH_WORDS, read_numeral
from sensitivity.spelling import spelling_key
from sensitivity.values import FRACTION, SHARE, as_number

if TYPE_CHECKING:
    from sensitivity.io.inspection.defect_history import DefectHistory

_NUMERIC_KEYS = [name.removeprefix(DEFECT_PREFIX) for name in DEFECT_FIELDS]
_DISTRIBUTION_KEYS = (
    "distribution",
    *(key for key in _NUMERIC_KEYS if key != "scale"),
    *("rates", "weights", "scale"),  # of an empirical distribution
    *("name", "arguments", "quantiles"),  # of one of SciPy's
)
_HISTORY_TEXT_KEYS = (
    "column", "yields", "result", "lot", "serial", "rows", "product_column",
    "fit", "decimal", "encoding",
)  # fmt: skip
_HISTORY_LIST_KEYS = ("defectives", "good", "size", "product", "sheet")
_HISTORY_KEYS = ("history", *_HISTORY_TEXT_KEYS, *_HISTORY_LIST_KEYS, "percent", "scale")
_UNSET_LOT_SIZE = ("none", "optimal")
_EXACT_INTEGERS = 2**53  # below this size, a float holds every whole number
_LONGEST_DURATION = 100  # characters; longer text could make the pattern below slow
_DURATION = re.compile(rf"(.*?)\s*({'|'.join(DAYS_IN)})s?", re.I)


def match_spelling(kind: str, given: object, known: Collection[str]) -> str:
    """Return the name in `known` that `given` spells, whatever its case and spacing."""
    for name in known:
        if isinstance(given, str) and spelling_key(given) == spelling_key(name):
            return name
    raise unknown_name_error(kind, given, known)


def read_keys(name: str, given: object, known: Collection[str]) -> dict[str, Any]:
    """Copy a TOML table under the proper spelling of its keys, which must all be `known`."""
    table: dict[str, Any] = {}
    for spelling, value in as_table(name, given).items():
        key = match_spelling("key", spelling, known)
        if key in table:
            raise InputError(f"{key} is given twice. Remove one.")
        table[key] = value
    return table


def as_table(name: str, given: object) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} is {given!r:.60}, but must be a table of keys and values.")
    return given


def as_text(name: str, given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f"{name} is {given!r:.60}, but must be text in quotes.")
    return given


def read_truth_value(name: str, given: object) -> bool:
    truth = TRUTH_WORDS.get(_folded(given))
    if truth is None:
        raise InputError(f"{name} is {given!r:.60}, but must be true or false.")
    return truth


def _folded(given: object) -> str:
    """A value as text, without case or surrounding spaces, for comparing it with a keyword."""
    return str(given).strip().casefold()


def decimal_marks(given: object) -> Iterator[str]:
    """The decimal marks that the quoted numbers anywhere in `given` clearly use."""
    if isinstance(given, str):
        if mark := read_numeral(given).decimal_mark:
            yield mark
    elif isinstance(given, Mapping):
        yield from decimal_marks(list(given.values()))
    elif isinstance(given, list):
        for item in given:
            yield from decimal_marks(item)


@dataclass(frozen=True)
class ProductDistributions:
    """The defect distributions of a history that covers several products.

    `distribution` takes a key of `history.products`, and gives that product's distribution.
    """

    history: "DefectHistory"
    distribution: Callable[[str], Distribution]


@dataclass
class ValueReader:
    """Reads the values of one file, and remembers the other files that they name.

    Attributes:
        folder: The folder against which relative paths are resolved.
        marks: The decimal marks that the file's quoted numbers clearly use.
        other_files: The files that the values have named so far.
        observed_by_fit: For each fitted distribution, the observed rates that it was fitted to.
        notes: Sentences on how the other files were understood.
        by_product: Whether a history of several products may give a distribution for each.
    """

    folder: Path
    marks: frozenset[str] = frozenset()
    other_files: list[Path] = field(default_factory=list)
    observed_by_fit: dict[Distribution, Empirical] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    by_product: bool = False

    def scenario_value(self, name: str, given: object) -> Any:
        """Read a value of [scenario], as `Scenario.replace` takes it."""
        if name in SETTING_CHOICES:
            return match_spelling(name, given, SETTING_CHOICES[name])
        if name == "defect":
            return self.defect(given)
        if name == "lot_size" and _folded(given) in _UNSET_LOT_SIZE:
            return None
        if name in HOLDING_COSTS and isinstance(given, str) and "%" in given:
            text, time_unit = CarryingRate.split(given)
            share = CARRYING_RATE.check(name, self.share(name, text))
            return CarryingRate(float(share), time_unit)

        value = self.number(name, given)
        means_no_rework = name == "rework_rate" and value == 0  # which is fine without defects
        if name in INPUTS and not means_no_rework:
            _refuse_bare_percentage(name, value)
            INPUTS[name].check(value)
        return int(value) if value.is_integer() and abs(value) < _EXACT_INTEGERS else value

    def limit(self, name: str, given: object, units: Units) -> float | None:
        """Read a value of [limits]."""
        if _folded(given) == "none":
            return None
        if name in DURATION_LIMITS:
            return self._duration(name, given, units)
        return self.number(name, given)

    def _duration(self, name: str, given: object, units: Units) -> float:
        """Read a time in the study's time unit. It may name another unit, as in "90 days"."""
        text = given.strip()[:_LONGEST_DURATION] if isinstance(given, str) else ""
        if duration := _DURATION.fullmatch(text):
            count, time_unit = duration.groups()
            return self.number(name, count) * DAYS_IN[time_unit.casefold()] / units.days
        value = self.number(name, given)
        if value * units.days > LONGEST_LIKELY_CYCLE_DAYS:
            warn(
                f'{name} is read as {value:g} {units.time_unit}s. For days, write "{value:g} days".'
            )
        return value

    def number(self, name: str, given: object, like: str | None = None) -> float:
        """Read a number, or text that holds one.

        It may be a percentage only if the input `like` may be one. By default that is `name`.
        """
        return self._read_number(name, given, allows_percent=(like or name) in PERCENT_INPUTS)

    def share(self, name: str, given: object) -> float:
        """Read a share or a factor, which may be written as a percentage."""
        return self._read_number(name, given, allows_percent=True)

    def numbers(self, name: str, given: object, like: str | None = None) -> list[float]:
        """Read a list of numbers."""
        if not isinstance(given, list):
            raise InputError(f"{name} is {given!r:.60}, but must be a list, such as [1, 2, 3].")
        # Floats need no reading, which saves time on a long list.
        return [item if type(item) is float else self.number(name, item, like) for item in given]

    def _read_number(self, name: str, given: object, allows_percent: bool) -> float:
        if not isinstance(given, str):
            return as_number(name, given)
        numeral = read_numeral(given)
        if numeral is NOT_A_NUMERAL:
            raise InputError(f"{name} is {given!r:.60}, but must be a number, such as 3400 or 0.1.")
        if numeral.is_percent and not allows_percent:
            raise InputError(f"{name} is {given!r}, but must be an amount, not a percentage.")

        # "3.400" is clear only if the file's other numbers agree on one mark. "20,000" is clear
        # unless they show a decimal comma, since TOML's own mark is the point.
        mark = "," if "," in self.marks else "."
        is_clear = self.marks == {mark} if "." in given else mark == "."
        if numeral.is_ambiguous and not is_clear:
            small, large = sorted([numeral.with_point, numeral.with_comma])
            raise InputError(
                f"{name} is {given!r}, which could be {small:g} or {large:g}. "
                "Write the one that you mean, without quotes."
            )
        return numeral.value(mark)

    def defect(self, given: object) -> Any:
        """Read a defect distribution from one rate, a distribution's table or a history's table."""
        if isinstance(given, list):
            raise InputError(
                f"defect is {given!r:.60}, but must be one rate or a table, such as "
                '{ distribution = "uniform", low = 0, high = 0.3 }.'
            )
        if not isinstance(given, Mapping):
            rate = self.share("defect", given)
            _refuse_bare_percentage("defect_rate", rate)
            return as_defect_distribution(rate)
        if "history" in read_keys("defect", given, (*_DISTRIBUTION_KEYS, *_HISTORY_KEYS)):
            return self._read_history(read_keys("defect", given, _HISTORY_KEYS))
        return as_defect_distribution(self.distribution("defect", given, like="defect_rate"))

    def distribution(self, name: str, given: object, like: str) -> Distribution:
        """Read a distribution's table, whose numbers are written like those of the input `like`."""
        fields = read_keys(name, given, _DISTRIBUTION_KEYS)
        for key, value in fields.items():
            if key == "distribution":
                fields[key] = match_spelling(key, value, FAMILIES)
            elif key in ("rates", "weights", "quantiles"):
                fields[key] = self.numbers(key, value, like)
            elif key == "arguments":
                fields[key] = {
                    argument: self.number(argument, number, like)
                    for argument, number in as_table(key, value).items()
                }
            elif key != "name":
                fields[key] = self.number(f"{key} of {name}", value, like)
        return as_distribution(name, fields)

    def add_source(self, key: str, given: object) -> Path:
        """Resolve the path of another file, and note it as one of the study's sources."""
        path = self.folder / Path(as_text(key, given)).expanduser()
        self.other_files.append(path)
        return path

    def _read_history(self, options: dict[str, Any]) -> Distribution | ProductDistributions:
        from sensitivity.io.inspection.history import read_history  # it imports pandas

        path = self.add_source("history", options.pop("history"))
        scale = self.share("scale", options.pop("scale", 1))
        for key in options.keys() & _HISTORY_TEXT_KEYS:
            as_text(key, options[key])
        fit = match_spelling("fit", options.pop("fit"), FITS) if "fit" in options else None
        history = read_history(path, **options)
        note = history.describe()
        if scale != 1:
            note += f" Each rate is multiplied by {scale:g}."
        self.notes.append(note)

        def distribution_of(product: str | None) -> Distribution:
            observed = as_defect_distribution(history.observed_rates(product).replace(scale=scale))
            if fit is None:
                return observed
            assert isinstance(observed, Empirical)
            fitted = fit_defect_distribution(observed, fit)
            self.observed_by_fit[fitted] = observed
            return fitted

        if self.by_product and history.is_mixed:
            return ProductDistributions(history, distribution_of)
        return distribution_of(None)


def _refuse_bare_percentage(name: str, value: float) -> None:
    """Refuse a share such as 30, which was probably meant as 30 %."""
    valid = INPUTS[name].valid
    if valid in (SHARE, FRACTION) and valid.high < value <= 100 * valid.high:
        bound = "below 1" if valid is SHARE else "of at most 1"
        raise InputError(
            f"{name} is {value:g}, but must be a share {bound}. "
            f'For {value:g} %, write "{value:g}%" or {value / 100:g}.'
        )
