"""The table that `sensitivity init` writes, made from the parameter table and the example."""

from pathlib import Path

import pandas as pd

from sensitivity.model.parameters import DEFECT_FIELDS, PARAMETERS, Parameter
from sensitivity.model.scenario import EXAMPLE
from sensitivity.study.starter import OPTIONAL
from sensitivity.tables.writer import write_table, write_workbook

EXAMPLE_NAME = "Example"

# For the inputs whose label could mislead.
_MEANINGS = {
    "production_rate": "How fast items are made while the run lasts",
    "rework_rate": "How fast defective items are reworked: a speed, not a share",
    "holding_cost": "The cost of keeping one item in stock: an amount, or a % of the unit cost",
    "rework_holding_cost": "The same for an item that is being reworked",
    "shipment_cost": "The fixed cost of one delivery, whatever its size",
    "installments": "The equal deliveries of a finished lot, without the early one",
}
_IN_USE = {
    "Current lot size": "the lot size in use. The plan then shows the saving against today.",
    "Current installments": "those in use, if they differ from the installments.",
    "Current early shipment": "yes, if a shipment already leaves during the run.",
}


def write_template(path: Path) -> None:
    """A table of products, with units in its headers and the paper's example as its one row."""
    example = EXAMPLE.inputs()
    inputs = [
        *PARAMETERS.values(),
        *(each for each in DEFECT_FIELDS.values() if each.name in example),
    ]
    inputs.sort(key=lambda each: each.name in OPTIONAL)
    row = {each.caption(): example.get(each.name, float("nan")) for each in inputs}
    row |= dict.fromkeys(_IN_USE, float("nan"))
    products = pd.DataFrame([{"Product": EXAMPLE_NAME} | row])
    if path.suffix.casefold() != ".xlsx":
        write_table(products, path)
        return
    guide = pd.DataFrame(
        [(each.label, "".join(each.symbols[:1]), _advice(each)) for each in inputs]
        + [(header, "", f"Optional: {advice}") for header, advice in _IN_USE.items()],
        columns=["Column", "Symbol", "What to enter"],
    )
    formats = {
        each.caption(): "0.0%" if each.name in DEFECT_FIELDS else "General" for each in inputs
    }
    write_workbook({"Products": products, "Guide": guide}, path, formats)


def _advice(parameter: Parameter) -> str:
    if parameter.name in DEFECT_FIELDS:
        return "A percentage of the lot. Every rate between the two is as likely."
    remark = f" {OPTIONAL[parameter.name][1]}" if parameter.name in OPTIONAL else ""
    return f"{_MEANINGS.get(parameter.name, parameter.valid.words.capitalize())}.{remark}"
