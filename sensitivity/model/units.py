"""The currency and the time unit. They change labels, never numbers."""

from dataclasses import dataclass

from sensitivity.errors import InputError, check_choice
from sensitivity.formatting import format_number

DAYS_IN = {
    "year": 365.0,
    "quarter": 365 / 4,
    "month": 365 / 12,
    "week": 7.0,
    "day": 1.0,
    "hour": 1 / 24,
}

_SIGNS_BEFORE_AMOUNT = ("$", "€", "£", "¥", "₹")


@dataclass(frozen=True)
class Units:
    """How amounts are labelled. Every rate and holding cost is per one `time_unit`."""

    currency: str = ""
    time_unit: str = "year"

    def __post_init__(self) -> None:
        check_choice("time_unit", self.time_unit, DAYS_IN)
        if not isinstance(self.currency, str):
            raise InputError(f'currency is {self.currency!r}, but must be text, such as "€".')

    @property
    def days(self) -> float:
        """Calendar days in one time unit."""
        return DAYS_IN[self.time_unit]

    @property
    def per_time(self) -> str:
        """The words that follow a rate: 'a year', 'an hour'."""
        article = "an" if self.time_unit == "hour" else "a"
        return f"{article} {self.time_unit}"

    def money(self, amount: float) -> str:
        """An amount with its currency: $13,064 or 13,064 CHF."""
        size = abs(amount)
        sign = "-" if amount < 0 else ""
        digits = f"{size:.2f}" if 1 <= size < 100 else format_number(size, 3)
        if self.currency in _SIGNS_BEFORE_AMOUNT:
            return sign + self.currency + digits
        return f"{sign}{digits} {self.currency}".rstrip()


DEFAULT_UNITS = Units()


def check_units(given: object) -> None:
    """Refuse a bare currency or time unit in place of `Units`."""
    if not isinstance(given, Units):
        raise InputError(f'units is {given!r}, but must be like sa.Units("€", "month").')


def format_money_per_time(amount: float, units: Units) -> str:
    """An amount for each time unit, as in "$13,064 a year"."""
    return f"{units.money(float(amount))} {units.per_time}"
