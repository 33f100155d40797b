"""How much the line works in a year, by which hours and shifts convert to calendar time."""

from dataclasses import dataclass
from typing import NamedTuple

from sensitivity.errors import InputError
from sensitivity.model.units import DAYS_IN
from sensitivity.values import ValidRange, as_number


class _WorkingTime(NamedTuple):
    """How to find the number of some time, such as minutes, that is worked in a year."""

    option: str  # the field of `WorkingYear`
    factor: int  # what its value is multiplied by


# The times that pass only while the line works.
WORKING_TIMES = {
    "day": _WorkingTime("days_per_year", 1),
    "shift": _WorkingTime("shifts_per_year", 1),
    "hour": _WorkingTime("hours_per_year", 1),
    "minute": _WorkingTime("hours_per_year", 60),
    "second": _WorkingTime("hours_per_year", 3600),
}
_MOST_IN_A_YEAR = {"hours_per_year": 366 * 24, "days_per_year": 366, "shifts_per_year": 366 * 6}


@dataclass(frozen=True)
class WorkingYear:
    """The hours, days and shifts that the line works in a year. Each is None unless given."""

    hours_per_year: float | None = None
    days_per_year: float | None = None
    shifts_per_year: float | None = None

    def __post_init__(self) -> None:
        for option, most in _MOST_IN_A_YEAR.items():
            value = getattr(self, option)
            if value is not None:
                valid = ValidRange(1, most, f"a number from 1 to {most:,}")
                valid.check(option, as_number(option, value))

    def count_in(self, time: str, time_unit: str, *, header_unit: str, as_flags: bool) -> float:
        """How many of `time` make one `time_unit`.

        Args:
            header_unit: The text that named `time`. It may ask for calendar days or hours.
            as_flags: Whether an error offers a flag, or else a keyword argument.
        """
        if time == time_unit:
            return 1
        is_calendar = "calendar" in header_unit.casefold()
        count = self._count_in_a_year(time, is_calendar=is_calendar, as_flags=as_flags)
        return count / self._count_in_a_year(time_unit, is_calendar=False, as_flags=as_flags)

    def _count_in_a_year(self, time: str, *, is_calendar: bool, as_flags: bool) -> float:
        if time not in WORKING_TIMES or (is_calendar and time in DAYS_IN):
            return round(DAYS_IN["year"] / DAYS_IN[time], 12)
        option, factor = WORKING_TIMES[time]
        worked = getattr(self, option)
        if worked is None:
            as_typed = f"--{option.replace('_', '-')} N" if as_flags else f"{option}=N"
            raise InputError(
                f"To convert what is counted by the {time}, say how many "
                f"{option.removesuffix('_per_year')} the line works in a year, with {as_typed}."
            )
        return float(worked * factor)
