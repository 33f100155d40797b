"""Single values of a study file: names in any letter case, numbers as text, and laws."""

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
from sensitivity.model.distributions.families import Empirical
from sensitivity.model.epq.implied import CARRYING_RATE, HOLDING_COSTS, CarryingRate
from sensitivity.model.epq.parameters import IN_PERCENT, INPUTS
from sensitivity.model.epq.plans.limits import LONGEST_LIKELY_LIMIT
from sensitivity.model.epq.scenario import SETTING_CHOICES
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.numerals import NOT_A_NUMERAL, TRUTHS, read_numeral
from sensitivity.spelling import spelling_key
from sensitivity.values import FRACTION, SHARE, as_number

if TYPE_CHECKING:
    from sensitivity.io.inspection.history import DefectHistory

_DISTRIBUTION_KEYS = (
    "distribution", "rate", "low", "mode", "high", "alpha", "beta", "mean", "std",
    "rates", "weights", "scale", "name", "arguments", "quantiles",
)  # fmt: skip
_HISTORY_TEXTS = (
    "column", "yields", "result", "lot", "serial", "rows", "product_column",
    "fit", "decimal", "encoding",
)  # fmt: skip
_HISTORY_LISTS = ("defectives", "good", "size", "product", "sheet")
_HISTORY_KEYS = ("history", *_HISTORY_TEXTS, *_HISTORY_LISTS, "percent", "scale")
_UNSET = ("none", "optimal")
_DURATION = re.compile(rf"(.*?)\s*({'|'.join(DAYS_IN)})s?", re.I)


def read_choice(kind: str, given: object, known: Collection[str]) -> str:
    """The one of `known` that is meant, whatever the case and spacing."""
    for name in known:
        if isinstance(given, str) and spelling_key(given) == spelling_key(name):
            return name
    raise unknown_name_error(kind, given, known)


def keyed(name: str, given: object, known: Collection[str]) -> dict[str, Any]:
    """A TOML table under the proper spelling of its keys."""
    table: dict[str, Any] = {}
    for spelling, value in as_table(name, given).items():
        if (key := read_choice("key", spelling, known)) in table:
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


def as_truth(name: str, given: object) -> bool:
    if (truth := TRUTHS.get(str(given).strip().casefold())) is None:
        raise InputError(f"{name} is {given!r:.60}, but must be true or false.")
    return truth


def decimal_marks(given: object) -> Iterator[str]:
    """The decimal marks that the quoted numbers anywhere in `given` prove."""
    if isinstance(given, str):
        yield from read_numeral(given).decimal_mark or ""
    elif isinstance(given, Mapping | list):
        for item in given.values() if isinstance(given, Mapping) else given:
            yield from decimal_marks(item)


@dataclass(frozen=True)
class ProductDistributions:
    """The defect laws in a log of several products. `law` takes a key of `history.products`."""

    history: "DefectHistory"
    distribution: Callable[[str], Distribution]


@dataclass
class ValueReader:
    """Reads the values of one file.

    Attributes:
        others: The other files that it has opened, of which `notes` give an account.
        by_product: Whether a log of several products may give a law for each.
    """

    folder: Path
    marks: frozenset[str] = frozenset()
    others: list[Path] = field(default_factory=list)
    fitted: dict[Distribution, Empirical] = field(default_factory=dict)  # what each was fitted to
    notes: list[str] = field(default_factory=list)
    by_product: bool = False

    def setting(self, name: str, given: object) -> Any:
        """A value of [scenario], as `Scenario.replace` takes it."""
        if name in SETTING_CHOICES:
            return read_choice(name, given, SETTING_CHOICES[name])
        if name == "defect":
            return self.defect(given)
        if name == "lot_size" and str(given).strip().casefold() in _UNSET:
            return None
        if name in HOLDING_COSTS and isinstance(given, str) and "%" in given:
            text, time_unit = CarryingRate.split(given)
            share = CARRYING_RATE.check(name, self.number(name, text, "defect_rate"))
            return CarryingRate(float(share), time_unit)
        value = self.number(name, given)
        if name in INPUTS and (name, value) != ("rework_rate", 0):  # fine without defects
            self._refuse_bare_percentage(name, value)
            INPUTS[name].check(value)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    def limit(self, name: str, given: object, units: Units) -> float | None:
        """A value of [limits]. The longest cycle may name its time, as in "90 days"."""
        if str(given).strip().casefold() == "none":
            return None
        if name != "max_cycle_time":
            return self.number(name, given)
        if isinstance(given, str) and (duration := _DURATION.fullmatch(given.strip()[:100])):
            return self.number(name, duration[1]) * DAYS_IN[duration[2].casefold()] / units.days
        value = self.number(name, given)
        if value * units.days > LONGEST_LIKELY_LIMIT:
            warn(
                f"max_cycle_time is read as {value:g} {units.time_unit}s. "
                f'For days, write "{value:g} days".'
            )
        return value

    def number(self, name: str, given: object, of: str | None = None) -> float:
        """A number, or text that holds one. `of` is the input that it is a value of."""
        if not isinstance(given, str):
            return as_number(name, given)
        numeral = read_numeral(given)
        if numeral is NOT_A_NUMERAL:
            raise InputError(f"{name} is {given!r:.60}, but must be a number, such as 3400 or 0.1.")
        if numeral.is_percent and (of or name) not in IN_PERCENT:
            raise InputError(f"{name} is {given!r}, but must be an amount, not a percentage.")
        # TOML's own mark is the point, which settles "20,000" unless the file shows otherwise.
        mark = "," if "," in self.marks else "."
        settled = self.marks == {mark} if "." in given else mark == "."
        if numeral.is_ambiguous and not settled:
            small, large = sorted(numeral[:2])
            raise InputError(
                f"{name} is {given!r}, which could be {small:g} or {large:g}. "
                "Write the one that you mean, without quotes."
            )
        return numeral.value(mark)

    def numbers(self, name: str, given: object, of: str | None = None) -> list[float]:
        if not isinstance(given, list):
            raise InputError(f"{name} is {given!r:.60}, but must be a list, such as [1, 2, 3].")
        return [item if type(item) is float else self.number(name, item, of) for item in given]

    def defect(self, given: object) -> Any:
        """A defect law: one rate, a distribution's table, or a history's."""
        if isinstance(given, list):
            raise InputError(
                f"defect is {given!r:.60}, but must be one rate or a table, such as "
                '{ distribution = "uniform", low = 0, high = 0.3 }.'
            )
        if not isinstance(given, Mapping):
            rate = self.number("defect", given, "defect_rate")
            self._refuse_bare_percentage("defect_rate", rate)
            return as_defect_distribution(rate)
        if "history" in keyed("defect", given, (*_DISTRIBUTION_KEYS, *_HISTORY_KEYS)):
            return self._history(keyed("defect", given, _HISTORY_KEYS))
        return as_defect_distribution(self.distribution("defect", given, "defect_rate"))

    def distribution(self, name: str, given: object, of: str) -> Distribution:
        """A distribution's table, for values of the input `of`."""
        fields = keyed(name, given, _DISTRIBUTION_KEYS)
        for key, value in fields.items():
            if key == "distribution":
                fields[key] = read_choice(key, value, FAMILIES)
            elif key in ("rates", "weights", "quantiles"):
                fields[key] = self.numbers(key, value, of)
            elif key == "arguments":
                arguments = as_table(key, value)
                fields[key] = {each: self.number(each, arguments[each], of) for each in arguments}
            elif key != "name":
                fields[key] = self.number(f"{key} of {name}", value, of)
        return as_distribution(name, fields)

    def opened(self, key: str, given: object) -> Path:
        """The path of another file, which is noted as one of the study's sources."""
        self.others.append(self.folder / Path(as_text(key, given)).expanduser())
        return self.others[-1]

    def _history(self, options: dict[str, Any]) -> Distribution | ProductDistributions:
        from sensitivity.io.inspection.history import read_history  # brings pandas

        path = self.opened("history", options.pop("history"))
        scale = self.number("scale", options.pop("scale", 1), "defect_scale")
        for key in options.keys() & _HISTORY_TEXTS:
            as_text(key, options[key])
        fit = read_choice("fit", options.pop("fit"), FITS) if "fit" in options else None
        history = read_history(path, **options)
        self.notes.append(
            history.account() + f" Each rate is multiplied by {scale:g}." * (scale != 1)
        )

        def distribution(product: str | None = None) -> Distribution:
            observed = as_defect_distribution(history.observed(product).replace(scale=scale))
            if fit is None:
                return observed
            assert isinstance(observed, Empirical)
            fitted = fit_defect_distribution(observed, fit)
            self.fitted[fitted] = observed
            return fitted

        return (
            ProductDistributions(history, distribution)
            if self.by_product and history.is_mixed
            else distribution()
        )

    @staticmethod
    def _refuse_bare_percentage(name: str, value: float) -> None:
        valid = INPUTS[name].valid
        if valid in (SHARE, FRACTION) and valid.high < value <= 100 * valid.high:
            bound = "below 1" if valid is SHARE else "of at most 1"
            raise InputError(
                f"{name} is {value:g}, but must be a share {bound}. "
                f'For {value:g} %, write "{value:g}%" or {value / 100:g}.'
            )
