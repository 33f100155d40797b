"""Writes the table of products that `sensitivity init` gives the user to fill in."""

import math
from pathlib import Path

import pandas as pd

from sensitivity.io.tables.workbooks.xlsx_writer import write_workbook
from sensitivity.io.tables.writer import write_table
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.parameters import PARAMETERS, PERCENT_INPUTS
from sensitivity.model.epq.scenario import EXAMPLE
from sensitivity.model.quantities import Parameter

EXAMPLE_NAME = "Example"

# The columns that are no inputs of the model, each with what to enter. All are optional.
_FURTHER_COLUMNS = {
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
    """Write a table with units in its headers, and the paper's example as its one row.

    A workbook also gets a sheet that says what to enter in each column.
    """
    example = EXAMPLE.inputs()
    defect_fields = [field for field in DEFECT_FIELDS.values() if field.name in example]
    parameters = [*PARAMETERS.values(), *defect_fields]
    parameters.sort(key=lambda parameter: parameter.example is not None)

    row: dict[str, object] = {"Product": EXAMPLE_NAME}
    for parameter in parameters:
        row[parameter.caption()] = example.get(parameter.name, math.nan)
    row |= dict.fromkeys(_FURTHER_COLUMNS, math.nan)
    products = pd.DataFrame([row])
    if path.suffix.casefold() != ".xlsx":
        write_table(products, path)
        return

    formats = {
        parameter.caption(): "0.0%" if parameter.name in PERCENT_INPUTS else "General"
        for parameter in parameters
    }
    write_workbook({"Products": products, "Guide": _guide_sheet(parameters)}, path, formats)


def _guide_sheet(parameters: list[Parameter]) -> pd.DataFrame:
    rows = []
    for parameter in parameters:
        symbol = parameter.symbols[0] if parameter.symbols else ""
        rows.append((parameter.label, symbol, _what_to_enter(parameter)))
    for header, instruction in _FURTHER_COLUMNS.items():
        rows.append((header, "", f"Optional: {instruction}"))
    return pd.DataFrame(rows, columns=["Column", "Symbol", "What to enter"])


def _what_to_enter(parameter: Parameter) -> str:
    if parameter.name in DEFECT_FIELDS:
        return "A percentage of the lot. Every rate between the two is as likely."
    if parameter.name == "installments":
        return f"{parameter.meaning} A recommendation needs none: the column may be deleted."
    if parameter.name in PERCENT_INPUTS:
        valid_values = "A percentage."
    else:
        valid_values = f"{parameter.valid.words.capitalize()}."
    if parameter.required:
        return parameter.meaning or valid_values
    return f"Optional. {valid_values} {parameter.meaning}"
