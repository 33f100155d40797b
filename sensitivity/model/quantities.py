"""Named inputs and outputs, with their labels and units."""

from dataclasses import dataclass

from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.values import Floats, ValidRange


@dataclass(frozen=True)
class Quantity:
    """A named input or output. Its unit is a template over {money} and {time}."""

    name: str
    label: str
    unit_template: str

    def unit(self, units: Units = DEFAULT_UNITS) -> str:
        """The unit in words: '€ per year', or 'per year' without a currency. A count has none."""
        return self.unit_template.format(money=units.currency, time=units.time_unit).strip()

    def caption(self, units: Units = DEFAULT_UNITS) -> str:
        """The label with its unit, as on an axis."""
        unit = self.unit(units)
        return f"{self.label} ({unit})" if unit else self.label

    def attributes(self) -> dict[str, str]:
        """The label and unit, as attributes by the Climate and Forecast conventions."""
        return {"long_name": self.label, "units": self.unit(Units("currency")) or "1"}


@dataclass(frozen=True)
class Parameter(Quantity):
    """A numeric input, with its valid range and what a user needs to know to enter it.

    Attributes:
        valid: The values that it may take.
        symbols: Other spellings of its name. The first is the one to print.
        required: Whether a scenario must give it.
        meaning: What to enter, where the label alone could be misunderstood.
        example: A value that starter files suggest for an optional input.
        is_extension: Whether it counts as not set while it is 0, and so is in no list of inputs.
    """

    valid: ValidRange
    symbols: tuple[str, ...] = ()
    required: bool = True
    meaning: str = ""
    example: float | None = None
    is_extension: bool = False

    def check(self, values: object) -> Floats:
        """Return the values as floats, if all are valid."""
        return self.valid.check(self.name, values)
