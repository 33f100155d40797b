"""The live what-if, in which readers try their own numbers: its opening, and pieces of its data.

The top of `templates/what_if.js` describes that data.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from sensitivity.model.interface import Span
from sensitivity.model.quantities import Quantity
from sensitivity.model.units import Units
from sensitivity.report.context import ReportContext
from sensitivity.values import ValidRange

TITLE = "What if"
INSTRUCTIONS = (
    "Type a value or move a slider, and the answer follows. A click on the map sets its two inputs."
)


def explain_what_if(context: ReportContext) -> str:
    has_followers = context.tied or context.map_ties or any(context.study.implied.values())
    if has_followers:
        return f"{INSTRUCTIONS} Here every input moves alone: none follows another."
    return INSTRUCTIONS


def sweep_spans(context: ReportContext) -> dict[str, Span]:
    """The ends of each numeric axis of the study's sweep, which the sliders must reach."""
    return {
        name: (float(axis.min()), float(axis.max()))
        for name, axis in context.grid.axes.items()
        if axis.dtype.kind in "iuf"
    }


def choose_map_axes(preferred: Iterable[str], inputs: Collection[str]) -> list[str]:
    """The two inputs that the map starts with: the first of `preferred` that are among `inputs`."""
    return [name for name in dict.fromkeys(preferred) if name in inputs][:2]


def quantity_data(quantity: Quantity, units: Units) -> dict[str, Any]:
    """What the script needs to name an input or an output."""
    return {"name": quantity.name, "label": quantity.label, "unit": quantity.unit(units)}


def input_data(
    quantity: Quantity, valid: ValidRange, units: Units, spans: Mapping[str, Span]
) -> dict[str, Any]:
    """What the script needs to give an input its field and its slider."""
    return quantity_data(quantity, units) | {"valid": vars(valid), "span": spans.get(quantity.name)}
