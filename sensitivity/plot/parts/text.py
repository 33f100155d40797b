"""The text of a figure: names, numbers and small print, made safe for matplotlib."""

import textwrap
from collections.abc import Iterable

from sensitivity.formatting import format_list, format_number
from sensitivity.model.labels import Labels
from sensitivity.model.units import Units

_INPUT_LABEL_WIDTH = 32  # characters
_SMALL_PRINT_CHARACTERS_PER_INCH = 14.5


def escape_mathtext(text: object) -> str:
    """Make matplotlib print text as it stands. Pass all users' text through this."""
    return str(text).replace("$", r"\$")


def format_chart_number(value: float, digits: int = 4) -> str:
    """A number as `format_number` writes it, but with a true minus sign."""
    return format_number(value, digits).replace("-", "−")


def axis_label(labels: Labels, name: str, units: Units) -> str:
    """The label of an input or an output, followed by its unit."""
    return escape_mathtext(labels.quantity(name).caption(units))


def input_label(labels: Labels, name: object, units: Units | None = None) -> str:
    """An input's label for a row or a legend. With `units`, its unit follows on a new line."""
    quantity = labels.quantity(name)
    text = textwrap.fill(quantity.label, _INPUT_LABEL_WIDTH)
    unit = quantity.unit(units) if units else ""
    if unit:
        text += f"\n({unit})"
    return escape_mathtext(text)


def list_inputs(labels: Labels, heading: str, names: Iterable[object]) -> str:
    """A sentence such as "No effect: unit cost and rework cost.", or "" if there are no names."""
    inputs = format_list(map(labels.in_sentence, names))
    return f"{heading}: {inputs}." if inputs else ""


def wrap_small_print(text: str, inches: float) -> str:
    """Wrap text to a width, and keep each percent sign on the line of its number."""
    width = max(30, int(_SMALL_PRINT_CHARACTERS_PER_INCH * inches))
    unbreakable_space = "\0"
    wrapped = textwrap.fill(text.replace(" %", f"{unbreakable_space}%"), width)
    return escape_mathtext(wrapped.replace(unbreakable_space, " "))
