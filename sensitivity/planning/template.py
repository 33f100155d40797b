"""The table that `sensitivity init` writes, made from the parameter table and the example."""

from pathlib import Path

import pandas as pd

from sensitivity.io.tables.writer import write_table, write_workbook
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.parameters import IN_PERCENT, PARAMETERS
from sensitivity.model.epq.scenario import EXAMPLE
from sensitivity.model.quantities import Parameter

EXAMPLE_NAME = "Example"

_OTHERS = {
    "Current lot size": "the lot size in use. The plan then shows the saving against today.",
    "Current installments": "those in use, if they differ from the installments.",
    "Current early shipment": "yes, if a shipment already leaves during the run.",
    "Minimum lot size": "the fewest items that a run may start.",
    "Maximum lot size": "the most items that a run may start.",
    "Pack size": "the lot size must be a multiple of this.",
    "Shelf life (days)": "the longest time from one run to the next.",
    "Truck capacity (items)": "the most items in one delivery.",
    "Minimum deliveries": "the fewest installments, without the early shipment.",
    "Setup time (hours)": "how long a changeover stops the line. Only --shared-line reads it.",
}


def write_template(path: Path) -> None:
    """A table of products, with units in its headers and the paper's example as its one row."""
    example = EXAMPLE.inputs()
    inputs = [
        *PARAMETERS.values(),
        *(each for each in DEFECT_FIELDS.values() if each.name in example),
    ]
    inputs.sort(key=lambda each: each.example is not None)
    row = {each.caption(): example.get(each.name, float("nan")) for each in inputs}
    row |= dict.fromkeys(_OTHERS, float("nan"))
    products = pd.DataFrame([{"Product": EXAMPLE_NAME} | row])
    if path.suffix.casefold() != ".xlsx":
        write_table(products, path)
        return
    guide = pd.DataFrame(
        [(each.label, "".join(each.symbols[:1]), _advice(each)) for each in inputs]
        + [(header, "", f"Optional: {advice}") for header, advice in _OTHERS.items()],
        columns=["Column", "Symbol", "What to enter"],
    )
    formats = {each.caption(): "0.0%" if each.name in IN_PERCENT else "General" for each in inputs}
    write_workbook({"Products": products, "Guide": guide}, path, formats)


def _advice(parameter: Parameter) -> str:
    if parameter.name in DEFECT_FIELDS:
        return "A percentage of the lot. Every rate between the two is as likely."
    valid = (
        "A percentage."
        if parameter.name in IN_PERCENT
        else f"{parameter.valid.words.capitalize()}."
    )
    if parameter.name == "installments":
        return f"{parameter.meaning} A recommendation needs none: the column may be deleted."
    if parameter.required:
        return parameter.meaning or valid
    return f"Optional. {valid} {parameter.meaning}"
