"""How much the line works in a year, which ties hours and shifts to the calendar."""

from dataclasses import dataclass

from sensitivity.errors import InputError
from sensitivity.model.units import DAYS_IN
from sensitivity.values import ValidRange, as_number

# The option that says how many of each are worked in a year, and a factor.
WORKED = {
    "day": ("days_per_year", 1),
    "shift": ("shifts_per_year", 1),
    "hour": ("hours_per_year", 1),
    "minute": ("hours_per_year", 60),
    "second": ("hours_per_year", 3600),
}
_MOST_A_YEAR = {"hours_per_year": 366 * 24, "days_per_year": 366, "shifts_per_year": 366 * 6}


@dataclass(frozen=True)
class WorkingYear:
    """As far as the user has said."""

    hours_per_year: float | None = None
    days_per_year: float | None = None
    shifts_per_year: float | None = None

    def __post_init__(self) -> None:
        for name, most in _MOST_A_YEAR.items():
            if (value := getattr(self, name)) is not None:
                ValidRange(1, most, f"a number from 1 to {most:,}").check(
                    name, as_number(name, value)
                )

    def how_many(self, time: str, unit: str, time_unit: str, *, as_flags: bool) -> float:
        """How many of `time` make one `time_unit`. `unit` is the text in which it was found."""
        if time == time_unit:
            return 1
        own = self._in_a_year(time, "calendar" in unit.casefold(), as_flags)
        return own / self._in_a_year(time_unit, False, as_flags)

    def _in_a_year(self, time: str, is_calendar: bool, as_flags: bool) -> float:
        if time not in WORKED or (is_calendar and time in DAYS_IN):
            return round(DAYS_IN["year"] / DAYS_IN[time], 12)
        option, factor = WORKED[time]
        if (worked := getattr(self, option)) is None:
            spelt = f"--{option.replace('_', '-')} N" if as_flags else f"{option}=N"
            raise InputError(
                f"To convert what is counted by the {time}, say how many "
                f"{option.partition('_')[0]} the line works in a year, with {spelt}."
            )
        return float(worked * factor)
